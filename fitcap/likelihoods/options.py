"""What the user holds, frees, bounds or suggests."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

from fitcap.errors import DataError, unknown
from fitcap.models.base import Model
from fitcap.models.core.noises import likelihood_named, noise_name
from fitcap.models.families.constant import Logistic
from fitcap.models.families.food import FoodLinear
from fitcap.models.parameters import Parameter
from fitcap.series import Series
from fitcap.series.surveys import as_suffix, is_of_a_survey

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]
#: Each a number, or the name of the parameter to which it is tied.
Fixed: TypeAlias = Mapping[str, float | str]
_T = TypeVar("_T")
#: The parameters that mean the same in every model. Where K changes, it is the first K.
COMMON = ("r", "K")


class _AnyModel(Logistic):
    """It has the `COMMON` parameters, and every optional one."""

    name = "any model"

    def optional(self, name: str) -> Parameter | None:
        return FoodLinear().optional(name)


_ANY = _AnyModel()


@dataclass(frozen=True)
class FitOptions:
    """Validated constraints. `fixed` includes the parameters that the model holds by default."""

    fixed: dict[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    initial: dict[str, float] = field(default_factory=dict)
    tied: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        model: Model,
        fixed: Fixed | None = None,
        free: Iterable[str] = (),
        bounds: Bounds | None = None,
        initial: Mapping[str, float] | None = None,
        noise: str = "auto",
    ) -> FitOptions:
        """The user's options for one model, checked against it and against each other."""
        is_auto = noise_name(noise) == "auto"
        of_noise = () if is_auto else likelihood_named(noise).suited_to(model).searched
        released = (free,) if isinstance(free, str) else tuple(free)
        tied = _ties(model, _mapping("fixed", fixed))
        untied = {name: value for name, value in (fixed or {}).items() if name not in tied}
        held = _numbers(model, of_noise, "fixed", untied)
        suggested = _numbers(model, of_noise, "initial", initial)
        limits = {name: _interval(name, ends) for name, ends in _mapping("bounds", bounds).items()}
        for name in (*released, *(name for name in limits if name not in of_noise)):
            model.parameter(name)
        for name in released:
            if name in held or name in tied:
                raise DataError(f"{name} is both fixed and free. Choose one.")
        for name in tied.keys() & {*limits, *suggested}:
            raise DataError(f"{name} is tied to {tied[name]}. Give the bound or start to that.")
        for name in {*limits, *suggested, *tied.values()} - {*released, *held, *of_noise}:
            _check_is_in_use(model, name)
        defaults = {p.name: p.default for p in model.parameters if p.default is not None}
        for name in defaults.keys() - {*released, *held, *tied}:
            if name in limits or name in suggested:
                raise DataError(
                    f"{name} is held at {defaults[name]:g} in {model.name}, so it takes no bounds "
                    f"or initial value. Release it with free=[{name!r}] or --free {name}."
                )
            held[name] = defaults[name]
        _check_values(model, held, suggested, limits)
        limits = {name: ends for name, ends in limits.items() if name not in held}
        return cls(dict(sorted(held.items())), released, limits, suggested, tied)

    @classmethod
    def shared(
        cls, fixed: Fixed | None, free: Iterable[str], bounds: Bounds | None, initial: object = None
    ) -> FitOptions:
        """For every model of a comparison: on r, K, what is observed or lags; or that N0 is K."""
        free = (free,) if isinstance(free, str) else tuple(free)
        fixed, bounds = dict(_mapping("fixed", fixed)), dict(_mapping("bounds", bounds))
        tied = {"N0": str(fixed.pop("N0"))} if str(fixed.get("N0")) == "K" else {}
        others = {*fixed, *bounds} - {*COMMON} | {*free}
        ties = _ties(_ANY, fixed)
        if initial or not all(map(_ANY.optional, others)) or not all(map(is_of_a_survey, ties)):
            raise DataError(
                "fixed, free, bounds and initial refer to one model's parameters, unless they hold "
                "or bound r or K, name scale, baseline, a lag or a survey's, or tie N0 to K. "
                "Name the model, with model= or --model."
            )
        return replace(cls.of(_ANY, fixed, free, bounds), tied=ties | tied)

    def with_lags_of(self, drivers: Iterable[str]) -> FitOptions:
        """The options with a plain `lag` spelled out for each driver, and no lag of another."""
        known = [f"lag_{as_suffix(name)}" for name in drivers]
        for name in self.least:
            if name.startswith("lag") and not known:
                raise DataError(f"{name} needs a driver, and the series has none. Give one.")
            if name.startswith("lag") and name not in ("lag", *known):
                raise unknown("lag", name, known)

        def spelled(named: Mapping[str, _T]) -> dict[str, _T]:
            return {n: v for k, v in named.items() for n in (known if k == "lag" else [k])}

        free = tuple(spelled(dict.fromkeys(self.free)))
        return FitOptions(spelled(self.fixed), free, spelled(self.bounds), tied=self.tied)

    def with_surveys_of(self, series: Series, model: Model) -> FitOptions:
        """The options with each survey's scale and error free, unless they are held or tied.

        The reference's scale is 1 if it is absolute, or if nothing could identify it.
        """
        surveys, own = series.surveys, {p.name: p for p in model.own_parameters}
        known = [*surveys.scale_names, *surveys.sigma_names] if surveys else []
        for name in {*self.least, *self.bounds, *self.initial, *self.tied.values()} - {*own}:
            if is_of_a_survey(name) and not surveys:
                raise DataError(f"{name} is a survey's, but the series has none. Use from_surveys.")
            is_replaced = surveys and name in ("scale", "baseline", "sigma", "independent_sigma")
            if is_replaced or (is_of_a_survey(name) and name not in known):
                raise unknown("parameter of the surveys", name, known)
        if not surveys:
            return self
        reference, given = surveys.scale_names[0], {*self.fixed, *self.bounds}
        is_identified = (
            (series.removals is not None and bool(series.removals.N.any()))
            or series.capacity is not None
            or bool(given & {*surveys.scale_names})
            or any(own[name].dimension[0] for name in given & {*own})
        )
        is_held = reference not in self.least and (surveys.is_absolute or not is_identified)
        fixed = self.fixed | ({reference: 1.0} if is_held else {})
        free = [name for name in (*self.free, *known) if name not in (*fixed, *self.tied)]
        return replace(self, fixed=fixed, free=tuple(dict.fromkeys(free)))

    @property
    def keywords(self) -> dict[str, Any]:
        """As `fit` takes them."""
        fixed = self.fixed | self.tied
        return {"fixed": fixed, "free": self.free, "bounds": self.bounds, "initial": self.initial}

    @property
    def least(self) -> dict[str, float]:
        """The least value of each parameter that is named, if it cannot be negative."""
        lows = {name: max(self.bounds.get(name, (0, 0))[0], 0.0) for name in self.free}
        return dict.fromkeys(self.tied, 0.0) | lows | self.fixed

    def lags(self, drivers: Iterable[str]) -> dict[str, float]:
        """The least lag of each driver."""
        return {name: self.least.get(f"lag_{as_suffix(name)}", 0.0) for name in drivers}

    def completed(self, model: Model) -> FitOptions:
        """The options for the model once it has met its drivers, and so has all its parameters."""
        for name in (*self.least, *self.bounds, *self.initial, *self.tied.values()):
            if name.startswith(("q_", "lag_")):
                model.parameter(name)
        defaults = {
            p.name: p.default
            for p in model.parameters
            if p.default is not None and p.lag_of and p.name not in self.least
        }
        return replace(self, fixed=defaults | self.fixed) if defaults else self

    def within(self, model: Model) -> FitOptions:
        """Those of a comparison that one model can have, by its own names, with its defaults."""
        own, common = {p.name: p for p in model.own_parameters}, common_names(model)

        def kept(names: Iterable[str]) -> dict[str, str]:
            optional = [n for n in names if (own[n].lag_of if n in own else model.optional(n))]
            return {n: n for n in optional} | {n: common[n] for n in names if n in common}

        return FitOptions.of(
            model,
            {its: self.fixed[name] for name, its in kept(self.fixed).items()}
            | {name: other for name, other in self.tied.items() if is_of_a_survey(name)}
            | self.start_at_capacity(model),
            kept(self.free),
            {its: self.bounds[name] for name, its in kept(self.bounds).items()},
        )

    def start_at_capacity(self, model: Model) -> dict[str, str]:
        """The tie of N0 to K for another model, if there is that tie and the model can have it."""
        sizes = [name for name in ("K0", "K") if name in model.parameter_names]
        if model.needs_driver and model.path is None:  # Its K is that of a typical year.
            return {}
        return {"N0": sizes[0]} if sizes and self.tied.get("N0") in ("K", "K0") else {}


