"""One step of N' = N f - h, where known numbers are removed or added.

Nobody can take what is not there. Where a removal would end the population, a remnant is left
instead, which keeps a likelihood finite and sloping towards parameters that can bear the removal.
"""

import math

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import inlined, inner, jit
from fitcap.numerics.integration.dynamics import (
    BERNOULLI_IN_RATE,
    Dynamics,
    Step,
    integrated_step,
    plain_step,
)

#: The columns of `Dynamics.removed`: the number taken at the step's start; that taken evenly over
#: it; the most by which the latter may lower ln N; and a rate of harvest times the step's length.
AT_ONCE, EVENLY, DEEPEST, SHARE = range(4)
#: The most by which removals lower ln N at once, or over one spacing. It leaves under 1%.
MOST_TAKEN = 5.0
_NUDGE = 1e-5  # The step of a forward difference in k.


@inlined
def step_of(
    dynamics: Dynamics,
    removed: Array | None,
    member: int,
    n: float,
    k: float,
    t: Array,
    D: Array,
    i: int,
) -> Step:
    """One set's step from `t[i]` to `t[i + 1]`.

    `removed` is that of the dynamics. As an argument, it lets numba leave out what None rules out.
    """
    row = min(member, max(len(dynamics.decay), len(dynamics.slots)) - 1)
    if removed is None:
        return plain_step(dynamics, row, n, k, t, D, i)
    return _removal_step(dynamics, removed, row, n, k, t, D, i)


@inner
def _removal_step(
    dynamics: Dynamics, removed: Array, row: int, n: float, k: float, t: Array, D: Array, i: int
) -> Step:
    """Bernoulli's equation must be the logistic here."""
    at_once, evenly, deepest, share = removed[i]
    stretch = 1.0
    if at_once:
        left = 1 - at_once * math.exp(-n)
        if left > math.exp(-MOST_TAKEN):
            n, stretch = n + math.log(left), 1 / left
        else:
            n -= MOST_TAKEN
    if dynamics.method <= BERNOULLI_IN_RATE:
        decay, level = dynamics.decay[row, i], dynamics.level[row, i]
        in_rate = dynamics.method == BERNOULLI_IN_RATE
        step = plain_step(dynamics, row, n, k, t, D, i)
        taken = _logistic(n, k, decay, level, in_rate, evenly, share) if evenly or share else step
    else:
        f, g, gap = dynamics.f, dynamics.g, t[i + 1] - t[i]
        harvest = evenly / gap, share / gap
        taken = step = integrated_step(f, g, dynamics.slots[row], n, k, t, D, i, harvest)
        if evenly and not taken[0] > n - deepest:
            step = plain_step(dynamics, row, n, k, t, D, i)
    if evenly and not taken[0] >= min(n, step[0]) - deepest:
        taken = min(n, step[0]) - deepest, step[1], 1.0, 0.0, step[4], step[5]
    n, k, nn, nk, kn, kk = taken
    return n, k, nn * stretch, nk, kn * stretch, kk


@inner
def _logistic(
    n: float, k: float, decay: float, level: float, in_rate: bool, taken: float, share: float
) -> Step:
    N, nudged = math.exp(n), math.exp(_NUDGE)
    r, K = (decay * math.exp(k), math.exp(level)) if in_rate else (decay, math.exp(level + k))
    after, slope = _riccati(N, r - share, r / K, taken)
    if not after > 0:
        return -math.inf, k, 1.0, 0.0, 0.0, 1.0
    r, K = (r * nudged, K) if in_rate else (r, K * nudged)
    other = _riccati(N, r - share, r / K, taken)[0]
    return math.log(after), k, slope * N / after, (other / after - 1) / _NUDGE, 0.0, 1.0


@inner
def _riccati(N: float, r: float, crowding: float, h: float) -> tuple[float, float]:
    """The solution of N' = r N - crowding N² - h after unit time, and its slope by the start."""
    discriminant = r * r / 4 - h * crowding
    root = math.sqrt(abs(discriminant)) + 1e-150
    if discriminant >= 0:
        even, odd = 1.0, math.tanh(root) / root
    elif root < math.atan2(root * N, h - r * N / 2):
        even, odd = math.cos(root), math.sin(root) / root
    else:
        return 0.0, 0.0
    above, below = N * even + (r * N / 2 - h) * odd, even + (crowding * N - r / 2) * odd
    if above <= 0:
        return 0.0, 0.0
    return above / below, max(even * even - discriminant * odd * odd, 0.0) / below**2


def follow(dynamics: Dynamics, t: Array, D: Array, first: Array) -> Array:
    """n and k at each time, indexed by (which of the two, set, time), from rows of the `first`."""
    states = np.empty((2, len(first), len(t)))
    _follow(dynamics, dynamics.removed, t, D, first, states)
    return states


@jit
def _follow(
    dynamics: Dynamics, removed: Array | None, t: Array, D: Array, first: Array, states: Array
) -> None:
    for member in range(len(first)):
        n, k = first[member, 0], first[member, 1]
        for i in range(len(t)):
            states[0, member, i], states[1, member, i] = n, k
            if i < len(t) - 1 and math.isfinite(n):
                n, k = step_of(dynamics, removed, member, n, k, t, D, i)[:2]
