"""Where a table starts, what its columns are called, and whether times run across them."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from fitcap.reading.grid import Grid, NoTableError, Row, fold
from fitcap.reading.kinds import Kind, column_kind, counts_rows, is_datum, is_year, kind, steps
from fitcap.reading.options import Options
from fitcap.reading.vocabulary import is_time_name

_HEADER_ROWS = 3  # at most: group names, column names and units
_ROWS_JUDGED = 400
_YEAR_INSIDE = re.compile(r"(\D*?)((?:1\d|2[0-2])\d\d)(?: \[(?i:YR)\d{4}\])?(\D*)", re.ASCII)


@dataclass(frozen=True)
class Header:
    """The column names, and the index in the sample of the first row of data.

    When times run across the columns, `across` gives for each such column its time and the
    rest of its heading: ``("1990", "pop")`` for ``pop1990``.
    """

    names: list[str]
    start: int
    above: list[int]
    across: dict[int, tuple[str, str]] = field(default_factory=dict)


def find_header(grid: Grid, sample: list[Row], options: Options) -> Header:
    """The header of a table, from its first rows that are not blank."""
    numbers = [number for number, _ in sample]
    rows = [cells for _, cells in sample[:_ROWS_JUDGED]]
    spaced = grid.delimiter in (" ", "  ")
    numeric = _numeric_columns(rows[1:] if grid.headed else rows, spaced)
    start = 1 if grid.headed else _first_data_row(rows, numeric)
    if start is None or start >= len(rows):
        raise NoTableError(
            f"{grid.origin} has no rows of data. It needs a column of times and a column of "
            "numbers, or years across the top."
        )

    # Headings that are times look like data, so the first rows of data are candidates too.
    nearby = range(max(start - _HEADER_ROWS, 0), min(start + _HEADER_ROWS, len(rows)))
    # A plate reader writes a row of cycle numbers above its row of times.
    named = [at for at in nearby if is_time_name(rows[at][0]) and 0 not in numeric]
    for at in [0] if grid.headed else [*named, *nearby]:
        if across := _times_across(rows, at, at if at in named else start, numeric, options):
            return Header(rows[at], at + 1, numbers[:at], across)
    if grid.headed:
        return Header(rows[0], 1, [])

    body = [row for row in rows[start:] if _fits(row, numeric)] or rows[start:]
    top, names = _names(rows[:start], body, spaced)
    if not names:
        names = [""] * Counter(map(len, body)).most_common(1)[0][0]
    elif grid.delimiter != "," and _lacks_index_name(names, body):
        names = ["", *names]
    return Header(names, start, numbers[:top])


def _numeric_columns(rows: list[list[str]], spaced: bool) -> set[int]:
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
    return {j for j, lead in votes.items() if lead > 0}


def _tally(row: list[str], numeric: set[int]) -> tuple[int, int]:
    """How many of a row's numeric columns hold data, and how many hold text."""
    cells = [cell for j, cell in enumerate(row) if j in numeric]
    return sum(map(is_datum, cells)), sum(kind(cell) is Kind.TEXT for cell in cells)


def _fits(row: list[str], numeric: set[int]) -> bool:
    data, text = _tally(row, numeric)
    return data >= min(2, len(numeric)) and data > 2 * text and len(row) > 1


def _first_data_row(rows: list[list[str]], numeric: set[int]) -> int | None:
    first = next((i for i, row in enumerate(rows) if _fits(row, numeric)), None)
    if first is None or not numeric:
        return None
    if _names_time(rows[first], numeric):
        return first + 1
    # Rows with a gap or a typo belong to the data too: to skip them would hide the fault.
    start = first
    for i in reversed(range(first)):
        data, text = _tally(rows[i], numeric)
        if data and not _names_time(rows[i], numeric) and not _is_caption(rows[i]):
            start = i
        elif sum(map(bool, rows[i])) > 1 and (text or data):
            break
    return start


def _names_time(row: list[str], numeric: set[int]) -> bool:
    return any(
        is_time_name(cell) and not is_datum(cell) for j, cell in enumerate(row) if j in numeric
    )


def _is_caption(row: list[str]) -> bool:
    return row[0].startswith("#") or row[0].endswith(":")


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


