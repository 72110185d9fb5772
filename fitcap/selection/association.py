"""Does a driver go with the capacity, beyond what a K that wanders for no known reason would show?

Both hypotheses let ln K follow a free path, which can take up any trend. So a driver counts only
as far as N answers to its ups and downs. Each is tested with the others kept in.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.errors import FitcapError
from fitcap.estimation.beliefs import Given
from fitcap.estimation.density import Density
from fitcap.estimation.evidence import Evidence, refine
from fitcap.estimation.modes import Modes
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.options import COMMON, FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.likelihoods.spreads import SCORE
from fitcap.models.core.starts import candidates, within_drivers
from fitcap.models.families.drivers import DriversAndPath, PathAlone, Term
from fitcap.numerics.quiet import quiet
from fitcap.series import Series
from fitcap.uncertainty.diagnostics import listed
from fitcap.uncertainty.draws import Chance, Stratum

#: The probability from which a driver is said to matter. The test is strict: fewer than one
#: unrelated driver in twenty reaches this.
MATTERS = 0.8
_NOISE = "process-shocks"
#: The effective sample size that is sought. With it no one draw holds 2.5% of the weight, which
#: would set a 95% limit.
EFFECTIVE = 1700
_DRAWS = 4000  # Resampled from the weighted ones: over twice that size, so that little is lost.
_DESCENTS = 4  # The best distinct starts from which modes are sought.
_TIMES = 200  # About the most at which a driver's share in the variance of ln K is found.


class Step(NamedTuple):
    """An event: its time, and draws of K just before and just after it."""

    time: float
    before: Array
    after: Array


class Effect(NamedTuple):
    """What the data say of one driver.

    Attributes:
        term: Its part in ln K.
        chance: That it matters, from even odds.
        q, lag, share: Draws of its coefficient, its lag, and its share in the variance of ln K.
        step: What happens at the driver's first switch, if it is only ever 0 or 1.
    """

    term: Term
    chance: Chance
    q: Array
    lag: Array
    share: Array
    step: Step | None

    @property
    def probability(self) -> float:
        return self.chance.value

    @property
    def matters(self) -> bool:
        """Whether that is claimed."""
        return self.probability >= MATTERS


class Association:
    """The tests of a series' drivers, made on first use. The arguments are a comparison's."""

    def __init__(
        self,
        series: Series,
        options: FitOptions,
        priors: Mapping[str, Given] | None = None,
        seed: int = 0,
    ) -> None:
        self._given, self.options, self._seed = series, options, seed
        self._priors = {name: each for name, each in (priors or {}).items() if name in COMMON}
        self._fault: FitcapError | None = None
        self._found: dict[tuple[Term, ...], Evidence] = {}

    @cached_property
    @quiet
    def effects(self) -> dict[str, Effect]:
        """By driver. It is empty if the series cannot be put to the test."""
        try:
            return {term.driver: self._effect(term) for term in self._terms}
        except FitcapError as error:
            self._fault = error
            return {}

    @property
    def refusal(self) -> str | None:
        """Why the series' drivers could not be tested, if they could not."""
        if self.effects or not self._given.drivers:
            return None
        reason = str(self._fault).replace(f"{DriversAndPath.name} ", "test ")
        return f"{listed([*self._given.drivers], 'and')} could not be tested. {reason}"

    @property
    def any_matters(self) -> float:
        """The probability that some driver does, even if the data cannot say which."""
        return self.chance_of_any.value

    @property
    @quiet
    def chance_of_any(self) -> Chance:
        """The same, with its error."""
        if not self.effects:
            return Chance(1.0)
        return max(self._against(()), *(effect.chance for effect in self.effects.values()))

    @property
    @quiet
    def unaided(self) -> Stratum:
        """The posterior of a wandering K that knows of no driver."""
        return self._drawn(())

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
        likelihood, sets, *_ = stratum = self._drawn(self._terms)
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
        q, step = np.ravel(values[term.q]), self._step(term, stratum)
        return Effect(term, chance, q, lags, np.clip(share, 0, 1), step)

    def _step(self, term: Term, drawn: Stratum) -> Step | None:
        driver, series = self.series.drivers[term.driver], self.series
        switches = np.flatnonzero(np.diff(driver.N)) + 1
        switches = switches[
            (driver.t[switches] > series.t[0]) & (driver.t[switches] <= series.t[-1])
        ]
        if not (np.isin(driver.N, (0, 1)).all() and len(switches)):
            return None
        time, is_on = float(driver.t[switches[0]]), driver.N[switches[0]]
        values = drawn.likelihood.space.decode(drawn.sets.x)
        # With the driver's own term made what it is after the switch, whatever its lag.
        frame = drawn.likelihood.problem.frame_at([time])
        rest = drawn.likelihood.curve("capacity", frame, values)[:, 0]
        own = drawn.model.capacity_in(frame, values) / drawn.model.capacity_in(
            frame, values | {term.q: 0.0}
        )
        before, after = (
            rest / np.ravel(own) * np.exp(np.ravel(values[term.q]) * term.departure(D))
            for D in (1 - is_on, is_on)
        )
        return Step(time, before, after)

    def _drawn(self, terms: tuple[Term, ...]) -> Stratum:
        evidence = self._evidence(terms)
        return Stratum(evidence.modes.likelihood, evidence.draws(_DRAWS)[0])

    def _against(self, fewer: tuple[Term, ...]) -> Chance:
        null, alternative = self._evidence(fewer), self._evidence(self._terms)
        value = float(special.expit(alternative.log_evidence - null.log_evidence))
        error = min(np.hypot(null.sampler.error, alternative.sampler.error), 2.0)
        return Chance(value, float(value * (1 - value) * error))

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
            null = self._evidence(()).modes
            idle = {t.q: 0.0 for t in terms} | dict(problem.model.least_lags)
            starts = np.vstack(
                [starts, likelihood.encode(idle | null.likelihood.space.decode(null.points))]
            )
        modes = Modes(likelihood, partial(Density, priors=self._priors), starts, _DESCENTS)
        kept = [term in terms for term in self._terms]
        evidence = Evidence(modes, np.random.default_rng([self._seed, *kept]))
        refine([evidence], np.zeros(1), EFFECTIVE, np.ones((1, 1)))
        return evidence
