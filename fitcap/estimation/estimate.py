"""Fitting one named model."""

from __future__ import annotations

from typing import NamedTuple

from fitcap.estimation.optimum import Optimum
from fitcap.estimation.polish import polish
from fitcap.estimation.search import Search, is_exact
from fitcap.likelihoods.binding import admitted_noises, bind
from fitcap.likelihoods.problem import Problem
from fitcap.noises import noise_name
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
    best = polish(min(tried, key=lambda optimum: (optimum.aicc, optimum.aic)))[0]
    contenders = [best if each.likelihood is best.likelihood else each for each in tried]
    scores = {optimum.likelihood.name: optimum.aicc for optimum in contenders}
    return Estimation(best, scores if noise == "auto" else None, contenders)


def _under_each_noise(search: Search) -> list[Optimum]:
    problem, tried = search.problem, []
    for name in admitted_noises(problem.series):
        likelihood = bind(name, problem)
        if likelihood.simpler and likelihood.count - likelihood.parameter_count < 2:
            continue
        tried.append(search.under(name))
        if is_exact(tried[-1]):
            return tried[-1:]
    return tried
