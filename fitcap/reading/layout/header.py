"""Where a table starts, what its columns are called, and whether times run across them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind, column_kind, counts_rows, is_calendar, is_datum, kind
from fitcap.reading.cells.vocabulary import has_time_unit, is_code_name, is_time_name
from fitcap.reading.grid import Grid, NoTableError, Row
from fitcap.reading.layout.across import Across, TimesRow, find_times_row, times_in_header
from fitcap.reading.layout.shape import (
    HEADER_ROWS,
    cell_at,
    first_data_row,
    fits,
    is_caption,
    names_time,
    numeric_columns,
)
from fitcap.reading.options import BY_HAND, Options, spell

_ROWS_JUDGED = 400


@dataclass(frozen=True)
class Header:
    """The column names, and the index in the sample of their row and of the first row of data.

    When times run across the columns, `across` gives them, and `why_time` says why they are thought
    to. Otherwise `headings` may give each column's other names.
    """

    names: list[str]
    top: int
    start: int
    above: list[int]
    across: Across = field(default_factory=dict)
    headings: list[tuple[str, ...]] = field(default_factory=list)
    why_time: str = ""


def find_header(grid: Grid, sample: list[Row], options: Options) -> Header:
    """The header of a table, from its first rows that are not blank."""
    numbers = [number for number, _ in sample]
    rows = [cells for _, cells in sample[:_ROWS_JUDGED]]
    spaced = grid.delimiter in (" ", "  ")
    time = None if options.time is None else str(options.time)
    if grid.headed or options.header_row is not None:
        return _known_header(grid, rows, time, options)
    numeric = numeric_columns(rows, spaced)
    start = first_data_row(rows, numeric)
    if start is None or start >= len(rows):
        raise _no_data(grid)
    if found := find_times_row(rows, start, numeric, time):
        _check_has_no_rival(grid, found, numbers)
        return _across(found, numbers)
    _check_has_several_times(grid, rows, start, numeric)

    usual, start = start, _after_captions(rows, start, numeric)
    body = [row for row in rows[start:] if fits(row, numeric)] or rows[start:]
    top, names = _names(rows[:start], body, spaced)
    headings: list[tuple[str, ...]] = []
    if not names:
        names = _no_names(body)
    elif grid.delimiter != "," and _lacks_index_name(names, body):
        names = ["", *names]
    else:
        block = _adjoining_headings(sample[:start], len(names), spaced)
        headings = _by_column(block, top, len(names))
        if start > usual or len(block) > HEADER_ROWS:
            top, names = _most_telling(block, top, names, body)
    skipped = [number for i, number in enumerate(numbers[:start]) if i < top or usual <= i > top]
    return Header(names, min(top, start), start, skipped, headings=headings)


def _known_header(grid: Grid, rows: list[list[str]], time: str | None, options: Options) -> Header:
    """The header of rows whose first is known to be it, unless `header_row` says there is none."""
    first = int(options.header_row != 0)
    start = next((i for i in range(first, len(rows)) if any(map(is_datum, rows[i]))), None)
    if start is None:
        raise _no_data(grid)
    if not first:
        return Header(_no_names(rows[start:]), start, start, [])
    if found := times_in_header(rows, time, is_given=not grid.headed):
        return _across(found, [])
    if grid.headed:
        return Header(rows[0], 0, 1, [])
    names = _names(rows[:1], rows[start:], grid.delimiter in (" ", "  "))[1] or rows[0]
    if grid.delimiter != "," and _lacks_index_name(names, rows[start:]):
        names = ["", *names]
    return Header(names, 0, start, [])


def _across(row: TimesRow, numbers: list[int]) -> Header:
    return Header(row.cells, row.at, row.at + 1, numbers[: row.at], row.times, why_time=row.why)


def _no_names(body: list[list[str]]) -> list[str]:
    return [""] * Counter(map(len, body)).most_common(1)[0][0]


def _no_data(grid: Grid) -> NoTableError:
    return NoTableError(
        f"{grid.origin} has no rows of data. It needs a column of times and a column of numbers, "
        f"or years across the top. {BY_HAND}"
    )


def _check_has_no_rival(grid: Grid, found: TimesRow, numbers: list[int]) -> None:
    if found.rival is not None:
        one, other = numbers[found.at], numbers[found.rival]
        raise DataError(
            f"{grid.origin}: the times could be in row {one} or in row {other}. Say which, with "
            f"{spell('header_row', one)} or {spell('header_row', other)}."
        )


def _check_has_several_times(
    grid: Grid, rows: list[list[str]], start: int, numeric: set[int]
) -> None:
    """Refuse a list of places under a single year, which would pass for a row of data."""
    row, below = rows[start], rows[start + 1 :]
    data = [j for j, cell in enumerate(row) if is_datum(cell)]
    if len(data) != 1 or not is_calendar(row[data[0]]) or len(row) < len(rows[-1]):
        return
    columns = [[cells[j] for cells in below if j < len(cells)] for j in range(len(row))]
    dated = (2 * sum(map(is_calendar, column)) > len(column) for column in columns)
    others = numeric - {*data}
    named = (is_time_name(cell_at(cells, j)) for cells in rows[: start + 1] for j in others)
    if Kind.TEXT in map(column_kind, columns) and not any(dated) and not any(named):
        raise NoTableError(
            f"{grid.origin} holds one time only, {row[data[0]]}, and a fit needs several. "
            "Download or export it again with more times. " + BY_HAND
        )


def _after_captions(rows: list[list[str]], start: int, numeric: set[int]) -> int:
    """The first row of data, past headings that hold numbers, such as ``Dose, 0, 5, 10``."""
    key = min(numeric)

    def is_captioned(row: list[str]) -> bool:
        return kind(cell_at(row, key)) is Kind.TEXT and not row[key][0].isdigit()

    end = next((i for i in range(start, len(rows)) if not is_captioned(rows[i])), start)
    # One such row under "year" is more likely a mistyped time, which must be reported.
    is_typo = end == start + 1 and any(names_time(row, {key}) for row in rows[:start])
    if is_typo and is_captioned(rows[start - 1]):  # Unless other captions stand between.
        is_typo = names_time(rows[start - 1], {key})
    # And if the times stand further right, the text is a mistyped value.
    further = (cell_at(rows[start - 1], j) for j in numeric - {key}) if start else ()
    if end == start + 1 and not _may_be_time(cell_at(rows[start - 1], key)):
        is_typo = is_typo or any(map(_may_be_time, further))
    has_times = len(rows) - end > 1 and not any(map(is_captioned, rows[end : end + 2]))
    are_labels = len({row[key] for row in rows[start:end]}) < end - start
    return end if has_times and not is_typo and not are_labels else start


def _may_be_time(name: str) -> bool:
    return not is_datum(name) and (is_time_name(name) or has_time_unit(name))


def _adjoining_headings(above: list[Row], width: int, spaced: bool) -> dict[int, list[str]]:
    """All the rows of the header: those over the data, back to a title or a blank row."""
    block: dict[int, list[str]] = {}
    for i in reversed(range(len(above))):
        number, row = above[i]
        if (block and number + 1 < above[i + 1][0]) or (spaced and len(row) != width):
            break
        if not any(row[1:]):
            break
        block[i] = (row + [""] * width)[:width]
    return dict(reversed(block.items()))


def _by_column(block: dict[int, list[str]], top: int, width: int) -> list[tuple[str, ...]]:
    """Each column's headings, and all of them as one. A group's name reaches to the next."""
    if len(block) < 2:
        return []
    rows = [_carried_right(row) if i < top else row for i, row in block.items()]
    columns = ([row[j] for row in rows if row[j]] for j in range(width))
    return [(*cells, " ".join(cells)) for cells in columns]


def _carried_right(row: list[str]) -> list[str]:
    return list(accumulate(row, lambda left, cell: cell or left, initial=""))[1:]


def _most_telling(
    block: dict[int, list[str]], top: int, names: list[str], body: list[list[str]]
) -> tuple[int, list[str]]:
    """In a tall header, the row that best tells the columns apart, if `names` do less well."""

    def merit(row: list[str]) -> int:
        return len({cell for cell in row[1:] if kind(cell) is Kind.TEXT})

    best = max(reversed(block), key=lambda i: merit(block[i]), default=top)
    if best in block and merit(block[best]) > merit(names):
        top, names = best, block[best]
    # Over the times stand the captions of the header's rows, such as "Unit" and "Series ID".
    if all(is_calendar(row[0]) for row in body) and is_code_name(names[0]):
        names = ["", *names[1:]]
    worded = (row for row in block.values() if {*map(kind, row)} == {Kind.TEXT})
    timed = (row[0] for row in worded if is_time_name(row[0]))
    is_settled = any(map(is_time_name, names)) or not is_datum(body[0][0])
    return top, names if is_settled else [next(timed, names[0]), *names[1:]]


def _names(above: list[list[str]], body: list[list[str]], spaced: bool) -> tuple[int, list[str]]:
    """The index of the row of column names and the names in it, or no names."""
    width = max(map(len, body))
    block = _header_block(above, width, spaced)
    if not block:
        return len(above), []

    def merit(i: int) -> tuple[bool, int, int]:
        # Units follow the names, and may say "year" too; group names precede them.
        timed = any(map(is_time_name, block[i]))
        filled = sum(map(bool, block[i]))
        return timed and 2 * filled > width, min(filled, width), -i if timed else i

    best = max(block, key=merit)
    names = list(block[best])
    for j, name in enumerate(names):  # A cell merged over two rows has its text in one of them.
        others = [row[j] for i, row in block.items() if abs(i - best) == 1 and j < len(row)]
        names[j] = name or next(filter(None, others), "")
    return best, names


def _is_setting(row: list[str]) -> bool:
    """Whether a row only says when the file was made, as ``Date, 2020-01-01`` does."""
    return [kind(cell) for cell in row if cell] == [Kind.TEXT, Kind.TIME]


def _header_block(above: list[list[str]], width: int, spaced: bool) -> dict[int, list[str]]:
    """The rows just above the data that have the shape of the table, unlike a title."""
    block: dict[int, list[str]] = {}
    for i in reversed(range(len(above))):
        first, *rest = above[i]
        has_caption = spaced and len(rest) == width and is_caption(above[i])
        row = rest if has_caption else [first.lstrip("#% "), *rest]
        filled = [*filter(None, row)]
        is_title = (filled == row[:1] and not is_time_name(row[0])) or (block and _is_setting(row))
        if filled and not is_title and not (spaced and len(row) > width):
            block[i] = row
        elif filled and (block or spaced):
            break
        if len(block) == HEADER_ROWS:
            break
    return block


def _lacks_index_name(names: list[str], body: list[list[str]]) -> bool:
    """Whether rows are numbered in a column without a heading, as R and pandas print them."""
    return (
        all(len(row) == len(names) + 1 for row in body)
        and counts_rows([row[0] for row in body])
        and any(row[-1] for row in body)
        # Three digits throughout could be thousands that were split off.
        and not all(re.fullmatch(r"\d{3}", row[-1]) for row in body)
    )
