"""How a model's watched expressions vary in time while no comparison in them changes.

A degree is 0 for what stays constant, 1 for what is a straight line if the continuous variables
are, and 2 for anything else.
"""

from collections.abc import Iterator, Sequence

from simlang.compiler import ir
from simlang.compiler.ir.operations import conditions_of
from simlang.compiler.ir.sharing import Sharing

_CURVED = 2
_KEEP = {"+", "-", "negate", "abs", "min", "max", "if", "widen", "list", "record"}
_STEPS = {
    *("<", "<=", ">", ">=", "==", "!="),
    *("int_to_int", "floor_to_int", "ceil_to_int", "round_to_int"),
}


def watched_expressions(model: ir.Model) -> Iterator[ir.Expr]:
    """All but the derivatives."""
    yield from (v.value for v in model.variables if v.kind == "timeavg" and v.value)
    yield from (routine.condition for routine in model.routines if routine.condition)
    yield from (stop.value for stop in model.stops if stop.kind == "when")
    for node in ir.walk(*model.routines):
        yield from conditions_of(node)


def is_straight(model: ir.Model) -> bool:
    """Whether each derivative is constant, and everything watched a line, between crossings."""
    degrees = _Degrees(model)
    slopes, values, stored = [], [], None
    while stored != degrees.stored:
        stored = degrees.stored
        degrees.calls.clear()
        slopes = [degrees.of(derivative.value, {}) for derivative in model.derivatives]
        values = [degrees.of(value, degrees.given(value)) for value in watched_expressions(model)]
    return not any(slopes) and max([degrees.compared, *values]) < _CURVED


class _Degrees:
    """Works out the degrees of expressions, through the functions that they call."""

    def __init__(self, model: ir.Model) -> None:
        self.continuous = {variable.name for variable in model.variables if variable.bounds}
        self.functions = {routine.name: routine for routine in model.routines}
        self.compared = 0  # The highest degree that is compared or rounded.
        self.stored = 0  # The highest that is put in a list, which may then go by any name.
        self.calls: dict[tuple[str, tuple[int, ...]], int] = {}
        self._sharing = Sharing(model)

    def given(self, condition: ir.Expr) -> dict[str, int]:
        """The degrees of a waiter's locals, which vary if they stand for a continuous shape."""
        return {
            local.name: any(each.name in self.continuous for each in self._sharing.resolved(local))
            for local in ir.free_locals(condition)
        }

    def of(self, node: ir.Expr, known: dict[str, int]) -> int:
        match node:
            case ir.Global():
                return int(node.name in self.continuous)
            case ir.Local():
                return max(known.get(node.name, 0), self.stored if node.type.item else 0)
            case ir.Item():
                self.of(node.index, known)
                return self.of(node.base, known)
            case ir.Field():
                return self.of(node.base, known)
            case ir.Let():
                return self.of(node.body, known | {node.local.name: self.of(node.value, known)})
            case ir.Reduce():
                known = dict(known)
                for clause in node.clauses:
                    for statement in clause.before:
                        self._statement(statement, known)
                    known[clause.variable.name] = self.of(clause.iterable, known)
                    for statement in clause.first:
                        self._statement(statement, known)
                    self._each(clause.conditions, known)
                element = self.of(node.element, known)
                self.compared = max(self.compared, element if node.reducer != "sum" else 0)
                if isinstance(chosen := node.element, ir.Let) and node.keys:
                    keys = self._each(node.keys, known | {chosen.local.name: element})
                    self.compared = max(self.compared, *keys)
                return 0 if node.reducer.startswith("arg") else element
            case ir.Call():
                return self._call(node.function, tuple(self._each(node.args, known)))
            case ir.Op(name="list_append" | "list_insert"):
                self.stored = max(self.stored, *self._each(node.args, known))
            case ir.Op():
                return self._operation(node.name, self._each(node.args, known))
        return 0

    def _each(self, nodes: Sequence[ir.Expr], known: dict[str, int]) -> list[int]:
        return [self.of(node, known) for node in nodes]

    def _operation(self, name: str, args: list[int]) -> int:
        highest = max(args, default=int(name in ("now", "elapsed")))
        if name in ("*", "/", "//", "%"):
            highest = min(sum(args) + (args[1] if name != "*" else 0), _CURVED)
        if name in _STEPS or name in ("//", "%", "min", "max", "abs", "key"):
            self.compared = max(self.compared, highest)
        if name in _STEPS or name in ("//", "len"):
            return 0
        return (
            highest if name in _KEEP or name in ("*", "/", "%", "now") else _CURVED * bool(highest)
        )

    def _call(self, name: str, args: tuple[int, ...]) -> int:
        if (name, args) not in self.calls:
            routine = self.functions[name]
            known = {p.name: degree for p, degree in zip(routine.parameters, args, strict=True)}
            before, result = None, 0
            while before != known:
                before = dict(known)
                for node in ir.walk(*routine.body):
                    result = max(result, self._statement(node, known))
            self.calls[name, args] = result
        return self.calls[name, args]

    def _statement(self, node: ir.Frozen, known: dict[str, int]) -> int:
        """Raise the degrees of the locals that it assigns, and give that of what it returns."""
        match node:
            case ir.Assign(target=target, value=value) | ir.For(variable=target, iterable=value):
                if isinstance(local := ir.root(target), ir.Local):
                    if local.type.item and local is not target:
                        self.stored = max(self.stored, self.of(value, known))
                    known[local.name] = max(known.get(local.name, 0), self.of(value, known))
            case ir.Branch() | ir.While() | ir.Assert():
                self.of(node.condition, known)
            case ir.Do():
                self.of(node.value, known)
            case ir.Jump() if node.value:
                return self.of(node.value, known)
        return 0
