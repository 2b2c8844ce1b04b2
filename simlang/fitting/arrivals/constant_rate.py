"""The test of whether arrivals come at a constant rate.

Poisson arrivals need only a chi-square test of their counts. Bursty ones vary more than that at a
constant rate, and an allowance for it is easily inflated by a pause or by a change in the rate
itself. So they get three tests, each of which sees what the others miss.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from simlang.fitting.arrivals.timeline import Timeline
from simlang.fitting.families.family import Bools, Floats
from simlang.fitting.goodness_of_fit import Bootstrap, Test

# How the tests of the counts, of the gaps' ranks and for pauses share the risk of a false alarm.
# The shares add up to more than 1, because the first two agree often and the last is cautious.
_COUNT_SHARE, _RANK_SHARE, _PAUSE_SHARE = 0.3, 0.6, 0.3
_LONG_RECORD = 200  # In gaps.
_LEAST_PAUSE = 10  # In mean gaps. It must also be four times as long as any other gap.


@dataclass(frozen=True)
class Gaps:
    """The wait after each distinct stamp, and how many arrivals end it.

    The last wait of a day is cut short by the end of the watch, and no arrival ends it.
    """

    starts: Floats
    lengths: Floats
    sizes: Floats

    @property
    def whole(self) -> Bools:
        return self.sizes > 0


def distinct_gaps(line: Timeline) -> Gaps:
    is_new = (np.diff(line.times, prepend=-np.inf) != 0) | (np.diff(line.days, prepend=-1) != 0)
    firsts = np.flatnonzero(is_new)
    times, days = line.times[firsts], line.days[firsts]
    goes_on = np.diff(days, append=-1) == 0
    closing = np.where(days == days[-1], times[-1], times.max())
    lengths = np.where(goes_on, np.roll(times, -1), closing) - times
    if line.step:
        lengths = np.round(lengths / line.step) * line.step
    sizes = np.roll(np.diff(firsts, append=len(is_new)), -1) * goes_on
    return Gaps(times, lengths, sizes * 1.0)


def _dispersion(lengths: Floats, sizes: Floats) -> float:
    """How many times as much as Poisson counts the counts would vary, were the rate constant.

    For single arrivals this is the gaps' squared coefficient of variation.
    """
    if len(lengths) < 2:
        return 1.0
    return float(((sizes - lengths * sizes.sum() / lengths.sum()) ** 2).sum() / sizes.sum())


def _count_test(
    counts: Floats, exposure: Floats, dispersion: float, rng: np.random.Generator
) -> Test:
    """Given their total, a constant rate spreads the arrivals in proportion to the time watched."""
    total, shares = int(counts.sum()), exposure / exposure.sum()

    def pearson(rows: Floats) -> Floats:
        found: Floats = ((rows - total * shares) ** 2 / (total * shares)).sum(axis=1, keepdims=True)
        return found

    [observed] = pearson(counts[None]) / dispersion
    bootstrap = Bootstrap(1999, rng)
    [p] = bootstrap.p_values(observed, lambda n: pearson(rng.multinomial(total, shares, n) * 1.0))
    return Test(float(observed[0]), float(p))


def _rank_p(gaps: Gaps, dispersion: float) -> float:
    """A log-rank test of whether the gaps that begin at different times of day are alike.

    It goes by their ranks, so that a pause counts for no more than any longest gap.
    """
    n = int(gaps.whole.sum())
    if n < 10:
        return 1.0
    _, ranks, ties = np.unique(gaps.lengths, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(ties[::-1])[::-1]
    hazard = np.cumsum(np.bincount(ranks, gaps.whole) / at_risk)[ranks]
    # The sizes of batches only add noise, unless the clock is so coarse that most ticks have one.
    is_coarse = np.median(gaps.lengths[gaps.whole]) == gaps.lengths[gaps.whole].min()
    ended = gaps.sizes / gaps.sizes[gaps.whole].mean() if is_coarse else gaps.whole
    surplus = ended - hazard
    variance = float((surplus**2).mean())
    if variance < 1e-12:
        return 1.0
    parts = np.array_split(surplus[np.argsort(gaps.starts)], int(np.clip(0.6 * n**0.4, 2, 24)))
    statistic = sum(part.sum() ** 2 / len(part) for part in parts) / variance
    # Regular arrivals must vary by as much as Poisson ones, before a Poisson line replaces theirs.
    return float(stats.chi2.sf(statistic * min(1, dispersion), len(parts) - 1))


def pauses(gaps: Gaps) -> tuple[list[int], float]:
    """The few gaps that stand furthest above the rest, longest first, and a p-value for that.

    Were the tail as long as a Pareto's, j times the log of the ratio of the j-th longest gap to
    the next would be exponential, with one mean for all j (Renyi). In a lognormal tail, the
    longest that is allowed for, the first few have about three quarters of the mean of the next.
    """
    order = np.argsort(-gaps.lengths * gaps.whole)[: gaps.whole.sum()]
    lengths, n = gaps.lengths[order], len(order)
    if n < 20:
        return [], 1.0
    spacings = -np.diff(np.log(lengths)) * np.arange(1, n)
    counts, compared = np.arange(1, min(max(3, n // 30), 1000) + 1), min(30, n // 3)
    usual = np.convolve(spacings[1 : len(counts) + compared], np.ones(compared), "valid")
    usual *= 0.75 if n >= _LONG_RECORD else 1  # A short record may have few gaps between bursts.
    p = (1 + spacings[counts - 1] / np.maximum(usual, 1e-9)) ** -compared
    p *= counts**2 * np.pi**2 / 6  # Bonferroni's correction, with most weight on few pauses.
    shorter = (lengths.sum() - np.cumsum(lengths)[counts - 1]) / (n - counts)
    if n >= _LONG_RECORD / 2:  # Enough to show that the other gaps are no wilder than exponential.
        squares = ((lengths**2).sum() - np.cumsum(lengths**2)[counts - 1]) / (n - counts)
        is_tame = squares / shorter**2 - 1 < 1 + 3 / n**0.5
        p = np.where(is_tame, np.minimum(p, n * np.exp(-lengths[counts - 1] / shorter)), p)
    least = np.maximum(_LEAST_PAUSE * shorter, 4 * lengths[counts])
    p = np.where(lengths[counts - 1] > least, p, 1.0)
    found = order[: p.argmin() + 1].tolist() if p.min() <= 0.05 * _PAUSE_SHARE else []
    return found, float(p.min())


def constant_rate(
    gaps: Gaps, counts: Floats, exposure: Floats, poisson: Test, rng: np.random.Generator
) -> Test:
    """The statistic is the chi-square of the counts, divided by any allowance for bursts."""
    counts, exposure = counts[exposure > 0], exposure[exposure > 0]
    if len(counts) < 2:
        return Test()
    lengths, sizes = gaps.lengths[gaps.whole], gaps.sizes[gaps.whole]
    # The Poisson test misses mild bursts, so the dispersion must also be within 1.5 standard
    # errors of 1. A long record can show that without its longest gap, which may be a pause.
    usual = np.argsort(lengths)[: -1 if len(lengths) >= _LONG_RECORD else None]
    limit = 1 + 3 / max(1, len(usual)) ** 0.5
    if poisson.p > 0.05 and _dispersion(lengths[usual], sizes[usual]) < limit:
        return _count_test(counts, exposure, 1.0, rng)
    dispersion = _dispersion(lengths, sizes)
    by_counts = _count_test(counts, exposure, max(1.0, dispersion), rng)
    by_ranks, by_pauses = _rank_p(gaps, dispersion), pauses(gaps)[1]
    p = min(1.0, by_counts.p / _COUNT_SHARE, by_ranks / _RANK_SHARE, by_pauses / _PAUSE_SHARE)
    return Test(by_counts.statistic, p)
