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
from fitcap.scenario import Scenario
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.region import check_level

DRAWS = 4096
_MOST_LOOKS = 500  # The times at which a path is checked against a threshold.


class Forecaster(NamedTuple):
    """One likelihood, with equally plausible sets of its parameters."""

    likelihood: Likelihood
    sets: Sets

    def draw(self, t: Array, scenario: Scenario, count: int, *, observed: bool = True) -> Array:
        """`count` draws, one a row, with a column for each of the increasing times.

        They are of a new observation, or else of the true N.
        """
        frame = self.likelihood.problem.frame_at(t, scenario)
        if frame.t[0] < 0:
            raise DataError(
                f"A prediction cannot be made for t = {t[0]:.10g}, before the first observation "
                f"at {frame.t0:.10g}. Use population for the curve itself."
            )
        return (self.likelihood.predict if observed else self.likelihood.project)(
            frame, self.sets, count
        )


def predict(
    forecasters: Sequence[tuple[float, Forecaster]],
    t: Array,
    level: float,
    scenario: Scenario,
    *,
    observed: bool = True,
) -> Array:
    """Rows of median, low and high at the times, from a weighted mixture of forecasters."""
    check_level(level)
    times, places = np.unique(t, return_inverse=True)
    rows = np.empty((3, len(times)))
    for part in batches(len(times), DRAWS):
        rows[:, part] = summarise(_pooled(forecasters, times[part], scenario, observed), level)
    return rows[:, places]


def chances_below(
    forecasters: Sequence[tuple[float, Forecaster]], t: Array, threshold: float, scenario: Scenario
) -> Array:
    """Rows of the chances that the true N is below the threshold: then, and since the data end."""
    series = forecasters[0][1].likelihood.problem.series
    last = series.t[-1]
    steps = np.arange(last, t.max(), max(series.spacing, (t.max() - last) / _MOST_LOOKS))
    times = np.union1d(t, steps)
    draws = _pooled(forecasters, times, scenario, observed=False)
    below = draws[~np.isnan(draws).any(axis=1)] < threshold
    ever = below | np.logical_or.accumulate(below & (times >= last), axis=1)
    return np.stack([below.mean(axis=0), ever.mean(axis=0)])[:, np.searchsorted(times, t)]


def _pooled(
    forecasters: Sequence[tuple[float, Forecaster]], t: Array, scenario: Scenario, observed: bool
) -> Array:
    total, draws = sum(weight for weight, _ in forecasters), []
    for weight, each in forecasters:
        count = max(round(DRAWS * weight / total), len(each.sets.x) * (weight == total), 1)
        draws.append(each.draw(t, scenario, count, observed=observed))
    return np.vstack(draws)


def summarise(draws: Array, level: float) -> Array:
    """Rows of median, low and high. A draw that could not be computed counts for nothing."""
    ordered, valid = np.sort(draws, axis=0), (~np.isnan(draws)).sum(axis=0)
    probabilities = np.array([[0.5], [(1 - level) / 2], [(1 + level) / 2]])
    return np.take_along_axis(ordered, (probabilities * valid).astype(int), axis=0)


def capacity_limits(
    drawn: Sequence[Forecaster], t: Array, level: float, scenario: Scenario
) -> Array:
    """Rows of low and high for K at the times, over equally plausible sets of parameters."""
    check_level(level)
    limits = np.empty((2, len(t)))
    for part in batches(len(t), sum(len(each.sets.x) for each in drawn)):
        draws = []
        for likelihood, sets in drawn:
            problem = likelihood.problem
            frame = problem.frame_at(t[part], scenario)
            draws.append(likelihood.curve_at("capacity", frame, sets.x))
        limits[:, part] = summarise(np.maximum(np.vstack(draws), 0), level)[1:]
    vast = VAST * drawn[0].likelihood.space.units.size
    return np.stack([limits[0], np.where(limits[1] > vast, np.inf, limits[1])])
