"""What a `Fit` says over time: its curves, its forecasts, and the risk of a plan."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.likelihoods.base import Likelihood
from fitcap.models.base import Model
from fitcap.models.frame import as_times
from fitcap.numerics.quiet import quiet
from fitcap.results.tables import curve_table
from fitcap.scenario import AS_KNOWN, Drivers, Plan, Scenario
from fitcap.selection.average import Average, refusal
from fitcap.series import Series
from fitcap.uncertainty import forecast
from fitcap.uncertainty.inference import Inference

_BY_DOUBT = ("ok", "open", "unidentifiable")


class Curves:
    """The part of a `Fit` that is indexed by time."""

    likelihood: Likelihood
    model: Model
    series: Series
    _inference: Inference
    _average: Average | None

    @quiet
    def population(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame:
        """The model's curve N(t) with its band: `value`, `low` and `high`, indexed by time.

        `t` defaults to the observations' times. `driver` is a scenario, which takes the place of
        the series' own driver over the times that it spans; for several, give them by name.

        `removals` is a planned harvest: a `Series`, or a number taken in each unit of time once the
        known removals end. Without one, they go on at the mean of their last three spacings.
        """
        times, scenario = self._times(t), self._scenario(driver, removals)
        return curve_table(times, self._inference.band("population", times, level, scenario))

    @quiet
    def capacity(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame:
        """The implied K(t) with its band, like `population`. `high` is `inf` where it is open.

        If the model was chosen automatically, the band allows for that choice.
        ``attrs["status"]`` of the table is the worst `capacity_status` of its rows, and
        ``attrs["left_out"]`` is as for `predict`.
        """
        times, scenario = self._times(t), self._scenario(driver, removals)
        table = curve_table(times, self._inference.capacity(times, level, scenario))
        table.attrs["status"] = max(self._statuses(table), key=_BY_DOUBT.index, default="ok")
        table.attrs["left_out"] = self._average.left_out(times, scenario) if self._average else []
        return table

    @quiet
    def capacity_status(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.Series[str]:
        """For each row of `capacity`: ``ok``; or ``open`` or ``unidentifiable``, as in `params`."""
        table = self.capacity(t, level, driver=driver, removals=removals)
        return pd.Series(self._statuses(table), index=table.index, name="status")

    @quiet
    def rate(self, t: ArrayLike | None = None, level: float = 0.95) -> pd.DataFrame:
        """The intrinsic growth rate r(t) with its band. Only under `free-rate` does it change."""
        if "r" not in self.model.parameter_names:
            raise DataError(f"{self.model.name} has no growth rate r. For r(t), fit free-rate.")
        times = self._times(t)
        return curve_table(times, self._inference.band("rate", times, level, AS_KNOWN))

    def _statuses(self, capacity: pd.DataFrame) -> list[str]:
        if self._inference.capacity_is_arbitrary:
            return ["unidentifiable"] * len(capacity)
        is_open = (capacity["low"] == 0) | np.isinf(capacity["high"])
        return ["open" if flag else "ok" for flag in is_open]

    @quiet
    def predict(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
        observed: bool = True,
    ) -> pd.DataFrame:
        """A new observation given the data so far: its median and interval, like `population`.

        With ``observed=False`` it is the true N instead, with no error, scale or baseline. The
        interval allows for their uncertainty, and the value takes their estimates, as N(t) does.

        If the model or the noise was chosen automatically, the forecast averages over those that
        the data do not rule out. ``attrs["noise"]`` of the table gives the noises' weights, and
        ``attrs["left_out"]`` any models that count only as far as their driver reaches.
        """
        times, scenario, average = self._times(t), self._scenario(driver, removals), self._average
        rows = np.empty((3, len(times)))
        for part in average.parts(times, scenario) if average else [np.full(len(times), True)]:
            mixture = self._mixture(times[part], scenario)
            rows[:, part] = forecast.predict(
                mixture, times[part], level, scenario, observed=observed
            )
        if not (observed or self.model.is_seen_directly):
            # A median over an uncertain scale would not continue the curve, which has the best one.
            seen = self.predict(times, level, driver=driver, removals=removals)["value"].to_numpy()
            rows[0] = np.clip(self.model.behind(seen, self._inference.values), rows[1], rows[2])
        table = curve_table(times, rows)
        total, noises = sum(weight for weight, _ in mixture), dict[str, float]()
        for weight, each in mixture:
            noises[each.likelihood.name] = noises.get(each.likelihood.name, 0) + weight / total
        table.attrs |= {
            "noise": noises,
            "left_out": average.left_out(times, scenario) if average else [],
        }
        return table

    @quiet
    def chance_below(
        self, threshold: float, t: ArrayLike, *, driver: Drivers = None, removals: Plan = None
    ) -> pd.DataFrame:
        """The chance that the true N is below a threshold, indexed by time.

        `then` is the chance at that time, and `ever` at any time from the last observation to it.
        The other arguments are those of `population`.
        """
        if not (isinstance(threshold, Real) and 0 < float(threshold) < math.inf):
            raise DataError(f"The threshold is {threshold!r}; give a positive size of population.")
        times, scenario = self._times(t), self._scenario(driver, removals)
        if not len(times):
            raise DataError("t is empty. Give at least one time.")
        rows = forecast.chances_below(self._mixture(times, scenario), times, threshold, scenario)
        return pd.DataFrame(rows.T, index=pd.Index(times, name="t"), columns=["then", "ever"])

    def _mixture(self, t: Array, scenario: Scenario) -> list[tuple[float, forecast.Forecaster]]:
        if error := refusal(self.likelihood.problem, t, scenario):
            raise error
        return (
            self._average.forecasters(t, scenario) if self._average else self._inference.forecasters
        )

    def _scenario(self, driver: Drivers, removals: Plan) -> Scenario:
        is_weighed = self._average is not None and bool(self.series.drivers)
        if driver is not None and not (self.model.needs_driver or is_weighed):
            raise DataError(f"The model {self.model.name} uses no driver, so it takes no scenario.")
        used = self.likelihood.problem.frame.drivers
        is_for_the_one = (
            len(used) == 1
            and isinstance(driver, Series)
            and used.keys() <= self.series.drivers.keys()
        )
        return Scenario.of(used if is_for_the_one else self.series.drivers, driver, removals)

    def _times(self, t: ArrayLike | None) -> Array:
        return np.unique(self.series.t) if t is None else as_times(t).ravel()
