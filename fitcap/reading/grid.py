"""Rows of text cells: the form that text files, workbooks and pandas objects all take."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from fitcap.errors import DataError

MAX_CELLS = 100_000_000

#: A row's number, as an editor or spreadsheet shows it, and its cells.
Row: TypeAlias = tuple[int, list[str]]


class NoTableError(DataError):
    """A file or sheet holds no table at all. Another in the same archive or workbook may."""


@dataclass(frozen=True)
class Grid:
    """Rows that can be gone through more than once, without all being held in memory.

    `delimiter` is that of a text file. `headed` says that the first row is known to be
    the header. `counts_from_1904` is the date system of a workbook. `lines` counts a text's
    lines, far more quickly than they can be read, and stops once it is past its argument. `titles`
    are the names of one of several tables in a sheet, best first. As rows are read, `damage`
    gains the cause for each one that could not be split for certain.
    """

    origin: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    headed: bool = False
    notes: tuple[str, ...] = ()
    counts_from_1904: bool = False
    lines: Callable[[int], int] | None = None
    titles: tuple[str, ...] = ()
    damage: dict[int, str] = field(default_factory=dict)

    def check_size(self, width: float) -> None:
        """Refuse, without reading them, too many rows of this many cells."""
        if self.lines:
            check_cells(self.origin, width * self.lines(int(MAX_CELLS / width)))


def check_cells(
    origin: str, count: float, remedy: str = "Narrow it with select (--select)"
) -> None:
    """Refuse to keep more cells than the limit."""
    if count > MAX_CELLS:
        raise DataError(f"{origin} has more than {MAX_CELLS:,} cells to keep in memory. {remedy}.")
