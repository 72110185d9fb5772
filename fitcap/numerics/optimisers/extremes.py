"""How far quantities can go while a sum of squares stays within an allowance of its minimum.

This is the profile likelihood's interval, for any function of the parameters. Each search walks
outward along its profile: it pins the quantity at a target by one extra residual, minimises, and
moves the target until the allowance is just used up.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fitcap._types import Array, Mask
from fitcap.numerics.optimisers.least_squares import Members, minimise

#: Like `Residuals`, but it also returns each member's own quantity, indexed by (member, trial).
Objective: TypeAlias = Callable[[Array, Members], tuple[Array, Array]]

#: A coordinate this near to the end of its range has reached it.
AT_END = 1e-4
_ROUNDS = 24  # The most points on one profile.
_CLOSE = 3e-3  # Of the allowance's square root; a last secant step takes out most of the rest.


@dataclass(frozen=True)
class Extremes:
    """The result of each search.

    Attributes:
        value: The largest value of the quantity.
        x: Where that is, or the last point before it.
        depth: The square root of the share of the allowance used there.
        closed: Whether it was the allowance that stopped the search.
        at_end: Whether it reached the end of the quantity's range instead.
        visited: Every point passed on the way, one a row.
        excess: The sum of squares at each of those, less the minimum.
    """

    value: Array
    x: Array
    depth: Array
    closed: Mask
    at_end: Mask
    visited: Array
    excess: Array


def maximise(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    *,
    minimum: float,
    allowance: Array,
    origin: Array,
    first_step: Array,
    end: Array,
) -> Extremes:
    """Raise each member's quantity from its row of `start`, as far as `end`.

    `origin` is its value at the minimum, by which the precision is judged.
    """
    visited: list[Array] = []
    excess: list[Array] = []

    def measure(x: Array, members: Members) -> _Points:
        residuals, value = objective(x[:, None], members)
        visited.append(x.copy())
        excess.append(np.maximum((residuals[:, 0] ** 2).sum(axis=1) - minimum, 0))
        return _Points(x, value[:, 0], np.sqrt(excess[-1] / allowance[members]))

    walks = _Walks(measure(start.copy(), np.arange(len(start))), origin, first_step, end)
    for _ in range(_ROUNDS):
        live = walks.live()
        if not len(live):
            break
        stride, share, setting_out = walks.plan(live)
        target = walks.inner.value[live] + stride
        found = pinned_minima(
            _among(objective, live),
            setting_out,
            lower,
            upper,
            target=target,
            slack=np.maximum(stride, np.abs(target - origin[live]) / 20) / 10,
            allowance=allowance[live],
        )
        walks.record(live, stride, share, measure(found, live))
    return walks.result(np.concatenate(visited), np.concatenate(excess))


def _among(objective: Objective, live: Members) -> Objective:
    return lambda x, members: objective(x, live[members])


class _Points(NamedTuple):
    """A point for each member, with its quantity and depth."""

    x: Array
    value: Array
    depth: Array

    def take(self, members: Members, new: "_Points", chosen: Mask) -> None:
        for kept, found in zip(self, new, strict=True):
            kept[members[chosen]] = found[chosen]


class _Walks:
    """Each search's farthest point inside the allowance, its nearest outside, and its pace."""

    def __init__(self, start: _Points, origin: Array, first_step: Array, end: Array) -> None:
        count = len(origin)
        # A start may lie above its profile, so it settles nothing.
        self.inner = start._replace(depth=np.minimum(start.depth, 0.97))
        self.outer = _Points(start.x.copy(), np.full(count, np.inf), np.full(count, np.inf))
        self.origin, self.end, self.step = origin, end, first_step.copy()
        self.closed = np.zeros(count, dtype=bool)
        self.stalls = np.zeros(count, dtype=int)
        self.streak = np.zeros(count, dtype=int)  # Inside in a row, or outside if negative.

    def live(self) -> Members:
        going = ~self.closed & (self.stalls < 3) & (self.step > 0)
        return np.flatnonzero(going & (self.inner.value < self.end - AT_END))

    def plan(self, live: Members) -> tuple[Array, Array, Array]:
        """The next stride, its share of the gap to the outer point, and where to set out from."""
        inner, outer, streak = self.inner, self.outer, self.streak[live]
        gap = outer.value[live] - inner.value[live]
        share = (1 - inner.depth[live]) / (outer.depth[live] - inner.depth[live])
        # An outer point may only be a poor minimum, so go back to it if the inside keeps winning.
        share = np.where(streak >= 2, 1.0, np.clip(share, 0.02, 0.98))
        share = np.where(streak <= -2, np.minimum(share, 0.4), share)
        onward = np.minimum(self.step, self.end - inner.value)[live]
        from_outside = (gap < np.inf) & (outer.depth[live] < 1.3) & (share > 0.5) & (share < 1)
        setting_out = np.where(from_outside[:, None], outer.x[live], inner.x[live])
        return np.where(gap < np.inf, gap * share, onward), share, setting_out

    def record(self, live: Members, stride: Array, share: Array, new: _Points) -> None:
        inner, outer = self.inner, self.outer
        gained = new.value - inner.value[live]
        moved = gained > 0.05 * stride
        inside, outside = (new.depth <= 1) & (gained > 0), (new.depth > 1) & (gained > 0)
        self.stalls[live] = np.where(moved, 0, self.stalls[live] + 1)
        streak = self.streak[live]
        self.streak[live] = np.where(inside, np.maximum(streak, 0) + 1, np.minimum(streak, 0) - 1)
        self.streak[live[share == 1]] = 0

        # Depth is nearly linear in the quantity, so aim along the secant, but speed up gradually.
        slope = (new.depth - inner.depth[live]) / gained
        wanted = np.where(slope > 0, 1.01 * (1 - new.depth) / slope, np.inf)
        growth = np.where(gained > 0.8 * stride, 4.0, 1.5)
        step = np.where(moved, np.minimum(wanted, growth * gained), stride / 8)
        self.step[live] = np.where(outside, np.maximum(step, gained / 8), step)

        inner.take(live, new, inside)
        outer.take(live, new, outside)
        refuted = live[inside & ((share == 1) | (new.value >= outer.value[live]))]
        outer.value[refuted] = outer.depth[refuted] = np.inf
        pinched = outer.value - inner.value < 1e-3 * (inner.value - self.origin)
        self.closed |= (inner.depth > 1 - _CLOSE) | (outer.depth < 1 + _CLOSE) | pinched

    def result(self, visited: Array, excess: Array) -> Extremes:
        (x, value, depth), outer, origin = self.inner, self.outer, self.origin
        at_end, bracketed = value >= self.end - AT_END, outer.value < np.inf
        secant = value + (outer.value - value) * (1 - depth) / (outer.depth - depth)
        stretched = origin + (value - origin) / np.maximum(depth, 1 - _CLOSE)
        best = np.where(bracketed, secant, np.where(self.closed, stretched, value))
        nearer_outside = outer.depth - 1 < np.minimum(1 - depth, _CLOSE)
        return Extremes(
            np.minimum(best, np.maximum(self.end, value)),
            np.where(nearer_outside[:, None], outer.x, x),
            np.where(nearer_outside, outer.depth, depth),
            (self.closed | bracketed) & ~at_end,
            at_end,
            visited,
            excess,
        )


def pinned_minima(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    *,
    target: Array,
    slack: Array,
    allowance: Array,
    iterations: int = 15,
) -> Array:
    """Points on each member's profile: missing `target` by `slack` costs one allowance."""
    scale = allowance**-0.5

    def residuals(x: Array, members: Members) -> Array:
        plain, value = objective(x, members)
        both = np.empty((*value.shape, plain.shape[2] + 1))
        np.multiply(plain, scale[members, None, None], out=both[:, :, :-1])
        both[:, :, -1] = (value - target[members, None]) / slack[members, None]
        return both

    return minimise(residuals, start, lower, upper, iterations=iterations, absolute=3e-4).x
