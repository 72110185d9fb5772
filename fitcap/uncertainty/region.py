"""The likelihood-ratio confidence region of a fit.

It is the set of parameters whose whitened sum of squares exceeds the minimum by less than an
*allowance*: for independent errors, the usual (t s)^2. The allowance comes from the `Tangent`, and
so carries the uncertainty of the noise's parameters. The region itself is not linearised: it
reaches out to limits such as K = infinity, and takes in *twins*, which are other parameters with
the same N(t). `ranges.py` finds the range of any quantity over it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitcap._types import Array, Mask, Values
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.tangent import Tangent
from fitcap.models.base import Model
from fitcap.numerics.linear import differentiate
from fitcap.numerics.optimisers.least_squares import Members, minimise
from fitcap.uncertainty.identifiability import differs, lookalikes
from fitcap.uncertainty.process_noise import PlausibleNoise

_ONE_SIGMA = 0.6826894921370859  # The probability within one standard deviation of a normal mean.


class Explored(NamedTuple):
    """Points in the search space, a row each, and their sums of squares less the minimum."""

    points: Array
    excess: Array

    def joined(self, other: Explored) -> Explored:
        return Explored(
            np.vstack([self.points, other.points]), np.append(self.excess, other.excess)
        )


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
        self.process_noise = PlausibleNoise(self._working, optimum)
        self.minimum = float((self.residuals(optimum.x[None, None]) ** 2).sum())

    def residuals(self, x: Array, members: Members | None = None) -> Array:
        """Whitened residuals at points indexed by (member, trial)."""
        return self._working.residuals(x, self.optimum.shape[None])

    @property
    def centre(self) -> Explored:
        """The optimum alone."""
        return Explored(self.optimum.x[None], np.zeros(1))

    @cached_property
    def rivals(self) -> Explored:
        """The other local optima."""
        space, x = self.space, self.optimum.others
        if not x.size:
            return Explored(x[:0], np.empty(0))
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
        return Explored(points[1:][new], cost[new] - self.minimum)

    def with_twins(self, found: Explored, allowance: float) -> Explored:
        """The points within the allowance, and their twins, which may lie in another arm of it."""
        model, is_inside = self.problem.model, found.excess <= allowance
        inside = Explored(found.points[is_inside], found.excess[is_inside])
        if type(model).twin is Model.twin or not is_inside.any():
            return inside
        values = self.likelihood.values(inside.points)
        twins = self.space.encode({**values, **(model.twin(values) or {})})
        twins = twins[np.isfinite(twins).all(axis=1)]
        excess = self._working.sums_of_squares(twins, self.optimum.shape) - self.minimum
        kept = excess <= allowance
        return inside.joined(Explored(twins[kept], np.maximum(excess[kept], 0)))

    def arbitrary(self, function: Callable[[Values], Array]) -> Mask:
        """Whether each of the function's columns is unidentifiable: it moves along a ridge."""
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

    def standard_errors(self, gradients: Array) -> Array:
        """Linearised standard errors. For independent noise they are the textbook ones."""
        inner, x = self.tangent, self.optimum.x
        if np.minimum(x - self.space.lower, self.space.upper - x).min() < 1e-9:
            # A parameter at its limit cannot vary to both sides, so it lends the others no error.
            inner = Tangent(self.likelihood, x, inner.shape, within_box=True)
        one_sigma = inner.student(np.array((1 + _ONE_SIGMA) / 2))
        inflation = self.process_noise.inflation(gradients)
        scale = inner.critical(gradients, _ONE_SIGMA) / one_sigma * inflation
        return np.asarray(scale * np.linalg.norm(gradients @ inner.steps.T, axis=1))
