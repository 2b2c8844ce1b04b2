"""Distributions for when there are no data, only an expert's low, most likely and high values."""

import math
from collections.abc import Sequence

from simlang.common.diagnostics import misuse, warning
from simlang.fitting.expressions import call
from simlang.fitting.families.bounded import BOUNDED
from simlang.fitting.ranking import Fit
from simlang.fitting.result import Evidence, FitResult
from simlang.portable.runtime.places import name_list

_LAWS = {family.name: family.law for family in BOUNDED}


def _fit(name: str, **parameters: float) -> Fit:
    return Fit(name, parameters, call(name, parameters, 12), _law=_LAWS[name](**parameters))


def _beta(low: float, mode: float, high: float, mean: float) -> Fit:
    middle = (low + high) / 2
    if not min(mode, middle) < mean < max(mode, middle) or not low < mode < high:
        cause = f"no beta with one peak has the mode {mode:g} and the mean {mean:g}"
        rule = f"the mean must lie strictly between the mode and the middle, {middle:g}"
        rule = rule if low < mode < high else "the mode must lie strictly between the ends"
        raise misuse(cause, rule, "or leave out `--mean`, and take `pert`")
    a = (mean - low) * (2 * mode - low - high) / ((mode - mean) * (high - low))
    return _fit("beta", a=a, b=a * (high - mean) / (mean - low), low=low, high=high)


def from_guesses(
    low: float, mode: float, high: float, mean: float | None, families: Sequence[str]
) -> FitResult:
    if not (low <= mode <= high and 0 < high - low < math.inf):
        cause = f"low {low:g}, mode {mode:g} and high {high:g} do not make a distribution"
        raise misuse(cause, "give finite values that rise, with low below high")
    fits = [] if mean is None else [_beta(low, mode, high, mean)]
    fits += [_fit(name, low=low, mode=mode, high=high) for name in ("triangular", "pert")]
    offered = [fit.family for fit in fits]
    if unknown := [name for name in families if name not in (*offered, "all")]:
        remedy = f"choose {name_list(offered, 'or')}; a beta needs `--mean` too"
        raise misuse(f"`{unknown[0]}` cannot be made from these values", remedy)
    fits = [fit for fit in fits if fit.family in families] or fits
    cause = "these distributions rest on judgement, not on data"
    remedy = "run the model with each, and with wider ends, to see whether the choice matters"
    evidence = Evidence("no data", "", [warning(None, cause, remedy)])
    conclusion = (
        f"This {fits[0].family} has the values given, and a mean of {fits[0]._law.mean():.4g}."
    )
    return FitResult(evidence, "guess", conclusion, fits[0].expression, 1, fits=fits)
