"""What holds throughout a run: the lengths of shapes, and the ranges of counters and the clock."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence

from simlang.compiler import core
from simlang.compiler.types import INT
from simlang.engines.python.intervals import Interval, anything, exactly
from simlang.engines.python.trees import root

# A counter starts below 2**32 and moves by at most 1 at a time. To leave this range it would have
# to take a billion steps a second for 36 years.
_COUNTER = Interval(-(2**60), 2**60)
_Variable = tuple[str, str]  # The function, or "" for a global, and the name.


class Bounds:
    def __init__(self, program: core.Program) -> None:
        self._constants = program.scenarios["base"]
        self._variable = {*program.outline.params}.union(
            *(names for scenario, names in program.scenarios.items() if scenario != "base")
        )
        self._sizes = dict(shape_sizes(program.functions[core.PREPARE].body))
        self._is_counter: defaultdict[_Variable, bool] = defaultdict(lambda: True)
        self._is_counter["", ""] = False  # Which stands for any field.
        self._clock = Interval(0.0, sys.float_info.max)
        for function in program.functions.values():
            self._read(function)

    def _read(self, function: core.Function) -> None:
        def rule_out(*exprs: core.Node) -> None:
            for expr in exprs:
                self._is_counter[_variable(expr, function.name)] = False

        rule_out(*function.parameters)
        for node in (x for x in core.walk(*function.body) if type(x) not in core.LEAVES):
            match node:
                case core.Assign():
                    self._is_counter[_variable(node.target, function.name)] &= _counts(node)
                    if isinstance(node.target, core.Item) and node.target.type.kind == "shape":
                        # A row is replaced, perhaps by a shorter one.
                        self._sizes = {key: x for key, x in self._sizes.items() if not key[1]}
                    if node.target == core.Global(node.target.type, core.CLOCK):
                        # The event loop keeps to finite times. An integration may not.
                        is_flow = function.name.in_library
                        self._clock = anything(node.target.type) if is_flow else self._clock
                case core.For(variable=local) | core.Each(variable=local) | core.Let(local=local):
                    rule_out(local)
            # The elements of a shape could then change by another name.
            rule_out(*(x for x in _handed_on(node) if getattr(x, "type", INT).item))

    def of(self, node: core.Expr, function: str) -> Interval:
        """The range of a variable or an element, wherever in `function` it is read."""
        if isinstance(node, core.Global) and node.name == core.CLOCK:
            return self._clock
        if isinstance(fixed := self.plain(node), core.Const):
            return exactly(fixed.value)
        variable = root(node)
        is_whole = variable is node or (
            isinstance(variable, core.Global)
            and isinstance(node, core.Item)
            and node.base.type.kind == "shape"
        )
        counts = node.type == INT and is_whole and self._is_counter.get(_variable(node, function))
        return _COUNTER if counts else anything(node.type)

    def plain(self, length: core.Expr) -> core.Expr | None:
        """A length that cannot change during a run, in a form that equal ones share."""
        match length:
            case core.Const():
                return length
            case core.Global(name=name) if name in self._constants:
                value = self._constants[name].value
                is_size = isinstance(value, core.Call) and value.function.role == "checked_size"
                if name in self._variable or not isinstance(value, core.Call) or not is_size:
                    return length
                return self.plain(value.args[0]) or length
            case core.Op(name="len", args=(items,)):
                return self._length(items)
        return None

    def _length(self, items: core.Expr) -> core.Expr | None:
        variable, depth = items, 0
        while isinstance(variable, core.Item):
            variable, depth = variable.base, depth + 1
        if not isinstance(variable, core.Global):
            return None
        if (variable.name, depth) in self._sizes:
            return self.plain(self._sizes[variable.name, depth])
        is_constant = depth == 0 and variable.name in self._constants
        return core.Op(INT, "len", (items,)) if is_constant else None

    def holds(self, items: core.Expr, index: Interval) -> bool:
        """Whether the index is sure to be one of the list's."""
        length = self._length(items)
        return length is not None and self.is_below(index, length)

    def is_below(self, index: Interval, length: core.Expr) -> bool:
        limit = self.plain(length)
        fits = isinstance(limit, core.Const) and index.high < limit.value
        return index.low >= 0 and limit is not None and (fits or index.below == limit)


def shape_sizes(body: core.Block, depth: int = 0) -> Iterator[tuple[tuple[str, int], core.Expr]]:
    """The size of each dimension of each shape, from the loops that build them."""
    for node in body:
        match node:
            case core.For(body=(core.Do(core.Op(name="append", args=(items, _))), *_)):
                variable = root(items)
                if isinstance(variable, core.Global) and items.type.kind == "shape":
                    yield (variable.name, depth), node.stop
                    yield from shape_sizes(node.body, depth + 1)


def _variable(expr: core.Node, function: str) -> _Variable:
    while isinstance(expr, core.Item):
        expr = expr.base
    if isinstance(expr, core.Local):
        return function, expr.name
    return "", expr.name if isinstance(expr, core.Global) else ""


def _counts(node: core.Assign) -> bool:
    match node.value:
        case core.Const(value=start):
            return abs(start) < 2**32
        case core.Op(name="+" | "-", args=(old, step)) if root(old) == root(node.target):
            is_unit = isinstance(step, core.Const) and abs(step.value) <= 1
            return is_unit or (isinstance(step, core.Op) and step.name == "widen")
    return False


def _handed_on(node: core.Node) -> Sequence[core.Node]:
    """The operands to which it may give another name. Only zeros are appended to a shape."""
    match node:
        case core.Op(name="len" | "clear" | "append"):
            return node.args[1:]
        case core.Each() if node.variable.type.is_number:
            return ()
    return () if isinstance(node, core.Item | core.Field) else core.children(node)
