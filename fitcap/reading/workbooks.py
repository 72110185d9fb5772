"""The sheets of an xlsx, xls or ods workbook as grids."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fitcap.errors import DataError
from fitcap.reading.files import File
from fitcap.reading.grid import Grid, Row, as_cell
from fitcap.reading.surveys import Extent, survey

#: calamine takes 32 bytes for every cell from A1 to the last filled one, so this is 1.3 GB.
MAX_SHEET_CELLS = 40_000_000


class Workbook:
    """A workbook whose sheets load when they are asked for."""

    def __init__(self, file: File) -> None:
        with _faults_named(file.origin):
            file.stream.seek(0)
            content = file.stream.read()
            self._survey = survey(content)
            _check_size(file.origin, self._survey.opened_together)
            self._book = CalamineWorkbook.from_filelike(BytesIO(content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.hidden = {s.name for s in sheets if s.visible != SheetVisibleEnum.Visible}

    def grid(self, name: str, origin: str) -> Grid:
        """The rows of one sheet that are not blank."""
        with _faults_named(origin):
            extent = self._survey.extent(self._book.sheet_names.index(name))
            _check_size(origin, [extent])
            content = self._filled_rows(name)
        width = max(extent.columns, *map(len, content.values()), 0)
        for numbers, columns, error in extent.errors:
            for number in numbers:
                row = content.setdefault(number, [])
                row += [""] * (width - len(row))
                row[columns.start - 1 : columns.stop - 1] = [error] * len(columns)
        rows: list[Row] = sorted(content.items())
        return Grid(origin, rows.__iter__, counts_from_1904=self._survey.counts_from_1904)

    def _filled_rows(self, name: str) -> dict[int, list[str]]:
        sheet = self._book.get_sheet_by_name(name)
        if sheet.start is None:
            return {}
        margin, blank = [""] * sheet.start[1], [""] * sheet.width
        text = lru_cache(maxsize=1 << 12, typed=True)(as_cell)  # Times and codes come again.
        return {
            number: margin + [cell if type(cell) is str else text(cell) for cell in row]
            for number, row in enumerate(sheet.iter_rows(), 1)
            if row != blank
        }


def _check_size(origin: str, extents: list[Extent]) -> None:
    if sum(extent.rows * extent.columns for extent in extents) > MAX_SHEET_CELLS:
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
    except (KeyboardInterrupt, SystemExit, MemoryError, DataError):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is not an Exception.
        raise DataError(
            f"{origin} cannot be read as a workbook ({error}). If it has a password, remove "
            "that; otherwise save it again as xlsx or CSV."
        ) from None
