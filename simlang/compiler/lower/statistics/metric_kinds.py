"""The kind and the unit of each metric, which follow from the model's text alone.

An output's kind follows from how its formula grows with the length of the run. A count grows with
the first power of the length and a mean with the power 0, so a count divided by `elapsed` is an
average, and a price times a count is a total.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from simlang.compiler import ir
from simlang.compiler.ir.effects import MUTATORS, increment
from simlang.compiler.ir.entities import ENTITIES, Reading, metrics_of, reading_of
from simlang.compiler.ir.model import all_routines
from simlang.compiler.types import BOOL, Type
from simlang.portable.runtime.outline import MetricField, MetricKind, MetricUnit

_POWERS: dict[MetricKind, float] = {
    **dict.fromkeys(("mean", "time average", "average", "bin"), 0),
    **dict.fromkeys(("running total", "total"), 1),
}
_SAME_GROWTH = (
    *(
        "widen",
        "output_value",
        "known_member",
        "key",
        "negate",
        "abs",
        "round_float_to",
        "round_int_to",
    ),
    *("copy_list", "row", "snapshot"),
    *("int_to_int", "floor_to_int", "ceil_to_int", "round_to_int"),
)
_SMOOTH = ("exp", "log", "sin", "cos", "tan", "atan", "**")
_MOST_PASSES = 4  # Over a loop, after which what it assigns has long stopped changing.


def metric_fields(owner: Type, unit: MetricUnit | None = None) -> tuple[MetricField, ...]:
    """The metrics of a statistic or an entity, but for its bins. `unit` is that of its values."""
    found: list[MetricField] = []
    for name, metric in metrics_of(owner).items():
        if parts := metric_fields(metric.type, metric.unit):
            found += [replace(part, name=f"{name}.{part.name}".rstrip(".")) for part in parts]
        elif name != "bin":
            shown = "" if name == "mean" else name
            found.append(MetricField(shown, metric.kind, metric.unit or unit or "unknown"))
    return tuple(found)


@dataclass(frozen=True)
class _Growth:
    """How a value grows with the length of the run: as this `power` of it, or None for no rule.

    A `constant` is the same in every run. A `negligible` one is a number from -1 to 1, such as
    models add to a count to keep from dividing by 0. A `level` depends on the state at the end.
    """

    power: float | None
    unit: MetricUnit = "unknown"
    constant: bool = False
    negligible: bool = False
    level: bool = False


_CONSTANT, _IRREGULAR = _Growth(0, constant=True), _Growth(None)
_LEVEL = _Growth(None, level=True)
_Locals = dict[str, _Growth]


def _of_field(field: MetricField) -> _Growth:
    return _Growth(_POWERS.get(field.kind), field.unit, level=field.kind == "level")


def _derived(parts: Sequence[_Growth], power: float | None = None) -> _Growth:
    """The result of an operation on these parts, which has this power unless they are constant."""
    if all(part.constant for part in parts):
        return _CONSTANT
    return _Growth(power, level=any(part.level for part in parts))


def _sum(a: _Growth, b: _Growth) -> _Growth:
    """Also the lesser or the greater of the two."""
    if (a.negligible or b.negligible) and min(a.power or 0, b.power or 0) >= 0:
        return b if a.negligible else a
    found = _derived((a, b), a.power if a.power == b.power else None)
    return replace(found, unit=a.unit) if a.unit == b.unit else found


def _either(test: _Growth, a: _Growth, b: _Growth) -> _Growth:
    """One of two values. A constant beside a statistic stands in for it where it is undefined."""
    if test.level or (a.constant and b.constant and not test.constant):
        return _derived((test, a, b))
    if a.constant != b.constant:
        return b if a.constant else a
    return _sum(a, b)


class MetricKinds:
    """Works out the metrics of a model's variables."""

    def __init__(self, model: ir.Model, capacities_change: bool) -> None:
        self._variables = {variable.name: variable for variable in model.variables}
        self._functions = {each.name: each for each in model.routines if each.kind == "def"}
        self._capacity = _LEVEL if capacities_change else _CONSTANT
        self._overwritten = {
            getattr(ir.root(node.target), "name", "")
            for node in ir.walk(*all_routines(model))
            if isinstance(node, ir.Assign) and not increment(node)
        }
        self._known: dict[tuple[str, tuple[_Growth, ...]], _Growth] = {}

    def fields(self, variable: ir.Variable) -> tuple[MetricField, ...]:
        if variable.kind == "counter":
            adds_up = variable.name not in self._overwritten
            return (MetricField("", "running total" if adds_up else "other", "count"),)
        if variable.kind != "output":
            return metric_fields(variable.type)
        growth = self._global(variable.name)
        kinds: dict[float | None, MetricKind] = {0: "average", 1: "total"}
        kind = "level" if growth.level else kinds.get(growth.power, "other")
        return (MetricField("", kind, "share" if variable.type == BOOL else growth.unit),)

    def _global(self, name: str) -> _Growth:
        if (variable := self._variables.get(name)) is None:
            return _CONSTANT  # A param.
        if variable.kind == "counter":
            return _of_field(self.fields(variable)[0])
        if variable.kind != "output" or variable.value is None:
            return _LEVEL if variable.kind == "state" else _CONSTANT  # Only its fields vary.
        if (key := (name, ())) not in self._known:
            self._known[key] = _IRREGULAR  # In case a faulty model goes round in a circle.
            self._known[key] = self._of(variable.value, {})
        return self._known[key]

    def _of(self, node: ir.Expr, local: _Locals) -> _Growth:
        match node:
            case ir.Const(value=int() | float() as value):
                return replace(_CONSTANT, negligible=abs(value) <= 1)
            case ir.Const() | ir.Data():
                return _CONSTANT
            case ir.Local():
                return local.get(node.name, _CONSTANT)  # Otherwise it is the index of a shape.
            case ir.Global():
                return self._global(node.name)
            case ir.Field():
                return self._of(node.base, local)
            case ir.Item():
                base, index = self._of(node.base, local), self._of(node.index, local)
                return base if index.constant else _derived((base, index))
            case ir.Let():
                local[node.local.name] = self._of(node.value, local)
                return self._of(node.body, local)
            case ir.Reduce():
                return self._reduction(node, local)
            case ir.Call() if node.function in self._functions:
                return self._call(node.function, tuple(self._of(arg, local) for arg in node.args))
            case ir.Op():
                return self._operation(node, [self._of(arg, local) for arg in node.args])
        return _IRREGULAR

    def _operation(self, node: ir.Op, args: list[_Growth]) -> _Growth:
        if node.name == "store_items":
            return _LEVEL
        if node.name == "statistic" or (node.args and node.args[0].type.kind in ENTITIES):
            reading = reading_of(node) if all(arg.constant for arg in args) else None
            return self._reading(node.args[0], reading) if reading else _derived(args)
        powers = [arg.power for arg in args if arg.power is not None]
        match node.name:
            case "now":
                return replace(_LEVEL, unit="time")
            case "elapsed":
                return _Growth(1, "time")
            case "time_of_day":
                return replace(_LEVEL, unit="time")
            case "ticket_pending" | "event_pending" | "ticket_due" | "weekday":
                return _LEVEL
            case "len" if node.args[0].type.kind == "shape" and not args[0].level:
                return _CONSTANT
            case name if name in _SAME_GROWTH:
                return args[0]
            case "if":
                return _either(*args)
            case "min" if any(arg.constant for arg in args) and any(powers):
                return _derived(args)  # A total that is capped.
            case "+" | "-" | "min" | "max" | "list" | "new_list" | "record" if args:
                total = reduce(_sum, args)
                return _CONSTANT if total.constant else total
            case _ if len(powers) < len(args):
                return _derived(args)
            case "*":
                return _derived(args, powers[0] + powers[1])
            case "/" | "//":
                return _derived(args, powers[0] - powers[1])
            case "sqrt":
                return _derived(args, powers[0] / 2)
            case "**" if (exponent := _literal(node.args[1])) is not None:
                return _derived(args, powers[0] * exponent)
        return _derived(args, 0 if node.name in _SMOOTH and not any(powers) else None)

    def _reading(self, owner: ir.Expr, reading: Reading) -> _Growth:
        """A field of a statistic or an entity."""
        if reading not in metrics_of(owner.type).values():
            return self._capacity if reading.writer else _LEVEL
        if metrics_of(reading.type):
            return _CONSTANT  # Only its fields vary.
        outer = reading_of(owner)
        unit = reading.unit or (outer and outer.unit) or "unknown"
        return _of_field(MetricField("", reading.kind, unit))

    def _reduction(self, node: ir.Reduce, local: _Locals) -> _Growth:
        tests = []
        for clause in node.clauses:
            self._follow(clause.before, local, [], [])
            local[clause.variable.name] = items = self._of(clause.iterable, local)
            self._follow(clause.first, local, [], [])
            tests += [self._of(condition, local) for condition in clause.conditions]
            tests += [] if items.power is not None else [items]
        element = self._of(node.element, local)
        tests += [self._of(key, local) for key in node.keys]
        if node.reducer not in ("sum", "min", "max", "list") or element.constant:
            return _derived((*tests, element))
        return _either(_derived(tests), element, _CONSTANT)

    def _call(self, name: str, args: tuple[_Growth, ...]) -> _Growth:
        if (key := (name, args)) not in self._known:
            self._known[key] = _IRREGULAR
            function, tests, results = self._functions[name], list[_Growth](), list[_Growth]()
            local = {each.name: arg for each, arg in zip(function.parameters, args, strict=False)}
            self._follow(function.body, local, tests, results)
            test = _derived(tests)
            self._known[key] = reduce(lambda a, b: _either(test, a, b), results or [_IRREGULAR])
        return self._known[key]

    def _follow(
        self, body: Iterable[ir.Stmt], local: _Locals, tests: list[_Growth], results: list[_Growth]
    ) -> None:
        """Update the locals, and add to the conditions that were met and the values returned."""

        def maybe(block: Iterable[ir.Stmt], before: _Locals) -> None:
            after = dict(before)
            self._follow(block, after, tests, results)
            test = _derived(tests)
            for name, value in after.items():
                if value is not before.get(name):
                    local[name] = _either(test, local[name], value) if name in local else value

        for statement in body:
            match statement:
                case ir.Assign(target=ir.Local(name=name)):
                    local[name] = self._of(statement.value, local)
                case ir.Assign(target=ir.Field(base=ir.Local(name=name))):
                    local[name] = _sum(local.get(name, _CONSTANT), self._of(statement.value, local))
                case ir.Jump(kind="return") if statement.value:
                    results.append(self._of(statement.value, local))
                case ir.If():
                    tests += [self._of(branch.condition, local) for branch in statement.branches]
                    before = dict(local)
                    for block in (*(each.body for each in statement.branches), statement.otherwise):
                        maybe(block, before)
                case ir.For() | ir.While():
                    for _ in range(_MOST_PASSES):
                        before = dict(local)
                        if isinstance(statement, ir.While):
                            tests.append(self._of(statement.condition, local))
                        else:
                            items = self._of(statement.iterable, local)
                            local[statement.variable.name] = items
                            tests += [] if items.power is not None else [items]
                        maybe(statement.body, dict(local))
                        if local == before:
                            break
                case ir.Do(value=ir.Op(name=name)) if name in MUTATORS:
                    results.append(_IRREGULAR)
                case ir.Assign():
                    results.append(_IRREGULAR)


def _literal(node: ir.Expr) -> float | None:
    match node:
        case ir.Const(value=int() | float() as value):
            return value
        case ir.Op(name="widen", args=(inner,)):
            return _literal(inner)
    return None
