"""What is known about a family of distributions.

An estimator takes many samples at once, one sorted sample a row, so that a bootstrap costs a few
passes over one array. It gives each parameter as a column, with a value for each row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]
Parameters = dict[str, Any]
Law = Any  # A frozen SciPy distribution, or a mixture with the same methods.


def no_obstacle(sample: Floats) -> str | None:
    return None


@dataclass(frozen=True)
class Family:
    """A family of distributions: how to estimate its parameters, and when it cannot be fitted."""

    name: str
    estimate: Callable[..., Parameters]  # For counts it takes values and their frequencies.
    law: Callable[..., Law]
    estimated: int  # How many parameters come from the data.
    obstacle: Callable[[Floats], str | None] = no_obstacle
    positive: bool = False  # Its values begin just above 0, so it can be shifted.
    counts: bool = False
    regular: bool = True  # Estimated by a smooth likelihood, as the chi-square table assumes.
    whole: tuple[str, ...] = ()
    arguments: Callable[..., Parameters] | None = None  # If the language's differ from the law's.
    ends: tuple[float, float] | None = None  # Of a bounded family, where they are known.


def row_mean(x: Floats) -> Floats:
    mean: Floats = x.mean(axis=1, keepdims=True)
    return mean


def row_sd(x: Floats, ddof: int = 0) -> Floats:
    sd: Floats = x.std(axis=1, keepdims=True, ddof=ddof)
    return sd
