"""One replicate of the bootstrap: a series simulated from a fit, and the fit to that series."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.errors import FitError
from fitcap.inference.bands import VAST
from fitcap.inference.joint import WithCapacity
from fitcap.inference.noise import Lognormal, Noise
from fitcap.inference.optimum import Optimum, deviances, whitened
from fitcap.inference.problem import Problem
from fitcap.inference.region import Region
from fitcap.inference.search import Search
from fitcap.models.space import Axis, Space
from fitcap.series import Series

_ON_EDGE = 1e-6
_TIE = 1e-3  # In deviance.


class Replicate(NamedTuple):
    """`values` reproduce the curve; `shown` has the free parameters, with limits as 0 or inf."""

    values: dict[str, float]
    shown: dict[str, float]


def replicate(region: Region, rng: np.random.Generator) -> Replicate:
    """Simulate and fit once more, starting from the optima of the original fit."""
    original, optimum = region.problem, region.optimum
    problem = Problem(_simulated(region, rng), original.model, original.options)
    # The search's coordinates are scaled by the data, so they differ between the two problems.
    space = problem.space
    starts = space.encode(original.space.decode(optimum.points))
    found = Search(problem).near(replace(optimum, x=starts[0], others=starts[1:]))
    if not np.isfinite(found.deviance):
        raise FitError("No curve had a finite likelihood.")
    x, noise = _any_of_the_best(problem, found, rng), found.noise
    # An angle near the cut of the circle must stay on the same side in every replicate.
    x = np.clip(starts[0] + space.wrap(x - starts[:1])[0], space.lower, space.upper)
    white = whitened(problem, noise, x[None, None], found.shape[None])
    scale = 1.0 if noise.known_scale else np.sqrt(np.mean(white**2))
    of_noise = list(noise.parameters(found.shape, scale).items())[: noise.parameter_count]
    shown = _with_limits(space, x) | {name: float(v) for name, v in of_noise}
    return Replicate(problem.values(x), shown)


def _simulated(region: Region, rng: np.random.Generator) -> Series:
    """New observations of the fitted curve.

    The noise's maximum-likelihood parameters are biased low and uncertain, so each series draws
    its own. For a linear model, the percentiles are then exactly Student's interval.
    """
    problem, tangent = region.problem, region.tangent
    noise, mixture, x = tangent.noise, tangent.mixture, region.optimum.x[None]
    node = rng.choice(len(mixture.weights), p=mixture.weights / mixture.weights.sum())
    shape, scale = mixture.shapes[node], mixture.scales[node]
    if not noise.known_scale:
        scale = scale * np.sqrt(tangent.freedom / rng.chisquare(tangent.freedom))
    disturb = noise.disturbance(shape, scale, rng)
    N = problem.model.observe(problem.frame, problem.space.decode(x), disturb)
    series = _with_values(noise.of_population, N)
    if isinstance(noise, WithCapacity):
        disturb = noise.capacity_disturbance(shape, scale, rng)
        K = disturb(slice(None), tangent.curve[len(series) :])
        series = series.with_capacity(_with_values(noise.extra, K))
    return series


def _with_values(noise: Noise, N: Array) -> Series:
    """The noise's series with other values, whose known errors weigh as they did before."""
    series, sigma = noise.series, noise.series.sigma
    if sigma is not None and isinstance(noise, Lognormal):
        sigma = sigma * N / series.N
    return series._replace(N=N, sigma=sigma)


def _any_of_the_best(problem: Problem, found: Optimum, rng: np.random.Generator) -> Array:
    """The optimum or, as likely, any twin that ties with it."""
    if not len(found.others):
        return found.x
    shapes = np.tile(found.shape, (len(found.points), 1))
    deviance = deviances(problem, found.noise, found.points, shapes)
    return np.asarray(rng.choice(found.points[deviance <= deviance.min() + _TIE]))


def _with_limits(space: Space, x: Array) -> dict[str, float]:
    """The free parameters, where any that has run to a limit has that limit instead."""
    values, reached = space.decode(x[None]), dict(space.fixed)
    for axis, at, lower, upper in zip(space.axes, x, space.lower, space.upper, strict=True):
        reached[axis.name] = _limit_or_value(axis, at, (at - lower, upper - at))
    for axis in space.axes:
        if axis.proxy:
            limit = axis.proxy.restore(reached[axis.name], reached, space.units)
            reached[axis.name] = values[axis.name].item() if np.isnan(limit) else limit
    return {name: float(reached[name]) for name in space.names}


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
