"""The skim of an xls workbook, by the records of Microsoft's specification [MS-XLS]."""

import re
import struct
from collections.abc import Iterator
from functools import cache, partial
from io import BytesIO

from fitcap.reading.formats.workbooks.extents import Extent, ProtectedError, Skim

_EOF = 0xA
_DATE_1904 = 0x22
_BOUND_SHEET = 0x85
_FORMULA = 0x6
_BOOL_ERR = 0x205
_ROW = 0x208
_BLANK = 0x201
_LABEL = 0x204
_SHARED_LABEL = 0xFD
_NUMBER = 0x203
_RK = 0x27E
_MUL_RK = 0xBD
_FILE_PASS = 0x2F
_TEXTS_AND_NUMBERS = {_LABEL, _SHARED_LABEL, _NUMBER, _RK, _MUL_RK}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_TWO_WORDS = struct.Struct("<HH")
_CELL_START = struct.Struct("<HHHH")
_integer = partial(int.from_bytes, byteorder="little")


def skim_xls(content: bytes) -> Skim:
    """All sheets are measured at once, since calamine loads them so."""
    import olefile  # The other formats need not wait for it.

    with olefile.OleFileIO(BytesIO(content)) as container:
        if container.exists("EncryptedPackage"):  # An xlsx or xlsb with a password is kept so.
            raise ProtectedError
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    settings = list(_records(stream))
    if any(kind == _FILE_PASS for kind, _ in settings):
        raise ProtectedError
    starts = [_integer(data[:4]) for kind, data in settings if kind == _BOUND_SHEET]
    extents = [_extent(stream, start) for start in starts]
    return Skim(extents.__getitem__, (_DATE_1904, b"\1\0") in settings, extents)


def error_name(code: int) -> str:
    """How Excel shows an error."""
    return _ERRORS.get(code, "#VALUE!")


def _extent(stream: bytes, at: int) -> Extent:
    extent, unpack = Extent(), _CELL_START.unpack_from
    while at + _CELL_START.size <= len(stream):
        kind, size, row, column = unpack(stream, at)
        if kind == _EOF:
            break
        start, at = at + _TWO_WORDS.size, at + _TWO_WORDS.size + size
        if kind in (_BOOL_ERR, _FORMULA):
            extent.add(row + 1, column + 1, _error(kind, stream[start:at]))
        elif kind in _TEXTS_AND_NUMBERS:
            if kind == _MUL_RK:
                column = stream[at - 2]
            # While a header widens the sheet, a pattern for each width would be a waste.
            if column < extent.columns and (run := _run_within(extent.columns).match(stream, at)):
                at = run.end()
                if run[1]:  # Rows come in order.
                    row = max(row, unpack(run[1])[2])
            extent.add(row + 1, column + 1)
    return extent


@cache
def _run_within(width: int) -> re.Pattern[bytes]:
    """Matches a run of the commonest records, none beyond `width`. Group 1 is its last cell."""

    def record(kind: int, size: int, content: bytes) -> bytes:
        return re.escape(_TWO_WORDS.pack(kind, size)) + content

    column = rb"[\0-\x%02x]\0" % min(width - 1, 0xFF)
    cells = [
        record(kind, size, b"..%b.{%d}" % (column, size - 4))
        for kind, size in [(_SHARED_LABEL, 10), (_RK, 10), (_NUMBER, 14)]
    ]
    # Several numbers in one record end with their last column.
    cells += [record(_MUL_RK, size, b".{%d}%b" % (size - 2, column)) for size in range(18, 60, 6)]
    others = [record(_BLANK, 6, b".{6}"), record(_ROW, 16, b".{16}")]
    # The count bounds the memory that the engine keeps for going back.
    return re.compile(b"(?:(%b)|%b){1,500}" % (b"|".join(cells), b"|".join(others)), re.DOTALL)


def _error(kind: int, data: bytes) -> str:
    if kind == _BOOL_ERR:
        return error_name(data[6]) if data[7] else ""
    has_failed = data[6] == 2 and data[12:14] == b"\xff\xff"
    return error_name(data[8]) if has_failed else ""


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + _TWO_WORDS.size <= len(stream):
        kind, size = _TWO_WORDS.unpack_from(stream, at)
        if kind == _EOF:
            return
        at += _TWO_WORDS.size + size
        yield kind, stream[at - size : at]
