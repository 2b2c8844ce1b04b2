"""The difference of two columns, such as `end - start`, also across midnight."""

import math
from statistics import median_low

from simlang.datafiles.cells.grid import Cells
from simlang.datafiles.cells.times import DAY, is_time_of_day
from simlang.datafiles.cells.values import Values, read_values
from simlang.datafiles.options import Reading


def read_difference(ends: Cells, starts: Cells, reading: Reading) -> Values:
    """Subtract two columns. They are read as one, to share a decimal mark and a date order."""
    count = len(ends.texts)
    both = Cells(
        ends.grid, starts.texts + ends.texts, starts.rows + ends.rows, starts.columns + ends.columns
    )
    values = read_values(both, reading, stamps=True)
    numbers = values.numbers
    # A float holds 15 digits of the stamps. Without rounding, 100.3 - 100.1 would not be 0.2.
    digits = 14 - math.floor(math.log10(max(map(abs, numbers)) or 1))
    lengths = [
        round(end - start, digits) for start, end in zip(numbers, numbers[count:], strict=False)
    ]
    if not all(map(math.isfinite, lengths)):
        index = list(map(math.isfinite, lengths)).index(False)
        raise ends.fault(index, "the difference is too large", "correct the cell")
    if values.kind in ("clock", "duration") and min(lengths) < 0:
        on_clock = reading.clock != "m:ss" and all(map(is_time_of_day, both.texts))
        lengths = _across_midnight(ends, lengths, digits) if on_clock else lengths
    if negative := [i for i, length in enumerate(lengths) if length < 0]:
        lines = ends.grid.line_list([ends.rows[i] for i in negative])
        remedy = "if a stamp is wrong, correct it; if the end lies on a later day, add the dates"
        if len(negative) > count / 2:
            remedy = "for lengths of time, the later column comes first: `--column 'END - START'`"
        ends.warn(negative[0], f"the difference is negative on {lines}", remedy)
    return Values("number" if values.kind == "number" else "duration", lengths)


def _across_midnight(ends: Cells, lengths: list[float], digits: int) -> list[float]:
    """An end before its start is on the next day, unless that is far longer than is usual.

    Then it stays negative: 9:00 to 8:58, among stays of minutes, is a slip or an early arrival.
    """
    usual = median_low(length % DAY for length in lengths)
    longest = DAY / 2 + (3 * usual if usual < 0.75 * DAY else 0)
    signed = any(longest - DAY < length < 0 for length in lengths)
    moved = [
        round(x + DAY, digits) if x < 0 and x + DAY <= longest
        else round(x - DAY, digits) if signed and x > longest
        else x
        for x in lengths
    ]  # fmt: skip
    within_day = max((x for x in lengths if x > 0), default=DAY)
    safe = min(DAY / 2, max(3 * within_day, DAY / 24))
    if doubtful := [i for i, x in enumerate(lengths) if x < 0 and moved[i] > safe]:
        lines, first = ends.grid.line_list([ends.rows[i] for i in doubtful]), doubtful[0]
        cause = f"the end is taken to be on the next day, on {lines}"
        remedy = (
            f"here that makes {moved[first] / 3600:.3g} hours; if not, add the dates, or AM and PM"
        )
        ends.warn(first, cause, remedy)
    return moved
