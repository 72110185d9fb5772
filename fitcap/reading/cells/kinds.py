"""What a cell, or a column of cells, holds."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise

from fitcap.reading.cells.numerals import SPREADSHEET_ERROR, is_missing, is_number, parse_number
from fitcap.reading.cells.times import is_time, parse_time

_LONGEST_DATUM = 400
_CELLS_JUDGED = 2000


class Kind(Enum):
    """The content of a cell. TIME is a time that is not a plain number, such as a date."""

    MISSING = auto()
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


@lru_cache(maxsize=1 << 14)
def kind(cell: str) -> Kind:
    """The kind of a cleaned cell."""
    if is_missing(cell):
        return Kind.MISSING
    if len(cell) > _LONGEST_DATUM:
        return Kind.TEXT
    if is_number(cell):
        return Kind.NUMBER
    return Kind.TIME if re.search("[0-9]", cell) and is_time(cell) else Kind.TEXT


def is_datum(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return kind(cell) in (Kind.NUMBER, Kind.TIME)


def column_kind(cells: Iterable[str]) -> Kind:
    """The kind of most cells that are not missing, so that a typo does not hide a column."""
    filled = [cell for cell in cells if cell]
    judged = filled[:: len(filled) // _CELLS_JUDGED + 1]
    counts = Counter(map(kind, judged))
    if counts[Kind.TEXT]:
        counts[Kind.NUMBER] -= sum(map(could_be_a_label, judged))
    if counts[Kind.TEXT] > counts[Kind.NUMBER] + counts[Kind.TIME]:
        return Kind.TEXT
    if counts[Kind.TIME] > counts[Kind.NUMBER]:
        return Kind.TIME
    return Kind.NUMBER if counts[Kind.NUMBER] else Kind.MISSING


def could_be_a_label(cell: str) -> bool:
    """Whether a number may be no number: 1B is a billion among counts, and a plot beside 1A."""
    return cell[-1:] in ("B", "K", "M") and cell[:-1].isdecimal() and kind(cell) is Kind.NUMBER


def is_comment(cell: str) -> bool:
    """Whether a row's first cell makes it a comment, as #DIV/0! and #N/A do not."""
    return cell.startswith("#") and not SPREADSHEET_ERROR.fullmatch(cell) and not is_missing(cell)


def is_year(cell: str) -> bool:
    """Whether a cell could be a calendar year, judged by its digits alone."""
    return re.fullmatch(r"(?:1[0-9]|2[0-2])[0-9]{2}(?:[.,]0+)?\*?", cell) is not None


def is_calendar(cell: str) -> bool:
    """Whether a cell is a year or a date."""
    is_date = kind(cell) is Kind.TIME and re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", cell)
    return bool(is_year(cell) or is_date)


def rough_time(cell: str) -> float:
    """A time, well enough to put it in order before its column's style is known; else NaN."""
    if number := parse_number(cell, ".") or parse_number(cell, ","):
        return number[0]
    time = parse_time(cell) or parse_time(cell, "mdy") if kind(cell) is Kind.TIME else None
    return time.value if time else float("nan")


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether cells run 0, 1, 2, ... or 1, 2, 3, ..., as an exported index does."""
    return bool(cells) and cells[0] in ("0", "1") and steps(cells) <= {1}


def counts_up(cells: Sequence[str]) -> bool:
    """As `counts_rows`, however the numbers are written."""
    numbers = map(rough_time, cells)
    first = next(numbers, -1)
    return first in (0, 1) and all(n == first + k for k, n in enumerate(numbers, 1))


def rises(cells: Sequence[str]) -> bool:
    """Whether cells are numbers that rise, under either decimal mark."""
    readings = ([parse_number(cell, mark) for cell in cells] for mark in ".,")
    return any(all(a and b and a[0] < b[0] for a, b in pairwise(found)) for found in readings)


def steps(cells: Sequence[str]) -> set[float]:
    """The differences between neighbouring cells; NaN if any is not a plain number."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return {float("nan")}
    return {round(later - earlier, 9) for earlier, later in pairwise(numbers)}
