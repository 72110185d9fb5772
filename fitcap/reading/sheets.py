"""Open the input, and choose among the sheets of a workbook or the files of an archive."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from fitcap.errors import DataError, unknown
from fitcap.reading.files import File, open_files
from fitcap.reading.grid import Grid, NoTableError, fold
from fitcap.reading.options import Options, listing, spell
from fitcap.reading.reshaping import melt
from fitcap.reading.scanning import Scan
from fitcap.reading.selection import NoMatchError, select_rows
from fitcap.reading.table import Table, find_name
from fitcap.reading.text import text_grid
from fitcap.reading.timeline import evident_time, with_time


@dataclass(frozen=True)
class _Sheet:
    """A place where a table may be. `grid` loads it, given the name to use in messages."""

    name: str
    grid: Callable[[str], Grid]
    hidden: bool = False


def load_table(path: Any, options: Options, *, one: bool) -> tuple[Table, list[str]]:
    """The selected rows in long form, and the value columns that `select` named."""
    with _sheets(path, options) as (origin, sheets):
        scans = _scans(origin, sheets, options)
        found, misses = {}, []
        for name, scan in scans.items():
            try:
                found[name] = select_rows(scan, options.select, one=one)
            except NoMatchError as miss:
                misses.append(miss)
    if not found:
        raise misses[0]
    if len(found) > 1:
        raise DataError(
            f"{origin} has tables in {listing(found)}. "
            f"Pick one, as in {spell('sheet', next(iter(found)))}."
        )
    [(name, (table, headings))] = found.items()
    if not len(table):
        raise DataError(f"{table.origin} has no rows of data, only comments.")
    if across := scans[name].across:
        table = melt(table, across)
    return with_time(table, options), headings


@contextmanager
def _sheets(path: Any, options: Options) -> Iterator[tuple[str, list[_Sheet]]]:
    # An object from pandas implies that pandas is loaded; a file need not wait for it.
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(path, pandas.Series | pandas.DataFrame):
        from fitcap.reading.frames import frame_grid

        grid = frame_grid(path)
        yield grid.origin, [_Sheet("", lambda _: grid)]
    else:
        with open_files(path) as files:
            yield files[0].origin, [sheet for file in files for sheet in _sheets_in(file, options)]


def _sheets_in(file: File, options: Options) -> list[_Sheet]:
    member = PurePosixPath(file.member).name
    if not file.is_workbook:
        return [_Sheet(file.member, partial(text_grid, file, options=options))]

    from fitcap.reading.workbooks import Workbook

    book = Workbook(file)
    return [
        _Sheet(
            f"{member}/{name}" if member else name, partial(book.grid, name), name in book.hidden
        )
        for name in book.names
    ]


def _scans(origin: str, sheets: list[_Sheet], options: Options) -> dict[str, Scan]:
    """The sheets that hold a table of times and numbers, by name."""

    def scan(sheet: _Sheet) -> Scan:
        return Scan(sheet.grid(f"{origin} [{sheet.name}]" if len(sheets) > 1 else origin), options)

    names = [sheet.name for sheet in sheets]
    if options.sheet is not None and any(names):
        at = find_name(names, str(options.sheet))
        if at is None:
            raise DataError(f"{origin}: {unknown('sheet', options.sheet, names)}")
        return {names[at]: scan(sheets[at])}

    scans, faults = {}, []
    for sheet in sheets:
        try:
            if not sheet.hidden:
                scans[sheet.name] = scan(sheet)
        except DataError as fault:
            faults.append(fault)
    # Lists of codes and notes have numbers too, but no times.
    timed = {n: s for n, s in scans.items() if s.across or evident_time(s.head, options)}
    if timed:
        return {name: scan for name, scan in timed.items() if fold(name) == "data"} or timed
    # Nor may such a list stand in for a table that has a fault.
    serious = [fault for fault in faults if not isinstance(fault, NoTableError)]
    if serious or not scans:
        raise [*serious, *faults, DataError(f"{origin} has no visible sheet.")][0]
    return scans
