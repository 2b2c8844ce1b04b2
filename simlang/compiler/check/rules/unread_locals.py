"""Locals whose value goes nowhere: misspelt state, and changes to a copy of a record."""

from collections.abc import Iterator, Sequence

from simlang.common.diagnostics import Diagnostic, error, warning
from simlang.compiler import ir
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.ir.effects import EffectAnalysis

# Some locals that are read. Each comes with the one field that is read, or "" for all of it.
_Reads = frozenset[tuple[str, str]]


def local_rules(
    model: ir.Model, scope: Namespace, analysis: EffectAnalysis
) -> Iterator[Diagnostic]:
    for routine in ir.all_routines(model):
        if routine.name not in scope.faulty and not any(map(_is_hole, ir.walk(routine))):
            flow = _Liveness(routine)
            flow.block(routine.body, frozenset())
            lost = {name for name, _ in flow.lost.values()}
            yield from (diagnostic for _, diagnostic in flow.lost.values())
            yield from _never_read(routine, lost, scope)
            yield from _never_stored(routine, lost, scope, analysis)


def _is_hole(node: ir.Frozen) -> bool:
    return isinstance(node, ir.Typed) and node.type.kind == "invalid"


def _locals(*nodes: ir.Frozen | None) -> _Reads:
    reads, in_field = set(), set()
    for node in ir.walk(*filter(None, nodes)):
        if isinstance(node, ir.Field) and isinstance(node.base, ir.Local):
            reads.add((node.base.name, node.name))
            in_field.add(id(node.base))
        elif isinstance(node, ir.Local) and id(node) not in in_field:
            reads.add((node.name, ""))
    return frozenset(reads)


def _without(reads: _Reads, variable: str) -> _Reads:
    return frozenset((name, field) for name, field in reads if name != variable)


def _reads(assign: ir.Assign) -> _Reads:
    """What an assignment reads, apart from what it updates."""
    owner = ir.root(assign.target)
    if not isinstance(owner, ir.Local) or not owner.type.is_value:
        return _locals(assign)
    calls = [n for n in ir.walk(assign.value) if isinstance(n, ir.Call | ir.Schedule)]
    return _without(_locals(assign), owner.name) | _locals(*calls)


def _never_read(routine: ir.Routine, lost: set[str], scope: Namespace) -> Iterator[Diagnostic]:
    first: dict[str, ir.Local] = {}
    read = lost | {parameter.name for parameter in routine.parameters}
    stack: list[ir.Frozen] = list(reversed(routine.body))
    while stack:
        node = stack.pop()
        if isinstance(node, ir.Assign):
            read |= {name for name, _ in _reads(node)}
            if isinstance(node.target, ir.Local):
                first.setdefault(node.target.name, node.target)
        elif isinstance(node, ir.Local):
            read.add(node.name)
        else:
            stack += reversed(ir.children(node))
    for name, local in first.items():
        if name not in read and name == local.written and not name.startswith("_"):
            general = f"to keep it after this routine ends, declare `state {name}`"
            variables = scope.names_of("state", "continuous", "counter")
            cause = f"`{name}` is a local variable that is never read"
            yield warning(local.place, cause, scope.suggest(name, variables, general))


def _never_stored(
    routine: ir.Routine, lost: set[str], scope: Namespace, analysis: EffectAnalysis
) -> Iterator[Diagnostic]:
    """`job = line[0]` and `job.step += 1`, where `job` goes nowhere and `line` never changes."""
    origins: dict[str, list[ir.Expr]] = {}
    changes: dict[str, ir.Expr] = {}
    accounted_for: set[int] = set()
    passed_on = lost | {parameter.name for parameter in routine.parameters}
    for node in ir.walk(*routine.body):
        if isinstance(node, ir.Assign) and isinstance(owner := ir.root(node.target), ir.Local):
            accounted_for.add(id(owner))
            if owner is node.target:
                origins.setdefault(owner.name, []).append(node.value)
            else:
                changes.setdefault(owner.name, node.target)
        elif isinstance(node, ir.Field) and node.type.kind != "record":
            accounted_for.add(id(ir.root(node)))
        elif ir.is_op(node, "len"):
            accounted_for.add(id(node.args[0]))
        elif isinstance(node, ir.Local) and id(node) not in accounted_for:
            passed_on.add(node.name)
    for name, change in changes.items():
        sources = {_copied_global(value) for value in origins.get(name, ())}
        if name in passed_on or {scope.kind_of(source) for source in sources} != {"state"}:
            continue
        if sources.isdisjoint(analysis.of_routine(routine).writes):
            original = ir.source_of(origins[name][0].place)
            cause = f"this does not change `{original}`: `{name}` is a copy, and is not stored back"
            remedy = f"write `{original} = {name}` afterwards, or assign to the original's field"
            if isinstance(origins[name][0], ir.Op):
                remedy = "`pop` the element, change it, and `push` it again"
            if _loop_over_records(origins[name][0]):
                [source, *_] = sorted(sources)
                copy = "holds copies" if origins[name][0].type.item else "is a copy"
                cause = f"this does not change `{source}`: `{name}` {copy}, and is not stored back"
                remedy = (
                    "choose or order the indices, `range(len(xs))`, and assign to `xs[i].FIELD`"
                )
            yield warning(change.place, cause, remedy)


