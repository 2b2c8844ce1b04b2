"""What each routine of a checked model schedules, cancels, interrupts and uses.

It reads the syntax tree, so that delays and conditions appear as they were written.
"""

import ast
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from simlang.compiler.ir.entities import ENTITIES, RESOURCE
from simlang.compiler.ir.operations import waiting_functions
from simlang.compiler.syntax import tree
from simlang.portable.runtime.places import printable_text
from simlang.views.graph.expression_text import (
    as_python,
    conjunction,
    negated,
    phrase,
)
from simlang.views.graph.steps import (
    Action,
    Guard,
    Step,
    element_terms,
    joined,
    joint_steps,
    request_step,
    root_name,
    store_step,
)
from simlang.views.graph.ticket_flow import Tickets, paired, parts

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


def _under(where: Step, *conditions: ast.expr) -> Step:
    return replace(where, guard=where.guard + conditions)


def _in_loop(where: Step, loop: tree.While | tree.For | tree.Clause) -> Step:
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
            resources = dict.fromkeys(root_name(item.request) for item in statement.items)
            served = phrase(f"served by {', '.join(resources)}")
            yield (served,), statement.body
            yield (negated(served),), statement.otherwise or ()
        case tree.Try():
            yield (), statement.body
            yield (phrase("interrupted"),), statement.handler or ()


