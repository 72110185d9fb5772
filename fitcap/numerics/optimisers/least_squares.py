"""Levenberg-Marquardt within a box, for many starting points at once.

Each start is a *member* of the batch. One call of the residual function serves them all, so a
hundred searches cost little more than one. Each iteration tries three dampings and, in a curved
valley, corrects them to second order.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array, Mask
from fitcap.numerics.compilation.compiled import inner, jit
from fitcap.numerics.linear import inner_product, solve

Members: TypeAlias = NDArray[np.intp]

#: Points indexed by (member, trial, coordinate), and the members' numbers, to residuals indexed
#: by (member, trial, observation). Residuals that are not finite mark a point as infeasible.
Residuals: TypeAlias = Callable[[Array, Members], Array]

#: Each member's point, its cost, its damping, and a count of its steps that gained nothing.
_State: TypeAlias = tuple[Array, Array, Array, Members]

_PROBE = 1e-7  # The step of a forward difference.
_INFEASIBLE = 1e250  # A sum of squares that is as good as infinite.
_ROUNDING = 1e-14  # The relative error of a sum of squares.
_LONGEST_STEP = 3.0  # In any coordinate, where 1 is about a factor of e.
_DAMPINGS = np.array([1 / 30, 1.0, 30.0])  # The factors on a member's damping that are tried.
_UNTRIED = np.empty((0, 0, 0))  # Stands for None in compiled code.


class Minima(NamedTuple):
    """Where each member ended, its sum of squares, and whether it had stopped improving."""

    x: Array
    cost: Array
    converged: Mask


def minimise(
    residuals: Residuals,
    start: Array,
    lower: Array,
    upper: Array,
    *,
    iterations: int,
    relative: float = 0.0,
    absolute: float = 0.0,
    abandon: float = np.inf,
    probe: float = _PROBE,
) -> Minima:
    """Minimise from each row of `start`, until a step gains less than the tolerances.

    Members that share one objective may `abandon` their search when they merge with a better
    one, or creep along at more than that multiple of the best cost. Derivatives are forward
    differences over the `probe`.
    """
    x, (count, size) = np.minimum(start, upper), start.shape
    cost, damping = np.full(count, np.inf), np.full(count, 1e-2)
    state = x, cost, damping, np.zeros(count, dtype=np.intp)
    active, earlier, work = np.arange(count), cost.copy(), np.empty((size + 3, size + 1))
    box, tolerances = (lower, upper), (float(relative), float(absolute), float(abandon))
    for remaining in range(iterations, 0, -1):
        earlier, live = cost.copy() if remaining == 10 else earlier, len(active)
        points, curvature = np.empty((live, size + 1, size)), np.empty((live, size, size))
        _stencil(x, active, upper, probe, points)
        values = np.array(residuals(points, active), order="C")
        _linearise(values, points, cost, active, curvature)
        linear = values, curvature
        trials, promised = np.empty((live, len(_DAMPINGS), size)), np.empty(live)
        _steps(linear, _UNTRIED, state, active, box, work, trials, promised)
        tried, costs = np.array(residuals(trials, active), order="C"), np.empty(trials.shape[:2])
        poor = np.empty(live, dtype=bool)
        if _fell_short(tried, cost, active, promised, tolerances, costs, poor):
            second, members, linear = trials[poor], active[poor], (values[poor], curvature[poor])
            _steps(linear, tried[poor], state, members, box, work, second, np.empty(len(members)))
            _keep_better(
                np.array(residuals(second, members), order="C"), second, poor, trials, costs
            )
        going = np.empty(live, dtype=bool)
        _accept(state, active, trials, costs, promised, tolerances, going)
        if not len(active := active[going]):
            break
    # Creeping towards a limit for no real gain is not a failure to converge.
    converged = np.ones(count, dtype=bool)
    if len(active):
        converged[active] = (earlier - cost <= 50 * (absolute + relative * cost))[active]
    return Minima(np.minimum(np.maximum(x, lower), upper), cost, converged)


@jit
def _stencil(x: Array, active: Members, upper: Array, probe: float, points: Array) -> None:
    """Fill in each active point, and then its neighbours for forward differences."""
    for i in range(len(active)):
        for j in range(len(upper) + 1):
            for k in range(len(upper)):
                here = x[active[i], k]
                beside = here - probe if here + probe > upper[k] else here + probe
                points[i, j, k] = beside if j == k + 1 else here


@jit
def _linearise(
    values: Array, points: Array, cost: Array, active: Members, curvature: Array
) -> None:
    """Record each member's cost; replace its neighbours' residuals by the Jacobian; square that."""
    for i in range(len(active)):
        for j in range(values.shape[1]):
            total = inner_product(values[i, j], values[i, j])
            if j == 0:
                cost[active[i]] = total if total < _INFEASIBLE else math.inf
            if not (total < _INFEASIBLE and cost[active[i]] < math.inf):
                for k in range(values.shape[2]):
                    values[i, j, k] = 0.0
            elif j:
                inverse = 1 / (points[i, j, j - 1] - points[i, 0, j - 1])
                for k in range(values.shape[2]):
                    values[i, j, k] = (values[i, j, k] - values[i, 0, k]) * inverse
            for k in range(j):
                curvature[i, j - 1, k] = curvature[i, k, j - 1] = inner_product(
                    values[i, j], values[i, k + 1]
                )


@jit
def _steps(
    linear: tuple[Array, Array],
    tried: Array,
    state: _State,
    members: Members,
    box: tuple[Array, Array],
    work: Array,
    trials: Array,
    promised: Array,
) -> None:
    """Fill in a trial for each damping, and the gain that the linear model promises the first.

    Given the residuals of the trials as they stand, each is corrected to second order: what the
    linear model missed along it is curvature, for which the new one allows.
    """
    (values, curvature), (lower, upper), size = linear, box, trials.shape[2]
    step, held, gradient = work[size], work[size + 1], work[size + 2]
    is_correction = len(tried) > 0
    for i in range(len(members)):
        x, usual, largest = state[0][members[i]], state[1][members[i]] * state[2][members[i]], 0.0
        promised[i] = 0.0
        for trial in range(len(_DAMPINGS)):
            residuals = tried[i, trial] if is_correction else values[i, 0]
            for j in range(size if is_correction or trial == 0 else 0):
                slope = inner_product(values[i, j + 1], residuals)
                if is_correction:
                    for k in range(size):
                        slope -= curvature[i, j, k] * (trials[i, trial, k] - x[k])
                gradient[j] = slope if math.isfinite(slope) else 0.0
            damping, is_found = usual * _DAMPINGS[trial] + 1e-300, False
            for j in range(size):
                held[j] = abs(x[j] - (upper[j] if gradient[j] < 0 else lower[j])) < 1e-13
                step[j], largest = 0.0, max(largest, curvature[i, j, j])
            for _ in range(60 if usual < math.inf else 0):
                _solve_damped(curvature[i], gradient, damping, held, step, work)
                # The first wall that the step meets holds its coordinate, and the rest adapt.
                reach, wall, longest = 1.0, -1, 0.0
                for j in range(size):
                    room = (upper[j] if step[j] > 0 else lower[j]) - x[j]
                    longest = max(longest, abs(step[j])) if math.isfinite(step[j]) else math.inf
                    if not held[j] and step[j] != 0 and room / step[j] < reach:
                        reach, wall = room / step[j], j
                if wall >= 0 and longest * reach <= _LONGEST_STEP:
                    held[wall] = 1.0
                    step[wall] *= reach
                elif longest > _LONGEST_STEP / (1 + trial):
                    damping = damping * 4 + 1e-16 * largest
                else:
                    is_found = True
                    break
            for j in range(size):
                trials[i, trial, j] = x[j] + step[j] if is_found else x[j]
                if is_found and trial == 0:
                    promised[i] -= 2 * gradient[j] * step[j]
                    for k in range(size):
                        promised[i] -= step[j] * curvature[i, j, k] * step[k]


@inner
def _solve_damped(
    curvature: Array, gradient: Array, damping: float, held: Array, step: Array, system: Array
) -> None:
    """Solve (curvature + damping) step = -gradient in place, for the coordinates not held."""
    size = len(curvature)
    for j in range(size):
        for k in range(size):
            system[j, k] = 0.0 if held[j] else curvature[j, k]
        system[j, j] += 1.0 if held[j] else damping + 1e-15 * curvature[j, j]
        system[j, size] = step[j] if held[j] else -gradient[j]
    solve(system, step[:size])


@jit
def _fell_short(
    tried: Array,
    cost: Array,
    active: Members,
    promised: Array,
    tolerances: tuple[float, float, float],
    costs: Array,
    poor: Mask,
) -> bool:
    """Cost the trials. Mark those whose first kept under half of a real promise, if any did."""
    (relative, absolute, _), found = tolerances, False
    for i in range(len(active)):
        for trial in range(len(_DAMPINGS)):
            costs[i, trial] = inner_product(tried[i, trial], tried[i, trial])
        before = cost[active[i]]
        is_kept = before - costs[i, 0] >= 0.5 * promised[i]
        poor[i] = not is_kept and promised[i] > absolute + relative * before
        found |= poor[i]
    return found


@jit
def _keep_better(tried: Array, second: Array, poor: Mask, trials: Array, costs: Array) -> None:
    """Replace each trial of the `poor` by its second attempt, if that did better."""
    row = -1
    for i in range(len(poor)):
        row += poor[i]
        for trial in range(len(_DAMPINGS) if poor[i] else 0):
            cost = inner_product(tried[row, trial], tried[row, trial])
            if cost < _INFEASIBLE and not cost >= costs[i, trial]:
                costs[i, trial] = cost
                for j in range(trials.shape[2]):
                    trials[i, trial, j] = second[row, trial, j]


@jit
def _accept(
    state: _State,
    active: Members,
    trials: Array,
    costs: Array,
    promised: Array,
    tolerances: tuple[float, float, float],
    going: Mask,
) -> None:
    """Move each member to its best trial, and mark those that should go on."""
    (x, cost, damping, idle), (relative, absolute, abandon) = state, tolerances
    least = math.inf
    for i in range(len(active)):
        member, best = active[i], -1
        before, negligible = cost[member], absolute + relative * cost[member]
        for trial in range(len(_DAMPINGS)):
            if costs[i, trial] < min(cost[member], _INFEASIBLE):
                cost[member], best = costs[i, trial], trial
        if best < 0:
            damping[member], idle[member] = damping[member] * 3e3, idle[member] + 1
        else:
            for j in range(x.shape[1]):
                x[member, j] = trials[i, best, j]
            damping[member] = max(damping[member] * _DAMPINGS[best], 1e-14)
            idle[member] = 0 if before - cost[member] > negligible else idle[member] + 2
        # Heavy damping promises little anywhere, but no step could show a gain below rounding.
        worth_trying = negligible if damping[member] < 1e-2 else _ROUNDING * before
        at_rest = idle[member] > 0 and 0 <= promised[i] <= worth_trying
        going[i] = not at_rest and idle[member] < 6 and 0 < cost[member] < math.inf
        promised[i] = before - cost[member]  # From here on, what was gained.
    for member in range(len(x)):
        least = min(least, cost[member])
    for i in range(len(active) if abandon < math.inf else 0):
        member, gain = active[i], promised[i]
        if gain > 0 and cost[member] - 30 * gain > abandon * least:
            going[i] = False
        for other in range(len(x)):
            if cost[other] < cost[member]:
                distance = 0.0
                for j in range(x.shape[1]):
                    distance = max(distance, abs(x[other, j] - x[member, j]))
                going[i] &= distance > 0.02
