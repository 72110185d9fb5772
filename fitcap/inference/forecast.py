"""The distribution of a new observation, given the data so far.

Each plausible parameter set has its own curve and residuals, from which its noise model carries
the latest departures forward. Draws are quasi-random, and the same on every call.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.inference.noise import Noise
from fitcap.inference.problem import Problem
from fitcap.inference.region import check_level
from fitcap.models.frame import Frame
from fitcap.models.maps import Map
from fitcap.numerics.blocks import batches
from fitcap.numerics.least_squares import Members
from fitcap.numerics.special import even_draws
from fitcap.series import Series

DRAWS = 4096


class Sets(NamedTuple):
    """Complete parameter sets, one a row: the model's coordinates, the noise's shape and scale."""

    x: Array
    shapes: Array
    scales: Array


@dataclass(frozen=True)
class Forecaster:
    """One model and noise model, with equally plausible sets of their parameters."""

    problem: Problem
    noise: Noise
    sets: Sets

    def draw(self, t: Array, driver: Series | None, count: int) -> Array:
        """`count` draws, one a row, with a column for each of the increasing times."""
        frame = self.problem.frame_at(t, driver)
        if frame.t[0] < 0:
            raise DataError(
                f"A prediction cannot be made for t = {t[0]:.10g}, before the first observation "
                f"at {frame.t0:.10g}. Use population for the curve itself."
            )
        rows = np.arange(count) * len(self.sets.x) // count
        # One draw of luck serves every time, which keeps a band smooth.
        draws = self._observe(
            frame, self.problem.population(frame, self.sets.x)[rows], rows, even_draws(count, 3)
        )
        if isinstance(model := self.problem.model, Map):
            steps = model.steps_in(frame)
            for step, N in self._generations(model, int(steps[-1]), rows):
                draws[:, steps == step] = N
        return draws

    def _generations(self, model: Map, last: int, rows: Members) -> Iterator[tuple[int, Array]]:
        """A map's steps past the data, each of which builds on the one drawn before it."""
        frame, rng = self.problem.frame, np.random.default_rng(0)
        first = int(model.steps_in(frame)[-1]) + 1
        values = self.problem.space.decode(self.sets.x[rows])
        expected = self.problem.population(frame.at(np.array([first * frame.step])), self.sets.x)[
            rows
        ]
        for step in range(first, last + 1):
            luck = rng.permuted(even_draws(len(rows), 3), axis=0)
            N = self._observe(frame.at(np.array([step * frame.step])), expected, rows, luck)
            yield step, N
            expected = model.following(values, N, step)

    def _observe(self, frame: Frame, expected: Array, rows: Members, luck: Array) -> Array:
        (x, shapes, scales), t = self.sets, frame.t + frame.t0
        means, variances = np.empty((2, len(x), len(t)))
        for part in batches(len(x), self.noise.count + len(t)):
            curves = self.problem.curves(x[part])
            means[part], variances[part] = self.noise.anticipate(curves, shapes[part], t)
        noise, spread = self.noise.of_population, scales[:, None] * np.sqrt(variances)
        linked = noise.scatter(t, noise.link(expected) + means[rows], spread[rows], luck)
        return noise.observe(linked, shapes[rows], luck[:, 2])


def predict(
    forecasters: Sequence[tuple[float, Forecaster]], t: Array, level: float, driver: Series | None
) -> Array:
    """Rows of median, low and high at the times, from a weighted mixture of forecasters."""
    check_level(level)
    times, places = np.unique(t, return_inverse=True)
    total = sum(weight for weight, _ in forecasters)
    uses_driver = any(each.problem.model.needs_driver for _, each in forecasters)
    rows = np.empty((3, len(times)))
    for part in batches(len(times), DRAWS):
        draws = [
            each.draw(
                times[part],
                driver if each.problem.model.needs_driver or not uses_driver else None,
                max(round(DRAWS * weight / total), len(each.sets.x) * (weight == total), 1),
            )
            for weight, each in forecasters
        ]
        rows[:, part] = summarise(np.vstack(draws), level)
    return rows[:, places]


def summarise(draws: Array, level: float) -> Array:
    """Rows of median, low and high. A draw that could not be computed counts for nothing."""
    ordered, valid = np.sort(draws, axis=0), (~np.isnan(draws)).sum(axis=0)
    probabilities = np.array([[0.5], [(1 - level) / 2], [(1 + level) / 2]])
    return np.take_along_axis(ordered, (probabilities * valid).astype(int), axis=0)
