"""Whether a table's times run across its columns, and in which row."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TypeAlias

from fitcap.reading.cells import vocabulary as says
from fitcap.reading.cells.kinds import (
    Kind,
    column_kind,
    counts_up,
    is_calendar,
    is_datum,
    is_year,
    kind,
    rises,
    steps,
)
from fitcap.reading.layout.shape import HEADER_ROWS, cell_at, names_time, tally
from fitcap.reading.table import find_name

#: For each column that is a time, that time and the rest of its heading: ``("1990", "pop")``.
Across: TypeAlias = dict[int, tuple[str, str]]

_YEAR_INSIDE = re.compile(r"(\D*?)((?:1\d|2[0-2])\d\d)(?: \[(?i:YR)\d{4}\])?(\D*)", re.ASCII)


@dataclass(frozen=True)
class TimesRow:
    """The row at index `at`, whose `cells` head the columns with times, and why it is thought so.

    `rival` is the index of another row that is as likely.
    """

    at: int
    cells: list[str]
    times: Across
    why: str
    rival: int | None = None


def find_times_row(
    rows: list[list[str]], start: int, numeric: set[int], time: str | None
) -> TimesRow | None:
    """The row of times of a table whose data seem to begin at index `start`, if it has one.

    A row that is named as a time comes before the first that merely looks like times, which in
    an instrument's file often counts the cycles.
    """
    if time is not None and (asked := _asked_for(rows, time)):
        return asked

    def reading(at: int, *, is_named: bool) -> TimesRow | None:
        return _reading(rows, at, at if is_named else start, numeric, time, is_named=is_named)

    # Headings that are times look like data, so the first rows of data are candidates too.
    nearby = range(max(start - HEADER_ROWS, 0), min(start + HEADER_ROWS, len(rows)))
    first = next(filter(None, (reading(at, is_named=False) for at in nearby)), None)
    # Under years, HR is Croatia and not hours.
    dated = next((at for at in nearby if len(_calendar_headings(rows[at])) > 1), len(rows))
    counts = first is None or _is_counter(first) or counts_up([first.cells[j] for j in first.times])
    for at in _named_rows(rows, nearby, dated, first, counts=counts):
        if not (named := reading(at, is_named=True)):
            continue
        if at in nearby or counts:
            return named
        if first and not any(map(says.is_time_name, _margin(first.cells))):
            return replace(first, rival=at)
    return first


def times_in_header(rows: list[list[str]], time: str | None, *, is_given: bool) -> TimesRow | None:
    """The same for rows whose first is the header. If the user said so, two times are enough."""
    found = _reading(rows, 0, 1 - is_given, set(), time, is_named=False)
    return found or (_any_times(rows, 0, time, "its headings are times") if is_given else None)


def _asked_for(rows: list[list[str]], time: str) -> TimesRow | None:
    """The row that `time` names, unless that is first met as the name of a column."""
    if time.isdecimal():
        return None
    at = next((at for at, row in enumerate(rows) if find_name(row, time) is not None), None)
    if at is None or find_name(_margin(rows[at]), time) is None:
        return None
    # In a long table it would be a label, under a header or in the next row too.
    headers = (i for i in range(at) if any(map(says.is_time_name, rows[i])))
    is_headed = any(_has_time_column(rows[i], _under(rows, i, len(rows[i])), None) for i in headers)
    if is_headed or any(find_name(row, time) is not None for row in rows[at + 1 : at + 2]):
        return None
    return _any_times(rows, at, time, "time (--time) names that row")


def _any_times(rows: list[list[str]], at: int, time: str | None, why: str) -> TimesRow | None:
    """A row's numbers as times, in any order, if labels stand under the cells before them."""
    row = _with_corner(rows, at)
    under = _under(rows, at, len(row))
    times = _calendar_headings(row) or {j: (c, "") for j, c in enumerate(row) if is_datum(c)}
    if len(times) < 2 or _has_time_column(row, under, time):
        return None
    is_labelled = any(column_kind(cells) is Kind.TEXT for cells in under[: min(times)])
    return TimesRow(at, row, times, why) if is_labelled else None


def _named_rows(
    rows: list[list[str]], nearby: range, dated: int, first: TimesRow | None, *, counts: bool
) -> list[int]:
    """The rows with a time's name before their numbers. Against a counter, a hint is enough."""
    is_counter = first is not None and _is_counter(first)

    def names_times(name: str, at: int) -> bool:
        if says.is_doubtful_time_name(name):
            return counts and at in nearby and not (first and _is_lettered(rows, at))
        is_hint = says.has_bracketed_time_unit(name) or (is_counter and says.has_time_unit(name))
        return says.is_time_name(name) or (counts and is_hint and not says.is_amount_in_time(name))

    found = [
        at
        for at in range(nearby.start, min(dated + 1, len(rows)))
        if any(names_times(name, at) for name in _margin(rows[at]))
    ]
    # A unit that stands in most rows is a label of theirs.
    return found if 2 * len(found) <= len(rows) else found[:1] if found[0] < nearby.stop else []


