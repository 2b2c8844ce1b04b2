"""Maximising many likelihoods at once. SciPy's optimisers take one problem at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simlang.fitting.families.family import Floats

# Takes the indices of some rows and a column for each variable, and gives a column of values.
Objective = Callable[..., Floats]


def maximise(
    objective: Objective, start: Floats, low: Any, high: Any, spacing: float = 1e-3
) -> list[Floats]:
    """A local maximum within a box for each row of `start`, by damped Newton steps.

    The objective is a mean log-likelihood, and the variables are of the order of 1.
    """
    low, high = np.broadcast_to(low, start.shape), np.broadcast_to(high, start.shape)
    point = np.clip(start, low, high)
    tolerance = 1e-11 if len(point) == 1 else 1e-5  # A resample needs only a rough maximum.

    def value(rows: Any, at: Floats) -> Floats:
        found = objective(rows, *np.hsplit(at, at.shape[1]))[:, 0]
        return np.where(np.isfinite(found), found, -np.inf)

    rows = np.arange(len(point))
    best = value(rows, point)
    for _ in range(60):
        gradient, hessian = _derivatives(value, rows, point[rows], best[rows], spacing)
        free = ~np.where(gradient < 0, point[rows] <= low[rows], point[rows] >= high[rows])
        step = _newton_step(gradient * free, hessian * free[:, :, None] * free[:, None, :])
        before = best[rows]
        waiting = np.flatnonzero((gradient * step).sum(axis=1) > tolerance / 100)
        for shrink in 0.25 ** np.arange(7):
            if not len(waiting):
                break
            some = rows[waiting]
            trial = np.clip(point[some] + shrink * step[waiting], low[some], high[some])
            found = value(some, trial)
            better = found > best[some]
            point[some[better]], best[some[better]] = trial[better], found[better]
            waiting = waiting[~better]
        rows = rows[best[rows] - before > tolerance]
        if not len(rows):
            break
    return np.hsplit(point, point.shape[1])


def _derivatives(
    value: Callable[[Any, Floats], Floats], rows: Any, at: Floats, here: Floats, spacing: float
) -> tuple[Floats, Floats]:
    moves = spacing * np.eye(at.shape[1])
    up = np.stack([value(rows, at + move) for move in moves], axis=1)
    down = np.stack([value(rows, at - move) for move in moves], axis=1)
    hessian = np.empty((*at.shape, at.shape[1]))
    for i, move in enumerate(moves):
        hessian[:, i, i] = up[:, i] - 2 * here + down[:, i]
        for j in range(i):
            both = value(rows, at + move + moves[j])
            hessian[:, i, j] = hessian[:, j, i] = both - up[:, i] - up[:, j] + here
    gradient, hessian = (up - down) / (2 * spacing), hessian / spacing**2
    return np.where(np.isfinite(gradient), gradient, 0), np.where(np.isfinite(hessian), hessian, 0)


def _newton_step(gradient: Floats, hessian: Floats) -> Floats:
    """Uphill even where the surface is not concave, and never further than 2."""
    curvatures, axes = np.linalg.eigh(hessian)
    along = np.einsum("rij,ri->rj", axes, gradient) / np.maximum(np.abs(curvatures), 1e-9)
    step: Floats = np.einsum("rij,rj->ri", axes, np.clip(along, -2, 2))
    return step


def best_whole(objective: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """The whole number from `low` to `high` at which an objective with one peak is greatest."""
    while (low < high).any():
        middle = np.floor((low + high) / 2)
        rising = (objective(middle + 1) > objective(middle)) & (low < high)
        low, high = np.where(rising, middle + 1, low), np.where(rising, high, middle)
    return low
