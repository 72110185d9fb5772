"""Rodrigo and Zulkarnaen's three classes of rates whose orbits can be found analytically.

Each class is an identity in N and K, which is tested at points spread over many decades.
"""

from dataclasses import dataclass

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.numerics.special import quasi_random
from fitcap.theory.field import Field

_TOLERANCE = 1e-8
_POINTS = 200  # The quasi-random states (N, K) at which the rates are tested.
_FEWEST_POINTS = 10  # Of those, at which the rates must be defined.
_STRETCH = 0.3  # ln of the factor by which N and K are both multiplied


@dataclass(frozen=True)
class Classification:
    """The classes to which a pair of rates belongs; it may belong to several, or to none.

    Attributes:
        proportional: Whether g = `ratio` f, so that K = K0 (N/N0)^ratio. A constant K counts.
        homogeneous: Whether scaling N and K by s scales both rates by s to the power `degree`.
        exact: Whether d(N f)/dN + d(K g)/dK = 0, so that orbits are level curves of a potential.
        ratio: The constant of proportion, if there is one.
        degree: The shared degree, if there is one.
    """

    proportional: bool
    homogeneous: bool
    exact: bool
    ratio: float | None
    degree: float | None


def classification_of(field: Field, low: float, high: float) -> Classification:
    """The classes of the rates, judged at sizes from `low` to `high`."""
    size, headroom = quasi_random(_POINTS, 2).T
    log_N = np.log(low) + size * np.log(high / low)
    x = np.column_stack([log_N, np.clip(log_N + 4 * headroom - 2, np.log(low), np.log(high))])
    rates, stretched, jacobian = field(x), field(x + _STRETCH), field.jacobian(x)
    defined = np.isfinite(np.hstack([rates, stretched, jacobian.reshape(-1, 4)])).all(axis=1)
    if defined.sum() < _FEWEST_POINTS:
        raise DataError(
            f"The rates are undefined at nearly all sizes from {low:g} to {high:g}. "
            "Give within=(low, high) to say where they hold."
        )
    rates, stretched, jacobian = rates[defined], stretched[defined], jacobian[defined]

    # Where a rate crosses 0, its rounding error is set by its slope and not by its value.
    scale = np.abs(rates) + np.abs(jacobian).sum(axis=2)
    ratio = _factor(rates[:, 0], rates[:, 1], scale[:, 1])
    growth = _factor(rates.ravel(), stretched.ravel(), scale.ravel())
    degree = round(float(np.log(growth)) / _STRETCH, 8) + 0.0 if growth and growth > 0 else None
    divergence = rates.sum(axis=1) + np.trace(jacobian, axis1=1, axis2=2)
    exact = bool((np.abs(divergence) <= _TOLERANCE * scale.sum(axis=1)).all())
    return Classification(ratio is not None, degree is not None, exact, ratio, degree)


def _factor(x: Array, y: Array, scale: Array) -> float | None:
    """The constant for which y = factor x everywhere, if there is one."""
    if not x.any():
        return None
    factor = float(np.median(y[x != 0] / x[x != 0])) + 0.0
    return factor if (np.abs(y - factor * x) <= _TOLERANCE * scale).all() else None
