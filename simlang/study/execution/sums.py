"""Replications as running sums, which take no more memory however many there are."""

from array import array
from typing import TYPE_CHECKING

from simlang.engines.base import Batch
from simlang.portable.statistics.summary import RunningSums
from simlang.study.execution.workload import Workload

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_WORTH_NUMPY = 200  # Smaller batches are summed in Python, so most runs never import NumPy.
_BLOCK = 2**13  # Longer arrays take fresh pages from the system, which costs more than the sums.


class Sums:
    """The sums of each number in a system's row, and the values of its first `keep` rows."""

    def __init__(self, work: Workload, keep: int) -> None:
        self.work, self.made, self._keep = work, 0, keep
        self.columns = [RunningSums() for _ in range(work.width)]
        self.values = {column.name: array("d") for column in work.system.columns if keep}

    def add(self, batch: Batch) -> None:
        accumulate(self.columns, batch)
        if (room := min(self._keep - self.made, batch.count)) > 0:
            width = self.work.width
            for position, kept in enumerate(self.values.values()):
                kept.extend(batch.values[position : room * width : width])
        self.made += batch.count


def accumulate(sums: list[RunningSums], batch: Batch) -> None:
    """The result is that of `RunningSums.add` on each value in turn, to the last bit."""
    width = len(sums)
    if batch.count < _WORTH_NUMPY or (width and sums[0].n + batch.count < 50_000 // width):
        for column, running in enumerate(sums):
            for value in batch.values[column::width]:
                running.add(value)
        return

    import numpy as np

    table = np.frombuffer(batch.values).reshape(batch.count, width)
    for first in range(0, batch.count, _BLOCK):
        for running, column_values in zip(sums, table[first : first + _BLOCK].T, strict=True):
            _add_block(running, column_values[np.isfinite(column_values)])


def _add_block(running: RunningSums, values: "NDArray[np.float64]") -> None:
    """The values are finite, and a copy that may be changed."""
    import numpy as np

    if len(values) == 0:
        return
    if running.n == 0:
        running.first = float(values[0])
    running.n += len(values)
    running.signs += int(np.sign(values).sum())
    running.zeros += int((values == 0).sum())
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = values - running.first
        powers = {"cubes": gaps * gaps * gaps, "squares": gaps * gaps, "shifted": gaps}
        for name, terms in (*powers.items(), ("total", values)):
            # Unlike `sum`, `cumsum` adds strictly from left to right.
            terms[0] += getattr(running, name)
            setattr(running, name, float(np.cumsum(terms)[-1]))
