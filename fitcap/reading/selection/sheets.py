"""Open the input, and find the tables in the sheets of a workbook or the files of an archive."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from fitcap.errors import DataError, unknown
from fitcap.reading.cells.text import fold
from fitcap.reading.formats.delimited import text_grid
from fitcap.reading.formats.files import File, open_files
from fitcap.reading.grid import Grid, NoTableError
from fitcap.reading.layout.scanning import Pass
from fitcap.reading.layout.stacks import scan_tables
from fitcap.reading.options import Options
from fitcap.reading.table import find_name


@dataclass(frozen=True)
class _Sheet:
    """A place where a table may be. `grid` loads it, given the name to use in messages."""

    name: str
    grid: Callable[[str], Grid]
    hidden: bool = False


@contextmanager
def open_tables(path: Any, options: Options) -> Iterator[tuple[str, dict[str, list[Pass]]]]:
    """The input's name, and the tables of times and numbers in each of its sheets."""
    with _sheets(path, options) as (origin, sheets):
        yield origin, _scans(origin, sheets, options)


@contextmanager
def _sheets(path: Any, options: Options) -> Iterator[tuple[str, list[_Sheet]]]:
    # An object from pandas implies that pandas is loaded; a file need not wait for it.
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(path, pandas.Series | pandas.DataFrame):
        from fitcap.reading.formats.frames import frame_grid

        grid = frame_grid(path)
        yield grid.origin, [_Sheet("", lambda _: grid)]
    else:
        with open_files(path) as files:
            yield files[0].origin, [sheet for file in files for sheet in _sheets_in(file, options)]


def _sheets_in(file: File, options: Options) -> list[_Sheet]:
    member = PurePosixPath(file.member).name
    if not file.is_workbook:
        return [_Sheet(file.member, partial(text_grid, file, options=options))]

    from fitcap.reading.formats.workbooks.book import Workbook

    book = Workbook(file)
    return [
        _Sheet(
            f"{member}/{name}" if member else name, partial(book.grid, name), name in book.hidden
        )
        for name in book.names
    ]


def _scans(origin: str, sheets: list[_Sheet], options: Options) -> dict[str, list[Pass]]:
    """The sheets that hold a table of times and numbers, by name."""

    def scan(sheet: _Sheet) -> list[Pass]:
        grid = sheet.grid(f"{origin} [{sheet.name}]" if len(sheets) > 1 else origin)
        return scan_tables(grid, options)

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
    timed = {name: tables for name, tables in scans.items() if any(t.is_timed for t in tables)}
    if timed:
        return {name: timed[name] for name in timed if fold(name) == "data"} or timed
    # Nor may such a list stand in for a table that has a fault.
    serious = [fault for fault in faults if not isinstance(fault, NoTableError)]
    if serious or not scans:
        raise [*serious, *faults, DataError(f"{origin} has no visible sheet.")][0]
    return scans
