"""Which models a comparison tries, and on which observations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from fitcap.errors import DataError
from fitcap.models.base import Model
from fitcap.models.registry import get_model, list_models
from fitcap.models.starts import usable_part, within_driver
from fitcap.series import Series


class Lineup(NamedTuple):
    """The models with their weights beforehand; and why each other built-in one is not tried."""

    series: Series
    priors: dict[Model, float]
    skipped: dict[str, str]

    @classmethod
    def of(cls, series: Series, models: Iterable[str | Model] | None, *, by_aicc: bool) -> Lineup:
        """The named models on equal terms, or else every built-in one that suits the series."""
        skipped: dict[str, str] = {}
        if models is None:
            built_in = [get_model(name) for name in list_models()]
            skipped = {m.name: why for m in built_in if (why := _unsuited(m, series, by_aicc))}
            priors = {m: m.prior_weight for m in built_in if m.name not in skipped}
        else:
            priors = dict.fromkeys(_named(models), 1.0)
        if any(model.needs_driver for model in priors):
            series = within_driver(series)
        return cls(series, priors, skipped)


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


def _unsuited(model: Model, series: Series, by_aicc: bool) -> str | None:
    if model.needs_driver and series.driver is None:
        return "it needs a driver"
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
            usable_part(model, series, 1)
        except DataError as error:
            return str(error)
    return None
