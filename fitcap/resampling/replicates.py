"""One replicate of the bootstrap: a series simulated from a fit, and the fit to that series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.errors import FitError
from fitcap.estimation.descent import TIE
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.search import Search
from fitcap.likelihoods.problem import Problem
from fitcap.likelihoods.spreads import SCORE
from fitcap.models.core.space import Axis, Space
from fitcap.series import Series
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.region import Region

_ON_EDGE = 1e-6  # A coordinate this near to the edge of the search box lies on it.


class Replicate(NamedTuple):
    """`values` reproduce the curve; `shown` has the free parameters, with limits as 0 or inf."""

    values: dict[str, float]
    shown: dict[str, float]
    shape: Array
    scale: float


def replicate(region: Region, rng: np.random.Generator) -> Replicate:
    """Simulate and fit once more, starting from the optima of the original fit."""
    original, optimum = region.problem, region.optimum
    problem = Problem(_simulated(region, rng), original.model, original.options)
    found = Search(problem).near(optimum)
    if not np.isfinite(found.deviance):
        raise FitError("No curve had a finite likelihood.")
    x, likelihood, space = _any_of_the_best(found, rng), found.likelihood, found.likelihood.space
    # An angle near the cut of the circle must stay on the same side in every replicate.
    start = space.encode(region.space.decode(optimum.x[None]))
    x = np.clip(start[0] + space.wrap(x - start)[0], space.lower, space.upper)
    values, scale = likelihood.values_at(x), found.scale_at(x)
    of_noise = likelihood.noise_values(values, found.shape, scale)
    with_limits = values | _with_limits(space, x)
    shown = {name: with_limits[name] for name in problem.space.names}
    shown |= {name: float(of_noise[name]) for name in likelihood.noise_names}
    if SCORE.name in values:  # Hidden curves are drawn given the real data, with these values.
        values[SCORE.name] = rng.standard_normal()
    return Replicate(values, shown, found.shape, scale)


def _simulated(region: Region, rng: np.random.Generator) -> Series:
    """New observations of the fitted curve.

    The noise's maximum-likelihood parameters are biased low and uncertain, so each series draws
    its own. For a linear model, the percentiles are then exactly Student's interval.
    """
    likelihood, tangent, mixture = region.likelihood, region.tangent, region.tangent.mixture
    node = rng.choice(len(mixture.weights), p=mixture.weights / mixture.weights.sum())
    shape, scale = mixture.shapes[node], mixture.scales[node]
    if not likelihood.known_scale:
        scale = scale * np.sqrt(tangent.freedom / rng.chisquare(tangent.freedom))
    values = likelihood.values(region.optimum.x[None])
    if noises := region.process_noise.values:
        row = rng.integers(len(next(iter(noises.values()))))
        values |= {name: column[[row]] for name, column in noises.items()}
    return likelihood.simulate(values, shape, scale, rng)


def _any_of_the_best(found: Optimum, rng: np.random.Generator) -> Array:
    """The optimum or, as likely, any twin that ties with it."""
    if not len(found.others):
        return found.x
    deviance = found.likelihood.deviances(
        found.points, np.tile(found.shape, (len(found.points), 1))
    )
    return np.asarray(rng.choice(found.points[deviance <= deviance.min() + TIE]))


def _with_limits(space: Space, x: Array) -> dict[str, float]:
    """The free parameters, where any that has run to a limit has that limit instead."""
    values, reached = space.decode(x[None]), dict(space.fixed)
    for axis, at, lower, upper in zip(space.axes, x, space.lower, space.upper, strict=True):
        reached[axis.name] = _limit_or_value(axis, at, (at - lower, upper - at))
    limits = space.restored(reached)
    return {n: float(values[n].item() if np.isnan(limits[n]) else limits[n]) for n in space.names}


def _limit_or_value(axis: Axis, at: float, gaps: tuple[float, float]) -> np.float64:
    chart, side = axis.chart, int(gaps[1] < gaps[0])
    value = chart.value(at)
    if gaps[side] < _ON_EDGE and axis.bounded[side]:
        return np.float64((chart.low, chart.high)[side])
    # The end of a proxy's search, such as |eps| < K0, need not be a limit of its parameter.
    if gaps[side] < _ON_EDGE and not axis.proxy:
        return np.float64(chart.limits[side])
    offset = value - chart.origin
    if abs(offset) > VAST * chart.unit and not axis.bounded[int(offset > 0)]:
        return np.float64(np.copysign(np.inf, offset))
    return np.float64(value)
