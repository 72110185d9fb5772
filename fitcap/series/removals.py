"""Known removals as a schedule: how many are taken between any two times."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fitcap._types import Array
from fitcap.numerics.integration.removing import MOST_TAKEN
from fitcap.series.base import SPREAD, Series
from fitcap.series.scenario import Plan, Rate

#: Past what is known or planned, removals go on at their mean over so many spacings.
RECENT = 3
_NONE = np.empty(0)
_SLACK = 1e-9  # Of a spacing: the rounding of times counted from another origin.


@dataclass(frozen=True, eq=False)
class Removals:
    """Numbers taken evenly between `knots`, and others taken at once. Times are the user's.

    Attributes:
        knots, totals: Increasing times, and the number taken evenly up to each.
        later: The number taken in unit time after the last knot.
        instants, pulses: When numbers are taken at once, and how many.
        spacing: The usual time between removals.
        rate: The share of the population that is taken in unit time after the last knot.
    """

    knots: Array
    totals: Array
    later: float
    instants: Array
    pulses: Array
    spacing: float
    rate: float = 0.0

    @classmethod
    def of(cls, series: Series) -> Removals:
        """The schedule of a series, which may be empty."""
        timing = series.timing if series.migration is None else SPREAD
        return cls._laid_out(series.outflow, timing, series.t[-1], series.spacing)

    @classmethod
    def _laid_out(cls, given: Series | None, timing: str, last: float, spacing: float) -> Removals:
        if given is None:
            return cls(np.array([last]), np.zeros(1), 0.0, _NONE, _NONE, spacing)
        t, places = np.unique(given.t, return_inverse=True)
        amounts = np.bincount(places, given.N).astype(np.float64)
        if len(t) > 1:
            spacing = given.spacing if timing == SPREAD else min(spacing, given.spacing)
        end = max(t[-1] + spacing, last)
        if timing == SPREAD:
            knots = np.unique([*t, t[-1] + spacing, end])
            totals = np.cumsum(np.pad(amounts, (1, len(knots) - len(t) - 1)))
            known = cls(knots, totals, 0.0, _NONE, _NONE, spacing)
        else:
            known = cls(np.array([end]), np.zeros(1), 0.0, t, amounts, spacing)
        # Before the first pulse there was none; before the first of a record, nobody knows.
        start = max(end - RECENT * spacing, t[0] if timing == SPREAD else -np.inf)
        return replace(known, later=known.mean(start, end))

    def planned(self, plan: Plan, timing: str) -> Removals:
        """The schedule with a plan in its place from the plan's first time on.

        A number is taken in each unit of time once the known removals have ended.
        """
        if isinstance(plan, Rate):
            return replace(self, later=0.0, rate=plan.value)
        if not isinstance(plan, Series):
            return self if plan is None else replace(self, later=plan)
        start, new = plan.t[0], self._laid_out(plan, timing, plan.t[0], self.spacing)
        kept, earlier = self.knots[self.knots < start], self.instants < start
        knots = np.union1d(np.append(kept, start), new.knots)
        return Removals(
            knots,
            self._evenly(np.minimum(knots, start)) + new._evenly(knots),
            new.later,
            np.append(self.instants[earlier], new.instants),
            np.append(self.pulses[earlier], new.pulses),
            self.spacing,
        )

    @property
    def corners(self) -> Array:
        """The times at which the rate of removal changes."""
        return np.append(self.knots, self.instants)

    def steps(self, t: Array) -> Array:
        """`Dynamics.removed` for increasing times. A pulse falls to the step that holds it."""
        before = np.searchsorted(self.instants, t - _SLACK * self.spacing)
        at_once = np.append(0, np.cumsum(self.pulses))[before]
        shares = self.rate * np.maximum(t - self.knots[-1], 0)
        return np.diff([at_once, self._evenly(t), MOST_TAKEN / self.spacing * t, shares]).T.copy()

    def taken(self, t: Array) -> Array:
        """The number taken between each two of the increasing times."""
        return np.asarray(self.steps(t)[:, :2].sum(axis=1))

    def mean(self, start: float, end: float) -> float:
        """The number taken in unit time between two times."""
        return float(self.taken(np.array([start, end]))[0] / (end - start))

    def _evenly(self, t: Array) -> Array:
        beyond = self.later * np.maximum(t - self.knots[-1], 0)
        return np.asarray(np.interp(t, self.knots, self.totals) + beyond)
