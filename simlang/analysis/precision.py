"""How many replications a precision takes, and the sequential procedure that reaches it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from numpy.typing import ArrayLike

from simlang.analysis.arrays import as_floats, checked_count, checked_level, checked_positive
from simlang.analysis.estimates import estimate, t_quantile
from simlang.common.diagnostics import misuse
from simlang.portable.statistics.report import percent_text
from simlang.portable.statistics.summary import MeanInterval

# Values that all agree may be hiding a rare event, so they count as precise only after so many.
_ENOUGH_TO_AGREE = 1000
_CLOSE = 32  # Within so many replications of the forecast, each one is checked.


@dataclass(frozen=True)
class Precision:
    """The largest error that is acceptable in a mean, as an amount or as a share of the mean."""

    error: float
    relative: bool

    @classmethod
    def read(cls, given: float | str) -> Self:
        relative = isinstance(given, str) and given.strip().endswith("%")
        try:
            number = float(given.strip().removesuffix("%")) if isinstance(given, str) else given
        except ValueError:
            remedy = "give a share of the mean, such as 5%, or an amount, such as 0.1"
            raise misuse(f"the precision cannot be {given!r}", remedy) from None
        size = checked_positive("the precision", number)
        if relative and size >= 100:
            raise misuse(f"the precision cannot be {given}", "give a share below 100%")
        return cls(size / 100 if relative else size, relative)

    def __str__(self) -> str:
        return percent_text(self.error) if self.relative else f"{self.error:.10g}"

    def half_width(self, mean: float) -> float:
        """The half-width to reach. For a relative error g, it is g / (1 + g) of the estimate."""
        return self.error / (1 + self.error) * abs(mean) if self.relative else self.error

    def forecast(self, found: MeanInterval) -> float:
        """About how many values would be enough. It is at most `found.n` if these are."""
        half_width, target = (found.high - found.low) / 2, self.half_width(found.mean)
        if half_width == 0:
            return _ENOUGH_TO_AGREE
        if not (target > 0 and math.isfinite(half_width)):
            return math.inf
        return found.n * (half_width / target) * (half_width / target)

    def is_met(self, found: MeanInterval) -> bool:
        return self.forecast(found) <= found.n

    def is_near_zero(self, found: MeanInterval) -> bool:
        """Whether a share of the mean is out of reach because the mean may be 0."""
        return self.relative and found.low <= 0 <= found.high and not self.is_met(found)

    def is_hopeless(self, found: MeanInterval, most: int) -> bool:
        """Whether even a mean at the far end of twice its interval would take too many values."""
        generous = replace(found, mean=abs(found.mean) + found.high - found.low)
        if found.n < _ENOUGH_TO_AGREE or not self.is_near_zero(found):
            return False
        return self.forecast(generous) > most


def checked_limit(most: int | None, least: int = 2) -> int:
    """The number of replications at which a sequential procedure gives up."""
    return checked_count("the limit on replications", 1_000_000 if most is None else most, least)


def replicate_until(
    estimates: Callable[[int], Sequence[MeanInterval]], precision: Precision, first: int, most: int
) -> int:
    """The sequential procedure: the count at which every estimate is precise, or it gives up.

    `estimates(n)` describes the first n values. Counts far short of the forecast are passed over.
    The counts that are tried depend on the values alone, so the answer does too.
    """
    count = first
    while count < most:
        found = estimates(count)
        gap = max(precision.forecast(one) - one.n for one in found)
        undefined = count >= _ENOUGH_TO_AGREE and any(one.n == 0 for one in found)
        if gap <= 0 or undefined or any(precision.is_hopeless(one, most) for one in found):
            break
        count = min(most, count + (1 if gap < _CLOSE else int(min(gap / 4, count))))
    return count


def count_for(sd: float, half_width: float, tail: float) -> float:
    """The least n for which t(n - 1) * sd / sqrt(n) is within the half-width."""
    ratio = sd / half_width if half_width > 0 else math.inf
    if not ratio < 1e7:
        return math.inf
    count = max(2, math.ceil((t_quantile(tail, math.inf) * ratio) ** 2))
    while t_quantile(tail, count - 1) * ratio > math.sqrt(count):
        count += 1
    return count


def replications_needed(values: ArrayLike, precision: float | str, confidence: float = 0.95) -> int:
    """How many replications in all would give a precision such as 0.25 or "5%".

    The forecast takes the mean and the variance of these pilot values to be the true ones.
    """
    goal, confidence = Precision.read(precision), checked_level(confidence)
    pilot = estimate(as_floats(values), confidence)
    if pilot.n < 2:
        raise misuse("a forecast needs at least 2 defined values", "make a pilot of 10 or more")
    if pilot.sd == 0:
        return pilot.n
    count = count_for(pilot.sd, goal.half_width(pilot.mean), (1 - confidence) / 2)
    if count == math.inf:
        remedy = "a mean near 0 needs an absolute precision" if goal.relative else "ask for less"
        raise misuse(f"no practical number of replications gives a precision of {goal}", remedy)
    return max(pilot.n, int(count))
