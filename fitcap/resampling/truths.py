"""A population that is known, from which series of any length can be simulated."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.likelihoods.base import EXACT, Likelihood, scale_parameter
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.core.harvest import is_coupled
from fitcap.series import Series


class Truth(ABC):
    """A model, its values and its noise.

    Attributes:
        options: Those with which a simulated series is to be fitted.
    """

    model: Model
    noise: str
    options: FitOptions
    values: dict[str, float]

    @abstractmethod
    def simulate(self, t: Array, rng: np.random.Generator) -> Series:
        """One series at those sorted times."""

    def with_latest_capacity(self, t: Array, rng: np.random.Generator) -> tuple[Series, float]:
        """The same, and its true K at the last time; or NaN if that is not known."""
        series = self.simulate(t, rng)
        problem = Problem(series, self.model, self.options)
        model, values = problem.model, self.options.fixed | self.values
        if _is_hidden(bind(self.noise, problem)):
            return series, np.nan
        frame = problem.frame_at(series.t[-1:])
        return series, model.curve("capacity", frame, model.one_set(values)).item()


class Stated(Truth):
    """From the keywords of `Model.simulate`."""

    def __init__(self, model: Model, t: Array, stated: Mapping[str, Any]) -> None:
        if stated.get("t0") not in (None, t[0]):
            raise DataError(
                f"t0 is {stated['t0']!r}, but a fit's N0 is that of the first time, {t[0]:.10g}. "
                "Leave t0 out, and state the values for that time."
            )
        self.model, self._stated = model.of_order(stated), stated
        example = self.simulate(t, np.random.default_rng(0))  # It refuses whatever is wrong.
        adapted = model.adapted(example.drivers, stated)
        self.values = {n: float(stated[n]) for n in adapted.parameter_names if n in stated}
        self.noise = stated.get("noise", "lognormal") or "lognormal"
        held = [p.name for p in adapted.parameters if p.default is not None or p in adapted.added]
        free = [name for name in held if name in stated and name not in model.orders]
        orders = {name: stated[name] for name in model.orders if name in stated}
        self.options = FitOptions.of(model, orders, free)

    def simulate(self, t: Array, rng: np.random.Generator) -> Series:
        return self.model.simulate(t, seed=rng, **self._stated)


class Fitted(Truth):
    """A fit's model and noise at its estimates, with its drivers, removals and known errors."""

    def __init__(
        self, likelihood: Likelihood, values: Mapping[str, float], noise: Mapping[str, float]
    ) -> None:
        self._problem, self.noise = likelihood.problem, likelihood.name
        self.model, self.options = self._problem.model, self._problem.options
        self.values, self._noise_values = dict(values), dict(noise)
        self._is_hidden = _is_hidden(likelihood)

    def simulate(self, t: Array, rng: np.random.Generator) -> Series:
        return self._like(self._observed_at(t), rng)

    def with_latest_capacity(self, t: Array, rng: np.random.Generator) -> tuple[Series, float]:
        if not self._is_hidden or self._problem.series.capacity is not None:
            return super().with_latest_capacity(t, rng)
        # Each series has a K of its own, which a measurement with no error reveals.
        exact = Series(t[-1:], [1.0], sigma=EXACT)
        series = self._like(self._observed_at(t).with_capacity(exact), rng)
        assert series.capacity is not None
        return series.replace(capacity=None), float(series.capacity.N[0])

    def _like(self, series: Series, rng: np.random.Generator) -> Series:
        problem = Problem(series, self.model, self.options)
        if len(problem.series) < len(series):
            raise DataError(
                f"The drivers reach only to {series.moment(problem.series.t[-1])}. To simulate any "
                "further, give them a future."
            )
        likelihood, noise = bind(self.noise, problem), self._noise_values
        shape = likelihood.shape_of({name: np.float64(value) for name, value in noise.items()})
        shape, scale = np.clip(np.nan_to_num(shape), likelihood.lower, likelihood.upper), 1.0
        if likelihood.has_scale:
            name, at_one = scale_parameter(likelihood, shape)
            scale = noise[name] / float(at_one)
        values = {name: np.full((1, 1), value) for name, value in (noise | self.values).items()}
        return likelihood.simulate(values, shape, scale, rng)

    def _observed_at(self, t: Array) -> Series:
        """The series as though it had been observed at those times. Only its kind counts."""
        series = self._problem.series
        if np.array_equal(t, series.t):
            return series
        if series.surveys is not None:
            raise DataError("A series of several surveys can be simulated only at its own times.")
        if t[0] != series.t[0]:
            raise DataError(
                f"t begins at {t[0]:.10g}, but the fit's values are those of {series.t[0]:.10g}. "
                "Begin there."
            )
        nearest = np.minimum(np.searchsorted(series.t, t), len(series) - 1)
        sigma = None if series.sigma is None else series.sigma[nearest]
        return series.replace(t=t, N=series.N[nearest], sigma=sigma, rows=None)


def _is_hidden(likelihood: Likelihood) -> bool:
    """Whether chance moves K too, so that the parameters alone do not give it."""
    model, frame = likelihood.problem.model, likelihood.problem.frame
    return model.path == "capacity" or (likelihood.has_state and is_coupled(model, frame))
