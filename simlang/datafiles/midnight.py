"""Warnings for times of day that a model reads as written, though midnight lies between them."""

import re
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean, median_low

from simlang.common.diagnostics import Diagnostic, warning
from simlang.datafiles.cells.grid import folded
from simlang.datafiles.cells.times import DAY, is_time_of_day
from simlang.datafiles.columns import Column

_START = re.compile(r"start|beg[aiu]n|arriv|admi|enter|entry|came|open|\b(in|on|from|von)\b")
_END = re.compile(r"finish|stop|depart|disch|exit|leav|left|clos|done|\b(end\w*|out|off|to|bis)\b")


def _seconds_by_row(column: Column) -> dict[int, float]:
    """The values of a column that may hold times of day, and nothing for any other."""
    if column.kind not in ("clock", "duration") or len(column.positions) != 1 or column.tabulated:
        return {}
    cells = (column.table.grid.cell(row, column.positions[0]) for row in column.rows)
    if not all(map(is_time_of_day, cells)):
        return {}
    return {row: x * column.unit for row, x in zip(column.rows, column.values, strict=True)}


def _variance(values: list[float]) -> float:
    mean = fmean(values)
    return fmean((x - mean) ** 2 for x in values)


def _clock_variance(times: list[float]) -> float:
    """The variance of times on a 24-hour circle, which is cut open at their longest gap."""
    dial = sorted(time % DAY for time in times)
    _, cut = max((b - a, b % DAY) for a, b in pairwise([*dial, dial[0] + DAY]))
    return _variance([(time - cut) % DAY for time in dial])


def _pair_warning(
    start: Column, end: Column, starts: dict[int, float], ends: dict[int, float]
) -> Diagnostic | None:
    """Warn of a start and an end, known by their names or values, with midnight in between."""
    rows = [row for row in starts if row in ends]
    lengths = [round(ends[row] - starts[row], 3) for row in rows]
    wrong = [row for row, length in zip(rows, lengths, strict=True) if not 0 <= length <= DAY]
    if not wrong:
        return None
    forward = [length % DAY for length in lengths]
    named = _START.search(folded(start.name)) and _END.search(folded(end.name))
    follows = _variance(forward) < _clock_variance([ends[row] for row in rows]) / 2
    if not (named or (follows and median_low(forward) < DAY / 2)):
        return None
    grid = end.table.grid
    one, other = (c.name or str(c.positions[0] + 1) for c in (end, start))
    return warning(
        grid.place(wrong[0], end.positions[0]),
        f"`{one}` and `{other}` seem to lie on different sides of midnight, "
        f"on {grid.line_list(wrong)}, so subtracting them is wrong by a day",
        f"`--column '{one} - {other}'` reads the lengths of time; or add the dates to the times",
    )


def _log_warning(column: Column, times: dict[int, float]) -> Diagnostic | None:
    """Warn of a log that passes midnight: its times go round the clock in short steps."""
    steps = {row: b - a for (_, a), (row, b) in pairwise(times.items())}
    back = [row for row, step in steps.items() if step < -DAY / 2]
    if not back or sum(step % DAY < DAY / 6 for step in steps.values()) < 0.7 * len(steps):
        return None
    grid = column.table.grid
    return warning(
        grid.place(back[0], column.positions[0]),
        f"the clock seems to pass midnight on {grid.line_list(back)}, and is read as written",
        "to count on from the first day, write the dates with the times, or 24:10:00 for 0:10:00",
    )


def midnight_warnings(columns: list[Column]) -> Iterator[tuple[int, Diagnostic]]:
    """For columns of one table: each warning, with the index of the column that it is about.

    The values are left as they are, since the model may add a day of its own to them.
    """
    times = {i: values for i, column in enumerate(columns) if (values := _seconds_by_row(column))}
    paired: set[int] = set()
    for start in times:
        for end in times.keys() - {start}:
            if found := _pair_warning(columns[start], columns[end], times[start], times[end]):
                paired |= {start, end}
                yield end, found
    for index in times.keys() - paired:
        if found := _log_warning(columns[index], times[index]):
            yield index, found
