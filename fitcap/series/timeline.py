"""The times of a series, and how they are put in words."""

from numbers import Real

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.series.dates import written
from fitcap.series.source import Source
from fitcap.support.digits import moment

# An event is a driver that goes from 0 to 1.
_STEP_WIDTH = 1e-4  # In spacings: the time that it takes, since a driver is linear between points.
_STEP_REACH = 1e4  # In spans: how far it extends each way, so that no forecast outruns it.


class Timed:
    """The part of a `Series` that knows when and where each observation was made."""

    __slots__ = ()

    t: Array
    N: Array
    name: str | None
    source: Source
    rows: NDArray[np.int64] | None

    @property
    def span(self) -> str:
        """The first and last time, in words."""
        return f"{self._exactly(self.t[0])} to {self._exactly(self.t[-1])}"

    @property
    def spacing(self) -> float:
        """The usual time between observations."""
        return median_gap(self.t)

    def moment(self, t: float) -> str:
        """A time in words, precise enough to tell it from the next observation's."""
        return self._date(t) or moment(t, self.spacing)

    @property
    def has_dates(self) -> bool:
        """Whether its times were read as dates, other than the first days of years."""
        unit = self.source.dates
        return unit == "days" or (unit == "years" and bool((self.t % 1).any()))

    def _date(self, t: float) -> str | None:
        return written(t, str(self.source.dates), self.spacing) if self.has_dates else None

    def _exactly(self, t: float) -> str:
        """A time in words, with all its digits."""
        return self._date(t) or f"{t:.10g}"

    def place(self, index: int) -> str:
        """Where an observation came from, to open a message with."""
        time = f"t = {self._exactly(self.t[index])}"
        row = time if self.rows is None else f"row {self.rows[index]} ({time})"
        origin = self.source.file or self.name
        return f"{origin}, {row}" if origin else f"At {row}"


def median_gap(t: Array) -> float:
    """The median time from one distinct time to the next, or 1 if there is only one."""
    gaps = np.diff(np.unique(t))
    return float(np.median(gaps)) if len(gaps) else 1.0


def step_at(name: str, when: object, series: Timed) -> tuple[list[float], list[float]]:
    """The times and values of a driver that goes from 0 to 1 at an event."""
    if not (isinstance(when, Real) and np.isfinite(float(when))):
        raise DataError(f"The event {name} is at {when!r}; give a time on the series' own axis.")
    t, first, last = float(when), series.t[0], series.t[-1]
    if not first < t < last:
        side = "before" if t <= first else "after"
        where = "lies outside the data" if t < first or t > last else f"has no data {side} it"
        raise DataError(
            f"The event {name} at {t:.10g} {where}: the series covers {series.span}. Its effect "
            "needs observations on both sides. Check its time, or leave it out."
        )
    reach, instant = _STEP_REACH * (last - first), _STEP_WIDTH * series.spacing
    return [first - reach, t - instant, t, last + reach], [0, 0, 1, 1]
