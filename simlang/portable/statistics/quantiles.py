"""Student's t quantile and the exact binomial interval, without SciPy's import time."""

import functools
import math
from collections.abc import Callable


def incomplete_beta(a: float, b: float, x: float, y: float) -> float:
    """The regularised I_x(a, b) by Lentz's continued fraction. `y` is 1 - x, without rounding."""
    if x <= 0 or y <= 0:
        return float(x > 0)
    if x > (a + 1) / (a + b + 2):
        return 1 - beta_fraction(b, a, y, x)
    return beta_fraction(a, b, x, y)


def beta_fraction(a: float, b: float, x: float, y: float) -> float:
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    c, d = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    fraction = d
    for m in range(1, 100_000):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        for term in (even, odd):
            d = 1 / (1 + term * d or 1e-300)
            c = 1 + term / c or 1e-300
            fraction *= c * d
        if abs(c * d - 1) < 1e-15:
            break
    return math.exp(a * math.log(x) + b * math.log(y) - log_beta) * fraction / a


def solve_falling(falling: Callable[[float], float], target: float, high: float) -> float:
    """Where a decreasing function on [0, inf) meets `target`, by doubling and then bisection."""
    low = 0.0
    while falling(high) > target:
        low, high = high, 2 * high
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if falling(middle) > target else (low, middle)
    return high


@functools.cache
def t_critical(confidence: float, df: float) -> float:
    """The t that Student's distribution exceeds in size with probability 1 - confidence."""
    if df <= 5000:
        return solve_falling(
            lambda t: incomplete_beta(df / 2, 0.5, df / (df + t * t), t * t / (df + t * t)),
            1 - confidence,
            2.0,
        )
    # Cornish-Fisher expansion about the normal quantile; the next term is of order df**-4.
    z = solve_falling(lambda z: math.erfc(z / math.sqrt(2)), 1 - confidence, 2.0)
    first = (z**3 + z) / 4
    second = (5 * z**5 + 16 * z**3 + 3 * z) / 96
    third = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    return z + (first + (second + third / df) / df) / df


def binomial_interval(successes: int, n: int, confidence: float) -> tuple[float, float]:
    """The Clopper-Pearson interval, which covers at least as often as it claims."""
    tail = (1 - confidence) / 2

    def upper(k: int) -> float:
        if k == n:
            return 1.0
        return solve_falling(lambda p: incomplete_beta(n - k, k + 1, 1 - p, p), tail, 1.0)

    return 1 - upper(n - successes), upper(successes)
