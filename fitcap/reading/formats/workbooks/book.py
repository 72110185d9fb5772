"""The sheets of an xlsx, xlsb, xls or ods workbook as grids."""

import inspect
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import chain, repeat
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fitcap.errors import DataError
from fitcap.reading.formats.files import File
from fitcap.reading.formats.workbooks.extents import (
    MAX_SHEET_CELLS,
    Extent,
    ProtectedError,
    are_too_large,
)
from fitcap.reading.formats.workbooks.skims import skim
from fitcap.reading.formats.workbooks.values import text_rows
from fitcap.reading.grid import Grid, Row

# Recent releases of calamine read a sheet's merged ranges too, unless told not to. None is used.
_VALUES_ONLY = dict.fromkeys(
    inspect.signature(CalamineWorkbook.get_sheet_by_name).parameters.keys() & {"load_merged_cells"},
    False,
)


class Workbook:
    """A workbook whose sheets load when they are asked for."""

    def __init__(self, file: File) -> None:
        with _faults_named(file.origin):
            file.stream.seek(0)
            content = file.stream.read()
            self._skim = skim(content)
            _check_size(file.origin, self._skim.opened_together)
            self._book = CalamineWorkbook.from_filelike(BytesIO(content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.hidden = {s.name for s in sheets if s.visible != SheetVisibleEnum.Visible}

    def grid(self, name: str, origin: str) -> Grid:
        """The rows of one sheet that are not blank."""
        with _faults_named(origin):
            extent = self._skim.extent(self._book.sheet_names.index(name))
            _check_size(origin, [extent])
            sheet = self._book.get_sheet_by_name(name, **_VALUES_ONLY)

        def rows() -> Iterator[Row]:
            with _faults_named(origin):
                yield from text_rows(_filled_rows(sheet, extent))

        return Grid(origin, rows, counts_from_1904=self._skim.counts_from_1904)


def _filled_rows(sheet: CalamineSheet, extent: Extent) -> Iterator[tuple[int, list[Any]]]:
    """Each row's number and values, with the errors put back. They are made afresh on each pass."""
    errors = defaultdict(list)
    for numbers, columns, error in extent.errors:
        for number in numbers:
            errors[number].append((columns, error))
    margin, blank = [""] * (sheet.start or (0, 0))[1], [""] * sheet.width
    rows: Iterable[list[Any]] = sheet.iter_rows() if sheet.start else ()
    # calamine may leave out errors below the last value.
    below = max(errors, default=0) - (sheet.end[0] + 1 if sheet.end else 0)
    for number, row in enumerate(chain(rows, repeat(blank, below)), 1):
        if number in errors:
            row = margin + row
            for columns, error in errors[number]:
                row += [""] * (columns.start - 1 - len(row))
                row[columns.start - 1 : columns.stop - 1] = [error] * len(columns)
            yield number, row
        elif row != blank:
            yield number, margin + row if margin else row


def _check_size(origin: str, extents: list[Extent]) -> None:
    if are_too_large(extents):
        largest = max(extents, key=lambda extent: extent.rows * extent.columns)
        raise DataError(
            f"{origin} has cells as far as row {largest.rows:,} and column {largest.columns:,}, "
            f"which takes it past the limit of {MAX_SHEET_CELLS:,} cells, blank ones included. "
            "Delete any stray cell there, or save the table as CSV."
        )


@contextmanager
def _faults_named(origin: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError, DataError):
        raise
    except ProtectedError:
        raise DataError(
            f"{origin} is a protected workbook, whose cells are encrypted. Open it in a "
            "spreadsheet program, and save it without the password or protection, or as CSV."
        ) from None
    except BaseException as error:  # A panic in calamine's Rust code is not an Exception.
        raise DataError(
            f"{origin} cannot be read as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None
