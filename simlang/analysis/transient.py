"""How long a warm-up to delete: Welch's moving average and MSER-5."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from simlang.analysis.arrays import Floats, checked_count
from simlang.analysis.estimates import defined, estimate, linearised
from simlang.common.diagnostics import warning
from simlang.common.result import Result, Rows

Status = Literal["settled", "too short", "drifting"]

_BATCH = 5  # The 5 of MSER-5.
_LEAST_BATCHES = 10
_FEW_REPLICATIONS = 5
_NEGLIGIBLE = 1e-3  # A change of less than this share of the curve's whole range.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Warmup(Result):
    """A suggested `warmup`, which is the later of `mser` and `welch`.

    It is None unless the status is "settled". `means` are the averages across replications in the
    windows that end at `times`, and `smoothed` is their moving average. `level` is the mean of the
    second half of the run.
    """

    metric: str
    warmup: float | None
    status: Status
    mser: float
    welch: float
    level: float
    window: int
    replications: int
    times: Floats
    means: Floats
    smoothed: Floats

    def _rows(self) -> Rows:
        yield "time", "mean", "moving_average"
        yield from zip(*(x.tolist() for x in (self.times, self.means, self.smoothed)), strict=True)


def short_number(number: float) -> str:
    """To four significant digits, and with no exponent where that can be avoided."""
    return f"{float(f'{number:.4g}'):.10g}"


def ratios(totals: Floats, weights: Floats) -> Floats:
    found: Floats = np.divide(totals, weights, out=np.full(totals.shape, np.nan), where=weights > 0)
    return found


def moving_average(totals: Floats, weights: Floats, window: int) -> Floats:
    """Welch's average over `window` points on each side, or fewer at the start. It ends in NaNs."""
    centres = np.arange(max(0, len(totals) - window))
    reach = np.minimum(centres, window)
    sums, counts = (np.concatenate([[0.0], np.cumsum(x)]) for x in (totals, weights))
    ends, starts = centres + reach + 1, centres - reach
    smoothed = ratios(sums[ends] - sums[starts], counts[ends] - counts[starts])
    return np.concatenate([smoothed, np.full(len(totals) - len(centres), np.nan)])


def mser(values: Floats) -> Floats:
    """For each number of values deleted, the squared standard error of the mean of the rest."""
    gaps = (values - values[-1])[::-1] / (np.ptp(values) or 1.0)
    kept = np.arange(1, len(values) + 1)
    found: Floats = ((np.cumsum(gaps * gaps) - np.cumsum(gaps) ** 2 / kept) / kept**2)[::-1]
    return found


