"""Time stamps sorted into days, and the hours during which each day was watched."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from simlang.common.diagnostics import Diagnostic, misuse, warning
from simlang.datafiles.cells.times import LONG_STEP
from simlang.fitting.families.family import Floats
from simlang.fitting.sample.rounding import rounding_step

Ints = NDArray[np.int64]
# With this many arrivals a day, a day with none was more likely closed than quiet.
BUSY = 5
# If this many were due and none came, which has a chance of 1 in 400, nobody was watching.
_MISSED = 6
_CLOCK_WIDTHS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_MOST_INTERVALS = 2000


@dataclass
class Timeline:
    """Each arrival's day, from 0, and its time within that day, in order.

    A day is one turn of the period or, where there is none, one run of observation.
    """

    days: Ints
    times: Floats
    period: float | None
    follows: NDArray[np.bool_]  # For each day: it begins just as the one before it ends.
    step: float
    warnings: list[Diagnostic] = field(default_factory=list)


def places(indices: Sequence[int] | Ints, lines: Sequence[int] | None) -> str:
    """As in "on lines 3, 8", or for a sequence "at values 3, 8"."""
    listed = ", ".join(str(lines[i] if lines else i + 1) for i in indices[:5])
    more = f" and {len(indices) - 5:,} more" if len(indices) > 5 else ""
    return f"{'on line' if lines else 'at value'}{'s' * (len(indices) > 1)} {listed}{more}"


def newest_first(stamps: Floats) -> bool:
    steps = np.diff(stamps)
    return bool((steps < 0).sum() > max(2, 4 * (steps > 0).sum()))


def is_mostly_sorted(stamps: Floats) -> bool:
    """Whether the stamps rise for so long between falls that one or two are hardly a day."""
    runs = int((np.diff(stamps) < 0).sum()) + 1
    return len(stamps) / runs >= min(12, 2 * runs)


def _runs(
    stamps: Floats, lines: Sequence[int] | None, found: list[Diagnostic]
) -> tuple[Floats, Ints]:
    """A long step back begins a new day. A short one is a row out of order."""
    if newest_first(stamps):
        found.append(warning(None, "the latest stamps come first, so they are read from the end"))
        return _runs(stamps[::-1], lines[::-1] if lines else None, found)
    steps = np.diff(stamps)
    falls = int((steps < 0).sum())
    if falls > max(10, 0.3 * len(steps)):
        cause = f"these do not look like time stamps: {falls:,} of them are below the one before"
        remedy = "for gaps between arrivals, leave out `--arrivals`; otherwise sort the rows"
        raise misuse(cause, remedy)
    back = steps < -LONG_STEP * np.ptp(stamps)
    if is_mostly_sorted(stamps):  # Two neighbours that have changed places start no day.
        padded = np.concatenate([[-np.inf], stamps, [np.inf]])
        swapped = (padded[:-3] <= stamps[1:]) & (stamps[:-1] <= padded[3:])
        back &= ~swapped
    remedy = "where a column tells the days apart, name it with `--group`"
    if back.any():
        where = places(np.flatnonzero(back) + 1, lines)
        cause = f"the clock goes back {where}, which starts a new day"
        found.append(warning(None, cause, remedy))
    if len(slips := np.flatnonzero((steps < 0) & ~back)):
        cause = (
            f"stamps a little out of order are sorted into their day, {places(slips + 1, lines)}"
        )
        found.append(warning(None, cause, remedy))
    return stamps, np.concatenate([[0], np.cumsum(back)])


def timeline(
    stamps: Floats,
    day: float | None,
    dated: bool,
    period: float | None,
    groups: Sequence[str] | None,
    lines: Sequence[int] | None,
) -> Timeline:
    """`day` is the length of a day, for stamps that are clock times or dates."""
    found: list[Diagnostic] = []
    if groups is not None:
        numbers = {label: i for i, label in enumerate(dict.fromkeys(groups))}
        runs = np.array([numbers[label] for label in groups])
    elif dated:
        runs = np.zeros(len(stamps), int)
    else:
        stamps, runs = _runs(stamps, lines, found)
        if day:
            stamps, runs = stamps + runs * day, runs * 0
    if day and not period:
        busy = len(stamps) >= BUSY * len(np.unique(stamps // day)) and np.ptp(stamps % day) > 0
        period = day if busy or not dated or groups is not None else None
    step = rounding_step(stamps)
    turns = np.floor(stamps / period + 1e-12) if period else np.zeros(len(stamps))
    times = np.maximum(stamps - turns * period, 0) if period else stamps
    order = np.lexsort((times, turns, runs))
    skips, same_run = np.diff(turns[order]), np.diff(runs[order]) == 0
    changes = (skips != 0) | ~same_run
    advances = np.where(same_run, skips, 1)
    if len(stamps) >= BUSY * (changes.sum() + 1):
        if idle := int((advances - changes).sum()):
            cause = f"days without any arrival are taken as closed, and left out: {idle:,} of them"
            found.append(warning(None, cause))
        advances, same_run = changes * 1.0, same_run & (skips <= 1)
    if advances.sum() > 100_000:
        remedy = "give a longer `--period`, in the unit of the stamps"
        raise misuse(f"the stamps span {advances.sum():,.0f} periods", remedy)
    days = np.concatenate([[0], np.cumsum(advances)]).astype(np.int64)
    follows = np.ones(days[-1] + 1, bool)
    follows[days[1:][~same_run]] = False
    return Timeline(days, times[order], period, follows, step, found)


def _width(line: Timeline, second: float | None) -> float:
    """A round width that gives at most 24 intervals, of about 20 arrivals or more."""
    span = float(np.ptp(line.times))
    least = max(span / min(24, max(2, len(line.times) // 20)), line.step)
    if second is None and span >= 600 and not (line.times % 1).any():
        second = 1.0  # Long runs of whole numbers are often seconds or minutes.
    widths = [width * second for width in _CLOCK_WIDTHS] if second else []
    if not widths or not widths[0] <= least <= widths[-1]:
        unit = 86400 * second if second and least > widths[-1] else 1.0
        power = 10.0 ** np.floor(np.log10(least / unit))
        widths = [unit * power * factor for factor in (1, 2, 5, 10)]
    width = next(width for width in widths if width >= least * (1 - 1e-9))
    # Intervals that held unequal numbers of ticks of the clock would seem to differ in rate.
    ticks = width / line.step if line.step else 1.0
    return float(width if np.isclose(ticks, round(ticks)) else np.ceil(ticks) * line.step)


@dataclass(frozen=True)
class Watch:
    """The intervals of a day, each arrival's interval, and when each day was observed."""

    edges: Floats
    width: float
    intervals: Ints
    starts: Floats
    ends: Floats

    @property
    def exposure(self) -> Floats:
        """For how long each interval was watched: a row for each day."""
        upper = np.minimum(self.edges[1:], self.ends[:, None])
        return (upper - np.maximum(self.edges[:-1], self.starts[:, None])).clip(0)


