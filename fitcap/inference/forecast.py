"""The distribution of a new observation, given the data so far.

For each shape of the noise, the Kalman smoother carries the latest departures forward, and the
linearised curve adds the uncertainty of its parameters. Draws are stratified and always the same.
"""

from collections.abc import Iterator

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.inference.region import Region
from fitcap.inference.tangent import stratified
from fitcap.models.frame import Frame
from fitcap.models.maps import Map
from fitcap.numerics.linear import differentiate

_TIMES_AT_ONCE = 500


def blocks(frame: Frame) -> Iterator[Frame]:
    """The frame in parts small enough to hold every draw in memory."""
    if len(frame.t) and frame.t.min() < 0:
        raise DataError(
            f"A prediction cannot be made for t = {frame.t.min() + frame.t0:.10g}, before the "
            f"first observation at {frame.t0:.10g}. Use population for the curve itself."
        )
    for first in range(0, len(frame.t), _TIMES_AT_ONCE):
        yield frame.at(frame.t[first : first + _TIMES_AT_ONCE])


def summarise(draws: Array, level: float) -> Array:
    """Rows of median, low and high."""
    probabilities = [0.5, (1 - level) / 2, (1 + level) / 2]
    return np.asarray(np.quantile(draws, probabilities, axis=0, method="inverted_cdf"))


def predictive_draws(region: Region, frame: Frame) -> Array:
    """Draws of a new observation: one a row, with a column for each of the frame's times."""
    draws = _conditional_draws(region, frame)
    if isinstance(model := region.problem.model, Map):
        _step_ahead(region, model, frame, draws)
    return draws


def _step_ahead(region: Region, model: Map, frame: Frame, draws: Array) -> None:
    """Redraw the times more than one step past the data, since each step builds on the last."""
    problem, tangent = region.problem, region.tangent
    noise, mixture, space = tangent.noise, tangent.mixture, problem.space
    steps, first = model._steps_in(frame), int(model._steps_in(problem.frame)[-1]) + 1
    if steps.max() <= first:
        return
    rng, nodes = np.random.default_rng(0), stratified(mixture.weights)[0]
    scales = mixture.scales[nodes, None]
    if not noise.known_scale:
        scales = scales * np.sqrt(tangent.freedom / rng.chisquare(tangent.freedom, scales.shape))
    shocks = rng.standard_normal((len(nodes), len(tangent.steps), 1))
    along = mixture.means[nodes] + scales * (mixture.roots[nodes] @ shocks)[:, :, 0]
    values = space.decode(
        np.clip(region.optimum.x + along @ tangent.steps, space.lower, space.upper)
    )
    start = frame.at(np.array([first * frame.step]))
    variance = noise.anticipate(
        tangent.curve, tangent.directions, mixture.shapes, start.t + frame.t0
    )[1]
    spread = scales * np.sqrt(variance[nodes])
    N = _conditional_draws(region, start)
    for step in range(first, steps.max()):
        linked = noise.of_population.link(model._following(values, N, step))
        linked += spread * rng.standard_normal(N.shape)
        N = noise.observe(linked, mixture.shapes[nodes], rng.uniform(size=len(N)))
        draws[:, steps == step + 1] = N


def _conditional_draws(region: Region, frame: Frame) -> Array:
    problem, tangent = region.problem, region.tangent
    noise, mixture, space = tangent.noise, tangent.mixture, problem.space
    times, places = np.unique(frame.t, return_inverse=True)
    frame = frame.at(times)
    link = noise.of_population.link
    curve, jacobian = differentiate(
        lambda x: link(problem.population(frame, x)), region.optimum.x, space.lower, space.upper
    )
    carried, variance = noise.anticipate(
        tangent.curve, tangent.directions, mixture.shapes, times + frame.t0
    )
    centre, spread = tangent.combine(curve, tangent.steps @ jacobian, carried, variance)
    nodes, luck = stratified(mixture.weights)
    linked = centre[nodes] + spread[nodes] * tangent.student(luck[:, :1])
    return noise.observe(linked, mixture.shapes[nodes], luck[:, 1])[:, places]
