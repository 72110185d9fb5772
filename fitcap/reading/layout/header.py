"""Where a table starts, what its columns are called, and whether times run across them."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import accumulate, dropwhile

from fitcap.reading.cells.kinds import (
    Kind,
    column_kind,
    could_be_a_label,
    counts_rows,
    is_datum,
    is_year,
    kind,
    rises,
    steps,
)
from fitcap.reading.cells.text import fold
from fitcap.reading.cells.vocabulary import is_code_name, is_time_name
from fitcap.reading.grid import Grid, NoTableError, Row
from fitcap.reading.options import Options

_HEADER_ROWS = 3  # as a rule: group names, column names and units
_ROWS_JUDGED = 400
_YEAR_INSIDE = re.compile(r"(\D*?)((?:1\d|2[0-2])\d\d)(?: \[(?i:YR)\d{4}\])?(\D*)", re.ASCII)


@dataclass(frozen=True)
class Header:
    """The column names, and the index in the sample of their row and of the first row of data.

    When times run across the columns, `across` gives for each such column its time and the
    rest of its heading: ``("1990", "pop")`` for ``pop1990``. Otherwise `headings` may give
    each column's other names.
    """

    names: list[str]
    top: int
    start: int
    above: list[int]
    across: dict[int, tuple[str, str]] = field(default_factory=dict)
    headings: list[tuple[str, ...]] = field(default_factory=list)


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
    margin = min(next((j for j, cell in enumerate(row) if cell), 0) for row in rows[start:])
    named = [at for at in nearby if margin not in numeric and is_time_name(_cell(rows[at], margin))]
    # Under years, though, HR is Croatia and not hours.
    dated = next((at for at in nearby if len(_calendar_headings(rows[at])) > 1), len(rows))
    named = [at for at in named if at <= dated]
    for at in [0] if grid.headed else [*named, *nearby]:
        padded = [*rows[:at], _with_corner(rows, at), *rows[at + 1 :]]
        if across := _times_across(padded, at, at if at in named else start, numeric, options):
            return Header(padded[at], at, at + 1, numbers[:at], across)
    if grid.headed:
        return Header(rows[0], 0, 1, [])
    _check_has_several_times(grid, rows, start, numeric)

    usual, start = start, _after_captions(rows, start, numeric)
    body = [row for row in rows[start:] if _fits(row, numeric)] or rows[start:]
    top, names = _names(rows[:start], body, spaced)
    headings: list[tuple[str, ...]] = []
    if not names:
        names = [""] * Counter(map(len, body)).most_common(1)[0][0]
    elif grid.delimiter != "," and _lacks_index_name(names, body):
        names = ["", *names]
    else:
        block = _adjoining_headings(sample[:start], len(names), spaced)
        headings = _by_column(block, top, len(names))
        if start > usual or len(block) > _HEADER_ROWS:
            top, names = _most_telling(block, top, names, body)
    skipped = [number for i, number in enumerate(numbers[:start]) if i < top or usual <= i > top]
    return Header(names, min(top, start), start, skipped, headings=headings)


def _cell(row: list[str], j: int) -> str:
    return row[j] if j < len(row) else ""


def _with_corner(rows: list[list[str]], at: int) -> list[str]:
    """A row of times with the empty corner that R and a table of spaces leave out."""
    row, below = rows[at], rows[at + 1 : at + _HEADER_ROWS]
    lacks = all(len(cells) == len(row) + 1 and kind(cells[0]) is Kind.TEXT for cells in below)
    return ["", *row] if below and lacks and all(map(is_datum, row)) else row


def _check_has_several_times(
    grid: Grid, rows: list[list[str]], start: int, numeric: set[int]
) -> None:
    """Refuse a list of places under a single year, which would pass for a row of data."""
    row, below = rows[start], rows[start + 1 :]
    data = [j for j, cell in enumerate(row) if is_datum(cell)]
    if len(data) != 1 or not _is_calendar(row[data[0]]) or len(row) < len(rows[-1]):
        return
    columns = [[cells[j] for cells in below if j < len(cells)] for j in range(len(row))]
    dated = (2 * sum(map(_is_calendar, column)) > len(column) for column in columns)
    others = numeric - {*data}
    named = (is_time_name(_cell(cells, j)) for cells in rows[: start + 1] for j in others)
    if Kind.TEXT in map(column_kind, columns) and not any(dated) and not any(named):
        raise NoTableError(
            f"{grid.origin} holds one time only, {row[data[0]]}, and a fit needs several. "
            "Download or export it again with more times."
        )


def _after_captions(rows: list[list[str]], start: int, numeric: set[int]) -> int:
    """The first row of data, past headings that hold numbers, such as ``Dose, 0, 5, 10``."""
    key = min(numeric)

    def is_captioned(row: list[str]) -> bool:
        return kind(_cell(row, key)) is Kind.TEXT and not row[key][0].isdigit()

    end = next((i for i in range(start, len(rows)) if not is_captioned(rows[i])), start)
    # One such row under "year" is more likely a mistyped time, which must be reported.
    is_typo = end == start + 1 and any(_names_time(row, {key}) for row in rows[:start])
    if is_typo and is_captioned(rows[start - 1]):  # Unless other captions stand between.
        is_typo = _names_time(rows[start - 1], {key})
    has_times = len(rows) - end > 1 and not any(map(is_captioned, rows[end : end + 2]))
    are_labels = len({row[key] for row in rows[start:end]}) < end - start
    return end if has_times and not is_typo and not are_labels else start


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
    if all(_is_calendar(row[0]) for row in body) and is_code_name(names[0]):
        names = ["", *names[1:]]
    worded = (row for row in block.values() if {*map(kind, row)} == {Kind.TEXT})
    timed = (row[0] for row in worded if is_time_name(row[0]))
    is_settled = any(map(is_time_name, names)) or not is_datum(body[0][0])
    return top, names if is_settled else [next(timed, names[0]), *names[1:]]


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
    doubtful = Counter(j for row in data for j, cell in enumerate(row) if could_be_a_label(cell))
    worded = {j for row in data[1:] for j in doubtful if j < len(row) and kind(row[j]) is Kind.TEXT}
    votes.subtract({j: doubtful[j] for j in worded})
    # The captions of a tall header may outnumber the dates under them.
    firsts = list(dropwhile(lambda cell: kind(cell) is Kind.TEXT, (row[0] for row in data)))
    is_dated = len(firsts) > 1 and all(map(_is_calendar, firsts))
    return {j for j, lead in votes.items() if lead > 0 or (j == 0 and is_dated)}


def _tally(row: list[str], numeric: set[int]) -> tuple[int, int]:
    """How many of a row's numeric columns hold data, and how many hold text."""
    cells = [cell for j, cell in enumerate(row) if j in numeric]
    text = sum(kind(cell) is Kind.TEXT for cell in cells)
    names = sum(map(could_be_a_label, cells)) if text else 0
    return sum(map(is_datum, cells)) - names, text + names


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
        if row[0] or not _spans_times(cells, numeric)
    )
    if not below or (headed and (at > start or _is_calendar(below[-1][0]))):
        return {}
    if across := _years_across(row, under, headed):
        return across
    return {} if headed or at > start else _numbers_across(row, under)


