"""What each routine of a checked model schedules, cancels, interrupts and uses.

It reads the syntax tree, so that delays and conditions appear as they were written.
"""

import ast
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from simlang.compiler.ir.entities import ENTITIES, RESOURCE
from simlang.compiler.ir.operations import waiting_functions
from simlang.compiler.syntax import tree
from simlang.portable.runtime.places import printable_text
from simlang.views.graph.expression_text import (
    as_python,
    as_text,
    conjunction,
    negated,
    phrase,
    substituted,
)
from simlang.views.graph.ticket_flow import Tickets, paired, parts

Action = Literal[
    "schedule", "cancel", "interrupt", "activate", "use", "put", "get", "capacity", "stop"
]
Guard = tuple[ast.expr, ...]  # Conditions that all hold.
_MOST_WAYS = 8  # More edges of one kind between two nodes are drawn as one.
_STOP = "stop()"
_ON_TICKETS: dict[str, Action] = {
    "cancel": "cancel",
    "interrupt": "interrupt",
    "activate": "activate",
}
_OPTIONS = {
    "resource": ("capacity",),
    "store": ("capacity", "initial"),
    "container": ("capacity", "initial"),
    "timetable": ("times", "values", "period"),
}


@dataclass(frozen=True)
class Node:
    """A box in the graph. Its `kind` is the keyword of its declaration, or else stop."""

    name: str
    kind: str
    label: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Edge:
    """An arrow. `detail` is a delay or a request, and `conditions` its loops and then its `if`."""

    source: str
    target: str
    action: Action
    detail: str
    conditions: tuple[str, ...]

    def lines(self) -> list[str]:
        verb = self.action if self.action in _ON_TICKETS else ""
        return [line for line in (verb, self.detail, *self.conditions) if line]


@dataclass(frozen=True)
class Graph:
    name: str
    nodes: Sequence[Node]
    edges: Sequence[Edge]


@dataclass(frozen=True)
class _Step:
    """An edge, or a wait if there is no target. Each of its `terms` is a word and an expression."""

    action: Action
    target: str
    terms: tuple[tuple[str, ast.expr], ...]
    guard: Guard
    loops: tuple[tuple[str, ast.expr], ...] = ()

    def within(self, outer: "_Step", arguments: Mapping[str, ast.expr]) -> "_Step":
        """This step of a function, as its caller sees it."""
        return replace(
            self,
            terms=tuple((word, substituted(x, arguments)) for word, x in self.terms),
            guard=outer.guard + tuple(substituted(x, arguments) for x in self.guard),
            loops=outer.loops + tuple((w, substituted(x, arguments)) for w, x in self.loops),
        )

    def detail(self) -> str:
        return _joined(self.terms, " ")

    def conditions(self) -> tuple[str, ...]:
        tests = [("if ", conjunction(self.guard))] if self.guard else []
        return tuple(_joined([term], "") for term in (*self.loops, *tests))


def _joined(terms: Sequence[tuple[str, ast.expr]], gap: str) -> str:
    return printable_text(gap.join(word + as_text(x) for word, x in terms))


def _under(where: _Step, *conditions: ast.expr) -> _Step:
    return replace(where, guard=where.guard + conditions)


def _in_loop(where: _Step, loop: tree.While | tree.For | tree.Clause) -> _Step:
    match loop:
        case tree.While(condition=tree.Literal(value=True)):
            term = "", phrase("repeatedly")
        case tree.While():
            term = "while ", as_python(loop.condition)
        case _:
            names = ", ".join(tree.words(loop.variable))
            term = f"for {names} in ", as_python(loop.iterable)
    return replace(where, loops=(*where.loops, term))


def _exits(statement: tree.Stmt, in_loop: bool = False) -> list[Guard]:
    """The conditions under which a statement skips what follows it."""
    match statement:
        case tree.Return():
            return [()]
        case tree.Break() | tree.Continue():
            return [] if in_loop else [()]
        case tree.While() | tree.For():
            leaves = any(_exits(each, True) for each in statement.body)
            return [(phrase(f"returned in the loop of line {statement.place.line}"),)] * leaves
    found: list[Guard] = []
    for guard, block in _alternatives(statement):
        inner = [way for each in block for way in _exits(each, in_loop)]
        found += [guard] if () in inner else [guard + way for way in inner]
    return found