def _loop_over_records(value: ir.Expr) -> ir.Expr | None:
    """What `min`, `max`, `sorted` or a comprehension takes the records that it gives from."""
    kind, clause = value.type.item or value.type, next(ir.find(ir.Clause, value), None)
    is_loop = isinstance(value, ir.Reduce) or ir.is_op(ir.result_of(value), "sorted_list")
    takes_records = clause and kind.kind == "record" and clause.variable.type == kind
    return clause.iterable if clause and is_loop and takes_records else None


def _copied_global(value: ir.Expr) -> str:
    value = _loop_over_records(value) or value
    return ir.root_global(value.args[0] if ir.is_op(value, "heap_peek") else value)


class _Liveness:
    """Works backwards through a routine, knowing which locals may still be read."""

    def __init__(self, routine: ir.Routine) -> None:
        # Only copies are followed: records whose fields are assigned, and the variables of loops.
        fields = (node.target for node in ir.find(ir.Assign, routine))
        self.copies = {getattr(ir.root(f), "name", "") for f in fields if isinstance(f, ir.Field)}
        self.copies |= {node.variable.name for node in ir.find(ir.For, routine)}
        self.heads: dict[int, _Reads] = {}  # What each loop was last found to need.
        self.lost: dict[int, tuple[str, Diagnostic]] = {}
        self.elements: list[str] = []  # The variables of the loops over containers.
        self.handlers: list[_Reads] = []  # What the handler of each open `try` reads.
        self.loops: list[dict[str, _Reads]] = []  # What is read after `break` and `continue`.

    def block(self, body: Sequence[ir.Stmt], live: _Reads) -> _Reads:
        for statement in reversed(body):
            live = self.statement(statement, live).union(*self.handlers[-1:])
            live = frozenset((name, field) for name, field in live if name in self.copies)
        return live

    def statement(self, node: ir.Stmt, live: _Reads) -> _Reads:
        match node:
            case ir.Assign(target=ir.Local(name=name)):
                self._local_assignment(node, name, live)
                return _without(live, name) | _locals(node.value)
            case ir.Assign():
                self._field_assignment(node, live)
                if _is_live(node, live):  # Then so are the other fields that flow into this one.
                    live |= _locals(node.value) - _locals(node.target)
                return live | _reads(node)
            case ir.If():
                ends = [self.block(b.body, live) | _locals(b.condition) for b in node.branches]
                return self.block(node.otherwise, live).union(*ends)
            case ir.While():
                return self._loop(node.body, live, _locals(node.condition), "")
            case ir.For():
                self.elements += [node.variable.name] if node.iterable.type.is_container else [""]
                inside = self._loop(node.body, live, frozenset(), node.variable.name)
                self.elements.pop()
                return inside | _locals(node.iterable)
            case ir.With():
                ends = [self.block(body, live) for body in (node.body, node.otherwise or ())]
                return _locals(node.value).union(*ends)
            case ir.Try():
                self.handlers.append(self.block(node.handler, live))
                inside = self.block(node.body, live)
                self.handlers.pop()
                return inside
            case ir.Jump(kind="return"):
                return _locals(node.value)
            case ir.Jump():
                return self.loops[-1][node.kind]
            case _:
                return live | _locals(node)

    def _loop(
        self, body: Sequence[ir.Stmt], after: _Reads, tested: _Reads, assigned: str
    ) -> _Reads:
        head = after | tested | self.heads.get(id(body), frozenset())
        while True:
            self.loops.append({"break": after, "continue": head})
            wider = head | _without(self.block(body, head), assigned)
            self.loops.pop()
            if wider == head:
                self.heads[id(body)] = head
                return head
            head = wider

    def _local_assignment(self, node: ir.Assign, name: str, live: _Reads) -> None:
        self.lost.pop(id(node), None)
        if name in self.elements and _without(live, name) == live:
            cause = f"this change is lost: `{name}` is a copy of the element"
            remedy = "loop over `range(len(xs))`, and assign to `xs[i]`"
            self.lost[id(node)] = (name, warning(node.target.place, cause, remedy))

    def _field_assignment(self, node: ir.Assign, live: _Reads) -> None:
        owner = ir.root(node.target)
        self.lost.pop(id(node), None)
        if isinstance(owner, ir.Local) and owner.type.kind == "record" and not _is_live(node, live):
            unread = _without(live, owner.name) == live
            what = "and" if unread else "and this field"
            cause = f"this change is lost: `{owner.name}` is a copy, {what} is not read afterwards"
            remedy = "assign to the original, as in `line[0].FIELD = ...`, or store the copy back"
            found = (error if unread else warning)(node.target.place, cause, remedy)
            self.lost[id(node)] = (owner.name, found)


def _is_live(node: ir.Assign, live: _Reads) -> bool:
    """Whether the field that is assigned may be read."""
    return not live.isdisjoint(
        {(getattr(ir.root(node.target), "name", ""), ""), *_locals(node.target)}
    )
