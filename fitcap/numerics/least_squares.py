"""Levenberg-Marquardt within a box, for many starting points at once.

One call of the residual function serves every member of the batch, so a hundred searches cost
little more than one. Each iteration tries three dampings and, in a curved valley, corrects them
to second order.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array, Mask
from fitcap.numerics.compiled import jit

Members: TypeAlias = NDArray[np.intp]

#: Points indexed by (member, trial, coordinate), and the members' numbers, to residuals indexed
#: by (member, trial, observation). Residuals that are not finite mark a point as infeasible.
Residuals: TypeAlias = Callable[[Array, Members], Array]

_PROBE = 1e-7
_LONGEST_STEP = 3.0
_DAMPINGS = np.array([1 / 30, 1.0, 30.0])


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
) -> Minima:
    """Minimise from each row of `start`, until a step gains less than the tolerances.

    Members that share one objective may `abandon` their search when they merge with a better
    one, or creep along at more than that multiple of the best cost.
    """
    x, count = start.copy(), len(start)
    cost, damping = np.full(count, np.inf), np.full(count, 1e-2)
    calm = np.zeros(count, dtype=np.int64)
    active = np.arange(count)
    earlier = cost.copy()
    for remaining in range(iterations, 0, -1):
        earlier = cost.copy() if remaining == 10 else earlier
        points, probes = _stencil(x, active, upper)
        jacobian, r = _differences(residuals(points, active), probes, cost, active)
        curvature = jacobian @ jacobian.transpose(0, 2, 1)
        lambdas = (damping * cost)[active, None] * _DAMPINGS
        here = points[:, 0]
        steps, promised = _steps(
            curvature, (jacobian @ r[:, :, None])[:, None, :, 0], here, lambdas, lower, upper
        )
        trials = here[:, None] + steps
        tried = residuals(trials, active)
        costs = _sums_of_squares(tried)
        poor = np.flatnonzero(
            (cost[active] - costs[:, 0] < 0.5 * promised)
            & (promised > absolute + relative * cost[active])
        )
        if len(poor):
            # What the linear model missed along the step is curvature; solve again allowing for it.
            bent = np.nan_to_num(tried[poor] - steps[poor] @ jacobian[poor], posinf=0, neginf=0)
            gradients = bent @ jacobian[poor].transpose(0, 2, 1)
            steps = _steps(curvature[poor], gradients, here[poor], lambdas[poor], lower, upper)[0]
            second = here[poor, None] + steps
            second_costs = _sums_of_squares(residuals(second, active[poor]))
            better = second_costs < costs[poor]
            trials[poor] = np.where(better[:, :, None], second, trials[poor])
            costs[poor] = np.where(better, second_costs, costs[poor])
        active = _accept(
            x, cost, damping, calm, active, trials, costs, promised, relative, absolute, abandon
        )
        if not len(active):
            break
    # Creeping towards a limit for no real gain is not a failure to converge.
    converged = np.ones(count, dtype=bool)
    converged[active] = (earlier - cost <= 50 * (absolute + relative * cost))[active]
    return Minima(np.minimum(np.maximum(x, lower), upper), cost, converged)


@jit
def _stencil(x: Array, active: Members, upper: Array) -> tuple[Array, Array]:
    """Each active point, followed by its neighbours for forward differences."""
    size = x.shape[1]
    points, probes = np.empty((len(active), size + 1, size)), np.empty((len(active), size))
    for i, member in enumerate(active):
        for j in range(size + 1):
            for k in range(size):
                points[i, j, k] = min(x[member, k], upper[k])
        for j in range(size):
            probes[i, j] = -_PROBE if x[member, j] + _PROBE > upper[j] else _PROBE
            points[i, j + 1, j] += probes[i, j]
    return points, probes


@jit
def _differences(values: Array, probes: Array, cost: Array, active: Members) -> tuple[Array, Array]:
    """The Jacobians and residuals from a stencil's values. Records each member's cost."""
    count, size = probes.shape
    jacobian, r = np.zeros((count, size, values.shape[2])), np.zeros((count, values.shape[2]))
    sums = _sums_of_squares(values)
    for i in range(count):
        cost[active[i]] = sums[i, 0]
        if sums[i, 0] < np.inf:
            for k in range(values.shape[2]):
                r[i, k] = values[i, 0, k]
            for j in range(size):
                if sums[i, j + 1] < np.inf:
                    for k in range(values.shape[2]):
                        jacobian[i, j, k] = (values[i, j + 1, k] - r[i, k]) / probes[i, j]
    return jacobian, r


@jit
def _sums_of_squares(values: Array) -> Array:
    sums = np.empty(values.shape[:2])
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            total = 0.0
            for value in values[i, j]:
                total += value * value
            sums[i, j] = total if total < 1e250 else np.inf
    return sums


@jit
def _steps(
    curvature: Array, gradients: Array, x: Array, lambdas: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """A step for each damping, and the gain that the linear model promises for the first."""
    count, size = x.shape
    steps, promised = np.zeros((count, lambdas.shape[1], size)), np.zeros(count)
    system, held = np.empty((size, size + 1)), np.empty(size, dtype=np.bool_)
    for i in range(count):
        for trial in range(lambdas.shape[1]):
            gradient, step = gradients[i, min(trial, gradients.shape[1] - 1)], steps[i, trial]
            damping = lambdas[i, trial] + 1e-300
            for j in range(size):
                edge = upper[j] if gradient[j] < 0 else lower[j]
                held[j] = abs(x[i, j] - edge) < 1e-13
            for _ in range(60):
                _solve_damped(curvature[i], gradient, damping, held, step, system)
                # The first wall that the step meets holds its coordinate, and the rest adapt.
                reach, wall, longest = 1.0, -1, 0.0
                for j in range(size):
                    room = (upper[j] if step[j] > 0 else lower[j]) - x[i, j]
                    longest = max(longest, abs(step[j])) if np.isfinite(step[j]) else np.inf
                    if not held[j] and step[j] != 0 and room / step[j] < reach:
                        reach, wall = room / step[j], j
                if wall >= 0 and longest * reach <= _LONGEST_STEP:
                    held[wall] = True
                    step[wall] *= reach
                elif longest > _LONGEST_STEP / (1 + trial):
                    damping = damping * 4 + 1e-16 * curvature[i].max()
                else:
                    break
            else:
                step[:] = 0.0
            if trial == 0:
                for j in range(size):
                    promised[i] -= 2 * gradient[j] * step[j]
                    for k in range(size):
                        promised[i] -= step[j] * curvature[i, j, k] * step[k]
    return steps, promised


@jit
def _solve_damped(
    curvature: Array, gradient: Array, damping: float, held: Mask, step: Array, system: Array
) -> None:
    """Solve (curvature + damping) step = -gradient in place, for the coordinates not held."""
    size = len(step)
    for j in range(size):
        for k in range(size):
            system[j, k] = 0.0 if held[j] else curvature[j, k]
        system[j, j] += 1.0 if held[j] else damping + 1e-15 * curvature[j, j]
        system[j, size] = step[j] if held[j] else -gradient[j]
    for j in range(size):
        for i in range(size):
            if i != j:
                ratio = system[i, j] / system[j, j]
                for k in range(j, size + 1):
                    system[i, k] -= ratio * system[j, k]
    for j in range(size):
        step[j] = system[j, size] / system[j, j]


@jit
def _accept(
    x: Array,
    cost: Array,
    damping: Array,
    calm: Members,
    active: Members,
    trials: Array,
    costs: Array,
    promised: Array,
    relative: float,
    absolute: float,
    abandon: float,
) -> Members:
    """Move each member to its best trial, and return those that should go on."""
    going, gains = np.zeros(len(active), dtype=np.bool_), np.zeros(len(active))
    for i, member in enumerate(active):
        best = np.argmin(costs[i])
        negligible = absolute + relative * cost[member]
        gains[i] = cost[member] - costs[i, best]
        if gains[i] > 0:
            for j in range(x.shape[1]):
                x[member, j] = trials[i, best, j]
            cost[member] = costs[i, best]
            damping[member] = max(damping[member] * _DAMPINGS[best], 1e-14)
        else:
            damping[member] *= 3e3
        calm[member] = 0 if gains[i] > negligible else calm[member] + (2 if gains[i] > 0 else 1)
        at_rest = calm[member] > 0 and 0 <= promised[i] <= negligible and damping[member] < 1e-2
        going[i] = not at_rest and calm[member] < 6 and 0 < cost[member] < np.inf
    if abandon < np.inf:
        least = cost.min()
        for i, member in enumerate(active):
            if gains[i] > 0 and cost[member] - 30 * gains[i] > abandon * least:
                going[i] = False
            for other in range(len(x)):
                if cost[other] < cost[member]:
                    distance = 0.0
                    for j in range(x.shape[1]):
                        distance = max(distance, abs(x[other, j] - x[member, j]))
                    going[i] &= distance > 0.02
    return active[going]


def penalised(residuals: Array, penalties: Array, count: int) -> Array:
    """Residuals of unknown scale, extended so that count ln(their squares) gains the penalties'.

    So a prior, or any other sum of squares, joins a likelihood whose scale is profiled out.
    """
    squares = np.einsum("...i,...i", residuals, residuals)
    added = np.einsum("...i,...i", penalties, penalties) + 1e-300
    stretch = np.sqrt(squares * (np.expm1(added / count) / added))
    return np.concatenate([residuals, penalties * stretch[..., None]], axis=-1)
