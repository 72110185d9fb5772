"""Rows of text cells: the form that text files, workbooks and pandas objects all take."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import repeat
from typing import TypeAlias

from fitcap.errors import DataError
from fitcap.reading.cells.text import clean_row

MAX_CELLS = 100_000_000

_PADDING = repeat(" \t\r\n\xa0\u3000-=:_+")

#: A row's number, as an editor or spreadsheet shows it, and its cells.
Row: TypeAlias = tuple[int, list[str]]


class NoTableError(DataError):
    """A file or sheet holds no table at all. Another in the same archive or workbook may."""


@dataclass(frozen=True)
class Damage:
    """Why a row's cells may stand in the wrong columns. It stops only a reading that needs them."""

    cause: str
    remedy: str
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """Rows that can be gone through more than once, without all being held in memory.

    `delimiter` is that of a text file. `headed` says that the first row is known to be
    the header. `counts_from_1904` is the date system of a workbook. `lines` counts a text's
    lines, far more quickly than they can be read, and stops once it is past its argument. `titles`
    are the names of one of several tables in a sheet, best first. As rows are read, `damage`
    gains each one that could not be split for certain.
    """

    origin: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    headed: bool = False
    notes: tuple[str, ...] = ()
    counts_from_1904: bool = False
    lines: Callable[[int], int] | None = None
    titles: tuple[str, ...] = ()
    damage: dict[int, Damage] = field(default_factory=dict)

    def check_size(self, width: float) -> None:
        """Refuse, without reading them, too many rows of this many cells."""
        if self.lines:
            check_cells(self.origin, width * self.lines(int(MAX_CELLS / width)))


def is_blank(cells: Iterable[str]) -> bool:
    """Whether a row holds nothing but spaces, or a rule such as Markdown's."""
    return not any(map(str.strip, cells, _PADDING))


def filled_rows(grid: Grid) -> Iterator[Row]:
    """The rows that are not blank, cleaned."""
    cleaned = ((number, clean_row(cells)) for number, cells in grid.rows())
    return (row for row in cleaned if grid.headed or not is_blank(row[1]))


def check_cells(
    origin: str, count: float, remedy: str = "Narrow it with select (--select)"
) -> None:
    """Refuse to keep more cells than the limit."""
    if count > MAX_CELLS:
        raise DataError(f"{origin} has more than {MAX_CELLS:,} cells to keep in memory. {remedy}.")
