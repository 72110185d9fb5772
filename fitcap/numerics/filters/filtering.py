"""The extended Kalman filter for the state of `states.py`, in time linear in the observations.

With rare shocks, each update uses the one set of variances that gives the mixture's mean, so the
smoother is an ordinary one.
"""

import math
from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import inlined, jit
from fitcap.numerics.filters.kalman import transition
from fitcap.numerics.filters.scoring import LEAST_VARIANCE, as_gaussian, mixture_density
from fitcap.numerics.filters.states import (
    BASELINE,
    COUNTED,
    DEPARTURE,
    DRIFT,
    DRIFT_TIME,
    FIRST_K,
    FIRST_N,
    FIRST_VARIANCE,
    JOLT,
    JUMP,
    LOG_K,
    LOG_N,
    MEMORY,
    OF_CAPACITY,
    PROCESS,
    ROUGHNESS,
    SLOPE,
    Observations,
    persistence,
)
from fitcap.numerics.filters.vectors import Symmetric, Vector, dot, plus, plus_outer, store, times
from fitcap.numerics.integration.dynamics import BERNOULLI_IN_RATE, Dynamics, Step, plain_step
from fitcap.numerics.integration.removing import step_of

# Where each part begins in the record of a node. The state is (n, d, k, s), as in `vectors.py`.
WITH_N = 0  # The predicted covariances of n with the state.
WITH_K = 4  # Those of k.
TO_N = 8  # The derivatives of the next n by the state.
TO_K = 12  # Those of the next k.
KEPT = 16  # The shares of d and of s that outlast the step.
MEANS = 18  # The predicted n and k.
BRIDGE = 20  # The variance that white noise adds to n.
NOISE_IN_N = 21  # The covariance of all the noise in n and d, as a triangle.
NOISE_IN_K = 24  # That in k and s.
NODE = 27  # The length of the record.

# In the record of an observation.
GAIN = 0  # Kalman's gain, times the observation's derivative by the state.
SCORE = 4  # The innovation over its variance, on the scale of the state.
INFORMATION = 5  # The reciprocal of that variance.
SHOCKED = 6  # The probability that its step was no ordinary one.
RESIDUAL = 7  # Its density is the normaliser times exp(-residual^2/2).
NORMALISER = 8
OBSERVATION = 9  # The length of the record.

# In the record of the last state, which begins with the mean.
COVARIANCE = 4
STATE = 14  # The length of the record.


class History(NamedTuple):
    """What the smoother needs: a block of records for each set."""

    nodes: Array
    observations: Array
    last: Array

    @classmethod
    def of(cls, sets: int, nodes: int, observations: int) -> "History":
        """Room for so many of each."""
        sizes = (nodes, NODE), (observations, OBSERVATION), (1, STATE)
        return cls(*(np.zeros((sets, *size)) for size in sizes))


_NO_HISTORY = History.of(0, 0, 0)


def innovations(
    dynamics: Dynamics,
    data: Observations,
    settings: Array,
    shocks: Array,
    history: History = _NO_HISTORY,
) -> tuple[Array, Array]:
    """Each set's standardised innovations, and the rest of its -2 ln L, less constants.

    A set that has no curve gets NaN. A `history` is filled in.
    """
    white, log_det = np.zeros((len(settings), len(data.nodes))), np.empty(len(settings))
    _filter(dynamics, dynamics.removed, data, settings, shocks, white, log_det, history)
    return white, log_det


