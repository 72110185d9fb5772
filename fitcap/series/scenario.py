"""A future to forecast under: other values of the drivers, and a planned harvest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fitcap.errors import DataError, unknown
from fitcap.series.base import Series, check_kind, named_drivers

#: One driver, or several by name.
Drivers: TypeAlias = Series | Mapping[str, Series] | None


@dataclass(frozen=True)
class Rate:
    """A harvest in proportion to the population: so much of each individual in unit time."""

    value: float


#: Removals at their own times, a steady number in each unit of time, or a steady rate.
Plan: TypeAlias = Series | float | Rate | None


@dataclass(frozen=True)
class Scenario:
    """What takes the place of a series' own drivers and removals, over the times that it spans."""

    drivers: Mapping[str, Series] = field(default_factory=dict)
    removals: Plan = None

    @classmethod
    def of(cls, known: Mapping[str, Series], driver: Drivers, removals: Plan) -> Scenario:
        """The scenario for the `known` drivers, from the arguments of `Fit.predict`."""
        if isinstance(removals, Real) and math.isfinite(removals):
            removals = float(removals)
        elif not isinstance(removals, Series | Rate | None):
            raise DataError(
                f"removals is {removals!r}. Give a fitcap.Series(times, numbers), or one number "
                "to be removed in each unit of time."
            )
        if driver is None or isinstance(driver, Mapping):
            given = named_drivers(None, driver)
        elif len(known) > 1:
            raise DataError(
                f"The scenario does not say which driver it is for: {', '.join(known)}. Give "
                f"driver={{{next(iter(known))!r}: series}}, or --scenario-value COLUMN."
            )
        else:
            check_kind("driver", driver)
            given = {next(iter(known), "driver"): driver}
        for name in given.keys() - known.keys() if known else ():
            raise unknown("driver", name, known)
        return cls(given, removals)

    @property
    def keywords(self) -> dict[str, Any]:
        """As `Fit.predict` takes them."""
        return {"driver": self.drivers or None, "removals": self.removals}


#: The series' own drivers and removals.
AS_KNOWN = Scenario()


def spliced(known: Series, scenario: Series) -> Series:
    """The known values, with the scenario's in their place over its span."""
    kept = (known.t < scenario.t[0]) | (known.t > scenario.t[-1])
    return Series(np.append(known.t[kept], scenario.t), np.append(known.N[kept], scenario.N))


class Outlook(NamedTuple):
    """What to show of the future: up to when, under what, and the size not to fall below."""

    until: float | None = None
    scenario: Scenario = AS_KNOWN
    threshold: float | None = None


NO_OUTLOOK = Outlook()


def drivers_by_name(driver: Drivers) -> Mapping[str, Series]:
    """One driver, several or none, as a mapping."""
    return named_drivers(None, driver) if isinstance(driver, Mapping) else named_drivers(driver)
