"""What a model declares about each parameter: its dimension, its domain and how to search it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from fitcap._types import Values
from fitcap.numerics.optimisers.charts import Chart, FromZero, Linear, Log, Signed, ToInfinity, Vast
from fitcap.series.units import Units


class Domain(Enum):
    """The values for which a model is defined."""

    POSITIVE = "> 0"
    NON_NEGATIVE = ">= 0"
    REAL = "finite"

    def holds(self, value: Any) -> Any:
        if self is Domain.REAL:
            return np.isfinite(value)
        return np.greater(value, 0) if self is Domain.POSITIVE else np.greater_equal(value, 0)


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model.

    Attributes:
        name: The keyword by which it is given.
        meaning: A few words for tables.
        domain: The values for which the model is defined.
        default: The value at which it is held unless `free` releases it, or None.
        dimension: The powers of size, time and driver that make its unit.
        chart: The coordinate in which it is searched.
        extent: How far the search goes, in the series' natural units.
        typical: The central 95% of its default prior, in the same units.
        plausible: Another name for `typical`.
        if_level: What is `typical` instead where the series does not rise, if that differs.
        if_history: The same for a long history, whose span says nothing of its rates.
        is_penalised: Whether that prior takes part in a fit, since no data can do without it.
        scale: A factor on its unit, for a parameter whose dimension is not known.
        is_instant: Whether it is a point on the user's time axis.
        is_confined: Whether its extent is all that makes sense, not just where the search stops.
        period: The shift that leaves the model unchanged, if it is an angle.
        proxy: A better quantity to search in its place.
        is_reading: Whether its unit is that of the observations, in place of N's.
        lag_of: The driver that it delays, if any; "" for the model's only one.
    """

    name: str
    meaning: str
    domain: Domain = Domain.POSITIVE
    default: float | None = None
    dimension: tuple[float, float, float] = (0, 0, 0)
    chart: type[Chart] = Log
    extent: tuple[float, float] = (1e-7, 1e6)
    typical: tuple[float, float] = (0.01, 100)
    scale: float = 1.0
    is_instant: bool = False
    is_confined: bool = False
    period: float | None = None
    proxy: Proxy | None = None
    plausible: tuple[float, float] | None = None
    is_penalised: bool = False
    is_reading: bool = False
    lag_of: str | None = None
    if_level: Callable[[Units], tuple[float, float]] | None = None
    if_history: Callable[[Units], tuple[float, float]] | None = None

    def __post_init__(self) -> None:
        for name in ("typical", "plausible"):
            object.__setattr__(self, name, self.plausible or self.typical)

    def but(self, **changes: Any) -> Parameter:
        """A copy with some attributes changed."""
        if "typical" in changes:
            changes.setdefault("plausible", None)
        return replace(self, **changes)

    def typical_in(self, units: Units) -> tuple[float, float]:
        """What is `typical` of a series of that shape."""
        if self.if_history and units.fastest:
            return self.if_history(units)
        if self.if_level is None:
            return self.typical
        ratios = np.divide(self.if_level(units), self.typical)
        low, high = (self.typical * ratios**units.levelness).tolist()
        return low, high

    def chart_in(self, units: Units) -> Chart:
        """The parameter's chart, in the user's units."""
        size, time, driver = self.dimension
        unit = self.scale * units.size**size * units.time**time * units.driver**driver
        unit *= units.scale if self.is_reading else 1.0
        origin = units.t0 if self.is_instant else 0.0
        low, high = self.extent
        return self.chart(unit, origin + unit * low, origin + unit * high, origin)


@dataclass(frozen=True)
class Proxy(ABC):
    """A quantity searched in a parameter's place: free of a constraint, or less correlated.

    It increases with the parameter, and depends only on parameters that have no proxy of their own.
    """

    parameter: Parameter

    @abstractmethod
    def of(self, value: Any, others: Values, units: Units) -> Any:
        """The proxy, given the parameter."""

    @abstractmethod
    def restore(self, proxy: Any, others: Values, units: Units) -> Any:
        """The parameter, given the proxy."""


@dataclass(frozen=True)
class RatioTo(Proxy):
    """The parameter divided by another."""

    other: str

    def of(self, value: Any, others: Values, units: Units) -> Any:
        return value / others[self.other]

    def restore(self, proxy: Any, others: Values, units: Units) -> Any:
        return proxy * others[self.other]


@dataclass(frozen=True)
class SumWith(Proxy):
    """The parameter plus another."""

    other: str

    def of(self, value: Any, others: Values, units: Units) -> Any:
        return value + others[self.other]

    def restore(self, proxy: Any, others: Values, units: Units) -> Any:
        return proxy - others[self.other]


