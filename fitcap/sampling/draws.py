"""What the posterior and the bootstrap share: many parameter sets, and their quantiles."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._shown import Shown
from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.inference.diagnostics import Caution
from fitcap.inference.frames import curve_table, interval_table
from fitcap.inference.intervals import Interval
from fitcap.inference.quiet import quiet
from fitcap.inference.region import check_level
from fitcap.models.frame import Frame
from fitcap.numerics.blocks import batches
from fitcap.series import Series

if TYPE_CHECKING:
    from fitcap.display.document import Document
    from fitcap.inference.result import Fit

Seed: TypeAlias = int | np.random.Generator | None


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
        return pd.DataFrame(self._columns).rename_axis("draw")

    @property
    def params(self) -> pd.DataFrame:
        """The model's parameters with 95% intervals: `intervals(0.95)`."""
        return self.intervals()

    @quiet
    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """For each parameter: `value`, `stderr`, the central interval `low` to `high`, `status`."""
        check_level(level)
        fixed = self.fit._options.fixed
        table = {
            name: Interval(fixed[name], 0.0, fixed[name], fixed[name], "fixed")
            if name in fixed
            else self._interval(name, level)
            for name in self.fit.model.parameter_names
        }
        return interval_table(table, "parameter")

    @property
    @quiet
    def warnings(self) -> list[Caution]:
        """What to know about these draws, beyond the fit's own `warnings`."""
        return self._cautions()

    @quiet
    def population(
        self, t: ArrayLike | None = None, level: float = 0.95, *, driver: Series | None = None
    ) -> pd.DataFrame:
        """The curve N(t) with its central band, in the form of `Fit.population`."""
        times = self.fit._times(t)
        return curve_table(times, self._population(times, level, driver))

    @quiet
    def capacity(
        self, t: ArrayLike | None = None, level: float = 0.95, *, driver: Series | None = None
    ) -> pd.DataFrame:
        """The implied K(t) with its central band, in the form of `Fit.capacity`."""
        times = self.fit._times(t)
        return curve_table(times, self._capacity(times, level, driver))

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

    def _population(self, t: Array, level: float, driver: Series | None) -> Array:
        return self._band(self.fit.model.population_in, t, level, driver)

    def _capacity(self, t: Array, level: float, driver: Series | None) -> Array:
        return self._band(self.fit.model.capacity_in, t, level, driver)

    def _band(
        self, curve: Callable[[Frame, Values], Array], t: Array, level: float, driver: Series | None
    ) -> Array:
        """Rows of median, low and high, with a column for each time."""
        check_level(level)
        frame, rows = self.fit._problem.frame_at(t, driver), np.empty((3, len(t)))
        for part in batches(len(t), self._count):
            times = frame.t[part]
            curves = np.broadcast_to(
                curve(frame.at(times), self._values), (self._count, len(times))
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


def generator(seed: Seed) -> np.random.Generator:
    """A source of random numbers that is nobody else's."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError(f"seed is {seed!r}; give a whole number from 0 up, or None.") from None


def check_count(name: str, count: Any, least: int) -> None:
    """Refuse a count that is not a whole number of at least `least`."""
    if not isinstance(count, Integral) or int(count) < least:
        raise DataError(f"{name} is {count!r}; it must be a whole number, at least {least}.")
