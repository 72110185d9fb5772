"""The public functions: one series from a file, or all of them."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from fitcap.errors import DataError
from fitcap.reading.decoding.assembly import NoValuesError
from fitcap.reading.loading import load_layouts
from fitcap.reading.options import Moment, Names, Options, Rows, Select
from fitcap.reading.selection.series import each_series, only_series
from fitcap.reading.surveyed import read_surveys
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
    sigma: str | Mapping[str, str] | None = None,
    surveys: Names | Mapping[str, str] | None = None,
    absolute: str | None = None,
    driver: str | None = None,
    drivers: Names | Mapping[str, str] | None = None,
    removals: str | None = None,
    timing: str | None = None,
    migration: str | None = None,
    births: str | None = None,
    deaths: str | None = None,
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
    header_row: int | None = None,
    rows: Rows | None = None,
) -> Series:
    """Read one series. Its `describe()` says what was read and what was left out.

    Args:
        path: Delimited text, a workbook, or a Stata, Parquet or JSON file, compressed or not;
            ``"-"`` for standard input; an open file; or a pandas Series or DataFrame.
        select: Which series: a name or code (``"India"``), ``"COLUMN=LABEL"``, a list of
            these, or a mapping from column to label.
        time: The column of times, by name or by position from 1. Dates become decimal years.
        value: The column of observations.
        sigma: A column of known standard errors, blank where one is not known. For surveys, a
            pattern such as ``"se_*"``, or a mapping from a survey's name to its column.
        surveys: In the place of `value`, several columns that each see the one population, as in
            `Series.from_surveys`; or a mapping from a name of your own to each.
        absolute: The survey that counts the population itself.
        driver: A column such as a food index. It keeps its own times.
        drivers: Several such columns; or a mapping from a name of your own to each.
        removals: A column of known numbers taken out, such as a catch. It keeps its own times.
        timing: How they act, as in `Series.with_removals`.
        migration: A column of net arrivals, as in `Series.with_migration`.
        births: A column of the numbers born, as in `Series.with_births_and_deaths`.
        deaths: A column of the numbers who died, to go with those.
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
        header_row: The row of the columns' names, or of the times if they run across. Rows
            count from 1, as in an editor; 0 says that there is no header.
        rows: The rows of data, with both ends included: ``"5:20"``, ``"5:"``, ``"5:9,12:20"``
            or ``(5, 20)``.

    Raises:
        DataError: If the input is faulty, or leaves open which series is meant or how it is
            written, or if an option cannot apply to it. The message names the way out.
    """
    options = Options(
        select=select,
        time=time,
        value=value,
        sigma=sigma if isinstance(sigma, str) else None,
        driver=driver,
        drivers=drivers,
        removals=removals,
        timing=timing,
        migration=migration,
        births=births,
        deaths=deaths,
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
        header_row=header_row,
        rows=rows,
    )
    if surveys is not None:
        return read_surveys(path, options, surveys, sigma, absolute)
    if absolute is not None or isinstance(sigma, Mapping):
        raise DataError("absolute, and a sigma for each survey, need surveys (--surveys) too.")
    return only_series(load_layouts(path, options, one=True), options)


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
    if options.keys() & {"surveys", "absolute"}:
        raise DataError("Surveys are read for one population at a time. Use read, or fitcap fit.")
    settings = Options(by=by, **options)
    return each_series(load_layouts(path, settings, one=False), settings)


def as_series(data: Series | Readable) -> Series:
    """A `Series` as it is, or the one series in a file or a pandas object."""
    return data if isinstance(data, Series) else read(data)
