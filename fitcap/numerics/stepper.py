"""Error-controlled integration of N' = N f, K' = K g, for many parameter sets at once.

Dormand and Prince's 5(4) pair runs on ln N and ln K, so both stay positive and the error is
relative. Steps land on the requested times, where a driver may have a corner, unless they are
allowed to stride past them and interpolate. Each of the `Lanes` has a set, with its own steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.numerics.compiled import CAPACITY, DRIVER, POPULATION, TIME, call, inlined, inner, jit
from fitcap.numerics.elementary import exponentials, log
from fitcap.numerics.lanes import (
    WIDTH,
    Lanes,
    Numbers,
    at_least,
    filled,
    where,
    with_lane,
    write_lane,
)

_C = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_A = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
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
#: The course of the set in one lane: where it is, its rates there, the length that it would have
#: its next step take and the step that it tries, the next time wanted, and the steps spent.
_COURSE = np.dtype(
    [(name, np.float64) for name in ("now", "n", "k", "dn", "dk", "h", "step")]
    + [(name, np.intp) for name in ("i", "spent")]
)
_NONE_YET = (0.0,) * 7


class _System(NamedTuple):
    f: int
    g: int
    slots: Array
    t: Array
    D: Array
    observed: Array


def integrate(
    f: int,
    g: int,
    slots: Array,
    t: Array,
    D: Array,
    observed: Array,
    origin: int,
    tolerance: float,
    budget: int,
    stride: bool,
) -> tuple[Array, Array, Array]:
    """ln N and ln K at the increasing times `t`, and the time of collapse, for each row of `slots`.

    `f` and `g` are `Formula.address`es. The rows hold N and K at `t[origin]`, and are overwritten.
    `D` has a row for each driver. If `observed` is not empty, it is ln N at the times, and only K
    is integrated.

    Both curves are 0 after a collapse and infinite after a blow-up. They are NaN for a set whose
    rates are undefined, whose K alone blows up, or which needs more than `budget` extra steps.
    """
    results = np.empty((len(slots), len(t))), np.empty((len(slots), len(t))), np.empty(len(slots))
    control, courses = (origin, tolerance, budget, stride), np.empty(WIDTH, _COURSE)
    _integrate(f, g, slots, t, D, observed, control, courses, results)
    return results


@jit
def _integrate(
    f: int,
    g: int,
    slots: Array,
    t: Array,
    D: Array,
    observed: Array,
    control: tuple[int, float, int, bool],
    courses: NDArray[Any],
    results: tuple[Array, Array, Array],
) -> None:
    (origin, tolerance, budget, stride), (N, K, collapse) = control, results
    for member, row in enumerate(slots):
        N[member, origin], K[member, origin] = math.log(row[POPULATION]), math.log(row[CAPACITY])
        collapse[member] = math.nan
    for first in range(0, len(slots), WIDTH):
        system = _System(f, g, slots[first : first + WIDTH], t, D, observed)
        for direction, stop in ((1, len(t)), (-1, -1)):
            going = len(system.slots) if origin + direction != stop else 0
            for lane in range(going):
                course = courses[lane]
                course.n, course.k = N[first + lane, origin], K[first + lane, origin]
                course.h, course.i = (t[-1] - t[0]) / 30 if stride else math.inf, origin + direction
                _set_out(system, system.slots[lane], course, origin)
            while going:
                for course in courses[: len(system.slots)]:
                    left = (
                        t[stop - direction if stride or course.i == stop else course.i] - course.now
                    )
                    course.step = left if course.h >= abs(left) else direction * course.h
                tried = _attempt(system, courses, direction, stop)
                errors = (abs(tried[4]) + abs(tried[5])) / tolerance
                factors = 0.9 * exponentials(-0.2 * log(errors))[0]
                for lane, course in enumerate(courses[: len(system.slots)]):
                    if course.i == stop:
                        continue
                    member, now, step, i = first + lane, course.now, course.step, course.i
                    n, k, error, factor = (
                        tried[0][lane],
                        tried[1][lane],
                        errors[lane],
                        factors[lane],
                    )
                    gap, goal = t[i] - t[i - direction], t[stop - direction] if stride else t[i]
                    lands, fate, is_over = step == goal - now, math.nan, True
                    course.spent += 1
                    # Steps shrink to nothing at a singularity, and at a jump in a coefficient.
                    stuck = not lands and course.h <= 1e-14 * max(abs(now), 1e-30 * abs(gap))
                    if stuck and (abs(course.dn) + abs(course.dk)) * abs(now) > 1e6:
                        steepest = course.dn if abs(course.dn) > abs(course.dk) else course.dk
                        fate = -math.inf if direction * steepest < 0 else math.inf
                        if fate < 0 and direction == 1:
                            collapse[member] = now
                        elif fate > 0 and abs(course.dn * now) < 1e3:  # Only K has a pole.
                            fate = math.nan
                    elif course.spent > budget + abs(i - origin) or (
                        stuck and not error < math.inf
                    ):
                        fate = math.nan
                    elif not (error <= 1 or stuck):
                        course.h, is_over = abs(step) * (factor if factor > 0.1 else 0.1), False
                    elif abs(n) > _OUT_OF_RANGE and (not stride or abs(step) <= abs(gap)):
                        fate = math.copysign(math.inf, n)
                    else:
                        reached, dn, dk = (
                            goal if lands else now + step,
                            tried[2][lane],
                            tried[3][lane],
                        )
                        for_n = _quartic(course.n, n, step * course.dn, step * dn, tried[6][lane])
                        for_k = _quartic(course.k, k, step * course.dk, step * dk, tried[7][lane])
                        while i != stop and direction * (reached - t[i]) >= 0:
                            share = (t[i] - now) / step if t[i] != reached else 1.0
                            N[member, i], K[member, i] = (
                                _between(for_n, share),
                                _between(for_k, share),
                            )
                            i += direction
                        course.now, course.n, course.k, course.dn, course.dk = reached, n, k, dn, dk
                        proposed = abs(step) * (5.0 if stuck or factor > 5 else factor)
                        is_kept = lands and proposed < course.h < math.inf
                        course.h, course.i = course.h if is_kept else proposed, i
                        is_over = i == stop
                    if is_over:
                        for rest in range(i, stop, direction):
                            N[member, rest] = K[member, rest] = fate
                        course.i, going = stop, going - 1


@inner
def _set_out(system: _System, row: Array, course: Any, origin: int) -> None:
    """Complete a course that has its state."""
    t, D = system.t, system.D
    row[TIME] = course.now = t[origin]
    for j in range(-1, -len(D) - 1, -1):
        row[DRIVER] = row[j] = D[j, origin]
    row[POPULATION], row[CAPACITY] = _bounded_exp(course.n), _bounded_exp(course.k)
    if course.k == math.inf:
        course.k = _after_infinity(system.g, row, t[-1] - t[0])
    course.dn = 0.0 if len(system.observed) else call(system.f, row)
    course.dk, course.spent = call(system.g, row) if course.k < math.inf else 0.0, 0


@inlined
def _attempt(system: _System, courses: NDArray[Any], direction: int, stop: int) -> Any:
    """For n and k in turn: the step's end, the rate there, the error, and the quartic term."""
    slots = system.slots
    start, dn = filled((0.0, 0.0, 0.0, 0.0, 0.0)), filled(_NONE_YET)
    for lane in range(len(slots)):
        course = courses[lane]
        start = with_lane(start, lane, (course.n, course.k, course.dn, course.dk, course.step))
    n, k, step, rates = start[0], start[1], start[4], start[2:4]
    dn, dk = tuple_setitem(dn, 0, rates[0]), tuple_setitem(dn, 0, rates[1])
    for stage in range(1, 7):
        new_n, new_k = n + step * _combined(_A[stage], dn), k + step * _combined(_A[stage], dk)
        sizes = _bounded_exp(new_n), _bounded_exp(new_k)
        # Three loops, since each call would put every lane aside and fetch it again.
        for lane, row in enumerate(slots):
            write_lane(sizes, lane, row[POPULATION:])
        for lane, row in enumerate(slots):
            if courses[lane].i != stop:
                _replace_by_rates(system, row, courses[lane], _C[stage], direction)
        for lane, row in enumerate(slots):
            rates = with_lane(rates, lane, row[POPULATION:])
        dn, dk = tuple_setitem(dn, stage, rates[0]), tuple_setitem(dk, stage, rates[1])
    errors = step * _combined(_ERROR, dn), step * _combined(_ERROR, dk)
    lasts = step * _combined(_INTERPOLANT, dn), step * _combined(_INTERPOLANT, dk)
    return (new_n, new_k) + rates + errors + lasts  # noqa: RUF005


