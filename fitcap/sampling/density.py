"""The log-posterior, for many points in one call."""

from __future__ import annotations

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import EXACT, Sets
from fitcap.models.space import Space
from fitcap.numerics.blocks import batches
from fitcap.sampling.priors import Priors, model_priors, read_priors


class Density:
    """The posterior density of a point, up to a constant.

    A point holds the model's coordinates; then the noise's shape, as normal scores of its place
    in its box; then, if the scale is unknown, z = ln(scale / rms residual). That last change is
    a shear, with Jacobian 1, and it removes the funnel between the scale and the rest.

    Attributes:
        likelihood: The fit's likelihood, in the coordinates of the priors.
        noise_names: The noise's free parameters.
    """

    def __init__(self, optimum: Optimum, priors: Priors | None) -> None:
        likelihood, best = optimum.likelihood, optimum.likelihood.values_at(optimum.x)
        self.noise_names = likelihood.noise_names
        self.given = read_priors(priors, likelihood.problem, self.noise_names)
        self.priors = model_priors(likelihood.problem, best, self.given)
        axes, space = [prior.axis for prior in self.priors], likelihood.space
        self.likelihood = likelihood.over(Space(space.model, space.units, space.fixed, axes))
        self.size = likelihood.parameter_count
        self._scores = slice(len(axes), len(axes) + len(likelihood.lower))
        self._on_noise = [self.given[name] for name in self.noise_names if name in self.given]

    def __call__(self, points: Array) -> Array:
        space, density = self.likelihood.space, np.full(len(points), -np.inf)
        x = points[:, : len(self.priors)]
        inside = np.flatnonzero(((x >= space.lower) & (x <= space.upper)).all(axis=1))
        for part in batches(len(inside), self.likelihood.count):
            chosen = points[inside[part]]
            sets, loglik = self._evaluate(chosen)
            density[inside[part]] = loglik + self._log_prior(chosen, sets)
        return np.where(density < np.inf, density, -np.inf)

    def sets(self, points: Array) -> Sets:
        """What the points stand for."""
        parts = [
            self._evaluate(points[part])[0] for part in batches(len(points), self.likelihood.count)
        ]
        return Sets(*map(np.concatenate, zip(*parts, strict=True)))

    def scores(self, shapes: Array) -> Array:
        """The coordinates of shapes, kept clear of the edges of their box."""
        share = (shapes - self.likelihood.lower) / (self.likelihood.upper - self.likelihood.lower)
        return np.asarray(special.ndtri(np.clip(share, 0.005, 0.995)))

    def _evaluate(self, points: Array) -> tuple[Sets, Array]:
        likelihood, x = self.likelihood, points[:, : len(self.priors)]
        shapes = likelihood.lower + (likelihood.upper - likelihood.lower) * special.ndtr(
            points[:, self._scores]
        )
        white, log_det = likelihood.whiten(likelihood.space.decode(x), len(x), shapes)
        squares = np.einsum("ijk,ijk->i", white, white)
        scales = np.ones(len(x))
        if not likelihood.known_scale:
            squares = np.maximum(squares, likelihood.count * EXACT**2)
            scales = np.sqrt(squares / likelihood.count) * np.exp(points[:, -1])
        loglik = -(squares / scales**2 + log_det) / 2 - likelihood.count * np.log(scales)
        return Sets(x, shapes, scales), loglik

    def _log_prior(self, points: Array, sets: Sets) -> Array:
        total: Array = -0.5 * (points[:, self._scores] ** 2).sum(axis=1)  # The scores' Jacobian.
        for prior, x in zip(self.priors, sets.x.T, strict=True):
            total += prior.log_density(x)
        if not self._on_noise:
            return total + self.likelihood.log_prior(sets.shapes)
        # The map from (shape, ln scale) to the logarithms of the noise's parameters has a constant
        # Jacobian, so each prior needs only the factor for its own logarithm.
        values = self.likelihood.noise_values({}, sets.shapes, sets.scales)
        for given in self._on_noise:
            total += given(values[given.name]) + np.log(values[given.name])
        return total
