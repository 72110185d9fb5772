"""Make a `Series` from one group of rows, with the record of what was read."""

import math
from dataclasses import dataclass, field

from fitcap.errors import DataError
from fitcap.reading.decoding import Numbers, Times, moment
from fitcap.reading.layout import Layout
from fitcap.reading.options import Options, listing, quote
from fitcap.reading.reshaping import TIME, VALUE
from fitcap.reading.table import Column, places_left_out
from fitcap.series import Series
from fitcap.source import LeftOut, Source

_SENTINELS = (-99, -999, -9999, -99999)


class NoValuesError(DataError):
    """A series is named in the file, but has no observation."""


@dataclass
class _Points:
    """The usable cells of a column, by their index in the table, and the account of the rest."""

    indices: list[int] = field(default_factory=list)
    t: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    left_out: tuple[LeftOut, ...] = ()
    notes: list[str] = field(default_factory=list)


class Assembler:
    """Builds the series of one table. What a column's cells mean is settled once for all."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self._layout, self._table, self._options = layout, layout.table, options
        self._times = Times(layout.table, layout.time, options)
        self._numbers: dict[Column, Numbers] = {}
        since, until = moment("since", options.since), moment("until", options.until)
        self._window = (-math.inf if since is None else since, math.inf if until is None else until)

    def series(self, rows: list[int], value: Column, name: str) -> Series:
        """The observations of `value` in these rows, with their sigma, driver and capacity."""
        extras = self._layout.extras
        points = self._points(rows, value, name, self._window)
        sigma = extras.get("sigma")
        notes = [*self._table.notes, *self._times.notes, *points.notes]
        if repeats := len(points.t) - len(set(points.t)):
            notes.append(f"Points that repeat a time were kept as replicates ({repeats}).")
        shown = [
            c
            for c in self._table.columns
            if c in self._layout.labels or c.name in self._table.selected
        ]
        source = Source(
            file=self._table.origin,
            time_column=None if self._layout.time.name == TIME else self._layout.time.name,
            value_column=None if value.name == VALUE else value.name,
            sigma_column=sigma.name if sigma else None,
            selection=tuple((c.name, c.cells[rows[-1]]) for c in shown),
            left_out=self._table.left_out + points.left_out,
            notes=tuple(notes),
        )
        series = Series(
            points.t,
            points.values,
            sigma=[self._sigma(sigma, i) for i in points.indices] if sigma else None,
            name=name,
            source=source,
            rows=[value.rows[i] for i in points.indices],
        )
        if capacity := extras.get("capacity"):
            points = self._points(rows, capacity, name, self._window)
            series = series.with_capacity(self._companion(points, capacity))
        if driver := extras.get("driver"):
            # The driver is wanted before and after the observations too: for forecasts.
            points = self._points(rows, driver, name, (-math.inf, math.inf))
            try:
                series = series.with_driver(self._companion(_once_each(points), driver))
            except DataError as error:
                raise DataError(f"{self._table.origin}: {error}") from None
        return series

    def _read(self, column: Column) -> Numbers:
        if column not in self._numbers:
            self._numbers[column] = Numbers(self._table, column, self._options)
        return self._numbers[column]

    def _where(self, column: Column, i: int) -> str:
        return f"under {self._layout.time.cells[i]}" if self._wide else f"in {column.name!r}"

    @property
    def _wide(self) -> bool:
        return self._layout.time.name == TIME

    def _points(
        self, rows: list[int], column: Column, name: str, window: tuple[float, float]
    ) -> _Points:
        numbers, points = self._read(column), _Points()
        untimed, outside, blank, flags = [], [], [], []
        for i in rows:
            t = self._times.at(i)
            if t is None:
                untimed.append(i)
            elif not window[0] <= t <= window[1]:
                outside.append(i)
            elif parsed := numbers.at(i, self._where(column, i)):
                points.indices.append(i)
                points.t.append(t)
                points.values.append(parsed[0])
                flags += [column.cells[i]] if parsed[1] else []
            else:
                blank.append(i)

        def place(i: int) -> str:
            return self._layout.time.cells[i] if self._wide else f"row {column.rows[i]}"

        span = _span(*window)
        if not points.t:
            what = quote(name) if column.name == VALUE else f"{column.name!r}"
            what += f" for {quote(name)}" if self._layout.labels and column.name != VALUE else ""
            when = f" {span}. Widen since or until (--since, --until)" if outside else ""
            fault = DataError if column in self._layout.extras.values() else NoValuesError
            raise fault(f"{self._table.origin} has no values of {what}{when}.")
        self._check_no_sentinel(points, column)
        for reason, indices in (
            ("no time", untimed),
            ("no value", blank),
            (f"only times {span} were asked for", outside),
        ):
            points.left_out += places_left_out(reason, indices, place)
        points.notes += numbers.notes
        if flags:
            points.notes.append(f"Numbers were kept without their flags: {listing(flags)}.")
        return points

    def _check_no_sentinel(self, points: _Points, column: Column) -> None:
        negative = {value for value in points.values if value < 0}
        if len(negative) == 1 and (value := negative.pop()) in _SENTINELS:
            i = points.indices[points.values.index(value)]
            raise self._table.fault(
                column.rows[i],
                f"{column.cells[i]} {self._where(column, i)} looks like a code for a missing "
                f"value. If it is, use missing={column.cells[i]!r} (--missing={column.cells[i]}).",
            )

    def _sigma(self, column: Column, i: int) -> float:
        parsed = self._read(column).at(i, self._where(column, i))
        if parsed is None or parsed[0] <= 0:
            found = "missing" if parsed is None else column.cells[i]
            raise self._table.fault(
                column.rows[i],
                f"the standard error {self._where(column, i)} is {found}. Give each observation "
                "a positive one, or leave out sigma (--sigma).",
            )
        return parsed[0]

    def _companion(self, points: _Points, column: Column) -> Series:
        source = Source(
            file=self._table.origin,
            time_column=None if self._wide else self._layout.time.name,
            value_column=column.name,
            left_out=points.left_out,
            notes=tuple(points.notes),
        )
        rows = [column.rows[i] for i in points.indices]
        return Series(points.t, points.values, name=column.name, source=source, rows=rows)


def _once_each(points: _Points) -> _Points:
    """Keep one of the copies of a driver's value that stand beside replicates."""
    first: dict[tuple[float, float], int] = {}
    for i, t, value in zip(points.indices, points.t, points.values, strict=True):
        first.setdefault((t, value), i)
    t_once, values = [t for t, _ in first], [value for _, value in first]
    return _Points([*first.values()], t_once, values, points.left_out, points.notes)


def _span(since: float, until: float) -> str:
    if until == math.inf:
        return f"from {since:.10g} on"
    return f"up to {until:.10g}" if since == -math.inf else f"from {since:.10g} to {until:.10g}"
