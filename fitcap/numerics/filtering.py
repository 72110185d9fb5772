"""The extended Kalman filter and smoother for the state of `states.py`.

With rare shocks, each innovation is scored as a mixture over the kinds of step. The update then
uses the one set of variances that gives the mixture's mean, so the smoother is an ordinary one.
Counts are absorbed by Laplace's approximation. Time is linear in the number of observations.
"""

import math
from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compiled import jit
from fitcap.numerics.dynamics import BERNOULLI_IN_RATE, Dynamics, bernoulli_step, formula_step
from fitcap.numerics.kalman import transition
from fitcap.numerics.removing import removal_step
from fitcap.numerics.states import (
    BASELINE,
    CHANCE,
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
    ON_JOLT,
    ON_JUMP,
    ON_USUAL,
    PROCESS,
    ROUGHNESS,
    SLOPE,
    Observations,
    persistence,
)

_LEAST_VARIANCE = 1e-20


class Smoothed(NamedTuple):
    """The state given all the data, with a row for each parameter set.

    Attributes:
        means, variances: Of ln N and of k, indexed by (set, which of the two, node).
        bridges: The variance that white noise adds over the step to each node.
        shocks: For each observation, the chance that its step was no ordinary one.
        last_mean, last_covariance: The whole state at the last node.
    """

    means: Array
    variances: Array
    bridges: Array
    shocks: Array
    last_mean: Array
    last_covariance: Array


@jit
def innovations(
    dynamics: Dynamics, data: Observations, settings: Array, shocks: Array, size: int
) -> tuple[Array, Array]:
    """Each set's standardised innovations, and the rest of its -2 ln L, less constants.

    `size` is the number of the state's entries in use. A set that has no curve gets NaN.
    """
    white, log_det = np.zeros((len(settings), len(data.nodes))), np.empty(len(settings))
    by_node, by_observation, work = np.empty((0, 10, 4)), np.empty((0, 7)), np.zeros((14, 4))
    for i in range(len(settings)):
        log_det[i] = _filter(
            dynamics, data, settings, shocks, size, i, white[i], work, by_node, by_observation
        )
    return white, log_det


def smooth(
    dynamics: Dynamics, data: Observations, settings: Array, shocks: Array, size: int
) -> Smoothed:
    """The state of each set at every node, by de Jong's backward pass."""
    return Smoothed(*_smooth(dynamics, data, settings, shocks, size))


@jit
def _smooth(
    dynamics: Dynamics, data: Observations, settings: Array, shocks: Array, size: int
) -> tuple[Array, Array, Array, Array, Array, Array]:
    sets, nodes, count = len(settings), len(data.t), len(data.nodes)
    means, variances = np.full((sets, 2, nodes), np.nan), np.zeros((sets, 2, nodes))
    bridges, chances = np.zeros((sets, nodes)), np.zeros((sets, count))
    last_mean, last_covariance = np.full((sets, 4), np.nan), np.zeros((sets, 4, 4))
    by_node, by_observation = np.zeros((nodes, 10, 4)), np.zeros((count, 7))
    white, work = np.empty(count), np.zeros((14, 4))
    score, information = np.empty(4), np.empty((4, 4))
    for i in range(sets):
        found = _filter(
            dynamics, data, settings, shocks, size, i, white, work, by_node, by_observation
        )
        if math.isnan(found):
            continue
        for a in range(4):
            last_mean[i, a], score[a] = work[12, a], 0.0
            for b in range(4):
                last_covariance[i, a, b], information[a, b] = work[a, b], 0.0
        j = count - 1
        for node in range(nodes - 1, -1, -1):
            while j >= data.first_scored and data.nodes[j] == node:
                seen = LOG_K if data.kinds[j] == OF_CAPACITY else LOG_N
                for a in range(size):  # The map back through an update is I - gain e'.
                    for b in range(size):
                        work[a, b] = (a == b) - (b == seen) * by_observation[j, a]
                _carry_back(work, score, information, work[4:], size)
                score[seen] += by_observation[j, 4]
                information[seen, seen] += by_observation[j, 5]
                chances[i, j] = by_observation[j, 6]
                j -= 1
            kept = by_node[node]
            for which, entry in enumerate((LOG_N, LOG_K)):
                mean, variance = kept[8, entry], kept[entry, entry]
                for a in range(size):
                    mean += kept[entry, a] * score[a]
                    for b in range(size):
                        variance -= kept[entry, a] * information[a, b] * kept[entry, b]
                means[i, which, node], variances[i, which, node] = mean, max(variance, 0.0)
            bridges[i, node] = kept[9, 0]
            _carry_back(kept[4:], score, information, work[4:], size)
    return means, variances, bridges, chances, last_mean, last_covariance


