"""Births and deaths: the migration that they imply, and how growth slowed."""

from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.numerics.windows import moving_mean
from fitcap.series.timeline import Timed

_SMOOTHING = 0.07  # Rates are averaged over this share of the periods, so one bad year is no turn.
_GAP = 1.5  # A period this many times those on either side shows that one is missing.
# Turnover is births plus deaths. Beyond these limits, they must be in another unit than N.
_MOST_TURNOVER = 10.0  # For each head in a period.
_LEAST_TURNOVER_PER_CHANGE = 0.02  # Relative to the changes in N.
_LEAST_YEARLY_TURNOVER = 0.003  # For each head in a year, if the times are calendar years.
_CALENDAR_YEARS = (1000, 2500)  # They are taken to be, if the last lies here.
_LEAST_SLOWING = 0.25  # The least share of natural growth that must have gone.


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
        _check_has_no_gap(t, births, deaths)
        usual = np.median(gaps if len(gaps) else np.diff(population.t))
        ends = t + np.append(gaps, usual)[: len(t)]
        inside = (t >= population.t[0]) & (ends <= population.t[-1] + 1e-9 * usual)
        totals = (
            np.array([each.N[each.t == time].sum() for time in t[inside]])
            for each in (births, deaths)
        )
        sizes = (np.interp(each[inside], population.t, population.N) for each in (t, ends))
        return cls(t[inside], ends[inside], *sizes, *totals)


def _check_has_no_gap(t: Array, births: Timed, deaths: Timed) -> None:
    """Whatever is missing would be taken for migration."""
    every, gaps = np.union1d(births.t, deaths.t), np.diff(t)
    unmatched = np.setdiff1d(
        every[(every > t.min(initial=np.inf)) & (every < t.max(initial=-np.inf))], t
    )
    beside = np.maximum(np.append(0, gaps[:-1]), np.append(gaps[1:], 0))
    before_gaps = t[:-1][(gaps > _GAP * beside) & (beside > 0)]
    for time in (*unmatched, *before_gaps):
        where = "at" if time in unmatched else "after"
        raise DataError(
            f"Births or deaths are missing {where} {births.moment(time)}. Give both for every "
            "period, with an estimate where one is not known; or give the net migration."
        )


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
    exposure = found.first @ (found.ends - found.begins)
    is_yearly = _CALENDAR_YEARS[0] < population.t[-1] < _CALENDAR_YEARS[1]
    least = _LEAST_TURNOVER_PER_CHANGE * np.abs(change).sum()
    if is_yearly:
        least = max(least, _LEAST_YEARLY_TURNOVER * exposure)
    if not least < turnover < _MOST_TURNOVER * found.first.sum():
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
        return bool(-np.diff(self.growth)[0] > _LEAST_SLOWING * abs(self.growth[0]))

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
        window = max(round(_SMOOTHING * len(found.begins)), 1)
        exposure = (found.first + found.last) / 2 * (found.ends - found.begins)
        born, died = (
            moving_mean(each, window) / moving_mean(exposure, window)
            for each in (found.births, found.deaths)
        )
        ends = [int(np.argmax(born - died)), -1]
        time = float(found.begins[ends[0] + window // 2])
        return cls(time, (*born[ends].tolist(),), (*died[ends].tolist(),))
