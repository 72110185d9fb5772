"""The posterior over models and noises."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.density import Density
from fitcap.likelihoods.base import Likelihood, Sets
from fitcap.models.base import Model
from fitcap.selection.verdicts import Verdict, verdict_on
from fitcap.uncertainty.draws import Draws, Stratum
from fitcap.uncertainty.histories import Histories


class Candidate(NamedTuple):
    """One model under one noise.

    Attributes:
        density: Its posterior's.
        log_prior, log_evidence: The logarithms of its weight beforehand, and of its marginal
            likelihood.
        modes: The modes of its posterior, best first.
        sets, importance: Its draws, which may be none, as in a `Stratum`.
    """

    density: Density
    log_prior: float
    log_evidence: float
    modes: Array
    sets: Sets
    importance: Array | None

    @property
    def likelihood(self) -> Likelihood:
        return self.density.likelihood

    @property
    def model(self) -> Model:
        return self.likelihood.problem.model


class Average:
    """Bayesian model averaging.

    Attributes:
        candidates: Every model under every noise, the most probable first.
        log_evidence: The logarithm of the sum of their marginal likelihoods, by their priors.
        failures: Why each model that has no candidate failed.
    """

    def __init__(self, candidates: Iterable[Candidate], failures: Mapping[str, str]) -> None:
        self.candidates = sorted(candidates, key=lambda each: -each.log_prior - each.log_evidence)
        logs = np.array([each.log_prior + each.log_evidence for each in self.candidates])
        self.log_evidence, self.failures = float(special.logsumexp(logs)), dict(failures)
        self._log_shares = logs - self.log_evidence
        self.series = self.candidates[0].likelihood.problem.series

    @cached_property
    def log_weights(self) -> dict[str, float]:
        """The logarithm of each model's posterior probability, greatest first."""
        found: dict[str, float] = {}
        for each, log in zip(self.candidates, self._log_shares, strict=True):
            found[each.model.name] = float(np.logaddexp(found.get(each.model.name, -np.inf), log))
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def best_of(self, model: str) -> Candidate:
        """The named model under its most probable noise."""
        return next(each for each in self.candidates if each.model.name == model)

    @cached_property
    def draws(self) -> Draws:
        """With a stratum for each candidate that has any."""
        shares = np.maximum(np.exp(self._log_shares), 1e-200)
        return Draws(
            Stratum(each.likelihood, each.sets, float(share), each.importance)
            for each, share in zip(self.candidates, shares, strict=True)
        )

    @cached_property
    def histories(self) -> Histories:
        """One for each of the draws."""
        return Histories(self.draws)

    @cached_property
    def verdict(self) -> Verdict:
        """What those histories show."""
        kinds = {each.model.capacity_kind == "changing" for each in self.candidates}
        return verdict_on(self.histories, is_tested=len(kinds) == 2)

    def behind(self, stratum: Stratum) -> Candidate:
        """The candidate that the stratum was drawn from."""
        return next(each for each in self.candidates if each.likelihood is stratum.likelihood)
