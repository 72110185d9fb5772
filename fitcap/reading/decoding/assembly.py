"""Make a `Series` from one group of rows, with the record of what was read."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import islice

from fitcap.errors import DataError
from fitcap.reading.cells.text import fold
from fitcap.reading.decoding.chronology import Times
from fitcap.reading.decoding.numbers import SENTINELS, Numbers
from fitcap.reading.decoding.totals import Points, add_up
from fitcap.reading.flows import with_flows
from fitcap.reading.layout.roles import Layout
from fitcap.reading.options import FLOWS, Options, quote, several, spell
from fitcap.reading.table import ROW, TIME, TITLE, VALUE, Column, places_left_out
from fitcap.series.base import Series, named_drivers
from fitcap.series.source import Source

_ALWAYS = (-math.inf, math.inf)


class NoValuesError(DataError):
    """A series is named in the file, but has no observation."""


class Assembler:
    """Builds the series of one table. What a column's cells mean is settled once for all."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self._layout, self._table, self._options = layout, layout.table, options
        self._times = Times(layout.table, layout.time, options)
        self._numbers: dict[Column, Numbers] = {}
        naming = {*layout.labels, *layout.selected}
        self._shown = [column for column in layout.table.columns if column in naming]
        since = self._times.bound("since", options.since)
        until = self._times.bound("until", options.until)
        self._window = (-math.inf if since is None else since, math.inf if until is None else until)

    def series(self, rows: list[int], value: Column, name: str) -> Series:
        """The observations of `value` in these rows, with their sigma and companions."""
        extras = self._layout.extras
        sigma = extras.get("sigma")
        points = self._amounts(rows, value, name, sigma)
        notes = [*self._table.notes, *self._times.notes, *points.notes, *self._damage_notes()]
        if lacking := sum(map(math.isnan, points.sigma or ())):
            notes.append(f"Points with no standard error share one that is estimated ({lacking}).")
        if repeats := len(points.t) - len(set(points.t)):
            notes.append(f"Points that repeat a time were kept as replicates ({repeats}).")
        title = [(TITLE, self._table.title)] if self._table.title else []
        source = Source(
            file=self._table.origin,
            time_column=None if self._layout.time.name == TIME else self._layout.time.name,
            value_column=None if value.name == VALUE else value.name,
            sigma_column=sigma.name if sigma else None,
            selection=(*title, *((c.name, c.cells[rows[-1]]) for c in self._shown)),
            left_out=self._table.left_out + points.left_out,
            notes=tuple(notes),
            dates=self._times.dates,
        )
        series = Series(
            points.t,
            points.values,
            sigma=points.sigma,
            name=name,
            source=source,
            rows=[value.rows[i] for i in points.indices],
        )
        if capacity := extras.get("capacity"):
            points = self._amounts(rows, capacity, name)
            series = series.with_capacity(self._companion(points, capacity))
        drivers = {
            role.removeprefix("driver "): self._driver(rows, column, name)
            for role, column in extras.items()
            if role.startswith("driver ")
        }
        if driver := extras.get("driver"):
            drivers = named_drivers(self._driver(rows, driver, name)) | drivers
        flows = {
            role: self._flow(rows, column, name) for role in FLOWS if (column := extras.get(role))
        }
        try:
            series = series.with_drivers(drivers) if drivers else series
            return with_flows(series, flows, self._options.timing)
        except DataError as error:
            raise DataError(f"{self._table.origin}: {error}") from None

    def _damage_notes(self) -> list[str]:
        """Any damage that is left lies in rows that were not asked for."""
        more = len(self._table.damage) - 1
        return [
            f"Row {row} is damaged, but was not asked for: {damage.cause}."
            + (f" So {'is 1 more' if more == 1 else f'are {more:,} more'}." if more else "")
            for row, damage in islice(self._table.damage.items(), 1)
        ]

    def _driver(self, rows: list[int], column: Column, name: str) -> Series:
        # It is wanted before and after the observations too: for lags and for forecasts.
        points = self._points(rows, column, _ALWAYS)
        self._check_has_values(points, column, name)
        self._check_is_shared(points, column)
        return self._companion(_once_each(points), column)

    def _flow(self, rows: list[int], column: Column, name: str) -> Series:
        return self._companion(
            _once_each(self._amounts(rows, column, name, window=_ALWAYS)), column
        )

    def _read(self, column: Column) -> Numbers:
        if column not in self._numbers:
            self._numbers[column] = Numbers(self._table, column, self._options)
        return self._numbers[column]

    def _where(self, column: Column, i: int) -> str:
        return f"under {self._layout.time.cells[i]}" if self._wide else f"in {column.name!r}"

    @property
    def _wide(self) -> bool:
        return self._layout.time.name == TIME

    def _amounts(
        self,
        rows: list[int],
        column: Column,
        name: str,
        sigma: Column | None = None,
        window: tuple[float, float] | None = None,
    ) -> Points:
        """The points of one series within the window, or the sum of those of its parts."""
        parts = {
            label: self._points(part, column, window or self._window, sigma)
            for label, part in self._parts(rows).items()
        }
        fullest = max(parts.values(), key=lambda points: len(points.t))
        self._check_has_values(fullest, column, name)
        if not self._layout.totalled:
            return fullest
        total = add_up(self._table.origin, parts, self._layout.time.cells.__getitem__)
        return replace(total, left_out=fullest.left_out + total.left_out)

    def _parts(self, rows: list[int]) -> dict[str, list[int]]:
        if not (columns := self._layout.totalled):
            return {"": rows}
        if ROW in self._table.labels:
            columns = [*columns, self._table.column(ROW)]
        names: dict[str, str] = {}
        parts = defaultdict(list)
        for i in rows:
            name = " / ".join(column.cells[i] or "(blank)" for column in columns)
            parts[names.setdefault(fold(name), name)].append(i)
        return parts

    def _points(
        self,
        rows: list[int],
        column: Column,
        window: tuple[float, float],
        sigma: Column | None = None,
    ) -> Points:
        if self._table.damage:
            asked = (i for i in rows if not self._times.is_outside(i, window))
            self._table.check_undamaged(column.rows[i] for i in asked)
        times, notes = self._times.read(rows)
        inside = [i for i, t in times.items() if window[0] <= t <= window[1]]
        values, assumed = self._read(column).read(inside, partial(self._where, column))
        t = [self._times.in_unit(i, times[i]) for i in values]
        points = Points([*values], t, [*values.values()], notes=notes + assumed)
        self._check_no_sentinel(points, column)
        if sigma:
            points.sigma = self._sigma(sigma, points.indices)

        def place(i: int) -> str:
            return self._layout.time.cells[i] if self._wide else f"row {column.rows[i]}"

        for reason, indices in (
            ("no time", [i for i in rows if i not in times]),
            ("no value", [i for i in inside if i not in values]),
            (_not_asked_for(window), sorted(times.keys() - inside)),
        ):
            points.left_out += places_left_out(reason, indices, place)
        return points

    def _check_has_values(self, points: Points, column: Column, name: str) -> None:
        if points.t:
            return
        what = quote(name) if column.name == VALUE else f"{column.name!r}"
        what += f" for {quote(name)}" if self._layout.labels and column.name != VALUE else ""
        if any(entry.reason == _not_asked_for(self._window) for entry in points.left_out):
            what += f" {_span(*self._window)}. Widen since or until (--since, --until)"
        fault = DataError if column in self._layout.extras.values() else NoValuesError
        raise fault(f"{self._table.origin} has no values of {what}.")

    def _check_is_shared(self, driver: Points, column: Column) -> None:
        """Rain does not add up as food does, so the parts of a total must have one driver."""
        if self._layout.totalled and len(_once_each(driver).t) > len(set(driver.t)):
            raise DataError(
                f"{self._table.origin}: {column.name!r} differs between the series that are added "
                "up. Read the driver by itself, and join it with with_driver (--driver-file)."
            )

    def _check_no_sentinel(self, points: Points, column: Column) -> None:
        negative = {value for value in points.values if value < 0}
        if len(negative) == 1 and (value := negative.pop()) in SENTINELS:
            i = points.indices[points.values.index(value)]
            marks = spell("missing", *several(self._options.missing), column.cells[i])
            raise self._table.fault(
                column.rows[i],
                f"{column.cells[i]} {self._where(column, i)} looks like a code for a missing "
                f"value. If it is, use {marks}.",
            )

    def _sigma(self, column: Column, rows: list[int]) -> list[float]:
        errors, _ = self._read(column).read(rows, partial(self._where, column))
        for i in (i for i in rows if errors.get(i, 1) <= 0 or not errors):
            found = column.cells[i] if i in errors else "missing, as are all the rest"
            raise self._table.fault(
                column.rows[i],
                f"the standard error {self._where(column, i)} is {found}. Give a positive one, "
                "leave it blank if it is not known, or leave out sigma (--sigma).",
            )
        return [errors.get(i, math.nan) for i in rows]

    def _companion(self, points: Points, column: Column) -> Series:
        source = Source(
            file=self._table.origin,
            time_column=None if self._wide else self._layout.time.name,
            value_column=column.name,
            left_out=points.left_out,
            notes=tuple(points.notes),
            dates=self._times.dates,
        )
        rows = [column.rows[i] for i in points.indices]
        return Series(points.t, points.values, name=column.name, source=source, rows=rows)


def _once_each(points: Points) -> Points:
    """Keep one of the copies of a value that stand beside replicates."""
    first: dict[tuple[float, float], int] = {}
    for i, t, value in zip(points.indices, points.t, points.values, strict=True):
        first.setdefault((t, value), i)
    t_once, values = [t for t, _ in first], [value for _, value in first]
    return replace(points, indices=[*first.values()], t=t_once, values=values)


def _not_asked_for(window: tuple[float, float]) -> str:
    return f"only times {_span(*window)} were asked for"


def _span(since: float, until: float) -> str:
    if until == math.inf:
        return f"from {since:.10g} on"
    return f"up to {until:.10g}" if since == -math.inf else f"from {since:.10g} to {until:.10g}"
