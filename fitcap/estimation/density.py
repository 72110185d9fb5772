"""Likelihood times prior, for many points in one call."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation import restraints
from fitcap.estimation.beliefs import FIRST_SHARE, Given, those_for
from fitcap.estimation.priors import Prior, axis_priors
from fitcap.likelihoods.base import Likelihood, Sets
from fitcap.likelihoods.spreads import NOISE
from fitcap.models.core.space import Axis, Space
from fitcap.models.parameters import Parameter
from fitcap.numerics.blocks import batches
from fitcap.numerics.special import quasi_random

_LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)
_LARGEST_BATCH = 384  # Points. The arrays for more would be paged in afresh at every call.
_ANY_SIZE = (1e-100, 1e100)


class Density:
    """The logarithm of likelihood times prior, whose integral is the marginal likelihood.

    A point holds the likelihood's coordinates; then the noise's shape, as normal scores of its
    place in its box; then, if there is a scale, ln(scale / rms residual). That last change is a
    shear, with Jacobian 1, and it removes the funnel between the scale and the rest.

    Attributes:
        likelihood: The fit's likelihood, in the coordinates of the priors.
        priors: The prior on each of those.
        given: Those of the user's priors that bear on it, by its own names.
        size: The length of a point.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        best: Mapping[str, float],
        priors: Mapping[str, Given] | None = None,
        *,
        restrains_noise: bool = False,
    ) -> None:
        """`best` is a rough estimate, which may be empty. Where noises are weighed against each
        other, one `restrains_noise` by the priors of `restraints.py`."""
        self.given = those_for(likelihood, priors or {})
        self.priors = axis_priors(likelihood, best, self.given)
        if restrains_noise:
            self.priors = [restraints.on_spells(prior, likelihood) for prior in self.priors]
        axes, space = [prior.axis for prior in self.priors], likelihood.space
        self.likelihood = likelihood.over(Space(space.model, space.units, space.fixed, axes))
        self.size = len(axes) + len(likelihood.lower) + likelihood.has_scale
        self._scores = slice(len(axes), len(axes) + len(likelihood.lower))
        # The map from (shape, ln scale) to the logarithms of the noise's parameters has a constant
        # Jacobian, and a hidden ln N0 is flat, so a prior on any of these is one more factor.
        self._derived = [
            Prior.on(_logarithm(name, 1.0), given)
            for name, given in self.given.items()
            if name not in space.names
        ]
        self._is_noise_given = bool(self.given.keys() & {*likelihood.noise_names} - {*space.names})
        self._of_scale = None
        if likelihood.has_scale and not self._is_noise_given:
            self._of_scale = Prior.on(
                _logarithm("sigma", max(likelihood.usual_step(), 1e-9), NOISE)
            )
            if restrains_noise:
                self._of_scale = restraints.on_errors(self._of_scale, likelihood)
        self._constant = self._log_prior_of_hidden_start() - self._log_mass_of_shapes()

    def __call__(self, points: Array) -> Array:
        space, density = self.likelihood.space, np.full(len(points), -np.inf)
        x = np.asfortranarray(points[:, : len(self.priors)])  # NumPy is slow along short rows.
        inside = np.flatnonzero(((x >= space.lower) & (x <= space.upper)).all(axis=1))
        for part in batches(len(inside), self.likelihood.count, _LARGEST_BATCH):
            chosen = points[inside[part]]
            sets, total = self._evaluate(chosen)
            for prior, at in self.factors(sets):
                total += prior.log_density(at)
            if len(self.likelihood.lower):
                total -= 0.5 * (chosen[:, self._scores] ** 2).sum(axis=1)  # The scores' Jacobian.
                total += 0 if self._is_noise_given else self.likelihood.log_prior(sets.shapes)
            density[inside[part]] = total + self._constant
        return np.where(density < np.inf, density, -np.inf)

    @property
    def user_priors(self) -> list[Prior]:
        """Those that are `given`."""
        return [prior for prior in (*self.priors, *self._derived) if prior.given]

    def factors(self, sets: Sets) -> Iterator[tuple[Prior, Array]]:
        """Each parameter's prior, with its coordinate in each of the sets."""
        pairs = zip(self.priors, sets.x.T, strict=True)
        yield from (pair for pair in pairs if not self._is_replaced(pair[0].axis.name))
        if self._of_scale is not None:
            yield self._of_scale, self._of_scale.axis.chart.coordinate(sets.scales)
        values = self.quantities(sets) if self._derived else {}
        yield from ((prior, np.log(values[prior.axis.name])) for prior in self._derived)

    def sets(self, points: Array) -> Sets:
        """What the points stand for."""
        if not (self.likelihood.has_scale and len(points)):
            return Sets(points[:, : len(self.priors)], self._shapes(points), np.ones(len(points)))
        parts = batches(len(points), self.likelihood.count, _LARGEST_BATCH)
        found = [self._evaluate(points[part])[0] for part in parts]
        return Sets(*map(np.concatenate, zip(*found, strict=True)))

    def named(self, sets: Sets) -> dict[str, Array]:
        """The free parameters of the model and then of the noise, in the user's units."""
        likelihood = self.likelihood
        values = likelihood.values(sets.x)
        values |= likelihood.noise_values(values, sets.shapes, sets.scales)
        names = [*likelihood.problem.space.names, *likelihood.noise_names]
        return {name: np.ravel(values[name]) for name in names}

    def quantities(self, sets: Sets) -> dict[str, Array]:
        """All that can take a prior: what is `named`, and the first N/K."""
        values, problem = self.named(sets), self.likelihood.problem
        if "N0" in values:
            K = self.likelihood.curve_at("capacity", problem.frame.at(np.zeros(1)), sets.x)
            values[FIRST_SHARE] = values["N0"] / K[:, 0]
        return values

    def _is_replaced(self, name: str) -> bool:
        """From ln N0 to ln(N0/K) is a shear, so a prior on that can take the place of N0's."""
        return name == "N0" and FIRST_SHARE in self.given and name not in self.given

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

    def _log_mass_of_shapes(self) -> float:
        likelihood, size = self.likelihood, len(self.likelihood.lower)
        lower, widths = likelihood.lower, likelihood.upper - likelihood.lower
        if not size:
            return 0.0
        if self._is_noise_given:  # The rest are flat; with no scale, the user's is on the shape.
            mean = 1.0 if likelihood.has_scale else 1 / widths.prod()
        else:
            mean = np.exp(likelihood.log_prior(lower + widths * quasi_random(256, size))).mean()
        return float(size * _LOG_ROOT_TWO_PI + np.log(mean))

    def _log_prior_of_hidden_start(self) -> float:
        """The filter gives a hidden ln N0 a flat prior. This is the height of that of a curve's."""
        likelihood, N = self.likelihood, self.likelihood.problem.series.N
        first = max(N[0], N[N > 0].min() / 2) / likelihood.space.units.scale
        hidden = [
            Prior.on(axis)
            for axis in likelihood.problem.space.axes
            if axis.name not in (*likelihood.space.names, *self.given)
            if not self._is_replaced(axis.name)
        ]
        return float(sum(p.log_density(p.axis.chart.coordinate(first)) for p in hidden))


def _logarithm(name: str, unit: float, typical: tuple[float, float] = _ANY_SIZE) -> Axis:
    parameter = Parameter(name, "", extent=_ANY_SIZE, typical=typical)
    return Axis(name, parameter, parameter.chart(unit, *(unit * end for end in _ANY_SIZE)))
