"""Births and deaths: the migration that they imply, and how growth slowed."""

from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.timeline import Timed

_SPELL = 0.07  # Of the periods: rates are averaged over so many, so that one bad year is no turn.
_SLOWED = 0.25  # The least share of natural growth that must have gone.
_MOST_RATE = 10.0  # Births for each head in one period, beyond which they must be in another unit.
_LEAST_SHARE = 1e-3  # And births with deaths over the change in N, under which they must be too.


class Periods(NamedTuple):
    """Those that lie between the first count and the last, with the population at their ends."""

    begins: Array
    ends: Array
    first: Array
    last: Array
    births: Array
    deaths: Array

    @classmethod
    def of(cls, population: Timed, births: Timed, deaths: Timed) -> "Periods":
        for role, each in (("births", births), ("deaths", deaths)):
            if each.N.min() < 0:
                raise DataError(
                    f"{each.place(int(each.N.argmin()))}: the number of {role} is "
                    f"{each.N.min():g}. Give numbers from 0 up."
                )
        t = np.intersect1d(births.t, deaths.t)
        gaps = np.diff(t)
        usual = np.median(gaps if len(gaps) else np.diff(population.t))
        ends = t + np.append(gaps, usual)[: len(t)]
        inside = (t >= population.t[0]) & (ends <= population.t[-1] + 1e-9 * usual)
        totals = (
            np.array([each.N[each.t == time].sum() for time in t[inside]])
            for each in (births, deaths)
        )
        sizes = (np.interp(each[inside], population.t, population.N) for each in (t, ends))
        return cls(t[inside], ends[inside], *sizes, *totals)


def implied_migration(population: Timed, births: Timed, deaths: Timed) -> tuple[Array, Array]:
    """The times, and the net arrivals from each to the next, by the demographic balance."""
    found = Periods.of(population, births, deaths)
    if not len(found.begins):
        raise DataError(
            f"The births cover {births.span}, the deaths {deaths.span} and the population "
            f"{population.span}, so no period has all three. Give births and deaths for the same "
            "times, in the population's unit of time."
        )
    change, turnover = found.last - found.first, (found.births + found.deaths).sum()
    if not _LEAST_SHARE * np.abs(change).sum() < turnover < _MOST_RATE * found.first.sum():
        raise DataError(
            f"There are {found.births.mean():.4g} births a period in a population of "
            f"{found.first.mean():.4g}. Give births and deaths as numbers in the population's own "
            "unit, not as rates or in thousands."
        )
    return found.begins, change - found.births + found.deaths


class Slowing(NamedTuple):
    """Crude rates for each head in unit time: when natural growth was fastest, and at the end."""

    time: float
    births: tuple[float, float]
    deaths: tuple[float, float]

    @property
    def growth(self) -> Array:
        """Natural growth at those two times."""
        return np.subtract(self.births, self.deaths)

    @property
    def has_slowed(self) -> bool:
        return bool(-np.diff(self.growth)[0] > _SLOWED * abs(self.growth[0]))

    @property
    def through_births(self) -> float:
        """The share of the slowing that fewer births account for. The rest is more deaths."""
        return (
            float(np.diff(self.births)[0] / np.diff(self.growth)[0]) if self.has_slowed else np.nan
        )

    @classmethod
    def of(cls, population: Timed, births: Timed, deaths: Timed) -> "Slowing | None":
        """None if there are fewer than two periods."""
        found = Periods.of(population, births, deaths)
        if len(found.begins) < 2:
            return None
        window = np.ones(max(round(_SPELL * len(found.begins)), 1))
        exposure = (found.first + found.last) / 2 * (found.ends - found.begins)
        born, died = (
            np.convolve(each, window, "valid") / np.convolve(exposure, window, "valid")
            for each in (found.births, found.deaths)
        )
        ends = [int(np.argmax(born - died)), -1]
        time = float(found.begins[ends[0] + len(window) // 2])
        return cls(time, (*born[ends].tolist(),), (*died[ends].tolist(),))
