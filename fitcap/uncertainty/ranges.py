"""Profile-likelihood limits: the least and greatest value of a quantity over a confidence region.

Each limit is one *task*: to maximise the quantity, or its negative, while the sum of squares stays
within the allowance. All tasks run at once, and share the points that they pass through.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fitcap._types import Array, Mask
from fitcap.numerics.blocks import batches
from fitcap.numerics.optimisers.charts import Chart
from fitcap.numerics.optimisers.extremes import AT_END, Extremes, Objective, maximise
from fitcap.numerics.optimisers.least_squares import Members
from fitcap.support.checks import check_level
from fitcap.uncertainty.region import Explored, Region

_ROUNDS = 3  # Of searches: the first, and restarts from points that other tasks have found.


@dataclass(frozen=True)
class Quantities:
    """Functions of a point in the search space, each with a chart in which to push it.

    `coordinates` takes one point a row, and returns one quantity a column. If some cost far more
    than the rest, `quick` is the same function with NaN for those.
    """

    coordinates: Callable[[Array], Array]
    charts: Sequence[Chart]
    quick: Callable[[Array], Array] | None = None

    @classmethod
    def of(cls, values: Callable[[Array], Array], charts: Sequence[Chart]) -> Quantities:
        """Quantities from a function that returns their values."""

        def coordinates(x: Array) -> Array:
            table = values(x)
            if len(set(charts)) == 1:
                return np.asarray(np.clip(charts[0].coordinate(table), -1e3, 1e3))
            columns = [
                chart.coordinate(column) for chart, column in zip(charts, table.T, strict=True)
            ]
            return np.asarray(np.clip(np.stack(columns, axis=1), -1e3, 1e3))

        return cls(coordinates, charts)

    def own(self, x: Array, which: Members) -> Array:
        """Each member's own quantity, at points indexed by (member, trial)."""

        def picked(coordinates: Callable[[Array], Array], x: Array, which: Members) -> Array:
            table = coordinates(x.reshape(-1, x.shape[2])).reshape(*x.shape[:2], -1)
            return table[np.arange(len(x)), :, which]

        found = picked(self.quick or self.coordinates, x, which)
        if self.quick and (costly := np.isnan(found[:, 0])).any():
            found[costly] = picked(self.coordinates, x[costly], which[costly])
        return found


@dataclass(frozen=True)
class Ranges:
    """Each quantity's range. Arrays are indexed by side (low, high) and then by quantity.

    Attributes:
        ends: The ends, as far as the search went.
        x: The point at each end.
        closed: Whether the profile reached its allowance there, so that the data set the end.
        at_end: Whether the search reached the end of the quantity's chart.
        flat: Whether the end fits as well as the optimum does.
    """

    ends: Array
    x: Array
    closed: Mask
    at_end: Mask
    flat: Mask


def ranges_of(
    region: Region, quantities: Quantities, level: float, known: Explored | None = None
) -> tuple[Ranges, Explored]:
    """The range of each quantity, and the points of the region that were met on the way.

    Each search sets out from every optimum or, if points are already `known`, from the best
    optimum and then from any known point that lies beyond where it ended.
    """
    check_level(level)
    search = _Search(region, quantities, level)
    explored = search.explore(known)
    search.widen_for_process_noise()
    return search.best.ranges(quantities.charts), explored


def objective_of(region: Region, quantities: Quantities, which: Members, sign: Array) -> Objective:
    """Residuals together with each search's own quantity, times its sign."""

    def objective(x: Array, members: Members) -> tuple[Array, Array]:
        return region.residuals(x), quantities.own(x, which[members]) * sign[members, None]

    return objective


class _Starts(NamedTuple):
    """Searches to run: the task of each, where it sets out, and the length of its first step."""

    tasks: Members
    x: Array
    steps: Array


