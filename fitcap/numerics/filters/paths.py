"""Random paths of the state of `states.py`, for simulation and forecasts."""

import math

import numpy as np

from fitcap._types import Array, Mask
from fitcap.numerics.compilation.compiled import inner, jit
from fitcap.numerics.filters.kalman import transition
from fitcap.numerics.filters.states import (
    CHANCE,
    DEPARTURE,
    DRIFT,
    DRIFT_TIME,
    JOLT,
    JUMP,
    LOG_K,
    LOG_N,
    MEMORY,
    ON_JOLT,
    ON_JUMP,
    ON_USUAL,
    PROCESS,
    ROUGHNESS,
    SLOPE,
    persistence,
)
from fitcap.numerics.integration.dynamics import Dynamics
from fitcap.numerics.integration.removing import step_of
from fitcap.numerics.optimisers.least_squares import Members

_MANY = 50  # A Poisson mean above which a corrected normal quantile is within one count.


def draw_paths(
    dynamics: Dynamics,
    t: Array,
    D: Array,
    settings: Array,
    shocks: Array,
    members: Members,
    states: Array,
    redraws: Mask,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """ln N and k at each time, from each row of `states` at the first, under its member's settings.

    The kind of step is drawn anew at the steps that `redraws` marks. Random numbers are used in
    order of time, so a longer path begins like a shorter one.
    """
    paths, kinds = np.empty((2, len(states), len(t))), np.zeros(len(states), dtype=np.intp)
    paths[:, :, 0] = states[:, [LOG_N, LOG_K]].T
    walkers = members, states.copy(), kinds
    _walk(dynamics, dynamics.removed, t, D, settings, shocks, walkers, redraws, rng, paths)
    return paths[0], paths[1]


@jit
def _walk(
    dynamics: Dynamics,
    removed: Array | None,
    t: Array,
    D: Array,
    settings: Array,
    shocks: Array,
    walkers: tuple[Members, Array, Members],
    redraws: Mask,
    rng: np.random.Generator,
    paths: Array,
) -> None:
    members, states, kinds = walkers
    drift = path = transition(True, 0.0, 1.0)
    for i in range(len(t) - 1):
        gap = t[i + 1] - t[i]
        for draw in range(len(members)):
            member, kind, jump = members[draw], kinds[draw], 0.0
            x, own = states[draw], settings[member]
            if draw == 0 or member != members[draw - 1]:
                drift = transition(True, gap, own[DRIFT_TIME])
                path = transition(True, gap, own[MEMORY])
            if redraws[i]:
                kind = kinds[draw] = _pick(shocks, rng.random())
                if kind:
                    jump = rng.standard_normal() * math.sqrt(shocks[kind, ON_JUMP] * own[JUMP])
                    jolt = math.sqrt(shocks[kind, ON_JOLT] * own[JOLT])
                    x[DEPARTURE] += rng.standard_normal() * jolt
            usual = shocks[kind, ON_USUAL]
            pushed, x[DEPARTURE] = _wander(drift, x[DEPARTURE], own[DRIFT] * usual, rng)
            rise, x[SLOPE] = _wander(path, x[SLOPE], own[ROUGHNESS], rng)
            white = rng.standard_normal() * math.sqrt(own[PROCESS] * usual * gap)
            if math.isfinite(x[LOG_N]):
                step = step_of(dynamics, removed, member, x[LOG_N], x[LOG_K] + rise / 2, t, D, i)
                push, lasting = persistence(step[2])
                moved = push * pushed + math.sqrt(lasting) * white + jump
                x[LOG_N], x[LOG_K] = step[0] + moved, step[1] + rise / 2 + step[4] / 2 * moved
            paths[0, draw, i + 1], paths[1, draw, i + 1] = x[LOG_N], x[LOG_K]


@inner
def _pick(shocks: Array, uniform: float) -> int:
    """The kind of step that a uniform number stands for."""
    for kind in range(len(shocks) - 1):
        uniform -= shocks[kind, CHANCE]
        if uniform < 0:
            return kind
    return len(shocks) - 1


@inner
def _wander(
    step: tuple[float, ...], rate: float, variance: float, rng: np.random.Generator
) -> tuple[float, float]:
    """An Ornstein-Uhlenbeck process's integral over a step, and its value at the end."""
    if variance == 0:
        return step[1] * rate, step[2] * rate
    _, b, c, ll, lr, rr = step
    shared = lr / math.sqrt(ll) if ll > 0 else 0.0
    first, second = rng.standard_normal(), rng.standard_normal()
    own = shared * first + math.sqrt(max(rr - shared**2, 0.0)) * second
    return b * rate + math.sqrt(variance * ll) * first, c * rate + math.sqrt(variance) * own


def poisson_quantiles(means: Array, uniforms: Array, normals: Array) -> Array:
    """For each row of means, Poisson's quantiles at its uniform, whose normal score is given."""
    counts = np.empty(means.shape)
    _count_up(means, uniforms, normals, counts)
    return counts


@jit
def _count_up(means: Array, uniforms: Array, normals: Array, counts: Array) -> None:
    for i in range(means.shape[0]):
        for j in range(means.shape[1]):
            mean, z = means[i, j], normals[i]
            if not mean < _MANY:
                counts[i, j] = np.floor(mean * (1 + z / math.sqrt(mean)) + (z * z + 2) / 6)
                continue
            count, term = 0, math.exp(-mean)
            total = term
            while total < uniforms[i] and count < 4 * _MANY:
                count += 1
                term *= mean / count
                total += term
            counts[i, j] = count
