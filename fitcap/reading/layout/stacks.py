"""Several tables that stand one under another, as plate readers write them."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind, counts_up, is_datum, kind, rises, rough_time
from fitcap.reading.cells.vocabulary import (
    is_code_name,
    is_population_name,
    is_subject_name,
    is_time_name,
    words,
)
from fitcap.reading.grid import Grid, Row, check_cells, filled_rows
from fitcap.reading.layout.scanning import SAMPLE_ROWS, Pass
from fitcap.reading.options import Options

_BREAKS_TRIED = 30  # More than an instrument's preamble has.
_ROWS_NEARBY = 4  # within which a heading has its title above it, and its data below


@dataclass(frozen=True)
class _Heading:
    """The row at index `at`, which names a column of times, or has times `across` the columns."""

    at: int
    cells: list[str]
    times: list[int]
    across: bool

    def holds(self, row: list[str]) -> bool:
        """Whether a row is one of this table's data."""
        data = (j for j in self.times if j < len(row) and is_datum(row[j]))
        if self.across:
            return len(list(islice(data, 2))) == 2
        return next(data, None) is not None and sum(map(bool, row)) > 1


@dataclass(frozen=True)
class _Block:
    """A table's rows, and the text of those above it, nearest first."""

    heading: _Heading
    rows: list[Row]
    above: list[list[str]]


def scan_stack(grid: Grid, options: Options, rows: list[Row]) -> list[Pass]:
    """The tables of a sheet that begins with `rows`. A header that is repeated leaves one table."""
    try:
        whole = Pass(grid, options, rows)
    except DataError:
        if not (hidden := _hidden_tables(grid, options, rows)):
            raise
        return hidden
    if whole.head.damage and not whole.is_timed:
        return _hidden_tables(grid, options, rows) or [whole]
    first = own = _own_heading(whole)
    if not whole.is_timed:
        opening = _opening_heading(grid, options, rows)
        first = opening if opening and _opens_a_stack(rows, opening) else own
    has_header = first is not own or whole.header_row is not None
    headings = _headings(rows, first) if has_header else []
    if headings in ([], [own]) or _are_pages(_blocks(rows, headings), own):
        return [whole]
    return _split(grid, options, first)


def last_row(scan: Pass) -> int | None:
    """Where a table ends, if another of a stack follows it."""
    own = _own_heading(scan) if scan.header_row else None
    headings = _headings(scan.sample, own) if own else []
    if len(headings) < 2 or _are_pages(blocks := _blocks(scan.sample, headings), own):
        return None
    return blocks[0].rows[-1][0]


def _hidden_tables(grid: Grid, options: Options, rows: list[Row]) -> list[Pass]:
    """The tables of a sheet that makes no sense as a whole, because of what stands around them."""
    first = _opening_heading(grid, options, rows)
    is_found = len(_headings(rows, first)) > (len(rows) == SAMPLE_ROWS)
    return _split(grid, options, first) if is_found else []


def _split(grid: Grid, options: Options, first: _Heading | None) -> list[Pass]:
    rows = _all_rows(grid)
    blocks = _blocks(rows, _headings(rows, first))
    return [
        Pass(
            _part(grid, block, titles if len(blocks) > 1 else ()), options, block.rows[:SAMPLE_ROWS]
        )
        for block, titles in zip(blocks, _titles(blocks), strict=True)
    ]


def _all_rows(grid: Grid) -> list[Row]:
    rows, cells = [], 0
    for row in filled_rows(grid):
        rows.append(row)
        cells += len(row[1])
        check_cells(grid.origin, cells)
    return rows


def _part(grid: Grid, block: _Block, titles: tuple[str, ...]) -> Grid:
    note = f"Only the table in rows {block.rows[0][0]} to {block.rows[-1][0]} was read."
    notes = (*grid.notes, note)
    return replace(grid, rows=block.rows.__iter__, notes=notes, lines=None, titles=titles)


def _opening_heading(grid: Grid, options: Options, rows: list[Row]) -> _Heading | None:
    """The heading of the first table of times, judged without the rows that follow that table."""
    breaks = (at for at in range(2, len(rows)) if stands_apart(rows, at))
    for end in islice(breaks, _BREAKS_TRIED):
        with suppress(DataError):
            scan = Pass(grid, options, rows[:end])
            heading = _own_heading(scan) if scan.is_timed else None
            if heading and _has_data(rows[:end], heading, least=1):
                return heading
    return None


