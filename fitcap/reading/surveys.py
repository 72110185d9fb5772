"""What calamine does not tell of a workbook: error cells, the date system, and sizes beforehand.

It gives an error as an empty cell, and it aborts the process if the rectangle around a sheet's
cells does not fit in memory. So each format is skimmed first, without decoding any value.
"""

import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from io import BytesIO
from xml.etree import ElementTree

import olefile

_BLOCK = 1 << 18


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
        has_errors = b't="e"' in piece or b"t='e'" in piece
        if not has_errors and (last := _last_plain_row(piece, extent.columns)):
            extent.add(row := last, 1)
            continue
        _, *parts = _XLSX_ROW.split(piece)
        for attributes, cells in zip(parts[::2], parts[1::2], strict=True):
            place = _XLSX_PLACE.search(attributes)
            row = int(place[2]) if place else row + 1
            if has_errors or not (last := _last_plain_row(cells, extent.columns)):
                _add_xlsx_row(extent, row, cells)
            else:
                extent.add(last, 1)
    return extent


def _last_plain_row(cells: bytes, width: int) -> int | None:
    """The row of the last value, if it is plain that no cell lies beyond `width`."""
    last_value = max(cells.rfind(b"v>"), cells.rfind(b"is>"), 0)
    place = _XLSX_PLACE.match(cells, max(cells.rfind(b' r="', 0, last_value), 0))
    is_plain = width and place and place[1] and not _beyond(width).search(cells)
    return int(place[2]) if place and is_plain else None


@cache
def _beyond(width: int) -> re.Pattern[bytes]:
    """Matches the reference of a cell to the right of a column."""
    name = b""
    while width:
        width, letter = divmod(width - 1, 26)
        name = bytes([ord("A") + letter]) + name
    later = (
        name[:k] + b"[%c-Z]" % (letter + 1) + b"[A-Z]" * (len(name) - k - 1)
        for k, letter in enumerate(name)
        if letter < ord("Z")
    )
    return re.compile(b' r="(?:%b)' % b"|".join([b"[A-Z]" * (len(name) + 1), *later]))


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
_XLS_CELLS = {_MUL_RK, 0xFD, 0x203, 0x204, 0x27E}  # texts and numbers
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_TWO_WORDS, _CELL_START = struct.Struct("<HH"), struct.Struct("<HHHH")
_integer = partial(int.from_bytes, byteorder="little")


def _xls(content: bytes) -> Survey:
    with olefile.OleFileIO(BytesIO(content)) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    settings = list(_records(stream, 0))
    starts = [_integer(data[:4]) for kind, data in settings if kind == _BOUND_SHEET]
    extents = [_xls_extent(stream, start) for start in starts]
    return Survey(extents.__getitem__, (_DATE_1904, b"\1\0") in settings, extents)


def _xls_extent(stream: bytes, at: int) -> Extent:
    # This loop runs for every cell, so it unpacks once and does without `_records`.
    extent, unpack = Extent(), _CELL_START.unpack_from
    while at + _CELL_START.size <= len(stream):
        kind, size, row, column = unpack(stream, at)
        if kind == _EOF:
            break
        start, at = at + _TWO_WORDS.size, at + _TWO_WORDS.size + size
        if kind == _MUL_RK:
            column = stream[at - 2]
        if kind in (_BOOL_ERR, _FORMULA):
            extent.add(row + 1, column + 1, _xls_error(kind, stream[start:at]))
        elif kind in _XLS_CELLS and (row >= extent.rows or column >= extent.columns):
            extent.add(row + 1, column + 1)
    return extent


def _xls_error(kind: int, data: bytes) -> str:
    if kind == _BOOL_ERR:
        return _XLS_ERRORS.get(data[6], "#VALUE!") if data[7] else ""
    has_failed = data[6] == 2 and data[12:14] == b"\xff\xff"
    return _XLS_ERRORS.get(data[8], "#VALUE!") if has_failed else ""


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + _TWO_WORDS.size <= len(stream):
        kind, size = _TWO_WORDS.unpack_from(stream, at)
        if kind == _EOF:
            return
        at += _TWO_WORDS.size + size
        yield kind, stream[at - size : at]
