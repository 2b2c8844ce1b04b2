"""From the text of cells to numbers, with a warning for each reading that is not certain."""

import math
from collections import Counter
from dataclasses import dataclass

from simlang.datafiles.cells.grid import Cells, shown
from simlang.datafiles.cells.numbers import all_plain, read_numbers
from simlang.datafiles.cells.times import Kind, Origin, kind_of, read_dates, read_times
from simlang.datafiles.options import MODEL_UNITS, SEPARATORS, Reading

_NOUNS = {"number": "number", "duration": "time", "clock": "time", "date": "date"}


@dataclass(frozen=True)
class Values:
    """Plain numbers, or times in seconds. Dates count from their `origin`."""

    kind: Kind
    numbers: list[float]
    origin: Origin | None = None


def read_values(cells: Cells, reading: Reading, stamps: bool) -> Values:
    """Read cells of one kind. `stamps` says that points in time are expected."""
    kind = common_kind(cells)
    if kind == "date":
        return Values(kind, *read_dates(cells, reading.dates))
    if kind != "number":
        return Values(kind, read_times(cells, reading.clock, stamps))
    numbers = read_numbers(cells, reading.decimal)
    _warn_of_commas(cells, numbers, reading)
    _warn_of_total(cells, numbers)
    warn_of_disguised_times(cells, numbers, stamps)
    return Values(kind, numbers)


def in_unit(cells: Cells, values: Values, unit: str | None) -> list[float]:
    if values.kind == "number":
        return values.numbers
    if unit is None:
        cause = f"times are read in seconds: the first value is {values.numbers[0]:.15g}"
        cells.warn(0, cause, "choose the model's unit, as with `--unit minutes`")
    return [value / MODEL_UNITS[unit or "seconds"] for value in values.numbers]


def common_kind(cells: Cells) -> Kind:
    """The one kind of value that all the cells hold."""
    if all_plain(cells.texts):
        return "number"
    kinds = list(map(kind_of, cells.texts))
    if None in kinds:
        index, count = kinds.index(None), kinds.count(None)
        others = f" (nor are {count - 1:,} more cells)" if count > 1 else ""
        cause = f"{shown(cells.texts[index])} is not a number, a time or a date{others}"
        raise cells.fault(index, cause, "correct the cell, or empty it to leave it out")
    telling = [(i, kind) for i, kind in enumerate(kinds) if kind and cells.texts[i] != "0"]
    usual = Counter(kind for _, kind in telling).most_common(1)[0][0]
    for index, kind in enumerate(kinds):
        if _NOUNS[kind or ""] != _NOUNS[usual] and (cells.texts[index], usual) != ("0", "duration"):
            cause = f"{shown(cells.texts[index])} is a {_NOUNS[kind or '']} among {_NOUNS[usual]}s"
            raise cells.fault(index, cause, "write all the cells in one way")
    if "clock" in kinds and "duration" in kinds:
        cause = "some of the times have AM or PM, and this one has neither"
        raise cells.fault(kinds.index("duration"), cause, "write all the cells in one way")
    return usual


def _warn_of_commas(cells: Cells, values: list[float], reading: Reading) -> None:
    plain = cells.grid.separator == SEPARATORS["none"] and not reading.decimal
    if plain and (commas := [i for i, text in enumerate(cells.texts) if "," in text]):
        cause = f"{shown(cells.texts[commas[0]])} is read as {values[commas[0]]:.15g}"
        remedy = "`--decimal` names the decimal mark, and `--separator comma` makes two columns"
        cells.warn(commas[0], cause, remedy)


def _warn_of_total(cells: Cells, values: list[float]) -> None:
    *others, last = values
    if len(others) > 3 and last > max(others) and math.isclose(sum(others), last):
        cause = "the last value is the sum of the others, and is read as an observation"
        cells.warn(len(others), cause, "if it is a total, delete it")


def warn_of_disguised_times(cells: Cells, values: list[float], stamps: bool) -> None:
    recent = min(values) > 36526 and max(values) < 55000  # As days, the years 2000 to 2050.
    if recent and any(x % 1 for x in values) and (stamps or values == sorted(values)):
        cause = "these may be a spreadsheet's dates, which count in days; they are read as numbers"
        cells.warn(0, cause, "if they are, format the column as dates, or count in days")
    _warn_of_clock_digits(cells, values)


def _warn_of_clock_digits(cells: Cells, values: list[float]) -> None:
    """Warn of times typed as 1345 or 13.45, which show in that no value ends in 60 to 99."""
    sample = values[:2000]
    scale = 100 if any(x % 1 for x in sample) else 1
    digits = [round(x * scale, 6) for x in sample]
    if not all(0 <= x <= 2400 and x % 100 < 60 and x % 1 == 0 for x in digits):
        return
    hours, minutes = {x // 100 for x in digits}, {x % 100 for x in digits if x >= 100}
    # By chance, 15 different endings are all below 60 less than once in 4,000 columns.
    if len(hours) > 2 and len(minutes) >= 15 and max(minutes) >= 45:
        cause = "no value ends in 60 to 99, so these may be times typed without a colon"
        cells.warn(0, cause, "they are read as plain numbers; if they are times, add the colons")
