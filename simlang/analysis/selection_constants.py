"""The constants of the selection procedures, computed from their defining integrals."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, special


def _solve(chance: Callable[[float], float], probability: float) -> float:
    """The h at which a chance that grows with h reaches the probability."""
    if chance(0.0) >= probability:
        return 0.0
    high = 4.0
    while chance(high) < probability and high < 1e12:
        high *= 4
    return float(optimize.brentq(lambda h: chance(h) - probability, 0.0, high, xtol=1e-9))


def _order_statistic_constant(
    rivals: int, rank: int, among: int, df: int, probability: float
) -> float:
    """The h at which E[F(T + h)^rivals] is the probability, for F the t distribution function.

    T is the `rank`-th smallest of `among` t variables, so F(T) has a beta distribution. The
    integral runs over that one's quantiles, where the integrand is bounded and monotone.
    """

    def beaten(u: float, h: float) -> float:
        t = special.stdtrit(df, special.betaincinv(rank, among - rank + 1, u))
        return float(special.stdtr(df, t + h) ** rivals)

    # All that matters to a high probability lies in the lowest quantiles.
    breaks = [10.0**-power for power in range(1, 9)]

    def chance(h: float) -> float:
        return float(integrate.quad(beaten, 0, 1, (h,), points=breaks, limit=200, full_output=1)[0])

    return _solve(chance, probability)


@functools.cache
def top_constant(systems: int, top: int, first_stage: int, probability: float) -> float:
    """The h with which the worst of the `top` best beats the rest. For 1 it is Dudewicz-Dalal's."""
    return _order_statistic_constant(systems - top, 1, top, first_stage - 1, probability)


@functools.cache
def subset_constant(systems: int, size: int, first_stage: int, probability: float) -> float:
    """Koenig and Law's h, with which the best system beats the `size`-th best of the others."""
    return _order_statistic_constant(1, size, systems - 1, first_stage - 1, probability)


@functools.cache
def rinott_constant(systems: int, first_stage: int, probability: float) -> float:
    """The h for which E[E[Phi(h / sqrt(df (1/X + 1/Y))) | Y]^(k - 1)] is the probability.

    X and Y are chi-square. In their logarithms the integrand is smooth and dies away at both
    ends, which makes the trapezoid rule accurate.
    """
    df = first_stage - 1
    low, high = np.log(special.chdtri(df, [1 - 1e-13, 1e-13]))
    logs = np.linspace(low, high, 400)
    x = np.exp(logs)
    density = df / 2 * logs - x / 2
    weights = np.exp(density - density.max())
    weights /= weights.sum()
    scale = 1 / np.sqrt(df * (1 / x + 1 / x[:, np.newaxis]))
    return _solve(
        lambda h: float((special.ndtr(h * scale) @ weights) ** (systems - 1) @ weights), probability
    )


def kim_nelson_constant(systems: int, first_stage: int, probability: float) -> float:
    """The h of h^2 = (n0 - 1) ((2 alpha / (k - 1))^(-2 / (n0 - 1)) - 1)."""
    df, risk = first_stage - 1, 2 * (1 - probability) / (systems - 1)
    return math.sqrt(df * max(0.0, risk ** (-2 / df) - 1))
