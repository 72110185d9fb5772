"""The public functions: one series from a file, or all of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind
from fitcap.reading.cells.vocabulary import is_code_name, words
from fitcap.reading.decoding.assembly import Assembler, NoValuesError
from fitcap.reading.layout.reshaping import VALUE
from fitcap.reading.layout.roles import Layout
from fitcap.reading.loading import load_layouts
from fitcap.reading.options import Moment, Names, Options, Select
from fitcap.reading.selection import advice
from fitcap.reading.table import Column
from fitcap.series import Series

if TYPE_CHECKING:
    import pandas as pd

Readable: TypeAlias = "str | PathLike[str] | IO[Any] | pd.Series[Any] | pd.DataFrame"


def read(
    path: Readable,
    *,
    select: Select | None = None,
    time: str | None = None,
    value: str | None = None,
    sigma: str | None = None,
    driver: str | None = None,
    drivers: Names | Mapping[str, str] | None = None,
    removals: str | None = None,
    timing: str | None = None,
    capacity: str | None = None,
    since: Moment | None = None,
    until: Moment | None = None,
    pool: Names | None = None,
    total: Names | None = None,
    time_unit: str | None = None,
    missing: Names | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Series:
    """Read one series. Its `describe()` says what was read and what was left out.

    Args:
        path: Delimited text or a workbook, compressed or not; ``"-"`` for standard input;
            an open file; or a pandas Series or DataFrame.
        select: Which series: a name or code (``"India"``), ``"COLUMN=LABEL"``, a list of
            these, or a mapping from column to label.
        time: The column of times, by name or by position from 1. Dates become decimal years.
        value: The column of observations.
        sigma: A column of known standard errors.
        driver: A column such as a food index. It keeps its own times.
        drivers: Several such columns; or a mapping from a name of your own to each.
        removals: A column of known numbers taken out, such as a catch. It keeps its own times.
        timing: How they act, as in `Series.with_removals`.
        capacity: A column of measured carrying capacities. It keeps its own times.
        since: The first time to keep: a number or a date.
        until: The last time to keep.
        pool: Columns whose labels mark replicates of one series, such as ``"flask"``.
        total: Columns of labels to add up over, such as ``"province"``.
        time_unit: ``"days"`` turns dates into days since 1970, and clock readings into days,
            so that rates are per day.
        missing: Further marks for a missing value, such as ``"-999"``.
        decimal: The decimal mark, ``"."`` or ``","``.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates such as 03/04/2020.
        delimiter: The character between cells, or ``"tab"`` or ``"space"``.
        encoding: The encoding of a text file, such as ``"cp1251"``.
        sheet: The sheet of a workbook, or the file in a zip archive.

    Raises:
        DataError: If the input is faulty, or leaves open which series is meant or how it is
            written. The message names the option that settles it.
    """
    options = Options(
        select=select,
        time=time,
        value=value,
        sigma=sigma,
        driver=driver,
        drivers=drivers,
        removals=removals,
        timing=timing,
        capacity=capacity,
        since=since,
        until=until,
        pool=pool,
        total=total,
        time_unit=time_unit,
        missing=missing,
        decimal=decimal,
        date_order=date_order,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
    )
    layouts = load_layouts(path, options, one=True)
    if len(layouts) > 1:
        raise advice.several_tables(layouts, options)
    [layout] = layouts
    if len(layout.groups) > 1:
        raise advice.several_series(layout, options)
    [rows] = layout.groups
    values = [c for c in layout.values if any(c.cells[i] for i in rows)] or layout.values
    if len(values) > 1:
        raise advice.several_values(replace(layout, values=values), options)
    name = _name(layout, rows, values[0], [_in_words(layout, c) for c in layout.selected])
    return Assembler(layout, options).series(rows, values[0], name)


def read_all(path: Readable, *, by: Names | None = None, **options: Any) -> dict[str, Series]:
    """Read every series that has observations, by name, in the order of the file.

    Args:
        path: As for `read`.
        by: The columns whose labels name the series. By default, the fewest columns that tell
            them apart. If `by` alone does not, further labels are added to the names.
        **options: The keywords of `read`. Labels of one column in `select` are alternatives.

    Raises:
        DataError: If any of the series is faulty, or none has an observation.
    """
    each = read_each(path, by=by, **options)
    found = {name: series for name, series in each.items() if isinstance(series, Series)}
    for fault in each.values():
        if isinstance(fault, DataError) and not (found and isinstance(fault, NoValuesError)):
            raise fault
    return found


def read_each(
    path: Readable, *, by: Names | None = None, **options: Any
) -> dict[str, Series | DataError]:
    """As `read_all`, but a series that is faulty or empty gives its error in its place.

    A fault of the whole file is still raised.
    """
    settings = Options(by=by, **options)
    layouts = load_layouts(path, settings, one=False)
    named = [list(_named(layout)) for layout in layouts]
    tables_with = Counter(name for found in named for name in {name for name, _, _ in found})
    each: dict[str, Series | DataError] = {}
    for layout, found in zip(layouts, named, strict=True):
        assembler = Assembler(layout, settings)
        for name, rows, value in found:
            if tables_with[name] > 1:
                name = f"{layout.table.title} / {name}"
            if name in each:
                name += f" (row {value.rows[rows[0]]})"
            try:
                each[name] = assembler.series(rows, value, name)
            except DataError as fault:
                each[name] = fault.with_traceback(None)
    return each


def as_series(data: Series | Readable) -> Series:
    """A `Series` as it is, or the one series in a file or a pandas object."""
    return data if isinstance(data, Series) else read(data)


def _named(layout: Layout) -> Iterator[tuple[str, list[int], Column]]:
    """The name, the rows and the column of each series."""
    labels = layout.labels or [_in_words(layout, column) for column in layout.selected]
    for rows in layout.groups:
        for value in layout.values:
            yield _name(layout, rows, value, labels), rows, value


def _in_words(layout: Layout, column: Column) -> Column:
    """For a column of codes, the one that spells them out: "Area" for "Area Code"."""
    if not is_code_name(column.name):
        return column
    topic = {word for word in words(column.name) if not is_code_name(word)}
    for other in layout.table.columns:
        spelled_out = other.kind is Kind.TEXT and not is_code_name(other.name)
        if spelled_out and other.levels == column.levels and topic <= set(words(other.name)):
            return other
    return column


def _name(layout: Layout, rows: list[int], value: Column, labels: list[Column]) -> str:
    parts = [column.cells[rows[-1]] or "(blank)" for column in labels]
    if value.name != VALUE and (len(layout.values) > 1 or not parts):
        parts.append(value.name)
    if not parts and layout.totalled:
        return "total"
    if not parts:  # the only row of a table with times across the columns
        parts = [layout.table.column(name).cells[0] for name in layout.table.labels[:1]]
    return " / ".join(parts) or "value"
