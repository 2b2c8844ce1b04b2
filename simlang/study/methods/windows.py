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
from simlang.common.diagnostics import Diagnostic, SimlangError, error, warning
from simlang.study.execution.interruption import Interruption
from simlang.study.execution.plan import Extent, Plan, Progress
from simlang.study.execution.sampling import Sampler
from simlang.study.systems.statistic_reads import SelfReading
from simlang.study.systems.system import System

NO_VALUE = "a mean needs observations, and an output that draws or changes state waits for the end"
_NOTHING_CUT = "no replication had been cut into windows or batches, so there is nothing to report"


@dataclass(frozen=True)
class Windowed:
    """A row for each replication and a column for each window, whose value is total / weight.

    Where there is no value, as after the end of a replication, both are 0.
    """

    totals: Floats
    weights: Floats


def _windowed(totals: Floats, weights: Floats | float) -> Windowed:
    known = np.isfinite(totals + weights)
    return Windowed(np.where(known, totals, 0.0), np.where(known, weights, 0.0))


class Timeline:
    """The replications of an extent, from the end of the warm-up on.

    `span` runs to the end of the shortest replication or, with `reach` 0.5, of the median one.
    Once `may_be_partial` is set, Ctrl-C leaves a pass with fewer rows, and sets `partial`.
    """

    def __init__(
        self, system: System, plan: Plan, extent: Extent, progress: Progress, reach: float = 0.0
    ) -> None:
        self._system, self._plan, self._extent, self._progress = system, plan, extent, progress
        self.reading = require_no_reset(system)
        self.start: float = system.bound.constants["run.warmup"]
        self._until: float = system.bound.constants["run.until"]
        self.notices: Mapping[str, int] = {}
        self.warnings: tuple[Diagnostic, ...] = ()
        self.may_be_partial = self.partial = False
        ruled = any(stop.kind != "at" for stop in system.model.ir.stops)
        if self._until == math.inf or ruled or self.reading.action("stop"):
            self.ends = self._sample([0], {})[:, 0]
            self.end = float(np.quantile(self.ends, reach, method="lower"))
        else:
            self.ends, self.end = np.array([self._until]), self._until
        self.span = self.end - self.start
        if not self.span > 0:
            raise SimlangError(
                error(
                    None,
                    f"the run ends at time {self.end:g}, so there is no stretch of time to cut up",
                    "this needs a model whose clock advances after the warm-up",
                )
            )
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
        place = self.reading.in_behaviour()
        cause = "the model uses its own statistics here, so they cannot be restarted in each window"
        return Diagnostic("warning", cause, place) if place else None

    def parts(self, metric: str) -> list[str]:
        """The running totals that give a metric, with those of its weights. Many have none."""
        match self._system.column(metric).field.kind:
            case "mean":
                return [f"{metric}.sum", f"{metric}.count"]
            case "time average":
                return [f"{metric}.area"]
            case "running total":
                return [metric]
        return []

    def differenced(self, metric: str, running: Mapping[str, Floats]) -> Windowed:
        """From the snapshots of its `parts`. A total becomes the amount in each window."""
        totals, *counts = (np.diff(running[part], prepend=0.0) for part in self.parts(metric))
        spacing = 1.0 if self.parts(metric) == [metric] else self.span / totals.shape[1]
        return _windowed(totals, counts[0] if counts else spacing)

    def snapshots(
        self, metrics: Sequence[str], count: int, reset: bool = False, to_finish: bool = False
    ) -> dict[str, Floats]:
        """With `to_finish`, the last is the replication's result in place of a snapshot."""
        # Rounding must not take the last snapshot past the event that ends the run.
        spacing = self.span / count * (1 if self.end == self._until else 1 - 1e-13)
        analysis: dict[str, float] = {
            "run.snapshots": count - to_finish,
            "run.spacing": spacing,
            "run.windows": reset,
            "run.outputs": not all(map(self.parts, metrics)),
        }
        if reset and self.reading.in_stopping_rules():
            until = min(self._until, math.nextafter(self.end, math.inf))
            analysis |= {"run.unruled": True, "run.until": until}
        require_room_for_windows(self._plan, self._extent.count, len(metrics) * count)
        width, position = len(self._system.columns), self._system.position
        positions = [1 + j * width + position(name) for name in metrics for j in range(count)]
        rows = self._sample(positions, analysis).reshape(-1, len(metrics), count)
        if not to_finish:
            times = self.start + spacing * np.arange(1, count + 1)
            over = times * (1 - 1e-12) > self.ends[: len(rows), np.newaxis]
            rows = np.where(over[:, np.newaxis], np.nan, rows)
        return {name: rows[:, i] for i, name in enumerate(metrics)}

    def _sample(self, positions: Sequence[int], analysis: Mapping[str, float]) -> Floats:
        system, plan, extent = self._system, self._plan, self._extent
        with plan.replicator() as replicator:
            sampler = Sampler(system, plan, replicator, extent, positions, analysis)
            with Interruption() as stop:
                sampler.extend(extent.count, self._progress)
        if stop.happened and not (self.may_be_partial and sampler.made):
            raise KeyboardInterrupt(_NOTHING_CUT)
        self.partial = stop.happened
        if not analysis.get("run.windows"):
            self.notices = sampler.notices(sampler.made)
            self.warnings = sampler.warnings(sampler.made)
        return sampler.rows

    def is_cumulative(self, metric: str) -> bool:
        """Whether `windows` can give only its value over all the run so far."""
        declaration = self._system.column(metric).declaration
        own = self.parts(metric) or self.reading.ignores_statistics(declaration)
        return not own and self.disturbance is not None

    def windows(self, metrics: Sequence[str], count: int) -> dict[str, Windowed]:
        others = [name for name in metrics if not self.parts(name)]
        parts = list(dict.fromkeys(part for name in metrics for part in self.parts(name)))
        if self.disturbance:
            taken = self.snapshots(parts + others, count)
        else:
            taken = self.snapshots(parts, count) if parts else {}
            taken |= self.snapshots(others, count, reset=True) if others else {}
        return {
            name: _windowed(taken[name], 1.0) if name in others else self.differenced(name, taken)
            for name in metrics
        }


def require_room_for_windows(plan: Plan, replications: int, snapshots: int) -> None:
    """Turning the snapshots into windows takes three more copies of them."""
    replace(plan, bytes_a_value=32).require_room(replications, snapshots)


def require_no_reset(system: System) -> SelfReading:
    reading = SelfReading(system.model.ir)
    if place := reading.action("reset"):
        cause = "a run cannot be cut into windows if the model resets its statistics itself"
        raise SimlangError(error(place, cause, "use `warmup T` in place of `reset_statistics()`"))
    return reading
