"""Independent Gaussian errors, on N or on a transformation of it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.likelihoods.base import Likelihood, Sets, are_counts
from fitcap.likelihoods.curve import CurveLikelihood
from fitcap.likelihoods.problem import Problem
from fitcap.likelihoods.process import ErrorAlone
from fitcap.models.base import Model
from fitcap.models.core.hooks import Disturbance
from fitcap.series import Series


class Gaussian(CurveLikelihood):
    """A `Likelihood` in which transform(N) = transform(curve) + an independent Gaussian error.

    A subclass needs a `name` and three static methods: `transform`, its `inverse` and its `slope`.
    """

    def __init__(self, problem: Problem, series: Series | None = None) -> None:
        super().__init__(problem, series)
        N, sigma = self.series.N, self.series.sigma
        self._size = float(np.abs(N).max()) or 1.0
        # Linked values are in this unit, so that no tolerance depends on the unit of N.
        self._stretch = float(self.slope(np.array(self._size)) * self._size)
        self.unit = 1.0 if self.known_scale else self._stretch
        slopes = self.slope(N) / self._stretch
        self._observed = self.link(N)
        #: Each error's variance, for a scale of 1.
        self._variances = np.ones(self.count) if sigma is None else (sigma * slopes) ** 2
        self._weights = None if sigma is None else self._variances**-0.5
        self._log_variances = float(np.log(self._variances).sum())
        self._offset = float(self.count * np.log(2 * np.pi) - 2 * np.log(slopes).sum())

    @staticmethod
    @abstractmethod
    def transform(N: Array) -> Array:
        """The increasing function of N to which errors add."""

    @staticmethod
    @abstractmethod
    def inverse(transformed: Array) -> Array:
        """The N that has this transform."""

    @staticmethod
    @abstractmethod
    def slope(N: Array) -> Array:
        """The derivative of the transform at each N."""

    def link(self, curves: Array) -> Array:
        return self.transform(curves) / self._stretch

    def observe(self, linked: Array, shapes: Array, uniforms: Array) -> Array:
        # Readings can be negative only if some have been.
        least = 0 if self.series.N.min() >= 0 else -np.inf
        return np.maximum(self.inverse(linked * self._stretch), least)

    def departures(self, curves: Array) -> Array:
        """The observations less the curves, on the linked scale."""
        return self._observed - self.link(curves)

    def whiten_curves(self, curves: Array, shapes: Array) -> tuple[Array, Array]:
        return self._decorrelate(self.departures(curves), shapes)

    def whiten_linear(
        self, expected: Array, directions: Array, blocks: Iterable[Array]
    ) -> Iterator[tuple[Array, Array]]:
        columns = np.vstack([directions, self.departures(expected)])[None]
        for shapes in blocks:
            white, log_det = self._decorrelate(columns, shapes)
            is_shared = white is columns or len(white) != len(shapes)
            yield (white.repeat(len(shapes), axis=0) if is_shared else white), log_det

    def pointwise(self, sets: Sets) -> Array:
        curves = self.curve_at("observed", self.problem.frame, sets.x)
        white = self.whiten_curves(curves[:, None], sets.shapes)[0][:, 0] / sets.scales[:, None]
        variances = self._innovation_variances(sets.shapes) * sets.scales[:, None] ** 2
        slopes = self.slope(self.series.N) / self._stretch
        return np.asarray(np.log(slopes) - (white**2 + np.log(2 * np.pi * variances)) / 2)

    def _innovation_variances(self, shapes: Array) -> Array:
        """Those of each observation given the ones before it, for a scale of 1."""
        return self._variances

    def noise_values(self, values: Values, shapes: Array, scales: Any) -> dict[str, Any]:
        return {} if self.known_scale else {"sigma": scales * self.unit}

    def predictive_moments(self, curves: Array, shapes: Array, t: Array) -> tuple[Array, Array]:
        size = len(shapes), len(t)
        return np.zeros(size), np.full(size, np.median(self._variances))

    @classmethod
    def disturbance(cls, t: Array, rng: np.random.Generator, **noise: Any) -> Disturbance:
        errors = noise["sigma"] * rng.standard_normal(len(t))
        return lambda at, mean: cls.inverse(cls.transform(mean) + errors[at])

    def settings(self, shape: Array, scale: float) -> dict[str, Any]:
        return {"sigma": np.sqrt(self._variances) * self._stretch} | super().settings(shape, scale)

    def with_values(self, N: Array) -> Series:
        sigma = self.series.sigma
        if sigma is not None:
            sigma = sigma * self.slope(self.series.N) / self.slope(N)
        return self.series.replace(N=N, sigma=sigma)

    def _decorrelate(self, columns: Array, shapes: Array) -> tuple[Array, Array]:
        white = columns if self._weights is None else columns * self._weights
        return white, np.full(len(shapes), self._offset + self._log_variances)


class Normal(Gaussian):
    """N = curve + error: least squares."""

    name = "normal"
    summary = "independent errors in N"

    @staticmethod
    def transform(N: Array) -> Array:
        return N

    @staticmethod
    def inverse(transformed: Array) -> Array:
        return transformed

    @staticmethod
    def slope(N: Array) -> Array:
        return np.ones_like(N)


class Lognormal(Gaussian):
    """ln N = ln curve + error. A known sigma becomes sigma/N."""

    name = "lognormal"
    summary = "independent errors in proportion to N"

    def __init__(self, problem: Problem, series: Series | None = None) -> None:
        own = problem.series if series is None else series
        if own.N.min() <= 0:
            index = int(np.argmax(own.N <= 0))
            other = "negative-binomial or normal" if are_counts(own) else "normal"
            raise DataError(
                f"{own.place(index)}: the population is {own.N[index]:g}, which "
                f"{self.name} noise cannot describe. Use the noise {other}."
            )
        super().__init__(problem, series)

    @classmethod
    def suited_to(cls, model: Model) -> type[Likelihood]:
        return ErrorAlone if model.path and cls is Lognormal else super().suited_to(model)

    @staticmethod
    def transform(N: Array) -> Array:
        return np.log(N)

    @staticmethod
    def inverse(transformed: Array) -> Array:
        return np.exp(transformed)

    @staticmethod
    def slope(N: Array) -> Array:
        return 1 / N

    def link(self, curves: Array) -> Array:
        # Relative to the data, which keeps digits; and finite for a curve that has collapsed.
        return np.log(np.maximum(curves / self._size, 1e-300))

    def observe(self, linked: Array, shapes: Array, uniforms: Array) -> Array:
        return self._size * np.exp(linked)
