"""A validated, immutable series of population counts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array, Mask
from fitcap.errors import DataError, unknown
from fitcap.series.observed import early_errors, finite, standard_errors
from fitcap.series.source import LeftOut, Source
from fitcap.series.surveys import Surveys, check_distinct, join
from fitcap.series.timeline import Timed, step_at
from fitcap.series.vital import implied_migration

#: The ways in which a removal acts: evenly until the next, or all at once.
SPREAD = "spread"
PULSE = "pulse"
#: The fields that hold another series: those of demography, and all but the drivers.
VITAL = ("migration", "births", "deaths")
COMPANIONS = ("removals", "capacity", *VITAL)

_PLACES_SHOWN = 5  # Of the observations that were left out.
_CENTURIES = 400  # Years: longer than any census or count has been kept.
_IMPLIED = "implied net arrivals"  # The name of a migration that follows from the counts.
_AN_EVENT = "a step at an event"  # An event is a driver by this name.


class Series(Timed):
    """Observations `N` at times `t`, sorted by time. A time may repeat.

    Args:
        t: Times, in any unit and from any origin.
        N: The population at each time.
        sigma: Known standard errors of `N`: one number, or one for each observation, with NaN
            for any that is not known.
        driver: A series with its own times, such as a food-production index.
        drivers: Several such, by name.
        removals: Known numbers taken out at their own times; negative for additions.
        timing: How removals act, as in `with_removals`.
        capacity: Measurements of the carrying capacity itself, in the unit of `N`.
        migration: Net arrivals, as in `with_migration`.
        births, deaths: Set by `with_births_and_deaths`.
        name: A label for tables and plots.
        source: What was read to make the series; set by `read`.
        rows: The row of the file that each observation came from; set by `read`.
        surveys: Which survey made each observation; set by `from_surveys`.
        first_time: When models begin, in place of `start`; set by `load`.
        may_be_history: If not, it is never taken for a long history; set by `load`.
    """

    __slots__ = (
        *("N", "drivers", "name", *COMPANIONS),
        *("first_time", "may_be_history", "rows", "sigma", "source", "surveys", "t", "timing"),
    )

    sigma: Array | None
    drivers: Mapping[str, Series]
    removals: Series | None
    timing: str
    capacity: Series | None
    migration: Series | None
    births: Series | None
    deaths: Series | None
    surveys: Surveys | None
    first_time: float | None
    may_be_history: bool

    def __init__(
        self,
        t: ArrayLike,
        N: ArrayLike,
        *,
        sigma: ArrayLike | None = None,
        driver: Series | None = None,
        drivers: Mapping[str, Series] | None = None,
        removals: Series | None = None,
        timing: str = SPREAD,
        capacity: Series | None = None,
        migration: Series | None = None,
        births: Series | None = None,
        deaths: Series | None = None,
        name: str | None = None,
        source: Source | None = None,
        rows: ArrayLike | None = None,
        surveys: Surveys | None = None,
        first_time: float | None = None,
        may_be_history: bool = True,
    ) -> None:
        times, counts = finite("t", t), finite("N", N)
        if len(times) != len(counts):
            raise DataError(f"t has {len(times)} values and N has {len(counts)}; they must match.")
        if len(times) == 0:
            raise DataError("The series is empty. Give at least one observation.")
        others = dict(zip(COMPANIONS, (removals, capacity, migration, births, deaths), strict=True))
        _check_companions(others)
        if timing not in (SPREAD, PULSE):
            raise unknown("timing", timing, (SPREAD, PULSE))
        if surveys is not None and (len(surveys.which) != len(times) or sigma is not None):
            raise DataError("This series is made of surveys. Change those, and join them again.")
        errors = np.full(1, np.nan) if sigma is None else standard_errors(sigma, len(times))
        order = np.argsort(times, kind="stable")
        fields = {
            "t": times[order],
            "N": counts[order],
            "sigma": None if np.isnan(errors).all() else errors[order],
            "rows": None if rows is None else np.asarray(rows, dtype=np.int64)[order],
            "drivers": named_drivers(driver, drivers),
            **others,
            "timing": timing,
            "name": None if name is None else str(name),
            "source": source or Source(),
            "surveys": surveys and surveys.of(order),
            "first_time": first_time,
            "may_be_history": may_be_history,
        }
        self.__setstate__(fields)

    @classmethod
    def from_surveys(cls, surveys: Mapping[str, Series], absolute: str | None = None) -> Series:
        """One population as several surveys saw it, each with its own times, scale and error.

        A fit gains ``scale_NAME`` and ``sigma_NAME`` for each. The latter adds to a survey's own
        `sigma`, if it has one. Drivers, removals and measurements of K come from the first survey
        that has any.

        Args:
            surveys: The readings, by name.
            absolute: The one that counts the population itself, so that its scale is 1.
        """
        if not isinstance(surveys, Mapping) or not surveys:
            raise DataError("Give the surveys as a dict from each one's name to its Series.")
        named = {str(name): each for name, each in surveys.items()}
        for name, each in named.items():
            check_kind(f"surveys[{name!r}]", each)
        parts, (t, N, joined) = [*named.values()], join(named, absolute)
        harvested = next((each for each in parts if each.removals is not None), parts[0])
        left_out = [
            replace(entry, reason=f"{name}: {entry.reason}")
            for name, each in named.items()
            for entry in each.source.left_out
        ]
        source = replace(parts[0].source, value_column=None, sigma_column=None)
        return cls(
            t,
            N,
            drivers=next((each.drivers for each in parts if each.drivers), None),
            removals=harvested.removals,
            timing=harvested.timing,
            **{role: _first_with(role, parts) for role in ("capacity", *VITAL)},
            source=replace(source, left_out=tuple(left_out)),
            surveys=joined,
        )

    @property
    def start(self) -> float:
        """The time of the first observation, or of the first removal if that ended before it."""
        first, given = float(self.t[0]), self.removals
        if self.first_time is not None or given is None or not given.N.any():
            return first if self.first_time is None else min(self.first_time, first)
        began = float(given.t[given.N != 0][0])
        lasted = given.spacing if self.timing == SPREAD and len(given) > 1 else 0.0
        return began if began < first and began + (1 - 1e-9) * lasted <= first else first

    @property
    def driver(self) -> Series | None:
        """The driver; the first, if there are several."""
        return next(iter(self.drivers.values()), None)

    def with_driver(self, driver: Series) -> Series:
        """The same observations with a driver D(t), which is linear between its points.

        No observation is dropped here. A model that uses the driver is fitted to the
        observations within the driver's span, and its result says which those are.
        """
        joined = self.replace(driver=driver)._with_steps_of(self)
        self._check_overlap("driver covers", driver)
        return joined

    def with_drivers(self, drivers: Mapping[str, Series]) -> Series:
        """As `with_driver`, for several by name. They take the place of any that it had."""
        joined = self.replace(drivers=drivers)._with_steps_of(self)
        for name, driver in joined.drivers.items():
            self._check_overlap(f"driver {name} covers", driver)
        return joined

    def with_events(self, events: Mapping[str, float]) -> Series:
        """The same observations with known times, by name, at which K may step up or down.

        Each event becomes a driver that is 0 before its time and 1 from then on.
        """
        if not isinstance(events, Mapping):
            raise DataError(f"events is {events!r}; give times by name, as in {{'dam': 2002}}.")
        steps = {n: Series(*step_at(n, when, self), name=_AN_EVENT) for n, when in events.items()}
        if taken := steps.keys() & self.drivers.keys() - self.events.keys():
            raise DataError(f"{min(taken)} names a driver already. Give the event another name.")
        return self.replace(drivers={**self.drivers, **steps})

    @property
    def events(self) -> dict[str, float]:
        """The times of those given to `with_events`."""
        return {name: float(d.t[2]) for name, d in self.drivers.items() if d.name == _AN_EVENT}

    def _with_steps_of(self, other: Series) -> Series:
        steps = {name: other.drivers[name] for name in other.events if name not in self.drivers}
        return self.replace(drivers={**self.drivers, **steps}) if steps else self

    def with_removals(self, removals: Series, timing: str = SPREAD) -> Series:
        """The same observations with known numbers taken out: a catch, a cull, emigration.

        Args:
            removals: The numbers at their own times, negative for stocking or immigration.
                Several at one time add up.
            timing: "spread" takes each evenly from its time to the next, and the last over one
                more spacing. "pulse" takes it at once, just after any count at that time.
        """
        joined = self.replace(removals=removals, timing=timing)
        self._check_overlap("removals cover", removals)
        return joined

    def with_migration(self, net: Series) -> Series:
        """The same observations with known net arrivals, negative where more people left.

        Each is spread from its time to the next. K then bears on natural growth alone. Any figures
        past the last observation are the scenario for a forecast.
        """
        joined = self.replace(migration=net)
        self._check_overlap("migration covers", net)
        return joined

    def with_births_and_deaths(self, births: Series, deaths: Series) -> Series:
        """The same with the numbers born and dead from each of their times to the next.

        Whatever change they leave unexplained is the net migration, unless that has been given.
        """
        joined = self.replace(births=births, deaths=deaths)
        implied = Series(*implied_migration(self, births, deaths), name=_IMPLIED)
        is_given = self.migration is not None and self.migration.name != _IMPLIED
        return joined if is_given else joined.replace(migration=implied)

    @property
    def outflow(self) -> Series | None:
        """The known numbers that leave other than by death: the removals, or net emigration."""
        net = self.migration
        return self.removals if net is None else net.replace(N=-net.N)

    @property
    def lacks_some_errors(self) -> bool:
        """Whether `sigma` is known for some observations only."""
        return self.sigma is not None and bool(np.isnan(self.sigma).any())

    @property
    def is_long_history(self) -> bool:
        """Whether it has a sparse past, or its source says that it spans several centuries."""
        unit = self.source.dates or self.source.time_column or ""
        is_old = unit.casefold().removesuffix("s") == "year" and np.ptp(self.t) >= _CENTURIES
        return bool(self.early_errors.any() or (is_old and self.may_be_history))

    @property
    def early_errors(self) -> Array:
        """The relative error that is assumed of each estimate from a sparse past; or 0."""
        if self.may_be_history and self.surveys is None:
            return early_errors(self.t)
        return np.zeros(len(self))

    def _check_overlap(self, subject: str, other: Series) -> None:
        if other.t[0] > self.t[-1] or other.t[-1] < self.t[0]:
            raise DataError(
                f"The {subject} {other.span} and the population {self.span}, so they share "
                "no time. Check that both use the same time unit."
            )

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
        first, last = self._exactly(low), self._exactly(high)
        if high == np.inf:
            wanted, rest = f"at or after {first}", f"before {first}"
        elif low == -np.inf:
            wanted, rest = f"at or before {last}", f"after {last}"
        else:
            wanted, rest = f"in {first} to {last}", f"outside {first} to {last}"
        if not keep.any():
            raise DataError(f"No observation lies {wanted}; the series covers {self.span}.")
        return self.subset(keep, reason or rest)

    def describe(self) -> list[str]:
        """What was read, a fact a line: columns, span, points, and what was left out."""
        source = self.source
        facts = [f"{len(self)} point{'s' if len(self) > 1 else ''}, {self.span}"]
        roles = {"time": source.time_column, "value": source.value_column}
        roles["sigma"] = source.sigma_column
        facts += [f"{role} {column!r}" for role, column in roles.items() if column]
        facts += [f"{column} = {label}" for column, label in source.selection]
        origin = source.file or self.name
        lines = [(f"{origin}: " if origin else "") + "; ".join(facts)]
        lines += [*map(str, source.left_out), *source.notes]
        lines += self.surveys.describe(self.t, self._exactly) if self.surveys else []
        for role, other in self.companions():
            lines += [f"{role}: {line}" for line in other.describe()]
        return lines + [f"Event: {name}, at {self.moment(t)}" for name, t in self.events.items()]

    def companions(self) -> Iterator[tuple[str, Series]]:
        """The series that come with this one, each with its role in words."""
        drivers = {name: each for name, each in self.drivers.items() if name not in self.events}
        for name, driver in drivers.items():
            yield "Driver" if len(drivers) == 1 else f"Driver {name}", driver
        if self.removals is not None:
            yield "Removals" if self.timing == SPREAD else "Removals, each at once", self.removals
        if self.capacity is not None:
            yield "Measured capacity", self.capacity
        yield from ((role.capitalize(), each) for role in VITAL if (each := getattr(self, role)))

    @property
    def files(self) -> list[str]:
        """The names of the files that it and its companions were read from."""
        sources = (each.source for each in (self, *(other for _, other in self.companions())))
        return [source.file for source in sources if source.file]

    def subset(self, keep: Mask, reason: str) -> Series:
        """The observations that the mask keeps. The rest are listed as left out for `reason`."""
        places = tuple(f"t = {self._exactly(time)}" for time in self.t[~keep][:_PLACES_SHOWN])
        dropped, net = LeftOut(reason, int((~keep).sum()), places), self.migration
        if net is not None and net.name == _IMPLIED and keep.any():
            # It was worked out from the counts, so it would give away the later ones.
            is_known = net.t < self.t[keep][-1]
            net = net.replace(t=net.t[is_known], N=net.N[is_known]) if is_known.any() else None
        return self.replace(
            migration=net,
            t=self.t[keep],
            N=self.N[keep],
            sigma=None if self.sigma is None else self.sigma[keep],
            rows=None if self.rows is None else self.rows[keep],
            surveys=self.surveys and self.surveys.of(keep),
            source=replace(self.source, left_out=(*self.source.left_out, dropped)),
        )

    def replace(self, **changes: Any) -> Series:
        """A copy with some of the constructor's arguments changed."""
        replaced: dict[str, Any] = {"drivers": None} if "driver" in changes else {}
        return Series(**(self.__getstate__() | replaced | changes))

    def __getstate__(self) -> dict[str, Any]:
        fields = {field: getattr(self, field) for field in self.__slots__}
        return fields | {"drivers": dict(self.drivers)}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for field, value in fields.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(
                self, field, MappingProxyType(value) if field == "drivers" else value
            )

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
        own = (self.t + 0.0).tobytes(), (self.N + 0.0).tobytes(), sigma
        return *own, self.surveys and self.surveys.numbers, *self.companions()

    def __repr__(self) -> str:
        return f"<Series {' | '.join(self.describe())}>"


