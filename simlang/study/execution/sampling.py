"""Replications as an array, made as they are needed."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from simlang.analysis.arrays import Floats
from simlang.common.diagnostics import Diagnostic, UsageError, error, warning
from simlang.engines.base import Batch
from simlang.portable.statistics.report import notice_advice
from simlang.study.execution.plan import Extent, Plan, Progress
from simlang.study.execution.replications import Replicator
from simlang.study.execution.workload import Order, ReplicationError, Workload
from simlang.study.systems.compiled import deep_nesting
from simlang.study.systems.system import System


class Sampler:
    """Keeps the numbers at `positions` of each replication's row.

    It goes from the extent's first replication on, and makes no more than the extent's count.
    """

    def __init__(
        self,
        system: System,
        plan: Plan,
        replicator: Replicator,
        extent: Extent,
        positions: Sequence[int],
        analysis: Mapping[str, float] | None = None,
    ) -> None:
        self.work, self.made = Workload(system, plan.engine, analysis), 0
        self._plan, self._replicator, self._extent = plan, replicator, extent
        self._notices, self._kept, width = (
            self.work.outline.notices,
            len(positions),
            self.work.width,
        )
        self._positions = np.array([*positions, *range(width - len(self._notices), width)], int)
        self._rows = np.empty((0, len(self._positions)))

    @property
    def rows(self) -> Floats:
        """Those that have been made. What is infinite is NaN."""
        return self._rows[: self.made, : self._kept]

    def first(self, count: int, progress: Progress) -> Floats:
        """For a caller that asks for a few more at a time, which would leave the workers idle."""
        if count > self.made:
            ahead = self.made + self.made // 8 + 8 if self.made else 0
            self.extend(min(max(count, ahead), self._extent.count), progress)
        return self.rows[:count]

    def reserve(self, count: int) -> None:
        if count > len(self._rows):
            self._plan.require_room(count, len(self._positions))
            rows = np.empty((count, len(self._positions)))
            rows[: self.made] = self._rows[: self.made]
            self._rows = rows

    def extend(self, count: int, progress: Progress) -> None:
        """Make replications until there are so many."""

        def take(batch: Batch) -> None:
            table = np.frombuffer(batch.values).reshape(batch.count, self.work.width)
            kept = table[:, self._positions]
            self._rows[self.made : self.made + batch.count] = np.where(np.isinf(kept), np.nan, kept)
            self.made += batch.count
            progress(self.made, count)

        if count > self.made:
            self.reserve(count)
            progress(self.made, count)
            seed, first = self._extent.seed, self._extent.first + self.made
            with deep_nesting():
                self._replicator.run(Order(self.work, seed, first, count - self.made, take))

    def notices(self, count: int) -> dict[str, int]:
        """How many of the first replications raised each."""
        raised = self._rows[:count, self._kept :].sum(axis=0)
        return dict(zip(self._notices, map(round, raised), strict=True))

    def warnings(self, count: int, system: str = "") -> tuple[Diagnostic, ...]:
        among = f"{count:,} replications{f' of `{system}`' if system else ''}"
        return tuple(warning(None, *texts) for texts in notice_advice(self.notices(count), among))


def in_turns(
    samplers: Sequence[Sampler], replicator: Replicator, count: int, progress: Progress
) -> None:
    """Bring each to `count` in rounds, so that Ctrl-C finds them all about equally far."""
    for sampler in samplers:
        sampler.reserve(count)
    work, prints = samplers[0].work, any(sampler.work.prints for sampler in samplers)
    breadth = 1 if prints else replicator.breadth(work)
    made, step = 0, 2
    while made < count:
        step = min(-(-step // breadth) * breadth, count - made)
        started = time.perf_counter()
        _round(samplers, made, made + step, lambda done, _: progress(done, len(samplers) * count))
        seconds_each = (time.perf_counter() - started) / (len(samplers) * step)
        # The order of printed lines must not depend on the clock.
        in_time = 0 if prints else int(replicator.turn_seconds(work) / max(seconds_each, 1e-9))
        made += step
        step = max(1, made // 4, in_time)


def _round(samplers: Sequence[Sampler], made: int, target: int, progress: Progress) -> None:
    """It raises the fault of the earliest replication, wherever the rounds happen to end."""
    fault, others = None, (len(samplers) - 1) * made

    def overall(done: int, total: int) -> None:
        progress(others + done, total)

    for sampler in samplers:
        try:
            sampler.extend(target, overall)
        except ReplicationError as problem:
            fault, target = problem, sampler.made
        others += target - made
    if fault:
        raise fault


def require_own_streams(system: System, purpose: str, otherwise: str) -> None:
    """An explicit generator gives the same numbers whatever the seed."""
    for stream in system.model.ir.streams:
        cause = f"{purpose} cannot be had from the explicit generator `{stream.name}`"
        raise UsageError(error(stream.place, cause, f"remove it and its `using`, or {otherwise}"))
