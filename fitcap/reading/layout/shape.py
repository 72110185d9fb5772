"""Which columns of some rows hold data, and which of the rows do."""

from collections import Counter
from itertools import dropwhile

from fitcap.reading.cells.kinds import (
    Kind,
    could_be_a_label,
    is_calendar,
    is_comment,
    is_datum,
    kind,
)
from fitcap.reading.cells.vocabulary import is_time_name

HEADER_ROWS = 3  # as a rule: group names, column names and units


def cell_at(row: list[str], j: int) -> str:
    """The cell in a column, which a short row leaves blank."""
    return row[j] if j < len(row) else ""


def numeric_columns(rows: list[list[str]], spaced: bool) -> set[int]:
    """The columns that hold numbers or times in most of the rows that look like data."""
    data = [row for row in rows if sum(map(is_datum, row)) > 1]
    data = data or [row for row in rows if len(row) > 1 and any(map(is_datum, row))]
    if spaced and data:  # Prose splits into any number of cells.
        width = Counter(map(len, data)).most_common(1)[0][0]
        data = [row for row in data if len(row) == width]
    votes: Counter[int] = Counter()
    for row in data:
        votes.update(j for j, cell in enumerate(row) if is_datum(cell))
        votes.subtract(j for j, cell in enumerate(row) if kind(cell) is Kind.TEXT)
    doubtful = Counter(j for row in data for j, cell in enumerate(row) if could_be_a_label(cell))
    worded = {j for row in data[1:] for j in doubtful if j < len(row) and kind(row[j]) is Kind.TEXT}
    votes.subtract({j: doubtful[j] for j in worded})
    # The captions of a tall header may outnumber the dates under them.
    firsts = list(dropwhile(lambda cell: kind(cell) is Kind.TEXT, (row[0] for row in data)))
    is_dated = len(firsts) > 1 and all(map(is_calendar, firsts))
    return {j for j, lead in votes.items() if lead > 0 or (j == 0 and is_dated)}


def tally(row: list[str], numeric: set[int]) -> tuple[int, int]:
    """How many of a row's numeric columns hold data, and how many hold text."""
    cells = [cell for j, cell in enumerate(row) if j in numeric]
    text = sum(kind(cell) is Kind.TEXT for cell in cells)
    names = sum(map(could_be_a_label, cells)) if text else 0
    return sum(map(is_datum, cells)) - names, text + names


def fits(row: list[str], numeric: set[int]) -> bool:
    """Whether a row looks like data."""
    data, text = tally(row, numeric)
    return data >= min(2, len(numeric)) and data > 2 * text and len(row) > 1


def first_data_row(rows: list[list[str]], numeric: set[int]) -> int | None:
    """The index of the first row of data, if there is one."""
    first = next((i for i, row in enumerate(rows) if fits(row, numeric)), None)
    if first is None or not numeric:
        return None
    if names_time(rows[first], numeric):
        return first + 1
    # Rows with a gap or a typo belong to the data too: to skip them would hide the fault.
    start = first
    for i in reversed(range(first)):
        data, text = tally(rows[i], numeric)
        if data and not names_time(rows[i], numeric) and not is_caption(rows[i]):
            start = i
        elif sum(map(bool, rows[i])) > 1 and (text or data):
            break
    return start


def names_time(row: list[str], numeric: set[int]) -> bool:
    """Whether a row names one of the numeric columns as a time."""
    return any(
        is_time_name(cell) and not is_datum(cell) for j, cell in enumerate(row) if j in numeric
    )


def is_caption(row: list[str]) -> bool:
    """Whether a row opens as a comment or a setting does."""
    return is_comment(row[0]) or row[0].endswith(":")