def find_warmup(
    totals: Floats, weights: Floats, spacing: float, metric: str, window: int | None, longer: str
) -> Warmup:
    """Each array has a row for each replication and a column for each window of `spacing`.

    A window's value is its total over its weight. `longer` says how to lengthen the run.
    """
    count, length = totals.shape
    window = max(1, length // 50) if window is None else checked_count("the window", window, 0)
    window = min(window, length // 4)
    total, weight = totals.sum(axis=0), weights.sum(axis=0)
    means, smoothed = ratios(total, weight), moving_average(total, weight, window)
    whole = length // _BATCH * _BATCH
    batches = ratios(*(x[:whole].reshape(-1, _BATCH).sum(axis=1) for x in (total, weight)))
    starts, batches = np.flatnonzero(np.isfinite(batches)) * _BATCH, defined(batches)
    late = defined(smoothed[length // 2 :])
    cut = levelled = level = math.nan
    status: Status = "too short"
    drift = 0.0
    if len(batches) >= _LEAST_BATCHES and len(late):
        level = float(total[length // 2 :].sum() / weight[length // 2 :].sum())
        tolerance = _NEGLIGIBLE * np.ptp(defined(smoothed)) + 1e-9 * abs(level)
        # The last few batches can agree by chance, so they are no candidates.
        errors = mser(batches)[: -max(_BATCH, len(batches) // 10)]
        flat = np.ptp(late) <= tolerance
        best = int(np.argmin(errors[: len(batches) // 2] if flat else errors))
        constant = np.ptp(batches) <= 1e-9 * abs(level)
        cut = float(starts[best]) if best and not constant else 0.0
        levelled = _levelling(smoothed, level, tolerance)
        start = int(min(max(cut, levelled), length // 2))
        drift = 0.0 if flat else _drift(totals, weights, min(start, length // 4), length)
        # A curve that is still bending can look level, unless a long stretch follows the cut.
        early = max(cut, levelled) <= length / 3
        if drift and _keeps_going(total, weight, drift):
            status = "drifting"
        elif flat or (early and not _drift(totals, weights, start, length)):
            status = "settled"
    warmup = _rounded_up(start * spacing) if status == "settled" else None
    few = warning(
        None,
        "so few replications cannot tell a slow drift from chance",
        f"use at least {_FEW_REPLICATIONS}, and preferably 20 or more",
    )
    end = length * spacing
    return Warmup(
        metric=metric,
        warmup=warmup,
        status=status,
        mser=cut * spacing,
        welch=levelled * spacing,
        level=level,
        window=window,
        replications=count,
        times=np.arange(1, length + 1) * spacing,
        means=means,
        smoothed=smoothed,
        conclusion=_conclusion(metric, status, warmup, drift, end, longer),
        warnings=(few,) if count < _FEW_REPLICATIONS else (),
    )


def _levelling(smoothed: Floats, level: float, tolerance: float) -> float:
    """The number of windows before the curve first reaches its final level."""
    known = np.flatnonzero(np.isfinite(smoothed))
    gaps = smoothed[known] - level
    reached = np.flatnonzero(gaps * np.sign(gaps[0]) <= tolerance)
    return float(len(smoothed) if len(reached) == 0 else known[reached[0]] if reached[0] else 0)


def _drift(totals: Floats, weights: Floats, start: int, end: int) -> float:
    """The change between the halves of a stretch, or 0 if the replications do not confirm it."""
    middle = (start + end) // 2
    early, late = (
        linearised(totals[:, part].sum(axis=1), weights[:, part].sum(axis=1))
        for part in (slice(start, middle), slice(middle, end))
    )
    change = estimate(late - early, 0.99)
    return change.mean if change.low > 0 or change.high < 0 else 0.0


def _keeps_going(total: Floats, weight: Floats, drift: float) -> bool:
    """Whether the last quarter moves on by at least half as much as the second quarter did."""
    quarters = ratios(*(np.array([q.sum() for q in np.array_split(x, 4)]) for x in (total, weight)))
    steps = np.diff(quarters) * np.sign(drift)
    return bool((steps > 0).all() and steps[2] >= steps[0] / 2)


def _rounded_up(time: float) -> float:
    """To two significant digits."""
    if time == 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    return float(f"{math.ceil(time / unit - 1e-9) * unit:.2g}")


def _conclusion(
    metric: str, status: Status, warmup: float | None, drift: float, end: float, longer: str
) -> str:
    length = short_number(end)
    if status == "drifting":
        moving = "rising" if drift > 0 else "falling"
        return (
            f"No warm-up can be suggested: `{metric}` is still {moving} steadily at {length}. "
            "The system probably never settles, like a queue with a load of 1 or more; "
            f"if it should, the run is far too short, so {longer}."
        )
    if warmup is None:
        return (
            f"No warm-up can be suggested yet: a run of {length} is too short to show that "
            f"`{metric}` settles. Try one about 10 times as long: {longer}."
        )
    if warmup == 0:
        return f"`{metric}` needs no warm-up: it shows no trace of how the run starts."
    return (
        f"`{metric}` has settled by {warmup:.10g}. Use that as the warm-up, in runs that last "
        f"{10 * warmup:.10g} or longer."
    )
