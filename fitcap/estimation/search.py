"""Maximum likelihood from many starts, which the integration-based estimator supplies.

The most promising starts descend by least squares. If the noise has a shape, such as a correlation
time, each minimum then alternates between its curve and its shape.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fitcap._types import Array
from fitcap.errors import FitError
from fitcap.estimation.descent import FOR_DESCENT, FOR_RANKING, TIE, descend, distinct
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.tangent import Tangent
from fitcap.likelihoods.base import EXACT, Likelihood
from fitcap.likelihoods.binding import admitted_noises, bind
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.core.starts import candidates
from fitcap.models.families.constant import Logistic
from fitcap.numerics.optimisers.least_squares import Minima
from fitcap.numerics.special import quasi_random

# Distances in the search space, where 1 is about a factor of e.
_SAME_OPTIMUM = 0.05  # Minima within this are one.
_SAME_START = 0.25  # Starts within this would lead to one minimum.
_FAR_APART = 1.0  # Between the starts of a second search, which looks for other basins.

_OPTIMA_KEPT = 4  # The best, and the rivals from which profiles also set out.
_SUBSAMPLE = 1500  # A series of over twice so many points is searched globally on so many.
_POOR_FIT = 0.03  # The unexplained share of the variation that calls for a second search.
_ITERATIONS = 150  # The most in one descent.


class Search:
    """Finds the optimum of one problem under any noise model, sharing work between them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._found: dict[str, Optimum] = {}

    def under(self, name: str) -> Optimum:
        """The optimum under the named noise model."""
        if name not in self._found:
            self._found[name] = self._search(bind(name, self.problem))
        return self._found[name]

    def near(self, optimum: Optimum) -> Optimum:
        """The optimum that is reached from one for similar data, without a new global search."""
        likelihood = bind(optimum.likelihood.name, self.problem)
        shape = np.clip(optimum.shape, likelihood.lower, likelihood.upper)
        # The coordinates are scaled by the data, so they differ between the two problems.
        starts = _carried(optimum, likelihood)
        return self._settle(likelihood, shape, self._descend(likelihood, shape, starts))

    def _search(self, likelihood: Likelihood) -> Optimum:
        problem, shape = self.problem, likelihood.initial_shape
        if not likelihood.space.names:
            return self._settle(
                likelihood, shape, self._descend(likelihood, shape, np.empty((1, 0)))
            )
        if len(problem.series) > 2 * _SUBSAMPLE:
            return self._search_long(likelihood)
        seeds, effort = self._seeds(likelihood), problem.model.candidates_polished
        if likelihood.simpler:
            simpler = self.under(likelihood.simpler)
            seeds, effort = np.vstack([simpler.points, seeds]), 3
            tangent = Tangent(likelihood, simpler.x, shape, within_box=True)
            shape = tangent.best_shape(globally=True)
        x = self._promising(likelihood, shape, effort, _SAME_START)
        if problem.options.initial:
            rest = likelihood.space.decode(x[:1] if len(x) else np.zeros((1, x.shape[1])))
            seeds = np.vstack([seeds, likelihood.encode(rest | problem.options.initial)])
        found = self._settle(
            likelihood, shape, self._descend(likelihood, shape, np.vstack([seeds, x]))
        )
        if len(shape) or likelihood.misfit(found.x) > _POOR_FIT:
            return self._search_wider(likelihood, found, effort)
        return found

    def _search_wider(self, likelihood: Likelihood, found: Optimum, effort: int) -> Optimum:
        """A model that suits the data badly has optima far apart, and far from the estimator's."""
        far_apart = self._promising(likelihood, found.shape, 4 + effort // 2, _FAR_APART)
        starts = np.vstack([found.points, far_apart, self._from_logistic(likelihood)])
        minima = self._descend(likelihood, found.shape, starts)
        shapes = np.tile(found.shape, (len(minima.x), 1))
        # Adapting the noise again is worth its time only for a point that is new and promising.
        new = np.abs(minima.x[:, None] - found.points).max(axis=2).min(axis=1) > _SAME_START
        if not (_fine(likelihood).deviances(minima.x, shapes)[new] < found.deviance + 2).any():
            return found
        again = self._settle(likelihood, found.shape, minima)
        return again if again.deviance < found.deviance + TIE else found

    def _search_long(self, likelihood: Likelihood) -> Optimum:
        """Find the optimum's basin on a sample of a long series, and descend it on the whole."""
        rough = self._subsampled.under(likelihood.name)
        x, shape = _carried(rough, likelihood), likelihood.initial_shape
        if likelihood.simpler:
            # The sample's shape is a good start, unless the process is too quick for it to show.
            tangent = Tangent(_fine(likelihood), x[0], shape, within_box=True)
            hint = likelihood.shape_of(rough.likelihood.noise_values({}, rough.shape, 1.0))
            shape = tangent.best_shape(globally=True, hint=hint)
        x = x[distinct(x, _fine(likelihood).sums_of_squares(x, shape), _SAME_OPTIMUM, 1)]
        return self._settle(likelihood, shape, self._descend(likelihood, shape, x))

    @cached_property
    def _subsampled(self) -> Search:
        problem, count = self.problem, len(self.problem.series)
        # Unevenly, so that no cycle is aliased; but a map needs successive steps.
        spread = np.append([0, count - 1], (quasi_random(_SUBSAMPLE, 1) * count).astype(int))
        keep = np.isin(np.arange(count), np.arange(_SUBSAMPLE) if problem.model.is_map else spread)
        return Search(Problem(problem.series.subset(keep, ""), problem.model, problem.options))

    def _from_logistic(self, likelihood: Likelihood) -> Array:
        """The best logistic curves, if the model includes them: it must do at least as well."""
        model, space, series = self.problem.model, likelihood.space, self.problem.series
        one = np.ones((1, 1))
        if model.as_logistic(one, one, one, space.units) is None or len(np.unique(series.t)) < 4:
            return np.empty((0, len(space.names)))
        best = self._logistic.under(likelihood.name)
        values = best.likelihood.values(best.points[:2])
        own = model.as_logistic(values["r"], values["K"], values["N0"], space.units)
        return likelihood.encode({**model.least_lags, **values, **(own or {})})

    @cached_property
    def _logistic(self) -> Search:
        model = Logistic()
        return Search(Problem(self.problem.series, model, self.problem.options.within(model)))

    @cached_property
    def _candidates(self) -> Array:
        return candidates(self.problem.space, self.problem.frame, self.problem.series.N)

    def _seeds(self, likelihood: Likelihood) -> Array:
        """If K was measured too, the optima for N alone, among which it will choose."""
        problem, unknowns = self.problem, len(self.problem.space.names)
        if problem.series.capacity is None or len(np.unique(problem.series.t)) <= unknowns:
            return np.empty((0, len(likelihood.space.names)))
        return _carried(self._without_capacity, likelihood)

    @cached_property
    def _without_capacity(self) -> Optimum:
        series = self.problem.series.replace(capacity=None)
        alone = Problem(series, self.problem.model, self.problem.options)
        return Search(alone).under(admitted_noises(alone)[0])

    def _promising(self, likelihood: Likelihood, shape: Array, count: int, apart: float) -> Array:
        """The `count` best candidates that are at least `apart` from each other."""
        x = likelihood.starts(self._candidates)
        costs = _rough(likelihood).sums_of_squares(x, shape)
        if count > 3:  # A few steps rank candidates far better than their raw cost does.
            x = x[distinct(x, costs, apart, 3 * count)]
            x, costs, _ = descend(_rough(likelihood), shape[None], x, 4, race=True)
        return x[distinct(x, costs, apart, count)]

    def _settle(self, likelihood: Likelihood, shape: Array, minima: Minima) -> Optimum:
        """The best of the minima for one shape, once each has a shape of its own."""
        x, cost, converged = minima
        x = x.copy()
        shapes = np.tile(shape, (len(x), 1))
        if len(shape):
            x, shapes = self._adapt_shapes(likelihood, x, shapes)
        elif cost[0] < 1e-8 * likelihood.count:  # So close a fit feels the integration's own error.
            x = descend(likelihood, shape[None], x, _ITERATIONS, race=False).x
        deviance = likelihood.deviances(x, shapes)
        tied = deviance <= deviance.min() + 3 * TIE
        best = int(np.lexsort([deviance, -self.problem.model.tie_break(x), ~tied])[0])
        others = x[np.arange(len(x)) != best]
        return Optimum(
            likelihood, x[best], shapes[best], float(deviance[best]), others, converged[best]
        )

    def _descend(self, likelihood: Likelihood, shape: Array, starts: Array) -> Minima:
        """The distinct local minima reached from the starts, best first, with their twins."""
        model, space = self.problem.model, likelihood.space
        found = descend(_fine(likelihood), shape[None], starts, _ITERATIONS, race=True)
        if not np.isfinite(found.cost).any():
            raise FitError(
                f"No {model.name} curve could be evaluated on these data. Check any fixed values "
                "and bounds, or suggest a start with initial=."
            )
        kept = distinct(found.x, found.cost, _SAME_OPTIMUM, _OPTIMA_KEPT)
        has_twins = starts.size and type(model).twin is not Model.twin
        if has_twins and (twins := model.twin(best := likelihood.values(found.x[kept[:2]]))):
            x = space.encode({**best, **twins})
            x = x[np.isfinite(x.sum(axis=1))]
            more = descend(_fine(likelihood), shape[None], x, _ITERATIONS, race=True)
            found = Minima._make(map(np.concatenate, zip(found, more, strict=True)))
            kept = distinct(found.x, found.cost, _SAME_OPTIMUM, _OPTIMA_KEPT)
        return Minima(space.wrap(found.x[kept]), found.cost[kept], found.converged[kept])

    def _adapt_shapes(self, likelihood: Likelihood, x: Array, shapes: Array) -> tuple[Array, Array]:
        """Alternate between each point and its shape until neither improves."""
        deviance = _fine(likelihood).deviances(x, shapes)
        live = np.flatnonzero(deviance <= deviance.min() + 10 + likelihood.count / 4)
        rigid = np.zeros(len(x), dtype=bool)
        for turn in range(12):
            globally = turn == 0 and not (likelihood.simpler and x.size)
            proposed = np.empty((len(live), shapes.shape[1]))
            for row, i in enumerate(live):
                tangent = Tangent(_fine(likelihood), x[i], shapes[i], within_box=True)
                proposed[row] = tangent.best_shape(globally=globally, rigid=rigid[i])
            moved = descend(_fine(likelihood), proposed, x[live], 40, race=False).x
            reached = _fine(likelihood).deviances(moved, proposed)
            gain = deviance[live] - reached
            for kept, new in ((x, moved), (shapes, proposed), (deviance, reached)):
                kept[live[gain > 0]] = new[gain > 0]
            # The linear model may promise what the curve cannot do; then hold the curve still.
            misled = (gain < -TIE) & ~rigid[live]
            rigid[live[misled]] = True
            can_win = deviance[live] - 3 * np.abs(gain) < deviance.min() + 1
            live = live[((gain > 3 * TIE) | misled) & can_win]
            if not len(live):
                break
        return x, shapes


def is_exact(optimum: Optimum) -> bool:
    """Whether the curve passes through every observation, leaving no noise to model."""
    squares = optimum.likelihood.sums_of_squares(optimum.x[None], optimum.shape)[0]
    return bool(squares <= optimum.likelihood.count * EXACT**2)


def _carried(optimum: Optimum, likelihood: Likelihood) -> Array:
    """The optimum's points in the coordinates of another likelihood."""
    return likelihood.encode(optimum.likelihood.values(optimum.points))


def _fine(likelihood: Likelihood) -> Likelihood:
    return likelihood.loosened(FOR_DESCENT)


def _rough(likelihood: Likelihood) -> Likelihood:
    return likelihood.loosened(FOR_RANKING)
