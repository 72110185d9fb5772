"""Observations of N and of K, fitted together."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.likelihoods.base import ASSUMED_ERROR, FEWEST_FOR_OWN_ERROR, Sets
from fitcap.likelihoods.curve import CurveLikelihood, OnCurves
from fitcap.likelihoods.independent import Lognormal, Normal
from fitcap.series import Series
from fitcap.series.frame import Frame


class WithCapacity(OnCurves):
    """Any noise on N, with independent errors on K that have a scale of their own.

    Curves hold N at its times followed by K at its times. Unless both scales are known, the last
    entry of the shape is the logarithm of a divisor on one of the two blocks of residuals.
    """

    def __init__(self, main: CurveLikelihood, capacity: Series) -> None:
        super().__init__(main.problem)
        self.main, self.name, self.summary = main, main.name, main.summary
        self.simpler, self.wanders = main.simpler, main.wanders
        additive = isinstance(main, Normal) or capacity.N.min() <= 0
        self.extra = (Normal if additive else Lognormal)(main.problem, capacity)
        self.count = main.count + self.extra.count
        self.known_scale = main.known_scale or self.extra.known_scale
        self._divides_main = self.extra.known_scale and not main.known_scale
        self._split, self._own = main.count, len(main.lower)
        low, high = (np.log(1e-5), np.log(10.0)) if self.known_scale else (-7.0, 7.0)
        unknown = not self.extra.known_scale and len(capacity) >= FEWEST_FOR_OWN_ERROR
        self._is_estimated = unknown or self._divides_main
        self.lower, self.upper = self._extended(main.lower, low), self._extended(main.upper, high)
        # Too few measurements of K are taken to have the relative error of N.
        self._assumed = 0.0
        if main.known_scale and not self.extra.known_scale:
            N, sigma = main.series.N, main.series.sigma
            self._assumed = np.log(
                ASSUMED_ERROR if sigma is None else np.median(sigma) / np.mean(np.abs(N))
            )

    def _extended(self, shape: Array, log_divisor: float) -> Array:
        """A shape of the noise on N, with the divisor's entry if that is estimated."""
        return np.append(shape, log_divisor) if self._is_estimated else shape

    @property
    def highest_estimate(self) -> Array:
        return np.append(self.main.highest_estimate, self.upper[self._own :])

    @property
    def initial_shape(self) -> Array:
        start = np.log(0.05) if self.known_scale else 0.0
        return self._extended(self.main.initial_shape, start)

    def link(self, curves: Array) -> Array:
        N, K = np.split(curves, [self._split], axis=-1)
        return np.concatenate([self.main.link(N), self.extra.link(K)], axis=-1)

    def usual_step(self) -> float:
        return self.main.usual_step()

    def misfit(self, x: Array) -> float:
        return self.main.misfit(x)

    def whiten_curves(self, curves: Array, shapes: Array) -> tuple[Array, Array]:
        N, K = np.split(curves, [self._split], axis=-1)
        own = shapes[:, : self._own]
        return self._join(
            self.main.whiten_curves(N, own), self.extra.whiten_curves(K, shapes[:, :0]), shapes
        )

    def whiten_linear(
        self, expected: Array, directions: Array, blocks: Iterable[Array]
    ) -> Iterator[tuple[Array, Array]]:
        n = self._split
        for shapes in blocks:
            [main] = self.main.whiten_linear(
                expected[:n], directions[:, :n], [shapes[:, : self._own]]
            )
            [extra] = self.extra.whiten_linear(expected[n:], directions[:, n:], [shapes[:, :0]])
            yield self._join(main, extra, shapes)

    def _divisors(self, shapes: Array) -> tuple[Any, Any]:
        last = shapes[..., -1] if self._is_estimated else np.full(shapes.shape[:-1], self._assumed)
        divisor, one = np.exp(last), np.ones_like(last)
        return (divisor, one) if self._divides_main else (one, divisor)

    def _join(
        self, main: tuple[Array, Array], extra: tuple[Array, Array], shapes: Array
    ) -> tuple[Array, Array]:
        blocks, log_det = [], np.zeros(len(shapes))
        for (white, own_log_det), divisor in zip(
            (main, extra), self._divisors(shapes), strict=True
        ):
            blocks.append(white / divisor[:, None, None])
            log_det += own_log_det + 2 * white.shape[2] * np.log(divisor)
        return np.concatenate(blocks, axis=2), log_det

    def noise_values(self, values: Values, shapes: Array, scales: Any) -> dict[str, Any]:
        on_main, on_extra = self._divisors(shapes)
        found = self.main.noise_values(values, shapes[..., : self._own], scales * on_main)
        extra = self.extra.noise_values(values, shapes[..., :0], scales * on_extra)
        return found | {f"capacity_{name}": value for name, value in extra.items()}

    def shape_of(self, noise_values: Mapping[str, float]) -> Array:
        own = self.main.shape_of(noise_values)
        if not self._is_estimated:
            return own
        main_scale = 1.0
        if not self.main.known_scale:
            main_scale = noise_values["sigma"] / self.main.noise_values({}, own, 1.0)["sigma"]
        if self._divides_main:
            return np.append(own, np.log(main_scale))
        return np.append(own, np.log(noise_values["capacity_sigma"] / self.extra.unit / main_scale))

    def log_prior(self, shapes: Array) -> Array:
        return self.main.log_prior(shapes[:, : self._own])

    def simulate(
        self, values: Values, shape: Array, scale: float, rng: np.random.Generator
    ) -> Series:
        on_main, on_extra = self._divisors(shape)
        series = self.main.simulate(values, shape[: self._own], scale * on_main, rng)
        settings = self.extra.settings(shape[:0], scale * on_extra)
        disturb = self.extra.disturbance(self.extra.series.t, rng, **settings)
        K = disturb(slice(None), self.problem.expected(values, 1)[0, self._split :])
        return series.with_capacity(self.extra.with_values(K))

    def predict(self, frame: Frame, sets: Sets, count: int) -> Array:
        return self.main.over(self.space).predict(frame, self._of_main(sets), count)

    def pointwise(self, sets: Sets) -> Array:
        return self.main.over(self.space).pointwise(self._of_main(sets))

    def _of_main(self, sets: Sets) -> Sets:
        scales = sets.scales * self._divisors(sets.shapes)[0]
        return Sets(sets.x, sets.shapes[:, : self._own], scales)
