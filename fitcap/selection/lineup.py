"""What is weighed: which models and noises, with what priors, on which observations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from fitcap.errors import DataError
from fitcap.estimation.beliefs import Given, Knowledge
from fitcap.estimation.density import Density
from fitcap.estimation.human import check_is_in_years
from fitcap.likelihoods.base import Likelihood, are_counts
from fitcap.likelihoods.options import COMMON, FitOptions, common_names
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.core.cultures import may_have_a_blank
from fitcap.models.core.harvest import is_coupled
from fitcap.models.core.starts import usable_part, within_drivers
from fitcap.models.registry import get_model, list_models
from fitcap.series import Series
from fitcap.series.frame import Frame

#: Most real populations are shaken themselves; a culture in a flask may only be mismeasured.
_NOISE_WEIGHTS = {
    "process-shocks": 0.65,
    "lognormal": 0.25,
    "negative-binomial": 0.25,
    "normal": 0.1,
}


class Lineup(NamedTuple):
    """A request for a posterior.

    Attributes:
        weights: Each model's weight beforehand.
        skipped: Why each other built-in model is not tried.
        noise: One noise's name, or "auto".
        options, priors: The user's, which apply to each model that can take them.
        is_comparison: If not, there is one model, and the options are in its own names.
        infers_blank: Whether the baseline was freed because the file shows a culture.
    """

    series: Series
    weights: dict[Model, float]
    skipped: dict[str, str]
    noise: str
    options: FitOptions
    priors: Knowledge
    seed: int
    is_comparison: bool = True
    infers_blank: bool = False

    @classmethod
    def of(
        cls,
        series: Series,
        models: Iterable[str | Model] | None,
        noise: str,
        options: FitOptions,
        priors: Knowledge,
        seed: int,
        *,
        by_aicc: bool = False,
    ) -> Lineup:
        """The named models on equal terms, or else every built-in one that suits the series."""
        options = options.with_lags_of(series.drivers)
        infers_blank = models is None and not by_aicc and "baseline" not in options.least
        infers_blank = infers_blank and series.surveys is None
        if infers_blank := infers_blank and may_have_a_blank(series):
            options = replace(options, free=(*options.free, "baseline"))
        if models is None:
            weights = {model: model.prior_weight for model in map(get_model, list_models())}
            skipped = {m.name: why for m in weights if (why := _unsuited(m, series, by_aicc))}
            if priors.human:
                learnt = priors.human.weights
                weights = {m: learnt.get(m.name, w * m.needs_driver) for m, w in weights.items()}
                unweighed = (model.name for model, weight in weights.items() if not weight)
                skipped = dict.fromkeys(unweighed, "the human priors give it no weight") | skipped
        else:
            weights, skipped = dict.fromkeys(_named(models), 1.0), {}
        for model in weights:
            if model.name not in skipped and (why := _cannot_take(model, options, priors.own)):
                skipped[model.name] = why
        weights = {model: weight for model, weight in weights.items() if model.name not in skipped}
        if not weights:
            raise DataError(f"No model can take these options: {[*skipped.values()][-1]}.")
        if any(model.needs_driver for model in weights):
            series = within_drivers(series, lags=options.lags(series.drivers))
        return cls(series, weights, skipped, noise, options, priors, seed, True, infers_blank)

    def problem(self, model: Model) -> Problem:
        """One of the models, set against the series."""
        if self.priors.human:
            check_is_in_years(self.series)
        options = self.options.within(model) if self.is_comparison else self.options
        return Problem(self.series, model, options)

    def density(self, likelihood: Likelihood, best: Mapping[str, float]) -> Density:
        """The posterior of one pairing. `best` is a rough estimate, which may be empty."""
        priors = self.priors.about(self.series)
        return Density(likelihood, best, priors, restrains_noise=self.noise == "auto")

    def may_be_open(self, model: Model) -> bool:
        """Whether the user has set no upper limit of their own on the model's K."""
        bounded = {name for name, (_, high) in self.options.bounds.items() if high < math.inf}
        given = {*self.priors.own, *self.options.fixed, *bounded}
        return not given & {"K", model.first_capacity_name}

    def noises(self, problem: Problem) -> dict[str, float]:
        """The noises that one model is tried with, and their weights beforehand."""
        series, model = self.series, problem.model
        if self.noise != "auto":
            return {self.noise: 1.0}
        if series.N.min() < 0:
            return {"normal": 1.0}
        # A bad year changes what a harvested population can bear, and nothing keeps people to a
        # curve, least of all for centuries.
        is_shaken = series.outflow is not None or self.priors.human or series.is_long_history
        if is_shaken and model.any_dynamics(problem.frame):
            return {"process-shocks": 1.0}
        if series.surveys is not None or series.lacks_some_errors:
            names = ["process-shocks"] if model.path else ["process-shocks", "lognormal"]
            return {name: _NOISE_WEIGHTS[name] for name in names}
        admits = {
            "process-shocks": True,
            # With error alone, a free path would be a spline through any interpolated figures.
            "lognormal": not model.path and series.N.min() > 0,
            "negative-binomial": not (model.path or series.N.min() > 0)
            and (are_counts(series) and series.sigma is None),
            "normal": not model.path,
        }
        return {name: weight for name, weight in _NOISE_WEIGHTS.items() if admits[name]}


