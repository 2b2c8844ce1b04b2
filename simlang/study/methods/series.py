"""Metrics over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simlang.analysis.arrays import Floats, checked_count
from simlang.analysis.estimates import estimate, linearised, listed
from simlang.analysis.findings import pandas, strict
from simlang.analysis.transient import ratios
from simlang.common.diagnostics import Diagnostic, misuse, warning
from simlang.common.display import Displayed
from simlang.portable.statistics.report import align_rows, round_interval
from simlang.study.execution.plan import Extent, Plan, Progress
from simlang.study.methods.windows import (
    NO_VALUE,
    Timeline,
    Windowed,
    require_no_reset,
    require_room_for_windows,
)
from simlang.study.systems.system import System

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS = 100_000
_MOST_FOLLOWED = 1000  # Replications. More would cost memory, and not change a plot.


@dataclass(frozen=True, eq=False)
class Curve:
    """A metric in each window: its mean across the `n` replications that have a value there.

    `values` has a row for each replication. If `cumulative`, each is for all the run so far.
    """

    mean: Floats
    low: Floats
    high: Floats
    n: Sequence[int]
    cumulative: bool
    values: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Series(Displayed):
    """Metrics in the windows that end at `times`. The first window begins at `start`."""

    start: float
    times: Floats
    metrics: Mapping[str, Curve]
    warnings: tuple[Diagnostic, ...]
    confidence: float

    def __repr__(self) -> str:
        return align_rows(self._cells())

    def _cells(self) -> list[list[str]]:
        rows = [["time", *self.metrics]]
        for i, time in enumerate(self.times):
            cells = (round_interval(c.mean[i], c.low[i], c.high[i]) for c in self.metrics.values())
            rows.append([f"{time:.6g}", *(cell[0] for cell in cells)])
        return rows

    def to_dict(self) -> dict[str, Any]:
        curves = {
            name: {key: strict(value) for key, value in vars(curve).items() if key != "values"}
            for name, curve in self.metrics.items()
        }
        return {"start": self.start, "times": strict(self.times), "metrics": curves}

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each window, and a column for each metric's mean."""
        means = {name: curve.mean for name, curve in self.metrics.items()}
        return pandas().DataFrame(means, index=pandas().Index(self.times, name="time"))


def checked_points(system: System, plan: Plan, metrics: Sequence[str], points: int) -> int:
    """All that can be refused before the run."""
    require_no_reset(system)
    if checked_count("the number of points in a series", points, 1) > _MOST_POINTS:
        raise misuse(f"a series cannot have {points:,} points", f"give up to {_MOST_POINTS:,}")
    count = min(plan.extent(system).count, _MOST_FOLLOWED)
    require_room_for_windows(plan, count, 2 * len(metrics) * int(points))  # Totals and weights.
    return int(points)


def follow(
    system: System,
    plan: Plan,
    extent: Extent,
    metrics: Sequence[str],
    points: int,
    progress: Progress,
) -> Series:
    """It goes on for as long as half of the replications do."""
    extent = replace(extent, count=min(extent.count, _MOST_FOLLOWED))
    timeline = Timeline(system, plan, extent, progress, reach=0.5)
    curves = {
        name: _curve(found, plan.confidence, timeline.is_cumulative(name))
        for name, found in timeline.windows(metrics, points).items()
    }
    warnings = []
    if timeline.disturbance and (names := [n for n, curve in curves.items() if curve.cumulative]):
        note = f"at each time, the series of {listed(names, 'is', 'are')} for all the run so far"
        warnings.append(replace(timeline.disturbance, notes=(note,)))
    if names := [name for name, curve in curves.items() if not any(curve.n)]:
        cause = f"{listed(names, 'has', 'have')} no value in any window"
        warnings.append(warning(None, cause, NO_VALUE))
    times = timeline.start + timeline.span * np.arange(1, points + 1) / points
    return Series(timeline.start, times, curves, tuple(warnings), plan.confidence)


def _curve(found: Windowed, confidence: float, cumulative: bool) -> Curve:
    points = []
    for totals, weights in zip(found.totals.T, found.weights.T, strict=True):
        present = weights > 0
        points.append(estimate(linearised(totals[present], weights[present]), confidence))
    mean, low, high = np.array([(one.mean, one.low, one.high) for one in points]).T
    counts = [one.n for one in points]
    return Curve(mean, low, high, counts, cumulative, ratios(found.totals, found.weights))
