"""Maximum likelihood and tests of fit for right-censored values.

An observed value adds its log density to the likelihood, and a censored one the log of the chance
of outlasting it. That is right if the time of censoring says nothing about the lifetime.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from simlang.fitting.censoring import kaplan_meier
from simlang.fitting.families.family import Bools, Family, Floats, Law, Parameters, row_mean
from simlang.fitting.families.likelihood import maximise
from simlang.fitting.goodness_of_fit import Bootstrap, ChiSquare, Test, Tests

_LARGEST_RESAMPLE = 400
_BOUND = 60  # On the free variables. A search that gets this far has found no maximum.

# Each family's parameters from a centre m, a spread s and any further variables. The centre and
# spread are those of the logs where the family begins at 0, and of the logits where it has ends.
_FORMS: dict[str, Callable[..., Parameters]] = {
    "exponential": lambda m: {"mean": np.exp(m)},
    "chi_square": lambda m: {"df": np.exp(m)},
    "gamma": lambda m, s: {"shape": s**-2, "scale": np.exp(m) * s**2},
    "erlang": lambda m, s: {"k": s**-2, "mean": np.exp(m)},
    "weibull": lambda m, s: {"shape": 1 / s, "scale": np.exp(m)},
    "lognormal": lambda m, s: {"mu": m, "sigma": s},
    "loglogistic": lambda m, s: {"shape": 1 / s, "scale": np.exp(m)},
    "pearson5": lambda m, s: {"shape": s**-2, "scale": np.exp(m) / s**2},
    "pearson6": lambda m, s, u: {
        "a": s**-2 / expit(u),
        "b": s**-2 / expit(-u),
        "scale": np.exp(m + u),
    },
    "normal": lambda m, s: {"mean": m, "sd": s},
    "johnson_su": lambda m, s, u, v: {
        "gamma": u,
        "delta": np.exp(v),
        "location": m + s * np.exp(v) * np.sinh(u / np.exp(v)),
        "scale": s * np.exp(v),
    },
    "uniform": dict,
    "triangular": lambda m: {"mode": expit(m)},
    "pert": lambda m: {"mode": expit(m)},
    "beta": lambda m, s: {"a": s**-2 / expit(-m), "b": s**-2 / expit(m)},
    "johnson_sb": lambda m, s: {"gamma": -m / s, "delta": 1 / s},
}


def obstacle(family: Family, ended: Floats) -> str | None:
    """Why the family cannot be fitted, given the values that were observed."""
    if family.name not in _FORMS:
        return "censored values have no mean and variance to match"
    if not family.regular and not family.ends and family.name != "erlang":
        return "with censored values its ends must be given, with `--low` and `--high`"
    if len(np.unique(ended)) < min(2, family.estimated):
        return "it needs observed values that differ"
    least = 5 * family.estimated
    if family.estimated > 2 and len(ended) < least:
        return f"it needs {least} observed values or more"
    return None


def _log_likelihoods(law: Law, x: Floats, observed: Bools) -> Floats:
    """The log-likelihood of each value. NaN stands in where SciPy need not do the work."""
    densities = law.logpdf(np.where(observed, x, np.nan))
    tails = law.logsf(np.where(observed, np.nan, x))
    return np.asarray(np.where(observed, densities, tails))


@dataclass(frozen=True)
class _Search:
    """A family in terms of variables that are all near 0 for a sample of this centre and spread."""

    family: Family
    centre: float
    spread: float

    def parameters(self, *free: Floats) -> Parameters:
        moved = [self.centre + self.spread * one for one in free[:1]]
        moved += [self.spread * np.exp(one) for one in free[1:2]]
        found = _FORMS[self.family.name](*moved, *free[2:])
        if not self.family.ends:
            return found
        low, high = self.family.ends
        if "mode" in found:
            return {"low": low, "mode": low + found["mode"] * (high - low), "high": high}
        return found | {"low": low, "high": high}

    def best(self, x: Floats, observed: Bools, start: Floats) -> tuple[Floats, Floats]:
        """The variables for each row of `x`, and the mean log-likelihood that they reach."""

        def loglik(rows: Any, *free: Floats) -> Floats:
            law = self.family.law(**self.parameters(*free))
            return row_mean(_log_likelihoods(law, x[rows], observed[rows]))

        start = np.tile(start, (len(x), 1))
        if not self.family.estimated:
            return start, loglik(slice(None))
        if self.family.name == "triangular":  # Its likelihood has a peak at many of the values.
            modes = np.linspace(0, 1, 41 if len(x) > 1 else 201)[1:-1]
            trials = (np.log(modes / (1 - modes)) - self.centre) / self.spread
            scores = np.hstack([loglik(slice(None), start * 0 + trial) for trial in trials])
            start = trials[scores.argmax(axis=1)][:, None]
        free = maximise(loglik, start, -_BOUND, _BOUND)
        if self.family.name == "erlang":  # The best whole k is next to the best of all.
            below = np.maximum(np.floor(self.parameters(*free)["k"]), 1)
            options = []
            for k in (below, below + 1):
                fixed = np.log(k**-0.5 / self.spread)
                low, high = (np.hstack([k * 0 + end, fixed]) for end in (-_BOUND, _BOUND))
                options.append(maximise(loglik, np.hstack(free), low, high))
            lower, upper = (loglik(slice(None), *option) for option in options)
            free = [np.where(upper > lower, b, a) for a, b in zip(*options, strict=True)]
        return np.hstack(free), loglik(slice(None), *free)

    def law(self, free: Floats) -> Law:
        return self.family.law(**self.parameters(*free.T[:, :, None]))


def _search(family: Family, x: Floats, observed: Bools) -> _Search:
    if family.estimated < 2:
        return _Search(family, np.log(x.mean()) if family.positive else 0.0, 1.0)
    scaled = np.log(x) if family.positive else x
    if family.ends:
        scaled = np.log((x - family.ends[0]) / (family.ends[1] - x))
    # Values that are all censored at one time have little spread.
    return _Search(family, scaled.mean(), max(scaled.std(), scaled[observed].std()))


def _distances(law: Law, x: Floats, observed: Bools) -> Floats:
    """Of the Kolmogorov-Smirnov and Anderson-Darling kinds, from the fit to the Kaplan-Meier curve.

    Hall and Wellner's weights discount the curve where censoring has left few values to carry it.
    The weighted difference is then a Brownian bridge in the time `clock`, as without censoring.
    """
    n = x.shape[1]
    at_risk = np.arange(n, 0, -1)
    greenwood = np.cumsum(observed * n / (at_risk * np.maximum(at_risk - 1, 1e-9)), axis=1)
    after, clock = kaplan_meier.survival(observed), greenwood / (1 + greenwood)
    before = np.hstack([np.ones((len(x), 1)), after[:, :-1]])
    ticks = np.diff(clock, axis=1, prepend=0)
    weights, fitted = (1 - clock + ticks) / before, law.sf(x)
    ks = (weights * np.maximum(before - fitted, fitted - after)).max(axis=1)
    middle = clock - ticks / 2
    squares = (weights * ((before + after) / 2 - fitted)) ** 2
    ad = n * (squares * ticks / np.maximum(middle * (1 - middle), 1e-300)).sum(axis=1)
    return np.stack([ks, ad], axis=1)


def fit_censored(
    family: Family, x: Floats, observed: Bools, unrounded: Floats, bootstrap: Bootstrap
) -> tuple[dict[str, float], float, Tests] | None:
    """The parameters, log-likelihood and tests, unless the likelihood has no maximum.

    The values are in order. The p-values are those of `unrounded`. A resample draws its lifetimes
    from the fit, and the times that censor them from the Kaplan-Meier curve of those times.
    """
    search, n = _search(family, x, observed), len(x)
    free, loglik = search.best(x[None], observed[None], np.zeros(family.estimated))
    if not np.isfinite(loglik).all() or (np.abs(free[0, :2]) >= _BOUND).any():
        return None
    parameters = {
        name: float(round(value) if name in family.whole else value)
        for name, value in search.parameters(*free[0]).items()
    }
    shown = tested = _distances(search.law(free), x[None], observed[None])[0]
    if unrounded is not x:
        x, observed = kaplan_meier.in_order(unrounded, observed)
        free, _ = search.best(x[None], observed[None], free[0])
        tested = _distances(search.law(free), x[None], observed[None])[0]
    law, censoring = search.law(free), kaplan_meier.curve(x, ~observed)
    # A smaller resample must still have enough observed values to be fitted.
    size = min(n, max(_LARGEST_RESAMPLE, int(50 / observed.mean())))

    def resample(rows: int) -> Floats:
        lives = law.rvs(size=(rows, size), random_state=bootstrap.rng)
        limits = censoring.quantiles(bootstrap.rng.random((rows, size)), np.inf)
        values, ended = kaplan_meier.in_order(np.minimum(lives, limits), lives <= limits)
        found = _distances(search.law(search.best(values, ended, free[0])[0]), values, ended)
        usable = ended.sum(axis=1, keepdims=True) > family.estimated
        return np.where(usable, found * [size**0.5, 1], np.nan)

    p = np.full(2, np.nan)
    if observed.sum() > family.estimated + 1:
        p = bootstrap.p_values(tested * [n**0.5, 1], resample)
    ks, ad = (Test(float(shown[i]), float(p[i])) for i in range(2))
    return parameters, float(loglik[0, 0]) * n, (ks, ad, ChiSquare())
