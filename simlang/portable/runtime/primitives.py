"""The few core operations that Python has no single expression for."""

import math
import sys
from collections.abc import MutableSequence
from typing import Any


def float_power(base: float, exponent: float) -> float:
    """C's `pow`, except that a result too large for a float is `inf` whatever its sign."""
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return math.inf


def floor_float(value: float) -> float:
    return value // 1.0 if math.isfinite(value) else value


def round_even(value: float) -> float:
    """C's `rint`: the nearest whole float, halves going to the even one."""
    return round(value, 0)


def take_item(items: MutableSequence[Any], index: int) -> Any:
    item = items[index]
    del items[index]
    return item


def write_text(*parts: object) -> None:
    sys.stderr.write("".join(map(str, parts)))
