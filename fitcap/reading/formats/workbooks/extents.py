"""How far a sheet reaches, which errors it holds, and the limit on its size."""

import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

#: calamine takes 32 bytes for every cell from A1 to the last filled one, so this is 1.3 GB.
MAX_SHEET_CELLS = 40_000_000

_BLOCK = 1 << 18


class ProtectedError(Exception):
    """A workbook is encrypted, so that what looks like its records is noise."""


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
class Skim:
    """`extent` measures the sheet at an index. calamine loads those in `opened_together` first."""

    extent: Callable[[int], Extent]
    counts_from_1904: bool = False
    opened_together: list[Extent] = field(default_factory=list)


def are_too_large(extents: list[Extent]) -> bool:
    """Whether sheets pass the limit if they are loaded together."""
    return sum(extent.rows * extent.columns for extent in extents) > MAX_SHEET_CELLS


def pieces(archive: zipfile.ZipFile, member: str, ending: bytes) -> Iterator[bytes]:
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