def common_names(model: Model) -> dict[str, str]:
    """The model's own name for each of the `COMMON` parameters that it has."""
    names = {"r": "r", "K": model.first_capacity_name or ""}
    return {name: its for name, its in names.items() if its in model.parameter_names}


def _check_is_in_use(model: Model, name: str) -> None:
    """Refuse an optional parameter that is neither freed nor brought in by the data."""
    is_given_by_the_data = name.startswith("q_") or is_of_a_survey(name) or name in model.orders
    if name not in (p.name for p in model.own_parameters) and not is_given_by_the_data:
        raise DataError(
            f"{name} is not in use, so it takes no bounds, initial value or tie. Release "
            f"it with free=[{name!r}] or --free {name}."
        )


def _check_values(
    model: Model,
    held: Mapping[str, float],
    suggested: Mapping[str, float],
    limits: Mapping[str, tuple[float, float]],
) -> None:
    """Refuse values that lie outside their bounds, or break one of the model's conditions."""
    for name, (low, high) in limits.items():
        value = held.get(name, suggested.get(name))
        if value is not None and not low <= value <= high:
            raise DataError(f"{name} = {value:g} lies outside its bounds, {low:g} to {high:g}.")
    for text, holds in model.conditions.items():
        with contextlib.suppress(KeyError):  # A free parameter can still meet the condition.
            if not holds(held):
                raise DataError(f"{model.name} needs {text}, which the fixed values break.")