def _spans_times(row: list[str], numeric: set[int]) -> bool:
    """Whether all that a row says of the numeric columns is one caption, such as ``Time (h)``."""
    captions = {cell for j, cell in enumerate(row) if j in numeric and cell}
    return len(captions) == 1 and 0 not in numeric and is_time_name(captions.pop())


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
    rising = rises(cells) or Kind.NUMBER not in map(kind, cells)
    if len(data) < 3 or not rising:
        return {}
    labelled = any(
        is_time_name(row[j]) or (row[j] and row[j] not in under[j]) for j in range(data[0])
    )
    # Under an empty corner, each row must have a label of its own, unlike in a long table.
    labels = [cells for cells in under[: data[0]] if column_kind(cells) is Kind.TEXT]
    if labels and not any(row[: data[0]]) and column_kind(under[data[0]]) is not Kind.TIME:
        are_distinct = len(set(zip(*labels, strict=False))) == min(map(len, labels))
        labelled = are_distinct and any(map(is_datum, under[data[0]]))
    single = len(data) > 3 and all(len(under[j]) == 1 for j in data)
    return {j: (row[j], "") for j in data} if labelled or single else {}


def _is_calendar(cell: str) -> bool:
    is_date = kind(cell) is Kind.TIME and re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", cell)
    return bool(is_year(cell) or is_date)


def _calendar_headings(row: list[str]) -> dict[int, tuple[str, str]]:
    """Headings that are dates or hold a year, where at least two follow the same pattern."""
    by_pattern: dict[str, dict[int, str]] = defaultdict(dict)
    for j, cell in enumerate(row):
        if _is_calendar(cell):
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
