"""Fitting one named model."""

from fitcap.inference.noises import admitted_noises, bind_noise, noise_name
from fitcap.inference.optimum import Optimum
from fitcap.inference.options import Options
from fitcap.inference.polish import polish
from fitcap.inference.problem import Problem
from fitcap.inference.quiet import quiet
from fitcap.inference.result import Fit
from fitcap.inference.search import Search, is_exact
from fitcap.models.base import Model
from fitcap.series import Series


@quiet
def fit_model(series: Series, model: Model, noise: str, options: Options) -> Fit:
    """The maximum-likelihood fit under the named noise, or under the best by AICc if "auto"."""
    noise = noise_name(noise)
    problem = Problem(series, model, options)
    search = Search(problem)
    tried = _under_each_noise(search) if noise == "auto" else [search.under(noise)]
    # With too few points for AICc, the plain AIC decides.
    best = min(tried, key=lambda optimum: (optimum.aicc, optimum.aic))
    best, result = polish(problem, best)
    scores = {optimum.noise.name: optimum.aicc for optimum in tried} | {best.noise.name: best.aicc}
    fit = Fit(problem, best, scores if noise == "auto" else None)
    fit.lmfit_result = result
    fit._contenders = [best if each.noise is best.noise else each for each in tried]
    return fit


def _under_each_noise(search: Search) -> list[Optimum]:
    problem, tried = search.problem, []
    for name in admitted_noises(problem.series):
        noise = bind_noise(name, problem.series)
        spare = noise.count - len(problem.space.names) - noise.parameter_count
        if noise.simpler and spare < 2:
            continue
        tried.append(search.under(name))
        if is_exact(problem, tried[-1]):
            return tried[-1:]
    return tried