@jit
def _carry_back(F: Array, score: Array, information: Array, spare: Array, size: int) -> None:
    """Replace the score by F' score, and the information by F' information F."""
    for a in range(size):
        spare[4, a] = 0.0
        for b in range(size):
            spare[4, a] += F[b, a] * score[b]
            spare[a, b] = 0.0
            for c in range(size):
                spare[a, b] += F[c, a] * information[c, b]
    for a in range(size):
        score[a] = spare[4, a]
        for b in range(size):
            information[a, b] = 0.0
            for c in range(size):
                information[a, b] += spare[a, c] * F[c, b]


@jit
def _filter(
    dynamics: Dynamics,
    data: Observations,
    settings: Array,
    shocks: Array,
    size: int,
    member: int,
    white: Array,
    work: Array,
    by_node: Array,
    by_observation: Array,
) -> float:
    """Filter one set: fill `white`, return `log_det`, and leave the last state in `work`.

    Unless they are empty, `by_node` gets the predicted covariance, the transition, the predicted
    mean and the bridge; and `by_observation` the gain, score, information and chance of a shock.
    """
    P, F, FP, x, gain = work[0:4], work[4:8], work[8:12], work[12], work[13]
    own, t, nodes, kinds = settings[member], data.t, data.nodes, data.kinds
    method, f, g, keep = dynamics.method, dynamics.f, dynamics.g, len(by_node) > 0
    is_bernoulli, has_removals = method <= BERNOULLI_IN_RATE, len(dynamics.removed) > 0
    row = min(member, len(dynamics.decay if is_bernoulli else dynamics.slots) - 1)
    slots = gain if is_bernoulli else dynamics.slots[row].copy()
    work[:] = 0.0
    x[LOG_N], x[LOG_K] = own[FIRST_N], own[FIRST_K]
    P[DEPARTURE, DEPARTURE], P[SLOPE, SLOPE] = own[DRIFT], own[ROUGHNESS]
    P[LOG_N, LOG_N] = own[FIRST_VARIANCE]
    if math.isnan(own[FIRST_N]):
        x[LOG_N] = data.first[0] - own[N_OFFSET]
        P[LOG_N, LOG_N] = data.first[1] + own[ERROR] * data.variances[0]

    j, gap, log_det, product = data.first_scored, 0.0, 0.0, 1.0
    drift, path = transition(True, 0.0, 1.0), transition(True, 0.0, 1.0)
    for node in range(len(t)):
        # The variances that the step adds, and that a shock would multiply.
        process = d_nn = d_nd = d_dd = to_k = pushed = 0.0
        if node:
            if abs(t[node] - t[node - 1] - gap) > 1e-12 * gap:
                gap = t[node] - t[node - 1]
                drift, path = (
                    transition(True, gap, own[DRIFT_TIME]),
                    transition(True, gap, own[MEMORY]),
                )
            rise = path[1] * x[SLOPE]
            if has_removals:
                middle = x[LOG_K] + rise / 2
                step = removal_step(dynamics, row, slots, x[LOG_N], middle, t, data.D, node - 1)
            elif is_bernoulli:
                theta, decay = dynamics.theta[row, 0], dynamics.decay[row, node - 1]
                level, in_rate = dynamics.level[row, node - 1], method == BERNOULLI_IN_RATE
                step = bernoulli_step(x[LOG_N], x[LOG_K] + rise / 2, theta, decay, level, in_rate)
            else:
                step = formula_step(method, f, g, slots, x[LOG_N], x[LOG_K], t, data.D, node - 1)
            n, k, nn, nk, kn, kk = step
            if not math.isfinite(n + nn + nk + kn + kk):
                return math.nan
            push, lasting = persistence(nn)
            to_k, pushed = kn / 2, push * drift[1]
            x[LOG_N], x[LOG_K] = (
                n + pushed * x[DEPARTURE],
                k + rise / 2 + to_k * pushed * x[DEPARTURE],
            )
            x[DEPARTURE], x[SLOPE] = drift[2] * x[DEPARTURE], path[2] * x[SLOPE]
            F[LOG_N, LOG_N], F[LOG_N, DEPARTURE] = nn, pushed
            F[LOG_N, LOG_K], F[LOG_N, SLOPE] = nk, nk * path[1] / 2
            F[LOG_K, LOG_N], F[LOG_K, DEPARTURE] = kn, to_k * pushed
            F[LOG_K, LOG_K], F[LOG_K, SLOPE] = kk, path[1]
            F[DEPARTURE, DEPARTURE], F[SLOPE, SLOPE] = drift[2], path[2]
            for a in range(size):
                for b in range(size):
                    total = 0.0
                    for c in range(size):
                        total += F[a, c] * P[b, c]
                    FP[a, b] = total
            for a in range(size):
                for b in range(a + 1):
                    total = 0.0
                    for c in range(size):
                        total += FP[a, c] * F[b, c]
                    P[a, b] = P[b, a] = total
            if size > SLOPE:
                _add_noise(
                    P,
                    SLOPE,
                    nk / 2,
                    1.0,
                    own[ROUGHNESS] * path[3],
                    own[ROUGHNESS] * path[4],
                    own[ROUGHNESS] * path[5],
                )
            process = own[PROCESS] * gap * lasting
            d_nn, d_nd = own[DRIFT] * drift[3] * push * push, own[DRIFT] * drift[4] * push
            d_dd = own[DRIFT] * drift[5]

        is_pending = True
        while is_pending or (j < len(nodes) and nodes[j] == node):
            is_seen = j < len(nodes) and nodes[j] == node
            on_usual, on_jump, on_jolt = 1.0, 0.0, 0.0
            if is_seen:
                kind, y = kinds[j], data.values[j]
                entry = LOG_K if kind == OF_CAPACITY else LOG_N
                error = data.variances[j] * own[K_ERROR if kind == OF_CAPACITY else ERROR]
                expected = x[entry] + own[K_OFFSET if kind == OF_CAPACITY else N_OFFSET]
                seen = 1.0  # The derivative of what is observed by the state's entry.
                if own[BASELINE] and kind != OF_CAPACITY:
                    reading = own[BASELINE] + math.exp(expected)
                    if not reading > 0:
                        return math.nan
                    expected, seen = math.log(reading), 1 - own[BASELINE] / reading
                expected -= data.log_unit if kind == COUNTED else 0.0
                # Only the first count after a step can tell what kind of step it was.
                is_fresh = node > 0 and is_pending and kind != OF_CAPACITY
                felt = seen * seen
                added = (
                    felt * (process + d_nn) * is_fresh,
                    felt * own[JUMP],
                    felt * own[JOLT] * pushed * pushed,
                )
                white[j], height, on_usual, on_jump, on_jolt, chance = _weigh(
                    shocks,
                    len(shocks) if is_fresh else 1,
                    kind == COUNTED,
                    y,
                    expected,
                    felt * max(P[entry, entry], 0.0) + error,
                    added,
                )
                product *= height
                if not 1e-100 < product < 1e100:  # A logarithm at every step would cost more.
                    log_det, product = log_det - 2 * math.log(product), 1.0
            if is_pending:
                is_pending = False
                jolt, kept = on_jolt * own[JOLT], drift[2]
                nn = on_usual * (process + d_nn) + on_jump * own[JUMP] + jolt * pushed * pushed
                nd, dd = (
                    on_usual * d_nd + jolt * pushed * kept,
                    on_usual * d_dd + jolt * kept * kept,
                )
                _add_noise(P, DEPARTURE, 1.0, to_k, nn, nd, dd)
                if keep:
                    for b in range(4):
                        by_node[node, 8, b], by_node[node, 9, b] = x[b], process
                        for a in range(8):
                            by_node[node, a, b] = work[a, b]
            if is_seen:
                variance = felt * max(P[entry, entry], 0.0) + error + _LEAST_VARIANCE
                surprise, blur = y - expected, 0.0
                if kind == COUNTED:
                    surprise, blur = _count(y, expected, variance)[:2]
                precision = 1 / (variance + blur)
                for a in range(size):
                    gain[a] = P[a, entry] * seen * precision
                    x[a] += gain[a] * surprise
                for a in range(size):
                    for b in range(size):
                        P[a, b] -= gain[a] * gain[b] * (variance + blur)
                if keep:
                    for a in range(size):
                        by_observation[j, a] = gain[a] * seen
                    by_observation[j, 4] = surprise * precision * seen
                    by_observation[j, 5] = precision * felt
                    by_observation[j, 6] = chance
                j += 1
    return log_det - 2 * math.log(product)