@jit
def _filter(
    dynamics: Dynamics,
    removed: Array | None,
    data: Observations,
    settings: Array,
    shocks: Array,
    white: Array,
    log_dets: Array,
    history: History,
) -> None:
    t, nodes, keep = data.t, data.nodes, len(history.last) > 0
    for member in range(len(settings)):
        own = settings[member]
        n, nn = own[FIRST_N], own[FIRST_VARIANCE]
        if math.isnan(n):
            n, nn = data.first[0] - own[data.terms[0] + 1], data.first[1] + _error(data, own, 0)
        x = n, 0.0, own[FIRST_K], 0.0
        P = Symmetric(nn, 0.0, 0.0, 0.0, own[DRIFT], 0.0, 0.0, 0.0, 0.0, own[ROUGHNESS])
        # The normalisers are multiplied, since a logarithm at every step would cost more.
        j, gap, product, log_product = data.first_scored, 0.0, 1.0, 0.0
        drift: tuple[float, ...] = 0.0, 0.0, 1.0, 0.0, 0.0, 0.0
        path = drift
        to_n = to_k = 0.0, 0.0, 0.0, 0.0
        in_k = 0.0, 0.0, 0.0
        for node in range(len(t)):
            # Predict. The step's own noise is held back, since a shock would multiply it.
            process = d_nn = d_nd = d_dd = pushed = 0.0
            if node:
                if abs(t[node] - t[node - 1] - gap) > 1e-12 * gap:
                    gap = t[node] - t[node - 1]
                    drift = transition(True, gap, own[DRIFT_TIME])
                    path = transition(True, gap, own[MEMORY])
                half = path[1] * x[SLOPE] / 2
                n, k, nn, nk, kn, kk = _step(
                    dynamics, removed, member, x[LOG_N], x[LOG_K] + half, data, node - 1
                )
                push, lasting = persistence(nn)
                pushed, d = push * drift[1], x[DEPARTURE]
                to_n, to_k = (nn, pushed, nk, nk * path[1] / 2), (kn, kn / 2 * pushed, kk, path[1])
                x = n + pushed * d, drift[2] * d, k + half + to_k[1] * d, path[2] * x[SLOPE]
                in_k = own[ROUGHNESS] * path[3], own[ROUGHNESS] * path[4], own[ROUGHNESS] * path[5]
                P = _predicted(P, to_n, to_k, drift[2], path[2], in_k)
                process = own[PROCESS] * gap * lasting
                d_nn, d_nd = own[DRIFT] * drift[3] * push * push, own[DRIFT] * drift[4] * push
                d_dd = own[DRIFT] * drift[5]
            if not math.isfinite(x[LOG_N]):  # The set has no curve.
                white[member, j:] = math.nan
                break

            # For each observation here: score it, add the noise that it implies, and update.
            is_pending = True  # Whether the step's noise has yet to be added.
            while is_pending or (j < len(nodes) and nodes[j] == node):
                is_seen = j < len(nodes) and nodes[j] == node
                on_usual, on_jump, on_jolt = 1.0, 0.0, 0.0
                if is_seen:
                    kind, y = data.kinds[j], data.values[j]
                    expected, slope, error = _expected(data, own, x, j)
                    # Only the first count after a step can tell what kind of step it was.
                    is_fresh = node > 0 and is_pending and kind != OF_CAPACITY
                    squared = slope * slope
                    residual, normaliser, on_usual, on_jump, on_jolt, chance = mixture_density(
                        shocks,
                        len(shocks) if is_fresh else 1,
                        kind == COUNTED,
                        y,
                        expected,
                        squared * _not_negative(P.kk if kind == OF_CAPACITY else P.nn) + error,
                        (
                            squared * (process + d_nn) if is_fresh else 0.0,
                            squared * own[JUMP],
                            squared * own[JOLT] * pushed * pushed,
                        ),
                    )
                    white[member, j], product = residual, product * normaliser
                    if not 1e-100 < product < 1e100:
                        product, log_product = 1.0, log_product + math.log(product)
                if is_pending:
                    is_pending, jolt, kept = False, on_jolt * own[JOLT], drift[2]
                    in_n = (
                        on_usual * (process + d_nn) + on_jump * own[JUMP] + jolt * pushed * pushed,
                        on_usual * d_nd + jolt * pushed * kept,
                        on_usual * d_dd + jolt * kept * kept,
                    )
                    P = _with_process_noise(P, to_k[0] / 2, in_n)
                    if keep:
                        with_both = P.nn, P.nd, P.nk, P.ns, P.nk, P.dk, P.kk, P.ks
                        record = with_both + to_n + to_k + (kept, path[2], x[0], x[2], process)
                        store(history.nodes[member, node], 0, record + in_n + in_k)
                if is_seen:
                    shared, variance = (P.nn, P.nd, P.nk, P.ns), P.nn
                    if kind == OF_CAPACITY:
                        shared, variance = (P.nk, P.dk, P.kk, P.ks), P.kk
                    variance = squared * _not_negative(variance) + error + LEAST_VARIANCE
                    innovation, count_variance = y - expected, 0.0
                    if kind == COUNTED:
                        innovation, count_variance, _ = as_gaussian(y, expected, variance)
                    precision = 1 / (variance + count_variance)
                    score, information = innovation * slope * precision, squared * precision
                    x, P = plus(x, score, shared), plus_outer(P, -information, shared)
                    if keep:
                        gain = plus((0.0, 0.0, 0.0, 0.0), information, shared)
                        update = gain + (score, information, chance, residual, normaliser)  # noqa: RUF005
                        store(history.observations[member, j], 0, update)
                    j += 1
        log_dets[member] = (
            -2 * (log_product + math.log(product)) if math.isfinite(x[LOG_N]) else math.nan
        )
        if keep:
            store(history.last[member, 0], 0, x + P[:])


