"""The few core operations that Python has no single expression for."""

import math
import sys
from collections.abc import Generator, MutableSequence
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


class Interrupt(Exception):
    """Raised in a process that is waiting, when another part of the model interrupts it."""


def resume_generator(process: Generator[None, None, None], interrupted: bool) -> bool:
    """Run a process up to its next wait, and give whether it has ended instead."""
    try:
        process.throw(Interrupt) if interrupted else next(process)
    except StopIteration:
        return True
    return False


def write_text(*parts: object) -> None:
    sys.stderr.write("".join(map(str, parts)))
