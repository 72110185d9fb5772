"""Likelihoods in which the model draws a curve, and noise comes between it and the observations."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from fitcap._types import Array, Values
from fitcap.likelihoods.base import Likelihood, Sets, check_spread
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.core.hooks import Disturbance
from fitcap.models.families.maps import Map
from fitcap.numerics.blocks import batches
from fitcap.numerics.linear import differentiate
from fitcap.numerics.optimisers.least_squares import Members
from fitcap.numerics.special import even_draws
from fitcap.series import Series
from fitcap.series.frame import Frame


class OnCurves(Likelihood):
    """A likelihood that sees the parameters only through the curves of `Problem.expected`."""

    @abstractmethod
    def link(self, curves: Array) -> Array:
        """The curves on the scale where errors add, and where they are linearised."""

    @abstractmethod
    def whiten_curves(self, curves: Array, shapes: Array) -> tuple[Array, Array]:
        """As `whiten`, from curves indexed by (shape, row, time). One block may serve them all."""

    def whiten(self, values: Values, rows: int, shapes: Array) -> tuple[Array, Array]:
        curves = self.problem.expected(values, rows)
        return self.whiten_curves(curves.reshape(len(shapes), -1, curves.shape[1]), shapes)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        box = self.space.lower, self.space.upper
        jacobian = differentiate(lambda at: self.link(self._curves(at)), x, *box)[1]
        return self._curves(x[None])[0], jacobian

    def _curves(self, x: Array) -> Array:
        return self.problem.expected(self.space.decode(x), len(x))


class CurveLikelihood(OnCurves):
    """Noise about a finished curve, for `series`: the problem's own, or its measurements of K."""

    def __init__(self, problem: Problem, series: Series | None = None) -> None:
        super().__init__(problem)
        self.series = problem.series if series is None else series
        self.count, self.known_scale = len(self.series), self.series.sigma is not None

    @abstractmethod
    def predictive_moments(self, curves: Array, shapes: Array, t: Array) -> tuple[Array, Array]:
        """The mean and variance, for a scale of 1, of a new observation's error at sorted times.

        Each row of `curves` goes with one shape, and its residuals inform the mean.
        """

    @abstractmethod
    def observe(self, linked: Array, shapes: Array, uniforms: Array) -> Array:
        """New observations from draws on the linked scale, given a uniform number for each."""

    @classmethod
    @abstractmethod
    def disturbance(cls, t: Array, rng: np.random.Generator, **noise: Any) -> Disturbance:
        """One realisation of the noise at the sorted times, from its `keywords`."""

    def scatter(self, t: Array, centre: Array, spread: Array, uniforms: Array) -> Array:
        """Linked draws about the centres, one row for each row of `uniforms`."""
        return np.asarray(centre + spread * special.ndtri(uniforms[:, :1]))

    def settings(self, shape: Array, scale: float) -> dict[str, Any]:
        """The keywords of `disturbance` that give errors like the series' own."""
        return self.noise_values({}, shape, scale)

    def with_values(self, N: Array) -> Series:
        """The series with other values, whose known errors weigh as they did before."""
        return self.series.replace(N=N)

    def usual_step(self) -> float:
        return float(np.sqrt(np.mean(np.diff(self.link(self.series.N)) ** 2)))

    def misfit(self, x: Array) -> float:
        observed = self.link(self.series.N)
        curve = self.link(self.curve_at("observed", self.problem.frame, x[None])[0])
        misses, departures = observed - curve, observed - observed.mean()
        return float(misses @ misses / (departures @ departures))

    @classmethod
    def generate(
        cls, model: Model, frame: Frame, values: Values, rng: np.random.Generator, **noise: Any
    ) -> Array:
        check_spread("sigma", noise.get("sigma", 0.0))
        return model.observe(frame, values, cls.disturbance(frame.t, rng, **noise))

    def simulate(
        self, values: Values, shape: Array, scale: float, rng: np.random.Generator
    ) -> Series:
        model, frame = self.problem.model, self.problem.frame
        return self.with_values(
            self.generate(model, frame, values, rng, **self.settings(shape, scale))
        )

    def predict(self, frame: Frame, sets: Sets, count: int) -> Array:
        rows = sets.rows_for(count)
        expected = self.curve_at("observed", frame, sets.x)[rows]
        # One row of uniforms serves every time, which keeps a band smooth.
        draws = self._observations(frame, sets, expected, rows, even_draws(count, 3))
        if isinstance(model := self.problem.model, Map):
            steps = model.steps_in(frame)
            for step, N in self._generations(model, sets, int(steps[-1]), rows):
                draws[:, steps == step] = N
        return draws

    def _generations(
        self, model: Map, sets: Sets, last: int, rows: Members
    ) -> Iterator[tuple[int, Array]]:
        """A map's steps past the data, each of which builds on the one drawn before it."""
        frame, rng = self.problem.frame, np.random.default_rng(0)
        first = int(model.steps_in(frame)[-1]) + 1
        values = self.space.decode(sets.x[rows])
        following = frame.at(np.array([first * frame.step]))
        expected = self.curve_at("population", following, sets.x)[rows]
        for step in range(first, last + 1):
            uniforms = rng.permuted(even_draws(len(rows), 3), axis=0)
            at = frame.at(np.array([step * frame.step]))
            N = self._observations(at, sets, expected, rows, uniforms)
            yield step, N
            expected = model.following(values, N, step)

    def _observations(
        self, frame: Frame, sets: Sets, expected: Array, rows: Members, uniforms: Array
    ) -> Array:
        (x, shapes, scales), t = sets, frame.t + frame.t0
        means, variances = np.empty((2, len(x), len(t)))
        for part in batches(len(x), self.count + len(t)):
            curves = self._curves(x[part])[:, : self.count]
            means[part], variances[part] = self.predictive_moments(curves, shapes[part], t)
        spread = scales[:, None] * np.sqrt(variances)
        linked = self.scatter(t, self.link(expected) + means[rows], spread[rows], uniforms)
        return self.observe(linked, shapes[rows], uniforms[:, 2])
