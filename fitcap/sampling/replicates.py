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
from fitcap.models.space import Space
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
    starts = problem.space.encode(original.space.decode(optimum.points))
    found = Search(problem).near(replace(optimum, x=starts[0], others=starts[1:]))
    if not np.isfinite(found.deviance):
        raise FitError("No curve had a finite likelihood.")
    x, noise = _any_of_the_best(problem, found, rng), found.noise
    white = whitened(problem, noise, x[None, None], found.shape[None])
    scale = 1.0 if noise.known_scale else np.sqrt(np.mean(white**2))
    of_noise = list(noise.parameters(found.shape, scale).items())[: noise.parameter_count]
    values = problem.values(x)
    shown = _with_limits(problem.space, values, x) | {name: float(v) for name, v in of_noise}
    return Replicate(values, shown)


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
    N = problem.model._observe(problem.frame, problem.space.decode(x), disturb)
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


def _with_limits(space: Space, values: dict[str, float], x: Array) -> dict[str, float]:
    """The free parameters, where any that ran to the end of its search has the limit instead."""
    shown = {}
    for axis, at, lower, upper in zip(space.axes, x, space.lower, space.upper, strict=True):
        value = values[axis.name]
        own = space.model._parameter(axis.name).chart_in(space.units) if axis.proxy else axis.chart
        ends = (at - lower < _ON_EDGE and not axis.proxy, upper - at < _ON_EDGE and not axis.proxy)
        if any(ends):
            side = ends.index(True)
            value = (own.low, own.high)[side] if axis.bounded[side] else own.limits[side]
        elif abs(value - own.origin) > VAST * own.unit and not axis.bounded[value > 0]:
            value = np.copysign(np.inf, value - own.origin)
        shown[axis.name] = float(value)
    return shown
