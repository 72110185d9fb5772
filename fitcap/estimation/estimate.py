"""Fitting one named model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.estimation.descent import polish
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.search import Search, is_exact
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.binding import admitted_noises, bind
from fitcap.likelihoods.problem import Problem
from fitcap.models.core.noises import noise_name
from fitcap.numerics.quiet import quiet


class Estimation(NamedTuple):
    """The optimum that is reported and, if the noise was chosen, what it was chosen from.

    `contenders` is None where those optima are yet to be found, as in a fit that was loaded.
    """

    optimum: Optimum
    noise_aicc: dict[str, float] | None = None
    contenders: list[Optimum] | None = None


@quiet
def estimate(problem: Problem, noise: str) -> Estimation:
    """The maximum-likelihood fit under the named noise, or under the best by AICc if "auto"."""
    noise, search = noise_name(noise), Search(problem)
    tried = _under_each_noise(search) if noise == "auto" else [search.under(noise)]
    # With too few points for AICc, the plain AIC decides.
    best = polish(min(tried, key=lambda optimum: (optimum.aicc, optimum.aic)))
    contenders = [best if each.likelihood is best.likelihood else each for each in tried]
    scores = {optimum.likelihood.name: optimum.aicc for optimum in contenders}
    return Estimation(best, scores if noise == "auto" else None, contenders)


@quiet
def estimate_from(source: Likelihood, modes: Array, *, is_chosen: bool) -> Estimation:
    """The maximum-likelihood fit that is reached from a posterior's modes."""
    start = Optimum(source, modes[0], source.initial_shape, np.inf, modes[1:])
    best = polish(Search(source.problem).near(start))
    return Estimation(best, {source.name: best.aicc} if is_chosen else None, [best])


def _under_each_noise(search: Search) -> list[Optimum]:
    problem, tried = search.problem, list[Optimum]()
    for name in admitted_noises(problem):
        likelihood = bind(name, problem)
        is_elaborate = likelihood.simpler or (tried and tried[-1].likelihood.has_state)
        if is_elaborate and likelihood.count - likelihood.parameter_count < 2:
            continue
        tried.append(search.under(name))
        if is_exact(tried[-1]):
            return tried[-1:]
    # Process noise is admitted where removals or drivers act on the true N. AICc would often prefer
    # noise beside the curve by chance, and intervals would then hold only three times in four.
    return [optimum for optimum in tried if optimum.likelihood.has_state] or tried
