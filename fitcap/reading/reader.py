"""The public functions: one series from a file, or all of them."""

from __future__ import annotations

from os import PathLike
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from fitcap.errors import DataError
from fitcap.reading.assembly import Assembler, NoValuesError
from fitcap.reading.grid import fold
from fitcap.reading.kinds import Kind
from fitcap.reading.layout import Layout, find_layout
from fitcap.reading.options import Moment, Names, Options, Select, listing, spell
from fitcap.reading.reshaping import VALUE
from fitcap.reading.sheets import load_table
from fitcap.reading.table import Column
from fitcap.reading.vocabulary import is_code_name, is_population_name, is_subject_name, words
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
    capacity: str | None = None,
    since: Moment | None = None,
    until: Moment | None = None,
    pool: Names | None = None,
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
        capacity: A column of measured carrying capacities. It keeps its own times.
        since: The first time to keep: a number or a date.
        until: The last time to keep.
        pool: Columns whose labels mark replicates of one series, such as ``"flask"``.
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
        capacity=capacity,
        since=since,
        until=until,
        pool=pool,
        missing=missing,
        decimal=decimal,
        date_order=date_order,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
    )
    layout = _layout(path, options, one=True)
    groups = _exact_matches(layout)
    if len(groups) > 1:
        raise _several_series(layout, groups)
    [rows] = groups
    values = [c for c in layout.values if any(c.cells[i] for i in rows)] or layout.values
    if len(values) > 1:
        names = [column.name for column in values]
        example = next(filter(is_population_name, names), names[0])
        raise DataError(
            f"{layout.table.origin} has several columns that could be the population: "
            f"{listing(names)}. Pick one, as in {spell('value', example)}."
        )
    name = _name(layout, rows, values[0], [_in_words(layout, c) for c in _selected(layout)])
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
    layout = _layout(path, settings, one=False)
    assembler = Assembler(layout, settings)
    labels = layout.labels or [_in_words(layout, column) for column in _selected(layout)]
    each: dict[str, Series | DataError] = {}
    for rows in _exact_matches(layout):
        for value in layout.values:
            name = _name(layout, rows, value, labels)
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


def _layout(path: Readable, options: Options, *, one: bool) -> Layout:
    table, headings = load_table(path, options, one=one)
    return find_layout(table, options, headings, one=one)


def _selected(layout: Layout) -> list[Column]:
    return [column for column in layout.table.columns if column.name in layout.table.selected]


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


def _exact_matches(layout: Layout) -> list[list[int]]:
    """The groups of rows. Where labels differ only in case, the one that was typed wins."""
    groups = layout.groups
    for column in _selected(layout):
        typed = set(layout.table.selected[column.name])
        exact = {fold(label) for label in typed.intersection(column.cells)}
        groups = [
            rows
            for rows in groups
            if fold(column.cells[rows[0]]) not in exact
            or any(column.cells[i] in typed for i in rows)
        ] or groups
    return groups


def _name(layout: Layout, rows: list[int], value: Column, labels: list[Column]) -> str:
    parts = [column.cells[rows[-1]] or "(blank)" for column in labels]
    if value.name != VALUE and (len(layout.values) > 1 or not parts):
        parts.append(value.name)
    if not parts:  # the only row of a table with times across the columns
        parts = [layout.table.column(name).cells[0] for name in layout.table.labels[:1]]
    return " / ".join(parts) or "value"


def _several_series(layout: Layout, groups: list[list[int]]) -> DataError:
    choices = {
        column.name: labels
        for column in layout.labels
        if len(labels := list(dict.fromkeys(column.cells[rows[0]] for rows in groups))) > 1
    }
    told = "; ".join(f"{name}: {listing(labels)}" for name, labels in choices.items())
    name, labels = next(iter(choices.items()))
    how = f"Pick one, as in {spell('select', f'{name}={labels[0]}')}"
    if len(choices) > 1 or layout.table.selected:
        how += ", with one label for each column (a list in Python; repeat --select)"
    if len(choices) == 1 and not layout.table.labels and not is_subject_name(name):
        how += f". If they are replicates of one series, use {spell('pool', name)}"
    return DataError(f"{layout.table.origin} holds {len(groups)} series. {told}. {how}.")
