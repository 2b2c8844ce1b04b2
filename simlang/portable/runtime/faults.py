"""Run-time faults, and the checks that raise them.

A fault's text is its cause, then a line break and the remedy. `at` numbers a place in the model;
-1 stands for the routine that is running.
"""

from collections.abc import Sized
from typing import NoReturn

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
    def __init__(self, text: str, at: int = -1) -> None:
        super().__init__(text, at)
        self.text, self.at = text, at


class UndefinedFault(RunFault):
    """A fault that leaves an `output` undefined, and is an error anywhere else."""


def raise_fault(at: int, text: str, *values: float) -> NoReturn:
    raise RunFault(text.format(*values), at)


def zero_divisor(at: int) -> NoReturn:
    raise UndefinedFault(ZERO_DIVISOR, at)


def check_defined(value: float, at: int) -> float:
    if value != value:
        raise UndefinedFault(UNDEFINED_VALUE, at)
    return value


def check_int(value: int, at: int) -> int:
    if -9223372036854775808 <= value <= 9223372036854775807:
        return value
    raise RunFault(INT_OVERFLOW, at)


def check_index(index: int, items: Sized, at: int) -> int:
    if 0 <= index < len(items):
        return index
    raise RunFault(BAD_INDEX.format(int(index), len(items)), at)
