"""Minimising and integrating over a box of few dimensions, with whole grids in each call."""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from fitcap._types import Array

_SHARP = 0.25  # A standard deviation below which a quadratic describes a peak well.


@cache
def _cell_centres(side: int, dimensions: int) -> Array:
    return np.array(list(product((np.arange(side) + 0.5) / side, repeat=dimensions)))


def grid_minimum(
    function: Callable[[Array], Array],
    lower: Array,
    upper: Array,
    near: Array | None = None,
    hint: Array | None = None,
) -> Array:
    """The minimum, by grids that close in on it: over the whole box, or from a point `near` it.

    A `hint` competes with the first grid over the whole box.
    """
    reach = np.full(len(lower), 0.3)
    if near is None:
        points = lower + (upper - lower) * _cell_centres(10, len(lower))
        if hint is not None:
            points = np.vstack([points, np.clip(hint, lower, upper)])
        best = int(np.nanargmin(function(points)))
        near, reach = points[best], reach if best == 10 ** len(lower) else (upper - lower) / 10
    pattern = (_cell_centres(5, len(lower)) - 0.5) * 2.5
    centre = len(pattern) // 2
    for _ in range(40):
        points = np.minimum(np.maximum(near + reach * pattern, lower), upper)
        values = function(points)
        best = int(np.nanargmin(values))
        if values[best] > values[centre] - 1e-4:  # Gains this small are no reason to travel.
            best = centre
        near = points[best]
        travelling = (np.abs(pattern[best]) > 0.9) & (near > lower) & (near < upper)
        reach = reach * (1.5 if travelling.any() else 0.3)
        if reach.max() < 0.02:
            break
    return np.asarray(near)


def grid_weights(
    log_density: Callable[[Array], Array], lower: Array, upper: Array, side: int, near: Array
) -> tuple[Array, Array]:
    """Nodes and weights for averaging over a density, on a grid narrowed to where it has mass.

    If it has a sharp peak `near` the given point, one grid there is enough.
    """
    rounds = 6
    if (
        (box := _around_peak(log_density, near))
        and (box[0] > lower).all()
        and (box[1] < upper).all()
    ):
        (lower, upper), rounds = box, 1
    for _ in range(rounds):
        points = lower + (upper - lower) * _cell_centres(side, len(lower))
        values = np.nan_to_num(log_density(points), nan=-np.inf)
        weights = np.exp(values - values.max())
        matter, cell = weights > 1e-4, (upper - lower) / side
        low = np.maximum(points[matter].min(axis=0) - 1.5 * cell, lower)
        high = np.minimum(points[matter].max(axis=0) + 1.5 * cell, upper)
        if (high - low > 0.7 * (upper - lower)).all():
            break
        lower, upper = low, high
    return points[matter], weights[matter] / weights[matter].sum()


def _around_peak(log_density: Callable[[Array], Array], near: Array) -> tuple[Array, Array] | None:
    """Four standard deviations around the peak of a local quadratic, if they span little."""
    size, offsets = len(near), (_cell_centres(3, len(near)) - 0.5) * 0.15
    products = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
    design = np.hstack([np.ones((len(offsets), 1)), offsets, -products / 2])
    values = log_density(near + offsets)
    if not np.isfinite(values).all():
        return None
    fitted = np.linalg.lstsq(design, values)[0]
    precision = fitted[size + 1 :].reshape(size, size)
    if np.linalg.eigvalsh(precision)[0] < _SHARP**-2:
        return None
    covariance = np.linalg.inv(precision)
    peak, reach = near + covariance @ fitted[1 : size + 1], 4 * np.sqrt(np.diag(covariance))
    return peak - reach, peak + reach
