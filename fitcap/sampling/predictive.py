"""New observations under each posterior draw, given the data so far."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fitcap._types import Array
from fitcap.inference.noise import Noise
from fitcap.inference.problem import Problem
from fitcap.models.frame import Frame
from fitcap.models.maps import Map
from fitcap.sampling.density import Sets, batches

_TOGETHER = 24  # The smoother pairs every shape with every curve, so its work grows as the square.


def new_observations(problem: Problem, noise: Noise, sets: Sets, frame: Frame) -> Array:
    """One row for each set, and a column for each of the frame's times. Always the same."""
    rng = np.random.default_rng(0)
    times, places = np.unique(frame.t, return_inverse=True)
    draws = _conditional(problem, noise, sets, frame.at(times), rng)
    if isinstance(model := problem.model, Map):
        steps = model._steps_in(frame.at(times))
        for step, N in _generations(problem, model, noise, sets, int(steps.max())):
            draws[:, steps == step] = N
    return draws[:, places]


def _conditional(
    problem: Problem, noise: Noise, sets: Sets, frame: Frame, rng: np.random.Generator
) -> Array:
    departure, spread = _departures(problem, noise, sets, frame.t + frame.t0)
    return _observed(noise, sets, problem.population(frame, sets.x), departure, spread, rng)


def _generations(
    problem: Problem, model: Map, noise: Noise, sets: Sets, last: int
) -> Iterator[tuple[int, Array]]:
    """A map's steps past the data, each of which builds on the one drawn before it."""
    rng, frame = np.random.default_rng(1), problem.frame
    steps = np.arange(int(model._steps_in(frame)[-1]) + 1, last + 1)
    values = problem.space.decode(sets.x)
    expected = problem.population(frame.at(steps[:1] * frame.step), sets.x)
    for part in batches(len(steps), len(sets.x)):
        departures, spreads = _departures(problem, noise, sets, frame.t0 + steps[part] * frame.step)
        for i, step in enumerate(steps[part].tolist()):
            N = _observed(noise, sets, expected, departures[:, [i]], spreads[:, [i]], rng)
            yield step, N
            expected = model._following(values, N, step)


def _departures(problem: Problem, noise: Noise, sets: Sets, t: Array) -> tuple[Array, Array]:
    """The mean and deviation of each set's error at the sorted times, given its own residuals."""
    means, variances = np.empty((2, len(sets.x), len(t)))
    for part in batches(len(sets.x), _TOGETHER * (noise.count + len(t)), _TOGETHER):
        curves = problem.curves(sets.x[part])
        linked, own = noise.link(curves), np.arange(len(curves))
        carried, variances[part] = noise.anticipate(
            curves[0], linked - linked[0], sets.shapes[part], t
        )
        means[part] = carried[:, -1] - carried[own, own]
    return means, sets.scales[:, None] * np.sqrt(variances)


def _observed(
    noise: Noise, sets: Sets, curves: Array, mean: Array, spread: Array, rng: np.random.Generator
) -> Array:
    # One shock a set serves every time, which keeps a band smooth.
    linked = noise.of_population.link(curves) + mean + spread * rng.standard_normal((len(mean), 1))
    return noise.observe(linked, sets.shapes, rng.uniform(size=len(mean)))
