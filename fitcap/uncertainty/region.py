"""The confidence region of a fit, and the range of any quantity over it.

The region is the set of parameters whose whitened sum of squares is within an allowance of the
minimum. It follows every curve of the model exactly, out to limits and across twins. The allowance
comes from the `Tangent`, and so carries the uncertainty of the noise's parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fitcap._types import Array, Mask, Values
from fitcap.errors import DataError
from fitcap.estimation.density import Density
from fitcap.estimation.evidence import Evidence
from fitcap.estimation.modes import Modes
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.tangent import Tangent
from fitcap.likelihoods.base import Likelihood
from fitcap.models.base import Model
from fitcap.numerics.blocks import batches
from fitcap.numerics.linear import differentiate
from fitcap.numerics.monte_carlo.weighted import stand_ins
from fitcap.numerics.optimisers.charts import Chart
from fitcap.numerics.optimisers.extremes import AT_END, Extremes, Objective, maximise
from fitcap.numerics.optimisers.least_squares import Members, minimise
from fitcap.uncertainty.identifiability import differs, lookalikes

#: Points in the search space, one a row, and how far each one's sum of squares exceeds the least.
Explored: TypeAlias = tuple[Array, Array]

_NOISES, _DRAWS = 16, 4096  # The process noises that are tried, and the draws that they stand for.
_HEAVIEST = 20.0  # Times the mean weight. It cuts a limit's scatter by 60%, and its reach by 1-4%.
_MOST_UNDERSTATED = 6.0
_ONE_SIGMA = 0.6826894921370859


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
        closed: Whether the data set the end.
        at_end: Whether the search reached the end of the quantity's chart.
        flat: Whether the end fits as well as the optimum does.
    """

    ends: Array
    x: Array
    closed: Mask
    at_end: Mask
    flat: Mask


