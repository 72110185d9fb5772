"""Writing files: whole or not at all, never over an input, and safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import errno
import io
import math
import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from fitcap.errors import DataError, DiskError

Place: TypeAlias = "str | os.PathLike[str]"

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_writable(path: Place, *, inputs: Iterable[Place | None] = ()) -> Path:
    """The file that writing to `path` would make or replace, after following links.

    Raises:
        DataError: If it cannot be written, or is one of `inputs` under any name.
    """
    try:
        target = Path(os.path.realpath(Path(path).expanduser()))
        if fault := _fault(target, inputs):
            raise _refusal(path, fault)
    except DataError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise _refusal(path, _cause(error)) from None
    return target


def write_atomically(
    path: Place, content: str | bytes, *, inputs: Iterable[Place | None] = ()
) -> None:
    """Write the file whole, or leave what was there. Text is written as UTF-8.

    Raises:
        DataError: If it cannot be written, or is one of `inputs` under any name.
    """
    target = check_writable(path, inputs=inputs)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    draft = target.with_name(f".fitcap-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise write_failure(repr(os.fspath(path)), error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_failure(place: str, error: OSError) -> DataError:
    """The error for a write that failed: a `DiskError`, unless the place itself was at fault."""
    if error.errno in _DISK_FAULTS:
        return DiskError(f"Cannot write {place}: {_cause(error)}. Make room, or use another disk.")
    return DataError(f"Cannot write {place}: {_cause(error)}. Choose another path.")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV, with numbers in full, and None and NaN as empty cells.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    lines = []
    for row in rows:
        # With the default line ending, the writer quotes both kinds of line break in a cell.
        csv.writer(line := io.StringIO()).writerow(map(_cell, row))
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def _cell(value: object) -> object:
    if isinstance(value, str):
        runs = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
        return f"'{value}" if runs else value
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    return value


def _fault(target: Path, inputs: Iterable[Place | None]) -> str | None:
    if target.is_dir():
        return "it is a folder"
    if not target.parent.is_dir():
        return "its folder does not exist"
    if target.exists():
        if any(_is_same(target, given) for given in inputs if given is not None):
            return "it is an input, which would be lost"
        if not target.is_file():
            return "it is not a regular file"
        if not os.access(target, os.W_OK):
            return "it is read-only"
    return None if os.access(target.parent, os.W_OK | os.X_OK) else "its folder is read-only"


def _is_same(target: Path, other: Place) -> bool:
    try:
        return target.samefile(Path(other).expanduser())
    except (OSError, ValueError, RuntimeError):  # Not a file at all, such as standard input.
        return False


def _cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def _refusal(path: Place, cause: str) -> DataError:
    return DataError(f"Cannot write {os.fspath(path)!r}: {cause}. Choose another path.")
