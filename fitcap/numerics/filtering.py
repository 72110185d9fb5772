"""The extended Kalman filter for the state of `states.py`, in time linear in the observations.

With rare shocks, each update uses the one set of variances that gives the mixture's mean, so the
smoother is an ordinary one. Each of the `Lanes` follows one set of parameters.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compiled import inner, jit
from fitcap.numerics.dynamics import BERNOULLI_IN_RATE, Dynamics, bernoulli_step, formula_step
from fitcap.numerics.elementary import log
from fitcap.numerics.kalman import transition
from fitcap.numerics.lanes import (
    WIDTH,
    Lanes,
    at_least,
    exponent,
    filled,
    power_of_two,
    where,
    with_lane,
    write_lane,
)
from fitcap.numerics.removing import step_of
from fitcap.numerics.scoring import LEAST_VARIANCE, as_gaussian, score
from fitcap.numerics.states import (
    BASELINE,
    COUNTED,
    DEPARTURE,
    DRIFT,
    DRIFT_TIME,
    ERROR,
    FIRST_K,
    FIRST_N,
    FIRST_VARIANCE,
    JOLT,
    JUMP,
    K_ERROR,
    K_OFFSET,
    LOG_K,
    LOG_N,
    MEMORY,
    N_OFFSET,
    OF_CAPACITY,
    PROCESS,
    ROUGHNESS,
    SLOPE,
    Observations,
    persistence,
)
from fitcap.numerics.vectors import Symmetric, Vector, dot, plus, plus_outer, times

#: Where these begin in the record of a node: the predicted covariances of n, and of k; the
#: derivatives of n, and of k, over the step; the shares of d and s that it keeps; the predicted
#: n and k; the variance that white noise adds; and the covariance of all the noise in n and d, and
#: of that in k and s.
WITH_N, WITH_K, TO_N, TO_K, KEPT, MEANS, BRIDGE = 0, 4, 8, 12, 16, 18, 20
NOISE_IN_N, NOISE_IN_K, NODE = 21, 24, 27
#: In the record of an observation: the gain, the score, the information, the chance of a shock,
#: and the residual and the height of its density.
GAIN, SCORE, INFORMATION, SHOCKED, RESIDUAL, HEIGHT, OBSERVATION = 0, 4, 5, 6, 7, 8, 9
#: In that of the last state, after the mean.
COVARIANCE, STATE = 4, 14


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


_FORGOTTEN = History.of(0, 0, 0)
_UNUSED, _LOST = (math.nan,) * (BASELINE + 1), (math.nan,) * 6


def innovations(
    dynamics: Dynamics,
    data: Observations,
    settings: Array,
    shocks: Array,
    history: History = _FORGOTTEN,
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
    zero, one = filled((0.0, 1.0))
    for first in range(0, len(settings), WIDTH):
        lanes, own = min(WIDTH, len(settings) - first), filled(_UNUSED)
        recorded = lanes if keep else 0
        for lane in range(lanes):
            own = with_lane(own, lane, settings[first + lane])
        is_given = own[FIRST_N] >= -math.inf  # Anything but NaN.
        n = where(is_given, own[FIRST_N], data.first[0] - own[N_OFFSET])
        nn = where(is_given, own[FIRST_VARIANCE], data.first[1] + own[ERROR] * data.variances[0])
        x = n, zero, own[FIRST_K], zero
        P = Symmetric(nn, zero, zero, zero, own[DRIFT], zero, zero, zero, zero, own[ROUGHNESS])
        # The product of the densities' heights, and its power of 2: logarithms would cost more.
        j, gap, product, doublings = data.first_scored, 0.0, one, zero
        drift = path = filled((0.0, 0.0, 1.0, 0.0, 0.0, 0.0))
        to_n = to_k = zero, zero, zero, zero
        in_k = zero, zero, zero
        for node in range(len(t)):
            # The variances that the step adds, and that a shock would multiply.
            process = d_nn = d_nd = d_dd = pushed = zero
            if node:
                if abs(t[node] - t[node - 1] - gap) > 1e-12 * gap:
                    gap = t[node] - t[node - 1]
                    for lane in range(lanes):
                        drift = with_lane(drift, lane, transition(True, gap, own[DRIFT_TIME][lane]))
                        path = with_lane(path, lane, transition(True, gap, own[MEMORY][lane]))
                half = path[1] * x[SLOPE] / 2
                n, k, nn, nk, kn, kk = _steps(
                    dynamics, removed, first, lanes, x[LOG_N], x[LOG_K] + half, data, node - 1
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

            is_pending = True
            while is_pending or (j < len(nodes) and nodes[j] == node):
                is_seen = j < len(nodes) and nodes[j] == node
                on_usual, on_jump, on_jolt = one, zero, zero
                if is_seen:
                    kind, y = data.kinds[j], data.values[j]
                    expected, seen, error = _expected(data, own, lanes, x, j)
                    # Only the first count after a step can tell what kind of step it was.
                    felt, is_fresh = seen * seen, node > 0 and is_pending and kind != OF_CAPACITY
                    residual, height, on_usual, on_jump, on_jolt, chance = score(
                        shocks,
                        len(shocks) if is_fresh else 1,
                        lanes if kind == COUNTED else 0,
                        y,
                        expected,
                        felt * at_least(P.kk if kind == OF_CAPACITY else P.nn, 0) + error,
                        (
                            felt * (process + d_nn) if is_fresh else zero,
                            felt * own[JUMP],
                            felt * own[JOLT] * pushed * pushed,
                        ),
                    )
                    for lane in range(lanes):
                        white[first + lane, j] = residual[lane]
                    more = exponent(product * height)
                    product, doublings = product * height * power_of_two(-more), doublings + more
                if is_pending:
                    is_pending, jolt, kept = False, on_jolt * own[JOLT], drift[2]
                    in_n = (
                        on_usual * (process + d_nn) + on_jump * own[JUMP] + jolt * pushed * pushed,
                        on_usual * d_nd + jolt * pushed * kept,
                        on_usual * d_dd + jolt * kept * kept,
                    )
                    P = _shaken(P, to_k[0] / 2, in_n)
                    with_both = P.nn, P.nd, P.nk, P.ns, P.nk, P.dk, P.kk, P.ks
                    record = with_both + to_n + to_k + (kept, path[2], x[0], x[2], process)
                    for lane in range(recorded):
                        write_lane(record + in_n + in_k, lane, history.nodes[first + lane, node])
                if is_seen:
                    shared, variance = (P.nn, P.nd, P.nk, P.ns), P.nn
                    if kind == OF_CAPACITY:
                        shared, variance = (P.nk, P.dk, P.kk, P.ks), P.kk
                    variance = felt * at_least(variance, 0) + error + LEAST_VARIANCE
                    surprise, blur = y - expected, zero
                    if kind == COUNTED:
                        surprise, blur, _ = as_gaussian(lanes, y, expected, variance)
                    precision = 1 / (variance + blur)
                    pull, information = surprise * seen * precision, felt * precision
                    x, P = plus(x, pull, shared), plus_outer(P, -information, shared)
                    gain = plus((zero, zero, zero, zero), information, shared)
                    update = gain + (pull, information, chance, residual, height)  # noqa: RUF005
                    for lane in range(recorded):
                        write_lane(update, lane, history.observations[first + lane, j])
                    j += 1
        log_det = -2 * (log(product) + doublings * math.log(2))
        for lane in range(lanes):
            log_dets[first + lane] = log_det[lane] if math.isfinite(x[LOG_N][lane]) else math.nan
            if keep:
                write_lane(x + P[:], lane, history.last[first + lane, 0])


@inner
def _steps(
    dynamics: Dynamics,
    removed: Array | None,
    first: int,
    lanes: int,
    n: Lanes,
    k: Lanes,
    data: Observations,
    i: int,
) -> Any:
    """The step from node `i` of each set from the `first`. n is not finite once it has no curve."""
    steps, method, t, D = filled(_LOST), dynamics.method, data.t, data.D
    if removed is None and method <= BERNOULLI_IN_RATE:
        given = steps[:3]
        for lane in range(lanes):
            row = min(first + lane, len(dynamics.decay) - 1)
            own = dynamics.theta[row, 0], dynamics.decay[row, i], dynamics.level[row, i]
            given = with_lane(given, lane, own)
        theta, decay, level = given
        n, nn, nk = bernoulli_step(n, k, theta, decay, level, method == BERNOULLI_IN_RATE)
        return (n, k, nn, nk) + filled((0.0, 1.0))  # noqa: RUF005
    for lane in range(lanes):
        if not math.isfinite(n[lane]):
            continue
        if removed is None:  # `step_of` would do, but take a second longer to compile.
            slots = dynamics.slots[min(first + lane, len(dynamics.slots) - 1)]
            step = formula_step(method, dynamics.f, dynamics.g, slots, n[lane], k[lane], t, D, i)
        else:
            step = step_of(dynamics, removed, first + lane, n[lane], k[lane], t, D, i)
        steps = with_lane(steps, lane, step)
    return steps


@inner
def _predicted(
    P: Symmetric,
    to_n: Vector,
    to_k: Vector,
    kept: Lanes,
    slope_kept: Lanes,
    noise: tuple[Lanes, ...],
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


@inner
def _shaken(P: Symmetric, share: Lanes, noise: tuple[Lanes, ...]) -> Symmetric:
    """With noise in n and in the departure. k takes a `share` of that in n."""
    (nn, nd, nk, ns, dd, dk, ds, kk, ks, ss), (level, both, rate) = P, noise
    nk, dk, kk = nk + share * level, dk + share * both, kk + share * share * level
    return Symmetric(nn + level, nd + both, nk, ns, dd + rate, dk, ds, kk, ks, ss)


@inner
def _expected(
    data: Observations, own: tuple[Lanes, ...], lanes: int, x: Vector, j: int
) -> tuple[Lanes, Lanes, Lanes]:
    """An observation's mean, its derivative by the state's entry, and its error's variance."""
    mean, (slope,) = x[LOG_N] + own[N_OFFSET], filled((1.0,))
    if data.kinds[j] == OF_CAPACITY:
        return x[LOG_K] + own[K_OFFSET], slope, data.variances[j] * own[K_ERROR]
    for lane in range(lanes):
        baseline = own[BASELINE][lane]
        if baseline:
            reading = baseline + math.exp(mean[lane])
            seen = math.log(reading) if reading > 0 else math.nan, 1 - baseline / reading
            mean, slope = with_lane((mean, slope), lane, seen)
    unit = data.log_unit if data.kinds[j] == COUNTED else 0.0
    return mean - unit, slope, data.variances[j] * own[ERROR]
