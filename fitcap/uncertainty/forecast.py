"""The distribution of a new observation, given the data so far.

Each plausible parameter set has its own curve and residuals, from which its noise model carries
the latest departures forward. Draws are quasi-random, and the same on every call.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.likelihoods.base import Likelihood, Sets
from fitcap.numerics.blocks import batches
from fitcap.series import Series
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.region import check_level

DRAWS = 4096


class Forecaster(NamedTuple):
    """One likelihood, with equally plausible sets of its parameters."""

    likelihood: Likelihood
    sets: Sets

    def draw(self, t: Array, driver: Series | None, count: int) -> Array:
        """`count` draws, one a row, with a column for each of the increasing times."""
        frame = self.likelihood.problem.frame_at(t, driver)
        if frame.t[0] < 0:
            raise DataError(
                f"A prediction cannot be made for t = {t[0]:.10g}, before the first observation "
                f"at {frame.t0:.10g}. Use population for the curve itself."
            )
        return self.likelihood.predict(frame, self.sets, count)


def predict(
    forecasters: Sequence[tuple[float, Forecaster]], t: Array, level: float, driver: Series | None
) -> Array:
    """Rows of median, low and high at the times, from a weighted mixture of forecasters."""
    check_level(level)
    times, places = np.unique(t, return_inverse=True)
    total = sum(weight for weight, _ in forecasters)
    uses_driver = any(each.likelihood.problem.model.needs_driver for _, each in forecasters)
    rows = np.empty((3, len(times)))
    for part in batches(len(times), DRAWS):
        draws = [
            each.draw(
                times[part],
                driver if each.likelihood.problem.model.needs_driver or not uses_driver else None,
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


def capacity_limits(
    drawn: Sequence[Forecaster], t: Array, level: float, driver: Series | None
) -> Array:
    """Rows of low and high for K at the times, over equally plausible sets of parameters."""
    check_level(level)
    limits = np.empty((2, len(t)))
    for part in batches(len(t), sum(len(each.sets.x) for each in drawn)):
        draws = []
        for likelihood, sets in drawn:
            problem = likelihood.problem
            frame = problem.frame_at(t[part], driver if problem.model.needs_driver else None)
            draws.append(likelihood.curve_at("capacity", frame, sets.x))
        limits[:, part] = summarise(np.maximum(np.vstack(draws), 0), level)[1:]
    vast = VAST * drawn[0].likelihood.space.units.size
    return np.stack([limits[0], np.where(limits[1] > vast, np.inf, limits[1])])
