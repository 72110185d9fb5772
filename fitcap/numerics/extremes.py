"""How far quantities can go while a sum of squares stays within an allowance of its minimum.

This is the profile likelihood's interval, for any function of the parameters. Each search walks
outward along its profile: it pins the quantity at a target by one extra residual, minimises, and
moves the target until the allowance is just used up.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fitcap._types import Array, Mask
from fitcap.numerics.least_squares import Members, minimise

#: Like `Residuals`, but it also returns each member's own quantity, indexed by (member, trial).
Objective: TypeAlias = Callable[[Array, Members], tuple[Array, Array]]

_ROUNDS = 24
_CLOSE = 3e-3  # Of the allowance's square root; a last secant step takes out most of the rest.
AT_END = 1e-4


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
    everyone = np.arange(len(start))

    def measure(x: Array, members: Members) -> tuple[Array, Array]:
        residuals, value = objective(x[:, None], members)
        excess = (residuals[:, 0] ** 2).sum(axis=1) - minimum
        return value[:, 0], np.sqrt(np.maximum(excess, 0) / allowance[members])

    # Each search keeps its farthest point inside the allowance, and its nearest outside.
    x = start.copy()
    value, depth = measure(x, everyone)
    visited, excess = [x.copy()], [depth**2 * allowance]
    depth = np.minimum(depth, 0.97)  # A start may lie above its profile, so it settles nothing.
    step = first_step.copy()
    outer_x, outer_value, outer_depth = x.copy(), np.full(len(x), np.inf), np.full(len(x), np.inf)
    stalls, streak = np.zeros(len(x), dtype=int), np.zeros(len(x), dtype=int)
    closed = np.zeros(len(x), dtype=bool)

    for _ in range(_ROUNDS):
        live = np.flatnonzero(~closed & (stalls < 3) & (value < end - AT_END) & (step > 0))
        if not len(live):
            break
        gap = outer_value[live] - value[live]
        share = (1 - depth[live]) / (outer_depth[live] - depth[live])
        # An outer point may only be a poor minimum, so go back to it if the inside keeps winning.
        share = np.where(streak[live] >= 2, 1.0, np.clip(share, 0.02, 0.98))
        share = np.where(streak[live] <= -2, np.minimum(share, 0.4), share)
        stride = np.where(gap < np.inf, gap * share, np.minimum(step, end - value)[live])
        target = value[live] + stride
        from_outside = (gap < np.inf) & (outer_depth[live] < 1.3) & (share > 0.5) & (share < 1)
        found = pinned_minima(
            lambda points, members, live=live: objective(points, live[members]),  # type: ignore[misc]
            np.where(from_outside[:, None], outer_x[live], x[live]),
            lower,
            upper,
            target=target,
            slack=np.maximum(stride, np.abs(target - origin[live]) / 20) / 10,
            allowance=allowance[live],
        )
        new_value, new_depth = measure(found, live)
        visited.append(found)
        excess.append(new_depth**2 * allowance[live])

        gained = new_value - value[live]
        moved = gained > 0.05 * stride
        stalls[live] = np.where(moved, 0, stalls[live] + 1)
        inside, outside = (new_depth <= 1) & (gained > 0), (new_depth > 1) & (gained > 0)
        slope = (new_depth - depth[live]) / gained
        wanted = np.where(slope > 0, 1.01 * (1 - new_depth) / slope, np.inf)
        growth = np.where(gained > 0.8 * stride, 4.0, 1.5)
        step[live] = np.where(moved, np.minimum(wanted, growth * gained), stride / 8)
        streak[live] = np.where(
            inside, np.maximum(streak[live], 0) + 1, np.minimum(streak[live], 0) - 1
        )
        streak[live[share == 1]] = 0

        i, o = live[inside], live[outside]
        x[i], value[i], depth[i] = found[inside], new_value[inside], new_depth[inside]
        outer_x[o], outer_value[o], outer_depth[o] = (
            found[outside],
            new_value[outside],
            new_depth[outside],
        )
        refuted = live[inside & ((share == 1) | (new_value >= outer_value[live]))]
        outer_value[refuted] = outer_depth[refuted] = np.inf
        pinched = outer_value - value < 1e-3 * (value - origin)
        closed |= (depth > 1 - _CLOSE) | (outer_depth < 1 + _CLOSE) | pinched
        step[o] = np.maximum(step[o], gained[outside] / 8)

    at_end = value >= end - AT_END
    bracketed = outer_value < np.inf
    secant = value + (outer_value - value) * (1 - depth) / (outer_depth - depth)
    stretched = np.where(closed, origin + (value - origin) / np.maximum(depth, 1 - _CLOSE), value)
    nearer_outside = outer_depth - 1 < np.minimum(1 - depth, _CLOSE)
    return Extremes(
        np.minimum(np.where(bracketed, secant, stretched), np.maximum(end, value)),
        np.where(nearer_outside[:, None], outer_x, x),
        np.where(nearer_outside, outer_depth, depth),
        (closed | bracketed) & ~at_end,
        at_end,
        np.concatenate(visited),
        np.concatenate(excess),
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