def _alternatives(statement: tree.Stmt) -> Iterator[tuple[Guard, Sequence[tree.Stmt]]]:
    """The blocks of a statement that chooses, each with what chooses it."""
    match statement:
        case tree.If():
            failed: Guard = ()
            for condition, block in statement.branches:
                yield (*failed, as_python(condition)), block
                failed += (negated(as_python(condition)),)
            yield failed, statement.otherwise or ()
        case tree.With(otherwise=None):
            yield (), statement.body
        case tree.With():
            resources = dict.fromkeys(_root(item.request) for item in statement.items)
            served = phrase(f"served by {', '.join(resources)}")
            yield (served,), statement.body
            yield (negated(served),), statement.otherwise or ()
        case tree.Try():
            yield (), statement.body
            yield (phrase("interrupted"),), statement.handler or ()


def _root(node: tree.Expr) -> str:
    while isinstance(node, tree.Call | tree.Subscript | tree.Attribute):
        node = node.callee if isinstance(node, tree.Call) else node.base
    return node.id if isinstance(node, tree.Name) else ""


class _Reader:
    """Collects the steps of routines. `where` carries the loops and conditions around a node."""

    def __init__(self, named: Mapping[str, tree.Named], bodies: Mapping[str, list[tree.Stmt]]):
        self._named, self._bodies, self._tickets = named, bodies, Tickets(named, bodies)
        self._known: dict[str, list[_Step]] = {}

    def steps(self, owner: str) -> list[_Step]:
        """A routine's steps, each once, including those of the functions that it calls."""
        if owner not in self._known:
            ways = defaultdict[tuple[Action, str], dict[object, _Step]](dict)
            for step in self._block(owner, self._bodies[owner], _Step("use", "", (), ())):
                ways[step.action, step.target][step.detail(), step.conditions()] = step
            self._known[owner] = []
            for (action, target), found in ways.items():
                many = _Step(action, target, (("", phrase("in many ways")),), ())
                few = len(found) <= _MOST_WAYS or not target
                self._known[owner] += list(found.values())[: _MOST_WAYS + 1] if few else [many]
        return self._known[owner]

    def _kind(self, name: str) -> str:
        return self._named[name].kind if name in self._named else ""

    def _block(self, owner: str, block: Sequence[tree.Stmt], where: _Step) -> Iterator[_Step]:
        for statement in block:
            yield from self._statement(owner, statement, where)
            if () in (exits := _exits(statement)):
                return
            where = _under(where, *(negated(conjunction(way)) for way in exits))

    def _statement(self, owner: str, node: tree.Stmt, where: _Step) -> Iterator[_Step]:
        match node:
            case tree.If():
                for (guard, _), (test, _) in zip(_alternatives(node), node.branches, strict=False):
                    yield from self._expression(owner, test, _under(where, *guard[:-1]))
            case tree.With():
                yield from self._expression(owner, [item.request for item in node.items], where)
                yield from _joint_request(where, [item.request for item in node.items])
            case tree.While(condition=head) | tree.For(iterable=head):
                yield from self._expression(owner, head, where)
                yield from self._block(owner, node.body, _in_loop(where, node))
            case tree.Assign() | tree.Update():
                yield from self._expression(owner, list(parts(node)), where)
                yield from self._capacities(node, where)
            case _ if not isinstance(node, tree.Try):
                yield from self._expression(owner, list(parts(node)), where)
        for guard, block in _alternatives(node):
            yield from self._block(owner, block, _under(where, *guard))

    def _capacities(self, node: tree.Assign | tree.Update, where: _Step) -> Iterator[_Step]:
        if isinstance(node, tree.Update):
            sign, changes = node.operator.rstrip("=") + "=", [(node.target, node.value)]
        else:
            sign, changes = "=", list(zip(node.targets, node.values, strict=False))
        for target, value in changes:
            if self._kind(resource := _root(target)) == "resource":
                assert isinstance(target, tree.Attribute)
                terms = (*_element(target.base), (f"capacity {sign} ", as_python(value)))
                yield replace(where, action="capacity", target=resource, terms=terms)

    def _expression(self, owner: str, node: object, where: _Step) -> Iterator[_Step]:
        match node:
            case tree.Operation(operator="if", operands=[test, chosen, otherwise]):
                yield from self._expression(owner, test, where)
                yield from self._expression(owner, chosen, _under(where, as_python(test)))
                where = _under(where, negated(as_python(test)))
                yield from self._expression(owner, otherwise, where)
            case tree.Operation(operator="and" | "or"):
                for operand in node.operands:
                    yield from self._expression(owner, operand, where)
                    held = as_python(operand)
                    where = _under(where, held if node.operator == "and" else negated(held))
            case tree.Generator():
                for clause in node.clauses:
                    yield from self._expression(owner, clause.iterable, where)
                    where = _in_loop(where, clause)
                    yield from self._expression(owner, clause.conditions, where)
                    where = _under(where, *map(as_python, clause.conditions))
                yield from self._expression(owner, node.element, where)
            case _:
                for part in parts(node):
                    yield from self._expression(owner, part, where)
        if isinstance(node, tree.Schedule):
            times = {"after ": node.after, "at ": node.at, "every ": node.every}
            terms = tuple((word, as_python(time)) for word, time in times.items() if time)
            yield replace(where, action="schedule", target=node.event.id, terms=terms)
        elif isinstance(node, tree.Call):
            yield from self._call(owner, node, where)

    def _call(self, owner: str, node: tree.Call, where: _Step) -> Iterator[_Step]:
        name = _root(node)
        declared = self._named.get(name)
        if isinstance(declared, tree.Routine) and declared.kind == "def":
            defaults = {p.name.id: p.default for p in declared.parameters if p.default}
            given = defaults | paired(declared.parameters, node.arguments)
            changed = {_root(target) for target in _assigned(declared.body)}
            arguments = {key: as_python(x) for key, x in given.items() if key not in changed}
            yield from (step.within(where, arguments) for step in self.steps(name))
        elif isinstance(node.callee, tree.Attribute):
            entity = ENTITIES.get(self._kind(name))
            method = entity and entity.methods.get(node.callee.name.id)
            if method and entity is not RESOURCE:
                yield _at_store(where, node.callee, node)
            elif method and method.takes_time:
                yield _request(where, node.callee.base, node.arguments)
        elif declared is None and name in waiting_functions():
            if waiting_functions()[name].takes_time:
                yield _Step("use", "", (("", as_python(node)),), ())
        elif declared is None and name == "stop":
            yield replace(where, action="stop", target=_STOP)
        elif declared is None and name in _ON_TICKETS:
            action, subject = _ON_TICKETS[name], node.arguments[0].value
            if self._kind(_root(subject)) in ("event", "process"):
                yield replace(where, action=action, target=_root(subject))
            for event in self._tickets.events(owner, subject):
                if action == "cancel" or self._kind(event) == "process":
                    terms = (("", as_python(subject)),)
                    yield replace(where, action=action, target=event, terms=terms)


