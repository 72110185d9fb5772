"""The model linearised at its optimum, where the noise's parameters can be averaged over.

For a linear model and a given shape, the curve's parameters and the scale integrate out exactly.
What is left is the restricted likelihood of the shape, which, unlike the maximum likelihood, does
not mistake slow noise for signal. Every linear quantity is then a mixture of Student's t.

An optimum may lie at a limit, such as K = infinity, beyond which the linear model would fit better
than the model can. It is stopped there too, or the noise would seem smaller than it is.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.likelihoods.base import EXACT, Likelihood
from fitcap.numerics.blocks import batches
from fitcap.numerics.linear import triangular
from fitcap.numerics.monte_carlo.weighted import systematic
from fitcap.numerics.optimisers.grids import grid_minimum, grid_weights
from fitcap.numerics.optimisers.least_squares import Members
from fitcap.numerics.special import even_draws

_RANK_TOLERANCE = 1e-7  # Of the largest singular value: what differences cannot tell from 0.
_DRAWS = 2000  # Quasi-random, for a quantile of the mixture of Student's t.
# In deviance: as much as a search may leave ungained. A linear model that promises more shows that
# the optimum lies against a limit.
_SEARCH_SLACK = 0.01
_GRID_SIDES = {1: 24, 2: 16}  # The nodes along each axis of the shape, by its dimension;
_SMALL_GRID_SIDE = 11  # and for any higher one.
_LONG_SERIES = 5000  # So many points leave little to average over,
_LONG_GRID_SIDE = 8  # and make each node costly.


class ShapeMixture(NamedTuple):
    """For each shape: its weight, and the mean, covariance root and scale of the directions."""

    shapes: Array
    weights: Array
    means: Array
    roots: Array
    scales: Array

    def nodes(self, count: int) -> Members:
        """The shapes of `count` evenly spread draws, by index."""
        return systematic(self.weights, count)


class Tangent:
    """The linked curve near one point, as a sum of orthonormal `directions`.

    A unit along direction i is the step `steps[i]` in the search space.
    """

    def __init__(
        self, likelihood: Likelihood, x: Array, shape: Array, *, within_box: bool = False
    ) -> None:
        self.likelihood, self.shape = likelihood, shape
        lower, upper = likelihood.space.lower, likelihood.space.upper
        self.expected, jacobian = likelihood.linearise(x)
        if within_box:
            jacobian[(x - lower < 1e-9) | (upper - x < 1e-9)] = 0
        white = next(likelihood.whiten_linear(self.expected, jacobian, [shape[None]]))[0][0, :-1]
        axes, sizes, _ = np.linalg.svd(white, full_matrices=False)
        kept = sizes > _RANK_TOLERANCE * sizes.max(initial=0)
        self.steps: Array = (axes[:, kept] / sizes[kept]).T
        self.directions: Array = self.steps @ jacobian
        self.freedom = max(likelihood.count - len(self.steps), 1)

    def best_shape(
        self, *, globally: bool, rigid: bool = False, hint: Array | None = None
    ) -> Array:
        """The shape of highest likelihood. The curve adapts to first order, unless `rigid`."""

        def deviance(shapes: Array) -> Array:
            R, log_det = self._factorise(shapes)
            squares = (R[:, :, -1] ** 2).sum(axis=1) if rigid else R[:, -1, -1] ** 2
            return np.asarray(self.likelihood.deviance(squares, log_det))

        near = None if globally else self.shape
        return grid_minimum(
            deviance, self.likelihood.lower, self.likelihood.highest_estimate, near, hint
        )

    @cached_property
    def mixture(self) -> ShapeMixture:
        """The posterior of the linear model: a grid of shapes, and Student's t given each."""
        likelihood = self.likelihood
        shapes, weights = self.shape[None], np.ones(1)
        if len(self.shape):
            side = _GRID_SIDES.get(len(self.shape), _SMALL_GRID_SIDE)
            if likelihood.count > _LONG_SERIES:
                side = _LONG_GRID_SIDE
            shapes, weights = grid_weights(
                self._log_posterior, likelihood.lower, likelihood.upper, side, self.shape
            )
        R = self._factorise(shapes)[0]
        roots = np.asarray(np.linalg.inv(R[:, :-1, :-1]), dtype=np.float64)
        explained, squares = self._least_squares(R)
        means = (roots @ explained[:, :, None])[:, :, 0]
        scales = np.maximum(np.sqrt(squares / self.freedom), EXACT)
        return ShapeMixture(
            shapes,
            weights,
            means,
            roots,
            np.ones_like(scales) if likelihood.known_scale else scales,
        )

    def critical(self, gradients: Array, level: float) -> Array:
        """For each quantity, the half-width that holds `level` of its distribution.

        It is in units of the quantity's change along one direction, so its square is how far the
        sum of squares may rise. For independent errors it is the usual t times s.
        """
        mixture = self.mixture
        if len(mixture.shapes) == 1 or not len(self.steps):
            scale = np.sqrt(mixture.weights @ mixture.scales**2)
            return np.full(len(gradients), scale * self.student(np.array((1 + level) / 2)))
        loads = gradients @ self.steps.T
        loads[~loads.any(axis=1)] = 1.0
        loads /= np.abs(loads).max(axis=1, keepdims=True)
        loads /= np.linalg.norm(loads, axis=1, keepdims=True)
        centres = mixture.means @ loads.T
        spreads = mixture.scales[:, None] * np.linalg.norm(loads @ mixture.roots, axis=2)
        nodes = mixture.nodes(_DRAWS)
        draws = centres[nodes] + spreads[nodes] * self._student_draws[:, None]
        return np.asarray(np.quantile(np.abs(draws), level, axis=0))

    def student(self, probability: Array) -> Array:
        """Quantiles of a standardised estimate, given the shape."""
        if self.likelihood.known_scale:
            return np.asarray(special.ndtri(probability))
        return np.asarray(special.stdtrit(self.freedom, probability))

    @cached_property
    def _student_draws(self) -> Array:
        return self.student(even_draws(_DRAWS, 1)[:, 0])

    def _factorise(self, shapes: Array) -> tuple[Array, Array]:
        """For each shape: R of the QR of the whitened directions and residuals, and `log_det`."""
        factors, log_dets = [], []
        parts = batches(len(shapes), self.likelihood.count * (len(self.steps) + 1))
        blocks = (shapes[part] for part in parts)
        for white, log_det in self.likelihood.whiten_linear(self.expected, self.directions, blocks):
            factors.append(triangular(white))
            log_dets.append(log_det)
        return np.concatenate(factors), np.concatenate(log_dets)

    @cached_property
    def _active_constraint(self) -> Array | None:
        """The normal to the limit that holds the optimum back; None if the optimum is interior."""
        R = self._factorise(self.shape[None])[0][0]
        gradient, left = R[:-1, -1], R[-1, -1] ** 2
        held, free = self.likelihood.deviance(np.array([left + gradient @ gradient, left]), 0.0)
        return gradient if held - free > _SEARCH_SLACK else None

    def _least_squares(self, R: Array) -> tuple[Array, Array]:
        """For each shape: the whitened residuals that the directions explain, and what is left."""
        explained, squares = R[:, :-1, -1], R[:, -1, -1] ** 2
        if self._active_constraint is None:
            return explained, squares
        normal = np.linalg.solve(R[:, :-1, :-1].mT, self._active_constraint[None, :, None])[:, :, 0]
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        beyond = np.maximum((normal * explained).sum(axis=1), 0)
        return explained - beyond[:, None] * normal, squares + beyond**2

    def _log_posterior(self, shapes: Array) -> Array:
        """The restricted log-likelihood of each shape, plus its log-prior."""
        R, log_det = self._factorise(shapes)
        diagonal = np.einsum("gii->gi", R)
        squares = np.maximum(self._least_squares(R)[1], self.freedom * EXACT**2)
        misfit = squares if self.likelihood.known_scale else self.freedom * np.log(squares)
        volume = np.log(diagonal[:, :-1]).sum(axis=1)
        return np.asarray(self.likelihood.log_prior(shapes) - (misfit + log_det) / 2 - volume)
