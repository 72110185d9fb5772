"""Observations of N and of K, fitted together."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitcap._types import Array
from fitcap.inference.noise import Lognormal, Noise, Normal
from fitcap.numerics.disturbance import Disturbance
from fitcap.series import Series

#: With fewer measurements of K than this, a curve could pass through them all and their error
#: would seem to be 0.
_FEWEST_FOR_OWN_ERROR = 8


class WithCapacity(Noise):
    """Any noise on N, with independent errors on K that have a scale of their own.

    Curves hold N at its times followed by K at its times. Unless both scales are known, the last
    entry of the shape is the logarithm of a divisor on one of the two blocks of residuals.
    """

    def __init__(self, main: Noise, capacity: Series) -> None:
        self.main, self.series, self.name, self.simpler = main, main.series, main.name, main.simpler
        additive = isinstance(main, Normal) or capacity.N.min() <= 0
        self.extra = Normal(capacity) if additive else Lognormal(capacity)
        self.count = main.count + self.extra.count
        self.known_scale = main.known_scale or self.extra.known_scale
        self._divides_main = self.extra.known_scale and not main.known_scale
        self._split, self._own = main.count, len(main.lower)
        low, high = (np.log(1e-5), np.log(10.0)) if self.known_scale else (-7.0, 7.0)
        unknown = not self.extra.known_scale and len(capacity) >= _FEWEST_FOR_OWN_ERROR
        self._is_estimated = unknown or self._divides_main
        self.lower = np.append(main.lower, [low] * self._is_estimated)
        self.upper = np.append(main.upper, [high] * self._is_estimated)
        # Too few measurements of K are taken to have the relative error of N.
        self._assumed = 0.0
        if main.known_scale and not self.extra.known_scale:
            N, sigma = main.series.N, main.series.sigma
            self._assumed = np.log(0.1 if sigma is None else np.median(sigma) / np.mean(np.abs(N)))

    @property
    def of_population(self) -> Noise:
        return self.main

    @property
    def highest_estimate(self) -> Array:
        return np.append(self.main.highest_estimate, self.upper[self._own :])

    @property
    def initial_shape(self) -> Array:
        start = np.log(0.05) if self.known_scale else 0.0
        return np.append(self.main.initial_shape, [start] * self._is_estimated)

    def link(self, curves: Array) -> Array:
        N, K = np.split(curves, [self._split], axis=-1)
        return np.concatenate([self.main.link(N), self.extra.link(K)], axis=-1)

    def whiten(self, curves: Array, shapes: Array) -> tuple[Array, Array]:
        N, K = np.split(curves, [self._split], axis=-1)
        own = shapes[:, : self._own]
        return self._join(self.main.whiten(N, own), self.extra.whiten(K, shapes[:, :0]), shapes)

    def tangent(self, curve: Array, directions: Array, shapes: Array) -> tuple[Array, Array]:
        n = self._split
        main = self.main.tangent(curve[:n], directions[:, :n], shapes[:, : self._own])
        extra = self.extra.tangent(curve[n:], directions[:, n:], shapes[:, :0])
        return self._join(main, extra, shapes)

    def _divisors(self, shapes: Array) -> tuple[Any, Any]:
        last = shapes[..., -1] if self._is_estimated else np.full(shapes.shape[:-1], self._assumed)
        divisor, one = np.exp(last), np.ones_like(last)
        return (divisor, one) if self._divides_main else (one, divisor)

    def _join(
        self, main: tuple[Array, Array], extra: tuple[Array, Array], shapes: Array
    ) -> tuple[Array, Array]:
        blocks, rest = [], np.zeros(len(shapes))
        for (white, own_rest), divisor in zip((main, extra), self._divisors(shapes), strict=True):
            blocks.append(white / divisor[:, None, None])
            rest += own_rest + 2 * white.shape[2] * np.log(divisor)
        return np.concatenate(blocks, axis=2), rest

    def parameters(self, shapes: Array, scale: Any) -> dict[str, Any]:
        on_main, on_extra = self._divisors(shapes)
        found = self.main.parameters(shapes[..., : self._own], scale * on_main)
        extra = self.extra.parameters(shapes[..., :0], scale * on_extra)
        return found | {f"capacity_{name}": value for name, value in extra.items()}

    def shape_of(self, parameters: Mapping[str, float]) -> Array:
        own = self.main.shape_of(parameters)
        if not self._is_estimated:
            return own
        main_scale = 1.0
        if not self.main.known_scale:
            main_scale = parameters["sigma"] / self.main.parameters(own, 1.0)["sigma"]
        if self._divides_main:
            return np.append(own, np.log(main_scale))
        return np.append(own, np.log(parameters["capacity_sigma"] / self.extra.unit / main_scale))

    def log_prior(self, shapes: Array) -> Array:
        return self.main.log_prior(shapes[:, : self._own])

    def disturbance(self, shape: Array, scale: float, rng: np.random.Generator) -> Disturbance:
        return self.main.disturbance(shape[: self._own], scale * self._divisors(shape)[0], rng)

    def capacity_disturbance(
        self, shape: Array, scale: float, rng: np.random.Generator
    ) -> Disturbance:
        """Fresh errors for the measurements of K."""
        return self.extra.disturbance(shape[:0], scale * self._divisors(shape)[1], rng)

    def anticipate(self, curves: Array, shapes: Array, t: Array) -> tuple[Array, Array]:
        means, variances = self.main.anticipate(curves[:, : self._split], shapes[:, : self._own], t)
        return means, variances * self._divisors(shapes)[0][:, None] ** 2

    def observe(self, linked: Array, shapes: Array, luck: Array) -> Array:
        return self.main.observe(linked, shapes[:, : self._own], luck)
