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
from fitcap.noises import noise_name
from fitcap.numerics.quiet import quiet

_BETTER = 0.05  # In deviance.
_TAIL = 0.025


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


def estimate_from(
    source: Likelihood, modes: Array, asked: str, *, draws: Array | None
) -> Estimation:
    """The maximum-likelihood fit that is reached from a posterior's modes.

    Given its `draws`, the optimum is searched for too, as naming the model and the noise would.
    """
    search, shape = Search(source.problem), source.initial_shape
    best = search.near(Optimum(source, modes[0], shape, np.inf, modes[1:]))
    if draws is not None:
        named = search.under(source.name)
        # A higher peak may be a needle that holds none of the posterior's weight.
        is_needle = _is_among(best, source, draws) and not _is_among(named, source, draws)
        best = polish(best if is_needle or best.deviance < named.deviance - _BETTER else named)
    return Estimation(best, {source.name: best.aicc} if asked == "auto" else None, [best])


def _is_among(optimum: Optimum, source: Likelihood, draws: Array) -> bool:
    """Whether the optimum's latest K is no less than nearly all of the draws'."""
    if not len(draws):
        return True
    end = source.problem.frame.at(source.problem.frame.t[-1:])
    K = optimum.likelihood.curve_at("capacity", end, optimum.x[None])
    return bool((source.curve_at("capacity", end, draws) <= K).mean() > _TAIL)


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
