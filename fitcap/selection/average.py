"""The posterior over models and noises: their weights, and the band and forecasts that mix them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array, Mask
from fitcap.errors import DataError
from fitcap.likelihoods.problem import Problem
from fitcap.scenario import Scenario
from fitcap.selection.association import Association
from fitcap.selection.lineup import Lineup
from fitcap.selection.weighing import Candidate
from fitcap.uncertainty.forecast import Forecaster, capacity_limits


class Average:
    """Bayesian model averaging.

    Attributes:
        candidates: Every model under every noise, the most probable first.
        shares: The posterior probability of each.
    """

    def __init__(self, candidates: Iterable[Candidate]) -> None:
        self.candidates = sorted(candidates, key=lambda each: -each.log_prior - each.log_evidence)
        self._logs = np.array([each.log_prior + each.log_evidence for each in self.candidates])
        self.shares: Array = special.softmax(self._logs)
        self.series = self.candidates[0].likelihood.problem.series

    @cached_property
    def log_weights(self) -> dict[str, float]:
        """The logarithm of each model's posterior probability, greatest first."""
        found: dict[str, float] = {}
        for each, log in zip(
            self.candidates, self._logs - special.logsumexp(self._logs), strict=True
        ):
            found[each.model.name] = float(np.logaddexp(found.get(each.model.name, -np.inf), log))
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def best_of(self, model: str) -> Candidate:
        """The named model under its most probable noise."""
        return next(each for each in self.candidates if each.model.name == model)

    @property
    def drawn(self) -> list[Candidate]:
        """The candidates that have any draws."""
        return [each for each in self.candidates if len(each.sets.x)]

    def capacity_limits(self, t: Array, level: float, scenario: Scenario) -> Array:
        """Rows of low and high for K at the times."""
        limits = np.empty((2, len(t)))
        for part in self.parts(t, scenario):
            drawn = [each for _, each in self.forecasters(t[part], scenario)]
            limits[:, part] = capacity_limits(drawn, t[part], level, scenario)
        return limits

    def parts(self, t: Array, scenario: Scenario) -> list[Mask]:
        """The times that the driver reaches and the rest, so that neither alters the other."""
        if not self.left_out(t, scenario):
            return [np.full(len(t), True)]
        return [part for part in (self.driven(t), ~self.driven(t)) if part.any()]

    def driven(self, t: Array) -> Mask:
        """Which of the times the series' own drivers reach."""
        frames = (each.likelihood.problem.frame for each in self.candidates)
        return np.asarray(np.all([frame.reaches(t) for frame in frames], axis=0))

    def forecasters(self, t: Array, scenario: Scenario) -> list[tuple[float, Forecaster]]:
        """A forecaster and its weight for each candidate that can reach the times."""
        return [
            (len(e.sets.x), Forecaster(e.likelihood, e.sets)) for e in self._reaching(t, scenario)
        ]

    def left_out(self, t: Array, scenario: Scenario) -> list[str]:
        """The models that cannot reach the times, for want of a scenario for their driver."""
        found = (
            e.model.name for e in self.candidates if refusal(e.likelihood.problem, t, scenario)
        )
        return list(dict.fromkeys(found))

    def _reaching(self, t: Array, scenario: Scenario) -> list[Candidate]:
        """Those that need no more of the driver than there is, unless a scenario falls short."""
        errors = [refusal(each.likelihood.problem, t, scenario) for each in self.drawn]
        if any(errors) and (scenario.drivers or all(errors)):
            raise next(filter(None, errors))
        pairs = zip(self.drawn, errors, strict=True)
        return [each for each, error in pairs if not error and _can_harvest(each, scenario)]


class Weighed(NamedTuple):
    """A comparison by marginal likelihood: what was asked, the outcome, and why models failed."""

    lineup: Lineup
    noise: str
    average: Average
    failures: dict[str, str]
    association: Association | None = None


def _can_harvest(candidate: Candidate, scenario: Scenario) -> bool:
    return scenario.removals is None or not candidate.model.is_map


def refusal(problem: Problem, t: Array, scenario: Scenario) -> DataError | None:
    """Why the problem's model cannot reach the times, if its driver does not."""
    if problem.model.needs_driver and len(t):
        try:
            problem.frame_at(t, scenario).mesh  # noqa: B018  (It checks the driver's span.)
        except DataError as error:
            return error
    return None
