"""The sheets of an xlsx, xls or ods workbook as grids."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fitcap.errors import DataError
from fitcap.reading.files import File
from fitcap.reading.grid import Grid, Row, as_cell


class Workbook:
    """A workbook whose sheets load when they are asked for."""

    def __init__(self, file: File) -> None:
        with _faults_named(file.origin):
            file.stream.seek(0)
            self._book = CalamineWorkbook.from_filelike(BytesIO(file.stream.read()))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.hidden = {s.name for s in sheets if s.visible != SheetVisibleEnum.Visible}

    def grid(self, name: str, origin: str) -> Grid:
        """The rows of one sheet."""
        with _faults_named(origin):
            content = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)

        def rows() -> Iterator[Row]:
            for number, row in enumerate(content, 1):
                yield number, [as_cell(cell) for cell in row]

        return Grid(origin, rows)


@contextmanager
def _faults_named(origin: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is not an Exception.
        raise DataError(
            f"{origin} cannot be read as a workbook ({error}). If it has a password, remove "
            "that; otherwise save it again as xlsx or CSV."
        ) from None
