"""An orbit K = F(N), the time G(N) along it, and its inflexions, after Rodrigo and Zulkarnaen.

F solves dK/dN = K g/(N f), and G is the integral of 1/(N f). Both are singular wherever N turns,
so the orbit is traced with time as its parameter, and F and G are read off each branch.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import DOP853, OdeSolution
from scipy.optimize import brentq

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.theory.field import Field

_TOLERANCE = 1e-13  # Of the solver, in ln N and ln K.
_FARTHEST = np.log(1e30)  # An orbit that has moved so far in either has escaped or collapsed.
_AT_REST = 1e-9  # The relative distance from an equilibrium at which the orbit has arrived.
_MOST_STEPS = 600  # Of the solver, when no end is given: a cycle would go on for ever.
_MOST_STEPS_IF_ASKED = 20_000  # The same, on the way to a time that the user gave.


class Point(NamedTuple):
    """A state (`N`, `K`) on an orbit, and the time `t` since its start."""

    t: float
    N: float
    K: float


class Orbit:
    """The path of one solution through the N-K plane; made by `RateSystem.orbit`.

    The `turns` divide it into branches on which N is monotonic. Branch 0 passes through the
    start, and reaches back into the past, where G is negative.

    Attributes:
        t: Times since the start, close enough to draw the orbit.
        N: The population at those times.
        K: The capacity at those times.
        turns: The peaks and troughs of N, where f = 0.
        inflexions: The points at which f^2 + N f df/dN + K g df/dK changes sign.
    """

    def __init__(self, field: Field, N0: float, K0: float, until: float | None) -> None:
        self._field, self._start = field, np.log([N0, K0])
        with np.errstate(all="ignore"):
            ahead, pieces = self._trace(np.inf if until is None else until)
            behind, earlier = self._trace(-np.inf)
            self._steps = np.array([*behind[:0:-1], *ahead])
            self._moved: Callable[[Any], Array] = (
                OdeSolution(self._steps, [*earlier[::-1], *pieces])
                if len(self._steps) > 1
                else lambda t: np.zeros((2, *np.shape(t)))
            )
            turns = self._crossings(self._growth, self._steps)
            inflexions = self._crossings(self._acceleration, np.array(ahead))
        self.turns = [self._point(t) for t in turns if t > 0]
        self.inflexions = [self._point(t) for t in inflexions]
        first = max([self._steps[0], *(t for t in turns if t <= 0)])
        self._ends = [first, *(turn.t for turn in self.turns), self._steps[-1]]

        self.t: Array = np.interp(np.arange(4 * len(ahead) - 3) / 4, np.arange(len(ahead)), ahead)
        self.N, self.K = np.exp(self._at(self.t)).T

    def capacity(self, N: ArrayLike, *, branch: int = 0) -> Any:
        """K = F(N) on one branch; NaN for a population that the branch does not reach."""
        t = np.asarray(self.time(N, branch=branch))
        K = np.exp(self._at(np.append(np.nan_to_num(t), 0))[:-1, 1]).reshape(t.shape)
        return np.where(np.isnan(t), np.nan, K)[()]

    def time(self, N: ArrayLike, *, branch: int = 0) -> Any:
        """t = G(N) on one branch; NaN for a population that the branch does not reach."""
        if branch not in range(len(self.turns) + 1):
            raise DataError(
                f"branch is {branch!r}, but N turns {len(self.turns)} times on this orbit. "
                f"Give a branch from 0 to {len(self.turns)}."
            )
        try:
            sizes = np.asarray(N, dtype=np.float64)
        except (TypeError, ValueError):
            raise DataError(f"N is {N!r}; it must be a number, or several.") from None
        ends = self._ends[int(branch) : int(branch) + 2]
        reached = self._at(np.array(ends))[:, 0]

        def when(log_N: float) -> float:
            if not reached.min() - 1e-12 <= log_N <= reached.max() + 1e-12:
                return np.nan
            goal = np.clip(log_N, reached.min(), reached.max())
            return _root(lambda t: self._at(t)[0] - goal, *ends)

        with np.errstate(all="ignore"):
            return np.reshape([when(log_N) for log_N in np.log(sizes).flat], sizes.shape)[()]

    def __repr__(self) -> str:
        first, last = (f"({self.N[i]:.4g}, {self.K[i]:.4g})" for i in (0, -1))
        return f"<Orbit from (N, K) = {first} to {last} at t = {self.t[-1]:.4g}>"

    def _trace(self, end: float) -> tuple[list[float], list[Any]]:
        """The integrator's steps from 0 towards `end`, and the interpolant over each."""
        f0 = self._field(self._start)[0]
        solver = DOP853(
            lambda t, moved: self._field(self._start + moved),
            0.0,
            np.zeros(2),
            end,
            rtol=_TOLERANCE,
            atol=_TOLERANCE,
        )
        times, pieces = [0.0], []
        for _ in range(_MOST_STEPS if np.isinf(end) else _MOST_STEPS_IF_ASKED):
            speed = np.abs(solver.f).sum()
            stiffness = np.abs(self._field.jacobian(self._start + solver.y)).sum()
            arrived = speed <= _AT_REST * stiffness or np.abs(solver.y).max() > _FARTHEST
            # At a collapse, time stands still while the rates grow without bound.
            singular = speed * abs(solver.t) > 1e9
            if arrived or singular or (end < 0 and solver.f[0] * f0 <= 0):
                break
            if solver.status != "running" or solver.step():  # A step returns a message if it fails.
                break
            times.append(solver.t)
            pieces.append(solver.dense_output())
        return times, pieces

    def _at(self, t: Any) -> Array:
        return np.asarray(self._start + self._moved(t).T)

    def _point(self, t: float) -> Point:
        return Point(t, *np.exp(self._at(t)).tolist())

    def _growth(self, t: Any) -> tuple[Array, Array]:
        """f, and the size below which its sign is rounding."""
        x = self._at(t)
        return self._field(x)[..., 0], 1e-11 * np.abs(self._field.jacobian(x)[..., 0, :]).sum(-1)

    def _acceleration(self, t: Any) -> tuple[Array, Array]:
        """N''/N, which is f times the paper's H, and the size below which its sign is rounding."""
        x = self._at(t)
        rates, jacobian = self._field(x), self._field.jacobian(x)
        squared, terms = rates[..., 0] ** 2, rates * jacobian[..., 0, :]
        slopes = np.abs(jacobian).sum(-1)
        noise = 1e-9 * (squared + np.abs(terms).sum(-1)) + 1e-11 * slopes[..., 0] * slopes.sum(-1)
        return squared + terms.sum(-1), noise

    @staticmethod
    def _crossings(quantity: Callable[[Any], tuple[Array, Array]], t: Array) -> list[float]:
        values, noise = quantity(t)
        clear = np.abs(values) > noise
        t, positive = t[clear], values[clear] > 0
        changes = np.flatnonzero(positive[1:] != positive[:-1])
        return [_root(lambda time: quantity(time)[0], t[i], t[i + 1]) for i in changes]


def _root(function: Callable[[float], Any], low: float, high: float) -> float:
    return float(brentq(function, low, high, xtol=1e-17 * (high - low) + 1e-300, maxiter=500))
