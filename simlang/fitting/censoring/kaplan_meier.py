"""What right-censored values say without a family: the Kaplan-Meier curve and the log-rank test.

`observed` is true where a value is a whole lifetime, and false where the lifetime is only known
to be longer. Where the two kinds tie, the censored ones are taken to have lasted longer.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from simlang.fitting.expressions import LONGEST_LIST, number, number_list
from simlang.fitting.families.family import Bools, Floats


def in_order(values: Floats, observed: Bools) -> tuple[Floats, Bools]:
    """Sorted along the last axis, with observed values before censored ones that equal them."""
    order = np.lexsort((~observed, values))
    return np.take_along_axis(values, order, -1), np.take_along_axis(observed, order, -1)


def survival(observed: Bools) -> Floats:
    """The share that outlasts each of the values, which must be in order."""
    return np.cumprod(1 - observed / np.arange(observed.shape[-1], 0, -1), axis=-1)


@dataclass(frozen=True)
class Curve:
    """The Kaplan-Meier estimate: the share `shares[i]` of the lifetimes is at most `times[i]`."""

    times: Floats
    shares: Floats

    @property
    def beyond(self) -> float:
        """The share that outlasts the largest value, of which the data say nothing more."""
        return 1 - float(self.shares[-1]) if len(self.times) else 1.0

    @property
    def masses(self) -> Floats:
        return np.diff(self.shares, prepend=0)

    @property
    def mean(self) -> float:
        return np.nan if self.beyond else float(self.times @ self.masses)

    def cdf(self, x: Floats) -> Floats:
        return np.append(0, self.shares)[self.times.searchsorted(x, "right")]

    def quantiles(self, levels: Floats, unreached: float = np.nan) -> Floats:
        return np.append(self.times, unreached)[self.shares.searchsorted(levels - 1e-12)]


def curve(values: Floats, observed: Bools) -> Curve:
    values, observed = in_order(values, observed)
    times, shares = values[observed], 1 - survival(observed)[observed]
    last_of_tie = np.diff(times, append=np.inf) > 0
    return Curve(times[last_of_tie], shares[last_of_tie])


def curve_expression(values: Floats, observed: Bools) -> str:
    """Code that draws from the curve, and from an exponential tail where the curve stops short.

    The tail goes on at the rate at which the last quarter of the observed lifetimes ended.
    """
    found = curve(values, observed)
    times, masses = found.times, found.masses
    if len(times) > LONGEST_LIST:
        masses = np.ones(LONGEST_LIST)
        times = found.quantiles((np.arange(LONGEST_LIST) + 0.5) / LONGEST_LIST * found.shares[-1])
    code = f"discrete({number_list(times)}, {number_list(masses / masses.sum(), 5)})"
    if not found.beyond:
        return code
    ended = np.sort(values[observed])
    earlier = ended[ended < ended[-min(len(ended), max(5, len(ended) // 4))]]
    since = earlier[-1] if len(earlier) else min(0, values.min())
    mean = (values - since).clip(0).sum() / (len(ended) - len(earlier))
    tail = f"{number(values.max())} + exponential(mean={number(mean, 4)})"
    return f"{tail} if bernoulli({number(found.beyond, 6)}) else {code}"


def log_rank(values: Floats, observed: Bools, groups: list[list[int]]) -> tuple[float, float]:
    """The statistic and p-value for whether the groups, given by their indices, last alike."""
    times, ended = np.unique(values[observed], return_counts=True)

    def at_risk(some: Floats) -> NDArray[np.intp]:
        return len(some) - np.sort(some).searchsorted(times)

    total = at_risk(values)
    shares = np.stack([at_risk(values[group]) / total for group in groups])
    excess = np.array([observed[group].sum() for group in groups]) - shares @ ended
    weights = ended * (total - ended) / np.maximum(total - 1, 1)
    covariance = np.diag(shares @ weights) - (shares * weights) @ shares.T
    variances, axes = np.linalg.eigh(covariance)
    free = variances > 1e-9
    statistic = float(((excess @ axes[:, free]) ** 2 / variances[free]).sum())
    return statistic, float(stats.chi2.sf(statistic, max(1, free.sum())))
