"""The classic empirical tests of uniforms, as Law's "Simulation Modeling and Analysis" has them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, chdtrc

from simlang.analysis.arrays import Floats

DIMENSIONS = 3
LEAST_SIZE = 4000  # Below this, the runs test's statistic is not yet chi-square.
# There are ten tests, three of them two-sided, so a sound generator fails about once in 1,000.
LEVEL = 0.001 / 13
_LAGS = 6
# The expected share of runs of each length, and the inverse of the counts' covariance, from
# Knuth's "Seminumerical Algorithms". The matrix is symmetric, and this is its upper half.
_RUN_SHARES = (1 / 6, 5 / 24, 11 / 120, 19 / 720, 29 / 5040, 1 / 840)
_RUN_WEIGHTS = (
    (4529.4, 9044.9, 13568, 18091, 22615, 27892),
    (18097, 27139, 36187, 45234, 55789),
    (40721, 54281, 67852, 83685),
    (72414, 90470, 111580),
    (113262, 139476),
    (172860,),
)


@dataclass(frozen=True)
class Test:
    """The outcome of one test.

    `p` is the chance of a worse statistic, and a statistic with no `df` is standard normal.
    `p_lower` is the chance of a better fit, where too good a fit is also suspect.
    """

    name: str
    statistic: float
    df: int | None
    p: float
    p_lower: float = 1.0

    @property
    def passed(self) -> bool:
        return min(self.p, self.p_lower) >= LEVEL


def run_battery(u: Floats) -> list[Test]:
    """Each test makes a third as many observations as there are uniforms."""
    size = len(u) // DIMENSIONS
    return [
        *(serial_test(u[: d * size], d) for d in range(1, DIMENSIONS + 1)),
        runs_up_test(u[:size]),
        *(lag_test(u[:size], lag) for lag in range(1, _LAGS + 1)),
    ]


def serial_test(u: Floats, dimensions: int) -> Test:
    """Chi-square on tuples that do not overlap, in cells that each expect at least 8."""
    tuples = u.reshape(-1, dimensions)
    side = int((len(tuples) / 8) ** (1 / dimensions) + 1e-9)
    cells = (tuples * side).astype(np.int64) @ side ** np.arange(dimensions)
    counts = np.bincount(cells, minlength=side**dimensions)
    statistic, df = float(counts.var() / counts.mean() * len(counts)), len(counts) - 1
    name = "chi-square" if dimensions == 1 else f"serial, {dimensions} dimensions"
    return Test(name, statistic, df, float(chdtrc(df, statistic)), float(chdtr(df, statistic)))


def runs_up_test(u: Floats) -> Test:
    ends = np.flatnonzero(np.diff(u) <= 0)
    lengths = np.diff(np.r_[-1, ends, len(u) - 1])
    counts = np.bincount(np.minimum(lengths, 6), minlength=7)[1:]
    excess = counts - len(u) * np.array(_RUN_SHARES)
    upper = np.array([(0,) * i + row for i, row in enumerate(_RUN_WEIGHTS)], dtype=float)
    statistic = float(excess @ (upper + np.triu(upper, 1).T) @ excess / len(u))
    return Test("runs up", statistic, 6, float(chdtrc(6, statistic)))


def lag_test(u: Floats, lag: int) -> Test:
    """The correlation of every `lag`-th uniform with the next such, over its standard error."""
    taken = u[::lag]
    pairs = len(taken) - 1
    correlation = 12 * float(taken[:-1] @ taken[1:]) / pairs - 3
    statistic = correlation * pairs / math.sqrt(13 * pairs - 6)
    p = math.erfc(abs(statistic) / math.sqrt(2))
    return Test(f"correlation, lag {lag}", statistic, None, p)
