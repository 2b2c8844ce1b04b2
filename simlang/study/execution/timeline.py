"""A metric in each of the equal stretches of time that a run is cut into.

Sums, counts and areas are differenced between snapshots, which never disturbs a model. Any other
metric needs the statistics reset after each snapshot, in a second pass over the same replications.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simlang.analysis.arrays import Floats
from simlang.common.diagnostics import Diagnostic, SimlangError, error, failure, warning
from simlang.study.execution.sampler import Sampler
from simlang.study.request import Request
from simlang.study.systems.statistic_reads import StatisticReads
from simlang.study.systems.system import System

NO_VALUE = "a mean needs observations, and an output that draws or changes state waits for the end"


@dataclass(frozen=True)
class Windowed:
    """A metric as totals and weights, with a row for each replication and a column for each window.

    A window's value is total / weight. Where there is none, as after a replication ends, both are
    0.
    """

    totals: Floats
    weights: Floats


def _windowed(totals: Floats, weights: Floats | float) -> Windowed:
    known = np.isfinite(totals + weights)
    return Windowed(np.where(known, totals, 0.0), np.where(known, weights, 0.0))


class Timeline:
    """The first `count` replications of a system, as time that can be cut into windows.

    It begins at `start`, the end of the warm-up. Its `span` runs to the end of the shortest
    replication or, with `reach` 0.5, of the median one.
    """

    def __init__(self, sampler: Sampler, system: System, count: int, reach: float = 0.0) -> None:
        self._sampler, self._system = sampler, system
        self._extent = replace(sampler.request.extent, count=count)
        self.reads = require_no_reset(system)
        self.start: float = system.bound.constants["run.warmup"]
        self._until: float = system.bound.constants["run.until"]
        self._has_sampled = False  # A pass with resets gives notices only if it is the first.
        self.notices: Mapping[str, int] = {}
        self.warnings: tuple[Diagnostic, ...] = ()
        ruled = any(stop.kind != "at" for stop in system.model.ir.stops)
        if self._until == math.inf or ruled or self.reads.action("stop"):
            self.ends = self._sample([0], {})[:, 0]
            self.end = float(np.quantile(self.ends, reach, method="lower"))
        else:
            self.ends, self.end = np.array([self._until]), self._until
        self.span = self.end - self.start
        if not self.span > 0:
            cause = f"the run ends at time {self.end:g}, so there is no stretch of time to cut up"
            raise failure(cause, "this needs a model whose clock advances after the warm-up")
        self.remarks: tuple[Diagnostic, ...] = ()
        if system.variation.until is not None and self.end < self._until:
            cause = f"the model ends the run at {self.end:.6g}, before `--until {self._until:g}`"
            self.remarks = (warning(None, cause, f"for a longer one, {self.how_to_lengthen}"),)

    @property
    def how_to_lengthen(self) -> str:
        if self.end == self._until:
            return "give a later `--until`"
        return "relax the stopping rule in the model"

    @cached_property
    def disturbance(self) -> Diagnostic | None:
        """Why the statistics may not be reset during a run, if they may not."""
        place = self.reads.in_behaviour()
        cause = "the model uses its own statistics here, so they cannot be restarted in each window"
        return Diagnostic("warning", cause, place) if place else None

    def parts(self, metric: str) -> list[str]:
        """The running totals that give a metric and its weights, if it has such totals."""
        match self._system.column(metric).field.kind:
            case "mean":
                return [f"{metric}.sum", f"{metric}.count"]
            case "time average":
                return [f"{metric}.area"]
            case "running total":
                return [metric]
        return []

    def differenced(self, metric: str, running: Mapping[str, Floats]) -> Windowed:
        """A metric in each window, from snapshots of its `parts`. A total gives its increase."""
        totals, *counts = (np.diff(running[part], prepend=0.0) for part in self.parts(metric))
        spacing = 1.0 if self.parts(metric) == [metric] else self.span / totals.shape[1]
        return _windowed(totals, counts[0] if counts else spacing)

    def snapshots(
        self,
        metrics: Sequence[str],
        count: int,
        reset: bool = False,
        to_finish: bool = False,
        may_fall_short: bool = False,
    ) -> dict[str, Floats]:
        """One pass: the metrics at `count` equally spaced times in each replication.

        With `reset`, the statistics start again after each snapshot. With `to_finish`, the
        replication's final result stands in for the last one.
        """
        # Rounding must not take the last snapshot past the event that ends the run.
        spacing = self.span / count * (1 if self.end == self._until else 1 - 1e-13)
        analysis: dict[str, float] = {
            "run.snapshots": count - to_finish,
            "run.spacing": spacing,
            "run.windows": reset,
            "run.outputs": not all(map(self.parts, metrics)),
        }
        if reset and self.reads.in_stopping_rules():
            until = min(self._until, math.nextafter(self.end, math.inf))
            analysis |= {"run.unruled": True, "run.until": until}
        require_memory_for_windows(self._sampler.request, self._extent.count, len(metrics) * count)
        width, position = len(self._system.columns), self._system.position
        positions = [1 + j * width + position(name) for name in metrics for j in range(count)]
        rows = self._sample(positions, analysis, may_fall_short).reshape(-1, len(metrics), count)
        if not to_finish:
            times = self.start + spacing * np.arange(1, count + 1)
            over = times * (1 - 1e-12) > self.ends[: len(rows), np.newaxis]
            rows = np.where(over[:, np.newaxis], np.nan, rows)
        return {name: rows[:, i] for i, name in enumerate(metrics)}

    def _sample(
        self, positions: Sequence[int], analysis: Mapping[str, float], may_fall_short: bool = False
    ) -> Floats:
        sample = self._sampler.sample(self._system, self._extent, positions, analysis)
        self._sampler.fill_windows(sample, may_fall_short)
        if not (analysis.get("run.windows") and self._has_sampled):
            self.notices = sample.notices(sample.made)
            self.warnings = sample.warnings(sample.made)
        self._has_sampled = True
        return sample.rows

    def is_cumulative(self, metric: str) -> bool:
        """Whether `windows` can give only its value over all the run so far."""
        declaration = self._system.column(metric).declaration
        own = self.parts(metric) or self.reads.ignores_statistics(declaration)
        return not own and self.disturbance is not None

    def windows(
        self, metrics: Sequence[str], count: int, may_fall_short: bool = False
    ) -> dict[str, Windowed]:
        """Each metric in `count` windows. `may_fall_short` accepts fewer replications."""
        others = [name for name in metrics if not self.parts(name)]
        parts = list(dict.fromkeys(part for name in metrics for part in self.parts(name)))
        if self.disturbance or not others:
            taken = self.snapshots(parts + others, count, may_fall_short=may_fall_short)
        else:
            taken = self.snapshots(parts, count) if parts else {}
            taken |= self.snapshots(others, count, reset=True, may_fall_short=may_fall_short)
        return {
            name: _windowed(taken[name], 1.0) if name in others else self.differenced(name, taken)
            for name in metrics
        }


def require_memory_for_windows(request: Request, replications: int, snapshots: int) -> None:
    """Turning the snapshots into windows takes three more copies of them."""
    replace(request, bytes_per_value=32).require_memory(replications, snapshots)


def require_no_reset(system: System) -> StatisticReads:
    reads = StatisticReads(system.model.ir)
    if place := reads.action("reset"):
        cause = "a run cannot be cut into windows if the model resets its statistics itself"
        raise SimlangError(error(place, cause, "use `warmup T` in place of `reset_statistics()`"))
    return reads
