"""A validated, immutable series of population counts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitcap._types import Array, Mask
from fitcap.dates import written
from fitcap.digits import moment
from fitcap.errors import DataError
from fitcap.source import LeftOut, Source

_PLACES_SHOWN = 5


class Series:
    """Observations `N` at times `t`, sorted by time. A time may repeat.

    Args:
        t: Times, in any unit and from any origin.
        N: The population at each time.
        sigma: Known standard errors of `N`: one number, or one for each observation.
        driver: A series with its own times, such as a food-production index.
        capacity: Measurements of the carrying capacity itself, in the unit of `N`.
        name: A label for tables and plots.
        source: What was read to make the series; set by `read`.
        rows: The row of the file that each observation came from; set by `read`.
    """

    __slots__ = ("N", "capacity", "driver", "name", "rows", "sigma", "source", "t")

    t: Array
    N: Array
    sigma: Array | None
    driver: Series | None
    capacity: Series | None
    name: str | None
    source: Source
    rows: NDArray[np.int64] | None

    def __init__(
        self,
        t: ArrayLike,
        N: ArrayLike,
        *,
        sigma: ArrayLike | None = None,
        driver: Series | None = None,
        capacity: Series | None = None,
        name: str | None = None,
        source: Source | None = None,
        rows: ArrayLike | None = None,
    ) -> None:
        times, counts = _finite("t", t), _finite("N", N)
        if len(times) != len(counts):
            raise DataError(f"t has {len(times)} values and N has {len(counts)}; they must match.")
        if len(times) == 0:
            raise DataError("The series is empty. Give at least one observation.")
        for role, other in (("driver", driver), ("capacity", capacity)):
            if other is not None and not isinstance(other, Series):
                raise DataError(
                    f"{role} is a {type(other).__name__}, but it needs its own times. "
                    f"Pass {role}=fitcap.Series(times, values)."
                )
        order = np.argsort(times, kind="stable")
        fields = {
            "t": times[order],
            "N": counts[order],
            "sigma": None if sigma is None else _standard_errors(sigma, len(times))[order],
            "rows": None if rows is None else np.asarray(rows, dtype=np.int64)[order],
            "driver": driver,
            "capacity": capacity,
            "name": None if name is None else str(name),
            "source": source or Source(),
        }
        self.__setstate__(fields)

    def with_driver(self, driver: Series) -> Series:
        """The same observations with a driver D(t), which is linear between its points.

        No observation is dropped here. A model that uses the driver is fitted to the
        observations within the driver's span, and its result says which those are.
        """
        joined = self.replace(driver=driver)
        if driver.t[0] > self.t[-1] or driver.t[-1] < self.t[0]:
            raise DataError(
                f"The driver covers {driver.span} and the population {self.span}, so they share "
                "no time. Check that both use the same time unit."
            )
        return joined

    def with_capacity(self, capacity: Series) -> Series:
        """The same observations with measurements of K, to be fitted together with them."""
        return self.replace(capacity=capacity)

    def between(
        self, since: float | None = None, until: float | None = None, *, reason: str | None = None
    ) -> Series:
        """The observations from `since` through `until`. The rest are listed as left out."""
        low, high = -np.inf if since is None else since, np.inf if until is None else until
        keep = (self.t >= low) & (self.t <= high)
        if keep.all():
            return self
        if high == np.inf:
            wanted, rest = f"at or after {self._exactly(low)}", f"before {self._exactly(low)}"
        elif low == -np.inf:
            wanted, rest = f"at or before {self._exactly(high)}", f"after {self._exactly(high)}"
        else:
            wanted, rest = (
                f"in {self._exactly(low)} to {self._exactly(high)}",
                f"outside {self._exactly(low)} to {self._exactly(high)}",
            )
        if not keep.any():
            raise DataError(f"No observation lies {wanted}; the series covers {self.span}.")
        return self.subset(keep, reason or rest)

    @property
    def span(self) -> str:
        """The first and last time, in words."""
        return f"{self._exactly(self.t[0])} to {self._exactly(self.t[-1])}"

    @property
    def spacing(self) -> float:
        """The usual time between observations."""
        gaps = np.diff(np.unique(self.t))
        return float(np.median(gaps)) if len(gaps) else 1.0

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
        return self._date(t) or f"{t:.10g}"

    def place(self, index: int) -> str:
        """Where an observation came from, to open a message with."""
        time = f"t = {self._exactly(self.t[index])}"
        row = time if self.rows is None else f"row {self.rows[index]} ({time})"
        origin = self.source.file or self.name
        return f"{origin}, {row}" if origin else f"At {row}"

    def describe(self) -> list[str]:
        """What was read, a fact a line: columns, span, points, and what was left out."""
        source = self.source
        facts = [f"{len(self)} point{'s' * (len(self) > 1)}, {self.span}"]
        roles = {"time": source.time_column, "value": source.value_column}
        roles["sigma"] = source.sigma_column
        facts += [f"{role} {column!r}" for role, column in roles.items() if column]
        facts += [f"{column} = {label}" for column, label in source.selection]
        origin = source.file or self.name
        lines = [(f"{origin}: " if origin else "") + "; ".join(facts)]
        lines += [*map(str, source.left_out), *source.notes]
        for role, other in (("Driver", self.driver), ("Measured capacity", self.capacity)):
            if other is not None:
                lines += [f"{role}: {line}" for line in other.describe()]
        return lines

    def subset(self, keep: Mask, reason: str) -> Series:
        """The observations that the mask keeps. The rest are listed as left out for `reason`."""
        places = tuple(f"t = {self._exactly(time)}" for time in self.t[~keep][:_PLACES_SHOWN])
        dropped = LeftOut(reason, int((~keep).sum()), places)
        return self.replace(
            t=self.t[keep],
            N=self.N[keep],
            sigma=None if self.sigma is None else self.sigma[keep],
            rows=None if self.rows is None else self.rows[keep],
            source=replace(self.source, left_out=(*self.source.left_out, dropped)),
        )

    def replace(self, **changes: Any) -> Series:
        """A copy with some of the constructor's arguments changed."""
        return Series(**(self.__getstate__() | changes))

    def __getstate__(self) -> dict[str, Any]:
        return {field: getattr(self, field) for field in self.__slots__}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for field, value in fields.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, field, value)

    def __setattr__(self, field: str, value: object) -> None:
        raise AttributeError(f"A Series is immutable; build a new one to change {field!r}.")

    def __delattr__(self, field: str) -> None:
        raise AttributeError(f"A Series is immutable; {field!r} cannot be removed.")

    def __len__(self) -> int:
        return len(self.t)

    def __eq__(self, other: object) -> bool:
        """Series are equal when their numbers are, whatever they were read from."""
        if not isinstance(other, Series):
            return NotImplemented
        return self._numbers() == other._numbers()

    def __hash__(self) -> int:
        return hash(self._numbers())

    def _numbers(self) -> tuple[object, ...]:
        # Adding zero turns -0.0 into 0.0, so that equal numbers have equal bytes.
        sigma = None if self.sigma is None else self.sigma.tobytes()
        return (self.t + 0.0).tobytes(), (self.N + 0.0).tobytes(), sigma, self.driver, self.capacity

    def __repr__(self) -> str:
        return f"<Series {' | '.join(self.describe())}>"