def _ends_early(counts: Ints, empty_share: float) -> bool:
    """Whether the outermost interval, which comes first here, is empty for too long."""
    beside = counts[1] if len(counts) > 1 and counts[0] < 10 else 0
    return bool(counts[0] * -np.log1p(-empty_share) > _MISSED or beside * empty_share > _MISSED)


def watch(line: Timeline, width: float | None, second: float | None) -> Watch:
    width = width or _width(line, second)
    first, last = float(line.times.min()), float(line.times.max()) + line.step
    if (last - first) / width > min(_MOST_INTERVALS, 2e7 / len(line.follows)):
        cause = f"an interval of {width:g} cuts the day into {(last - first) / width:,.0f} pieces"
        raise misuse(cause, "give a longer `--interval`, in the unit of the stamps")
    lowest = np.floor(first / width + 1e-9)
    edges = np.arange(lowest, max(np.ceil(last / width - 1e-6), lowest + 1) + 1) * width
    edges[-1] = min(edges[-1], line.period or np.inf)
    intervals = np.minimum(np.floor(line.times / width + 1e-9) - lowest, len(edges) - 2).astype(int)
    counts, lengths = np.bincount(intervals), np.diff(edges)
    if first < edges[1] and _ends_early(counts, (first - edges[0]) / lengths[0]):
        edges[0] = first
    if last > edges[-2] and _ends_early(counts[::-1], (edges[-1] - last) / lengths[-1]):
        edges[-1] = last
    count = len(line.follows)
    starts, ends = np.full(count, edges[0]), np.full(count, edges[-1])
    if count > 1:
        # The record may begin or end in mid-day: the other days tell how many would have come.
        def due(day: int, since: float, until: float) -> float:
            others = np.bincount(intervals[line.days != day], minlength=len(counts))
            totals = np.concatenate([[0], np.cumsum(others)]) / (count - 1)
            return float(np.diff(np.interp([since, until], edges, totals))[0])

        if due(0, edges[0], line.times[0]) > _MISSED:
            starts[0] = line.times[0]
        if due(count - 1, line.times[-1] + line.step, edges[-1]) > _MISSED:
            ends[-1] = line.times[-1] + line.step
    return Watch(edges, width, intervals, starts, ends)
