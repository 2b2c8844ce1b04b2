"""Interval arithmetic: what can be known about a number without running the model.

Rounding never reverses an order, so float operations on the bounds give bounds on the results.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from simlang.compiler import core
from simlang.compiler.types import BOOL, INT, Type
from simlang.portable.runtime.primitives import floor_float


class Interval(NamedTuple):
    """The values from `low` to `high`. An index may also be known to be `below` some length."""

    low: float
    high: float
    may_be_nan: bool = False
    below: core.Expr | None = None

    def join(self, other: "Interval") -> "Interval":
        low, high = min(self.low, other.low), max(self.high, other.high)
        below = self.below if self.below == other.below else None
        return Interval(low, high, self.may_be_nan or other.may_be_nan, below)

    def is_within(self, other: "Interval") -> bool:
        return other.low <= self.low and self.high <= other.high and not self.may_be_nan


FALSE, TRUE, ANY_BOOL = Interval(0, 0), Interval(1, 1), Interval(0, 1)
ANY_INT = Interval(-(2**63), 2**63 - 1)
ANY_FLOAT = Interval(-math.inf, math.inf, may_be_nan=True)
OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


def anything(kind: Type) -> Interval:
    return ANY_BOOL if kind == BOOL else ANY_INT if kind == INT else ANY_FLOAT


def exactly(value: float) -> Interval:
    return Interval(value, value) if value == value else ANY_FLOAT


def apply(name: str, kind: Type, args: Sequence[Interval]) -> Interval | None:
    """The result of a core operation before any check for overflow, if anything is known of it."""
    if name == "_uniform":
        return Interval(2.0**-53, 1 - 2.0**-53)
    if name == "len":
        return Interval(0, 2**48)
    if name in OPPOSITES:
        return _comparison(name, *args)
    if not args or not kind.is_number or any(arg.may_be_nan for arg in args):
        return None
    first, last = args[0], args[-1]
    match name:
        case "+" | "-" | "*" | "/":
            return _arithmetic(name, first, last)
        case "nonzero" | "defined":
            return first
        case "widen":
            return first if kind == INT else Interval(float(first.low), float(first.high))
        case "negate":
            return Interval(-first.high, -first.low)
        case "abs":
            return Interval(0, max(-first.low, first.high))
        case "min" | "max":
            pick = min if name == "min" else max
            return Interval(pick(arg.low for arg in args), pick(arg.high for arg in args))
        case "%" if kind == INT and last.low > 0:
            return Interval(0, last.high - 1)
        case "_log" if first.low > 0 and first.high < 1:
            return Interval(-746.0, -1e-17)
        case "_floor":
            return Interval(floor_float(first.low), floor_float(first.high))
        case "_truncate" if first.low > -math.inf and first.high < math.inf:
            return Interval(int(first.low), int(first.high))
        case "_exp":
            return Interval(0.0, math.inf)
        case "_sqrt" | "_pow" if first.low >= 0:
            return Interval(0.0, math.inf)
    return None


def _arithmetic(name: str, a: Interval, b: Interval) -> Interval | None:
    def has_zero(x: Interval) -> bool:
        return x.low <= 0 <= x.high

    if name == "/" and has_zero(b):
        return None
    if name == "*" and any(
        has_zero(x) and math.inf in (-y.low, y.high) for x, y in ((a, b), (b, a))
    ):
        return None
    corners = [ARITHMETIC[name](x, y) for x in a[:2] for y in b[:2]]
    return Interval(min(corners), max(corners)) if all(x == x for x in corners) else None


def _comparison(name: str, a: Interval, b: Interval) -> Interval:
    def always(name: str) -> bool:
        return {
            "<": a.high < b.low,
            "<=": a.high <= b.low,
            ">": a.low > b.high,
            ">=": a.low >= b.high,
            "==": a.low == a.high == b.low == b.high,
            "!=": a.high < b.low or b.high < a.low,
        }[name]

    if a.may_be_nan or b.may_be_nan:
        return ANY_BOOL
    return TRUE if always(name) else FALSE if always(OPPOSITES[name]) else ANY_BOOL


def narrowed(value: Interval, kind: Type, name: str, other: Interval) -> Interval:
    """What `value` may be, given that the comparison `value name other` holds."""
    if name == "!=":
        return value
    low, high = value.low, value.high
    if name in (">", ">=", "=="):
        low = max(low, math.ulp(0.0) if name == ">" and other.low == 0 else other.low)
    if name in ("<", "<=", "=="):
        is_finite = name == "<" and other.high == math.inf
        high = min(high, math.nextafter(math.inf, 0) if is_finite else other.high)
    if low > high:
        return value
    if kind.is_whole:
        return Interval(math.ceil(low), math.floor(high), False, value.below)
    return Interval(float(low), float(high))
