"""Run-time faults, and the checks that raise them.

A fault's text is its cause, then a line break and the remedy. Its place is a number in the model's
outline, or in a standalone module a label such as "12:5-9".
"""

from collections.abc import Sized
from typing import NoReturn

NOWHERE = -1  # As the place of a fault, it blames the routine that is running.
INT_OVERFLOW = (
    "the result is too large for an int (64 bits)\n"
    "use floats for numbers this large: write `1.0 * x`"
)
BAD_INDEX = "index {} is out of range: the length is {}\nan index runs from 0 to the length minus 1"
ZERO_DIVISOR = "division by zero\ntest the divisor first: `a / b if b != 0 else 0.0`"
UNDEFINED_VALUE = (
    "this value is undefined\na statistic has no mean until it has observations: test `.count > 0`"
)
ENDLESS_CHAIN = (
    "the clock is stuck: a million events in a row each scheduled the next with no delay\n"
    "let time pass somewhere in the cycle: `schedule ... after DELAY`, with a delay above 0"
)


class RunFault(Exception):
    """An error in a running model."""

    def __init__(self, text: str, at: int | str = NOWHERE) -> None:
        super().__init__(text, at)
        self.text, self.at = text, at


class UndefinedFault(RunFault):
    """A fault that leaves an `output` undefined, and is an error anywhere else."""


def raise_fault(text: str, *values: float, where: int | str = NOWHERE) -> NoReturn:
    raise RunFault(text.format(*values), where)


def zero_divisor(where: int | str) -> NoReturn:
    raise UndefinedFault(ZERO_DIVISOR, where)


def check_defined(value: float, where: int | str) -> float:
    if value != value:
        raise UndefinedFault(UNDEFINED_VALUE, where)
    return value


def check_int(value: int, where: int | str) -> int:
    if -9223372036854775808 <= value <= 9223372036854775807:
        return value
    raise RunFault(INT_OVERFLOW, where)


def check_index(index: int, items: Sized, where: int | str) -> int:
    if 0 <= index < len(items):
        return index
    raise RunFault(BAD_INDEX.format(int(index), len(items)), where)
