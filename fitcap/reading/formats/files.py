"""From a path to streams of bytes: standard input, compression, archives and size limits."""

import bz2
import gzip
import lzma
import os
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from enum import Enum
from pathlib import Path, PurePosixPath
from typing import IO, Any
from xml.etree.ElementTree import ParseError

from fitcap.errors import DataError
from fitcap.reading.formats.workbooks.parts import main_part

MAX_TEXT_BYTES = 2_000_000_000
MAX_LOADED_BYTES = 500_000_000  # for the formats that cannot be streamed
MAX_MEMBERS = 1000

_BLOCK = 1 << 20
_OPENING_BYTES = 400
_ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# What the unpackers raise for damaged, encrypted or unsupported content.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, ParseError),
    *(EOFError, NotImplementedError, RuntimeError, ValueError),
)


class Format(Enum):
    """A kind of file, as messages call it."""

    TEXT = "text"
    WORKBOOK = "a workbook"
    STATA = "a Stata file"
    PARQUET = "a Parquet file"
    JSON = "JSON"


_OPENINGS = {
    Format.WORKBOOK: re.compile(_ZIP + rb"|\xd0\xcf\x11\xe0"),
    # Before Stata 13: the format's number, the byte order, and the file type.
    Format.STATA: re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00"),
    Format.PARQUET: re.compile(rb"PAR1[\x00-\x08\x15-\x19]"),
    # In UTF-16, zeros stand between the characters.
    Format.JSON: re.compile(rb'[\xef\xbb\xbf\xfe\xff\s\0]*(?:\{[\s\0]*"|\[[\s\0]*[\[{])'),
}


@dataclass(frozen=True)
class File:
    """Unpacked bytes that can be rewound. `member` is their name inside an archive."""

    origin: str
    stream: IO[bytes]
    format: Format
    member: str = ""


@contextmanager
def open_files(path: Any) -> Iterator[list[File]]:
    """The file at `path`, or each file in it if it is a zip archive."""
    with ExitStack() as stack:
        origin, stream = _open(path, stack)
        with faults_named(origin):
            files = _unpack(origin, stream, stack)
        yield files


@contextmanager
def faults_named(origin: str) -> Iterator[None]:
    """Turn a failure to get bytes into a `DataError`."""
    try:
        yield
    except DataError:
        raise
    except (OSError, *_DAMAGE) as error:
        raise DataError(
            f"{origin} is damaged, encrypted or cut short ({error}). Download or save it again."
        ) from None


def _open(path: Any, stack: ExitStack) -> tuple[str, IO[bytes]]:
    if hasattr(path, "read"):
        return "input", _spool("input", path, stack)
    if not isinstance(path, str | os.PathLike):
        raise DataError(
            f"Cannot read a {type(path).__name__}. Give a path or a pandas Series or DataFrame; "
            "for arrays, use fitcap.Series(t, N)."
        )
    if str(path) == "-":
        name = "standard input"
        return name, _spool(name, getattr(sys.stdin, "buffer", sys.stdin), stack)
    try:
        file = Path(path).expanduser()
        stream = stack.enter_context(file.open("rb"))
    except FileNotFoundError:
        hint = "Download it first." if "://" in str(path) else "Check the name and the folder."
        raise DataError(f"{path}: no such file. {hint}") from None
    except IsADirectoryError:
        raise DataError(f"{path} is a folder. Name a file in it.") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        raise DataError(f"{path} cannot be opened: {cause}.") from None
    name = os.fsencode(file.name).decode(errors="replace")
    return name, stream if file.is_file() else _spool(name, stream, stack)


def _spool(origin: str, pipe: IO[Any], stack: ExitStack) -> IO[bytes]:
    """A copy of a pipe that can be rewound, on disk if it is large."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(16 * _BLOCK))  # noqa: SIM115
    with faults_named(origin):
        while block := pipe.read(_BLOCK):
            copy.write(block.encode(errors="replace") if isinstance(block, str) else block)
            _check_size(origin, copy.tell(), MAX_TEXT_BYTES)
    return copy


def _unpack(origin: str, stream: IO[bytes], stack: ExitStack) -> list[File]:
    size = stream.seek(0, os.SEEK_END)
    _check_size(origin, size, MAX_TEXT_BYTES)
    for magic, decompress in _COMPRESSIONS.items():
        if _opening(stream).startswith(magic):
            stream = stack.enter_context(decompress(stream))
            size = _unpacked_size(origin, stream)
            break
    if _opening(stream).startswith(_ZIP):
        archive = stack.enter_context(zipfile.ZipFile(stream))
        if main_part(archive) is None:
            return _members(origin, archive, stack)
    return [_file(origin, stream, size)]


def _members(origin: str, archive: zipfile.ZipFile, stack: ExitStack) -> list[File]:
    _check_size(origin, _declared_size(archive), MAX_TEXT_BYTES)
    members = [
        member
        for member in archive.infolist()
        if member.file_size and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if not 0 < len(members) <= MAX_MEMBERS:
        raise DataError(
            f"{origin} holds {len(members)} files, and an archive may hold 1 to {MAX_MEMBERS}. "
            "Unpack it and name one file."
        )
    return [
        _file(origin, stack.enter_context(archive.open(member)), member.file_size, member.filename)
        for member in members
    ]


def _file(origin: str, stream: IO[bytes], size: int, member: str = "") -> File:
    opening = _opening(stream)
    found = next((kind for kind, form in _OPENINGS.items() if form.match(opening)), Format.TEXT)
    if found is not Format.TEXT:
        unpacked = _declared_size(zipfile.ZipFile(stream)) if opening.startswith(_ZIP) else size
        _check_size(origin, unpacked, MAX_LOADED_BYTES)
    return File(origin, stream, found, member)


def _opening(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(_OPENING_BYTES)
    stream.seek(0)
    return start


def _declared_size(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def _unpacked_size(origin: str, stream: IO[bytes]) -> int:
    # Unpacking is far quicker than parsing, so the size is found before any row is read.
    size = 0
    while block := stream.read(_BLOCK):
        size += len(block)
        _check_size(origin, size, MAX_TEXT_BYTES)
    return size


def _check_size(origin: str, size: int, limit: int) -> None:
    if size > limit:
        raise DataError(
            f"{origin} is larger than the limit of {limit / 1e6:,.0f} MB, unpacked. "
            "Export only the rows you need, as CSV."
        )
