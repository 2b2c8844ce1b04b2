"""Replications as the rows of an array, made as they are needed."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from simlang.analysis.arrays import Floats
from simlang.common.diagnostics import Diagnostic, warning
from simlang.engines.base import Batch
from simlang.portable.statistics.report import notice_advice, raised_notices
from simlang.study.execution.replications import Replicator
from simlang.study.execution.workload import Order, ReplicationError, Workload
from simlang.study.request import Extent, Progress, Request
from simlang.study.systems.compiled import deep_nesting


class Sample:
    """The replications of one system that have been made so far.

    It keeps the numbers at `positions` of each replication's row. `made` counts the rows, and
    `most` is how many there may ever be.
    """

    def __init__(
        self,
        request: Request,
        replicator: Replicator,
        work: Workload,
        extent: Extent,
        positions: Sequence[int],
    ) -> None:
        self.work, self.system, self.made, self.most = work, work.system, 0, extent.count
        self._request, self._replicator, self._extent = request, replicator, extent
        self._kept = len(positions)
        notices = range(work.width - len(work.outline.notices), work.width)
        self._positions = np.array([*positions, *notices], int)
        self._rows = np.empty((0, len(self._positions)))

    @property
    def rows(self) -> Floats:
        """A row for each replication. What is infinite is NaN."""
        return self._rows[: self.made, : self._kept]

    def first(self, count: int) -> Floats:
        """The first rows. Some are made ahead, since a few at a time would leave workers idle."""
        if count > self.made:
            ahead = self.made + self.made // 8 + 8 if self.made else 0
            self.extend(min(max(count, ahead), self.most), self._request.progress)
        return self.rows[:count]

    def reserve(self, count: int) -> None:
        if count > len(self._rows):
            self._request.require_memory(count, len(self._positions))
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

    def notices(self, count: int) -> Mapping[str, int]:
        """How many of the first `count` replications raised each notice."""
        columns = (column[np.isfinite(column)] for column in self._rows[:count, self._kept :].T)
        sums = [(float(column.sum()), float(column[:1].sum())) for column in columns]
        return raised_notices(self.work.outline.notices, sums)

    def warnings(self, count: int) -> tuple[Diagnostic, ...]:
        """The same as warnings, which name the system if it is one of several."""
        among = f"{count:,} replications" + f" of `{self.system.name}`" * bool(self.system.factors)
        return tuple(warning(None, *texts) for texts in notice_advice(self.notices(count), among))


def in_turns(
    samples: Sequence[Sample], replicator: Replicator, count: int, progress: Progress
) -> None:
    """Bring each sample to `count` rows in rounds, so that all are always about equally far."""
    for sample in samples:
        sample.reserve(count)
    work, prints = samples[0].work, any(sample.work.prints for sample in samples)
    breadth = 1 if prints else replicator.breadth(work)
    made, step = 0, 2
    while made < count:
        step = min(-(-step // breadth) * breadth, count - made)
        started = time.perf_counter()
        _round(samples, made, made + step, lambda done, _: progress(done, len(samples) * count))
        seconds_each = (time.perf_counter() - started) / (len(samples) * step)
        # The order of printed lines must not depend on the clock.
        in_time = 0 if prints else int(replicator.turn_seconds(work) / max(seconds_each, 1e-9))
        made += step
        step = max(1, made // 4, in_time)


def _round(samples: Sequence[Sample], made: int, target: int, progress: Progress) -> None:
    """Of several faults this raises the earliest, so that the size of a round does not matter."""
    fault, others = None, (len(samples) - 1) * made

    def overall(done: int, total: int) -> None:
        progress(others + done, total)

    for sample in samples:
        try:
            sample.extend(target, overall)
        except ReplicationError as problem:
            fault, target = problem, sample.made
        others += target - made
    if fault:
        raise fault
