"""Batch means: an interval from one long run."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from simlang.analysis.arrays import Floats, as_floats, checked_count, checked_level
from simlang.analysis.estimates import Estimate, estimate, linearised, needed_for_skew
from simlang.common.diagnostics import Diagnostic, misuse, warning

PARTS = 8  # Batches are tested in this many parts each, since a few whole ones hide a correlation.
# Above this, the batches themselves are correlated by more than about 0.05.
_MOST_BETWEEN_PARTS = 0.4
LONGER_BATCHES = "make the batches longer: lengthen the run, or use fewer of them"


def lag1_correlation(values: Floats) -> float:
    """The correlation of neighbours. It is NaN if the values differ only by rounding."""
    if len(values) < 3 or not np.ptp(values) > 1e-9 * np.abs(values).max():
        return math.nan
    gaps = (values - values.mean()) / np.ptp(values)
    return float(gaps[1:] @ gaps[:-1] / (gaps @ gaps))


def batch_warning(subject: str, correlated: bool) -> Diagnostic:
    fault = "are correlated at lag 1" if correlated else "look skewed"
    cause = f"the batches of {subject} {fault}, so the stated confidence is probably too high"
    return warning(None, cause, LONGER_BATCHES)


def batch_estimate(
    totals: Floats, weights: Floats, confidence: float
) -> tuple[Estimate, bool, bool]:
    """The estimate, and whether the batches look correlated or else skewed.

    Each array has a row for each batch, and a column for each of its parts.
    """
    values = linearised(totals.sum(axis=1), weights.sum(axis=1))
    lag1, count = lag1_correlation(values), len(values)
    # Among independent values it is near normal, with mean -1 / n: a one-sided test at 2.5%.
    correlated = lag1 > -1 / count + 1.96 * (count - 2) / (count * math.sqrt(count - 1))
    parts = linearised(totals.ravel(), weights.ravel())
    if totals.shape[1] > 1 and math.isfinite(lag1):
        correlated |= lag1_correlation(parts) > _MOST_BETWEEN_PARTS
    skewed = not correlated and math.isfinite(lag1) and needed_for_skew(values) > 0
    return replace(estimate(values, confidence), lag1=lag1), correlated, skewed


def batch_means(values: ArrayLike, batches: int = 20, confidence: float = 0.95) -> Estimate:
    """The interval for the mean of one series in steady state, such as successive delays.

    If the batches do not come out even, the earliest values are dropped.
    """
    series, batches = as_floats(values), checked_count("the number of batches", batches, 2)
    size = len(series) // batches
    if size == 0:
        raise misuse(f"{len(series)} values do not fill {batches} batches", "use fewer batches")
    rows = series[len(series) - size * batches :].reshape(batches, size)
    starts = np.arange(PARTS) * size // PARTS if size >= PARTS else np.array([0])
    totals = np.add.reduceat(np.nan_to_num(rows), starts, axis=1)
    weights = np.add.reduceat(np.isfinite(rows).astype(float), starts, axis=1)
    found, correlated, skewed = batch_estimate(totals, weights, checked_level(confidence))
    doubts = (batch_warning("the series", correlated),) if correlated or skewed else ()
    return replace(found, warnings=doubts)
