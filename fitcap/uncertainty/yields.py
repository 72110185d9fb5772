"""The state of a harvested population at its last observation, with intervals."""

from collections.abc import Mapping, Sequence

import numpy as np

from fitcap._types import Array, Values
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import Likelihood
from fitcap.models.removals import RECENT
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.derived import derived_intervals
from fitcap.uncertainty.forecast import Forecaster, summarise
from fitcap.uncertainty.intervals import Interval, Status
from fitcap.uncertainty.region import Explored, Region

YIELD, STOCK, PRESSURE = (
    "maximum_sustainable_yield",
    "population_over_capacity",
    "removals_over_yield",
)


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


def from_posterior(
    optimum: Optimum, drawn: Sequence[Forecaster], level: float
) -> dict[str, Interval]:
    """The optimum's values, between the limits of equally plausible sets of any models."""
    states = [_state(each, each.values(sets.x)) for each, sets in drawn]
    units, table = optimum.likelihood.space.units, {}
    for name, value in _at_the_optimum(optimum).items():
        draws = np.vstack([state[name] for state in states])
        _, low, high = summarise(draws, level)[:, 0].tolist()
        if name == YIELD and high > VAST * units.size / units.time:
            high = np.inf
        if name != YIELD and low < 1 / VAST:
            low = 0.0
        is_open = low == 0 or high == np.inf
        stderr = np.nan if is_open else float(np.std(draws, where=np.isfinite(draws)))
        status: Status = "open" if is_open else "ok"
        table[name] = Interval(value, stderr, min(low, value), max(high, value), status)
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
