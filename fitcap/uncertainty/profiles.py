"""One parameter's profile likelihood as a curve, for looking at."""

import numpy as np

from fitcap._types import Array
from fitcap.numerics.optimisers.extremes import pinned_minima
from fitcap.uncertainty.parameters import parameter_quantities
from fitcap.uncertainty.ranges import objective_of, ranges_of
from fitcap.uncertainty.region import Region

_CHI_SQUARED_95 = 3.841458820694124
_POINTS = 41
_REACH = 5.0  # The farthest that a side is followed, in the parameter's coordinate.


def profile_curve(region: Region, name: str) -> tuple[Array, Array]:
    """Values of the parameter, and the deviance at each, scaled to reach 3.84 at the 95% limits."""
    space, axes = region.space, region.problem.space.axes
    quantity = parameter_quantities(region, [axis for axis in axes if axis.name == name])
    [chart] = quantity.charts
    ranges, (points, _) = ranges_of(region, quantity, 0.995)
    allowance = region.tangent.critical(region.gradients(quantity.coordinates), 0.95)[0] ** 2

    centre = quantity.coordinates(region.optimum.x[None])[0, 0]
    ends = chart.coordinate(ranges.ends[:, 0])
    # An estimate at a limit is shown from the other end, where the profile rises.
    middle = np.clip(centre, ends[0], ends[1])
    if ranges.closed[:, 0].sum() == 1 and ranges.flat[:, 0].any():
        middle = ends[ranges.closed[:, 0]][0]
    low, high = np.clip(ends, middle - _REACH, middle + _REACH)
    middle, fractions = np.clip(centre, low, high), np.linspace(0, 1, _POINTS // 2 + 1) ** 1.5
    targets = np.unique([middle + (end - middle) * fractions for end in (low, high)])
    # Each target is tried from its nearest known points, since they may lie on different branches.
    distance = np.abs(quantity.coordinates(points)[:, 0] - targets[:, None])
    starts = np.argsort(distance, axis=1, kind="stable")[:, :4]
    count = starts.size
    objective = objective_of(region, quantity, np.zeros(count, dtype=np.intp), np.ones(count))
    found = pinned_minima(
        objective,
        points[starts.ravel()],
        space.lower,
        space.upper,
        target=np.repeat(targets, starts.shape[1]),
        slack=np.full(count, max(high - low, 1e-12) / 300),
        allowance=np.full(count, allowance),
        iterations=60,
    )
    residuals, reached = objective(found[:, None], np.arange(count))
    rise = ((residuals[:, 0] ** 2).sum(axis=1) - region.minimum).reshape(starts.shape)
    reached = reached.reshape(starts.shape)
    rise[np.abs(reached - targets[:, None]) > (high - low) / _POINTS] = np.inf
    best = np.arange(len(targets)), np.nan_to_num(rise, nan=np.inf).argmin(axis=1)
    kept = np.isfinite(rise[best])
    at, used = reached[best][kept], np.full(2, allowance)
    if region.process_noise.values:  # Then a limit may lie beyond the allowance.
        limits = ranges_of(region, quantity, 0.95)[0].x
        used = np.maximum((region.residuals(limits)[:, 0] ** 2).sum(axis=1) - region.minimum, used)
    shares = np.maximum(rise[best][kept], 0) / np.where(at < centre, *used)
    return chart.value(at), shares * _CHI_SQUARED_95
