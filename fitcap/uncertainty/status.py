"""Where a harvested population stands against its reference points, in each draw's history."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fitcap._types import Array, Values
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import Likelihood
from fitcap.series.removals import Removals
from fitcap.series.scenario import Scenario
from fitcap.uncertainty.draws import Draws


class Status(NamedTuple):
    """Each has a row for each draw and a column for each time.

    F is the removals over the next spacing, in unit time, over N. A name that ends in msy is the
    value at which the yield that can last is greatest; NaN for a model that has none.
    """

    N_over_K: Array
    N_over_Nmsy: Array
    F_over_Fmsy: Array
    N: Array
    F: Array
    Nmsy: Array
    Fmsy: Array


def drawn(draws: Draws, t: Array, scenario: Scenario) -> Status:
    """At increasing times."""
    N, K, rates, _ = draws.trajectories(t, scenario)
    found, first = [], 0
    for likelihood, sets, *_ in draws.strata:
        own = slice(first, first := first + len(sets.x))
        values = likelihood.space.decode(sets.x)
        if likelihood.problem.model.path == "rate" and rates is not None:
            values["r"] = rates[own]
        found.append(_status(likelihood, values, N[own], K[own], t, scenario))
    return Status(*map(np.concatenate, zip(*found, strict=True)))


def at_optimum(optimum: Optimum, t: Array, scenario: Scenario) -> Status:
    """With one row, from the fitted curves."""
    likelihood, x = optimum.likelihood, optimum.x[None]
    frame, values = likelihood.problem.frame_at(t, scenario), likelihood.space.decode(x)
    if likelihood.problem.model.path == "rate":
        values["r"] = likelihood.curve_at("rate", frame, x)
    N, K = (likelihood.curve_at(which, frame, x) for which in ("population", "capacity"))
    return _status(likelihood, values, N, K, t, scenario)


def _status(
    likelihood: Likelihood, values: Values, N: Array, K: Array, t: Array, scenario: Scenario
) -> Status:
    problem, model = likelihood.problem, likelihood.problem.model
    removals = problem.frame_at([], scenario).removals or Removals.of(problem.series)
    taken = np.array([removals.mean(time, time + removals.spacing) for time in t])
    F = np.where(taken == 0, 0.0, taken / N) + removals.rate * (t >= removals.knots[-1])
    most = model.greatest_yield(K, values)
    Nmsy = K * np.nan if most is None else model.most_productive(K, values)
    Fmsy = Nmsy if most is None else most / Nmsy
    return Status(N / K, N / Nmsy, F / Fmsy, N, F, Nmsy, Fmsy)