def _assigned(body: list[tree.Stmt]) -> Iterator[tree.Expr]:
    for node in tree.walk(body):
        if isinstance(node, tree.Assign | tree.Update):
            yield from node.targets if isinstance(node, tree.Assign) else [node.target]


def _element(resource: tree.Expr) -> list[tuple[str, ast.expr]]:
    """Which one it is, if the resource has a shape."""
    return [("", as_python(resource))] if isinstance(resource, tree.Subscript) else []


def _request(where: _Step, subject: tree.Expr, arguments: Sequence[tree.Argument]) -> _Step:
    """That for a resource, or for any element of a shape of them."""
    terms, names = _element(subject), [p.name for p in RESOURCE.methods["acquire"].parameters]
    if isinstance(subject, tree.Attribute):
        row = _element(subject.base)
        terms, names = (
            [("", as_python(subject) if row else phrase("any"))],
            ["among", "key", *names],
        )
    for argument, name in zip(arguments, names, strict=False):
        terms.append((f"{argument.name.id if argument.name else name}=", as_python(argument.value)))
    return replace(where, action="use", target=_root(subject), terms=tuple(terms))


def _joint_request(where: _Step, items: Sequence[tree.Expr]) -> Iterator[_Step]:
    """An edge for each item of a `with`, which names the other resources."""
    for item in items:
        call = (item.callee, item.arguments) if isinstance(item, tree.Call) else (item, [])
        step = _request(where, *call)
        if others := ", ".join(dict.fromkeys(_root(x) for x in items if x is not item)):
            step = replace(step, terms=(*step.terms, ("together with ", phrase(others))))
        yield step


