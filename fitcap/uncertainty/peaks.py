"""Whether, when and how high the population peaks, across the draws."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.series import Series
from fitcap.series.frame import average_replicates
from fitcap.series.scenario import Scenario
from fitcap.uncertainty import forecast
from fitcap.uncertainty.draws import Chance, Draws
from fitcap.uncertainty.intervals import Interval

_MOST_PAST = 300  # The observed times at which a history is searched.
_CLEAR = 3.0  # The data show a peak once N has fallen by so many deviations of their scatter.
_LEAST_FALL = 1e-6  # Any less is the rounding of a curve that has levelled off.


class Summit(NamedTuple):
    """The chance that the greatest N comes before `until`, and its time and size if it does.

    `fall` is the median share of that which is lost by then.
    """

    until: float
    chance: Chance
    time: Interval
    size: Interval
    fall: float


def summit(draws: Draws, until: float, level: float, scenario: Scenario) -> Summit:
    """Each draw's history is searched from the first observation on."""
    series, model = draws.strata[0].likelihood.problem.series, draws.strata[0].model
    seen, observed = average_replicates(series.t, series.N)
    past, top = seen[seen < until], seen[[observed.argmax()]]
    t = np.union1d(past[:: len(past) // _MOST_PAST + 1], forecast.times_to_check(series, [until]))
    t = np.union1d(t, top[top < until])
    N = draws.trajectories(t, scenario).N
    if model.is_seen_directly and _has_peaked(series.between(until=until)):
        N = np.where(t <= seen[-1], np.interp(t, seen, observed), N)
    N = np.nan_to_num(N, nan=0.0, posinf=np.inf)
    has_peaked = N[:, -1] < (1 - _LEAST_FALL) * N.max(axis=1)

    def given_a_peak(values: Array) -> Interval:
        return Interval.of_draws(np.where(has_peaked, values, np.nan), draws.weights, level, None)

    time, size = given_a_peak(t[N.argmax(axis=1)]), given_a_peak(N.max(axis=1))
    fall = given_a_peak(1 - N[:, -1] / N.max(axis=1)).value
    return Summit(until, draws.chance(has_peaked), time, size, fall)


def _has_peaked(series: Series) -> bool:
    """Whether the observations show a peak by themselves, which no model should then move."""
    N = average_replicates(series.t, series.N)[1]
    if len(N) < 4:
        return False
    scatter = np.sqrt(np.mean(np.diff(N, 2) ** 2) / 6)
    return bool(N.max() - N[-1] > _CLEAR * scatter)
