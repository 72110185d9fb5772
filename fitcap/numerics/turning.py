"""Peaks, troughs and inflexions of a curve that has no formula for them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Chebyshev

from fitcap._types import Array

_CELLS_PER_DECADE = 250
_NEIGHBOURS = 4
_ROUNDING = 1e-9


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
    t = decades[np.argmax(moved)] * np.logspace(-0.25, 10, 10 * _CELLS_PER_DECADE)
    N = curve(t)
    slope = np.gradient(N, t)
    turns = []
    for order, (y, noise) in enumerate(
        [(N, _ROUNDING * N), (slope, _ROUNDING * N / np.gradient(t))]
    ):
        for sign in (1, -1):
            windows = sliding_window_view(sign * y, 2 * _NEIGHBOURS + 1)
            centres = np.arange(len(windows)) + _NEIGHBOURS
            stands_out = sign * y[centres] - np.maximum(windows[:, 0], windows[:, -1])
            alive = (N[centres + _NEIGHBOURS] > 0) & np.isfinite(windows).all(axis=1)
            found = (windows.argmax(axis=1) == _NEIGHBOURS) & (stands_out > noise[centres]) & alive
            for i in centres[found][:3]:
                when, value = _refine(curve, order, t[i - 3], t[i], t[i + 3])
                turns.append(Turn(order, sign == 1, bool(slope[i] > 0), when, value))
    return sorted(turns, key=lambda turn: turn.t)


def _refine(
    curve: Callable[[Array], Array], order: int, before: float, near: float, after: float
) -> tuple[float, float]:
    local = Chebyshev.interpolate(curve, 10, domain=(before, after))
    roots = local.deriv(order + 1).roots()
    when = float(np.clip(roots[np.argmin(np.abs(roots - near))].real, before, after))
    return when, float(local(when))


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
    return when, middle + x * (right - left) / 2 + x**2 * (left - 2 * middle + right) / 2
