"""Metrics over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simlang.analysis.arrays import Floats, checked_count
from simlang.analysis.estimates import estimate, linearised, listed
from simlang.analysis.transient import ratios
from simlang.common.diagnostics import Diagnostic, misuse, warning
from simlang.common.result import for_json, pandas
from simlang.portable.statistics.patterns import MetricIndex
from simlang.study.execution.sampler import Sampler
from simlang.study.execution.timeline import (
    NO_VALUE,
    Timeline,
    Windowed,
    require_memory_for_windows,
    require_no_reset,
)
from simlang.study.methods.described import described
from simlang.study.request import Request
from simlang.study.systems.system import System

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS = 100_000
_MOST_REPLICATIONS = 1000  # More would cost memory, and not change a plot.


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
class Series:
    """Metrics in the windows that end at `times`. The first window begins at `start`."""

    start: float
    times: Floats
    metrics: Mapping[str, Curve]
    warnings: tuple[Diagnostic, ...]
    confidence: float
    _index: MetricIndex
    _time_unit: str

    def to_dict(self) -> dict[str, Any]:
        curves = {
            name: {key: for_json(value) for key, value in vars(curve).items() if key != "values"}
            for name, curve in self.metrics.items()
        }
        return {"start": self.start, "times": for_json(self.times), "metrics": curves}

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each window, and a column for each metric's mean."""
        means = {name: curve.mean for name, curve in self.metrics.items()}
        return pandas().DataFrame(means, index=pandas().Index(self.times, name="time"))


def checked_points(request: Request, metrics: Sequence[str], points: int) -> int:
    """The number of points, after every check that can be made before the run."""
    require_no_reset(request.system)
    if checked_count("the number of points in a series", points, 1) > _MOST_POINTS:
        raise misuse(f"a series cannot have {points:,} points", f"give up to {_MOST_POINTS:,}")
    count = min(request.extent.count, _MOST_REPLICATIONS)
    require_memory_for_windows(
        request, count, 2 * len(metrics) * int(points)
    )  # Totals and weights.
    return int(points)


def follow(
    sampler: Sampler, system: System, count: int, metrics: Sequence[str], points: int
) -> Series:
    """The series of the first `count` replications. It lasts as long as half of them do."""
    timeline = Timeline(sampler, system, min(count, _MOST_REPLICATIONS), reach=0.5)
    confidence = sampler.request.confidence
    curves = {
        name: _curve(found, confidence, timeline.is_cumulative(name))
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
    about = described([system], [metrics])
    return Series(timeline.start, times, curves, tuple(warnings), confidence, **about)


def _curve(found: Windowed, confidence: float, cumulative: bool) -> Curve:
    points = []
    for totals, weights in zip(found.totals.T, found.weights.T, strict=True):
        present = weights > 0
        points.append(estimate(linearised(totals[present], weights[present]), confidence))
    mean, low, high = np.array([(one.mean, one.low, one.high) for one in points]).T
    counts = [one.n for one in points]
    return Curve(mean, low, high, counts, cumulative, ratios(found.totals, found.weights))
