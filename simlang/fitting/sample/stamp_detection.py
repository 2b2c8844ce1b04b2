"""Points in time that are about to be fitted as if they were lengths of time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import stats

from simlang.common.diagnostics import SimlangError
from simlang.datafiles.columns import Column, read_column
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.options import Name, Reading
from simlang.fitting.families.family import Floats

_LEAST_CORRELATION = 0.8


def _unwrapped(values: Floats, day: float | None) -> Floats:
    """The values, with a day added each time that clock times pass midnight in a short step."""
    if day and len(values) > 1:
        unwrapped: Floats = np.unwrap(values, period=day)
        if np.median(np.abs(np.diff(unwrapped))) < day / 12:
            return unwrapped
    return values


def _rise(values: Floats) -> float:
    """By how many standard errors the values rise within their days, or 0 if they hardly do.

    A day ends with a fall of half the range. The measure is Spearman's correlation with the row.
    """
    days = np.split(values, np.flatnonzero(np.diff(values) < -np.ptp(values) / 2) + 1)
    if len(values) < 4 * len(days) and len(days) > 1:
        return 0.0
    if len(values) < 8 * len(days) and (np.diff(values) < 0).sum() >= len(days) > 1:
        return 0.0  # Short days can seem to rise by chance, unless each is in perfect order.
    days = [day for day in days[:200] if np.ptp(day) > 0]
    weights = [len(day) - 1 for day in days]
    correlations = [np.corrcoef(stats.rankdata(day), range(len(day)))[0, 1] for day in days]
    mean = np.average(correlations, weights=weights) if days else 0.0
    return float(mean * sum(weights) ** 0.5) if mean >= _LEAST_CORRELATION else 0.0


def _rises_beyond_chance(values: Floats) -> bool:
    """From the first row on or, in a log that has the latest first, from the last."""
    return max(_rise(values), _rise(values[::-1])) > 2.8


def _is_time_of_day(values: Floats, day: float | None) -> bool:
    """Whether h:mm:ss values are too long to be most durations, and short enough for a clock."""
    return bool(day and values.min() >= 0 and day / 4 <= values.max() <= day)


def _seldom_falls(values: Floats) -> bool:
    """Whether values fall as seldom as in a log of short days. Random ones fall half the time."""
    n, falls = len(values), int((np.diff(values) < 0).sum())
    return bool(falls <= 0.3 * n and (n - 1) / 2 - falls > 3.5 * ((n + 1) / 12) ** 0.5)


def rises_like_stamps(values: Floats, day: float | None) -> bool:
    """Whether values rise as stamps do. `day` is a day's length, if they are written as times."""
    if len(values) < 3 or len(np.unique(values)) <= min(len(values) / 2, 100):
        return False
    line = _unwrapped(values, day)
    if _is_time_of_day(values, day) and (_rise(line) or _seldom_falls(values)):
        return True
    return bool((np.diff(line) >= 0).all()) or _rises_beyond_chance(line)


def are_clock_times(values: Floats, day: float | None) -> bool:
    """Whether values that rise can hardly be a sorted sample of durations instead."""
    if not day or len(values) < 5 or not _is_time_of_day(values, day):
        return False
    line = _unwrapped(values, day)
    is_sorted = (np.diff(values) >= 0).all() or (np.diff(values) <= 0).all()
    if is_sorted:
        return bool(values.min() >= day / 4)
    return bool((np.diff(line) >= 0).all()) or _rises_beyond_chance(line)


def _differences(
    file: DataFile, reading: Reading, column: Column, day: float | None
) -> Iterator[str]:
    """This column and each other one that holds stamps, as `later - earlier`, nearest first."""
    names = column.table.names
    if not column.name:
        return
    [own] = column.positions
    alike = [i for i, name in enumerate(names) if name and i != own]
    alike = [i for i in alike if column.table.kind(i) == column.table.kind(own)]
    for index in sorted(alike, key=lambda i: abs(i - own))[:4]:
        with suppress(SimlangError):
            other = read_column(file, replace(reading, column=Name(names[index])), stamps=True)
            values, later = np.array(other.values), index > own
            if column.kind in ("number", "duration"):
                _, ours, theirs = np.intersect1d(column.rows, other.rows, return_indices=True)
                steps = values[theirs] - np.array(column.values)[ours]
                counts_rows = (np.diff(values) == 1).all()
                if counts_rows or not len(steps) or not rises_like_stamps(values, day):
                    continue
                later = bool(np.median(steps) > 0)
            yield " - ".join([names[index], column.name][:: 1 if later else -1])


def remedies(file: DataFile, reading: Reading, column: Column, day: float | None) -> list[str]:
    difference = next(_differences(file, reading, column, day), "END - START")
    return [
        "for the process of arrivals, add `--arrivals`",
        f'for the time between two columns, give `--column "{difference}"`',
    ]
