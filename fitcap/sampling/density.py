"""The log-posterior, for many points in one call."""

from __future__ import annotations

import copy

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.inference.forecast import Sets
from fitcap.inference.noise import EXACT
from fitcap.inference.optimum import Optimum
from fitcap.inference.problem import Problem
from fitcap.models.space import Space
from fitcap.numerics.blocks import batches
from fitcap.sampling.priors import Priors, model_priors, read_priors


class Density:
    """The posterior density of a point, up to a constant.

    A point holds the model's coordinates; then the noise's shape, as normal scores of its place
    in its box; then, if the scale is unknown, z = ln(scale / rms residual). That last change is
    a shear, with Jacobian 1, and it removes the funnel between the scale and the rest.

    Attributes:
        problem: The fit's problem, in the coordinates of the priors.
        noise_names: The noise's free parameters.
    """

    def __init__(self, problem: Problem, optimum: Optimum, priors: Priors | None) -> None:
        noise = self.noise = optimum.noise
        # Any name beyond the count is tied to the others.
        self.noise_names = list(noise.parameters(optimum.shape, 1.0))[: noise.parameter_count]
        self.given = read_priors(priors, problem, self.noise_names)
        self.priors = model_priors(problem, problem.values(optimum.x), self.given)
        axes = [prior.axis for prior in self.priors]
        self.problem = copy.copy(problem)
        self.problem.space = Space(problem.model, problem.space.units, problem.space.fixed, axes)
        self.size = len(axes) + noise.parameter_count
        self._scores = slice(len(axes), len(axes) + len(noise.lower))
        self._on_noise = [self.given[name] for name in self.noise_names if name in self.given]

    def __call__(self, points: Array) -> Array:
        space, density = self.problem.space, np.full(len(points), -np.inf)
        x = points[:, : len(self.priors)]
        inside = np.flatnonzero(((x >= space.lower) & (x <= space.upper)).all(axis=1))
        for part in batches(len(inside), self.noise.count):
            chosen = points[inside[part]]
            sets, likelihood = self._evaluate(chosen)
            density[inside[part]] = likelihood + self._log_prior(chosen, sets)
        return np.where(density < np.inf, density, -np.inf)

    def sets(self, points: Array) -> Sets:
        """What the points stand for."""
        parts = [self._evaluate(points[part])[0] for part in batches(len(points), self.noise.count)]
        return Sets(*map(np.concatenate, zip(*parts, strict=True)))

    def scores(self, shapes: Array) -> Array:
        """The coordinates of shapes, kept clear of the edges of their box."""
        share = (shapes - self.noise.lower) / (self.noise.upper - self.noise.lower)
        return np.asarray(special.ndtri(np.clip(share, 0.005, 0.995)))

    def _evaluate(self, points: Array) -> tuple[Sets, Array]:
        noise, x = self.noise, points[:, : len(self.priors)]
        shapes = noise.lower + (noise.upper - noise.lower) * special.ndtr(points[:, self._scores])
        white, rest = noise.whiten(self.problem.curves(x)[:, None], shapes)
        squares = np.einsum("ijk,ijk->i", white, white)
        scales = np.ones(len(x))
        if not noise.known_scale:
            squares = np.maximum(squares, noise.count * EXACT**2)
            scales = np.sqrt(squares / noise.count) * np.exp(points[:, -1])
        likelihood = -(squares / scales**2 + rest) / 2 - noise.count * np.log(scales)
        return Sets(x, shapes, scales), likelihood

    def _log_prior(self, points: Array, sets: Sets) -> Array:
        total: Array = -0.5 * (points[:, self._scores] ** 2).sum(axis=1)  # The scores' Jacobian.
        for prior, x in zip(self.priors, sets.x.T, strict=True):
            total += prior.log_density(x)
        if not self._on_noise:
            return total + self.noise.log_prior(sets.shapes)
        # The map from (shape, ln scale) to the logarithms of the noise's parameters has a constant
        # Jacobian, so each prior needs only the factor for its own logarithm.
        values = self.noise.parameters(sets.shapes, sets.scales)
        for given in self._on_noise:
            total += given(values[given.name]) + np.log(values[given.name])
        return total
