"""Taking batches of replications into running sums."""

from typing import TYPE_CHECKING

from simlang.engines.base import Batch
from simlang.portable.statistics.summary import RunningSums

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_WORTH_NUMPY = 200  # Replications in a batch. Most runs never get there, nor pay for the import.
_BLOCK = 2**13  # Longer arrays take fresh pages from the system, which costs more than the sums.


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
