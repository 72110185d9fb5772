"""The log-posterior, for many points in one call."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.priors import Priors, axis_priors, read_priors
from fitcap.likelihoods.base import Likelihood, Sets
from fitcap.likelihoods.spreads import NOISE
from fitcap.models.space import Axis, Space
from fitcap.numerics.blocks import batches
from fitcap.numerics.special import quasi_random

_LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)
_AT_ONCE = 384  # Points. The arrays for more would be paged in afresh at every call.


class Density:
    """The posterior density of a point, up to a constant.

    A point holds the likelihood's coordinates; then the noise's shape, as normal scores of its
    place in its box; then, if there is a scale, ln(scale / rms residual). That last change is a
    shear, with Jacobian 1, and it removes the funnel between the scale and the rest.

    Attributes:
        likelihood: The fit's likelihood, in the coordinates of the priors.
        priors, given: The prior on each of those; the user's own, by name.
        size: The length of a point.
    """

    _is_narrow = False

    def __init__(
        self, likelihood: Likelihood, best: Mapping[str, float], priors: Priors | None = None
    ) -> None:
        self.given = read_priors(priors, likelihood)
        self.priors = axis_priors(likelihood, best, self.given, narrow=self._is_narrow)
        axes, space = [prior.axis for prior in self.priors], likelihood.space
        self.likelihood = likelihood.over(Space(space.model, space.units, space.fixed, axes))
        self.size = len(axes) + len(likelihood.lower) + likelihood.has_scale
        self._scores = slice(len(axes), len(axes) + len(likelihood.lower))
        self._derived = [given for name, given in self.given.items() if name not in space.names]

    def __call__(self, points: Array) -> Array:
        space, density = self.likelihood.space, np.full(len(points), -np.inf)
        x = np.asfortranarray(points[:, : len(self.priors)])  # NumPy is slow along short rows.
        inside = np.flatnonzero(((x >= space.lower) & (x <= space.upper)).all(axis=1))
        for part in batches(len(inside), self.likelihood.count, _AT_ONCE):
            chosen = points[inside[part]]
            sets, loglik = self._evaluate(chosen)
            density[inside[part]] = loglik + self._log_prior(chosen, sets)
        return np.where(density < np.inf, density, -np.inf)

    def sets(self, points: Array) -> Sets:
        """What the points stand for."""
        if not (self.likelihood.has_scale and len(points)):
            return Sets(points[:, : len(self.priors)], self._shapes(points), np.ones(len(points)))
        parts = batches(len(points), self.likelihood.count, _AT_ONCE)
        found = [self._evaluate(points[part])[0] for part in parts]
        return Sets(*map(np.concatenate, zip(*found, strict=True)))

    def named(self, sets: Sets) -> dict[str, Array]:
        """The free parameters of the model and then of the noise, in the user's units."""
        likelihood = self.likelihood
        values = likelihood.values(sets.x)
        values |= likelihood.noise_values(values, sets.shapes, sets.scales)
        names = [*likelihood.problem.space.names, *likelihood.noise_names]
        return {name: np.ravel(values[name]) for name in names}

    def scores(self, shapes: Array) -> Array:
        """The coordinates of shapes, kept clear of the edges of their box."""
        lower, upper = self.likelihood.lower, self.likelihood.upper
        return np.asarray(special.ndtri(np.clip((shapes - lower) / (upper - lower), 0.005, 0.995)))

    def _shapes(self, points: Array) -> Array:
        lower, upper = self.likelihood.lower, self.likelihood.upper
        return np.asarray(lower + (upper - lower) * special.ndtr(points[:, self._scores]))

    def _evaluate(self, points: Array) -> tuple[Sets, Array]:
        x, shapes = points[:, : len(self.priors)], self._shapes(points)
        loglik, scales = self.likelihood.log_likelihood(x, shapes, points[:, -1])
        return Sets(x, shapes, scales), loglik

    def _log_prior(self, points: Array, sets: Sets) -> Array:
        total: Array = -0.5 * (points[:, self._scores] ** 2).sum(axis=1)  # The scores' Jacobian.
        for prior, x in zip(self.priors, sets.x.T, strict=True):
            total += prior.log_density(x)
        if not self._derived:
            return total + self.likelihood.log_prior(sets.shapes)
        # The map from (shape, ln scale) to the logarithms of the noise's parameters has a constant
        # Jacobian, and a hidden ln N0 is flat, so each prior needs only its own logarithm's factor.
        values = self.named(sets)
        for given in self._derived:
            total += given(values[given.name]) + np.log(values[given.name])
        return total


class JointDensity(Density):
    """Likelihood times the plausible priors, all proper, whose integral is the evidence."""

    _is_narrow = True

    def __init__(self, likelihood: Likelihood, best: Mapping[str, float]) -> None:
        super().__init__(likelihood, best)
        lower, upper = likelihood.lower, likelihood.upper
        on_box = likelihood.log_prior(
            lower + (upper - lower) * quasi_random(256, max(len(lower), 1))[:, : len(lower)]
        )
        self._log_mass = (
            sum(prior.log_mass for prior in self.priors) + len(lower) * _LOG_ROOT_TWO_PI
        )
        self._log_mass += float(np.log(np.exp(on_box).mean()))
        ends = np.log(np.multiply(NOISE, max(likelihood.usual_step(), 1e-9)))
        self._scale_prior = float(ends.mean()), float(np.ptp(ends) / 3.92)
        # The filter gives a hidden ln N0 a flat prior; the one that curves give it is nearly flat.
        series = likelihood.problem.series
        for axis in likelihood.problem.space.axes:
            if axis.name not in likelihood.space.names:
                self._log_mass -= _log_prior_at(
                    axis,
                    max(series.N[0], series.N[series.N > 0].min() / 2)
                    / likelihood.space.units.scale,
                )

    def _log_prior(self, points: Array, sets: Sets) -> Array:
        total = super()._log_prior(points, sets) - self._log_mass
        if self.likelihood.has_scale:
            total += _log_normal(np.log(sets.scales), *self._scale_prior)
        return total


def _log_prior_at(axis: Axis, value: float) -> float:
    return float(_log_normal(axis.logarithmic.chart.coordinate(value), *axis.prior(narrow=True)))


def _log_normal(x: Array, centre: float, spread: float) -> Array:
    return np.asarray(-0.5 * ((x - centre) / spread) ** 2 - np.log(spread) - _LOG_ROOT_TWO_PI)
