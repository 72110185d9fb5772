"""Structural unidentifiability: what no amount of such data would determine.

The test is local: whether the Jacobian of the expected observations loses rank. Its null space
holds the *flat* directions, along which parameters move and the curve does not.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from fitcap._types import Array, Mask
from fitcap.likelihoods.problem import Problem
from fitcap.numerics.linear import differentiate
from fitcap.numerics.special import quasi_random

_RANK_TOLERANCE = 2e-8  # A singular value below this share of the largest counts as 0.
_TEST_POINTS = 8  # Ordinary points of the space at which the rank must be low too.
_MOVED = 1e-3  # For each unit along a flat direction: more than the direction's own error.
_STEP = 3e-3  # Long enough to outweigh the error of integration, and too short to leave the ridge.


class Unidentifiable(NamedTuple):
    """The parameters that move along a flat direction, and how many must be fixed to end that."""

    names: list[str]
    surplus: int


def unidentifiable(problem: Problem, optimum: Array) -> Unidentifiable:
    """Those of the problem, given its optimum in the model's own space."""
    names, model = problem.space.names, problem.model
    if model.path and model.scale_name not in names:
        return Unidentifiable([], 0)
    found = _flats(problem, optimum)
    involved = np.zeros(len(names), dtype=bool)
    for x, flat in found:
        involved |= np.linalg.norm(_in_own_coordinates(problem, x, flat), axis=0) > _MOVED
    loose = [*compress(names, involved)]
    if model.path:  # Priors settle what a free path leaves open, but not the population's unit.
        kinds = {name: model.parameter(name) for name in loose}
        sizes = [
            name for name, kind in kinds.items() if name.startswith("scale") or kind.dimension[0]
        ]
        return Unidentifiable(sizes, 1) if model.scale_name in loose else Unidentifiable([], 0)
    return Unidentifiable(loose, len(found[0][1]) if found else 0)


def lookalikes(problem: Problem, optimum: Array) -> tuple[Array, Array]:
    """Pairs of points that draw the same curves, a short step apart along each flat direction."""
    space, none = problem.space, np.empty((0, len(optimum)))
    found = [] if problem.model.path else _flats(problem, optimum)
    one, other = (
        np.vstack([none, *(x + step * flat for x, flat in found)]) for step in (-_STEP, _STEP)
    )
    inside = ((space.lower <= [one, other]) & ([one, other] <= space.upper)).all(axis=(0, 2))
    return one[inside], other[inside]


def differs(one: Array, other: Array) -> Mask:
    """Whether each column, a quantity at each of the `lookalikes`, differs within several pairs.

    One pair may mislead, where the quantity is all but 0 or is about to vanish.
    """
    change = np.abs(other / one - 1) / (2 * _STEP)
    return np.asarray((change > _MOVED).sum(axis=0) > 1)


def _flats(problem: Problem, optimum: Array) -> list[tuple[Array, Array]]:
    """Points with their flat directions, of which no point has fewer. Empty if any has none.

    A direction that is flat only at the optimum is a limit, which more data could rule out. So
    the Jacobian must lose rank at ordinary points all around the space as well.
    """
    space = problem.space
    if not space.names:
        return []
    low, high = np.array([_ordinary(problem, i) for i in range(len(optimum))]).T
    points = low + (high - low) * quasi_random(_TEST_POINTS, len(optimum))
    halfway = (points[:2] + np.clip(optimum, low - 2, high + 2)) / 2
    tried = []
    for x in np.clip([optimum, *halfway, *points], space.lower, space.upper):
        flat = _flat_directions(problem, x)
        if flat is not None and not len(flat):
            return []
        if flat is not None:
            tried.append((x, flat))
    fewest = min((len(flat) for _, flat in tried), default=0)
    return [(x, flat) for x, flat in tried if len(flat) == fewest]


def _ordinary(problem: Problem, index: int) -> tuple[float, float]:
    """The middle third of a coordinate's typical range."""
    axis = problem.space.axes[index]
    chart, ends = axis.chart, np.array(axis.typical)
    if ends[0] > 0:
        values = chart.unit * ends[0] * (ends[1] / ends[0]) ** np.array([0.4, 0.65])
        low, high = chart.coordinate(values)
        return low, high
    low, high = chart.coordinate(chart.origin + chart.unit * ends)
    return low + 0.4 * (high - low), low + 0.65 * (high - low)


def _flat_directions(problem: Problem, x: Array) -> Array | None:
    """The null space at a point, one direction a row; None if undefined."""
    space = problem.space
    surveys = problem.series.surveys
    # A survey's error shows in its scatter, and in no curve.
    errors = [i for i, name in enumerate(space.names) if surveys and name in surveys.sigma_names]

    def features(at: Array) -> Array:
        return np.hstack([np.log(problem.expected(space.decode(at), len(at))), at[:, errors]])

    curve, jacobian = differentiate(features, x, space.lower, space.upper)
    if not np.isfinite(curve[: len(problem.series)]).any():
        return None
    axes, sizes, _ = np.linalg.svd(jacobian, full_matrices=False)
    return np.asarray(axes[:, sizes <= _RANK_TOLERANCE * sizes[0]].T)


def _in_own_coordinates(problem: Problem, x: Array, flat: Array) -> Array:
    """The directions as changes in the parameters themselves, in place of any proxies."""
    space = problem.space

    def own_coordinates(at: Array) -> Array:
        values = space.decode(at)
        charts = (problem.model.parameter(name).chart_in(space.units) for name in space.names)
        return np.hstack(
            [
                chart.coordinate(values[name])
                for chart, name in zip(charts, space.names, strict=True)
            ]
        )

    if any(axis.proxy for axis in space.axes):
        return np.asarray(flat @ differentiate(own_coordinates, x, space.lower, space.upper)[1])
    return flat
