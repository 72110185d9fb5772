"""Rodrigo and Zulkarnaen's general system, N' = N f(N, K) and K' = K g(N, K)."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fitcap.errors import DataError
from fitcap.models.base import Model
from fitcap.models.registry import get_model
from fitcap.theory.classes import Classification, classification_of
from fitcap.theory.field import Field, Rate
from fitcap.theory.orbits import Orbit
from fitcap.theory.stability import Equilibrium, EquilibriumLine, equilibria_of

_ANY_SIZE = (1e-6, 1e12)


class RateSystem:
    """The autonomous system N' = N f(N, K), K' = K g(N, K), for any smooth rates.

    Args:
        f: The per-capita rate of the population, such as ``lambda N, K: 0.2 * (1 - N / K)``.
        g: The per-capita rate of the capacity, in the same form.
        within: The least and greatest sizes at which the rates are examined. A narrower range
            tells apart equilibria that lie close together.

    Attributes:
        start: The (N0, K0) of the model from which the system came, or None.
    """

    def __init__(self, f: Rate, g: Rate, *, within: tuple[float, float] = _ANY_SIZE) -> None:
        low, high = as_range("within", within)
        self.f, self.g, self.within = f, g, (low, high)
        self.start: tuple[float, float] | None = None
        self.field = Field(f, g)
        for role, rate in (("f", f), ("g", g)):
            _probe(role, rate, (low * high) ** 0.5)

    @classmethod
    def from_model(
        cls,
        model: str | Model,
        *,
        t0: float = 0.0,
        within: tuple[float, float] = _ANY_SIZE,
        **params: float,
    ) -> RateSystem:
        """The system behind a model, built-in or your own, whose rates depend on N and K alone.

        Only the parameters of the rates are needed. If all are given, as in `fit.values`, the
        model's state at `t0` becomes the `start`.
        """
        chosen = get_model(model)
        named = [] if chosen.f is None else [*_names(chosen.f), *_names(chosen.g)]
        if chosen.f is None or chosen.capacity_kind == "none" or {"t", "t0", "D"} & {*named}:
            raise DataError(
                f"The model {chosen.name} ({chosen.equation}) is not a pair of differential "
                "equations in N and K alone. Use one that is, such as safuan, or give f and g."
            )
        given = {p.name: p.default for p in chosen.parameters if p.default is not None} | params
        values = chosen.validated(given)
        if several := [name for name, value in values.items() if value.size != 1]:
            raise DataError(f"{several[0]} has {values[several[0]].size} values; give one number.")
        missing = [name for name in chosen.parameter_names if name not in values]
        if needed := [name for name in missing if name in named and name != "K"]:
            raise DataError(f"The rates of {chosen.name} need a value for {', '.join(needed)}.")

        numbers = {name: value.item() for name, value in values.items()}
        system = cls(_bind(chosen.f, numbers), _bind(chosen.g, numbers), within=within)
        if not missing:
            K0 = chosen.capacity(t0, t0=t0, driver=None, **numbers)
            system.start = (numbers["N0"], float(K0))
        return system

    def classify(self) -> Classification:
        """Whether the rates are proportional, homogeneous or exact, to one part in 1e8."""
        with np.errstate(all="ignore"):
            return classification_of(self.field, *self.within)

    def equilibria(self) -> list[Equilibrium | EquilibriumLine]:
        """The states of rest at positive N and K, with their stability: points, then lines."""
        with np.errstate(all="ignore"):
            return equilibria_of(self.field, *self.within)

    def orbit(
        self, N0: float | None = None, K0: float | None = None, *, until: float | None = None
    ) -> Orbit:
        """The orbit from (N0, K0), by default from `start`.

        It is followed until it comes to rest, collapses or changes by a factor of 1e30, or to
        the time `until`. Without `until`, an orbit that keeps cycling is left after some cycles.
        """
        default = self.start or (None, None)
        N = _positive("N0", default[0] if N0 is None else N0)
        K = _positive("K0", default[1] if K0 is None else K0)
        if not np.isfinite(self.field(np.log([N, K]))).all():
            raise DataError(f"The rates are undefined at N0 = {N:g}, K0 = {K:g}. Start elsewhere.")
        return Orbit(self.field, N, K, None if until is None else _positive("until", until))


def as_range(name: str, given: tuple[float, float]) -> tuple[float, float]:
    """The ends of a range of positive numbers."""
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 < low < high < np.inf:
        raise DataError(f"{name} is {given!r}; give finite (low, high) with 0 < low < high.")
    return low, high


def _names(rate: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(rate).parameters)


def _bind(rate: Callable[..., Any], values: Mapping[str, float]) -> Rate:
    """A model's rate, which names what it needs, as a function of N and K."""
    names = _names(rate)
    state = [(name, i) for i, name in enumerate("NK") if name in names]
    fixed = {name: values[name] for name in names if name in values and name != "K"}
    return lambda N, K: rate(**fixed, **{name: (N, K)[i] for name, i in state})


def _probe(role: str, rate: Rate, size: float) -> None:
    try:
        with np.errstate(all="ignore"):
            float(rate(np.float64(size), np.float64(2 * size)))
    except (ArithmeticError, ValueError):
        return  # The probe may lie outside the rate's domain.
    except Exception as error:
        raise DataError(
            f"{role} failed on plain numbers ({type(error).__name__}: {error}). It must take "
            "N and K and return one number. For a model, use RateSystem.from_model."
        ) from error


def _positive(name: str, value: Any) -> float:
    try:
        if 0 < float(value) < np.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise DataError(f"{name} is {value!r}; give a finite, positive number.")
