"""The units of time, and their lengths on a model's clock."""

from simlang.portable.runtime.clock_text import SECONDS_IN_UNIT

UNIT_WORDS = {word: unit for unit in SECONDS_IN_UNIT for word in (unit.removesuffix("s"), unit)}


def length_of(word: str, clock_unit: str) -> float:
    """The length of an `hour`, say, on a clock that counts in `minutes`."""
    return SECONDS_IN_UNIT[UNIT_WORDS[word]] / SECONDS_IN_UNIT[clock_unit]
