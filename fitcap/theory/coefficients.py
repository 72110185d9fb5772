"""The coefficients of the Basener-Ross model, each a number or a function of time."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.models.families.resource import BasenerRoss

Coefficient: TypeAlias = float | Callable[[float], Any]

CONSTANT_MODEL = BasenerRoss()


def tabulate(name: str, coefficient: Coefficient, times: Array) -> Array:
    """The coefficient at times on the user's axis, once every value is known to be valid."""
    if not callable(coefficient):
        return np.full(len(times), constant(name, coefficient))
    domain = CONSTANT_MODEL.parameter(name).domain
    values = np.empty(len(times))
    for i, t in enumerate(times.tolist()):
        try:
            with np.errstate(all="ignore"):
                values[i] = float(coefficient(t))
        except Exception as error:
            raise DataError(
                f"{name}(t) failed at t = {t:.10g} ({type(error).__name__}: {error}). "
                "It must take one time, on the data's own axis, and return one number."
            ) from error
        if not domain.holds(values[i]):
            raise DataError(
                f"{name}(t) is {values[i]:g} at t = {t:.10g}, but {name} must be {domain.value}. "
                "Note that t is on the data's own axis, not counted from t0."
            )
    return values


def constant(name: str, given: Any) -> float:
    """One number within the parameter's domain."""
    value = CONSTANT_MODEL.validated({name: given})[name]
    if value.size != 1:
        raise DataError(f"{name} has {value.size} values; give one number.")
    return float(value.item())
