"""The state of a harvested population at its last observation, with intervals."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitcap._types import Array, Values
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import Likelihood
from fitcap.series.removals import RECENT
from fitcap.series.scenario import AS_KNOWN
from fitcap.uncertainty import status
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.derived import derived_intervals
from fitcap.uncertainty.draws import Draws
from fitcap.uncertainty.intervals import Interval
from fitcap.uncertainty.region import Explored, Region

# The names of the landmarks.
YIELD = "maximum_sustainable_yield"
STOCK = "population_over_capacity"
PRESSURE = "removals_over_yield"


def profiled(
    region: Region, level: float, explored: Explored, parameters: Mapping[str, Interval]
) -> dict[str, Interval]:
    """Profile-likelihood intervals, under one model."""
    likelihood = region.likelihood
    estimates = _at_the_optimum(region.optimum)
    if likelihood.problem.model.capacity_kind == "none":
        return {}
    return derived_intervals(
        region, estimates, lambda sets: _state(likelihood, sets), level, explored, parameters
    )


def with_state(stock: Interval, draws: Draws, level: float) -> Interval:
    """The last N/K, widened to hold its draws: N has a scatter that no parameter carries."""
    last = draws.strata[0].likelihood.problem.series.t[-1:]
    _, low, high = draws.summary(status.drawn(draws, last, AS_KNOWN).N_over_K, level)[:, 0]
    return replace(stock, low=float(np.fmin(stock.low, low)), high=float(np.fmax(stock.high, high)))


def drawn(draws: Draws, level: float, optimum: Optimum | None) -> dict[str, Interval]:
    """From the draws of any models: about their medians, or about the optimum's values."""
    states = [_state(each.likelihood, each.likelihood.values(each.sets.x)) for each in draws.strata]
    units, table = draws.strata[0].likelihood.space.units, {}
    estimates = {} if optimum is None else _at_the_optimum(optimum)
    for name in estimates if optimum else (YIELD, STOCK, PRESSURE):
        values = np.vstack([state[name] for state in states])[:, 0]
        vast = VAST * units.size / units.time if name == YIELD else np.inf
        found = Interval.of_draws(values, draws.weights, level, estimates.get(name), vast)
        if not np.isnan(found.value):
            is_open = name != YIELD and found.low < 1 / VAST
            table[name] = (
                replace(found, stderr=np.nan, low=0.0, status="open") if is_open else found
            )
    return table


def _at_the_optimum(optimum: Optimum) -> dict[str, float]:
    state = _state(optimum.likelihood, optimum.likelihood.values(optimum.x[None]))
    return {name: value.item() for name, value in state.items() if not np.isnan(value)}


def _state(likelihood: Likelihood, values: Values) -> dict[str, Array]:
    """Columns of the greatest yield, of N/K, and of recent removals over that yield."""
    problem, rows = likelihood.problem, max(map(np.size, values.values()))
    end, removals = problem.frame.at(problem.frame.t[-1:]), problem.frame.removals
    N, K = (likelihood.curve(which, end, values) for which in ("population", "capacity"))
    if problem.model.path == "rate":
        values = {**values, "r": likelihood.curve("rate", end, values)}
    most = problem.model.greatest_yield(K, values)
    if most is None:
        most = np.where(np.isinf(K), np.inf, np.nan)
    assert removals is not None
    last = problem.series.t[-1]
    recent = removals.mean(last - RECENT * removals.spacing, last)
    state = {YIELD: most, STOCK: N / K, PRESSURE: recent / most if recent > 0 else np.nan}
    return {name: np.zeros((rows, 1)) + value for name, value in state.items()}
