"""The rates (f, g) as a vector field over the plane of (ln N, ln K)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fitcap._types import Array

Rate: TypeAlias = Callable[[float, float], Any]

# Central differences of the sixth order; the step suits a rate as steep as (N/K)^50.
_STEP = 5e-4
_OFFSETS = _STEP * np.array([-3, -2, -1, 1, 2, 3])
_WEIGHTS = np.array([-1, 9, -45, 45, -9, 1]) / (60 * _STEP)


@dataclass(frozen=True)
class Field:
    """Points are arrays whose last axis is (ln N, ln K). A rate is NaN where it is undefined."""

    f: Rate
    g: Rate

    def __call__(self, x: Array) -> Array:
        """(f, g) at each point, which is also the point's velocity."""
        return np.stack([evaluate(self.f, x), evaluate(self.g, x)], axis=-1)

    def jacobian(self, x: Array) -> Array:
        """[[N df/dN, K df/dK], [N dg/dN, K dg/dK]] at each point."""
        shifts = np.eye(2)[:, None, :] * _OFFSETS[:, None]
        return np.asarray(
            np.einsum("...jsi,s->...ij", self(x[..., None, None, :] + shifts), _WEIGHTS)
        )


def evaluate(rate: Rate, x: Array) -> Array:
    """One rate at each point. It is called with numbers, since it may not accept arrays."""

    def at(N: float, K: float) -> float:
        try:
            return float(rate(N, K))
        except (ArithmeticError, ValueError):
            return math.nan

    with np.errstate(all="ignore"):
        sizes = np.exp(x).reshape(-1, 2)
        return np.reshape(list(map(at, sizes[:, 0], sizes[:, 1])), x.shape[:-1])
