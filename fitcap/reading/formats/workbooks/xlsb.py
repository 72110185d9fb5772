"""The skim of an xlsb workbook, by the records of Microsoft's specification [MS-XLSB]."""

import re
import struct
import zipfile
from collections.abc import Iterator

from fitcap.reading.formats.workbooks.extents import Extent, Skim
from fitcap.reading.formats.workbooks.parts import linked_parts
from fitcap.reading.formats.workbooks.xls import error_name

_ROW = 0
_END_OF_CELLS = 0x92
_SETTINGS = 0x99
_SHEET = 0x9C
_FILLED = range(2, 12)
_ERRORS = (3, 11)
_NO_LINK = 0xFFFFFFFF
_integer = struct.Struct("<I").unpack_from
#: Numbers and shared texts. Cells come in order, so only the last of a run can widen a sheet.
_RUN = re.compile(rb"(\x05\x10.{16}|\x07\x0c.{12}|\x02\x0c.{12}){2,500}", re.DOTALL)


def skim_xlsb(archive: zipfile.ZipFile, main: str) -> Skim:
    """Each sheet is measured when it is asked for."""
    member = linked_parts(archive, main)
    ids, counts_from_1904 = [], False
    for kind, data in _records(archive.read(main)):
        if kind == _SETTINGS:
            counts_from_1904 = bool(data[0] & 1)
        elif kind == _SHEET and (length := _integer(data, 8)[0]) != _NO_LINK:
            ids.append(data[12 : 12 + 2 * length].decode("utf-16-le"))
    return Skim(lambda index: _extent(archive.read(member[ids[index]])), counts_from_1904)


def _extent(stream: bytes) -> Extent:
    extent, row = Extent(), 0
    for kind, data in _records(stream):
        if kind == _ROW:
            [row] = _integer(data)
        elif kind in _FILLED:
            error = error_name(data[8]) if kind in _ERRORS else ""
            extent.add(row + 1, _integer(data)[0] + 1, error)
        elif kind == _END_OF_CELLS:
            break
    return extent


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record, but for those within a run."""
    at = 0
    while at < len(stream):
        if run := _RUN.match(stream, at):
            at = run.start(1)
        kind, at = _varying(stream, at)
        size, at = _varying(stream, at)
        yield kind, stream[at : at + size]
        at += size


def _varying(stream: bytes, at: int) -> tuple[int, int]:
    """A number written seven bits to the byte, and where it ends."""
    if stream[at] < 0x80:
        return stream[at], at + 1
    higher, end = _varying(stream, at + 1)
    return higher << 7 | stream[at] & 0x7F, end
