"""What a fit says to a manager: where the population stands, and what each harvest would do."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.numerics.quiet import quiet
from fitcap.results.curves import Curves
from fitcap.series.frame import as_times
from fitcap.series.removals import Removals
from fitcap.series.scenario import AS_KNOWN, Drivers, Plan, Rate, Scenario
from fitcap.support.checks import check_level
from fitcap.uncertainty import forecast, status
from fitcap.uncertainty.draws import Draws

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HORIZON = 10  # Spacings.
_TIMES_THE_RECENT = (0.0, 0.5, 1.0, 1.5)
_USUAL_LIMIT = 0.2  # Of K: the limit reference point that most fisheries use.


class Advice(Curves):
    """The part of a `Fit` or a `Posterior` that is about harvests."""

    @quiet
    def status(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame:
        """Where the population stands, given that it has a capacity, indexed by time.

        The columns are `N_over_K`, `N_over_Nmsy` and `F_over_Fmsy`; then `N`, the rate of removal
        `F`, and the `Nmsy` and `Fmsy` that give the greatest yield. Each has its `_low` and
        `_high`. `t` defaults to the times of the observations and of any earlier removals. The
        other arguments are those of `population`.
        """
        check_level(level)
        times = self._harvested_times() if t is None else self._some_times(t)
        distinct, places = np.unique(times, return_inverse=True)
        scenario = self._scenario(driver, removals)
        draws = self._with_capacity(distinct, scenario)
        bands = [draws.summary(each, level) for each in status.drawn(draws, distinct, scenario)]
        if self.inference.keeps_optimum:
            best = status.at_optimum(self.inference.optimum, distinct, scenario)
            for band, [value] in zip(bands, best, strict=True):
                band[0] = np.where(distinct <= self.series.t[-1], value, band[0])
                band[1:] = np.fmin(band[1], band[0]), np.fmax(band[2], band[0])
        table = pd.DataFrame(_columns(bands), pd.Index(distinct, name="t")).iloc[places]
        return self._with_precision(table)

    @quiet
    def harvest_options(
        self,
        removals: float | Iterable[float] = (),
        rates: float | Iterable[float] = (),
        t: float | None = None,
        level: float = 0.95,
        *,
        threshold: float | None = None,
        share: float | None = None,
        driver: Drivers = None,
    ) -> pd.DataFrame:
        """One row for each plan, which sets in once the known removals end, and is kept until `t`.

        A row has the plan as `removals` or `rate`; its `catch` in unit time, and the `status`, at
        `t`; the chance that N is then `below_Nmsy`; and the chances that it is below a limit then,
        and has ever been since the last observation: `below_then` and `below_ever`.

        Args:
            removals: Numbers to take in each unit of time. With no plan at all, they are 0, 0.5, 1
                and 1.5 times the recent removals.
            rates: Shares of the population to take in each unit of time.
            t: By default, ten spacings after the last observation.
            level: That of the intervals.
            threshold: The limit, as a size of population.
            share: The limit, as a share of K. With neither, it is 0.2 K.
            driver: A scenario for the drivers.
        """
        check_level(level)
        series, known = self.series, Removals.of(self.series)
        plans: list[float | Rate] = [*_amounts("removals", removals, -math.inf)]
        plans += map(Rate, _amounts("rates", rates, 0.0))
        if not (plans or known.later):
            raise DataError("Nothing has been removed lately. Give removals or rates to compare.")
        until = series.t[-1] + _HORIZON * known.spacing if t is None else _later(t, series.t[-1])
        times = forecast.times_to_check(series, [until])
        threshold, share = _limit(threshold, share)
        rows = []
        for plan in plans or [factor * known.later for factor in _TIMES_THE_RECENT]:
            scenario = self._scenario(driver, plan)
            draws = self._with_capacity(times, scenario)
            found = status.drawn(draws, times, scenario)
            is_below = found.N < threshold if threshold else found.N_over_K < (share or 0)
            last = status.Status(*(each[:, -1] for each in found))
            risks = {
                "below_Nmsy": np.where(np.isnan(last.Nmsy), np.nan, last.N_over_Nmsy < 1),
                "below_then": is_below[:, -1],
                "below_ever": is_below.any(axis=1),
            }
            rows.append(
                ({"rate": plan.value} if isinstance(plan, Rate) else {"removals": plan})
                | {"catch": draws.summary(last.F * last.N, level)[0]}
                | _columns([draws.summary(each, level) for each in last])
                | {name: float(draws.weights @ holds) for name, holds in risks.items()}
            )
        table = pd.DataFrame(rows, columns=[*dict.fromkeys(["removals", "rate", *rows[0]])])
        table.attrs |= {"t": float(until), "level": level, "threshold": threshold, "share": share}
        table.attrs["ess"] = draws.ess
        return table

    @quiet
    def plot_status(self, ax: Axes | None = None) -> Figure:
        """Draw the Kobe plot: F/Fmsy against N/Nmsy through time, with draws of the last point."""
        from fitcap.display.plots.kobe import plot_kobe

        if self.likelihood.problem.frame.removals is None or self.series.removals is None:
            raise DataError(
                "The plot of status needs known removals. Give them with with_removals or "
                "--removals."
            )
        last = self.series.t[-1:]
        draws = self._with_capacity(last, AS_KNOWN)
        latest = status.drawn(draws, last, AS_KNOWN)
        return plot_kobe(self.series, self.status(), latest, draws.weights, ax)

    def _harvested_times(self) -> Array:
        t, given = self.series.t, self.series.removals
        first = self.likelihood.problem.frame.t0
        return np.union1d(t, [] if given is None else given.between(first, t[-1]).t)

    def _with_capacity(self, t: Array, scenario: Scenario) -> Draws:
        if self.series.migration is not None:
            raise DataError(
                "This series has migration, which is no harvest, so it has no status or yield. If "
                "the numbers were taken from it, give them as removals."
            )
        draws = forecast.reaching(self._draws_for(t, scenario), t, scenario)
        if (limited := draws.given(lambda each: each.model.capacity_kind != "none")) is None:
            raise DataError(
                f"{self.model.name} has no capacity, so there is nothing to set the population "
                "against. Use a model that has, such as logistic."
            )
        return limited


def _columns(bands: list[Array]) -> dict[str, Array]:
    return {
        name + end: row
        for name, band in zip(status.Status._fields, bands, strict=True)
        for end, row in zip(("", "_low", "_high"), band, strict=True)
    }


def _amounts(name: str, given: Any, least: float) -> list[float]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    listed: list[Any] = [*given] if is_several else [given]
    for each in listed:
        if not (isinstance(each, Real) and math.isfinite(each) and float(each) >= least):
            sign = ", from 0 up" if least == 0 else ""
            raise DataError(
                f"{name} holds {each!r}. Give finite numbers{sign}; for a plan that changes with "
                "time, use status or predict."
            )
    return [float(each) for each in listed]


def _later(t: float, last: float) -> float:
    times = as_times(t).ravel()
    if len(times) != 1 or times[0] <= last:
        raise DataError(f"t is {t!r}. Give one time after the last observation, at {last:.10g}.")
    return float(times[0])


def _limit(threshold: float | None, share: float | None) -> tuple[float | None, float | None]:
    if threshold is not None and share is not None:
        raise DataError("Both threshold and share set the limit. Give one.")
    for name, given in (("threshold", threshold), ("share", share)):
        if given is not None and not (isinstance(given, Real) and 0 < float(given) < math.inf):
            raise DataError(f"The {name} is {given!r}; give a positive number.")
    return threshold, _USUAL_LIMIT if threshold is None and share is None else share
