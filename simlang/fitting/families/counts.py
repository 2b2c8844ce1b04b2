"""Maximum likelihood for the counting families.

The estimators take values `x` and their frequencies `w`, some of which may be 0.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import gammaln, xlogy

from simlang.fitting.families.family import Family, Floats, Parameters
from simlang.fitting.families.likelihood import best_whole, maximise


def weighted_mean(x: Floats, w: Floats) -> Floats:
    mean: Floats = (x * w).sum(axis=1, keepdims=True) / w.sum(axis=1, keepdims=True)
    return mean


def _ends(x: Floats, w: Floats) -> tuple[Floats, Floats]:
    low = np.where(w > 0, x, np.inf).min(axis=1, keepdims=True)
    return low, np.where(w > 0, x, -np.inf).max(axis=1, keepdims=True)


def _binomial(x: Floats, w: Floats) -> Parameters:
    mean, most = weighted_mean(x, w), np.maximum(_ends(x, w)[1], 1)

    def profile(n: Floats) -> Floats:
        ways = gammaln(n + 1) - weighted_mean(gammaln(np.maximum(n - x, 0) + 1), w)
        loglik: Floats = ways + xlogy(mean, mean / n) + xlogy(n - mean, 1 - mean / n)
        return loglik

    n = best_whole(profile, most, 200 * most)
    return {"n": n, "p": mean / n}


def _failures_loglik(x: Floats, w: Floats, k: Floats) -> Floats:
    """At the best p for this k, and without the factorials of x."""
    mean = weighted_mean(x, w)
    ways = weighted_mean(gammaln(x + k), w) - gammaln(k)
    loglik: Floats = ways - k * np.log1p(mean / k) + xlogy(mean, mean / (k + mean))
    return loglik


def _negative_binomial_failures(x: Floats, w: Floats) -> Parameters:
    mean = weighted_mean(x, w)
    excess = np.maximum(weighted_mean((x - mean) ** 2, w) - mean, 1e-3 * mean)
    start, highest = np.log(mean**2 / excess), np.log(mean) + 9

    def profile(rows: Any, log_k: Floats) -> Floats:
        return _failures_loglik(x[rows], w[rows], np.exp(log_k))

    k = np.exp(maximise(profile, start, -15, highest, 3e-3)[0])
    return {"k": k, "p": k / (k + mean)}


def _negative_binomial_trials(x: Floats, w: Floats) -> Parameters:
    def profile(k: Floats) -> Floats:
        failures = np.maximum(x - k, 0)
        loglik: Floats = _failures_loglik(failures, w, k) - weighted_mean(gammaln(failures + 1), w)
        return loglik

    least = _ends(x, w)[0]
    k = best_whole(profile, np.ones_like(least), least)
    return {"k": k, "p": k / weighted_mean(x, w)}


def from_zero(sample: Floats) -> str | None:
    return "negative values are impossible" if sample[0] < 0 else None


def _from_one(sample: Floats) -> str | None:
    return "values below 1 are impossible" if sample[0] < 1 else None


def _zero_or_one(sample: Floats) -> str | None:
    return "only 0 and 1 are possible" if sample[0] < 0 or sample[-1] > 1 else None


def _narrow(sample: Floats) -> str | None:
    wide = sample.var() >= sample.mean()
    return from_zero(sample) or ("the variance must be below the mean" if wide else None)


def _wide(sample: Floats) -> str | None:
    narrow = sample.var() <= sample.mean()
    return from_zero(sample) or ("the variance must be above the mean" if narrow else None)


def _counting(
    name: str, estimate: Any, law: Any, estimated: int, *more: Any, whole: tuple[str, ...] = ()
) -> Family:
    family = Family(name, estimate, law, estimated, *more)
    return replace(family, counts=True, regular=not whole, whole=whole)


COUNTING = (
    _counting(
        "bernoulli",
        lambda x, w: {"p": weighted_mean(x, w)},
        lambda p: stats.binom(1, p),
        1,
        _zero_or_one,
    ),
    _counting(
        "poisson",
        lambda x, w: {"mean": weighted_mean(x, w)},
        lambda mean: stats.poisson(mean),
        1,
        from_zero,
    ),
    _counting("binomial", _binomial, lambda n, p: stats.binom(n, p), 2, _narrow, whole=("n",)),
    _counting(
        "geometric_failures",
        lambda x, w: {"p": 1 / (1 + weighted_mean(x, w))},
        lambda p: stats.geom(p, loc=-1),
        1,
        from_zero,
    ),
    _counting(
        "geometric_trials",
        lambda x, w: {"p": 1 / weighted_mean(x, w)},
        lambda p: stats.geom(p),
        1,
        _from_one,
    ),
    _counting(
        "negative_binomial_failures",
        _negative_binomial_failures,
        lambda k, p: stats.nbinom(k, p),
        2,
        _wide,
    ),
    _counting(
        "negative_binomial_trials",
        _negative_binomial_trials,
        lambda k, p: stats.nbinom(k, p, loc=k),
        2,
        _from_one,
        whole=("k",),
    ),
    _counting(
        "discrete_uniform",
        lambda x, w: dict(zip(("low", "high"), _ends(x, w), strict=True)),
        lambda low, high: stats.randint(low, high + 1),
        2,
        whole=("low", "high"),
    ),
)
