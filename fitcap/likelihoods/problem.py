"""A model set against a series: curves at the observations, and frames for other times."""

from __future__ import annotations

import copy
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.likelihoods.options import FitOptions
from fitcap.models.base import Model
from fitcap.models.core.space import Space, rough_scale
from fitcap.models.core.starts import usable_part
from fitcap.series import Series
from fitcap.series.frame import Frame, as_times
from fitcap.series.removals import Removals
from fitcap.series.scenario import AS_KNOWN, Scenario, spliced
from fitcap.series.surveys import as_suffix, is_of_a_survey
from fitcap.series.units import units_of


class Problem:
    """The observations that can be used, the model, and the space of its free parameters."""

    def __init__(
        self, series: Series, model: Model, options: FitOptions, borrowed: Collection[str] = ()
    ) -> None:
        """The `borrowed` parameters need no observations of this series: others inform them."""
        options = options.with_surveys_of(series, model)
        model = model.adapted(series.drivers, options.least, options.tied)
        options = self.options = options.completed(model)
        # A survey's own readings inform its parameters.
        informed = {*borrowed, *(p.name for p in model.added if is_of_a_survey(p.name))}
        unknowns = {*model.parameter_names} - {*options.fixed, *options.tied, *informed}
        series = usable_part(model, series, len(unknowns))
        self.series, self.frame = series, model.frame_for(series)
        is_late = self.frame.t0 > series.start
        model = self.model = model.for_series(series.replace(removals=None) if is_late else series)
        units = units_of(series, rough_scale(model, series, options.fixed), self.frame.t0)
        self.space = Space.of(model, units, options.fixed, options.bounds)
        self.capacity_frame: Frame | None = None
        if self.series.capacity is not None:
            if model.capacity_kind == "none":
                raise DataError(
                    f"The series has measurements of K, but {model.name} has no capacity. "
                    "Choose a model with one, or leave the measurements out."
                )
            self.capacity_frame = self.frame_at(self.series.capacity.t)

    @property
    def shared_options(self) -> FitOptions:
        """Those on the scale, the baseline and the lags, as a comparison would take them."""
        model, options = self.model, self.options
        names = {p.name: p.name for p in model.added}
        for driver, name in zip(self.frame.lags, model.least_lags, strict=True):
            names[name] = f"lag_{as_suffix(driver)}"
        return FitOptions(
            {names[name]: value for name, value in options.fixed.items() if name in names},
            tuple(names[name] for name in options.free if name in names),
            {names[name]: ends for name, ends in options.bounds.items() if name in names},
            tied={name: other for name, other in options.tied.items() if is_of_a_survey(name)},
        )

    def loosened(self, tolerance: float) -> Problem:
        """The same problem, integrated less finely. The noise often hides the difference."""
        loose = copy.copy(self)
        loose.frame = replace(self.frame, tolerance=max(tolerance, self.frame.tolerance))
        if self.capacity_frame is not None:
            loose.capacity_frame = replace(self.capacity_frame, tolerance=loose.frame.tolerance)
        return loose

    def frame_at(self, t: ArrayLike, scenario: Scenario = AS_KNOWN) -> Frame:
        """The fit's frame at other times, under as much of a scenario as the model uses."""
        frame = self.frame.at(as_times(t).ravel() - self.frame.t0)
        frame = replace(frame, budget=10 * frame.budget)
        if frame.drivers and scenario.drivers:
            known = self.series.drivers
            self.model.drivers_among({**known, **scenario.drivers})
            drivers = {
                name: spliced(each, scenario.drivers[name]) if name in scenario.drivers else each
                for name, each in known.items()
            }
            frame = replace(frame, drivers=self.model.drivers_among(drivers))
        if scenario.removals is not None:
            if self.model.any_dynamics(self.frame) is None:
                raise DataError(
                    f"{self.model.name} has no rates for removals to act on. Use another model."
                )
            known_so_far = frame.removals or Removals.of(self.series)
            frame = replace(
                frame, removals=known_so_far.planned(scenario.removals, self.series.timing)
            )
        return frame

    def expected(self, values: Values, count: int) -> Array:
        """What is expected of each observation of N and then of K, for `count` sets of values.

        It is NaN for a set that breaks the model's conditions.
        """
        curves = self._rows("observed", self.frame, values, count)
        if surveys := self.series.surveys:
            curves = curves * surveys.corrections(values)[:, surveys.which]
        if self.capacity_frame is not None:
            K = self._rows("capacity", self.capacity_frame, values, count)
            curves = np.hstack([curves, K])
        if self.model.conditions:
            curves = np.where(self.space.admits(values), curves, np.nan)
        return curves

    def _rows(self, which: str, frame: Frame, values: Values, count: int) -> Array:
        result, shape = self.model.curve(which, frame, values), (count, len(frame.t))
        return result if result.shape == shape else np.broadcast_to(result, shape)