def _is_counter(row: TimesRow) -> bool:
    return any(map(says.is_counter_name, _margin(row.cells)))


def _is_lettered(rows: list[list[str]], at: int) -> bool:
    """Whether the row above has a single letter for its label, as G stands over H."""
    return at > 0 and len(cell_at(rows[at - 1], 0)) == 1


def _margin(row: list[str]) -> list[str]:
    """The cells before a row's first number."""
    return [*takewhile(lambda cell: not is_datum(cell), row)]


def _under(rows: list[list[str]], at: int, width: int) -> list[list[str]]:
    return [[cell for row in rows[at + 1 :] if (cell := cell_at(row, j))] for j in range(width)]


def _has_time_column(row: list[str], under: list[list[str]], time: str | None) -> bool:
    given = None if time is None else find_name(row, time)
    return any(
        j == given or (says.is_time_name(name) and not is_datum(name))
        for j, name in enumerate(row)
        if column_kind(under[j]) in (Kind.NUMBER, Kind.TIME)
    )


def _reading(
    rows: list[list[str]],
    at: int,
    start: int,
    numeric: set[int],
    time: str | None,
    *,
    is_named: bool,
) -> TimesRow | None:
    """Row `at` as a row of times, if it can be one."""
    row = _with_corner(rows, at)
    under = _under(rows, at, len(row))
    # Under a row of names, a row of numbers is most likely data.
    headed = any(
        2 * tally(cells, numeric)[1] > len(numeric) or names_time(cells, numeric)
        for cells in rows[:at]
        if row[0] or not _spans_times(cells, numeric)
    )
    if at + 1 == len(rows) or _has_time_column(row, under, time):
        return None
    if headed and (at > start or is_calendar(rows[-1][0])):
        return None
    if times := _years_across(row, under, headed):
        return TimesRow(at, row, times, "its headings are years or dates")
    if headed or at > start or not (times := _numbers_across(row, under)):
        return None
    return TimesRow(at, row, times, "it is named as a time" if is_named else "its numbers rise")


def _with_corner(rows: list[list[str]], at: int) -> list[str]:
    """A row of times with the empty corner that R and a table of spaces leave out."""
    row, below = rows[at], rows[at + 1 : at + HEADER_ROWS]
    lacks = all(len(cells) == len(row) + 1 and kind(cells[0]) is Kind.TEXT for cells in below)
    return ["", *row] if below and lacks and all(map(is_datum, row)) else row


def _spans_times(row: list[str], numeric: set[int]) -> bool:
    """Whether all that a row says of the numeric columns is one caption, such as ``Time (h)``."""
    captions = {cell for j, cell in enumerate(row) if j in numeric and cell}
    return len(captions) == 1 and 0 not in numeric and says.is_time_name(captions.pop())


def _years_across(row: list[str], under: list[list[str]], headed: bool) -> Across:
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


def _numbers_across(row: list[str], under: list[list[str]]) -> Across:
    """Rising headings such as 0, 2, 4, 8, after a column of labels or over a single row."""
    data = [j for j, cell in enumerate(row) if is_datum(cell)]
    cells = [row[j] for j in data]
    rising = rises(cells) or Kind.NUMBER not in map(kind, cells)
    if len(data) < 3 or not rising:
        return {}
    labelled = any(
        says.is_time_name(row[j]) or (row[j] and row[j] not in under[j]) for j in range(data[0])
    )
    # Under an empty corner, each row must have a label of its own, unlike in a long table.
    labels = [cells for cells in under[: data[0]] if column_kind(cells) is Kind.TEXT]
    if labels and not any(row[: data[0]]) and column_kind(under[data[0]]) is not Kind.TIME:
        are_distinct = len(set(zip(*labels, strict=False))) == min(map(len, labels))
        labelled = are_distinct and any(map(is_datum, under[data[0]]))
    single = len(data) > 3 and all(len(under[j]) == 1 for j in data)
    return {j: (row[j], "") for j in data} if labelled or single else {}


def _calendar_headings(row: list[str]) -> Across:
    """Headings that are dates or hold a year, where at least two follow the same pattern."""
    by_pattern: dict[str, dict[int, str]] = defaultdict(dict)
    for j, cell in enumerate(row):
        if is_calendar(cell):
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
