"""What every noise model provides, and the models with independent errors.

A noise model turns a curve into residuals that are independent with one variance, so that fitting
is always least squares. Its own parameters, apart from that variance, form its *shape*: a point
in a small box. Likelihoods are complete and on the scale of N, so any two can be compared.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.numerics.blocks import batches
from fitcap.numerics.disturbance import Disturbance, disturbance
from fitcap.series import Series

#: A relative scatter below which a fit is exact: what remains is the solvers' own error.
EXACT = 1e-9
_LOG_TWO_PI = float(np.log(2 * np.pi))


class Noise(ABC):
    """A noise model, bound to one series.

    Attributes:
        name: The name by which `fit` knows it.
        count: The number of observations.
        known_scale: Whether the residuals' variance is known to be 1, rather than estimated.
        lower, upper: The box of its shape, which is empty for independent Gaussian errors.
        unit: The size in the user's terms of a residual of 1.
    """

    name: str
    count: int
    known_scale: bool
    lower: Array = np.empty(0)
    upper: Array = np.empty(0)
    unit: float = 1.0
    #: A noise model whose optimum is a good start for this one.
    simpler: str | None = None

    def __init__(self, series: Series) -> None:
        self.series, self.count = series, len(series)
        self.known_scale = series.sigma is not None

    @property
    def of_population(self) -> Noise:
        """The part of the noise model that describes N."""
        return self

    @property
    def parameter_count(self) -> int:
        return len(self.lower) + (not self.known_scale)

    @property
    def highest_estimate(self) -> Array:
        """How far the shape's estimate may go. Uncertainty is averaged over the whole box."""
        return self.upper

    @property
    def initial_shape(self) -> Array:
        return (self.lower + self.upper) / 2

    @abstractmethod
    def link(self, curves: Array) -> Array:
        """The curves on the scale where errors add, and where they are linearised."""

    @abstractmethod
    def whiten(self, curves: Array, shapes: Array) -> tuple[Array, Array]:
        """Residuals, and the part of -2 ln L that they do not carry, for each row of `shapes`.

        `curves` is indexed by (shape, curve, time); one block of curves may serve all shapes.
        """

    @abstractmethod
    def tangent(self, curve: Array, directions: Array, shapes: Array) -> tuple[Array, Array]:
        """As `whiten`, for changes `directions` in one linked curve, followed by its residuals."""

    def tangents(
        self, curve: Array, directions: Array, blocks: Iterable[Array]
    ) -> Iterator[tuple[Array, Array]]:
        """`tangent` for each block of shapes in turn."""
        return (self.tangent(curve, directions, shapes) for shapes in blocks)

    @abstractmethod
    def parameters(self, shapes: Array, scale: Any) -> dict[str, Any]:
        """Its parameters as `Model.simulate` names them; `scale` is the residuals' deviation."""

    def shape_of(self, parameters: Mapping[str, float]) -> Array:
        """The inverse of `parameters`."""
        return np.empty(0)

    def log_prior(self, shapes: Array) -> Array:
        """The weight given to each shape when uncertainty is averaged over them."""
        return np.zeros(len(shapes))

    def disturbance(self, shape: Array, scale: float, rng: np.random.Generator) -> Disturbance:
        """Fresh errors of this kind, at the series' times."""
        return disturbance(self.name, self.series.t, rng, **self._simulation(shape, scale))

    def _simulation(self, shape: Array, scale: float) -> dict[str, Any]:
        return self.parameters(shape, scale)

    def deviance(self, squares: Any, rest: Any) -> Any:
        """-2 ln L from the residuals' sum of squares, at the best scale if that is unknown."""
        if self.known_scale:
            return squares + rest
        return self.count * (np.log(np.maximum(squares / self.count, EXACT**2)) + 1) + rest

    @abstractmethod
    def anticipate(self, curves: Array, shapes: Array, t: Array) -> tuple[Array, Array]:
        """The mean and variance, for a scale of 1, of a new observation's error at sorted times.

        Each row of `curves` goes with one shape, and its residuals inform the mean.
        """

    def scatter(self, t: Array, centre: Array, spread: Array, luck: Array) -> Array:
        """Linked draws about the centres, one row for each row of uniform numbers in `luck`."""
        return np.asarray(centre + spread * special.ndtri(luck[:, :1]))

    @abstractmethod
    def observe(self, linked: Array, shapes: Array, luck: Array) -> Array:
        """New observations from draws on the linked scale, given a uniform number for each."""