def _check_companions(given: Mapping[str, Series | None]) -> None:
    for role, other in given.items():
        if other is not None:
            check_kind(role, other)
    if (capacity := given["capacity"]) is not None and capacity.lacks_some_errors:
        raise DataError("Some measurements of K lack a sigma. Give one for each, or for none.")
    if given["removals"] is not None and given["migration"] is not None:
        raise DataError(
            "A series takes removals or migration, not both. Take the one from the other, and "
            "give the net figure."
        )


def _first_with(role: str, parts: list[Series]) -> Any:
    return next(filter(None, (getattr(each, role) for each in parts)), None)


def check_kind(role: str, given: object) -> None:
    """Refuse a companion that is no `Series`."""
    if isinstance(given, Exception):  # What `read_each` gives for a series that it cannot read.
        raise DataError(f"{role} could not be read, so leave it out. {given}") from given
    if not isinstance(given, Series):
        raise DataError(
            f"{role} is a {type(given).__name__}, but it needs its own times. "
            f"Pass {role}=fitcap.Series(times, values)."
        )


def named_drivers(
    driver: Series | None, drivers: Mapping[str, Series] | None = None
) -> dict[str, Series]:
    """The drivers by name. One without a name takes that of its column."""
    if driver is not None:
        if drivers:
            raise DataError("Both driver and drivers are given. Put them all in drivers.")
        check_kind("driver", driver)
        column = driver.source.value_column or ""
        return {"driver" if column.casefold() in ("", "value") else column: driver}
    if not isinstance(drivers, Mapping | None):
        raise DataError(
            f"drivers is a {type(drivers).__name__}. Give a dict from each name to its Series."
        )
    found = {str(name): each for name, each in (drivers or {}).items()}
    for name, each in found.items():
        check_kind(f"drivers[{name!r}]", each)
    check_distinct("drivers", "q_", found)
    return found
