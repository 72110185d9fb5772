"""Counts that scatter about a curve more than Poisson's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.likelihoods.base import Sets, are_counts
from fitcap.likelihoods.curve import CurveLikelihood
from fitcap.likelihoods.problem import Problem
from fitcap.models.core.hooks import Disturbance
from fitcap.numerics.blocks import batches


class NegativeBinomial(CurveLikelihood):
    """Counts of variance mean + (sigma mean)^2. The shape is ln sigma; residuals are deviances."""

    name = "negative-binomial"
    summary = "counts that scatter more than Poisson's"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        series = self.series
        if not are_counts(series):
            index = int(np.argmax((series.N < 0) | (series.N % 1 != 0)))
            raise DataError(
                f"{series.place(index)}: the population is {series.N[index]:.10g}, but "
                "negative-binomial noise needs whole counts. Use the noise normal or lognormal."
            )
        if series.sigma is not None:
            raise DataError("negative-binomial noise cannot use a given sigma. Leave sigma out.")
        self.known_scale = True
        self._tally = np.unique(series.N, return_counts=True)
        # Below this, the scatter beyond Poisson's is invisible even in the largest count.
        least = max(0.03 / np.sqrt(max(series.N.max(), 1)), 1e-5)
        self.lower, self.upper = np.log([least]), np.log([10.0])

    @property
    def initial_shape(self) -> Array:
        return np.log([0.5])

    def link(self, curves: Array) -> Array:
        return np.log(np.maximum(curves, 1e-100))

    def whiten_curves(self, curves: Array, shapes: Array) -> tuple[Array, Array]:
        k = np.exp(-2 * shapes)[:, :, None]
        residuals = np.empty((len(k), *curves.shape[1:]))
        # In pieces, since the many temporary arrays would not stay in cache.
        for part in batches(self.count, 1, max(8000 // max(residuals[:, :, 0].size, 1), 256)):
            y, mean = self.series.N[part], np.maximum(curves[:, :, part], 1e-100)
            # Written so that each term vanishes to second order at mean = y, without cancelling.
            pooled = (y + k) / (mean + k)
            half = _divergence(y, mean * pooled) + _divergence(k, k * pooled)
            residuals[:, :, part] = np.sign(y - mean) * np.sqrt(2 * half)
        (y, repeats), k = self._tally, k[:, 0]
        best = -special.betaln(k, y + 1) - np.log(y + k) - k * np.log1p(y / k)
        return residuals, -2 * (best + special.xlogy(y, y / (y + k))) @ repeats

    def whiten_linear(
        self, expected: Array, directions: Array, blocks: Iterable[Array]
    ) -> Iterator[tuple[Array, Array]]:
        for shapes in blocks:
            residuals, log_det = self.whiten_curves(expected[None, None], shapes)
            information = expected / (1 + expected * np.exp(2 * shapes))
            yield np.hstack([directions * np.sqrt(information)[:, None], residuals]), log_det

    def pointwise(self, sets: Sets) -> Array:
        y, k = self.series.N, np.exp(-2 * sets.shapes)
        mean = np.maximum(self.curve_at("observed", self.problem.frame, sets.x), 1e-100)
        ways = -special.betaln(k, y + 1) - np.log(y + k)
        return np.asarray(ways - k * np.log1p(mean / k) - y * np.log1p(k / mean))

    @classmethod
    def disturbance(cls, t: Array, rng: np.random.Generator, **noise: Any) -> Disturbance:
        k = np.maximum(noise["sigma"], 1e-8) ** -2.0
        factors = rng.gamma(k, 1 / k, len(t))
        return lambda at, mean: np.asarray(rng.poisson(mean * factors[at]), dtype=np.float64)

    def noise_values(self, values: Values, shapes: Array, scales: Any) -> dict[str, Any]:
        return {"sigma": np.exp(shapes[..., 0])}

    def shape_of(self, noise_values: Mapping[str, float]) -> Array:
        return np.log([noise_values["sigma"]])

    def log_prior(self, shapes: Array) -> Array:
        return np.asarray(shapes[:, 0] - np.log1p(np.exp(2 * shapes[:, 0])))  # Half-Cauchy.

    def predictive_moments(self, curves: Array, shapes: Array, t: Array) -> tuple[Array, Array]:
        return np.zeros((len(shapes), len(t))), np.zeros((len(shapes), len(t)))

    def observe(self, linked: Array, shapes: Array, uniforms: Array) -> Array:
        from scipy import stats

        k = np.exp(-2 * shapes[:, :1])
        mean = np.exp(np.clip(linked, -30, np.log(1e6 * self.series.N.max())))
        return np.asarray(
            stats.nbinom.ppf(uniforms[:, None], k, np.minimum(k / (k + mean), 1 - 1e-15))
        )


def _divergence(a: Array, b: Array) -> Array:
    """a ln(a/b) - a + b."""
    excess = (b - a) / np.where(a > 0, a, 1.0)
    log_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(b / np.where(a > 0, a, 1.0)))
    return np.where(a > 0, np.maximum(a * (excess - log_ratio), 0), b)
