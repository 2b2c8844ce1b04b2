"""The units of time, and their lengths on a model's clock."""

# Each unit in seconds. Every one is a whole multiple of those before it.
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
UNIT_WORDS = {word: unit for unit in SECONDS for word in (unit.removesuffix("s"), unit)}


def length_of(word: str, clock_unit: str) -> float:
    """The length of an `hour`, say, on a clock that counts in `minutes`."""
    return SECONDS[UNIT_WORDS[word]] / SECONDS[clock_unit]