class Gaussian(Noise):
    """Independent Gaussian errors on the linked scale."""

    #: Each error's variance, for a scale of 1; and the log-Jacobian of the link, times -2.
    _variances: Array
    _offset: float

    def _bind(self, errors: Array | None, offset: float) -> None:
        self._observed = self.link(self.series.N)
        self._variances = np.ones(self.count) if errors is None else errors**2
        self._weights = None if errors is None else 1 / errors
        self._log_variances = 0.0 if errors is None else float(np.log(self._variances).sum())
        self._offset = offset + self.count * _LOG_TWO_PI

    def whiten(self, curves: Array, shapes: Array) -> tuple[Array, Array]:
        return self._decorrelate(self.departures(curves), shapes)

    def tangent(self, curve: Array, directions: Array, shapes: Array) -> tuple[Array, Array]:
        return next(self.tangents(curve, directions, [shapes]))

    def tangents(
        self, curve: Array, directions: Array, blocks: Iterable[Array]
    ) -> Iterator[tuple[Array, Array]]:
        columns = np.vstack([directions, self.departures(curve)])[None]
        for shapes in blocks:
            white, rest = self._decorrelate(columns, shapes)
            is_shared = white is columns or len(white) != len(shapes)
            yield (white.repeat(len(shapes), axis=0) if is_shared else white), rest

    def departures(self, curves: Array) -> Array:
        """The observations less the curves, on the linked scale."""
        return self._observed - self.link(curves)

    def _decorrelate(self, columns: Array, shapes: Array) -> tuple[Array, Array]:
        white = columns if self._weights is None else columns * self._weights
        return white, np.full(len(shapes), self._offset + self._log_variances)

    def parameters(self, shapes: Array, scale: Any) -> dict[str, Any]:
        return {} if self.known_scale else {"sigma": scale * self.unit}

    def anticipate(self, curves: Array, shapes: Array, t: Array) -> tuple[Array, Array]:
        size = len(shapes), len(t)
        return np.zeros(size), np.full(size, np.median(self._variances))


class Normal(Gaussian):
    """N = curve + error: least squares."""

    name = "normal"

    def __init__(self, series: Series) -> None:
        super().__init__(series)
        self._size = float(np.abs(series.N).max()) or 1.0
        self.unit = 1.0 if self.known_scale else self._size
        errors = None if series.sigma is None else series.sigma / self._size
        self._bind(errors, 2 * self.count * float(np.log(self._size)))

    def link(self, curves: Array) -> Array:
        return curves / self._size

    def observe(self, linked: Array, shapes: Array, luck: Array) -> Array:
        # Readings can be negative only if some have been.
        return np.maximum(linked * self._size, 0 if self.series.N.min() >= 0 else -np.inf)

    def _simulation(self, shape: Array, scale: float) -> dict[str, Any]:
        return {"sigma": self.series.sigma} | self.parameters(shape, scale)


class Lognormal(Gaussian):
    """ln N = ln curve + error. A known sigma becomes sigma/N."""

    name = "lognormal"

    def __init__(self, series: Series) -> None:
        super().__init__(series)
        if series.N.min() <= 0:
            index = int(np.argmax(series.N <= 0))
            other = "negative-binomial or normal" if are_counts(series) else "normal"
            raise DataError(
                f"{series.place(index)}: the population is {series.N[index]:g}, which "
                f"{self.name} noise cannot describe. Use the noise {other}."
            )
        self._size = float(series.N.max())
        errors = None if series.sigma is None else series.sigma / series.N
        self._bind(errors, 2 * float(np.log(series.N).sum()))

    def link(self, curves: Array) -> Array:
        return np.log(np.maximum(curves / self._size, 1e-300))

    def observe(self, linked: Array, shapes: Array, luck: Array) -> Array:
        return self._size * np.exp(linked)

    def _simulation(self, shape: Array, scale: float) -> dict[str, Any]:
        return {"sigma": np.sqrt(self._variances)} | self.parameters(shape, scale)


class NegativeBinomial(Noise):
    """Counts of variance mean + (sigma mean)^2. The shape is ln sigma; residuals are deviances."""

    name = "negative-binomial"

    def __init__(self, series: Series) -> None:
        super().__init__(series)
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

    def whiten(self, curves: Array, shapes: Array) -> tuple[Array, Array]:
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

    def tangent(self, curve: Array, directions: Array, shapes: Array) -> tuple[Array, Array]:
        residuals, rest = self.whiten(curve[None, None], shapes)
        information = curve / (1 + curve * np.exp(2 * shapes))
        return np.hstack([directions * np.sqrt(information)[:, None], residuals]), rest

    def parameters(self, shapes: Array, scale: Any) -> dict[str, Any]:
        return {"sigma": np.exp(shapes[..., 0])}

    def shape_of(self, parameters: Mapping[str, float]) -> Array:
        return np.log([parameters["sigma"]])

    def log_prior(self, shapes: Array) -> Array:
        return np.asarray(shapes[:, 0] - np.log1p(np.exp(2 * shapes[:, 0])))  # Half-Cauchy.

    def anticipate(self, curves: Array, shapes: Array, t: Array) -> tuple[Array, Array]:
        return np.zeros((len(shapes), len(t))), np.zeros((len(shapes), len(t)))

    def observe(self, linked: Array, shapes: Array, luck: Array) -> Array:
        from scipy import stats

        k = np.exp(-2 * shapes[:, :1])
        mean = np.exp(np.clip(linked, -30, np.log(1e6 * self.series.N.max())))
        return np.asarray(stats.nbinom.ppf(luck[:, None], k, np.minimum(k / (k + mean), 1 - 1e-15)))


def are_counts(series: Series) -> bool:
    """Whether every value is a whole number and none is negative."""
    return bool(series.N.min() >= 0 and not (series.N % 1).any())


def _divergence(a: Array, b: Array) -> Array:
    """a ln(a/b) - a + b."""
    excess = (b - a) / np.where(a > 0, a, 1.0)
    log_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(b / np.where(a > 0, a, 1.0)))
    return np.where(a > 0, np.maximum(a * (excess - log_ratio), 0), b)