class Region:
    """The confidence region around an optimum, at any level."""

    def __init__(self, optimum: Optimum) -> None:
        likelihood = self.likelihood = optimum.likelihood
        self.optimum, self.problem, self.space = optimum, likelihood.problem, likelihood.space
        self.tangent = Tangent(likelihood, optimum.x, optimum.shape)
        # Integration need only be a good deal finer than the scatter of the data.
        squares = likelihood.sums_of_squares(optimum.x[None], optimum.shape)[0]
        scatter = np.sqrt(squares / likelihood.count)
        self._working = likelihood.loosened(
            1e-7 if likelihood.known_scale else min(1e-4 * scatter, 1e-6)
        )
        self.tolerance = self._working.problem.frame.tolerance
        self.minimum = float((self.residuals(optimum.x[None, None]) ** 2).sum())

    def residuals(self, x: Array, members: Members | None = None) -> Array:
        """Whitened residuals at points indexed by (member, trial)."""
        return self._working.residuals(x, self.optimum.shape[None])

    @cached_property
    def rivals(self) -> tuple[Array, Array]:
        """The other local optima, and how far their sums of squares exceed the minimum."""
        space, x = self.space, self.optimum.others
        if not x.size:
            return x[:0], np.empty(0)
        x, cost, _ = minimise(
            self.residuals, x, space.lower, space.upper, iterations=30, relative=1e-6
        )
        points = np.vstack([self.optimum.x, space.wrap(x)])
        # Points that draw the same two curves are one optimum: aliases, or steps along one valley.
        frame, size = self.problem.frame, space.units.size
        N = self.likelihood.curve_at("population", frame, points)
        K = self.likelihood.curve_at("capacity", frame, points)
        curves = np.hstack([N / size, 0.1 * size / (size + K)])
        new = [
            i
            for i in range(len(x))
            if np.isfinite(cost[i])
            and (np.abs(curves[: i + 1] - curves[i + 1]).max(axis=1) > 1e-3).all()
        ]
        return points[1:][new], cost[new] - self.minimum

    def arbitrary(self, function: Callable[[Values], Array]) -> Mask:
        """Whether each of the function's columns differs between parameters that fit alike."""
        return differs(*map(function, self._lookalikes)) if self._lookalikes else np.array(False)

    @cached_property
    def _lookalikes(self) -> list[Values]:
        space, best = self.problem.space, self.likelihood.values_at(self.optimum.x)
        pairs = lookalikes(self.problem, space.encode(best)[0])
        return [
            {name: np.zeros((len(x), 1)) + v for name, v in (best | space.decode(x)).items()}
            for x in pairs
            if len(x)
        ]

    @property
    def is_bounded(self) -> bool:
        """Whether the user gave bounds, which alone can limit what the data leave arbitrary."""
        return any(any(axis.bounded) for axis in self.problem.space.axes)

    def gradients(self, function: Callable[[Array], Array]) -> Array:
        """The gradient at the optimum of each column of the function, one a row."""
        space = self.space
        return differentiate(function, self.optimum.x, space.lower, space.upper)[1].T

    def _understatement(self, gradients: Array) -> Array:
        """How much greater each quantity's standard error is under the plausible process noises.

        Maximum likelihood mistakes slow noise for signal, and often finds none at all.
        """
        if len(self._other_noises) < 2:
            return np.ones(len(gradients))
        own, *others = (((gradients @ root.T) ** 2).sum(axis=1) for root in self._other_noises)
        ratios = np.nan_to_num(np.mean(others / own, axis=0), nan=1)
        return np.asarray(np.sqrt(ratios.clip(1, _MOST_UNDERSTATED)))

    @cached_property
    def plausible_noises(self) -> dict[str, Array]:
        """Columns of equally plausible values for those noise parameters that are searched."""
        likelihood = self._working
        if not (likelihood.has_state and likelihood.noise_names) or self.problem.model.path:
            return {}
        modes = Modes(likelihood, _favouring_noise, self.optimum.points[:2], 2)
        evidence = Evidence(modes, np.random.default_rng(0))
        # One round that does not adapt, so that a profile is no accident of rounding.
        evidence.sampler.advance(_DRAWS)
        evidence.sampler.truncate(_HEAVIEST)
        drawn = modes.likelihood.space.decode(evidence.draws(_DRAWS)[0].x)
        few = stand_ins(np.hstack([drawn[name] for name in likelihood.noise_names]), _NOISES)
        return dict(zip(likelihood.noise_names, few.T[..., None], strict=True))

    @cached_property
    def _other_noises(self) -> list[Array]:
        """Roots of the model parameters' covariance: at the optimum, then under each noise."""
        likelihood, x, noises = self._working, self.optimum.x, self.plausible_noises
        if not noises:
            return []
        held = np.isin(self.space.names, [*noises])
        roots = []
        for point in (x, *likelihood.encode(self.space.decode(x[None]) | noises)):
            expected, jacobian = likelihood.linearise(point)
            if not np.isfinite(jacobian).all():  # Under this noise the optimum has no curve.
                continue
            axes, sizes, _ = np.linalg.svd(jacobian * ~held[:, None], full_matrices=False)
            kept = sizes > 1e-7 * sizes.max()
            roots.append((axes[:, kept] / sizes[kept]).T * np.linalg.norm(expected))
        return roots

    def standard_errors(self, gradients: Array) -> Array:
        """Linearised standard errors. For independent noise they are the textbook ones."""
        inner, x = self.tangent, self.optimum.x
        if np.minimum(x - self.space.lower, self.space.upper - x).min() < 1e-9:
            # A parameter at its limit cannot vary to both sides, so it lends the others no error.
            inner = Tangent(self.likelihood, x, inner.shape, within_box=True)
        one_sigma = inner.student(np.array((1 + _ONE_SIGMA) / 2))
        scale = inner.critical(gradients, _ONE_SIGMA) / one_sigma * self._understatement(gradients)
        return np.asarray(scale * np.linalg.norm(gradients @ inner.steps.T, axis=1))

    def ranges(
        self, quantities: Quantities, level: float, known: Explored | None = None
    ) -> tuple[Ranges, Explored]:
        """The range of each quantity, and the points met on the way with their excesses.

        Each search sets out from every optimum or, if points are already `known`, from the best
        optimum and then from any known point that lies beyond where it ended.
        """
        check_level(level)
        count = len(quantities.charts)
        gradients = self.gradients(quantities.coordinates)
        critical = self.tangent.critical(gradients, level)
        reach = critical * np.linalg.norm(gradients @ self.tangent.steps.T, axis=1)
        which, sign = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
        edges = [
            [chart.coordinate(chart.low), chart.coordinate(chart.high)]
            for chart in quantities.charts
        ]
        end, allowance = sign * np.array(edges).T.ravel(), critical[which] ** 2
        first_step = np.where(reach > 0, np.minimum(reach, 1.0), 0.1)[which]

        def push(
            tasks: Members,
            start: Array,
            step: Array,
            allowance: Array = allowance,
            end: Array = end,
        ) -> Extremes:
            space = self.space
            return maximise(
                self.objective(quantities, which[tasks], sign[tasks]),
                start,
                space.lower,
                space.upper,
                minimum=self.minimum,
                allowance=allowance[tasks],
                origin=centre[tasks],
                first_step=step,
                end=end[tasks],
            )

        best = _Best(2 * count, self.optimum.x)
        centre = sign * quantities.coordinates(self.optimum.x[None])[0, which]

        def farthest(points: Array, excess: Array) -> tuple[Array, Array]:
            table = np.nan_to_num(quantities.coordinates(points)[:, which] * sign, nan=-np.inf)
            table[excess[:, None] > allowance] = -np.inf
            return points[table.argmax(axis=0)], table.max(axis=0)

        if known is None:
            points, excess = (
                np.vstack([self.optimum.x, self.rivals[0]]),
                np.append(0, self.rivals[1]),
            )
            seeds, tasks = np.nonzero(excess[:, None] < 0.98 * allowance)
            starts, steps = points[seeds], first_step[tasks]
        else:
            (points, excess), tasks = known, np.arange(2 * count)
            starts, value = farthest(points, excess)
            # The optimum is the better start, unless a known point is already far out.
            near = (value < end - AT_END) & (value - centre < 1.2 * first_step)
            starts[near] = self.optimum.x
            steps = np.where(near, first_step, np.minimum((value - centre) / 10, 1.0))
        # Where the model is singular, its branches meet, and a search follows only one of them.
        is_fork = known is None and len(self.tangent.steps) < len(self.optimum.x)
        for turn in range(3 + is_fork):
            for part in batches(len(tasks), self.likelihood.count * (len(self.optimum.x) + 1)):
                found = push(tasks[part], starts[part], steps[part])
                best.absorb(tasks[part], found)
                met = self._with_twins(found.visited, found.excess, allowance.max())
                points, excess = np.vstack([points, met[0]]), np.append(excess, met[1])
            if is_fork and not turn and best.closed.any():
                seeds, tasks = np.nonzero(~np.eye(2 * count, dtype=bool) & best.closed)
                starts, steps = best.x[seeds], first_step[tasks]
                continue
            # One search often passes through a corner of the region that another missed.
            starts, value = farthest(points, excess)
            width = np.abs(best.value - centre)
            tasks = np.flatnonzero((value > best.value + 0.01 * width) & ~best.at_end)
            if not len(tasks):
                break
            starts, steps = (
                starts[tasks],
                np.minimum(np.maximum(width, first_step) / 10, 1.0)[tasks],
            )
        # A profile lets the noise grow, and so may make up for its understatement by itself. One
        # that ends short of the linearised limit goes on to it, as far as that noise would allow.
        widening = self._understatement(gradients)[which]
        tasks = np.flatnonzero(best.closed & (widening > 1))
        if len(tasks):
            student = self.tangent.student(np.array((1 + level) / 2))
            lengths = sign * student * self.standard_errors(gradients)[which]
            moves = zip(2 * [*quantities.charts], sign * centre, lengths, strict=True)
            least = np.fmin(sign * np.array([chart.moved(*move) for chart, *move in moves]), end)
            tasks = tasks[least[tasks] > best.value[tasks]]
            for part in batches(len(tasks), self.likelihood.count * (len(self.optimum.x) + 1)):
                some = tasks[part]
                found = push(some, best.x[some], first_step[some], allowance * widening**2, least)
                at_end = found.value > end[some] - AT_END
                best.absorb(some, replace(found, closed=~at_end, at_end=at_end))
        return best.ranges(quantities.charts), (points, excess)

    def _with_twins(self, x: Array, excess: Array, allowance: float) -> Explored:
        """The points within the allowance, and their twins, which may lie in another arm of it."""
        x, excess, model = x[excess <= allowance], excess[excess <= allowance], self.problem.model
        if type(model).twin is Model.twin or not len(x):
            return x, excess
        values = self.likelihood.values(x)
        twins = self.space.encode({**values, **(model.twin(values) or {})})
        twins = twins[np.isfinite(twins).all(axis=1)]
        more = self._working.sums_of_squares(twins, self.optimum.shape) - self.minimum
        inside = more <= allowance
        return np.vstack([x, twins[inside]]), np.append(excess, np.maximum(more[inside], 0))

    def objective(self, quantities: Quantities, which: Members, sign: Array) -> Objective:
        """Residuals together with each member's own quantity, times its sign."""

        def objective(x: Array, members: Members) -> tuple[Array, Array]:
            return self.residuals(x), quantities.own(x, which[members]) * sign[members, None]

        return objective


def _favouring_noise(likelihood: Likelihood, best: Mapping[str, float]) -> Density:
    """The default posterior times process_sigma, whose prior is then nearly flat (Gelman 2006).

    Errors can hide that noise, and it is no likelier to be negligible for being hidden.
    """
    density = Density(likelihood, best)
    density.priors = [
        replace(prior, centre=prior.centre + prior.spread**2 * (prior.axis.name == "process_sigma"))
        for prior in density.priors
    ]
    return density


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


def check_level(level: float) -> None:
    """Refuse a confidence level that is not a probability."""
    if not (isinstance(level, float | np.floating) and 0 < level < 1):
        raise DataError(f"level is {level!r}; it must lie between 0 and 1, such as 0.95.")