def _at_store(where: _Step, method: tree.Attribute, call: tree.Call) -> _Step:
    """The call as it is written, with the store's name only if it has indices."""
    word = method.name
    shown = call if _element(method.base) else replace(call, callee=word)
    action: Action = "put" if word.id == "put" else "get"
    return replace(where, action=action, target=_root(call), terms=(("", as_python(shown)),))


def _edge(owner: str, step: _Step) -> Edge:
    """That of a `get` leaves the store, so that the arrows show the way that items take."""
    ends = (step.target, owner) if step.action == "get" else (owner, step.target)
    return Edge(*ends, step.action, step.detail(), step.conditions())


def _followed_timetables(resource: tree.Variable, named: Mapping[str, tree.Named]) -> list[Edge]:
    """An edge from each timetable that the options read, also through functions."""
    read = dict.fromkeys(tree.words(resource.options))
    unvisited = list(read)
    while unvisited:
        function = named.get(unvisited.pop())
        if isinstance(function, tree.Routine) and function.kind == "def":
            unvisited += [word for word in tree.words(function.body) if word not in read]
            read |= dict.fromkeys(unvisited)
    timetables = (word for word in read if word in named and named[word].kind == "timetable")
    return [Edge(name, resource.name.id, "capacity", "capacity", ()) for name in timetables]


def _node(declaration: tree.Named, waits: Sequence[str]) -> Node:
    name = label = declaration.name.id
    notes = list(waits[:_MOST_WAYS]) + ["..."] * (len(waits) > _MOST_WAYS)
    if isinstance(declaration, tree.Routine):
        arguments = ", ".join(parameter.name.id for parameter in declaration.parameters)
        label += f"({arguments})" if arguments else ""
        notes[:0] = [f"priority {declaration.priority}"] if declaration.priority else []
        notes[:0] = [f"by {declaration.by.id}"] if declaration.by else []
    elif isinstance(declaration, tree.Variable):
        sizes = _joined([("", as_python(one.size)) for one in declaration.shape], ", ")
        label += f"[{sizes}]" if sizes else ""
        notes += [declaration.kind] * (declaration.kind != "resource")
        for position, option in enumerate(declaration.options):
            word = option.name.id if option.name else _OPTIONS[declaration.kind][position]
            notes.append(_joined([(f"{word}=", as_python(option.value))], ""))
    return Node(name, declaration.kind, printable_text(label), tuple(notes))


def event_graph(name: str, module: tree.Module) -> Graph:
    """The graph of a module that has been linked with its imports, and has passed its checks."""
    # `start` and `finish` are no names, so a model may use those words for something else.
    owners: dict[str, tree.Named | tree.When] = {}
    for number, one in enumerate(module.declarations):
        if isinstance(one, tree.When):
            owners[f"when {number}"] = one
        elif isinstance(one, tree.Named):
            key = one.name.id + ":" * (one.kind in ("start", "finish"))
            owners[f"{key}{number}" if key in owners else key] = one  # Each import has its own.
    named = {key: one for key, one in owners.items() if isinstance(one, tree.Named)}
    bodies = {k: one.body for k, one in owners.items() if isinstance(one, tree.Routine | tree.When)}
    reader, nodes, edges = _Reader(named, bodies), list[Node](), list[Edge]()
    starts = {key: one for key, one in named.items() if one.kind == "start"}
    for key, owner in (starts | owners).items():
        kind = "when" if isinstance(owner, tree.When) else owner.kind
        if kind not in ("start", "finish", "event", "when", "timetable", *ENTITIES):
            continue
        steps = reader.steps(key) if key in bodies else []
        own = [_edge(key, step) for step in steps if step.target]
        edges += own
        if isinstance(owner, tree.Variable) and kind == "resource":
            edges += _followed_timetables(owner, named)
        if isinstance(owner, tree.When):
            nodes.append(Node(key, kind, _joined([("when ", as_python(owner.condition))], "")))
        elif own or kind != "finish":
            waits = [step.detail() for step in steps if not step.target]
            nodes.append(replace(_node(owner, waits), name=key))
    if any(edge.target == _STOP for edge in edges):
        nodes.append(Node(_STOP, "stop", "stop"))
    return Graph(printable_text(name), nodes, edges)