def _finite(label: str, values: ArrayLike) -> Array:
    try:
        given = np.asarray(values)
        if given.dtype.kind in "Mmc":
            raise TypeError(f"it holds {given.dtype} values")
        numbers = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{label} must hold real numbers ({error}). For dates or text, use fitcap.read."
        ) from None
    if numbers.ndim != 1:
        raise DataError(f"{label} must be one-dimensional, but its shape is {numbers.shape}.")
    missing = np.ma.getmask(values) if np.ma.isMaskedArray(values) else False
    numbers[missing] = np.nan
    if not np.isfinite(numbers).all():
        index = int(np.argmin(np.isfinite(numbers)))
        fault = "NaN" if np.isnan(numbers[index]) else "infinite"
        raise DataError(f"{label}[{index}] is {fault}. Correct that observation or leave it out.")
    return numbers


def _standard_errors(sigma: ArrayLike, count: int) -> Array:
    errors = _finite("sigma", np.full(count, sigma) if np.ndim(sigma) == 0 else sigma)
    if len(errors) != count:
        raise DataError(f"sigma has {len(errors)} values and N has {count}; they must match.")
    if (errors <= 0).any():
        index = int(np.argmax(errors <= 0))
        raise DataError(f"sigma[{index}] is {errors[index]:g}; a standard error must be positive.")
    return errors
