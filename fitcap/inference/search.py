"""From the estimator's candidates to the optima of the likelihood."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fitcap._types import Array
from fitcap.errors import FitError
from fitcap.inference.noise import EXACT, Noise
from fitcap.inference.noises import admitted_noises, bind_noise
from fitcap.inference.optimum import Optimum, deviances, sums_of_squares, whitened
from fitcap.inference.options import Options
from fitcap.inference.problem import Problem
from fitcap.inference.tangent import Tangent
from fitcap.models.constant import Logistic
from fitcap.models.starts import candidates
from fitcap.numerics.least_squares import Members, Minima, minimise
from fitcap.numerics.special import quasi_random

_FAR_APART, _SAME_START, _SAME_OPTIMUM = 1.0, 0.25, 0.05  # Distances in the search space.
_OPTIMA_KEPT = 4
_ENOUGH = 1500  # Points for a global search.
_TIE = 1e-3  # In deviance.


class Search:
    """Finds the optimum of one problem under any noise model, sharing work between them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._fine, self._rough = problem.loosened(1e-7), problem.loosened(1e-4)
        self._found: dict[str, Optimum] = {}

    def under(self, name: str) -> Optimum:
        """The optimum under the named noise model."""
        if name not in self._found:
            self._found[name] = self._search(bind_noise(name, self.problem.series))
        return self._found[name]

    def near(self, optimum: Optimum) -> Optimum:
        """The optimum that is reached from one for similar data, without a new global search."""
        noise = bind_noise(optimum.noise.name, self.problem.series)
        shape = np.clip(optimum.shape, noise.lower, noise.upper)
        return self._settle(noise, shape, self._descend(noise, shape, optimum.points))

    def _search(self, noise: Noise) -> Optimum:
        problem, shape = self.problem, noise.initial_shape
        if not problem.space.names:
            return self._settle(noise, shape, self._descend(noise, shape, np.empty((1, 0))))
        if len(problem.series) > 2 * _ENOUGH:
            return self._search_long(noise)
        seeds, effort = self._seeds, problem.model.candidates_polished
        if noise.simpler:
            simpler = self.under(noise.simpler)
            seeds, effort = np.vstack([simpler.points, seeds]), 3
            tangent = Tangent(problem, noise, simpler.x, shape, within_box=True)
            shape = tangent.best_shape(globally=True)
        x = self._promising(noise, shape, effort, _SAME_START)
        if problem.options.initial:
            rest = problem.space.decode(x[:1] if len(x) else np.zeros((1, x.shape[1])))
            seeds = np.vstack([seeds, problem.space.encode(rest | problem.options.initial)])
        found = self._settle(noise, shape, self._descend(noise, shape, np.vstack([seeds, x])))
        if not len(shape) and not self._explains_little(found):
            return found
        # A model that suits the data badly has optima far apart, and far from the estimator's.
        far_apart = self._promising(noise, found.shape, 4 + effort // 2, _FAR_APART)
        starts = np.vstack([found.points, far_apart, self._from_logistic(noise)])
        minima = self._descend(noise, found.shape, starts)
        shapes = np.tile(found.shape, (len(minima.x), 1))
        # Adapting the noise again is worth its time only for a point that is new and promising.
        new = np.abs(minima.x[:, None] - found.points).max(axis=2).min(axis=1) > _SAME_START
        if not (deviances(self._fine, noise, minima.x, shapes)[new] < found.deviance + 2).any():
            return found
        again = self._settle(noise, found.shape, minima)
        return again if again.deviance < found.deviance + _TIE else found

    def _search_long(self, noise: Noise) -> Optimum:
        """Find the optimum's basin on a sample of a long series, and descend it on the whole."""
        rough, space = self._sampled.under(noise.name), self._sampled.problem.space
        x, shape = self.problem.space.encode(space.decode(rough.points)), noise.initial_shape
        if noise.simpler:
            # The sample's shape is a good start, unless the process is too quick for it to show.
            tangent = Tangent(self._fine, noise, x[0], shape, within_box=True)
            hint = noise.shape_of(rough.noise.parameters(rough.shape, 1.0))
            shape = tangent.best_shape(globally=True, hint=hint)
        x = x[_distinct(x, sums_of_squares(self._fine, noise, x, shape), _SAME_OPTIMUM, 1)]
        return self._settle(noise, shape, self._descend(noise, shape, x))

    @cached_property
    def _sampled(self) -> Search:
        problem, count = self.problem, len(self.problem.series)
        # Unevenly, so that no cycle is aliased; but a map needs successive steps.
        spread = np.append([0, count - 1], (quasi_random(_ENOUGH, 1) * count).astype(int))
        keep = np.isin(np.arange(count), np.arange(_ENOUGH) if problem.model.is_map else spread)
        return Search(Problem(problem.series._subset(keep, ""), problem.model, problem.options))

    def _explains_little(self, found: Optimum) -> bool:
        """Whether the curve leaves more than a few percent of the data's variation."""
        noise, N = found.noise.of_population, self.problem.series.N
        curve = self.problem.population(self.problem.frame, found.x[None])[0]
        observed = noise.link(N)
        return bool(np.mean((observed - noise.link(curve)) ** 2) > 0.03 * observed.var())

    def _from_logistic(self, noise: Noise) -> Array:
        """The best logistic curves, if the model includes them: it must do at least as well."""
        model, space, series = self.problem.model, self.problem.space, self.problem.series
        one = np.ones((1, 1))
        if model.as_logistic(one, one, one, space.units) is None or len(np.unique(series.t)) < 4:
            return np.empty((0, len(space.names)))
        best = self._logistic.under(noise.name)
        values = self._logistic.problem.space.decode(best.points[:2])
        return space.encode(model.as_logistic(**values, units=space.units) or {})

    @cached_property
    def _logistic(self) -> Search:
        return Search(Problem(self.problem.series, Logistic(), Options()))

    @cached_property
    def _candidates(self) -> Array:
        return candidates(self.problem.space, self.problem.frame, self.problem.series.N)

    @cached_property
    def _seeds(self) -> Array:
        """If K was measured too, the optima for N alone, among which it will choose."""
        problem, unknowns = self.problem, len(self.problem.space.names)
        if problem.series.capacity is None or len(np.unique(problem.series.t)) <= unknowns:
            return np.empty((0, unknowns))
        series = problem.series._replace(capacity=None)
        alone = Search(Problem(series, problem.model, problem.options))
        return alone.under(admitted_noises(series)[0]).points

    def _promising(self, noise: Noise, shape: Array, count: int, apart: float) -> Array:
        """The `count` best candidates that are at least `apart` from each other."""
        x = self._candidates
        costs = sums_of_squares(self._rough, noise, x, shape)
        if count > 3:  # A few steps rank candidates far better than their raw cost does.
            x = x[_distinct(x, costs, apart, 3 * count)]
            x, costs, _ = _minimise(self._rough, noise, shape[None], x, 4, race=False)
        return x[_distinct(x, costs, apart, count)]

    def _settle(self, noise: Noise, shape: Array, minima: Minima) -> Optimum:
        """The best of the minima for one shape, once each has a shape of its own."""
        problem, (x, cost, converged) = self.problem, minima
        x = x.copy()
        shapes = np.tile(shape, (len(x), 1))
        if len(shape):
            x, shapes = self._adapt_shapes(noise, x, shapes)
        elif cost[0] < 1e-8 * noise.count:  # So close a fit feels the integration's own error.
            x = _minimise(problem, noise, shape[None], x, 150, race=False).x
        deviance = deviances(problem, noise, x, shapes)
        tied = deviance <= deviance.min() + 3 * _TIE
        best = int(np.lexsort([deviance, -problem.model.tie_break(x), ~tied])[0])
        others = x[np.arange(len(x)) != best]
        return Optimum(noise, x[best], shapes[best], float(deviance[best]), others, converged[best])

    def _descend(self, noise: Noise, shape: Array, starts: Array) -> Minima:
        """The distinct local minima reached from the starts, best first, with their twins."""
        model, space = self.problem.model, self.problem.space
        found = _minimise(self._fine, noise, shape[None], starts, 150, race=True)
        if not np.isfinite(found.cost).any():
            raise FitError(
                f"No {model.name} curve could be evaluated on these data. Check any fixed values "
                "and bounds, or suggest a start with initial=."
            )
        kept = _distinct(found.x, found.cost, _SAME_OPTIMUM, _OPTIMA_KEPT)
        if starts.size and (twins := model.twin(space.decode(found.x[kept[:2]]))):
            x = space.encode(twins)
            x = x[np.isfinite(x.sum(axis=1))]
            more = _minimise(self._fine, noise, shape[None], x, 150, race=True)
            found = Minima._make(map(np.concatenate, zip(found, more, strict=True)))
            kept = _distinct(found.x, found.cost, _SAME_OPTIMUM, _OPTIMA_KEPT)
        return Minima(space.wrap(found.x[kept]), found.cost[kept], found.converged[kept])

    def _adapt_shapes(self, noise: Noise, x: Array, shapes: Array) -> tuple[Array, Array]:
        """Alternate between each point and its shape until neither improves."""
        deviance = deviances(self._fine, noise, x, shapes)
        live = np.flatnonzero(deviance <= deviance.min() + 10 + noise.count / 4)
        rigid = np.zeros(len(x), dtype=bool)
        for turn in range(12):
            globally = turn == 0 and not (noise.simpler and x.size)
            proposed = np.empty((len(live), shapes.shape[1]))
            for row, i in enumerate(live):
                tangent = Tangent(self._fine, noise, x[i], shapes[i], within_box=True)
                proposed[row] = tangent.best_shape(globally=globally, rigid=rigid[i])
            moved = _minimise(self._fine, noise, proposed, x[live], 40, race=False).x
            reached = deviances(self._fine, noise, moved, proposed)
            gain = deviance[live] - reached
            for kept, new in ((x, moved), (shapes, proposed), (deviance, reached)):
                kept[live[gain > 0]] = new[gain > 0]
            # The linear model may promise what the curve cannot do; then hold the curve still.
            misled = (gain < -_TIE) & ~rigid[live]
            rigid[live[misled]] = True
            hopeful = deviance[live] - 3 * np.abs(gain) < deviance.min() + 1
            live = live[((gain > 3 * _TIE) | misled) & hopeful]
            if not len(live):
                break
        return x, shapes


def is_exact(problem: Problem, optimum: Optimum) -> bool:
    """Whether the curve passes through every observation, leaving no noise to model."""
    squares = sums_of_squares(problem, optimum.noise, optimum.x[None], optimum.shape)[0]
    return bool(squares <= optimum.noise.count * EXACT**2)


def _minimise(
    problem: Problem, noise: Noise, shapes: Array, x: Array, iterations: int, *, race: bool
) -> Minima:
    """Least squares from each point. In a `race`, those that fall well behind are given up."""
    if not x.size:
        return Minima(x, sums_of_squares(problem, noise, x, shapes[0]), np.ones(len(x), dtype=bool))

    def residuals(points: Array, members: Members) -> Array:
        return whitened(problem, noise, points, shapes if len(shapes) == 1 else shapes[members])

    return minimise(
        residuals,
        x,
        problem.space.lower,
        problem.space.upper,
        iterations=iterations,
        relative=_TIE / noise.count,
        abandon=1 + 12 / noise.count if race else np.inf,
    )


def _distinct(x: Array, costs: Array, apart: float, count: int) -> list[int]:
    """The best `count` points, none of them within `apart` of a better one."""
    costs = np.where(costs < np.inf, costs, np.inf)
    chosen: list[int] = []
    while len(chosen) < count and len(costs) and costs[best := int(costs.argmin())] < np.inf:
        chosen.append(best)
        costs[np.abs(x - x[best]).max(axis=1, initial=0) <= apart] = np.inf
    return chosen
