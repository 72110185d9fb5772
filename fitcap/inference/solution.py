"""What follows from an optimum, each part computed on first use and kept."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.inference import forecast
from fitcap.inference.bands import VAST
from fitcap.inference.diagnostics import Caution
from fitcap.inference.ensemble import forecaster, noise_weights
from fitcap.inference.frames import interval_table
from fitcap.inference.optimum import Optimum, whitened
from fitcap.inference.options import Options
from fitcap.inference.problem import Problem
from fitcap.inference.quiet import quiet
from fitcap.inference.search import Search
from fitcap.inference.uncertainty import Uncertainty
from fitcap.models.base import Model
from fitcap.models.frame import as_times
from fitcap.series import Series


class Solution:
    """The workings of a `Fit`. `noise_aicc` has the noise models tried, if there was a choice."""

    def __init__(
        self, problem: Problem, optimum: Optimum, noise_aicc: dict[str, float] | None = None
    ) -> None:
        self._problem, self._optimum = problem, optimum
        self.model: Model = problem.model
        self.noise: str = optimum.noise.name
        self.series: Series = problem.series
        self.t0: float = problem.frame.t0
        self.noise_aicc = noise_aicc

    @property
    def _options(self) -> Options:
        return self._problem.options

    @cached_property
    @quiet
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty(self._problem, self._optimum)

    @cached_property
    @quiet
    def _contenders(self) -> list[Optimum]:
        """The optimum under each noise model that was tried."""
        search = Search(self._problem)
        return [
            self._optimum if name == self.noise else search.under(name)
            for name in self.noise_aicc or [self.noise]
        ]

    @cached_property
    @quiet
    def _forecasters(self) -> list[tuple[float, forecast.Forecaster]]:
        weighted = noise_weights(self._contenders)
        return [(weight, forecaster(self._problem, optimum)) for weight, optimum in weighted]

    @cached_property
    @quiet
    def _values(self) -> dict[str, float]:
        problem = self._problem
        values = problem.values(self._optimum.x)
        for axis in problem.space.axes:
            if (
                axis.chart.attains[1]
                and not axis.bounded[1]
                and values[axis.name] > 0.99 * axis.chart.high
            ):
                limit = values | {axis.name: np.inf}
                curve = problem.expected({k: np.full((1, 1), v) for k, v in limit.items()}, 1)
                if np.allclose(curve[0, : len(self.series)], self._curve, rtol=1e-9, atol=0):
                    values = limit
        return values

    @cached_property
    @quiet
    def _curve(self) -> Array:
        return self._problem.population(self._problem.frame, self._optimum.x[None]).ravel()

    @cached_property
    @quiet
    def _white(self) -> Array:
        optimum = self._optimum
        white = whitened(self._problem, optimum.noise, optimum.x[None, None], optimum.shape[None])
        return white.ravel()

    @property
    def _scale(self) -> float:
        known = self._optimum.noise.known_scale
        return 1.0 if known else float(np.sqrt(np.mean(self._white**2))) + 1e-300

    @cached_property
    @quiet
    def _landmarks(self) -> pd.DataFrame:
        return interval_table(self._uncertainty.landmarks(self._values), "landmark")

    @cached_property
    @quiet
    def _warnings(self) -> tuple[Caution, ...]:
        return tuple(self._uncertainty.cautions(noise_was_chosen=self.noise_aicc is None))

    @quiet
    def _best_population(self, t: Array, driver: Series | None = None) -> Array:
        """N(t) without its band."""
        frame = self._problem.frame_at(t, driver)
        return self._problem.population(frame, self._optimum.x[None]).ravel()

    @quiet
    def _best_capacity(self, t: Array, driver: Series | None = None) -> Array:
        """K(t) without its band."""
        K = self._problem.capacity(self._problem.frame_at(t, driver), self._optimum.x[None])[0]
        return np.where(K > VAST * self._problem.space.units.size, np.inf, K)

    def _times(self, t: ArrayLike | None) -> Array:
        return np.unique(self.series.t) if t is None else as_times(t).ravel()