def _named(models: Iterable[str | Model]) -> list[Model]:
    given = [models] if isinstance(models, str | Model) else models
    chosen = list(dict.fromkeys(map(get_model, given)))
    names = [model.name for model in chosen]
    if not chosen:
        raise DataError("models is empty. Name at least one, or leave it out to try all that suit.")
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise DataError(f"Two models are named {twice!r}. Give each its own name=.")
    return chosen


def _cannot_take(model: Model, options: FitOptions, priors: Mapping[str, Given]) -> str | None:
    """A model must not win by escaping what the user knows."""
    for name in {*COMMON} - common_names(model).keys():
        is_held = name in options.fixed or name in options.bounds
        if name == "K" and model.capacity_kind == "none":  # Its K is as good as infinite.
            if name in options.fixed or options.bounds.get(name, (0, math.inf))[1] < math.inf:
                return "it has no capacity to hold or bound"
        elif is_held or name in priors:
            return f"it has no parameter {name} to take what was given of that"
    if "N0" in options.tied and not options.start_at_capacity(model):
        return "it has no first K to tie N0 to"
    takes_all = all(model.optional(name) for name in {"scale", "baseline"} & {*options.least})
    return None if takes_all else "it needs N itself to be observed"


def _unsuited(model: Model, series: Series, by_aicc: bool) -> str | None:
    if model.needs_driver and series.driver is None:
        return "it needs a driver"
    used = model.for_drivers(series.drivers).driver_names
    if model.needs_driver and not used and len(series.drivers) > 1:
        return "it takes only one driver"
    if by_aicc and len(used) == 1 and series.drivers[used[0]].N.min() > 0:
        return "with one positive driver it repeats food-power"
    if model.capacity_kind == "none" and series.capacity is not None:
        return "it has no capacity to compare with the measurements of K"
    if by_aicc and model.path:
        return "AICc cannot count the parameters of a random path"
    if objection := model.objection(series):
        return objection
    if not by_aicc and not model.prior_weight:
        return "it rests on something that was not measured; name it to try it"
    if model.is_map or model.needs_driver:
        try:
            usable_part(model.adapted(series.drivers, {}), series, 1)
        except DataError as error:
            return str(error)
    if (series.outflow is not None or series.surveys is not None) and not model.needs_driver:
        frame = Frame(series.t - series.t[0])
        if model.any_dynamics(frame) is None:
            need = "the removals to act on" if series.surveys is None else "the surveys to share"
            return f"it has no rates for {need}"
        if series.outflow is not None and is_coupled(model, frame):
            return "its K answers to N, which known flows of N would confound; name it to try it"
    return None
