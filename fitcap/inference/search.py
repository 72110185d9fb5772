"""From the estimator's candidates to the optima of the likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitcap._types import Array
from fitcap.errors import FitError
from fitcap.inference.noise import EXACT, Noise
from fitcap.inference.noises import bind_noise
from fitcap.inference.problem import Problem
from fitcap.inference.tangent import Tangent
from fitcap.models.starts import candidates
from fitcap.numerics.least_squares import Members, Minima, minimise

_SAME_START, _SAME_OPTIMUM = 0.25, 0.05  # Distances in the search space.
_KEPT = 4
_BLOCK = 2_000_000


@dataclass(frozen=True)
class Optimum:
    """The best point and noise shape, with the other local optima that were met."""

    noise: Noise
    x: Array
    shape: Array
    deviance: float
    others: Array
    converged: bool = True

    @property
    def points(self) -> Array:
        return np.vstack([self.x, self.others])

    @property
    def parameter_count(self) -> int:
        return len(self.x) + self.noise.parameter_count

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.parameter_count

    @property
    def aicc(self) -> float:
        k, spare = self.parameter_count, self.noise.count - self.parameter_count - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf


def whitened(problem: Problem, noise: Noise, x: Array, shapes: Array) -> Array:
    """Residuals at points indexed by (member, trial), with one shape a member or one for all."""
    curves = problem.curves(x.reshape(x.shape[0] * x.shape[1], x.shape[2]))
    white = noise.whiten(curves.reshape(len(shapes), -1, curves.shape[1]), shapes)[0]
    return white.reshape(*x.shape[:2], -1)


def deviances(problem: Problem, noise: Noise, x: Array, shapes: Array) -> Array:
    """-2 ln L at each point, with its own shape."""
    white, rest = noise.whiten(problem.curves(x)[:, None], shapes)
    return np.nan_to_num(
        noise.deviance((white[:, 0] ** 2).sum(axis=1), rest), nan=np.inf, posinf=np.inf
    )


class Search:
    """Finds the optimum of one problem under any noise model, sharing work between them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._found: dict[str, Optimum] = {}

    def under(self, name: str) -> Optimum:
        """The optimum under the named noise model."""
        if name not in self._found:
            self._found[name] = self._search(bind_noise(name, self.problem.series))
        return self._found[name]

    def near(self, optimum: Optimum) -> Optimum:
        """The optimum that is reached from one for similar data, without a new global search."""
        noise = bind_noise(optimum.noise.name, self.problem.series)
        return self._settle(noise, np.clip(optimum.shape, noise.lower, noise.upper), optimum.points)

    def is_exact(self, optimum: Optimum) -> bool:
        """Whether the curve passes through every observation, leaving no noise to model."""
        cost = self._costs(optimum.noise, optimum.shape, optimum.x[None])[0]
        return bool(cost <= optimum.noise.count * EXACT**2)

    @cached_property
    def _starts(self) -> Array:
        problem = self.problem
        x = candidates(problem.space, problem.frame, problem.series.N)
        if problem.series.capacity is not None and len(x):
            x = np.vstack([x, self._from_population_alone()])
        return x

    def _from_population_alone(self) -> Array:
        alone = (
            Problem(
                self.problem.series._replace(capacity=None),
                self.problem.model,
                self.problem.options,
            )
            if len(self.problem.series) > len(self.problem.space.names)
            else None
        )
        if alone is None:
            return np.empty((0, len(self.problem.space.names)))
        return Search(alone).under("lognormal" if alone.series.N.min() > 0 else "normal").points

    def _search(self, noise: Noise) -> Optimum:
        problem, shape = self.problem, noise.initial_shape
        seeds, effort = np.empty((0, len(problem.space.names))), problem.model._candidates_polished
        if noise.simpler:
            simpler = self.under(noise.simpler)
            seeds, effort = simpler.points, (effort + 1) // 2
            shape = Tangent(problem, noise, simpler.x, shape, within_box=True).best_shape(
                globally=True
            )
        return self._settle(noise, shape, self._promising(noise, shape, seeds, effort))

    def _settle(self, noise: Noise, shape: Array, starts: Array) -> Optimum:
        problem, found = self.problem, self._descend(noise, shape, starts)
        x, shapes = found.x, np.tile(shape, (len(found.x), 1))
        if len(shape):
            x, shapes = self._adapt_shapes(noise, x, shapes)
        deviance = deviances(problem, noise, x, shapes)
        # Twins tie; the one with the greater first parameter wins, whatever the rounding.
        tied = deviance <= deviance.min() + 1e-4
        best = (
            int(np.argmax(np.where(tied, x[:, 0], -np.inf)))
            if problem.model._twin(problem.space.decode(x)) and x.size
            else int(np.argmin(deviance))
        )
        others = np.delete(x, best, axis=0)
        return Optimum(
            noise, x[best], shapes[best], float(deviance[best]), others, bool(found.converged[best])
        )

    def _promising(self, noise: Noise, shape: Array, seeds: Array, count: int) -> Array:
        """The seeds, the user's suggestion, and the `count` best distinct candidates."""
        problem = self.problem
        if not problem.space.names:
            return np.empty((1, 0))
        x = self._starts
        costs = self._costs(noise, shape, x)
        if count > 3:  # A few steps rank candidates far better than their raw cost does.
            x = x[_distinct(x, costs, _SAME_START, 3 * count)]
            x, costs, _ = self._minimise(noise, shape[None], x, iterations=4)
        x = x[_distinct(x, costs, _SAME_START, count)]
        if problem.options.initial:
            rest = problem.space.decode(x[:1] if len(x) else np.zeros((1, x.shape[1])))
            seeds = np.vstack([seeds, problem.space.encode(rest | problem.options.initial)])
        return np.vstack([seeds, x])

    def _descend(self, noise: Noise, shape: Array, x: Array) -> Minima:
        """The distinct local minima reached from the points, best first, with their twins."""
        problem, space = self.problem, self.problem.space
        found = self._minimise(noise, shape[None], x, iterations=150)
        if not np.isfinite(found.cost).any():
            raise FitError(
                f"No {problem.model.name} curve could be evaluated on these data. Check any fixed "
                "values and bounds, or suggest a start with initial=."
            )
        kept = _distinct(found.x, found.cost, _SAME_OPTIMUM, _KEPT)
        twins = problem.model._twin(space.decode(found.x[kept[:2]]))
        if twins is not None and x.size:
            starts = space.encode(twins)
            more = self._minimise(
                noise, shape[None], starts[np.isfinite(starts.sum(axis=1))], iterations=150
            )
            found = Minima(*(np.concatenate(pair) for pair in zip(found, more, strict=True)))  # type: ignore[arg-type]
            kept = _distinct(found.x, found.cost, _SAME_OPTIMUM, _KEPT)
        return Minima(space.wrap(found.x[kept]), found.cost[kept], found.converged[kept])

    def _adapt_shapes(self, noise: Noise, x: Array, shapes: Array) -> tuple[Array, Array]:
        """Alternate between each point and its shape until neither improves."""
        problem = self.problem
        x, deviance = x.copy(), deviances(problem, noise, x, shapes)
        live = np.flatnonzero(deviance < deviance.min() + 20 + noise.count / 4)
        rigid = np.zeros(len(x), dtype=bool)
        for turn in range(12):
            proposed = np.array(
                [
                    self._next_shape(
                        noise, x[i], shapes[i], turn == 0 and not noise.simpler, rigid[i]
                    )
                    for i in live
                ]
            )
            moved = self._minimise(noise, proposed, x[live], iterations=40).x
            reached = deviances(problem, noise, moved, proposed)
            gain = deviance[live] - reached
            better = live[gain > 0]
            x[better], shapes[better], deviance[better] = (
                moved[gain > 0],
                proposed[gain > 0],
                reached[gain > 0],
            )
            # The linear model may promise what the curve cannot do; then hold the curve still.
            misled = (gain < -1e-3) & ~rigid[live]
            rigid[live[misled]] = True
            hopeful = reached - 3 * gain < deviance.min() + 1
            live = live[((gain > 3e-3) & hopeful) | misled]
            if not len(live):
                break
        return x, shapes

    def _next_shape(
        self, noise: Noise, x: Array, shape: Array, globally: bool, rigid: bool
    ) -> Array:
        tangent = Tangent(self.problem, noise, x, shape, within_box=True)
        if rigid:
            tangent.steps, tangent.directions = tangent.steps[:0], tangent.directions[:0]
        return tangent.best_shape(globally=globally)

    def _costs(self, noise: Noise, shape: Array, x: Array) -> Array:
        size = max(_BLOCK // noise.count, 1)
        costs = np.empty(len(x))
        for first in range(0, len(x), size):
            white = whitened(self.problem, noise, x[None, first : first + size], shape[None])[0]
            costs[first : first + size] = np.einsum("ij,ij->i", white, white)
        return costs

    def _minimise(self, noise: Noise, shapes: Array, x: Array, *, iterations: int) -> Minima:
        if not x.size:
            return Minima(x, self._costs(noise, shapes[0], x), np.ones(len(x), dtype=bool))
        shared, space = len(shapes) == 1, self.problem.space

        def residuals(points: Array, members: Members) -> Array:
            return whitened(self.problem, noise, points, shapes if shared else shapes[members])

        return minimise(
            residuals,
            x,
            space.lower,
            space.upper,
            iterations=iterations,
            relative=min(1e-6, 1e-4 / noise.count),
            abandon=1.2 + 15 / noise.count if shared and iterations > 4 else np.inf,
        )


def _distinct(x: Array, costs: Array, apart: float, count: int) -> list[int]:
    """The best `count` points, none of them within `apart` of a better one."""
    costs, chosen = np.where(costs < np.inf, costs, np.inf), []
    while len(chosen) < count and len(costs) and costs.min() < np.inf:
        chosen.append(int(costs.argmin()))
        costs[np.abs(x - x[chosen[-1]]).max(axis=1, initial=0) <= apart] = np.inf
    return chosen
