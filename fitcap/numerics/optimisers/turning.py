"""Peaks, troughs and inflexions of a curve that has no formula for them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.polynomial import Chebyshev

from fitcap._types import Array

_CELLS_PER_DECADE = 250
_MOST_TURNS = 6
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Turn:
    """A local extreme of the curve (`order` 0) or of its slope (`order` 1)."""

    order: int
    is_maximum: bool
    rising: bool
    t: float
    value: float


def find_turns(curve: Callable[[Array], Array]) -> list[Turn]:
    """The turns of a positive curve at t > 0, in order of time, whatever its time scale."""
    decades = np.logspace(-12, 14, 105)
    N = curve(np.append(0.0, decades))
    moved = np.abs(N[1:] - N[0]) > 1e-5 * N[0]
    if not moved.any():
        return []
    onset = decades[np.argmax(moved)]
    t = onset * np.logspace(-0.25, 10, 10 * _CELLS_PER_DECADE)
    N = curve(t)
    alive = _count_alive(N)
    if alive < 10:
        return []
    if alive < len(t) and N[alive] == 0:  # An inflexion may come just before a collapse.
        t = np.append(t[: alive - 4], np.linspace(t[alive - 4], t[alive], 1000))
        N = curve(t)
        alive = _count_alive(N)
    t, N = t[:alive], N[:alive]
    slope = np.gradient(N, t, edge_order=2)
    turns = []
    for order, (y, noise) in enumerate(
        [(N, _ROUNDING * N), (slope, _ROUNDING * N / np.gradient(t))]
    ):
        for i, is_maximum in islice(_extremes(y, noise), _MOST_TURNS):
            # By 1e4 onsets the curve has moved by about a tenth.
            when, value = _refine(curve, order, t[i], t[i] - t[i - 1], max(t[i] / 4, 1e4 * onset))
            turns.append(Turn(order, is_maximum, bool(slope[i] > 0), when, value))
    return sorted(turns, key=lambda turn: turn.t)


def _count_alive(N: Array) -> int:
    return int(np.logical_and.accumulate((N > 0) & (N < np.inf)).sum())


def _extremes(y: Array, noise: Array) -> Iterator[tuple[int, bool]]:
    """Each extreme that stands out from the noise on both sides, and whether it is a maximum."""
    floor, ceiling, last, was_rising = -np.inf, np.inf, 0, None
    for i, (low, high) in enumerate(zip((y - noise).tolist(), (y + noise).tolist(), strict=True)):
        rising = low > ceiling
        if rising or high < floor:
            if was_rising is not None and rising != was_rising:
                yield (
                    last + int(np.argmin(y[last:i]) if rising else np.argmax(y[last:i])),
                    was_rising,
                )
            floor, ceiling, last, was_rising = low, high, i, rising
        floor, ceiling = max(floor, low), min(ceiling, high)


def _refine(
    curve: Callable[[Array], Array], order: int, near: float, cell: float, reach: float
) -> tuple[float, float]:
    """The turn within a few cells of `near`, from a polynomial that matches the curve.

    Differentiation magnifies rounding, so the window is the widest in which one does.
    """
    when, value = near, np.nan
    while reach > 1e-7 * near:
        local = Chebyshev.interpolate(curve, 16, domain=(max(when - reach, 0), when + reach))
        matches = np.abs(local.coef[-2:]).max() < 1e-13 * abs(local(when))
        if matches or (reach < 8 * cell and np.isfinite(local.coef).all()):
            roots = np.asarray(local.deriv(order + 1).roots(), dtype=np.complex128)
            if len(roots):
                nearest = roots[np.argmin(np.abs(roots - when))].real
                when = float(np.clip(nearest, *local.domain))
            value = float(local(when))
        if matches:
            break
        reach /= 3
    return when, value


def track(turn: Turn, t: Array, curves: Array) -> tuple[Array, Array]:
    """The time and value of the like turn nearest to `turn` on each curve; NaN if it has none.

    The times `t` must be evenly spaced.
    """
    step = t[1] - t[0]
    change = np.diff(curves, turn.order + 1) * (1 if turn.is_maximum else -1)
    centres = t[: change.shape[1]] + step * (turn.order + 1) / 2
    before, after = change[:, :-1], change[:, 1:]
    crossings = centres[:-1] + step * before / (before - after)
    distance = np.where((before > 0) & (after <= 0), np.abs(crossings - turn.t), np.inf)
    rows = np.arange(len(curves))
    nearest = distance.argmin(axis=1)
    when = np.where(np.isfinite(distance[rows, nearest]), crossings[rows, nearest], np.nan)
    i = np.minimum(nearest + 1, len(t) - 2)
    left, middle, right = (curves[rows, i + shift] for shift in (-1, 0, 1))
    x = (when - t[i]) / step
    parabola = middle + x * (right - left) / 2 + x**2 * (left - 2 * middle + right) / 2
    return when, np.maximum(parabola, 0)  # It overshoots at a collapse.
