"""The skim of an ods workbook."""

import re
import zipfile

from fitcap.reading.formats.workbooks.extents import (
    Extent,
    ProtectedError,
    Skim,
    are_too_large,
    pieces,
)
from fitcap.reading.formats.workbooks.parts import ODS_CONTENT

_ELEMENT = re.compile(
    rb"<table:(table|table-row|table-cell|covered-table-cell|null-date)(\s[^>]*)?/?>"
    rb"(?:\s*<text:p>(#[^<]+|Err:\d+)<)?"
)
# A search is quickest if it starts from a rare letter.
_REPEATS = re.compile(rb"""d=(?<=-repeated=)["'](\d+)""")
_COMPUTED = re.compile(rb"""table:formula=|value-type=["']error""")
_SINGLE_ROW = re.compile(rb'\s*<table:table-row(?: table:style-name="[^"]*")?>')
_MANIFEST = "META-INF/manifest.xml"
_ROW_END = b"</table:table-row>"
_SHORTEST_CELL = len(b"<table:table-cell/>")


def skim_ods(archive: zipfile.ZipFile) -> Skim:
    """The extents may be overstated, but never so far as to pass the limit."""
    if _MANIFEST in archive.namelist() and b":encryption-data" in archive.read(_MANIFEST):
        raise ProtectedError
    rough = _skim(archive, exact=False)
    return _skim(archive, exact=True) if are_too_large(rough.opened_together) else rough


def _skim(archive: zipfile.ZipFile, *, exact: bool) -> Skim:
    extents: list[Extent] = []
    counts_from_1904, row, height, column = False, 1, 0, 1
    for piece in pieces(archive, ODS_CONTENT, _ROW_END):
        has_errors = _may_have_errors(piece)
        for text in piece.rsplit(_ROW_END):
            if (
                not exact
                and _SINGLE_ROW.match(text)
                and not (has_errors and _may_have_errors(text))
            ):
                row, height, extent = row + height, 1, extents[-1]
                if width := _width_at_most(text):
                    extent.rows, extent.columns = row, max(extent.columns, width)
                continue
            for tag, attributes, error in _ELEMENT.findall(text):
                repeats = int(given[1]) if (given := _REPEATS.search(attributes)) else 1
                if tag == b"null-date":
                    counts_from_1904 = b"1904-" in attributes
                elif tag == b"table":
                    extents.append(Extent())
                    row, height = 1, 0
                elif tag == b"table-row":
                    row, height, column = row + height, repeats, 1
                else:
                    if b"value" in attributes or b"formula" in attributes:
                        error = error if error and _COMPUTED.search(attributes) else b""
                        extents[-1].add(
                            row, column, error.decode(errors="replace"), height, repeats
                        )
                    column += repeats
    return Skim(extents.__getitem__, counts_from_1904, extents)


def _may_have_errors(text: bytes) -> bool:
    return (b"#" in text and b">#" in text) or text.rfind(b"Err:") >= 0


def _width_at_most(row: bytes) -> int:
    """A bound from the length of a row, less the blank cells with which programs pad it."""
    last = row.rfind(b"value")
    last = max(last, row.rfind(b"formula", last + 1))
    end = row.find(b">", last) if last >= 0 else 0
    repeats = _REPEATS.findall(row, 0, end)
    return end // _SHORTEST_CELL + (sum(map(int, repeats)) if repeats else 0)
