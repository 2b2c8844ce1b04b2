"""The warning for a delay that is drawn from a distribution that can go negative.

It works out the range of each delay. A value whose range it cannot tell, such as one that a
condition has looked at, raises no warning. The range of a distribution, or of a list of them, is
that of the draws that it may give.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

from simlang.common.diagnostics import Diagnostic, warning
from simlang.compiler import ir
from simlang.compiler.check.rules.findings import line_of
from simlang.compiler.ir.distribution_values import (
    ANY_FAMILY,
    CHOSEN,
    MAKE,
    Cell,
    as_draw,
    as_made,
    distributions_in,
)
from simlang.compiler.ir.operations import waiting_arguments
from simlang.compiler.types import DISTRIBUTION, innermost
from simlang.portable.runtime.distribution_forms import distribution_parameters, nested_forms


class _Range(NamedTuple):
    """The bounds of a value, each NaN if unknown, and the draw that makes it vary, if one does."""

    low: float = math.nan
    high: float = math.nan
    draw: ir.Draw | None = None


_UNKNOWN = _Range()
_UNBOUNDED = ("normal", "johnson_su")
_Key = tuple[str, str]  # A variable: its routine or record, or "" for a global, and its name.


def negative_delays(model: ir.Model) -> Iterator[Diagnostic]:
    found: dict[object, Diagnostic] = {}
    for scenario in model.scenarios:
        routines = {routine.name: routine for routine in (*model.routines, *scenario.sources)}
        params = {param.name: param.value for param in (*model.params, *scenario.params)}
        delays = [(delay, name) for name, each in routines.items() for delay in _delays(each)]
        if not delays:
            continue
        ranges = _Ranges(model, routines, params)
        for delay, routine in delays:
            low, _, draw = ranges.of(delay, routine)
            if low < 0 and draw:
                found.setdefault(draw.place, _warning(draw, delay))
    yield from found.values()


def _delays(routine: ir.Routine) -> Iterator[ir.Expr]:
    for node in ir.walk(routine):
        if isinstance(node, ir.Schedule):
            yield from (time for time in (node.after, node.every) if time)
            if ir.is_op(node.at, "+"):
                yield from (x for clock, x in permutations(node.at.args) if ir.is_op(clock, "now"))
        yield from (value for p, value in waiting_arguments(node).items() if p.is_duration)


def _warning(draw: ir.Draw, delay: ir.Expr) -> Diagnostic:
    call = ir.source_of(draw.place).replace("...", f"{draw.distribution}(...)")
    return warning(
        draw.place,
        f"this `{draw.distribution}` can make the delay on {line_of(delay.place, draw.place)} "
        "negative, which would end the run",
        f"bound it, as in `truncated({call}, low=0)`, or use `lognormal` or `gamma`",
    )


def _union(parts: Sequence[_Range]) -> _Range:
    if not parts:
        return _UNKNOWN
    lows, highs = [part.low for part in parts], [part.high for part in parts]
    lowest = min(parts, key=lambda part: math.inf if math.isnan(part.low) else part.low)
    low = lowest.low if lowest.low < 0 or not any(map(math.isnan, lows)) else math.nan
    return _Range(low, math.nan if any(map(math.isnan, highs)) else max(highs), lowest.draw)


def _sum(a: _Range, b: _Range) -> _Range:
    low = -math.inf if -math.inf in (a.low, b.low) else a.low + b.low
    high = math.inf if math.inf in (a.high, b.high) else a.high + b.high
    return _Range(low, high, _union([a, b]).draw or a.draw or b.draw)


def _product(a: _Range, b: _Range) -> _Range:
    draw = _union([a, b]).draw or a.draw or b.draw
    if (a.low, a.high) == (-math.inf, math.inf) and math.isnan(b.low):
        return a
    if (b.low, b.high) == (-math.inf, math.inf) and math.isnan(a.low):
        return b
    corners = [x * y if x and y else 0.0 for x in (a.low, a.high) for y in (b.low, b.high)]
    return _UNKNOWN if any(map(math.isnan, corners)) else _Range(min(corners), max(corners), draw)


def _negated(a: _Range) -> _Range:
    return _Range(-a.high, -a.low, a.draw)


def _key(node: ir.Frozen, routine: str) -> _Key | None:
    match node:
        case ir.Local():
            return routine, node.name
        case ir.Global():
            return "", node.name
        case ir.Field():
            return node.base.type.name, node.name
    return None


class _Ranges:
    """Follows a value back through params, results, and variables that are set in one place."""

    def __init__(
        self, model: ir.Model, routines: Mapping[str, ir.Routine], params: Mapping[str, ir.Expr]
    ) -> None:
        self.routines, self.params = routines, params
        self.records = {record.name: record for record in model.records}
        self.sources: dict[_Key | None, list[tuple[ir.Expr, str]]] = {}
        self.results: dict[str, list[ir.Expr]] = {}
        self.tested: set[_Key | None] = set()
        self.known: dict[int, _Range] = {}
        self.known_cells: dict[tuple[int, _Key | None], _Range] = {}
        self.calls: list[ir.Expr] = []  # Nodes made here are kept, as `known` goes by identity.
        owners: list[ir.Declaration] = [*model.variables, *routines.values()]
        for owner in owners:
            for node in ir.walk(owner):
                self._note(node, owner.name)
        self.tables: list[ir.Data] = []
        for name, value in params.items():
            for node in ir.walk(value):
                self._note(node, name, only_distributions=True)
                self.tables += [node] if isinstance(node, ir.Data) else []

    def _note(self, node: ir.Frozen, routine: str, only_distributions: bool = False) -> None:
        stores: list[tuple[_Key | None, ir.Expr]] = []
        match node:
            case ir.Assign():
                stores = [(_key(node.target, routine), node.value)]
            case ir.Let():
                stores = [(_key(node.local, routine), node.value)]
            case ir.Variable(value=value) if value and not isinstance(value, ir.Const):
                stores = [(("", node.name), value)]
            case ir.Op(name="record") if node.type.name in self.records:
                names = (field.name for field in self.records[node.type.name].fields)
                stores = [((node.type.name, n), v) for n, v in zip(names, node.args, strict=True)]
            case ir.Call(function=name) | ir.Schedule(event=name) if name in self.routines:
                callee = self.routines[name]
                pairs = zip(callee.parameters, node.args[len(callee.shape) :], strict=False)
                stores = [((name, parameter.name), value) for parameter, value in pairs]
            case ir.Jump(value=value) if value:
                self.results.setdefault(routine, []).append(value)
            case ir.Op(name="<" | "<=" | ">" | ">=") if not only_distributions:
                self.tested |= {_key(part, routine) for part in ir.walk(node)}
        for key, stored in stores:
            if not only_distributions or innermost(stored.type) == DISTRIBUTION:
                self.sources.setdefault(key, []).append((stored, routine))

    def of(self, node: ir.Expr, routine: str) -> _Range:
        if id(node) not in self.known:
            self.known[id(node)] = _UNKNOWN  # For a value that depends on its own past.
            self.known[id(node)] = self._of(node, routine)
        return self.known[id(node)]

    def _of(self, node: ir.Expr, routine: str) -> _Range:
        if innermost(node.type) == DISTRIBUTION and (found := self._distribution(node, routine)):
            return found
        match node:
            case ir.Const(value=int(value) | float(value)):
                return _Range(value, value)
            case ir.Data() if node.values and node.type.element.is_number:
                return _Range(min(node.values), max(node.values))
            case ir.Global() if node.name in self.params:
                return self.of(self.params[node.name], node.name)
            case ir.Local() | ir.Global() | ir.Field():
                key = _key(node, routine)
                sources = self.sources.get(key, [])
                if len(sources) == 1 and key not in self.tested:
                    return self.of(*sources[0])
            case ir.Item():
                # The index may pick matching elements of two lists, whose ranges say too little.
                whole = self.of(node.base, routine)
                return whole if whole.low == whole.high else _UNKNOWN
            case ir.Let():
                return self.of(node.body, routine)
            case ir.Call() if node.function in self.routines:
                results = self.results.get(node.function, [])
                return _union([self.of(result, node.function) for result in results])
            case ir.Op():
                return self._operation(node, [self.of(arg, routine) for arg in node.args])
            case ir.Draw() if node.distribution == ANY_FAMILY:
                return self.of(node.args[0], routine)
            case ir.Draw():
                args = {n: self.of(a, routine) for n, a in zip(node.names, node.args, strict=True)}
                return _drawn(node, args)
        return _UNKNOWN

    def _distribution(self, node: ir.Expr, routine: str) -> _Range | None:
        """The range of a distribution, where it is not found as a number's is."""
        match node:
            case ir.Op() if node.name == MAKE:
                return self._made(node, routine)
            case ir.Op() if node.name == CHOSEN:
                return self.of(node.args[0], routine)
            case ir.Data():
                return self._cells(node, None)
            case ir.Item():
                return self.of(node.base, routine)
            case ir.Reduce():
                return self.of(node.element, routine)
            case ir.Global() if node.name in self.params:
                return None
            case ir.Local() | ir.Global() | ir.Field():
                key = _key(node, routine)
                parts = [self.of(*source) for source in self.sources.get(key, [])]
                tables = self.tables if isinstance(node, ir.Field) else []
                return _union([*parts, *(self._cells(table, key) for table in tables)])
        return None

    def _made(self, made: ir.Op, routine: str) -> _Range:
        call = as_draw(made)
        self.calls.append(call)
        return self.of(call, routine)

    def _cells(self, table: ir.Data, field: _Key | None) -> _Range:
        """The range of the first cell that can go negative, if one can."""
        if (id(table), field) not in self.known_cells:
            found = _UNKNOWN
            for cell in filter(_is_suspect, distributions_in(table, self.records, field)):
                if self._made(as_made(cell, table.place), "").low < 0:
                    place = cell.locate() if isinstance(cell, Cell) else table.place
                    found = self._made(as_made(cell, place), "")
                    break
            self.known_cells[id(table), field] = found
        return self.known_cells[id(table), field]

    def _operation(self, node: ir.Op, args: list[_Range]) -> _Range:
        if any(isinstance(arg, ir.Local | ir.Global) and arg.type.is_number for arg in node.args):
            # The operands may be one draw twice over, as in `x * x`, or one built from the other.
            varying = [arg for arg in args if arg.draw]
            if len(varying) > 1 and node.name in ("-", "*"):
                return _UNKNOWN
        match node.name, args:
            case "floor_to_int" | "round_to_int" | "int_to_int", [a] if a.low == -math.inf:
                return a
            case "widen", [a]:
                return a
            case "negate", [a]:
                return _negated(a)
            case "+", [a, b]:
                return _sum(a, b)
            case "-", [a, b]:
                return _sum(a, _negated(b))
            case "*", [a, b]:
                return _product(a, b)
            case "/", [a, b]:
                inverse = _Range(1 / b.high, 1 / b.low) if b.low > 0 < b.high else _UNKNOWN
                return _product(a, inverse)
            case "list", _:
                return _union(args)
            case "if", _:
                return _union(args[1:])
            case "min", _:
                return _union(args)._replace(high=math.nan)
            case "max", _ if all(arg.low < 0 for arg in args):
                return max(args, key=lambda arg: arg.low)._replace(high=math.nan)
        return _UNKNOWN


def _is_suspect(cell: Mapping[str, float]) -> bool:
    """A quick test that every distribution passes if it can go negative."""
    family = nested_forms(int(cell["form"]))[0].family
    is_negative = any(value < 0 for value in distribution_parameters(cell))
    return bool(family) and (is_negative or family in _UNBOUNDED)


def _drawn(node: ir.Draw, args: Mapping[str, _Range]) -> _Range:
    low, high = args.get("low", _UNKNOWN).low, args.get("high", _UNKNOWN).high
    match node.distribution:
        case "normal" if args["sd"].high == 0:
            return args["mean"]
        case family if family in _UNBOUNDED:
            low, high = -math.inf, math.inf
        case "order_statistic":
            return args["distribution"]
        case "truncated":
            inner = args["distribution"]
            low = inner.low if inner.low > low or (math.isnan(inner.low) and low < 0) else low
            high = inner.high if inner.high < high else high
        case "weibull":
            low, high = args["location"].low, math.inf
        case "discrete" | "empirical" | "resample" | "trace":
            low, high, _ = args[node.names[0]]
        case "uniform" | "bernoulli" if "low" not in args:
            low, high = 0, 1
        case _ if "low" not in args:
            low, high = 0, math.nan
    return _Range(low, high, node)
