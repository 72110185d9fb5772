"""A forecast as it is shown: its table, the removals that it assumes, and their risk."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from fitcap.display import axis
from fitcap.display.document import Section, TextTable
from fitcap.display.text import tables
from fitcap.display.views import EstimatesView, FitView, ForecastMethod, PeakView
from fitcap.selection.odds import in_percent
from fitcap.series import Series
from fitcap.series.frame import reversals
from fitcap.series.scenario import Outlook
from fitcap.support.digits import number

_ROWS = 9
_RESTLESS = 0.25  # A series that turns at a greater share of its points has no one peak.
_GONE = 1e-4  # A forecast below this share of the greatest N is printed as 0.


class Forecast(NamedTuple):
    """Tables from `predict` and, if there is a threshold, from `chance_below`; and any peak."""

    fit: FitView
    outlook: Outlook
    level: float
    table: pd.DataFrame
    risk: pd.DataFrame | None
    peak: PeakView | None

    @classmethod
    def of(
        cls, fit: FitView, predict: ForecastMethod, outlook: Outlook, level: float
    ) -> Forecast | None:
        """The forecast at whole spacings, if one is asked for."""
        until, scenario, threshold = outlook
        if until is None:
            return None
        t, observed = axis.future(fit.series, until), fit.model.is_seen_directly
        table = predict(t, level, observed=observed, **scenario.keywords)
        risk = None if threshold is None else fit.chance_below(threshold, t, **scenario.keywords)
        return cls(fit, outlook, level, table, risk, peak_of(fit, fit, outlook, level))

    @property
    def headline(self) -> list[str]:
        """Any peak, and the risk if it was asked for."""
        return [*([self.peak.verdict] if self.peak else []), *self._of_risk]

    @property
    def _of_risk(self) -> list[str]:
        series, (until, _, threshold) = self.fit.series, self.outlook
        if self.risk is None or until is None or threshold is None:
            return []
        opening = f"With {self.assumption}, the" if self.assumption else "The"
        return [
            f"{opening} chance that the population is below {number(threshold, 6)} at some "
            f"time up to {series.moment(until)} is {in_percent(self.risk['ever'].iloc[-1])}."
        ]

    @property
    def assumption(self) -> str:
        """The removals that lie ahead, in words."""
        series, plan = self.fit.series, self.outlook.scenario.removals
        removals = self.fit.likelihood.problem.frame_at([], self.outlook.scenario).removals
        if removals is None:
            return ""
        steady = f"{number(removals.later, 4)} {axis.per_time(series)}"
        if series.migration is not None and plan is None:
            is_given = bool(removals.knots[-1] > series.t[-1] + 1.5 * removals.spacing)
            lately = f"{number(-removals.later, 3)} {axis.per_time(series)}, as lately"
            return f"{'the migration that was given, then ' * is_given}net migration of {lately}"
        if isinstance(plan, Series):
            is_continued = bool((self.outlook.until or 0) > removals.knots[-1])
            return f"the removals planned for {plan.span}{f', and then {steady}' * is_continued}"
        instead = ", in the place of any migration" * (series.migration is not None)
        return f"removals of {steady}{', as lately' * (plan is None)}{instead}"

    def section(self, heading: str = "Forecast") -> Section:
        """A few of its times."""
        series, table = self.fit.series, self.table
        shown = axis.spread(np.append(series.t[-1], table.index), _ROWS)[1:]
        found = table.reindex(shown)
        if self.assumption:  # The remnant that a removal leaves is no population.
            found = found.mask(found.abs() < _GONE * self.fit.likelihood.space.units.size, 0.0)
        times = tables.timetable(series, tables.estimates(found), self.level)
        if self.risk is not None:
            chances = [in_percent(self.risk["ever"][t]) for t in shown]
            header = [*times.header, f"has been below {number(self.outlook.threshold or 0, 6)}"]
            rows = [[*row, chance] for row, chance in zip(times.rows, chances, strict=True)]
            times = TextTable(header, rows, times.align + ">")
        blocks: list[str | TextTable] = [times]
        if not self.fit.model.is_seen_directly:
            blocks.append("These are of the population itself, not of what is observed of it.")
        if self.assumption:
            blocks.append(f"It assumes {self.assumption}.")
        noises = {
            name: share for name, share in table.attrs.get("noise", {}).items() if share > 0.005
        }
        if len(noises) > 1:
            shares = ", ".join(f"{name} {weight:.0%}" for name, weight in noises.items())
            blocks.append(
                f"Averaged over the noise models that the data do not rule out: {shares}."
            )
        if left_out := table.attrs.get("left_out"):
            blocks.append(f"Left out for want of a scenario for the driver: {', '.join(left_out)}.")
        return Section(heading, blocks)


def peak_of(fit: FitView, source: EstimatesView, outlook: Outlook, level: float) -> PeakView | None:
    """The peak up to the end of a forecast, if the population moves steadily enough to have one."""
    series = fit.series
    if outlook.until is None or series.removals or reversals(series) > _RESTLESS * len(series):
        return None
    return source.peak(outlook.until, level, **outlook.scenario.keywords)