@jit
def _add_noise(
    P: Array, rate: int, to_n: float, to_k: float, ll: float, lr: float, rr: float
) -> None:
    """Add noise of covariance (ll, lr, rr) in a level and a `rate`. The level moves n and k."""
    P[LOG_N, LOG_N] += to_n * to_n * ll
    P[LOG_K, LOG_K] += to_k * to_k * ll
    P[rate, rate] += rr
    P[LOG_N, LOG_K] = P[LOG_K, LOG_N] = P[LOG_N, LOG_K] + to_n * to_k * ll
    P[LOG_N, rate] = P[rate, LOG_N] = P[LOG_N, rate] + to_n * lr
    P[LOG_K, rate] = P[rate, LOG_K] = P[LOG_K, rate] + to_k * lr


@jit
def _weigh(
    shocks: Array,
    kinds: int,
    is_count: bool,
    y: float,
    expected: float,
    carried: float,
    added: tuple[float, float, float],
) -> tuple[float, float, float, float, float, float]:
    """Score an observation under the first `kinds` of step, which scale the `added` variances.

    Its density is `height` times exp(-residual^2/2). Also returned are the three factors that give
    the mixture's mean, and the chance that the step had a shock.
    """
    height = total = shocked = pull = on_usual = on_jump = on_jolt = 0.0
    least = math.inf
    for kind in range(kinds):
        usual, jump, jolt = shocks[kind, ON_USUAL], shocks[kind, ON_JUMP], shocks[kind, ON_JOLT]
        variance = carried + usual * added[0] + jump * added[1] + jolt * added[2] + _LEAST_VARIANCE
        surprise, blur, misfit, spread = y - expected, 0.0, (y - expected) ** 2 / variance, variance
        if is_count:
            surprise, blur, misfit = _count(y, expected, variance)
            spread = 1 + variance / blur
        if kinds == 1:
            return math.copysign(math.sqrt(misfit), surprise), spread**-0.5, 1.0, 0.0, 0.0, 0.0
        weight = shocks[kind, CHANCE] / math.sqrt(spread)
        height += weight
        if misfit < least:  # Weights are relative to the best so far, or all could underflow.
            fade, least = math.exp((misfit - least) / 2) if kind else 0.0, misfit
            total, shocked, pull = total * fade, shocked * fade, pull * fade
            on_usual, on_jump, on_jolt = on_usual * fade, on_jump * fade, on_jolt * fade
        else:
            weight *= math.exp((least - misfit) / 2)
        total, shocked = total + weight, shocked + weight * (kind > 0)
        weight /= variance + blur
        pull, on_usual = pull + weight, on_usual + weight * usual
        on_jump, on_jolt = on_jump + weight * jump, on_jolt + weight * jolt
    residual = math.copysign(math.sqrt(max(least - 2 * math.log(total / height), 0.0)), surprise)
    return residual, height, on_usual / pull, on_jump / pull, on_jolt / pull, shocked / total


@jit
def _count(y: float, mean: float, variance: float) -> tuple[float, float, float]:
    """A Poisson count whose logarithmic mean is normal, as a Gaussian observation at the mode.

    Returns that observation less `mean`, its variance, and the deviance at the mode.
    """
    # From above the mode, Newton's steps on this concave function never overshoot.
    mode = min(
        mean + variance * y, max(math.log(y + 1), min(mean, math.log(y + 1 + abs(mean) / variance)))
    )
    for _ in range(60):
        rate = math.exp(mode)
        change = (y - rate - (mode - mean) / variance) / (rate + 1 / variance)
        mode += change
        if not abs(change) > 1e-7:
            break
    rate = math.exp(max(mode, -200.0))
    poisson = 2 * (rate - y + (y * math.log(y / rate) if y else 0.0))
    return (
        mode - mean + (y - rate) / rate,
        1 / rate,
        max(poisson, 0.0) + (mode - mean) ** 2 / variance,
    )
