"""The distribution of a new observation, given the data so far.

Each plausible parameter set has its own curve and residuals, from which its noise model carries
the latest departures forward. Draws are quasi-random, and the same on every call.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array, Mask
from fitcap.errors import DataError
from fitcap.likelihoods.problem import Problem
from fitcap.numerics.blocks import batches
from fitcap.numerics.monte_carlo.weighted import summarise
from fitcap.series import Series
from fitcap.series.scenario import Scenario
from fitcap.support.checks import check_level
from fitcap.uncertainty.draws import Draws

DRAWS = 4096
_MOST_CHECKS = 500  # The times at which a path is checked against a threshold.


def predict(
    draws: Draws, t: Array, level: float, scenario: Scenario, *, observed: bool = True
) -> Array:
    """Rows of median, low and high at the times: of a new observation, or else of the true N."""
    check_level(level)
    times, places = np.unique(t, return_inverse=True)
    rows = np.empty((3, len(times)))
    for part in batches(len(times), DRAWS):
        rows[:, part] = summarise(_pooled(draws, times[part], scenario, observed), level)
    return rows[:, places]


def chances_below(draws: Draws, t: Array, threshold: float, scenario: Scenario) -> Array:
    """Rows of the chances that the true N is below the threshold: then, and since the data end."""
    series = draws.strata[0].likelihood.problem.series
    last, times = series.t[-1], times_to_check(series, t)
    paths = _pooled(draws, times, scenario, observed=False)
    below = paths[~np.isnan(paths).any(axis=1)] < threshold
    ever = below | np.logical_or.accumulate(below & (times >= last), axis=1)
    return np.stack([below.mean(axis=0), ever.mean(axis=0)])[:, np.searchsorted(times, t)]


def times_to_check(series: Series, t: ArrayLike) -> Array:
    """The times, and one in each spacing from the last observation up to them."""
    last, until = series.t[-1], np.max(t)
    return np.union1d(t, np.arange(last, until, max(series.spacing, (until - last) / _MOST_CHECKS)))


def _pooled(draws: Draws, t: Array, scenario: Scenario, observed: bool) -> Array:
    found = []
    for each in draws.strata:
        draw = each.likelihood.predict if observed else each.likelihood.project
        count = round(DRAWS * each.weight)
        if each.weight == 1:  # A stratum that stands alone has every set used.
            count = max(count, len(each.sets.x))
        if count:
            found.append(draw(each.frame_from_start(t, scenario), each.sets, count))
    return np.vstack(found)


def refusal(problem: Problem, t: Array, scenario: Scenario) -> DataError | None:
    """Why the problem's model cannot reach the times, if its driver does not."""
    if problem.model.needs_driver and len(t):
        try:
            problem.frame_at(t, scenario).mesh  # noqa: B018  (It checks the driver's span.)
        except DataError as error:
            return error
    return None


def reaching(draws: Draws, t: Array, scenario: Scenario) -> Draws:
    """The draws whose models' drivers cover the times. A scenario that is too short is refused."""
    errors = [refusal(each.likelihood.problem, t, scenario) for each in draws.strata]
    if any(errors) and (scenario.drivers or all(errors)):
        raise next(filter(None, errors))
    kept = [each for each, error in zip(draws.strata, errors, strict=True) if not error]
    if scenario.removals is not None:  # A map has no rates for them to act on.
        kept = [each for each in kept if not each.model.is_map] or kept
    return draws if len(kept) == len(draws.strata) else Draws(kept)


def by_reach(draws: Draws, t: Array, scenario: Scenario) -> list[tuple[Mask, Draws]]:
    """The times that the drivers reach and the rest, each with the draws that can speak of them.

    So an answer for one time does not depend on which others were asked for.
    """
    problems, parts = [each.likelihood.problem for each in draws.strata], [np.full(len(t), True)]
    if any(refusal(problem, t, scenario) for problem in problems):
        driven = np.all([problem.frame.reaches(t) for problem in problems], axis=0)
        parts = [part for part in (driven, ~driven) if part.any()]
    return [(part, reaching(draws, t[part], scenario)) for part in parts]
