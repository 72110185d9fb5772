"""The skim of an xlsx workbook."""

import re
import zipfile
from functools import cache
from xml.etree import ElementTree

from fitcap.reading.formats.workbooks.extents import Extent, Skim, pieces
from fitcap.reading.formats.workbooks.parts import linked_parts

# Patterns are several times quicker than an XML parser that calls Python for every element.
_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
_PLACE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_ERROR = re.compile(rb"""t=["']e["']""")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v\b[^>/]*>([^<]+)|is>)")


def skim_xlsx(archive: zipfile.ZipFile, main: str) -> Skim:
    """Each sheet is measured when it is asked for."""
    book = ElementTree.fromstring(archive.read(main))
    sheets = book.iterfind("{*}sheets/{*}sheet")
    ids = [value for sheet in sheets for key, value in sheet.items() if key.endswith("}id")]
    member = linked_parts(archive, main)
    systems = [settings.get("date1904") for settings in book.iterfind("{*}workbookPr")]
    return Skim(
        lambda index: _extent(archive, member[ids[index]]),
        counts_from_1904=not {"1", "true"}.isdisjoint(systems),
    )


def _extent(archive: zipfile.ZipFile, member: str) -> Extent:
    extent, row = Extent(), 0
    for piece in pieces(archive, member, b"row>"):
        if last := _last_plain_row(piece, extent.columns):
            extent.add(row := last, 1)
            continue
        _, *parts = _ROW.split(piece)
        for attributes, cells in zip(parts[::2], parts[1::2], strict=True):
            place = _PLACE.search(attributes)
            row = int(place[2]) if place else row + 1
            if last := _last_plain_row(cells, extent.columns):
                extent.add(last, 1)
            else:
                _add_row(extent, row, cells)
    return extent


def _last_plain_row(cells: bytes, width: int) -> int | None:
    """The row of the last value, if it is plain that no cell is an error or beyond `width`."""
    if _ERROR.search(cells):
        return None
    last_value = max(cells.rfind(b"v>"), cells.rfind(b"is>"), 0)
    place = _PLACE.match(cells, max(cells.rfind(b' r="', 0, last_value), 0))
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


def _add_row(extent: Extent, row: int, cells: bytes) -> None:
    column = 0
    for attributes, content in _CELL.findall(cells):
        place = _PLACE.search(attributes)
        row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
        if value := _VALUE.search(content):
            error = value[1] if _ERROR.search(attributes) else None
            extent.add(row, column, (error or b"").decode(errors="replace"))


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
