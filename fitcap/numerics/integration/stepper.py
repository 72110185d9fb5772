"""Error-controlled integration of N' = N f, K' = K g, for many parameter sets at once.

Each set has steps of its own. They land on the requested times, where a driver may have a corner,
unless they are allowed to stride past them and interpolate.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import CAPACITY, POPULATION, inlined, inner, jit
from fitcap.numerics.integration.dormand_prince import (
    COURSE,
    Course,
    Rates,
    TrialStep,
    attempt,
    between,
    outcome_of,
    set_out,
)

# N counts as 0 or infinite well before the largest logarithm, or it would settle on a K held there.
_OUT_OF_RANGE = 650.0
_AT_ONCE = 8  # Sets whose steps take turns.
# The limits on the ratio of one step's length to the last, since an error estimate is only local.
_LEAST_FACTOR = 0.1
_MOST_FACTOR = 5.0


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
    *,
    of_capacity: bool,
) -> tuple[Array, Array]:
    """ln N or ln K at the increasing times `t`, and the time of collapse, for each row of `slots`.

    `f` and `g` are `Formula.address`es. The rows hold N and K at `t[origin]`, and are overwritten.
    `D` has a row for each driver. If `observed` is not empty, it is ln N at the times, and only K
    is integrated.

    The size is 0 after a collapse and infinite after a blow-up. It is NaN for a set whose
    rates are undefined, whose K alone blows up, or which needs more than `budget` extra steps.
    """
    results = np.empty((len(slots), len(t))), np.empty(len(slots))
    control, courses = (origin, tolerance, budget, stride, of_capacity), np.empty(_AT_ONCE, COURSE)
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
    control: tuple[int, float, int, bool, bool],
    courses: NDArray[Any],
    results: tuple[Array, Array],
) -> None:
    (origin, tolerance, budget, stride, of_capacity), (curves, collapse) = control, results
    for first in range(0, len(slots), _AT_ONCE):
        for place, row in enumerate(slots[first : first + _AT_ONCE]):
            course, member = courses[place], first + place
            course.n0, course.k0 = math.log(row[POPULATION]), math.log(row[CAPACITY])
            curves[member, origin] = course.k0 if of_capacity else course.n0
            collapse[member] = math.nan
        for direction, stop in ((1, len(t)), (-1, -1)):
            system = Rates(f, g, slots[first : first + _AT_ONCE], t, D, observed, direction)
            last = stop - direction
            going = 0 if origin == last else len(system.slots)
            group = courses[:going]
            for place, course in enumerate(group):
                course.n, course.k = course.n0, course.k0
                course.longest = (t[-1] - t[0]) / 30 if stride else math.inf
                set_out(system, system.slots[place], course, origin)
            while going:
                for course in group:
                    if course.is_going:
                        left = t[last if stride else course.i] - course.now
                        course.step = direction * min(abs(left), course.longest)
                attempt(system, group)
                for place, course in enumerate(group):
                    if not course.is_going:
                        continue
                    member, outcome = first + place, outcome_of(course, tolerance)
                    now, step, i = course.now, course.step, course.i
                    gap, goal = abs(t[i] - t[i - direction]), t[last if stride else i]
                    lands, course.spent = step == goal - now, course.spent + 1
                    # Steps shrink to nothing at a singularity, and at a jump in a coefficient.
                    stuck = not lands and course.longest <= 1e-14 * max(abs(now), 1e-30 * gap)
                    is_undefined = stuck and not outcome.error < math.inf
                    if stuck and (abs(course.dn) + abs(course.dk)) * abs(now) > 1e6:
                        fate = _at_a_singularity(course, direction)
                        if fate < 0 and direction == 1:
                            collapse[member] = now
                    elif is_undefined or course.spent > budget + abs(i - origin):
                        fate = math.nan
                    elif not (outcome.error <= 1 or stuck):
                        is_mild = outcome.factor > _LEAST_FACTOR
                        course.longest = abs(step) * (outcome.factor if is_mild else _LEAST_FACTOR)
                        continue
                    elif abs(outcome.n) > _OUT_OF_RANGE and (not stride or abs(step) <= gap):
                        fate = math.copysign(math.inf, outcome.n)
                    else:
                        reached = goal if lands else now + step
                        _take(system, course, outcome, reached, curves[member], of_capacity)
                        factor = _MOST_FACTOR if stuck else min(outcome.factor, _MOST_FACTOR)
                        # A step that was cut short to land says nothing against a longer one.
                        if not (lands and abs(step) * factor < course.longest < math.inf):
                            course.longest = abs(step) * factor
                        if course.i != stop:
                            continue
                        fate = math.nan  # No time is left to have it.
                    for rest in range(course.i, stop, direction):
                        curves[member, rest] = fate
                    course.is_going, going = False, going - 1


@inner
def _at_a_singularity(course: Course, direction: int) -> float:
    """What becomes of the logarithms: NaN if K alone has a pole."""
    steepest = course.dn if abs(course.dn) > abs(course.dk) else course.dk
    if direction * steepest < 0:
        return -math.inf
    return math.nan if abs(course.dn * course.now) < 1e3 else math.inf


@inlined
def _take(
    system: Rates, course: Course, to: TrialStep, reached: float, curve: Array, of_capacity: bool
) -> None:
    """Move the course on, and fill in the logarithms at the times that it passes."""
    t, i, step = system.t, course.i, course.step
    for_n = course.n, to.n, step * course.dn, step * to.dn, to.last_n
    for_k = course.k, to.k, step * course.dk, step * to.dk, to.last_k
    passed = for_k if of_capacity else for_n
    while 0 <= i < len(t) and system.direction * (reached - t[i]) >= 0:
        share = (t[i] - course.now) / step if t[i] != reached else 1.0
        curve[i] = between(passed, share)
        i += system.direction
    course.now, course.i = reached, i
    course.n, course.k, course.dn, course.dk = to.n, to.k, to.dn, to.dk