@inlined
def _step(
    dynamics: Dynamics,
    removed: Array | None,
    member: int,
    n: float,
    k: float,
    data: Observations,
    i: int,
) -> Step:
    """The step from node `i`."""
    if removed is not None:
        return step_of(dynamics, removed, member, n, k, data.t, data.D, i)
    rows = len(dynamics.decay if dynamics.method <= BERNOULLI_IN_RATE else dynamics.slots)
    return plain_step(dynamics, min(member, rows - 1), n, k, data.t, data.D, i)


@inlined
def _not_negative(variance: float) -> float:
    """Rounding may have made it so. NaN stays NaN."""
    return 0.0 if variance < 0 else variance


@inlined
def _predicted(
    P: Symmetric,
    to_n: Vector,
    to_k: Vector,
    kept: float,
    slope_kept: float,
    noise: tuple[float, ...],
) -> Symmetric:
    """The covariance after a step, with the noise of the slope, which moves k and half of n."""
    u, v, share = times(P, to_n), times(P, to_k), to_n[LOG_K] / 2
    level, both, slope = noise
    return Symmetric(
        dot(u, to_n) + share * share * level,
        kept * u[DEPARTURE],
        dot(u, to_k) + share * level,
        slope_kept * u[SLOPE] + share * both,
        kept * kept * P.dd,
        kept * v[DEPARTURE],
        kept * slope_kept * P.ds,
        dot(v, to_k) + level,
        slope_kept * v[SLOPE] + both,
        slope_kept * slope_kept * P.ss + slope,
    )


@inlined
def _with_process_noise(P: Symmetric, share: float, noise: tuple[float, ...]) -> Symmetric:
    """With noise in n and in the departure. k takes a `share` of that in n."""
    (nn, nd, nk, ns, dd, dk, ds, kk, ks, ss), (level, both, rate) = P, noise
    nk, dk, kk = nk + share * level, dk + share * both, kk + share * share * level
    return Symmetric(nn + level, nd + both, nk, ns, dd + rate, dk, ds, kk, ks, ss)


@inlined
def _expected(data: Observations, own: Array, x: Vector, j: int) -> tuple[float, float, float]:
    """An observation's mean, its derivative by the state's entry, and its error's variance."""
    offset = own[data.terms[j] + 1]
    if data.kinds[j] == OF_CAPACITY:
        return x[LOG_K] + offset, 1.0, _error(data, own, j)
    mean, slope = x[LOG_N] + offset, 1.0
    if own[BASELINE] != 0:
        reading = own[BASELINE] + math.exp(mean)
        mean = math.log(reading) if reading > 0 else math.nan
        slope = 1 - own[BASELINE] / reading
    return mean - data.log_units[j], slope, _error(data, own, j)


@inlined
def _error(data: Observations, own: Array, j: int) -> float:
    return data.variances[j] * own[data.terms[j]] + data.known[j]  # type: ignore[no-any-return]