def _header_block(above: list[list[str]], width: int, spaced: bool) -> dict[int, list[str]]:
    """The rows just above the data that have the shape of the table, unlike a title."""
    block: dict[int, list[str]] = {}
    for i in reversed(range(len(above))):
        first, *rest = above[i]
        has_caption = spaced and len(rest) == width and _is_caption(above[i])
        row = rest if has_caption else [first.lstrip("#% "), *rest]
        filled = [cell for cell in row if cell.strip("-=:_")]  # not a rule
        is_title = filled == row[:1] and not is_time_name(row[0])
        if filled and not is_title and not (spaced and len(row) > width):
            block[i] = row
        elif filled and (block or spaced):
            break
        if len(block) == _HEADER_ROWS:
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


def _times_across(
    rows: list[list[str]], at: int, start: int, numeric: set[int], options: Options
) -> dict[int, tuple[str, str]]:
    """The time of each column if row `at` is a row of times, and otherwise nothing."""
    row, below = rows[at], rows[at + 1 :]
    under = [[cells[j] for cells in below if j < len(cells) and cells[j]] for j in range(len(row))]
    given = fold(str(options.time)) if options.time else None
    for name, cells in zip(row, under, strict=True):
        named = (is_time_name(name) and not is_datum(name)) or fold(name) == given
        if named and column_kind(cells) in (Kind.NUMBER, Kind.TIME):
            return {}

    # Under a row of names, a row of numbers is most likely data.
    headed = any(
        2 * _tally(cells, numeric)[1] > len(numeric) or _names_time(cells, numeric)
        for cells in rows[:at]
    )
    if not below or (headed and at > start):
        return {}
    if across := _years_across(row, under, headed):
        return across
    return {} if headed or at > start else _numbers_across(row, under)


def _years_across(
    row: list[str], under: list[list[str]], headed: bool
) -> dict[int, tuple[str, str]]:
    """Headings that are years or dates, unless they are counts that happen to look so."""
    dated = _calendar_headings(row)
    if any(column_kind(under[j]) is Kind.TIME for j in dated):
        return {}
    years = [j for j in dated if is_year(row[j])]
    if not years:
        return dated

    numbers = [j for j, cell in enumerate(row) if is_datum(cell)]
    gaps = steps([row[j].rstrip("*") for j in numbers])
    in_order = all(gap > 0 for gap in gaps) or all(gap < 0 for gap in gaps)
    if len(years) > 4 and in_order:
        # Years before 1000 may stand among the others, as in long-run reconstructions.
        return {j: (row[j], "") for j in numbers} | dated
    if len(years) > 3 and len(steps([row[j] for j in years])) == 1:
        return dated

    def runs_down(j: int) -> bool:
        if not under[j] or not all(map(is_year, under[j][:3])):
            return False
        return headed or len(years) == 2 or abs(int(under[j][0][:4]) - int(row[j][:4])) <= 100

    doubtful = headed and (len(years) < 3 or not in_order)
    if doubtful or any(j not in dated for j in numbers) or any(map(runs_down, years)):
        return {}
    return dated


def _numbers_across(row: list[str], under: list[list[str]]) -> dict[int, tuple[str, str]]:
    """Rising headings such as 0, 2, 4, 8, after a column of labels or over a single row."""
    data = [j for j, cell in enumerate(row) if is_datum(cell)]
    cells = [row[j] for j in data]
    rising = all(step > 0 for step in steps(cells)) or Kind.NUMBER not in map(kind, cells)
    if len(data) < 3 or not rising:
        return {}
    labelled = any(row[j] and row[j] not in under[j] for j in range(data[0]))
    single = len(data) > 3 and all(len(under[j]) == 1 for j in data)
    return {j: (row[j], "") for j in data} if labelled or single else {}


def _calendar_headings(row: list[str]) -> dict[int, tuple[str, str]]:
    """Headings that are dates or hold a year, where at least two follow the same pattern."""
    by_pattern: dict[str, dict[int, str]] = defaultdict(dict)
    for j, cell in enumerate(row):
        if is_year(cell) or (
            kind(cell) is Kind.TIME and re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", cell)
        ):
            by_pattern[""][j] = cell
        elif match := _YEAR_INSIDE.fullmatch(cell):
            rest = "" if is_datum(cell) else f"{match[1]} {match[3]}".strip(" _.-")
            by_pattern[rest][j] = match[2]
    return {
        j: (time, rest)
        for rest, times in by_pattern.items()
        if len(set(times.values())) > 1
        for j, time in times.items()
    }
