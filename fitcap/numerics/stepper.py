"""Error-controlled integration of N' = N f, K' = K g, for many parameter sets at once.

Dormand and Prince's 5(4) pair runs on ln N and ln K, so both stay positive and the error is
relative. Steps land on the requested times, where a driver may have a corner, unless they are
allowed to stride past them and interpolate.
"""

import math
from typing import Any

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compiled import CAPACITY, DRIVER, POPULATION, TIME, inner, jit

_C = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_A = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_INTERPOLANT = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)
_LARGEST_LOG = 690.0
# N counts as 0 or infinite well before that, or it would settle on a K held at the bound.
_OUT_OF_RANGE = 650.0


def integrate(
    f: Any,
    g: Any,
    slots: Array,
    t: Array,
    D: Array,
    observed: Array,
    origin: int,
    tolerance: float,
    budget: int,
    stride: bool,
) -> tuple[Array, Array, Array]:
    """N and K at the increasing times `t`, and the time of collapse, for each row of `slots`.

    `f` and `g` are `Formula.pointer`s, and the rows hold N and K at `t[origin]`. `D` has a row for
    each driver. If `observed` is not empty, it is ln N at the times, and only K is integrated.

    Both curves are 0 after a collapse and infinite after a blow-up. They are NaN for a set whose
    rates are undefined, whose K alone blows up, or which needs more than `budget` extra steps.
    """
    N, K = np.empty((len(slots), len(t))), np.empty((len(slots), len(t)))
    collapse = np.full(len(slots), np.nan)
    control, work = (origin, tolerance, budget, stride), (np.empty(7), np.empty(7))
    _integrate(f, g, slots.copy(), t, D, observed, control, work, (N, K, collapse))
    with np.errstate(over="ignore"):  # NumPy takes many exponentials faster than a loop can.
        N, K = np.exp(N), np.exp(K)
    N[:, origin], K[:, origin] = slots[:, POPULATION], slots[:, CAPACITY]
    return N, K, collapse


@jit
def _integrate(
    f: Any,
    g: Any,
    slots: Array,
    t: Array,
    D: Array,
    observed: Array,
    control: tuple[int, float, int, bool],
    work: tuple[Array, Array],
    results: tuple[Array, Array, Array],
) -> None:
    """Fill in the logarithms of N and K, and the times of collapse."""
    (origin, tolerance, budget, stride), (dn, dk), (N, K, collapse) = control, work, results
    for member in range(len(slots)):
        row = slots[member]
        N[member, origin], K[member, origin] = math.log(row[POPULATION]), math.log(row[CAPACITY])
        for direction, stop in ((1, len(t)), (-1, -1)):
            n, k = N[member, origin], K[member, origin]
            now, h, spent = t[origin], (t[-1] - t[0]) / 30 if stride else math.inf, 0
            row[TIME] = now
            for j in range(-1, -len(D) - 1, -1):
                row[DRIVER] = row[j] = D[j, origin]
            row[POPULATION], row[CAPACITY] = _bounded_exp(n), _bounded_exp(k)
            if k == math.inf:
                k = _after_infinity(g, row, t[-1] - t[0])
            dn[0], dk[0] = f(row.ctypes), g(row.ctypes) if k < math.inf else 0.0
            i, fate = origin + direction, math.nan
            while i != stop:
                gap, goal = t[i] - t[i - direction], t[stop - direction] if stride else t[i]
                lands = h >= abs(goal - now)
                step = goal - now if lands else direction * h
                for stage in range(1, 7):
                    new_n, new_k = n, k
                    for j in range(stage):
                        new_n += step * _A[stage, j] * dn[j]
                        new_k += step * _A[stage, j] * dk[j]
                    row[TIME] = now + step * _C[stage]
                    lag = t[i] - row[TIME]
                    if len(observed):
                        new_n = observed[i] - (observed[i] - observed[i - direction]) * lag / gap
                    for j in range(-1, -len(D) - 1, -1):
                        row[DRIVER] = row[j] = D[j, i] - (D[j, i] - D[j, i - direction]) * lag / gap
                    row[POPULATION], row[CAPACITY] = _bounded_exp(new_n), _bounded_exp(new_k)
                    dn[stage] = 0.0 if len(observed) else f(row.ctypes)
                    dk[stage] = g(row.ctypes) if k < math.inf else 0.0
                error_n = 0.0 if len(observed) else _combined(_ERROR, dn)
                error = (abs(error_n) + abs(_combined(_ERROR, dk))) * abs(step) / tolerance
                spent += 1

                # Steps shrink to nothing at a singularity, and at a jump in a coefficient.
                stuck = not lands and h <= 1e-14 * max(abs(now), 1e-30 * abs(gap))
                if stuck and (abs(dn[0]) + abs(dk[0])) * abs(now) > 1e6:
                    steepest = dn[0] if abs(dn[0]) > abs(dk[0]) else dk[0]
                    fate = -math.inf if direction * steepest < 0 else math.inf
                    if fate < 0 and direction == 1:
                        collapse[member] = now
                    elif fate > 0 and abs(dn[0] * now) < 1e3:  # Only K has a pole.
                        fate = math.nan
                    break
                if spent > budget + abs(i - origin) or (stuck and not math.isfinite(error)):
                    break
                if not (error <= 1 or stuck):
                    h = abs(step) * (max(0.1, 0.9 * error**-0.2) if error > 0 else 0.1)
                    continue
                if abs(new_n) > _OUT_OF_RANGE and (not stride or abs(step) <= abs(gap)):
                    fate = math.copysign(math.inf, new_n)
                    break
                reached = goal if lands else now + step
                for_n, for_k = _quartic(n, new_n, dn, step), _quartic(k, new_k, dk, step)
                while i != stop and direction * (reached - t[i]) >= 0:
                    share = (t[i] - now) / step if t[i] != reached else 1.0
                    N[member, i], K[member, i] = _between(for_n, share), _between(for_k, share)
                    i += direction
                now, n, k, dn[0], dk[0] = reached, new_n, new_k, dn[6], dk[6]
                proposed = abs(step) * (5.0 if stuck else min(5.0, 0.9 * error**-0.2))
                h = max(h, proposed) if lands and h < math.inf else proposed
            for rest in range(i, stop, direction):
                N[member, rest] = K[member, rest] = fate


@inner
def _combined(weights: Array, rates: Array) -> float:
    total = 0.0
    for j in range(7):
        total += weights[j] * rates[j]
    return total


@inner
def _quartic(start: float, end: float, rates: Array, step: float) -> tuple[float, ...]:
    """The ends and coefficients of the pair's fourth-order interpolant over a step."""
    rise = end - start
    early = step * rates[0] - rise
    late = rise - step * rates[6] - early
    return start, end, early, late, step * _combined(_INTERPOLANT, rates)


@inner
def _between(quartic: tuple[float, ...], share: float) -> float:
    start, end, early, late, last = quartic
    if share == 1 or end == math.inf:
        return end
    left = 1 - share
    return start + share * (end - start + left * (early + share * (late + left * last)))


@inner
def _after_infinity(g: Any, row: Array, span: float) -> float:
    """ln K an instant after an infinite start: finite if crowding brings K down at once."""
    k = _LARGEST_LOG
    while k > -_LARGEST_LOG and g(row.ctypes) * span < -1e15:
        k -= 2
        row[CAPACITY] = math.exp(k)
    return k if k < _LARGEST_LOG else math.inf


@inner
def _bounded_exp(x: float) -> float:
    return math.exp(min(max(x, -_LARGEST_LOG), _LARGEST_LOG))