def _opens_a_stack(rows: list[Row], heading: _Heading) -> bool:
    """Whether other tables follow, and what looks like their corner is no label in a long table."""
    starts = {later.at for later in _headings(rows, heading)}
    corners = (at for at, (_, row) in enumerate(rows) if row[0] and row[0] == heading.cells[0])
    is_header = not heading.across or (len(heading.times) > 2 and starts.issuperset(corners))
    return len(starts) > 1 and is_header


def _own_heading(scan: Pass) -> _Heading | None:
    """The heading that the sheet has if it is taken as one table."""
    header, columns = scan.header, scan.head.columns
    cells = scan.sample[header.top][1]
    if header.across:
        return _Heading(header.top, cells, sorted(header.across), across=True)
    numeric = (column for column in columns if column.kind in (Kind.NUMBER, Kind.TIME))
    time = scan.time or next(numeric, None)
    return _Heading(header.top, cells, [columns.index(time)], across=False) if time else None


def _headings(rows: list[Row], first: _Heading | None) -> list[_Heading]:
    """The first heading, and each later one that follows data."""
    found, has_data = [first] if first else [], False
    for at in range(first.at + 1 if first else 0, len(rows)):
        last = found[-1] if found else None
        if heading := _heading_at(rows, at, last):
            if has_data or not last:
                found.append(heading)
            elif rows[at][0] - rows[last.at][0] > at - last.at:  # Not a row of units, then.
                found[-1] = heading
            has_data = False
        elif last and not has_data:
            has_data = last.holds(rows[at][1])
    return found


def _heading_at(rows: list[Row], at: int, last: _Heading | None) -> _Heading | None:
    row = rows[at][1]
    if last and last.across:
        corner = last.times[0]
        ours, theirs = " ".join(row[:corner]), " ".join(last.cells[:corner])
        is_again = ours == theirs or (is_time_name(theirs) and words(ours) == words(theirs))
        # A row of data may rise steadily too, but it does not stand apart.
        if is_again and (is_time_name(ours) or row == last.cells or stands_apart(rows, at)):
            return _times_across(rows, at, corner)
    if last and last.holds(row):
        return None
    named = [j for j, cell in enumerate(row) if kind(cell) is Kind.TEXT and is_time_name(cell)]
    repeated = last.times if last and not last.across and row == last.cells else []
    is_worded = 2 * sum(map(is_datum, row)) < sum(map(bool, row))
    for j in [*repeated, *named] if is_worded or repeated or stands_apart(rows, at) else []:
        down = _Heading(at, row, [j], across=False)
        if _has_data(rows, down, least=2):
            return down
    return _times_across(rows, at, named[0] + 1) if named and not (last and last.across) else None


def _times_across(rows: list[Row], at: int, start: int) -> _Heading | None:
    row = rows[at][1]
    times = [j for j in range(start, len(row)) if row[j]]
    order = [rough_time(row[j]) for j in times if is_datum(row[j])]
    heading = _Heading(at, row, times, across=True)
    is_steady = order in (sorted(set(order)), sorted(set(order), reverse=True))
    is_steady = is_steady or rises([row[j] for j in times])
    are_times = len(order) > max(1, len(times) / 2) and is_steady
    return heading if are_times and _has_data(rows, heading, least=1) else None


def _has_data(rows: list[Row], heading: _Heading, least: int) -> bool:
    below = rows[heading.at + 1 : heading.at + 1 + _ROWS_NEARBY]
    named = sum(map(bool, heading.cells)) > 1
    return named and sum(heading.holds(cells) for _, cells in below) >= least


def stands_apart(rows: list[Row], at: int) -> bool:
    """Whether a row is the first, or follows a blank row or a title."""
    return not at or rows[at][0] > rows[at - 1][0] + 1 or sum(map(bool, rows[at - 1][1])) == 1


def _numbers_columns(row: list[str]) -> bool:
    """Whether a row counts the cycles of a run or the columns of a plate."""
    numbers = [cell for cell in row if is_datum(cell)]
    return len(numbers) > 2 and counts_up(numbers)


def _blocks(rows: list[Row], headings: list[_Heading]) -> list[_Block]:
    lasts = [None, *headings]
    tops = [_top(rows, heading, last) for heading, last in zip(headings, lasts, strict=False)]
    blocks, end = [], 0
    for heading, top, limit in zip(headings, tops, [*tops[1:], len(rows)], strict=True):
        above = [[*filter(None, cells)] for _, cells in rows[end : heading.at][-_ROWS_NEARBY:]]
        end = _end(rows, heading, limit)
        blocks.append(_Block(heading, rows[top:end], above[::-1]))
    return blocks


