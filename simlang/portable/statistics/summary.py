"""The summary of one metric across replications."""

import math
from dataclasses import dataclass

from simlang.portable.statistics.quantiles import binomial_interval, t_critical

FEW_VALUES = 30  # Fewer say little about the shape of their distribution.


@dataclass(frozen=True)
class MeanInterval:
    """A mean with its confidence interval. What the data cannot give is NaN."""

    mean: float
    sd: float
    low: float
    high: float
    n: int


@dataclass
class RunningSums:
    """Sums in constant memory. Taking them about the first value keeps the variance accurate."""

    n: int = 0
    first: float = 0.0
    total: float = 0.0
    shifted: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0
    signs: int = 0  # The positive values, less the negative ones.
    zeros: int = 0

    def add(self, value: float) -> None:
        """Take in the next replication's value, unless it is undefined or infinite."""
        if not math.isfinite(value):
            return
        if self.n == 0:
            self.first = value
        gap = value - self.first
        self.n += 1
        self.total += value
        self.shifted += gap
        self.squares += gap * gap
        self.cubes += gap * gap * gap
        self.signs += (value > 0) - (value < 0)
        self.zeros += value == 0

    def needed_for_skew(self, used: int | None = None, among: int = 1) -> int:
        """How many values a t interval needs, if these look too skewed for their number; else 0.

        Skewness g costs a 95% interval about 0.25 g^2 / n of its coverage, so 25 g^2 values keep
        the loss to one point (Cochran's rule). `used` is their number, if not all are used.
        The more samples that this is `among`, the clearer its skew must be.
        """
        n = self.n
        if n < 3:
            return 0
        shift = self.shifted / n
        variance = self.squares / n - shift * shift
        if not 0 < variance * math.sqrt(abs(variance)) < math.inf:
            return 0
        sd, mean = math.sqrt(variance), self.total / n
        third = self.cubes / n - 3 * shift * variance - shift * shift * shift
        skew = third / (variance * sd)
        chance = math.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))  # Its sd, for normal values.
        suspected = abs(skew) if abs(skew) > (2.5 + 0.4 * math.log(among)) * chance else 0.0
        if n < FEW_VALUES and abs(self.signs) + self.zeros == n and skew * mean > 0.3 * abs(mean):
            # A few values hide their tail, but those that cannot cross 0 betray it by their
            # spread: a gamma distribution's skewness is twice its coefficient of variation.
            suspected = max(suspected, 2 * sd / abs(mean))
        wanted = 25 * suspected * suspected
        return math.ceil(wanted) if (used or n) < wanted < math.inf else 0

    def interval(self, confidence: float, binary: bool = False) -> MeanInterval:
        """Student's t, or the exact binomial for 0/1 values. The values must be independent."""
        n = self.n
        if n == 0:
            return MeanInterval(math.nan, math.nan, math.nan, math.nan, 0)
        mean = self.first if self.shifted == 0 else self.total / n
        sd = low = high = math.nan
        if n > 1:
            spread = self.squares - self.shifted * self.shifted / n
            sd = 0.0 if spread < 0 else math.sqrt(spread / (n - 1))
            half_width = t_critical(confidence, n - 1) * sd / math.sqrt(n)
            low, high = mean - half_width, mean + half_width
        if binary:  # Only with binary metrics.
            low, high = binomial_interval(round(self.total), n, confidence)
        return MeanInterval(mean, sd, low, high, n)
