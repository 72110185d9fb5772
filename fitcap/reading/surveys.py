"""What calamine does not tell of a workbook: error cells, the date system, and sizes beforehand.

It gives an error as an empty cell, and it aborts the process if the rectangle around a sheet's
cells does not fit in memory. So each format is skimmed first, without decoding any value.
"""

import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from io import BytesIO
from xml.etree import ElementTree

import olefile

_BLOCK = 1 << 20


@dataclass
class Extent:
    """The last row and column of a sheet that hold anything, and its errors. All count from 1."""

    rows: int = 0
    columns: int = 0
    errors: list[tuple[range, range, str]] = field(default_factory=list)

    def add(self, row: int, column: int, error: str = "", height: int = 1, width: int = 1) -> None:
        """Take in a filled cell, or a block of equal ones."""
        self.rows = max(self.rows, row + height - 1)
        self.columns = max(self.columns, column + width - 1)
        if error:
            self.errors.append((range(row, row + height), range(column, column + width), error))


@dataclass(frozen=True)
class Survey:
    """`extent` measures the sheet at an index. calamine loads those in `opened_together` first."""

    extent: Callable[[int], Extent]
    counts_from_1904: bool = False
    opened_together: list[Extent] = field(default_factory=list)


def survey(content: bytes) -> Survey:
    """The survey of an xlsx, xls or ods workbook. That of another format finds nothing."""
    if not content.startswith(b"PK"):
        return _xls(content)
    archive = zipfile.ZipFile(BytesIO(content))
    if "xl/workbook.xml" in archive.namelist():
        return _xlsx(archive)
    return _ods(archive) if "content.xml" in archive.namelist() else Survey(lambda _: Extent())


def _pieces(archive: zipfile.ZipFile, member: str, ending: bytes) -> Iterator[bytes]:
    """A member in large pieces, each of which stops at an `ending`."""
    held: list[bytes] = []
    with archive.open(member) as stream:
        while block := stream.read(_BLOCK):
            before, found, after = block.rpartition(ending)
            if found:
                yield b"".join([*held, before, found])
                held.clear()
            held.append(after)
    yield b"".join(held)


# Patterns are several times quicker than an XML parser that calls Python for every element.
_XLSX_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_XLSX_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
_XLSX_PLACE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_XLSX_ERROR = re.compile(rb"""t=["']e["']""")
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?(?:v\b[^>/]*>([^<]+)|is>)")


def _xlsx(archive: zipfile.ZipFile) -> Survey:
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    paths = [
        "xl/" + targets[value].removeprefix("/").removeprefix("xl/")
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    ]
    systems = [settings.get("date1904") for settings in book.iterfind("{*}workbookPr")]
    return Survey(
        lambda index: _xlsx_extent(archive, members[paths[index]]),
        counts_from_1904=not {"1", "true"}.isdisjoint(systems),
    )


def _xlsx_extent(archive: zipfile.ZipFile, member: str) -> Extent:
    extent, row = Extent(), 0
    for piece in _pieces(archive, member, b"row>"):
        has_errors = _XLSX_ERROR.search(piece)
        _, *parts = _XLSX_ROW.split(piece)
        for attributes, cells in zip(parts[::2], parts[1::2], strict=True):
            place = _XLSX_PLACE.search(attributes)
            row = int(place[2]) if place else row + 1
            last = _XLSX_PLACE.match(cells, max(cells.rfind(b' r="'), 0))
            if has_errors or not last or _column_number(last[1]) > extent.columns:
                _add_xlsx_row(extent, row, cells)
            elif _XLSX_VALUE.search(cells):  # Nearly every row: it adds nothing but its number.
                extent.add(int(last[2]), 1)
    return extent


def _add_xlsx_row(extent: Extent, row: int, cells: bytes) -> None:
    column = 0
    for attributes, content in _XLSX_CELL.findall(cells):
        place = _XLSX_PLACE.search(attributes)
        row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
        if value := _XLSX_VALUE.search(content):
            error = value[1] if _XLSX_ERROR.search(attributes) else None
            extent.add(row, column, (error or b"").decode(errors="replace"))


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


_ODS_ELEMENT = re.compile(
    rb"<table:(table|table-row|table-cell|covered-table-cell|null-date)(\s[^>]*)?/?>"
    rb"(?:\s*<text:p>(#[^<]+|Err:\d+)<)?"
)
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
_ODS_COMPUTED = re.compile(rb"""table:formula=|value-type=["']error""")


def _ods(archive: zipfile.ZipFile) -> Survey:
    extents: list[Extent] = []
    counts_from_1904, row, height, column = False, 1, 0, 1
    for piece in _pieces(archive, "content.xml", b"-row>"):
        for tag, attributes, error in _ODS_ELEMENT.findall(piece):
            repeats = int(given[1]) if (given := _ODS_REPEATS.search(attributes)) else 1
            if tag == b"null-date":
                counts_from_1904 = b"1904-" in attributes
            elif tag == b"table":
                extents.append(Extent())
                row, height = 1, 0
            elif tag == b"table-row":
                row, height, column = row + height, repeats, 1
            else:
                if b"value" in attributes or b"formula" in attributes:
                    error = error if error and _ODS_COMPUTED.search(attributes) else b""
                    extents[-1].add(row, column, error.decode(errors="replace"), height, repeats)
                column += repeats
    return Survey(extents.__getitem__, counts_from_1904, extents)


# The records and error codes of Microsoft's specification [MS-XLS].
_EOF, _DATE_1904, _BOUND_SHEET, _FORMULA, _BOOL_ERR, _MUL_RK = 0xA, 0x22, 0x85, 0x6, 0x205, 0xBD
_XLS_CELLS = {_FORMULA, _BOOL_ERR, _MUL_RK, 0xFD, 0x203, 0x204, 0x27E}  # and texts and numbers
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_TWO_WORDS = struct.Struct("<HH")
_integer = partial(int.from_bytes, byteorder="little")


def _xls(content: bytes) -> Survey:
    with olefile.OleFileIO(BytesIO(content)) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    settings = list(_records(stream, 0))
    starts = [_integer(data[:4]) for kind, data in settings if kind == _BOUND_SHEET]
    extents = [_xls_extent(stream, start) for start in starts]
    return Survey(extents.__getitem__, (_DATE_1904, b"\1\0") in settings, extents)


def _xls_extent(stream: bytes, start: int) -> Extent:
    extent = Extent()
    for kind, data in _records(stream, start):
        if kind in _XLS_CELLS:
            row, column = _TWO_WORDS.unpack_from(data)
            error = ""
            if kind == _MUL_RK:
                column = _integer(data[-2:])
            elif kind == _BOOL_ERR and data[7]:
                error = _XLS_ERRORS.get(data[6], "#VALUE!")
            elif kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
                error = _XLS_ERRORS.get(data[8], "#VALUE!")
            extent.add(row + 1, column + 1, error)
    return extent


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + _TWO_WORDS.size <= len(stream):
        kind, size = _TWO_WORDS.unpack_from(stream, at)
        if kind == _EOF:
            return
        at += _TWO_WORDS.size + size
        yield kind, stream[at - size : at]
