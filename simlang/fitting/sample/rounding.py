"""Values that were recorded to a fixed step."""

import numpy as np

from simlang.fitting.families.family import Floats


def rounding_step(values: Floats) -> float:
    """The step of the grid on which tied values lie, or 0 if there are no ties or no grid."""
    distinct = np.unique(values)
    if not 1 < len(distinct) < len(values):
        return 0.0
    gaps = np.diff(distinct)
    # Differences of rounded values are equal only to within their last bits.
    gaps = np.sort(gaps[gaps > 1e-9 * np.ptp(distinct)])
    gaps = gaps[:: len(gaps) // 5000 + 1]
    decimals = 10.0 ** (np.floor(np.log10(gaps[0])) - np.arange(1, 7))
    for step in [*(gaps[0] / np.arange(1, 61)), *decimals]:
        if np.abs(gaps / step - np.round(gaps / step)).max() < 1e-3:
            return float(f"{step:.10g}")
    return 0.0


def unround(
    values: Floats, step: float, ends: tuple[float, float], rng: np.random.Generator
) -> Floats:
    """Each value moved at random within the interval that rounds to it."""
    low, high = np.maximum(values - step / 2, ends[0]), np.minimum(values + step / 2, ends[1])
    return np.asarray(rng.uniform(low, high))
