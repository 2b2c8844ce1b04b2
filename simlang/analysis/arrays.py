"""Checking the numbers and the settings that a caller hands to the statistics."""

import numbers
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simlang.common.diagnostics import as_usage_error, misuse
from simlang.portable.runtime.constants import require_confidence, require_whole
from simlang.portable.runtime.places import did_you_mean, name_list

Floats = NDArray[np.float64]

_SHAPES = {1: "a flat sequence of numbers", 2: "rows of numbers, all of one length"}


def as_floats(values: ArrayLike, what: str = "the values", dimensions: int = 1) -> Floats:
    """A copy with NaN for what is undefined: None, NaN, masked or infinite."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        found: Floats = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise misuse(f"cannot read {what} as numbers", f"give {_SHAPES[dimensions]}") from None
    if np.ma.isMaskedArray(values):
        found[np.ma.getmaskarray(values)] = np.nan
    if found.ndim == 1 and dimensions == 2:
        found = found[np.newaxis]
    if found.ndim != dimensions:
        raise misuse(f"{what} cannot have shape {found.shape}", f"give {_SHAPES[dimensions]}")
    found[np.isinf(found)] = np.nan
    return found


def checked_level(confidence: float) -> float:
    with as_usage_error():
        return require_confidence(confidence)


def checked_count(what: str, value: Any, least: int) -> int:
    with as_usage_error():
        return require_whole(what, value, least)


def checked_positive(what: str, value: Any) -> float:
    number: Any = value
    if isinstance(value, numbers.Real) and 0 < number <= sys.float_info.max:
        return float(number)
    raise misuse(f"{what} cannot be {value!r}", "give a number above 0")


def require_method(method: str, methods: Iterable[str]) -> None:
    known = list(methods)
    if not isinstance(method, str) or method not in known:
        remedy = did_you_mean(str(method), known, f"choose {name_list(known, 'or')}")
        raise misuse(f"there is no method `{method}`", remedy)


def require_several(count: int) -> None:
    if count < 2:
        raise misuse(
            f"this needs two systems or more, but there {'is one' if count else 'are none'}",
            "declare scenarios in the model, vary a param (`--vary s=20,40`) or give more models",
        )
