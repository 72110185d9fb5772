"""The test of a driver that several series share, against capacities that wander.

As for one series, each K gets a free path, which can take up any trend. The shared coefficient is
then estimated from the drivers' ups and downs alone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap.likelihoods.options import FitOptions
from fitcap.models.core.space import WIDTH_OF_95
from fitcap.models.families.drivers import EFFECT, DriversAndPath, Term
from fitcap.pooling.intervals import Uncertainty
from fitcap.pooling.request import Request
from fitcap.pooling.starts import Assembly, assemble, optimum
from fitcap.uncertainty.intervals import Interval

_NOISE = "process-shocks"


class SharedEffect(NamedTuple):
    """A driver's coefficient, and the probability, from even odds, that it is not 0."""

    term: Term
    q: Interval
    probability: float


class Wandering:
    """The joint fit of the same series with a free path each, and every coefficient shared."""

    def __init__(self, assembly: Assembly, report: Callable[[float], None]) -> None:
        problems = {name: each.problem for name, each in assembly.likelihoods.items()}
        series = {name: each.series.replace(capacity=None) for name, each in problems.items()}
        self._terms = {}
        for name in next(iter(series.values())).drivers:
            terms = [Term.of(name, s.drivers[name]) for s in series.values() if name in s.drivers]
            # A driver that never changes has a nominal spread, which says nothing of the rest.
            varying = [each.spread for each in terms if each.spread != 1] or [1.0]
            self._terms[name] = terms[0]._replace(spread=float(np.median(varying)))
        model, given = DriversAndPath(), next(iter(problems.values())).shared_options
        options = FitOptions.of(model, given.fixed, given.free, given.bounds)
        request = Request(model, _NOISE, options, tuple(t.q for t in self._terms.values()), {})
        wandering = assemble(series, request, report)
        self._uncertainty = Uncertainty(optimum(wandering, request, lambda _: None))

    def effects(self, level: float) -> dict[str, SharedEffect]:
        """By driver."""
        found, parameters = {}, self._uncertainty.joint.parameters
        for name, term in self._terms.items():
            place = parameters.place_of(term.q)
            q, usual = (
                self._uncertainty.level_interval(place, parameters.common[place].chart, each)
                for each in (level, 0.95)
            )
            found[name] = SharedEffect(term, replace(q, stderr=usual.stderr), _chance(term, usual))
        return found


def _chance(term: Term, q: Interval) -> float:
    """Savage and Dickey's ratio, for a normal likelihood and the prior of a single fit's test."""
    if not np.isfinite(q.high - q.low):
        return 0.5
    # The profile may be skewed, and it is the side towards 0 that counts.
    error = 2 * abs((q.low if q.value > 0 else q.high) - q.value) / WIDTH_OF_95
    wider = np.hypot(error, 2 * EFFECT / WIDTH_OF_95 / term.spread)
    return float(special.expit(np.log(error / wider) + q.value**2 * (error**-2 - wider**-2) / 2))
