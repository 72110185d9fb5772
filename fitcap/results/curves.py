"""What a fit or its posterior says over time: curves, paths, trends and forecasts."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.display.text import people, verdicts
from fitcap.errors import DataError
from fitcap.likelihoods.base import Curve, Likelihood
from fitcap.models.base import Model
from fitcap.numerics.quiet import quiet
from fitcap.results.answers import Change, Paths, Peak, Trend
from fitcap.results.tables import curve_table, interval_table
from fitcap.series import Series
from fitcap.series.frame import as_times
from fitcap.series.scenario import AS_KNOWN, Drivers, Plan, Scenario
from fitcap.support.checks import check_count, check_level
from fitcap.uncertainty import forecast
from fitcap.uncertainty.draws import Draws
from fitcap.uncertainty.histories import Histories
from fitcap.uncertainty.inference import Inference
from fitcap.uncertainty.peaks import summit

_BEST_TO_WORST = ("ok", "open", "unidentifiable")


class Curves:
    """The part of a `Fit` or a `Posterior` that is indexed by time."""

    likelihood: Likelihood
    model: Model
    series: Series
    #: The workings, for fitcap's own printing and saving. They are no part of the public interface.
    inference: Inference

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
        return self._band("population", times, level, scenario)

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

        If no model was named, it is the median and band of all the models, given that there is a
        capacity.
        ``attrs["status"]`` of the table is the worst `capacity_status` of its rows, and
        ``attrs["left_out"]`` is as for `predict`.
        """
        times, scenario = self._times(t), self._scenario(driver, removals)
        table = self._table(times, self.inference.capacity(times, [level], scenario)[0])
        table.attrs["status"] = max(self._statuses(table), key=_BEST_TO_WORST.index, default="ok")
        table.attrs["left_out"] = self.inference.left_out(times, scenario)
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
        return self._band("rate", self._times(t), level, AS_KNOWN)

    def _band(self, which: Curve, t: Array, level: float, scenario: Scenario) -> pd.DataFrame:
        return self._table(t, self.inference.band(which, t, level, scenario))

    def _table(self, t: Array, rows: Array) -> pd.DataFrame:
        return self._with_precision(curve_table(t, rows))

    def _with_precision(self, table: pd.DataFrame) -> pd.DataFrame:
        """Medians say how many effective draws they rest on, so that no noise is printed."""
        if not self.inference.keeps_optimum:
            table.attrs["ess"] = self.inference.draws.ess
        return table

    def _statuses(self, capacity: pd.DataFrame) -> list[str]:
        if self.inference.capacity_is_arbitrary:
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
        times, scenario = self._times(t), self._scenario(driver, removals)
        inference = self.inference
        rows, noises = np.empty((3, len(times))), dict[str, float]()
        for part, draws in forecast.by_reach(self._draws_for(times, scenario), times, scenario):
            rows[:, part] = forecast.predict(draws, times[part], level, scenario, observed=observed)
        if inference.keeps_optimum and not (observed or self.model.is_seen_directly):
            # A median over an uncertain scale would not continue the curve, which has the best one.
            seen = self.predict(times, level, driver=driver, removals=removals)["value"].to_numpy()
            rows[0] = np.clip(self.model.behind(seen, inference.values), rows[1], rows[2])
        for each in draws.strata:
            noises[each.likelihood.name] = noises.get(each.likelihood.name, 0) + each.weight
        table = self._table(times, rows)
        table.attrs |= {"noise": noises, "left_out": inference.left_out(times, scenario)}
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
        times, scenario = self._some_times(t), self._scenario(driver, removals)
        draws = forecast.reaching(self._draws_for(times, scenario), times, scenario)
        rows = forecast.chances_below(draws, times, threshold, scenario)
        return pd.DataFrame(rows.T, index=pd.Index(times, name="t"), columns=["then", "ever"])

    @quiet
    def paths(
        self,
        t: ArrayLike | None = None,
        n: int = 1000,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> Paths:
        """`n` equally plausible histories of the true `.N` and of `.K`, past or future.

        Each is a DataFrame with one draw a row and one time a column, so any function of several
        times gets its uncertainty. K is NaN in a draw that has no capacity. The other arguments
        are those of `population`.
        """
        check_count("n", n, 1)
        times, scenario = self._some_times(t), self._scenario(driver, removals)
        draws = forecast.reaching(self._draws_for(times, scenario), times, scenario).resampled(n)
        distinct, places = np.unique(times, return_inverse=True)
        N, K, *_ = draws.trajectories(distinct, scenario)
        has_none = draws.gather(lambda each: each.model.capacity_kind == "none")
        order = np.random.default_rng(0).permutation(n)  # So that any part is a fair sample.
        index, columns = pd.RangeIndex(n, name="draw"), pd.Index(times, name="t")
        curves = N, np.where(has_none[:, None], np.nan, K)
        return Paths(*(pd.DataFrame(each[order][:, places], index, columns) for each in curves))

    @quiet
    def trend(
        self, since: float | None = None, until: float | None = None, level: float = 0.95
    ) -> Trend:
        """The mean growth of ln N in unit time: `.value`, `.low`, `.high`, and a `.verdict`.

        The span is that of the series, unless `since` or `until` is given.
        """
        found = self._histories(since, until, level).trend(level)
        return Trend(
            found.value, found.low, found.high, verdicts.of_trend(self.series, found, level)
        )

    @quiet
    def change(
        self, since: float | None = None, until: float | None = None, level: float = 0.95
    ) -> Change:
        """K(until)/K(since), given that there is a capacity, in the form of `trend`.

        `.rose` and `.fell` are the probabilities of a material change.
        """
        histories = self._histories(since, until, level)
        found = histories.change(level)
        words = verdicts.of_change(self.series, found, level, histories.draws.ess)
        return Change(found.value, found.low, found.high, words, found.rose.value, found.fell.value)

    @quiet
    def peak(
        self, until: float, level: float = 0.95, *, driver: Drivers = None, removals: Plan = None
    ) -> Peak:
        """The `.probability` that N has peaked by then, and the peak's time and size as a `.table`.

        It has if it was greater at any time since the first observation. A peak that the
        observations show plainly is given as it was. The other arguments are those of `population`.
        """
        check_level(level)
        times, scenario = self._some_times(until), self._scenario(driver, removals)
        if len(times) > 1 or times[0] <= self.series.t[0]:
            raise DataError(
                f"until is {until!r}, but the series covers {self.series.span}. Give one time "
                "after its first."
            )
        draws = forecast.reaching(self._draws_for(times, scenario), times, scenario)
        found = summit(draws, float(times[0]), level, scenario)
        table = interval_table({"time": found.time, "size": found.size}, "peak")
        words = people.of_peak(self.series, found, level, draws.ess * found.chance.value)
        return Peak(found.chance.value, table, words)

    def _histories(self, since: float | None, until: float | None, level: float) -> Histories:
        check_level(level)
        if since is None and until is None:
            return self.inference.histories
        since, until = (None if end is None else float(as_times(end)) for end in (since, until))
        last = np.array([self.series.t[-1] if until is None else until])
        return Histories(forecast.reaching(self.inference.draws, last, AS_KNOWN), since, until)

    def _draws_for(self, t: Array, scenario: Scenario) -> Draws:
        if error := forecast.refusal(self.likelihood.problem, t, scenario):
            raise error
        return self.inference.draws

    def _some_times(self, t: ArrayLike | None) -> Array:
        if not len(times := self._times(t)):
            raise DataError("t is empty. Give at least one time.")
        return times

    def _scenario(self, driver: Drivers, removals: Plan) -> Scenario:
        is_weighed = self.inference.is_comparison and bool(self.series.drivers)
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
