"""The times at which a curve is wanted, with all else that it needs apart from parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitcap._types import Array, Mask
from fitcap.errors import DataError
from fitcap.series.base import Series
from fitcap.series.removals import Removals


class Mesh(NamedTuple):
    """Increasing times that include 0, the wanted times, and the corners of drivers and removals.

    `D` has a row for each driver.
    """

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
        drivers: Those that the model uses, on the user's axis.
        history: The observations, from which a map takes each step.
        step: The time that one step of a map takes.
        tolerance: The relative error allowed in numerical integration.
        budget: The most steps that an integration may spend beyond one for each time.
        lags: How long each driver takes to act; the least time, if that is estimated.
        removals: The known numbers that are taken out.
    """

    t: Array
    t0: float = 0.0
    drivers: Mapping[str, Series] = field(default_factory=dict)
    history: Series | None = None
    step: float = 1.0
    tolerance: float = 1e-12
    budget: int = 1_000_000
    lags: Mapping[str, float] = field(default_factory=dict)
    removals: Removals | None = None

    @property
    def driver(self) -> Series | None:
        """The first driver."""
        return next(iter(self.drivers.values()), None)

    @cached_property
    def gaps(self) -> Array:
        """From each time to the next."""
        return self.t[1:] - self.t[:-1]

    def at(self, t: Array) -> Frame:
        """The same frame at other times since `t0`."""
        return replace(self, t=t)

    def reaches(self, t: Array) -> Mask:
        """Which of the user's times the drivers cover."""
        covered = np.full(len(t), True)
        for knots, _ in self._points:
            covered &= (knots[0] <= t - self.t0) & (t - self.t0 <= knots[-1])
        return covered

    def held_back(self, lags: Mapping[str, float]) -> Frame:
        """The frame at longer lags, with each driver held at its first value as far as needed."""
        if lags == self.lags:
            return self
        drivers = {
            name: Series(
                np.append(each.t[0] - lags.get(name, 0), each.t), np.append(each.N[0], each.N)
            )
            for name, each in self.drivers.items()
        }
        return replace(self, drivers=drivers, lags=lags)

    @cached_property
    def mesh(self) -> Mesh:
        is_plain = len(self.t) and not self.drivers and self.removals is None
        if is_plain and self.t[0] == 0 and (self.gaps > 0).all():
            return Mesh(np.array(self.t), np.empty((0, len(self.t))), 0, np.arange(len(self.t)))
        wanted = np.append(self.t, 0.0)
        corners = [knots for knots, _ in self._points]
        for name, knots in zip(self.drivers, corners, strict=True):
            self._check_coverage(name, knots, wanted)
        if self.removals is not None:
            corners.append(self.removals.corners - self.t0)
        inner = [each[(each > wanted.min()) & (each < wanted.max())] for each in corners]
        t = np.unique(np.concatenate([wanted, *inner]))
        D = np.array([np.interp(t, *points) for points in self._points]).reshape(-1, len(t))
        places = np.searchsorted(t, wanted)
        return Mesh(t, D, int(places[-1]), places[:-1])

    def drivers_at(self, t: Array, delays: Sequence[Any]) -> Array:
        """The drivers, indexed by (set, driver, time), when each lags by a further column.

        Before its first point a driver is held at that.
        """
        rows = (np.interp(t - d, *points) for d, points in zip(delays, self._points, strict=True))
        return np.stack(np.broadcast_arrays(*map(np.atleast_2d, rows)), axis=1)

    def mesh_for_each(self, delays: Sequence[Any]) -> tuple[Array, NDArray[np.intp]]:
        """For each set of further lags, a row of sorted times and the places of the wanted ones."""
        t, _, _, wanted = self.mesh
        parts = [t]
        for delay, (knots, _) in zip(delays, self._points, strict=True):
            near = (knots + np.max(delay) > t[0]) & (knots + np.min(delay) < t[-1])
            parts.append(np.clip(knots[near] + delay, t[0], t[-1]))
        rows = max(map(np.size, delays))
        times = np.hstack([np.broadcast_to(part, (rows, part.shape[-1])) for part in parts])
        order = np.argsort(times, axis=1, kind="stable")
        return np.take_along_axis(times, order, axis=1), np.argsort(order, axis=1)[:, wanted]

    @cached_property
    def _points(self) -> list[tuple[Array, Array]]:
        """For each driver, when its values act, and those values."""
        return [
            average_replicates(driver.t + self.lags.get(name, 0.0) - self.t0, driver.N)
            for name, driver in self.drivers.items()
        ]

    def _check_coverage(self, name: str, knots: Array, wanted: Array) -> None:
        slack = 1e-9 * (knots[-1] - knots[0])
        which, example = "the driver", "fitcap.Series(times, values)"
        if len(self.drivers) > 1:
            which, example = f"the driver {name}", f"{{{name!r}: {example}}}"
        for time in (wanted.max(), wanted.min()):
            if not knots[0] - slack <= time <= knots[-1] + slack:
                needed = time + self.t0 - self.lags.get(name, 0.0)
                raise DataError(
                    f"The model needs {which} at t = {needed:.10g}, but the driver covers "
                    f"{self.drivers[name].span}. Give a scenario that reaches that time, as "
                    f"driver={example} or --scenario FILE."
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