def _top(rows: list[Row], heading: _Heading, last: _Heading | None) -> int:
    """Where a table starts: other rows of headings may stand just above the one of times."""
    top = heading.at
    while top and rows[top - 1][0] + 1 == rows[top][0]:
        row = rows[top - 1][1]
        is_data = last is not None and last.holds(row) and not _numbers_columns(row)
        if is_data or sum(map(bool, row)) < max(2, sum(map(bool, heading.cells)) - 1):
            break
        if last and top - 1 <= last.at:
            break
        top -= 1
    return top


def _end(rows: list[Row], heading: _Heading, limit: int) -> int:
    """Where a table ends: at the first blank row after which most rows are not its data."""
    gaps = [i for i in range(heading.at + 2, limit) if rows[i][0] > rows[i - 1][0] + 1]
    end = next(iter(gaps), limit)
    for start, stop in pairwise([*gaps, limit]):
        section = [cells for _, cells in rows[start:stop]]
        if heading.across and any(map(_numbers_columns, section[:2])):
            break
        if 2 * sum(map(heading.holds, section)) >= len(section):
            end = stop
    while end > heading.at + 2 and sum(map(bool, rows[end - 1][1])) == 1:
        end -= 1  # The next table's title.
    return end


def _titles(blocks: list[_Block]) -> list[tuple[str, ...]]:
    """Each table's names, best first: the nearest row above it that differs, and its number."""
    numbers = [*map(_number, range(len(blocks)))]
    for distance in range(_ROWS_NEARBY):
        rows = [block.above[distance] if distance < len(block.above) else [] for block in blocks]
        texts = [_title(cells) for cells in rows]
        if len(set(texts)) > 1 and sum(map(bool, texts)) > 1:
            # A title that two tables share picks neither alone.
            return [
                (*text, number) if texts.count(text) == 1 else (number, *text)
                for text, number in zip(texts, numbers, strict=True)
            ]
    nearest = (_title(block.above[0]) if block.above else () for block in blocks)
    return [(number, *text) for number, text in zip(numbers, nearest, strict=True)]


def _number(index: int) -> str:
    return f"table {index + 1}"


def _title(cells: list[str]) -> tuple[str, ...]:
    """The ways to name a row such as ``Label: OD600``. A full row is known by its first cell."""
    cells = cells[:2] if len(cells) <= 2 or cells[0].endswith(":") else cells[:1]
    text = " ".join(cells)
    return tuple(dict.fromkeys(filter(None, [text, text.partition(":")[2].strip(), *cells[1:]])))


def _are_pages(blocks: list[_Block], first: _Heading | None) -> bool:
    """Whether tables have the same header, and each goes on where the others left off."""
    if first is None or any(block.heading.cells != first.cells for block in blocks):
        return False
    is_titled = any(titles[0] != _number(k) for k, titles in enumerate(_titles(blocks)))
    seen: dict[tuple[str, ...], list[set[float]]] = defaultdict(list)
    for block in blocks:
        for labels, times in _coverage(block).items():
            if any(_overlap(times, earlier, in_range=is_titled) for earlier in seen[labels]):
                return False
            seen[labels].append(times)
    return not (first.across and is_titled)


def _coverage(block: _Block) -> dict[tuple[str, ...], set[float]]:
    """The labels of each series in a table, and its times."""
    heading, j = block.heading, block.heading.times[0]
    times: dict[tuple[str, ...], set[float]] = defaultdict(set)
    # Numbers may be labels too, and a year and a month may share the work.
    before = j if is_time_name(heading.cells[j]) else len(heading.cells) - 1
    others = ({*range(before)} - {j}) | {
        k
        for k, name in enumerate(heading.cells)
        if k != j and (is_time_name(name) or is_code_name(name) or is_subject_name(name))
        if not is_population_name(name)
    }
    for _, row in block.rows:
        if heading.across and heading.holds(row) and row != heading.cells:
            times[tuple(row[:j])] = {0}
        elif not heading.across and heading.holds(row):
            labels = (cell for k, cell in enumerate(row) if k in others or kind(cell) is Kind.TEXT)
            times[tuple(labels)].add(rough_time(row[j]))
    return times


def _overlap(times: set[float], others: set[float], *, in_range: bool) -> bool:
    if in_range:  # An instrument takes two kinds of reading a few seconds apart.
        return min(times) <= max(others) and min(others) <= max(times)
    return not times.isdisjoint(others)
