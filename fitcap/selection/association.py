"""Does a driver go with the capacity, beyond what a K that wanders for no known reason would show?

Both hypotheses let ln K follow a free path, which can take up any trend. So a driver counts only
as far as N answers to its ups and downs. Each is tested with the others kept in.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.errors import FitcapError
from fitcap.estimation.evidence import Evidence
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.likelihoods.spreads import SCORE
from fitcap.models.drivers import DriversAndPath, PathAlone, Term
from fitcap.models.starts import candidates, within_drivers
from fitcap.numerics.quiet import quiet
from fitcap.series import Series
from fitcap.uncertainty.forecast import Forecaster

#: The probability from which a driver is said to matter. The test is strict: fewer than one
#: unrelated driver in twenty reaches this.
MATTERS = 0.8
_NOISE = "process-shocks"
_DRAWS, _EFFECTIVE, _MOST_ROUNDS = 1000, 300, 12
_EFFORT = 4
_TIMES = 200


class Effect(NamedTuple):
    """What the data say of one driver.

    Attributes:
        term: Its part in ln K.
        probability: That it matters, from even odds.
        q, lag, share: Draws of its coefficient, its lag, and its share in the variance of ln K.
    """

    term: Term
    probability: float
    q: Array
    lag: Array
    share: Array

    @property
    def matters(self) -> bool:
        """Whether that is claimed."""
        return self.probability >= MATTERS


class Association:
    """The tests of a series' drivers, made on first use. `options` may name lags and the scale."""

    def __init__(self, series: Series, options: FitOptions) -> None:
        self._given, self.options = series, options
        self._found: dict[tuple[Term, ...], Evidence] = {}

    @cached_property
    @quiet
    def effects(self) -> dict[str, Effect]:
        """By driver. It is empty if the series cannot be put to the test."""
        try:
            return {term.driver: self._effect(term) for term in self._terms}
        except FitcapError:
            return {}

    @property
    @quiet
    def any_matters(self) -> float:
        """The probability that some driver does, even if the data cannot say which."""
        if not self.effects:
            return 1.0
        return max(self._against(()), *(effect.probability for effect in self.effects.values()))

    @property
    @quiet
    def unaided(self) -> Forecaster:
        """The posterior of a wandering K that knows of no driver."""
        evidence = self._evidence(())
        return Forecaster(evidence.likelihood, evidence.sets(_DRAWS))

    @cached_property
    def series(self) -> Series:
        """The observations that are tested."""
        lags = self.options.lags(self._given.drivers)
        return within_drivers(self._given, lags=lags).replace(capacity=None)

    @cached_property
    def _terms(self) -> tuple[Term, ...]:
        """Each is 0 at the first observation, so that K0 has one meaning with it and without."""
        terms, lags = [], self.options.lags(self.series.drivers)
        for name, driver in self.series.drivers.items():
            term = Term.of(name, driver)
            first = np.interp(self.series.t[0] - lags[name], driver.t, driver.N)
            terms.append(term._replace(centre=term.centre + float(term.departure(first))))
        return tuple(terms)

    def _effect(self, term: Term) -> Effect:
        chance = self._against(tuple(other for other in self._terms if other != term))
        likelihood, sets = self._posterior
        values = likelihood.space.decode(sets.x) | {SCORE.name: 0.0}
        t = np.unique(self.series.t)
        frame = likelihood.problem.frame_at(t[:: len(t) // _TIMES + 1])
        model, alone = likelihood.problem.model, {o.q: 0.0 for o in self._terms if o != term}
        own = np.log(model.capacity_in(frame, values | alone))
        whole = np.log(likelihood.curve("capacity", frame, values))
        own, whole = (each - each.mean(axis=1, keepdims=True) for each in (own, whole))
        # One less the share that is left without it, so a term that the path must undo gets none.
        share = 1 - ((whole - own) ** 2).sum(axis=1) / (whole**2).sum(axis=1)
        lags = np.ravel(values[term.lag]) + np.zeros(len(share))
        return Effect(term, chance, np.ravel(values[term.q]), lags, np.clip(share, 0, 1))

    @cached_property
    def _posterior(self) -> Forecaster:
        evidence = self._evidence(self._terms)
        return Forecaster(evidence.likelihood, evidence.sets(_DRAWS))

    def _against(self, fewer: tuple[Term, ...]) -> float:
        null, alternative = self._evidence(fewer), self._evidence(self._terms)
        return float(special.expit(alternative.log_evidence - null.log_evidence))

    def _evidence(self, terms: tuple[Term, ...]) -> Evidence:
        if terms not in self._found:
            self._found[terms] = self._weighed(terms)
        return self._found[terms]

    def _weighed(self, terms: Sequence[Term]) -> Evidence:
        model = DriversAndPath(tuple(terms)) if terms else PathAlone()
        problem = Problem(self.series, model, self.options.within(model))
        likelihood = bind(_NOISE, problem)
        starts = likelihood.starts(candidates(problem.space, problem.frame, self.series.N))
        if terms:  # It must do at least as well as the path alone.
            null = self._evidence(())
            idle = {t.q: 0.0 for t in terms} | dict(problem.model.least_lags)
            starts = np.vstack(
                [starts, likelihood.encode(idle | null.likelihood.space.decode(null.modes))]
            )
        evidence = Evidence(likelihood, starts, _EFFORT)
        while evidence.ess < _EFFECTIVE and evidence.rounds < _MOST_ROUNDS:
            evidence.advance()
        return evidence
