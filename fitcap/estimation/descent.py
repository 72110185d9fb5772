"""Least squares on a likelihood from many points at once, and the distinct ones among the ends."""

from dataclasses import replace
from functools import partial

import numpy as np

from fitcap._types import Array
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import Likelihood
from fitcap.numerics.optimisers.least_squares import Members, Minima, minimise

#: A difference in deviance that counts for nothing.
TIE = 1e-3
#: The relative error of integration that is allowed in ranking starts.
FOR_RANKING = 1e-3
#: The same in descending from them, where differences must not be swamped by it.
FOR_DESCENT = 1e-6
_POLISH_GAIN = 1e-12  # Of the sum of squares. A step that gains less leaves seven digits or more.
_POLISH_STEPS = 30
# A coarser step for finite differences, on a ridge with no maximum: there the rounding of the usual
# one would decide where the polish ends. Elsewhere it would cost a digit.
_RIDGE_PROBE = 1e-6
_LOST_RACE = 12  # In deviance: a start that creeps along so far behind the best is given up.


def descend(
    likelihood: Likelihood, shapes: Array, x: Array, iterations: int, *, race: bool
) -> Minima:
    """Least squares from each point. In a `race`, those that fall well behind are given up."""
    if not x.size:
        return Minima(x, likelihood.sums_of_squares(x, shapes[0]), np.ones(len(x), dtype=bool))

    def residuals(points: Array, members: Members) -> Array:
        return likelihood.residuals(points, shapes if len(shapes) == 1 else shapes[members])

    return minimise(
        residuals,
        x,
        likelihood.space.lower,
        likelihood.space.upper,
        iterations=iterations,
        relative=TIE / likelihood.count,
        abandon=1 + _LOST_RACE / likelihood.count if race else np.inf,
    )


def polish(optimum: Optimum) -> Optimum:
    """The optimum to its last digits."""
    likelihood, shapes, space = optimum.likelihood, optimum.shape[None], optimum.likelihood.space
    if not optimum.x.size:
        return optimum
    last_steps = partial(
        minimise,
        lambda points, _: likelihood.residuals(points, shapes),
        optimum.x[None],
        space.lower,
        space.upper,
        iterations=_POLISH_STEPS,
        relative=_POLISH_GAIN,
    )
    x, _, converged = last_steps()
    if not converged[0]:
        x = last_steps(probe=_RIDGE_PROBE).x
    return replace(optimum, x=x[0], deviance=float(likelihood.deviances(x, shapes)[0]))


def distinct(x: Array, costs: Array, apart: float, count: int) -> list[int]:
    """The best `count` points, none of them within `apart` of a better one."""
    costs, x = np.where(costs < np.inf, costs, np.inf), np.asfortranarray(x)
    chosen: list[int] = []
    while len(chosen) < count and len(costs) and costs[best := int(costs.argmin())] < np.inf:
        chosen.append(best)
        costs[np.abs(x - x[best]).max(axis=1, initial=0) <= apart] = np.inf
    return chosen
