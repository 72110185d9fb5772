"""The times at which a curve is wanted, with all else that it needs apart from parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.series import Series


class Mesh(NamedTuple):
    """Increasing times that include 0, the wanted times and the driver's corners."""

    t: Array
    D: Array
    origin: int
    wanted: NDArray[np.intp]


@dataclass(frozen=True)
class Frame:
    """Where and how to evaluate a model.

    Attributes:
        t: Time since `t0`, in any order.
        t0: The time at which N = N0, on the user's axis.
        driver: D(t), on the user's axis.
        history: The observations, from which a map takes each step.
        step: The time that one step of a map takes.
        tolerance: The relative error allowed in numerical integration.
        budget: The most steps that an integration may spend beyond one for each time.
    """

    t: Array
    t0: float = 0.0
    driver: Series | None = None
    history: Series | None = None
    step: float = 1.0
    tolerance: float = 1e-12
    budget: int = 1_000_000

    def at(self, t: Array) -> Frame:
        """The same frame at other times since `t0`."""
        return replace(self, t=t)

    @cached_property
    def mesh(self) -> Mesh:
        wanted = np.append(self.t, 0.0)
        if self.driver is None:
            t = np.unique(wanted)
            D = np.zeros_like(t)
        else:
            knots, levels = average_replicates(self.driver.t - self.t0, self.driver.N)
            self._check_coverage(self.driver, knots, wanted)
            t = np.union1d(wanted, knots[(knots > wanted.min()) & (knots < wanted.max())])
            D = np.interp(t, knots, levels)
        places = np.searchsorted(t, wanted)
        return Mesh(t, D, int(places[-1]), places[:-1])

    def _check_coverage(self, driver: Series, knots: Array, wanted: Array) -> None:
        slack = 1e-9 * (knots[-1] - knots[0])
        for time in (wanted.max(), wanted.min()):
            if not knots[0] - slack <= time <= knots[-1] + slack:
                raise DataError(
                    f"The model needs the driver at t = {time + self.t0:.10g}, but the driver "
                    f"covers {driver.span}. Give a scenario that reaches that time, as "
                    "driver=fitcap.Series(times, values) or --scenario FILE."
                )


def average_replicates(t: Array, values: Array) -> tuple[Array, Array]:
    """The distinct times among the sorted `t`, and the mean value at each."""
    is_new = t[1:] != t[:-1]
    if is_new.all():
        return t, values
    firsts = np.flatnonzero(np.append(True, is_new))
    return t[firsts], np.add.reduceat(values, firsts) / np.diff(firsts, append=len(t))


def as_times(t: ArrayLike) -> Array:
    """The user's times as finite floats, in the shape given."""
    try:
        if np.asarray(t).dtype.kind in "Mm":
            raise TypeError
        times = np.array(t, dtype=np.float64)
    except (TypeError, ValueError):
        raise DataError("Times must be numbers. Give dates as decimal years.") from None
    if not np.isfinite(times).all():
        raise DataError("Times must be finite, but one is NaN or infinite.")
    return times


def reversals(series: Series) -> int:
    """How often the series changes direction."""
    directions = np.sign(np.diff(average_replicates(series.t, series.N)[1]))
    return int(np.count_nonzero(np.diff(directions[directions != 0])))
