"""One Kalman filter for an Ornstein-Uhlenbeck process, or its integral, seen through error.

The state is (level, rate). Either the level is the stationary process and the rate is unused, or
the rate is the process and the level is its integral, which starts at 0. Times are sorted, may
repeat, and may have any spacing. Every routine takes time linear in their number.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import inner, jit


@inner
def transition(integrated: bool, gap: float, tau: float) -> tuple[float, ...]:
    """The entries a, b, c of the map [[a, b], [0, c]] over `gap`, and of its noise covariance.

    The process has variance 1 and correlation time `tau`.
    """
    x = gap / tau
    lost = -math.expm1(-x)
    kept = math.exp(-x)
    if not integrated:
        return kept, 0.0, 0.0, lost * (1 + kept), 0.0, 0.0
    if x < 0.02:  # The closed form below cancels to third order.
        area = x**3 * (2 / 3 - x * (1 / 2 - x * (7 / 30 - x * (1 / 12 - x * 31 / 1260))))
    else:
        area = 2 * x - lost * (2 + lost)
    return 1.0, tau * lost, kept, tau**2 * area, tau * lost**2, lost * (1 + kept)


@inner
def _advance(
    step: tuple[float, ...], variance: float, ll: float, lr: float, rr: float
) -> tuple[float, float, float]:
    a, b, c, qll, qlr, qrr = step
    return (
        a * a * ll + 2 * a * b * lr + b * b * rr + variance * qll,
        c * (a * lr + b * rr) + variance * qlr,
        c * c * rr + variance * qrr,
    )


def whiten(
    integrated: bool, t: Array, errors: Array, settings: Array, columns: Array
) -> tuple[Array, Array]:
    """Standardised innovations of each column, and the log-determinant of their covariance.

    Each row of `settings` is (tau, process variance, factor on the error variances `errors`).
    `columns` is indexed by setting, column and time; one block may serve all settings.
    """
    width = columns.shape[1]
    white = np.empty((len(settings), width, len(t)))
    log_determinant = np.empty(len(settings))
    _whiten(integrated, t, errors, settings, columns, np.empty((2, width)), white, log_determinant)
    return white, log_determinant


@jit
def _whiten(
    integrated: bool,
    t: Array,
    errors: Array,
    settings: Array,
    columns: Array,
    state: Array,
    white: Array,
    log_determinant: Array,
) -> None:
    level, rate, width = state[0], state[1], columns.shape[1]
    for member in range(len(settings)):
        tau, variance, factor = settings[member]
        block = columns[member if len(columns) > 1 else 0]
        ll, lr, rr = (0.0, 0.0, variance) if integrated else (variance, 0.0, 0.0)
        level[:], rate[:] = 0.0, 0.0
        gap, step = 0.0, transition(integrated, 0.0, tau)
        total, product = 0.0, 1.0
        for i in range(len(t)):
            if i and abs(t[i] - t[i - 1] - gap) > 1e-12 * gap:
                gap = t[i] - t[i - 1]
                step = transition(integrated, gap, tau)
            ll, lr, rr = _advance(step, variance, ll, lr, rr)
            error = factor * errors[i]
            precision = 1 / (ll + error)
            root, level_gain, rate_gain = math.sqrt(precision), ll * precision, lr * precision
            for j in range(width):
                expected = step[0] * level[j] + step[1] * rate[j]
                innovation = block[j, i] - expected
                white[member, j, i] = innovation * root
                level[j] = expected + level_gain * innovation
                rate[j] = step[2] * rate[j] + rate_gain * innovation
            product *= ll + error
            if not 1e-100 < product < 1e100:  # A logarithm at every step would double the cost.
                total, product = total + math.log(product), 1.0
            ll, lr, rr = error * level_gain, error * rate_gain, rr - lr * rate_gain
        log_determinant[member] = total + math.log(product)


def smooth(
    integrated: bool,
    t: Array,
    errors: Array,
    settings: Array,
    columns: Array,
    wanted: NDArray[np.intp],
    of_rate: bool,
) -> tuple[Array, Array]:
    """The mean of the level, or rate, given each column, and its variance, at `t[wanted]`.

    A time with an infinite error is unobserved. The backward pass is de Jong's, which inverts no
    covariance. `columns` is as for `whiten`, and `wanted` is increasing.
    """
    _, width, count = columns.shape
    means = np.empty((len(settings), width, len(wanted)))
    variances = np.empty((len(settings), len(wanted)))
    sizes = (2, width), (count, 3), (count, 4), (count, width), (count, width)
    work = tuple(map(np.empty, sizes))
    _smooth(integrated, t, errors, settings, columns, wanted, of_rate, work, means, variances)
    return means, variances


@jit
def _smooth(
    integrated: bool,
    t: Array,
    errors: Array,
    settings: Array,
    columns: Array,
    wanted: NDArray[np.intp],
    of_rate: bool,
    work: tuple[Array, ...],
    means: Array,
    variances: Array,
) -> None:
    (_, width, count), (state, steps, prior, expected, guessed) = columns.shape, work
    level, rate = state[0], state[1]
    for member in range(len(settings)):
        tau, variance, factor = settings[member]
        ll, lr, rr = (0.0, 0.0, variance) if integrated else (variance, 0.0, 0.0)
        level[:], rate[:] = 0.0, 0.0
        block = columns[member if len(columns) > 1 else 0]
        for i in range(count):
            step = transition(integrated, t[i] - t[i - 1] if i else 0.0, tau)
            ll, lr, rr = _advance(step, variance, ll, lr, rr)
            precision = 1 / (ll + factor * errors[i])
            steps[i, 0], steps[i, 1], steps[i, 2] = step[0], step[1], step[2]
            prior[i, 0], prior[i, 1], prior[i, 2], prior[i, 3] = ll, lr, rr, precision
            for j in range(width):
                expected[i, j] = step[0] * level[j] + step[1] * rate[j]
                guessed[i, j] = step[2] * rate[j] if of_rate else expected[i, j]
                pull = (block[j, i] - expected[i, j]) * precision
                level[j], rate[j] = expected[i, j] + ll * pull, step[2] * rate[j] + lr * pull
            left = 1 - ll * precision
            ll, lr, rr = ll * left, lr * left, rr - lr * lr * precision

        # From here on level and rate hold the score of later observations, and ll, lr, rr
        # their information.
        level[:], rate[:] = 0.0, 0.0
        ll = lr = rr = 0.0
        slot = len(wanted) - 1
        for i in range(count - 1, -1, -1):
            pll, plr, prr, precision = prior[i]
            u, v = 1 - pll * precision, -plr * precision
            for j in range(width):
                pull = (block[j, i] - expected[i, j]) * precision
                level[j] = pull + u * level[j] + v * rate[j]
            ll, lr = precision + u * u * ll + 2 * u * v * lr + v * v * rr, u * lr + v * rr
            if i == wanted[slot]:
                u, v, own = (plr, prr, prr) if of_rate else (pll, plr, pll)
                for j in range(width):
                    means[member, j, slot] = guessed[i, j] + u * level[j] + v * rate[j]
                variances[member, slot] = max(own - u * u * ll - 2 * u * v * lr - v * v * rr, 0.0)
                slot -= 1
                if slot < 0:
                    break
            a, b, c = steps[i]
            for j in range(width):
                level[j], rate[j] = a * level[j], b * level[j] + c * rate[j]
            ll, lr, rr = a * a * ll, a * (b * ll + c * lr), b * b * ll + 2 * b * c * lr + c * c * rr


def draw(integrated: bool, t: Array, tau: float, shocks: Array) -> Array:
    """A path of the level, from two standard normal `shocks` for each time."""
    path = np.empty(len(t))
    _draw(integrated, t, tau, shocks, path)
    return path


@jit
def _draw(integrated: bool, t: Array, tau: float, shocks: Array, path: Array) -> None:
    level, rate = (0.0, shocks[0, 0]) if integrated else (shocks[0, 0], 0.0)
    path[0] = level
    for i in range(1, len(t)):
        a, b, c, qll, qlr, qrr = transition(integrated, t[i] - t[i - 1], tau)
        shared = qlr / math.sqrt(qll) if qll > 0 else 0.0
        own = math.sqrt(max(qrr - shared**2, 0.0))
        level = a * level + b * rate + math.sqrt(qll) * shocks[i, 0]
        rate = c * rate + shared * shocks[i, 0] + own * shocks[i, 1]
        path[i] = level
