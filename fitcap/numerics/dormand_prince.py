"""One step of Dormand and Prince's 5(4) pair on n = ln N and k = ln K, with a set in each lane.

On that scale both sizes stay positive, and the error is relative.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.numerics.compiled import CAPACITY, DRIVER, POPULATION, TIME, call, inlined, inner
from fitcap.numerics.elementary import exponentials, log
from fitcap.numerics.lanes import Lanes, Numbers, at_least, filled, where, with_lane, write_lane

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
_NONE_YET = (0.0,) * 7

#: The record of one set: its start; its time, state and rates; the step that it tries, and the
#: longest that it would; the index of the next time wanted; the steps spent; whether it goes on.
COURSE = np.dtype(
    [(name, np.float64) for name in ("n0", "k0", "now", "n", "k", "dn", "dk", "step", "longest")]
    + [(name, np.intp) for name in ("i", "spent", "is_going")]
)
Course: TypeAlias = Any


class System(NamedTuple):
    """As in `stepper.integrate`, with a row of `slots` for each lane; and which way time runs."""

    f: int
    g: int
    slots: Array
    t: Array
    D: Array
    observed: Array
    direction: int


class Outcome(NamedTuple):
    """A step's end, the rates there, and the quartic terms of its interpolant.

    `error` is relative to the tolerance, and `factor` is what that suggests for the step's length.
    """

    n: Numbers
    k: Numbers
    dn: Numbers
    dk: Numbers
    last_n: Numbers
    last_k: Numbers
    error: Numbers
    factor: Numbers


@inner
def set_out(system: System, row: Array, course: Course, origin: int) -> None:
    """Complete a course that has its state."""
    t, D = system.t, system.D
    row[TIME] = course.now = t[origin]
    for j in range(-1, -len(D) - 1, -1):
        row[DRIVER] = row[j] = D[j, origin]
    row[POPULATION], row[CAPACITY] = _bounded_exp(course.n), _bounded_exp(course.k)
    if course.k == math.inf:
        course.k = _after_infinity(system.g, row, t[-1] - t[0])
    course.dn = 0.0 if len(system.observed) else call(system.f, row)
    course.dk = call(system.g, row) if course.k < math.inf else 0.0
    course.i, course.spent, course.is_going = origin + system.direction, 0, True


@inlined
def attempt(system: System, courses: NDArray[Any], tolerance: float) -> tuple[Lanes, ...]:
    """The `Outcome` of each course's step."""
    start, blank = filled((0.0, 0.0, 0.0, 0.0, 0.0)), filled(_NONE_YET)
    for lane, course in enumerate(courses):
        start = with_lane(start, lane, (course.n, course.k, course.step, course.dn, course.dk))
    (n, k, step), rates = start[:3], start[3:]
    dn, dk = tuple_setitem(blank, 0, rates[0]), tuple_setitem(blank, 0, rates[1])
    for stage in range(1, 7):
        new_n, new_k = n + step * _combined(_A[stage], dn), k + step * _combined(_A[stage], dk)
        sizes = _bounded_exp(new_n), _bounded_exp(new_k)
        # Three loops, since each call would put every lane aside and fetch it again.
        for lane, row in enumerate(system.slots):
            write_lane(sizes, lane, row[POPULATION:])
        for lane, row in enumerate(system.slots):
            if courses[lane].is_going:
                _replace_by_rates(system, row, courses[lane], _C[stage])
        for lane, row in enumerate(system.slots):
            rates = with_lane(rates, lane, row[POPULATION:])
        dn, dk = tuple_setitem(dn, stage, rates[0]), tuple_setitem(dk, stage, rates[1])
    last_n, last_k = step * _combined(_INTERPOLANT, dn), step * _combined(_INTERPOLANT, dk)
    error = (abs(_combined(_ERROR, dn)) + abs(_combined(_ERROR, dk))) * abs(step) / tolerance
    factor = 0.9 * exponentials(-0.2 * log(error))[0]
    return new_n, new_k, rates[0], rates[1], last_n, last_k, error, factor


@inlined
def _replace_by_rates(system: System, row: Array, course: Course, share: float) -> None:
    """Put f and g in the place of N and K, that share of the way through the step."""
    f, g, _, t, D, observed, direction = system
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
def between(step: tuple[float, float, float, float, float], share: float) -> float:
    """The pair's interpolant, from a step's ends, the rises at their rates, and its last term."""
    start, end, early, late, last = step
    if share == 1 or end == math.inf:
        return end
    rise, left = end - start, 1 - share
    bend = early - rise + share * (2 * rise - early - late + left * last)
    return start + share * (rise + left * bend)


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
