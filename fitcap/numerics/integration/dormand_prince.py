"""One step of Dormand and Prince's 5(4) pair on n = ln N and k = ln K, for several sets in turn.

On that scale both sizes stay positive, and the error is relative.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import (
    CAPACITY,
    DRIVER,
    POPULATION,
    TIME,
    call,
    inlined,
    inner,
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

#: The record of one set: its start; its time, state and rates; the step that it tries, and the
#: longest that it would; the index of the next time wanted; the steps spent; whether it goes on;
#: and within that step, the latest stage's state and the rates at each stage.
COURSE = np.dtype(
    [(name, np.float64) for name in ("n0", "k0", "now", "n", "k", "dn", "dk", "step", "longest")]
    + [(name, np.intp) for name in ("i", "spent", "is_going")]
    + [("new_n", np.float64), ("new_k", np.float64), ("dns", np.float64, 7), ("dks", np.float64, 7)]
)
Course: TypeAlias = Any


class Rates(NamedTuple):
    """As in `stepper.integrate`, with a row of `slots` for each course; and which way time runs."""

    f: int
    g: int
    slots: Array
    t: Array
    D: Array
    observed: Array
    direction: int


class TrialStep(NamedTuple):
    """A step's end, the rates there, and the quartic terms of its interpolant.

    `error` is relative to the tolerance, and `factor` is what that suggests for the step's length.
    """

    n: float
    k: float
    dn: float
    dk: float
    last_n: float
    last_k: float
    error: float
    factor: float


@inner
def set_out(system: Rates, row: Array, course: Course, origin: int) -> None:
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
def attempt(system: Rates, courses: NDArray[Any]) -> None:
    """Work out the stages of each course's step.

    Each stage waits for the last, so the courses take turns, and the processor overlaps them.
    """
    for course in courses:
        course.dns[:], course.dks[:] = 0.0, 0.0
        course.dns[0], course.dks[0] = course.dn, course.dk
    for stage in range(1, 7):
        for i, course in enumerate(courses):
            if course.is_going:
                course.new_n = course.n + course.step * _combined(_A[stage], course.dns)
                course.new_k = course.k + course.step * _combined(_A[stage], course.dks)
                row = system.slots[i]
                row[POPULATION] = _bounded_exp(course.new_n)
                row[CAPACITY] = _bounded_exp(course.new_k)
        for i, course in enumerate(courses):
            if course.is_going:
                row = system.slots[i]
                _replace_by_rates(system, row, course, _C[stage])
                course.dns[stage], course.dks[stage] = row[POPULATION], row[CAPACITY]


@inlined
def outcome_of(course: Course, tolerance: float) -> TrialStep:
    """That of the course's latest attempt."""
    dn, dk, step = course.dns, course.dks, course.step
    last_n, last_k = step * _combined(_INTERPOLANT, dn), step * _combined(_INTERPOLANT, dk)
    error = (abs(_combined(_ERROR, dn)) + abs(_combined(_ERROR, dk))) * abs(step) / tolerance
    factor = 0.9 * math.exp(-0.2 * math.log(error))
    return TrialStep(course.new_n, course.new_k, dn[6], dk[6], last_n, last_k, error, factor)


@inlined
def _replace_by_rates(system: Rates, row: Array, course: Course, share: float) -> None:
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
def _combined(weights: Array, rates: Array) -> float:
    early = (weights[0] * rates[0] + weights[1] * rates[1]) + (
        weights[2] * rates[2] + weights[3] * rates[3]
    )
    total: float = early + (weights[4] * rates[4] + weights[5] * rates[5] + weights[6] * rates[6])
    return total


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


@inlined
def _bounded_exp(x: float) -> float:
    return math.exp(math.copysign(_LARGEST_LOG, x) if abs(x) > _LARGEST_LOG else x)
