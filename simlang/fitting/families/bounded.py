"""Families whose ends are parameters: the bounded ones, and any other with a shift.

Where a density is infinite at an end, the likelihood grows without limit as that end nears the
extreme observation. So an end keeps a least distance from it, and the maximum is a local one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special, stats

from simlang.fitting.families.continuous import beta_shapes, johnson_shapes
from simlang.fitting.families.family import Family, Floats, Law, Parameters, no_obstacle, row_mean
from simlang.fitting.families.likelihood import maximise

# Given each value's distance from either end, as a share of the width: the best of the other
# parameters, and their mean log-likelihood. A mode is a share of the width too.
Profile = Callable[[Floats, Floats], tuple[Parameters, Floats]]


def _least_gap(distances: Floats, size: Floats) -> Floats:
    """From sorted distances to the extreme value. A tie there means rounding, by half a step."""
    step = np.where(distances > 0, distances, np.inf).min(axis=1, keepdims=True)
    least = np.where(distances[:, 1:2] > 0, np.minimum(step, 1 / distances.shape[1]) / 10, step / 2)
    return np.asarray(np.maximum(least, 1e-15 * size + 1e-100))


def _beta(left: Floats, right: Floats) -> tuple[Parameters, Floats]:
    a, b, loglik = beta_shapes(row_mean(np.log(left)), row_mean(np.log(right)))
    return {"a": a, "b": b}, loglik


_MIDPOINTS = (np.arange(4000) + 0.5) / 4000
_MODES = np.linspace(0, 1, 4001)
_PERT_SCORES = special.digamma(1 + 4 * _MODES) - special.digamma(5 - 4 * _MODES)


def _pert(left: Floats, right: Floats) -> tuple[Parameters, Floats]:
    below, above = row_mean(np.log(left)), row_mean(np.log(right))
    mode = np.interp(below - above, _PERT_SCORES, _MODES)
    loglik = 4 * mode * below + 4 * (1 - mode) * above - special.betaln(1 + 4 * mode, 5 - 4 * mode)
    return {"mode": mode}, loglik


def _triangular(left: Floats, right: Floats) -> tuple[Parameters, Floats]:
    """The best mode is one of the observations, so all of them are tried."""
    n = left.shape[1]
    below, above, rank = np.log(left), np.log(right), np.arange(1, n + 1)
    sums = np.cumsum(below - above, axis=1) - rank * below - (n - rank) * above
    best = sums.argmax(axis=1)[:, None]
    loglik = np.log(2) + row_mean(above) + np.take_along_axis(sums, best, 1) / n
    return {"mode": np.take_along_axis(left, best, 1)}, loglik


def _johnson_sb(left: Floats, right: Floats) -> tuple[Parameters, Floats]:
    below, above = np.log(left), np.log(right)
    shapes = johnson_shapes(below - above)
    return shapes, np.log(shapes["delta"]) - row_mean(below + above)


@dataclass(frozen=True)
class Bounded:
    """A family between two ends, with `shapes` more parameters. Its ends may be given or free."""

    name: str
    profile: Profile
    law: Callable[..., Law]
    shapes: int

    def _between(self, x: Floats, low: Floats, high: Floats) -> Parameters:
        found, _ = self.profile((x - low) / (high - low), (high - x) / (high - low))
        if "mode" in found:
            mode = np.clip(low + found["mode"] * (high - low), low, high)
            return {"low": low, "mode": mode, "high": high}
        return found | {"low": low, "high": high}

    def _estimate(self, x: Floats) -> Parameters:
        first, last = x[:, :1], x[:, -1:]
        span = last - first
        left, right = (x - first) / span, (last - x) / span

        def loglik(rows: Any, log_below: Floats, log_above: Floats) -> Floats:
            below, above = np.exp(log_below), np.exp(log_above)
            width = 1 + below + above
            found = self.profile((left[rows] + below) / width, (right[rows] + above) / width)[1]
            return np.asarray(found - np.log(width))

        ends = ((left, np.abs(first) / span), (right[:, ::-1], np.abs(last) / span))
        least = np.log(np.hstack([_least_gap(*end) for end in ends]))
        start = np.log(np.hstack([distances[:, [3]] for distances, _ in ends]) + 1e-9)
        below, above = maximise(loglik, start, least, np.maximum(least, 4), 1e-2)
        return self._between(x, first - span * np.exp(below), last + span * np.exp(above))

    def with_free_ends(self) -> Family:
        return Family(self.name, self._estimate, self.law, self.shapes + 2, regular=False)

    def with_ends(self, low: float, high: float) -> Family:
        def estimate(x: Floats) -> Parameters:
            inside = np.clip(x, np.nextafter(low, high), np.nextafter(high, low))  # For resamples.
            return self._between(inside, np.full((len(x), 1), low), np.full((len(x), 1), high))

        def obstacle(sample: Floats) -> str | None:
            inside = low < sample[0] and sample[-1] < high
            return None if inside else f"some values are not strictly between {low:g} and {high:g}"

        regular = self.name != "triangular"
        family = Family(self.name, estimate, self.law, self.shapes, obstacle, regular=regular)
        return replace(family, ends=(low, high))


def _pert_law(low: Floats, mode: Floats, high: Floats) -> Law:
    share = (mode - low) / (high - low)
    return stats.beta(1 + 4 * share, 5 - 4 * share, low, high - low)


def _triangular_law(low: Floats, mode: Floats, high: Floats) -> Law:
    return stats.triang((mode - low) / (high - low), low, high - low)


def _johnson_sb_law(gamma: Floats, delta: Floats, low: Floats, high: Floats) -> Law:
    law = stats.johnsonsb(gamma, delta, low, high - low)
    # Speed: SciPy would integrate the density adaptively at each call.
    law.mean = lambda: law.ppf(_MIDPOINTS).mean()
    law.var = lambda: law.ppf(_MIDPOINTS).var()
    return law


BOUNDED = (
    Bounded("triangular", _triangular, _triangular_law, 1),
    Bounded("pert", _pert, _pert_law, 1),
    Bounded("beta", _beta, lambda a, b, low, high: stats.beta(a, b, low, high - low), 2),
    Bounded("johnson_sb", _johnson_sb, _johnson_sb_law, 2),
)


def uniform(ends: tuple[float, float] | None) -> Family:
    def estimate(x: Floats) -> Parameters:
        low, high = np.hsplit(np.tile(ends, (len(x), 1)) if ends else x[:, [0, -1]], 2)
        return {"low": low, "high": high}

    def law(low: Floats, high: Floats) -> Law:
        return stats.uniform(low, high - low)

    return Family("uniform", estimate, law, 0 if ends else 2, regular=bool(ends), ends=ends)


def shifted(family: Family) -> Family:
    """The family moved along the axis by one more parameter."""

    def estimate(x: Floats) -> Parameters:
        first = x[:, :1]
        spread = row_mean(x) - first
        distances = x - first

        def loglik(rows: Any, log_gap: Floats) -> Floats:
            moved = distances[rows] + spread[rows] * np.exp(log_gap)
            return row_mean(family.law(**family.estimate(moved)).logpdf(moved))

        least = np.log(_least_gap(distances / spread, np.abs(first) / spread))
        if family.name == "exponential":
            log_gap = least
        else:
            start = np.log(distances[:, :4][:, -1:] / spread + 1e-9)
            [log_gap] = maximise(loglik, start, least, np.maximum(least, 4), 3e-2)
        shift = first - spread * np.exp(log_gap)
        return family.estimate(x - shift) | {key: shift}

    def law(**parameters: Floats) -> Law:
        shift = parameters.pop(key)
        plain = family.law(**parameters)
        return plain.dist(*plain.args, **plain.kwds, loc=shift)

    key = "location" if family.name == "weibull" else "shift"
    return replace(
        family,
        estimate=estimate,
        law=law,
        estimated=family.estimated + 1,
        obstacle=no_obstacle,
        positive=False,
        regular=False,
    )
