"""Noise in which ln N wanders from the curve, plus independent error.

The shape is (ln tau, ln ratio): the process's correlation time in typical spacings, and the
variance that it adds over one spacing relative to the independent error.

The noise does not act back on the curve, so its Kalman filter is linear, and its gains do not
depend on the data. One pass then whitens the residuals and the whole Jacobian together. That is why
these noises do not use the extended filter of `state_space.py`, which must run for each set.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from fitcap._types import Array, Values
from fitcap.likelihoods.base import check_spread, correlation_time
from fitcap.likelihoods.independent import Lognormal
from fitcap.likelihoods.problem import Problem
from fitcap.models.core.hooks import Disturbance
from fitcap.numerics.blocks import batches
from fitcap.numerics.filters import kalman

_SHOCK_FREEDOM = 5  # Degrees of freedom of the Student's t shocks in a drift forecast.
# The standard deviation of the growth rate's change over one more span, relative to its usual size.
_REGIME_CHANGE = 0.5
_STRETCHES = 5  # That usual size is measured over so many parts of the series.
# Drift starts from 0, so N0 could match the first point while the error ran to 0 and the likelihood
# to infinity. So the estimated error is at least a seventh of the drift over one spacing.
_MOST_LOG_RATIO = 4.0


class _Wandering(Lognormal):
    simpler = "lognormal"
    keywords = ("sigma", "correlation_time", "independent_sigma")
    wanders = True
    _integrated: bool

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        series = self.series
        self._spacing = series.spacing
        self._t = (series.t - series.t[0]) / self._spacing
        self._typical_error = float(np.median(self._variances))
        # From a process too faint to see over the whole span, to one that swamps the error.
        faintest = -(3 if self._integrated else 1) * np.log(self._t[-1]) - 3
        self.lower = np.array([np.log(0.25), faintest])
        self.upper = np.array([np.log(10 * self._t[-1]), 10.0])

    def _filter_settings(self, shapes: Array) -> Array:
        """Rows of (tau, process variance, factor on the error variances)."""
        settings = np.empty((len(shapes), 3))
        tau, ratio = np.exp(shapes[:, :2].T)
        # With an unknown scale the two variances sum to 1, so neither limit makes it degenerate.
        factor = 1.0 if self.known_scale else 1 / (1 + ratio)
        settings[:, 0], settings[:, 2] = tau, factor
        settings[:, 1] = ratio * factor * self._typical_error / self._step_variance(tau)
        return settings

    def _step_variance(self, tau: Array) -> Array:
        """About what a process of variance 1 adds to ln N over one spacing."""
        return 2 / (3 * tau + 2 + 1 / tau) if self._integrated else -np.expm1(-2 / tau)

    def _decorrelate(self, columns: Array, shapes: Array) -> tuple[Array, Array]:
        white, log_det = kalman.whiten(
            self._integrated, self._t, self._variances, self._filter_settings(shapes), columns
        )
        return white, log_det + self._offset

    def _innovation_variances(self, shapes: Array) -> Array:
        # Whitening is triangular, and its diagonal is the inverse of each standard deviation.
        units, found = np.eye(self.count)[None], np.empty((len(shapes), self.count))
        for part in batches(len(shapes), self.count**2):
            found[part] = np.einsum("sii->si", self._decorrelate(units, shapes[part])[0]) ** -2.0
        return found

    def noise_values(self, values: Values, shapes: Array, scales: Any) -> dict[str, Any]:
        settings = self._filter_settings(np.atleast_2d(shapes)).reshape(*shapes.shape[:-1], 3)
        tau, variance, factor = np.moveaxis(settings, -1, 0)
        found = {
            "sigma": scales * np.sqrt(variance) / (self._spacing if self._integrated else 1),
            "correlation_time": tau * self._spacing,
        }
        return (
            found if self.known_scale else found | {"independent_sigma": scales * np.sqrt(factor)}
        )

    def shape_of(self, noise_values: Mapping[str, float]) -> Array:
        tau = np.array(noise_values["correlation_time"] / self._spacing)
        variance = (noise_values["sigma"] * (self._spacing if self._integrated else 1)) ** 2
        error = self._typical_error * noise_values.get("independent_sigma", 1.0) ** 2
        return np.log([tau, variance * self._step_variance(tau) / error])

    def settings(self, shape: Array, scale: float) -> dict[str, Any]:
        return {"independent_sigma": np.sqrt(self._variances)} | self.noise_values({}, shape, scale)

    @classmethod
    def disturbance(cls, t: Array, rng: np.random.Generator, **noise: Any) -> Disturbance:
        check_spread("independent_sigma", noise["independent_sigma"])
        tau = correlation_time(t, noise["correlation_time"])
        process = kalman.draw(cls._integrated, t, tau, rng.standard_normal((len(t), 2)))
        errors = noise["sigma"] * process + noise["independent_sigma"] * rng.standard_normal(len(t))
        return lambda at, mean: mean * np.exp(errors[at])

    def predictive_moments(self, curves: Array, shapes: Array, t: Array) -> tuple[Array, Array]:
        means, variances = self.smooth(self.departures(curves)[:, None], shapes, t)
        return means[:, 0], variances + self._filter_settings(shapes)[:, 2:] * self._typical_error

    def smooth(
        self, columns: Array, shapes: Array, t: Array, *, of_rate: bool = False
    ) -> tuple[Array, Array]:
        """The process, or its rate, at sorted times, given each column of departures."""
        times = np.append(self._t, (t - self.series.t[0]) / self._spacing)
        order = np.argsort(times, kind="stable")
        errors = np.append(self._variances, np.full(len(t), np.inf))[order]
        columns = np.pad(columns, ((0, 0), (0, 0), (0, len(t)))).take(order, axis=2)
        settings, wanted = self._filter_settings(shapes), np.flatnonzero(order >= self.count)
        means, variances = kalman.smooth(
            self._integrated, times[order], errors, settings, columns, wanted, of_rate
        )
        unit = self._spacing if of_rate else 1.0
        return means / unit, variances / unit**2


class AR1(_Wandering):
    """ln N departs from the curve by an Ornstein-Uhlenbeck process."""

    name = "ar1"
    summary = "N wanders from the curve and returns to it"
    _integrated = False

    def log_prior(self, shapes: Array) -> Array:
        # Arcsine in the correlation over one spacing, and in the process's share of the variance.
        tau, variance, factor = self._filter_settings(shapes).T
        share = variance / (variance + factor * self._typical_error)
        lag_one = np.exp(-1 / tau)
        return np.asarray(np.log(lag_one / tau * np.sqrt(share * (1 - share) / (1 - lag_one**2))))


class Drift(_Wandering):
    """The growth rate departs from the curve's by an Ornstein-Uhlenbeck process."""

    name = "drift"
    summary = "the growth rate wanders from the curve's, so N can stray far from the curve"
    _integrated = True

    @property
    def highest_estimate(self) -> Array:
        # A slower departure is a trend. Left to the noise, it frees the curve to chase outliers.
        return np.minimum(self.upper, [np.log(max(self._t[-1] / 2, 1)), _MOST_LOG_RATIO])

    def log_prior(self, shapes: Array) -> Array:
        # Flat up to about one spacing, and falling gently. Any steeper, and K is held too seldom.
        return np.asarray(-0.75 * np.logaddexp(0, shapes[:, 0]))

    def scatter(self, t: Array, centre: Array, spread: Array, uniforms: Array) -> Array:
        """Draws with room for what the past cannot show: rare shocks, and a change of regime.

        Both have Student's tails. The change is a random walk in the growth rate, from the last
        observation on. docs/method.md says how the constants were chosen.
        """
        shocks = special.stdtrit(_SHOCK_FREEDOM, uniforms[:, :2])
        ahead = np.maximum(t - self.series.t[-1], 0) / (self.series.t[-1] - self.series.t[0])
        change = _REGIME_CHANGE * self._typical_growth() * np.sqrt(ahead**3 / 3)
        return np.asarray(centre + spread * shocks[:, :1] + change * shocks[:, 1:])

    def _typical_growth(self) -> float:
        """The usual size of the growth rate, per span, over a few long stretches."""
        parts = np.array_split(np.arange(self.count), min(_STRETCHES + 1, self.count))
        levels = np.array([self._observed[part].mean() for part in parts])
        return float(np.abs(np.diff(levels)).mean() * len(parts))