class _Search:
    """Its arrays have an entry for each task: all the lower limits, and then all the upper ones.

    Values are the quantities' coordinates times `sign`, so that every task is a maximisation.
    """

    def __init__(self, region: Region, quantities: Quantities, level: float) -> None:
        self.region, self.quantities, self.level = region, quantities, level
        count, x = len(quantities.charts), region.optimum.x
        self.which, self.sign = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
        self.estimate = self.sign * quantities.coordinates(x[None])[0, self.which]
        edges = [[c.coordinate(c.low), c.coordinate(c.high)] for c in quantities.charts]
        self.end = self.sign * np.array(edges).T.ravel()

        self.gradients = region.gradients(quantities.coordinates)
        critical = region.tangent.critical(self.gradients, level)
        self.allowance = critical[self.which] ** 2
        wald = critical * np.linalg.norm(self.gradients @ region.tangent.steps.T, axis=1)
        self.first_step = np.where(wald > 0, np.minimum(wald, 1.0), 0.1)[self.which]
        self.best = _Best(2 * count, x)

    def explore(self, known: Explored | None) -> Explored:
        """Push each task to its limit, and restart any that another has got beyond."""
        region = self.region
        if known is None:
            explored = region.centre.joined(region.rivals)
            starts = self._from_each_optimum(explored)
        else:
            explored, starts = known, self._from_known(known)
        # Where the Jacobian is singular, branches of the region meet, and a search follows one.
        is_fork = known is None and len(region.tangent.steps) < len(region.optimum.x)
        for turn in range(_ROUNDS + 1 if is_fork else _ROUNDS):
            for tasks, found in self._maximise(starts, self.allowance, self.end):
                self.best.absorb(tasks, found)
                visited = Explored(found.visited, found.excess)
                explored = explored.joined(region.with_twins(visited, self.allowance.max()))
            if is_fork and turn == 0 and self.best.closed.any():
                starts = self._from_each_other_limit()
            else:
                starts = self._from_points_beyond(explored)
            if not len(starts.tasks):
                break
        return explored

    def widen_for_process_noise(self) -> None:
        """Carry on any limit that falls short of Wald's, whose standard error allows for the noise.

        A profile lets the noise grow, and so may make up for its low estimate by itself. One that
        does not goes on to Wald's limit, as far as an allowance inflated in the same way permits.
        """
        region, best, sign = self.region, self.best, self.sign
        inflation = region.process_noise.inflation(self.gradients)[self.which]
        candidates = np.flatnonzero(best.closed & (inflation > 1))
        if not len(candidates):
            return
        student = region.tangent.student(np.array((1 + self.level) / 2))
        lengths = sign * student * region.standard_errors(self.gradients)[self.which]
        moves = zip(2 * [*self.quantities.charts], sign * self.estimate, lengths, strict=True)
        wald = np.fmin(sign * np.array([chart.moved(*move) for chart, *move in moves]), self.end)
        short = candidates[wald[candidates] > best.value[candidates]]
        starts = _Starts(short, best.x[short], self.first_step[short])
        for tasks, found in self._maximise(starts, self.allowance * inflation**2, wald):
            at_end = found.value > self.end[tasks] - AT_END
            best.absorb(tasks, replace(found, closed=~at_end, at_end=at_end))

    def _maximise(
        self, starts: _Starts, allowance: Array, end: Array
    ) -> Iterator[tuple[Members, Extremes]]:
        """The tasks, in batches that fit in memory, with where their searches ended."""
        region = self.region
        width = region.likelihood.count * (len(region.optimum.x) + 1)
        for part in batches(len(starts.tasks), width):
            tasks = starts.tasks[part]
            found = maximise(
                objective_of(region, self.quantities, self.which[tasks], self.sign[tasks]),
                starts.x[part],
                region.space.lower,
                region.space.upper,
                minimum=region.minimum,
                allowance=allowance[tasks],
                origin=self.estimate[tasks],
                first_step=starts.steps[part],
                end=end[tasks],
            )
            yield tasks, found

    def _from_each_optimum(self, optima: Explored) -> _Starts:
        rows, tasks = np.nonzero(optima.excess[:, None] < 0.98 * self.allowance)
        return _Starts(tasks, optima.points[rows], self.first_step[tasks])

    def _from_known(self, known: Explored) -> _Starts:
        """The optimum is the better start, unless a known point is already far out."""
        x, value = self._farthest(known)
        distance = value - self.estimate
        is_near = (value < self.end - AT_END) & (distance < 1.2 * self.first_step)
        x[is_near] = self.region.optimum.x
        steps = np.where(is_near, self.first_step, np.minimum(distance / 10, 1.0))
        return _Starts(np.arange(len(x)), x, steps)

    def _from_each_other_limit(self) -> _Starts:
        rows, tasks = np.nonzero(~np.eye(len(self.which), dtype=bool) & self.best.closed)
        return _Starts(tasks, self.best.x[rows], self.first_step[tasks])

    def _from_points_beyond(self, explored: Explored) -> _Starts:
        """One search often passes through a corner of the region that another missed."""
        x, value = self._farthest(explored)
        width = np.abs(self.best.value - self.estimate)
        tasks = np.flatnonzero((value > self.best.value + 0.01 * width) & ~self.best.at_end)
        steps = np.minimum(np.maximum(width, self.first_step) / 10, 1.0)
        return _Starts(tasks, x[tasks], steps[tasks])

    def _farthest(self, explored: Explored) -> tuple[Array, Array]:
        """For each task, the point within its allowance that lies farthest out, and its value."""
        values = self.quantities.coordinates(explored.points)[:, self.which] * self.sign
        values = np.nan_to_num(values, nan=-np.inf)
        values[explored.excess[:, None] > self.allowance] = -np.inf
        return explored.points[values.argmax(axis=0)], values.max(axis=0)


class _Best:
    """The farthest result so far for each side of each quantity."""

    def __init__(self, count: int, x: Array) -> None:
        self.value, self.depth = np.full(count, -np.inf), np.zeros(count)
        self.x = np.tile(x, (count, 1))
        self.closed, self.at_end = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)

    def absorb(self, tasks: Members, found: Extremes) -> None:
        for i, task in enumerate(tasks):
            tied = found.at_end[i] and self.at_end[task]
            if found.depth[i] < self.depth[task] if tied else found.value[i] > self.value[task]:
                for field in ("value", "depth", "x", "closed", "at_end"):
                    getattr(self, field)[task] = getattr(found, field)[i]

    def ranges(self, charts: Sequence[Chart]) -> Ranges:
        coordinates = self.value.reshape(2, -1) * [[-1], [1]]
        coordinates[np.isinf(coordinates)] = np.nan
        ends = np.stack(
            [chart.value(pair) for chart, pair in zip(charts, coordinates.T, strict=True)], axis=1
        )
        return Ranges(
            ends,
            self.x.reshape(2, len(charts), -1),
            self.closed.reshape(2, -1),
            self.at_end.reshape(2, -1),
            self.depth.reshape(2, -1) < 0.01,
        )