def _ties(model: Model, fixed: Fixed) -> dict[str, str]:
    """Each tied parameter, and the one at the end of its chain of ties."""
    given = {
        name: value
        for name, value in fixed.items()
        if isinstance(value, str)
        and value.isidentifier()
        and value.lower() not in ("inf", "infinity", "nan")
    }
    ties = {}
    for name, partner in given.items():
        seen = [name]
        while partner in given and partner not in seen:
            seen, partner = [*seen, partner], given[partner]
        if partner in seen:
            raise DataError(f"{name} is tied to itself. Tie it to a parameter that is not tied.")
        one, other = model.parameter(name), model.parameter(partner)
        if one.dimension != other.dimension and one.meaning and other.meaning:
            raise DataError(
                f"{name} and {partner} have different units, so they cannot be tied. Give a number."
            )
        ties[name] = partner
    return ties


def _mapping(option: str, given: Mapping[str, _T] | None) -> Mapping[str, _T]:
    if given is not None and not isinstance(given, Mapping):
        raise DataError(f"{option} is {given!r}; it must be a dict keyed by parameter name.")
    return given or {}


def _numbers(
    model: Model, of_noise: Collection[str], option: str, given: Mapping[str, Any] | None
) -> dict[str, float]:
    if not (given := _mapping(option, given)):
        return {}
    values = model.validated({name: v for name, v in given.items() if name not in of_noise})
    for name in given.keys() & {*of_noise}:
        if not (isinstance(given[name], Real) and 0 <= given[name] < math.inf):
            raise DataError(f"{name} is {given[name]!r}; it must be a finite number, from 0 up.")
        values[name] = np.asarray(given[name], dtype=np.float64)
    for name, value in values.items():
        if value.ndim:
            raise DataError(f"{option}[{name!r}] has {value.size} values; give one number.")
    return {name: float(value) for name, value in values.items()}


def _interval(name: str, ends: tuple[float | None, float | None]) -> tuple[float, float]:
    try:
        low, high = ends
        low = float(-math.inf if low is None else low)
        high = float(math.inf if high is None else high)
    except (TypeError, ValueError):
        raise DataError(
            f"The bounds on {name} are {ends!r}. Give (low, high), with None for no bound."
        ) from None
    if not low < high:
        raise DataError(
            f"The bounds on {name} are {low:g} to {high:g}, but low must be below high. "
            "To hold a parameter, fix it."
        )
    return low, high
