"""Parameters that no amount of such data would determine."""

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.problem import Problem
from fitcap.numerics.linear import differentiate
from fitcap.numerics.special import quasi_random

_FLAT = 2e-8  # Of the largest singular value.
_TRIES = 8


def unidentifiable(problem: Problem, optimum: Array) -> tuple[list[str], int]:
    """The parameters along which the curves are flat, and how many must be fixed to end that.

    A direction that is flat only at the optimum is a limit, which more data could rule out. So
    the Jacobian must lose rank at ordinary points all around the space as well.
    """
    space = problem.space
    if not space.names or problem.model.path:  # Priors settle what a free path leaves open.
        return [], 0
    low, high = np.array([_ordinary(problem, i) for i in range(len(optimum))]).T
    points = low + (high - low) * quasi_random(_TRIES, len(optimum))
    halfway = (points[:2] + np.clip(optimum, low - 2, high + 2)) / 2
    tried = []
    for x in np.clip([optimum, *halfway, *points], space.lower, space.upper):
        flat = _flat_directions(problem, x)
        if flat is not None and not len(flat):
            return [], 0
        if flat is not None:
            tried.append(flat)
    fewest = min(map(len, tried), default=0)
    involved = np.zeros(len(optimum), dtype=bool)
    for flat in tried:
        if len(flat) == fewest:
            involved |= np.linalg.norm(flat, axis=0) > 1e-3
    return [name for name, flag in zip(space.names, involved, strict=True) if flag], fewest


def _ordinary(problem: Problem, index: int) -> tuple[float, float]:
    """The middle third of a coordinate's typical range."""
    axis = problem.space.axes[index]
    chart, ends = axis.chart, np.array(axis.searched.typical)
    if ends[0] > 0:
        values = chart.unit * ends[0] * (ends[1] / ends[0]) ** np.array([0.4, 0.65])
        low, high = chart.coordinate(values)
        return low, high
    low, high = chart.coordinate(chart.origin + chart.unit * ends)
    return low + 0.4 * (high - low), low + 0.65 * (high - low)


def _flat_directions(problem: Problem, x: Array) -> Array | None:
    """The null space at a point, as changes in the parameters themselves; None if undefined."""
    space = problem.space
    curve, jacobian = differentiate(
        lambda at: np.log(problem.expected(space.decode(at), len(at))), x, space.lower, space.upper
    )
    if not np.isfinite(curve).any():
        return None
    axes, sizes, _ = np.linalg.svd(jacobian, full_matrices=False)
    flat = axes[:, sizes <= _FLAT * sizes[0]].T

    def own_coordinates(at: Array) -> Array:
        values = space.decode(at)
        charts = (problem.model.parameter(name).chart_in(space.units) for name in space.names)
        return np.hstack(
            [
                chart.coordinate(values[name])
                for chart, name in zip(charts, space.names, strict=True)
            ]
        )

    if len(flat) and any(axis.proxy for axis in space.axes):
        return np.asarray(flat @ differentiate(own_coordinates, x, space.lower, space.upper)[1])
    return np.asarray(flat)
