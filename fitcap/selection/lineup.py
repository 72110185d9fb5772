"""Which models a comparison tries, and on which observations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from fitcap.errors import DataError
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.frame import Frame
from fitcap.models.harvest import is_coupled
from fitcap.models.registry import get_model, list_models
from fitcap.models.starts import usable_part, within_drivers
from fitcap.series import Series


class Lineup(NamedTuple):
    """The models with their weights beforehand; and why each other built-in one is not tried.

    The `options` apply to each model that can take them.
    """

    series: Series
    priors: dict[Model, float]
    skipped: dict[str, str]
    options: FitOptions

    @classmethod
    def of(
        cls,
        series: Series,
        models: Iterable[str | Model] | None,
        options: FitOptions,
        *,
        by_aicc: bool,
    ) -> Lineup:
        """The named models on equal terms, or else every built-in one that suits the series."""
        skipped: dict[str, str] = {}
        options = options.with_lags_of(series.drivers)
        if models is None:
            built_in = [get_model(name) for name in list_models()]
            skipped = {m.name: why for m in built_in if (why := _unsuited(m, series, by_aicc))}
            priors = {m: m.prior_weight for m in built_in if m.name not in skipped}
        else:
            priors = dict.fromkeys(_named(models), 1.0)
        if any(model.needs_driver for model in priors):
            series = within_drivers(series, lags=options.lags(series.drivers))
        if not (lineup := cls(series, priors, skipped, options).narrowed()).priors:
            raise DataError(f"No model can take these options: {[*lineup.skipped.values()][-1]}.")
        return lineup

    def narrowed(self) -> Lineup:
        """The lineup without the models that cannot take its options."""
        unfit = {m.name: why for m in self.priors if (why := _unobservable(m, self.options))}
        priors = {model: weight for model, weight in self.priors.items() if model.name not in unfit}
        return self._replace(priors=priors, skipped=self.skipped | unfit)

    def problem(self, model: Model) -> Problem:
        """One of the models, set against the series."""
        return Problem(self.series, model, self.options.within(model))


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


def _unobservable(model: Model, options: FitOptions) -> str | None:
    if options.tied and not options.start_at_capacity(model):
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
    if not by_aicc and not model.prior_weight:
        return "it rests on something that was not measured; name it to try it"
    if objection := model.objection(series):
        return objection
    if model.is_map or model.needs_driver:
        try:
            usable_part(model.adapted(series.drivers, {}), series, 1)
        except DataError as error:
            return str(error)
    if series.removals is not None and not model.needs_driver:
        frame = Frame(series.t - series.t[0])
        if model.any_dynamics(frame) is None:
            return "it has no rates for the removals to act on"
        if is_coupled(model, frame):
            return "its K answers to N, so it has no sustainable yield; name it to try it"
    return None
