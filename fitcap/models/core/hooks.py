"""What a fit asks of a model beyond its equations. Each hook has a default."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.holder_rodrigo import Equation, Sample, Scan, estimate
from fitcap.models import landmarks as marks
from fitcap.models.core.equations import Equations
from fitcap.models.core.harvest import harvested
from fitcap.models.parameters import Parameter
from fitcap.numerics.optimisers.turning import Turn, find_turns
from fitcap.series.base import Series
from fitcap.series.frame import Frame, as_times
from fitcap.series.removals import Removals
from fitcap.series.scenario import Drivers, drivers_by_name
from fitcap.series.units import Units

#: Turns the true values at some of the times, given by index, into observations.
Disturbance: TypeAlias = Callable[[Any, Array], Array]


class Hooks(Equations):
    """The part of a `Model` that guides the estimator and the search, and draws checked curves."""

    is_map: bool = False

    #: What N(t) determines when some parameters are unidentifiable, by its formula.
    combinations: Mapping[str, Callable[[Values], Any]] = {}
    #: Whether peaks and inflexions must be found numerically.
    has_unknown_turns = False
    #: The points of the estimator's scan. It needs more for each parameter that enters nonlinearly.
    trials = 1
    #: The estimator's candidates from which a search descends. More are needed if optima are many.
    candidates_polished = 3
    #: Whether the estimator's first coefficient is r.
    has_leading_rate = True

    #: From the sample and any scanned values, the model's equation for the estimator.
    integral_equation: Callable[..., Equation]

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        """The quantities that enter `integral_equation` nonlinearly."""
        return {}

    def greatest_yield(self, K: Array, values: Values) -> Array | None:
        """The most that can be removed for ever in unit time at a capacity that N leaves alone."""
        return None

    def most_productive(self, K: Array, values: Values) -> Array:
        """The population that gives the `greatest_yield`."""
        return K / 2

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        """Landmarks that have a formula: NaN where one does not occur, and times since t0."""
        return {}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values | None:
        """Parameters that give a logistic curve, or nearly, if the model includes that."""
        return None

    def twin(self, values: Values) -> Values | None:
        """Other parameters with the same N(t), which may lie outside the domain."""
        return None

    def tie_break(self, x: Array) -> Array:
        """A score that picks one of several equally good points, whatever the rounding."""
        return np.zeros(len(x))

    def parameters_for(self, units: Units) -> tuple[Parameter, ...]:
        """The parameters, with any extent that depends on how the series was sampled."""
        return self.parameters

    def check(self, series: Series) -> None:
        """Raise a `DataError` if the model cannot be fitted to the series at all."""

    def objection(self, series: Series) -> str | None:
        """Why the model should not be tried on the series unless it is asked for."""
        return None

    def frame_for(self, series: Series) -> Frame:
        """The frame in which the model is fitted to the series."""
        frame = Hooks.frame_at(self, series.t, series.t[0], series.drivers)
        frame = self._with_removals(replace(frame, tolerance=1e-9, budget=4000), series)
        if frame.removals is None or not frame.reaches(np.array([series.start])).all():
            return frame
        return replace(frame, t=series.t - series.start, t0=series.start)

    def rebased(
        self, values: dict[str, float], t0: float, new_t0: float, driver: Drivers
    ) -> dict[str, float]:
        """The parameters of the same curve when the initial values refer to another time."""
        curves = {"N0": "population", "K0": "capacity"}
        return values | {
            name: float(self._tabulate(curve, new_t0, t0, driver, dict(values)))
            for name, curve in curves.items()
            if name in values
        }

    def observe(self, frame: Frame, values: Values, disturb: Disturbance) -> Array:
        """One synthetic set of observations."""
        return disturb(slice(None), self.curve("observed", frame, values).ravel())

    # What follows from the hooks.

    def curve(self, which: str, frame: Frame, values: Values) -> Array:
        """The "population", the "capacity" or what is "observed", with the frame's removals."""
        if frame.removals is not None:
            found = harvested(self, frame, values, capacity=which == "capacity")
        else:
            found = (self.capacity_in if which == "capacity" else self.population_in)(frame, values)
        return self.observed(found, values) if which == "observed" else found

    def estimates(self, frame: Frame, N: Array, units: Units, fixed: Values) -> dict[str, Array]:
        """Candidate parameter sets from the integration-based estimator, one a row."""
        sample = Sample.of(frame, N, units, thin=not self.is_map)
        scans = self.scans(sample)
        return estimate(
            self.integral_equation,
            sample,
            scans,
            fixed,
            trials=self.trials,
            keep=max(64, 12 * self.candidates_polished),
            local=bool(scans) or self.needs_driver or self.is_map,
            leading_rate=self.has_leading_rate,
        )

    def turns(self, frame: Frame, values: Values) -> dict[str, Turn]:
        """The peaks and inflexions of one curve that have no formula, by name."""
        if not self.has_unknown_turns or self.needs_driver:
            return {}

        def curve(t: Array) -> Array:
            return self.population_in(Frame(t, frame.t0, budget=20_000), values).ravel()

        return marks.name_turns(find_turns(curve))

    def _set_out(
        self, times: Array, t0: float, driver: Drivers, params: dict[str, Any]
    ) -> tuple[Self, Frame, dict[str, Any]]:
        """The adapted model, its frame, and the removals and timing, which leave `params`."""
        # They are no keywords of their own, since a user's parameter may bear either name.
        given = {
            n: params.pop(n) for n in {"removals", "timing"} & {*params} - {*self.parameter_names}
        }
        model = self.adapted(drivers_by_name(driver), params)
        frame = model.frame_at(times, t0, driver)
        if given.get("removals") is not None:
            frame = model._with_removals(frame, Series(times, np.ones(len(times)), **given))
            if frame.removals is None:
                raise DataError(f"{self.name} has no rates for removals to act on. Leave them out.")
        return model, frame, given

    def _with_removals(self, frame: Frame, series: Series) -> Frame:
        if series.outflow is None or self.any_dynamics(frame) is None:
            return frame
        return replace(frame, removals=Removals.of(series))

    def _tabulate(
        self, which: str, t: ArrayLike, t0: float, driver: Drivers, params: dict[str, Any]
    ) -> Array:
        times = as_times(t)
        model, frame, _ = self._set_out(times.ravel(), t0, driver, params)
        values = model.completed(params)
        sets = self.shape_of(values)
        columns = {name: np.broadcast_to(v, sets).reshape(-1, 1) for name, v in values.items()}
        if len(sets) > 1 and sets[-1] == 1:  # Columns, ready to broadcast against time.
            sets = sets[:-1]
        with np.errstate(all="ignore"):
            result = model.curve(which, frame, columns)
        result = np.broadcast_to(result, (int(np.prod(sets)), times.size))
        # Run backwards, a curve may pass through a pole; it has no value beyond that.
        return np.where(result < 0, np.nan, result).reshape(sets + times.shape)

    def frame_at(self, times: Array, t0: float, driver: Drivers) -> Frame:
        """The frame for times on the user's axis."""
        drivers = self.drivers_among(drivers_by_name(driver)) if self.needs_driver else {}
        return Frame(times - t0, float(t0), drivers, lags=self.lags_of(drivers))
