"""What the posterior and the bootstrap share: many parameter sets, and their quantiles."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array, Values
from fitcap.likelihoods.base import Curve
from fitcap.numerics.blocks import batches
from fitcap.numerics.quiet import quiet
from fitcap.results.shown import Shown
from fitcap.results.tables import curve_table, interval_table
from fitcap.scenario import Drivers, Plan, Scenario
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.intervals import Interval
from fitcap.uncertainty.parameters import with_ties
from fitcap.uncertainty.region import check_level

if TYPE_CHECKING:
    from fitcap.display.document import Document
    from fitcap.results.fit import Fit


class Draws(Shown):
    """Parameter sets that stand for the uncertainty of a fit.

    Attributes:
        fit: The fit that they were drawn for.
    """

    def __init__(self, fit: Fit, values: Values, columns: dict[str, Array]) -> None:
        """`values` gives the curves; `columns` is what the user sees of the same sets."""
        self.fit, self._values, self._columns = fit, values, columns
        self._count = len(next(iter(columns.values())))

    @property
    def draws(self) -> pd.DataFrame:
        """One draw a row, in the user's units: the free parameters, then the noise's."""
        return pd.DataFrame(self.fit._with_aliases(self._columns)).rename_axis("draw")

    @property
    def params(self) -> pd.DataFrame:
        """The model's parameters with 95% intervals: `intervals(0.95)`."""
        return self.intervals()

    @quiet
    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """For each parameter: `value`, `stderr`, the central interval `low` to `high`, `status`."""
        check_level(level)
        fixed, ties = self.fit.likelihood.problem.options.fixed, self.fit.model.ties
        sources = {name: ties.get(name, name) for name in self.fit.model.parameter_names}
        table = {
            name: Interval.fixed(fixed[own]) if own in fixed else self._interval(own, level)
            for name, own in sources.items()
        }
        return interval_table(with_ties(table, ties), "parameter")

    @property
    @quiet
    def warnings(self) -> list[Caution]:
        """What to know about these draws, beyond the fit's own `warnings`."""
        return self._cautions()

    @quiet
    def population(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame:
        """The curve N(t) with its central band, in the form of `Fit.population`."""
        times = self.fit._times(t)
        return curve_table(
            times, self._population(times, level, self.fit._scenario(driver, removals))
        )

    @quiet
    def capacity(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame:
        """The implied K(t) with its central band, in the form of `Fit.capacity`."""
        times = self.fit._times(t)
        return curve_table(
            times, self._capacity(times, level, self.fit._scenario(driver, removals))
        )

    def __repr__(self) -> str:
        from fitcap.display.sampled import draws_line

        return draws_line(self)

    def _document(self) -> Document:
        from fitcap.display.sampled import of_draws

        return of_draws(self)

    @abstractmethod
    def _interval(self, name: str, level: float) -> Interval:
        """The row of one free parameter."""

    @abstractmethod
    def _cautions(self) -> list[Caution]: ...

    def _population(self, t: Array, level: float, scenario: Scenario) -> Array:
        return self._band("population", t, level, scenario)

    def _capacity(self, t: Array, level: float, scenario: Scenario) -> Array:
        return self._band("capacity", t, level, scenario)

    def _band(self, which: Curve, t: Array, level: float, scenario: Scenario) -> Array:
        """Rows of median, low and high, with a column for each time."""
        check_level(level)
        frame, rows = self.fit.likelihood.problem.frame_at(t, scenario), np.empty((3, len(t)))
        for part in batches(len(t), self._count):
            times = frame.t[part]
            curves = np.broadcast_to(
                self.fit.likelihood.curve(which, frame.at(times), self._values),
                (self._count, len(times)),
            )
            # Run backwards, a curve may pass through a pole; it has no value beyond that.
            rows[:, part] = quantiles(np.where(curves < 0, np.nan, curves), level)
        return rows


def quantiles(draws: Array, level: float) -> Array:
    """Rows of median, low and high, down each column. Infinite draws count; NaN does not."""
    ordered = np.sort(draws, axis=0)
    count = np.count_nonzero(~np.isnan(ordered), axis=0)
    # The k-th of n draws has on average k/(n + 1) of the distribution below it.
    tail = np.maximum(np.round((count + 1) * (1 - level) / 2).astype(int), 1) - 1
    places = np.stack([(count - 1) // 2, tail, count - 1 - tail])
    return np.take_along_axis(ordered, places.reshape(3, *draws.shape[1:]), axis=0)
