"""What the user holds, frees, bounds or suggests."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TypeAlias, TypeVar

import numpy as np

from fitcap.errors import DataError
from fitcap.models.base import Model
from fitcap.noises import likelihood_named, noise_name

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]
_T = TypeVar("_T")


@dataclass(frozen=True)
class FitOptions:
    """Validated constraints. `fixed` includes the parameters that the model holds by default."""

    fixed: dict[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    initial: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        model: Model,
        fixed: Mapping[str, float] | None = None,
        free: Iterable[str] = (),
        bounds: Bounds | None = None,
        initial: Mapping[str, float] | None = None,
        noise: str = "auto",
    ) -> FitOptions:
        of_noise = (
            () if noise_name(noise) == "auto" else likelihood_named(noise).suited_to(model).searched
        )
        released = (free,) if isinstance(free, str) else tuple(free)
        held, suggested = (
            _numbers(model, of_noise, "fixed", fixed),
            _numbers(model, of_noise, "initial", initial),
        )
        limits = {name: _interval(name, ends) for name, ends in _mapping("bounds", bounds).items()}
        for name in (*released, *(name for name in limits if name not in of_noise)):
            model.parameter(name)
        for name in released:
            if name in held:
                raise DataError(f"{name} is both fixed and free. Choose one.")
        defaults = {p.name: p.default for p in model.parameters if p.default is not None}
        for name in defaults.keys() - {*released, *held}:
            if name in limits or name in suggested:
                raise DataError(
                    f"{name} is held at {defaults[name]:g} in {model.name}, so it takes no bounds "
                    f"or initial value. Release it with free=[{name!r}] or --free {name}."
                )
            held[name] = defaults[name]
        for name, (low, high) in limits.items():
            value = held.get(name, suggested.get(name))
            if value is not None and not low <= value <= high:
                raise DataError(f"{name} = {value:g} lies outside its bounds, {low:g} to {high:g}.")
        for text, holds in model.conditions.items():
            with contextlib.suppress(KeyError):  # A free parameter can still meet the condition.
                if not holds(held):
                    raise DataError(f"{model.name} needs {text}, which the fixed values break.")
        limits = {name: ends for name, ends in limits.items() if name not in held}
        return cls(dict(sorted(held.items())), released, limits, suggested)


def _mapping(option: str, given: Mapping[str, _T] | None) -> Mapping[str, _T]:
    if given is not None and not isinstance(given, Mapping):
        raise DataError(f"{option} is {given!r}; it must be a dict keyed by parameter name.")
    return given or {}


def _numbers(
    model: Model, of_noise: Collection[str], option: str, given: Mapping[str, float] | None
) -> dict[str, float]:
    given = _mapping(option, given)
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
        low, high = (
            float(-math.inf if low is None else low),
            float(math.inf if high is None else high),
        )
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
