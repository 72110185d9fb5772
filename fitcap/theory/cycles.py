"""Cycles, chaos and extinction in the maps, as their growth factor alpha rises."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.models.base import Model
from fitcap.models.families.maps import Map, advance
from fitcap.models.parameters import Domain
from fitcap.models.registry import get_model, list_models
from fitcap.numerics.compilation.compiled import inner, jit

_PERIODS = (2, 4, 8, 16)
_BELOW_ANY_DOUBLING = 1.5  # The first comes at sqrt(3) or later, whatever the seasons.
_LONGEST_STRIDE = 1e-3  # In alpha, as a cycle is followed by continuation.
_TRANSIENT = 2000  # Steps that are discarded while an orbit nears its attractor.
_OVERSHOOT = 1e-5  # How far past a doubling, in alpha, the next cycle is sought.
_SETTLING_STEPS = 2_000_000  # There it takes of the order of 1/_OVERSHOOT steps to form.


def bifurcation_points(model: str | Model, **params: float) -> dict[int | str, float]:
    """The alpha at which cycles of 2, 4, 8 and 16 steps first appear, and ``"extinction"``.

    The stable cycle is followed as alpha rises from 1, until its multiplier reaches -1 or 1.
    A cycle that is never met is NaN. Below the extinction point an established population always
    survives. Beyond it most die out, though at some `eps` lucky starts still find a cycle.

    Args:
        model: A map, or its name.
        **params: Its parameters. The capacity is 1 unless given; `alpha` and `N0` play no part.
    """
    chosen = _as_map(model)
    values = chosen.one_set(_completed(chosen, {**params, "alpha": _BELOW_ANY_DOUBLING}))
    even, odd = (K.item() for K in chosen.even_and_odd(values))
    seasons = (even / min(even, odd), odd / min(even, odd))
    extinction = _extinction(max(seasons))

    onsets = {} if even == odd else {2: 1.0}
    alpha, N = _BELOW_ANY_DOUBLING, 0.5
    boundary = 1.0
    while alpha < extinction:
        N = advance(N, 0, _SETTLING_STEPS, alpha, *seasons)
        period = _period(N, alpha, seasons)
        onsets.setdefault(period, boundary)
        if period in (0, _PERIODS[-1]):
            break
        boundary, N = _end_of_stability(N, period, alpha, seasons)
        alpha, N = boundary + _OVERSHOOT, N * (1 + 1e-5)
    found: dict[int | str, float] = {period: onsets.get(period, math.nan) for period in _PERIODS}
    return found | {"extinction": extinction}


def lyapunov_exponent(model: str | Model, *, steps: int = 20_000, **params: ArrayLike) -> Any:
    """The mean rate, for each step, at which nearby orbits of a map part. Above 0 is chaos.

    Parameters may be arrays, which give an array of exponents. The exponent is NaN where the
    population overshoots and dies out.

    Args:
        model: A map, or its name.
        steps: How many steps to average over, after a transient.
        **params: Its parameters. Unless given, the capacity is 1 and `N0` half its least value.
    """
    if not isinstance(steps, Integral) or steps < 2:
        raise DataError(f"steps is {steps!r}; give a whole number, at least 2.")
    chosen = _as_map(model)
    values = _completed(chosen, params)
    shape = chosen.shape_of(values)
    sets = chosen.sets(values)
    exponents = np.empty(len(sets))
    _fill_exponents(sets, int(steps), exponents)
    return exponents.reshape(shape)[()]


def attractors(model: str | Model, alpha: Array, params: Values) -> Array:
    """A row of late generations for each alpha."""
    chosen = _as_map(model)
    values = _completed(chosen, {**params, "alpha": alpha})
    return chosen.population(_TRANSIENT + np.arange(160), t0=0, driver=None, **values)


def _as_map(model: str | Model) -> Map:
    """The model, once it is known to be a map."""
    chosen = get_model(model)
    if not isinstance(chosen, Map):
        maps = " or ".join(name for name in list_models() if get_model(name).is_map)
        raise DataError(f"The model {chosen.name} is continuous, but a map is needed. Use {maps}.")
    return chosen


def _completed(model: Map, params: Values) -> dict[str, Array]:
    """Every parameter, validated, with a default for the capacity and for N0."""
    sizes = [p for p in model.parameters if p.dimension[0] and p.domain is Domain.POSITIVE]
    values = model.completed({p.name: 1.0 for p in sizes} | dict(params))
    least = np.minimum(*model.even_and_odd(values))
    if np.isinf(least).any():
        raise DataError(f"With an infinite capacity {model.name} has no cycles. Give a finite one.")
    # Half of the lesser capacity is a start that survives whenever the attractor does.
    return values if "N0" in params else values | {"N0": least / 2}


def _extinction(ratio: float) -> float:
    """The boundary crisis, when one season's capacity is `ratio` times the other's.

    In x = N (alpha - 1)/(alpha K), the map is x -> a x (1 - x), with a = alpha ratio and
    alpha/ratio in turn. The weak step yields at most a/4, and the strong one must stay below 1.
    """

    def overshoot(alpha: float) -> float:
        x = min(alpha / ratio / 4, 0.5)
        return alpha * ratio * x * (1 - x) - 1

    return float(brentq(overshoot, 1, 4, xtol=1e-15))


def _period(N: float, alpha: float, seasons: tuple[float, float]) -> int:
    """The period of the cycle on which N lies, or 0 if it is on none that is reported."""
    for period in (1, *_PERIODS) if seasons[0] == seasons[1] else _PERIODS:
        if abs(advance(N, 0, period, alpha, *seasons) - N) < 1e-7 * N:
            return period
    return 0


def _end_of_stability(
    N: float, period: int, alpha: float, seasons: tuple[float, float]
) -> tuple[float, float]:
    """The last alpha at which the cycle through N is stable, and where it then passes."""
    stride = _LONGEST_STRIDE
    while stride > 1e-14:
        moved, multiplier = _cycle_near(N, period, alpha + stride, *seasons)
        # A large move means that Newton's method has found another cycle.
        if abs(multiplier) < 1 and abs(moved - N) < 1e-3 * N:
            alpha, N, stride = alpha + stride, moved, min(2 * stride, _LONGEST_STRIDE)
        else:
            stride /= 2
    return alpha, N


@inner
def _slope(N: float, step: int, alpha: float, even: float, odd: float) -> float:
    return alpha - 2 * (alpha - 1) * N / (odd if step % 2 else even)


@jit
def _cycle_near(
    N: float, period: int, alpha: float, even: float, odd: float
) -> tuple[float, float]:
    """A point of a cycle and the cycle's multiplier, by Newton's method; NaN if it fails."""
    for _ in range(30):
        image, multiplier = N, 1.0
        for step in range(period):
            multiplier *= _slope(image, step, alpha, even, odd)
            image = advance(image, step, step + 1, alpha, even, odd)
        if abs(image - N) < 1e-13 * N:
            return N, multiplier
        N += (image - N) / (1 - multiplier)
    return math.nan, math.nan


@jit
def _fill_exponents(sets: Array, steps: int, exponents: Array) -> None:
    for member in range(len(sets)):
        alpha, even, odd, N = sets[member]
        N, total = advance(N, 0, _TRANSIENT, alpha, even, odd), 0.0
        for step in range(_TRANSIENT, _TRANSIENT + steps):
            total += np.log(abs(_slope(N, step, alpha, even, odd)))
            N = advance(N, step, step + 1, alpha, even, odd)
        # Below alpha = 1 the population fades smoothly, and 0 is its attractor.
        exponents[member] = total / steps if 0 < N < math.inf or (N == 0 and alpha < 1) else np.nan