class _Reader:
    """Collects the steps of routines. `where` carries the loops and conditions around a node."""

    def __init__(self, named: Mapping[str, tree.Named], bodies: Mapping[str, list[tree.Stmt]]):
        self._named, self._bodies, self._tickets = named, bodies, Tickets(named, bodies)
        self._known: dict[str, list[Step]] = {}

    def steps(self, owner: str) -> list[Step]:
        """A routine's steps, each once, including those of the functions that it calls."""
        if owner not in self._known:
            ways = defaultdict[tuple[Action, str], dict[object, Step]](dict)
            for step in self._block(owner, self._bodies[owner], Step("use", "", (), ())):
                ways[step.action, step.target][step.detail(), step.conditions()] = step
            self._known[owner] = []
            for (action, target), found in ways.items():
                many = Step(action, target, (("", phrase("in many ways")),), ())
                few = len(found) <= _MOST_WAYS or not target
                self._known[owner] += list(found.values())[: _MOST_WAYS + 1] if few else [many]
        return self._known[owner]

    def _kind(self, name: str) -> str:
        return self._named[name].kind if name in self._named else ""

    def _entities(self, owner: str, name: str, *kinds: str) -> list[str]:
        return [x for x in self._tickets.declarations(owner, name) if self._kind(x) in kinds]

    def _block(self, owner: str, block: Sequence[tree.Stmt], where: Step) -> Iterator[Step]:
        for statement in block:
            yield from self._statement(owner, statement, where)
            if () in (exits := _exits(statement)):
                return
            where = _under(where, *(negated(conjunction(way)) for way in exits))

    def _statement(self, owner: str, node: tree.Stmt, where: Step) -> Iterator[Step]:
        match node:
            case tree.If():
                for (guard, _), (test, _) in zip(_alternatives(node), node.branches, strict=False):
                    yield from self._expression(owner, test, _under(where, *guard[:-1]))
            case tree.With():
                yield from self._expression(owner, [item.request for item in node.items], where)
                for step in joint_steps(where, [item.request for item in node.items]):
                    resources = self._entities(owner, step.target, "resource")
                    yield from (replace(step, target=name) for name in resources)
            case tree.While(condition=head) | tree.For(iterable=head):
                yield from self._expression(owner, head, where)
                yield from self._block(owner, node.body, _in_loop(where, node))
            case tree.Assign() | tree.Update():
                yield from self._expression(owner, list(parts(node)), where)
                yield from self._capacities(owner, node, where)
            case _ if not isinstance(node, tree.Try):
                yield from self._expression(owner, list(parts(node)), where)
        for guard, block in _alternatives(node):
            yield from self._block(owner, block, _under(where, *guard))

    def _capacities(
        self, owner: str, node: tree.Assign | tree.Update, where: Step
    ) -> Iterator[Step]:
        if isinstance(node, tree.Update):
            sign, changes = node.operator.rstrip("=") + "=", [(node.target, node.value)]
        else:
            sign, changes = "=", list(zip(node.targets, node.values, strict=False))
        for target, value in changes:
            if not (isinstance(target, tree.Attribute) and target.name.id == "capacity"):
                continue
            for resource in self._entities(owner, root_name(target), "resource"):
                terms = (*element_terms(target.base), (f"capacity {sign} ", as_python(value)))
                yield replace(where, action="capacity", target=resource, terms=terms)

    def _expression(self, owner: str, node: object, where: Step) -> Iterator[Step]:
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

    def _method(
        self, owner: str, callee: tree.Attribute, call: tree.Call, where: Step
    ) -> Iterator[Step]:
        for name in self._entities(owner, root_name(call), *ENTITIES):
            entity = ENTITIES[self._kind(name)]
            method = entity.methods.get(callee.name.id)
            if method and entity is not RESOURCE:
                yield replace(store_step(where, callee, call), target=name)
            elif method and method.takes_time:
                step = request_step(where, callee.base, call.arguments, callee.name.id)
                yield replace(step, target=name)

    def _call(self, owner: str, node: tree.Call, where: Step) -> Iterator[Step]:
        name = root_name(node)
        declared = self._named.get(name)
        if isinstance(declared, tree.Routine) and declared.kind == "def":
            defaults = {p.name.id: p.default for p in declared.parameters if p.default}
            given = defaults | paired(declared.parameters, node.arguments)
            changed = {root_name(target) for target in _assigned(declared.body)}
            arguments = {key: as_python(x) for key, x in given.items() if key not in changed}
            yield from (step.within(where, arguments) for step in self.steps(name))
        elif isinstance(node.callee, tree.Attribute):
            yield from self._method(owner, node.callee, node, where)
        elif declared is None and name in waiting_functions():
            if waiting_functions()[name].takes_time:
                yield Step("use", "", (("", as_python(node)),), ())
        elif declared is None and name == "stop":
            yield replace(where, action="stop", target=_STOP)
        elif declared is None and name in _ON_TICKETS:
            action, subject = _ON_TICKETS[name], node.arguments[0].value
            if self._kind(root_name(subject)) in ("event", "process"):
                yield replace(where, action=action, target=root_name(subject))
            for event in self._tickets.events(owner, subject):
                if action == "cancel" or self._kind(event) == "process":
                    terms = (("", as_python(subject)),)
                    yield replace(where, action=action, target=event, terms=terms)


def _assigned(body: list[tree.Stmt]) -> Iterator[tree.Expr]:
    for node in tree.walk(body):
        if isinstance(node, tree.Assign | tree.Update):
            yield from node.targets if isinstance(node, tree.Assign) else [node.target]


def _edge(owner: str, step: Step) -> Edge:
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
        sizes = joined([("", as_python(one.size)) for one in declaration.shape], ", ")
        label += f"[{sizes}]" if sizes else ""
        notes += [declaration.kind] * (declaration.kind != "resource")
        for position, option in enumerate(declaration.options):
            word = option.name.id if option.name else _OPTIONS[declaration.kind][position]
            notes.append(joined([(f"{word}=", as_python(option.value))], ""))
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
            nodes.append(Node(key, kind, joined([("when ", as_python(owner.condition))], "")))
        elif own or kind != "finish":
            waits = [step.detail() for step in steps if not step.target]
            nodes.append(replace(_node(owner, waits), name=key))
    if any(edge.target == _STOP for edge in edges):
        nodes.append(Node(_STOP, "stop", "stop"))
    return Graph(printable_text(name), nodes, edges)
