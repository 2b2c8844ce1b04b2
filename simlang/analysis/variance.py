"""Antithetic pairs and control variates."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from simlang.analysis.arrays import Floats, as_floats, checked_level
from simlang.analysis.estimates import (
    Estimate,
    centred,
    defined,
    estimate,
    linearised_row_means,
    mean_and_sd,
    needed_for_skew,
    skew_warnings,
    t_interval,
    undefined_warnings,
)
from simlang.common.diagnostics import Diagnostic, misuse, warning

_SURE = 0.9999  # The level at which a control's stated mean is called wrong.


def pair_means(values: Floats) -> Floats:
    """The mean of each antithetic pair. A value whose partner is undefined still counts."""
    pairs = values.reshape(-1, 2)
    some = np.isfinite(pairs).any(axis=1)
    means = np.full(len(pairs), np.nan)
    means[some] = linearised_row_means(pairs[some])
    return means


def with_saving(found: Estimate, values: Floats) -> Estimate:
    """Add the share of the variance that was saved, against as many independent replications."""
    values = defined(values)
    _, sd = mean_and_sd(values)
    if not sd > 0:
        return found
    return replace(found, variance_saved=1 - (found.sd / sd) ** 2 * len(values) / found.n)


class Controls:
    """Control variates, whose means are known. Each has a column, with no undefined value."""

    def __init__(self, values: Floats, means: Floats) -> None:
        count = len(values)
        if count < len(means) + 2:
            raise misuse(
                f"{count} independent values are too few for the controls",
                f"these need at least {len(means) + 2}, and work well from {10 * len(means) + 20}",
            )
        self._values, self._means = values, means
        centres, spreads = np.array([mean_and_sd(column) for column in values.T]).T
        scales = np.where(spreads > 0, spreads, np.inf)
        # An orthonormal basis leaves out controls that are constant, or that repeat others.
        basis, sizes, turn = np.linalg.svd((values - centres) / scales, full_matrices=False)
        useful = sizes > 1e-7 * math.sqrt(count)
        self._basis = basis[:, useful]
        self._offset = (turn @ ((centres - means) / scales))[useful] / sizes[useful]

    def estimate(self, values: Floats, confidence: float) -> Estimate:
        """The regression's value at the known means, on n - q - 1 degrees of freedom.

        Its variance, s^2 (1 / n + d' S^-1 d), includes the cost of estimating the coefficients.
        """
        count, (mean, _) = len(values), mean_and_sd(values)
        slopes = self._basis.T @ (values - mean)
        df = count - len(slopes) - 1
        _, spread = mean_and_sd(values - self._basis @ slopes)
        inflation = (count - 1) / df * (1 + count * float(self._offset @ self._offset))
        centre = mean - float(slopes @ self._offset)
        return t_interval(centre, spread * math.sqrt(inflation), count, confidence, df)

    def warnings(self, names: list[str]) -> tuple[Diagnostic, ...]:
        found = []
        for name, column, mean in zip(names, self._values.T, self._means, strict=True):
            seen = estimate(column, _SURE)
            if seen.sd == 0:
                cause = f"the control {name} never varies, so it is of no use"
                found.append(warning(None, cause, "choose one that moves with the metric"))
            elif not seen.low <= mean <= seen.high:
                cause = f"the control {name} averages {seen.mean:.6g}, far from its stated {mean:g}"
                found.append(warning(None, cause, "check it: a wrong mean biases every estimate"))
        return tuple(found)

    def wanted(self, values: Floats) -> int:
        """As `needed_for_skew`, but for the residuals too, which a curved relation would skew."""
        residuals = values - self._basis @ (self._basis.T @ (values - values.mean()))
        if residuals.std() <= 1e-9 * values.std():
            return 0
        return max(needed_for_skew(values), needed_for_skew(centred(residuals)))


def antithetic_interval(values: ArrayLike, confidence: float = 0.95) -> Estimate:
    """The interval from values in antithetic pairs: the first with the second, and so on."""
    sample = as_floats(values)
    if len(sample) % 2:
        raise misuse(f"{len(sample)} values do not make pairs", "give an even number of them")
    means = pair_means(sample)
    found = with_saving(estimate(means, checked_level(confidence)), sample)
    skew = skew_warnings("the pairs", 2 * needed_for_skew(means))
    return replace(found, warnings=undefined_warnings("the value", sample) + skew)


def control_interval(
    values: ArrayLike, controls: ArrayLike, means: ArrayLike, confidence: float = 0.95
) -> Estimate:
    """The interval given one control and its true mean, or a list of controls and one of means."""
    sample, rows = as_floats(values), as_floats(controls, "the controls", dimensions=2)
    known = as_floats(np.ravel(np.array(means, dtype=object)), "the means")
    if rows.shape != (len(known), len(sample)):
        raise misuse(
            f"the controls have shape {rows.shape}, where {len(known), len(sample)} would fit",
            "give each control one mean, and a number for each of the values",
        )
    if not all(np.isfinite(numbers).all() for numbers in (sample, rows, known)):
        remedy = "leaving some out would change the controls' means; use `mean_interval`"
        raise misuse("control variates need every value to be defined", remedy)
    fitted = Controls(rows.T, known)
    found = with_saving(fitted.estimate(sample, checked_level(confidence)), sample)
    names = [f"number {i}" for i in range(1, len(known) + 1)]
    skew = skew_warnings("the values", fitted.wanted(sample))
    return replace(found, warnings=fitted.warnings(names) + skew)