@dataclass(frozen=True)
class AsObserved(Proxy):
    """A size, or its `inner` proxy, as the observations show it: times a free `scale`.

    The data fix that product far better than either factor.
    """

    inner: Proxy | None
    scale_name: str

    def of(self, value: Any, others: Values, units: Units) -> Any:
        value = self.inner.of(value, others, units) if self.inner else value
        return value * self._factor(others, units)

    def restore(self, proxy: Any, others: Values, units: Units) -> Any:
        value = proxy / self._factor(others, units)
        return self.inner.restore(value, others, units) if self.inner else value

    def _factor(self, others: Values, units: Units) -> Any:
        return (others[self.scale_name] / units.scale) ** self.parameter.dimension[0]


# Default priors are given by their central 95%, in the series' natural units.
#: That of a rate, per span: from a doubling in all to a return within a step or two.
RATE = (0.8, 80.0)
#: The same of a capacity, relative to the largest observation.
SIZE = (0.15, 20.0)
#: The same of the first value of a capacity that is free to rise.
FIRST_SIZE = (0.15, 2.3)

# A series that does not rise says little of r or K, and a slow return to a distant K would only
# repeat the random walk. So there a capacity means a level that N has held, and soon returns to.


def _rate_of_return(units: Units) -> tuple[float, float]:
    """The prior range of r, per span, at which N returns to K well within the series."""
    steps = units.time / units.spacing
    return min(6.0, steps / 5), 2.5 * steps


def _near_the_highest_level(units: Units) -> tuple[float, float]:
    return 0.25 * units.highest, 2.5 * units.prospect


def near_any_level(units: Units) -> tuple[float, float]:
    """What is plausible of one value of a capacity that changes."""
    return 0.4 * units.lowest, 2.5 * units.prospect


def near_the_first_level(units: Units) -> tuple[float, float]:
    """What is plausible of the first capacity of a long history, where growth was very slow."""
    return 0.7 * units.first, 2.5 * units.first


def _above_the_fastest(units: Units) -> tuple[float, float]:
    return units.fastest, 6 * units.fastest


def rate(name: str = "r", meaning: str = "intrinsic growth rate") -> Parameter:
    """A positive rate."""
    found = Parameter(name, meaning, dimension=(0, -1, 0), typical=RATE)
    if name == "r":
        return found.but(if_level=_rate_of_return, if_history=_above_the_fastest)
    return found


def capacity(name: str = "K", meaning: str = "carrying capacity") -> Parameter:
    """A size that may be infinite."""
    return Parameter(
        name, meaning, dimension=(1, 0, 0), chart=ToInfinity, extent=(1e-30, 1e12), typical=SIZE
    ).but(if_level=_near_the_highest_level)


def log_capacity(name: str = "K", meaning: str = "carrying capacity") -> Parameter:
    """A size that acts through its logarithm, and so nears its limits only slowly."""
    return capacity(name, meaning).but(chart=Vast, extent=(1e-100, 1e100))


def strength(name: str, meaning: str, dimension: tuple[float, float, float]) -> Parameter:
    """The size of an effect that may be absent."""
    return Parameter(
        name, meaning, Domain.NON_NEGATIVE, dimension=dimension, chart=FromZero, extent=(0, 1e6)
    )


def signed(name: str, meaning: str, dimension: tuple[float, float, float]) -> Parameter:
    """A quantity of either sign."""
    return Parameter(
        name,
        meaning,
        Domain.REAL,
        dimension=dimension,
        chart=Signed,
        extent=(-1e6, 1e6),
        typical=(-15, 15),
    )


def position(name: str, meaning: str, low: float, high: float) -> Parameter:
    """A dimensionless quantity within a known range."""
    return Parameter(
        name, meaning, Domain.REAL, chart=Linear, extent=(low, high), typical=(low, high)
    )


def lag(name: str, driver: str, default: float | None) -> Parameter:
    """The time that a driver takes to act: up to half of the series' span."""
    return strength(name, f"time that {driver or 'the driver'} takes to act", (0, 1, 0)).but(
        default=default, extent=(0, 0.5), typical=(0.002, 0.3), is_confined=True, lag_of=driver
    )


SCALE = Parameter(
    "scale",
    "what is observed of one individual",
    # Relative to the rough one. For a catch, that is the central 95% of the RAM Legacy stocks.
    typical=(0.15, 6),
    is_reading=True,
)
BASELINE = signed("baseline", "what is observed of no population", (1, 0, 0)).but(
    scale=0.1, typical=(-1, 5), is_reading=True
)
N0 = Parameter(
    "N0",
    "population at t0",
    dimension=(1, 0, 0),
    chart=Vast,
    extent=(1e-250, 1e6),
    typical=(1e-6, 100),
)
K0 = capacity("K0", "capacity at t0").but(if_level=near_any_level, if_history=near_the_first_level)