@inlined
def _replace_by_rates(
    system: _System, row: Array, course: Any, share: float, direction: int
) -> None:
    """Put f and g in the place of N and K, that share of the way through the step."""
    f, g, _, t, D, observed = system
    row[TIME], i, before = course.now + course.step * share, course.i, course.i - direction
    if len(D) or len(observed):
        lag = (t[i] - row[TIME]) / (t[i] - t[before])
        for j in range(-1, -len(D) - 1, -1):
            row[DRIVER] = row[j] = D[j, i] - (D[j, i] - D[j, before]) * lag
        if len(observed):
            row[POPULATION] = math.exp(observed[i] - (observed[i] - observed[before]) * lag)
    dn = 0.0 if len(observed) else call(f, row)
    row[POPULATION], row[CAPACITY] = dn, call(g, row) if course.k < math.inf else 0.0


@inlined
def _combined(weights: Array, rates: tuple[Lanes, ...]) -> Numbers:
    a, b, c, d, e, f, g = rates
    early = (weights[0] * a + weights[1] * b) + (weights[2] * c + weights[3] * d)
    return early + (weights[4] * e + weights[5] * f + weights[6] * g)


@inner
def _quartic(
    start: float, end: float, first: float, second: float, last: float
) -> tuple[float, ...]:
    """The ends and coefficients of the pair's interpolant, given the slopes at the two ends."""
    early = first - (end - start)
    return start, end, early, (end - start) - second - early, last


@inner
def _between(quartic: tuple[float, ...], share: float) -> float:
    start, end, early, late, last = quartic
    if share == 1 or end == math.inf:
        return end
    left = 1 - share
    return start + share * (end - start + left * (early + share * (late + left * last)))


@inner
def _after_infinity(g: int, row: Array, span: float) -> float:
    """ln K an instant after an infinite start: finite if crowding brings K down at once."""
    k = _LARGEST_LOG
    while k > -_LARGEST_LOG and call(g, row) * span < -1e15:
        k -= 2
        row[CAPACITY] = math.exp(k)
    return k if k < _LARGEST_LOG else math.inf


@inner
def _bounded_exp(x: Numbers) -> Numbers:
    return exponentials(where(x > _LARGEST_LOG, _LARGEST_LOG, at_least(x, -_LARGEST_LOG)))[0]
