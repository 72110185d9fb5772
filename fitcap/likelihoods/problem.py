"""A model set against a series: curves at the observations, and frames for other times."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.likelihoods.options import FitOptions
from fitcap.models.base import Model
from fitcap.models.frame import Frame, as_times
from fitcap.models.space import Space, units_of
from fitcap.models.starts import usable_part
from fitcap.series import Series


class Problem:
    """The observations that can be used, the model, and the space of its free parameters."""

    def __init__(self, series: Series, model: Model, options: FitOptions) -> None:
        self.model, self.options = model, options
        self.series = usable_part(model, series, len({*model.parameter_names} - {*options.fixed}))
        self.space = Space.of(model, units_of(self.series), options.fixed, options.bounds)
        self.frame = model.frame_for(self.series)
        self.capacity_frame: Frame | None = None
        if self.series.capacity is not None:
            if model.capacity_kind == "none":
                raise DataError(
                    f"The series has measurements of K, but {model.name} has no capacity. "
                    "Choose a model with one, or leave the measurements out."
                )
            self.capacity_frame = self.frame_at(self.series.capacity.t)

    def loosened(self, tolerance: float) -> Problem:
        """The same problem, integrated less finely. The noise often hides the difference."""
        loose = copy.copy(self)
        loose.frame = replace(self.frame, tolerance=max(tolerance, self.frame.tolerance))
        if self.capacity_frame is not None:
            loose.capacity_frame = replace(self.capacity_frame, tolerance=loose.frame.tolerance)
        return loose

    def frame_at(self, t: ArrayLike, driver: Series | None = None) -> Frame:
        """The fit's frame at other times, with the driver continued or replaced by a scenario."""
        frame = self.frame.at(as_times(t).ravel() - self.frame.t0)
        frame = replace(frame, budget=10 * frame.budget)
        if driver is None:
            return frame
        if frame.driver is None:
            raise DataError(f"The model {self.model.name} uses no driver, so it takes no scenario.")
        self.model.check_driver(driver)
        past = frame.driver.t < driver.t[0]
        later = frame.driver.t > driver.t[-1]
        t_parts = frame.driver.t[past], driver.t, frame.driver.t[later]
        D_parts = frame.driver.N[past], driver.N, frame.driver.N[later]
        return replace(frame, driver=Series(np.concatenate(t_parts), np.concatenate(D_parts)))

    def expected(self, values: Values, count: int) -> Array:
        """The curve at each observation of N and then of K, for `count` sets of values.

        It is NaN for a set that breaks the model's conditions.
        """
        curves = _rows(self.model.population_in, self.frame, values, count)
        if self.capacity_frame is not None:
            K = _rows(self.model.capacity_in, self.capacity_frame, values, count)
            curves = np.hstack([curves, K])
        if self.model.conditions:
            curves = np.where(self.space.admits(values), curves, np.nan)
        return curves


def _rows(
    curve: Callable[[Frame, Values], Array], frame: Frame, values: Values, count: int
) -> Array:
    result, shape = curve(frame, values), (count, len(frame.t))
    return result if result.shape == shape else np.broadcast_to(result, shape)
