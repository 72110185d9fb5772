"""Which column holds the times. Names and dates tell first, then units, then the columns' order.

A wrong time gives a fit that looks sound, so where two columns are as likely, neither is taken.
"""

import re
from collections.abc import Callable

from fitcap.errors import DataError
from fitcap.reading.cells import vocabulary as says
from fitcap.reading.cells.kinds import (
    Kind,
    counts_rows,
    counts_up,
    is_datum,
    steps,
)
from fitcap.reading.layout.regularity import (
    ROWS_JUDGED,
    Regularity,
    holds_calendar,
    holds_years,
    is_same_clock,
    is_steady,
    never_falls,
    regularity,
    rises_with,
)
from fitcap.reading.options import BY_HAND, Options, listing, mention, spell
from fitcap.reading.table import Column, Found, Table

_TELLING_LEVELS = 5  # Fewer values may be in order, or evenly spaced, by chance.
_ANNOTATED_YEAR = re.compile(r"(?:1\d|2[0-2])\d\d \D", re.ASCII)


def evident_time(table: Table, options: Options) -> Column | None:
    """A column that `time`, its own name or its dates mark as the time."""
    if options.time is not None and not str(options.time).isdecimal():
        given = table.find(options.time)
        if given and given.kind is not Kind.TEXT:
            return given
    candidates, _ = _evident(table, options)
    return _likeliest(candidates)[0] if candidates else None


def find_time(table: Table, options: Options) -> Found:
    """The column of times, when the caller has named none."""
    candidates, why = _evident(table, options)
    numeric = [column for column in _could_be_times(table, options) if column not in candidates]
    # A code is the same throughout the series that was selected.
    varying = [column for column in numeric if column.levels > 1]
    if candidates:
        return _by_name(table, candidates, why, varying)
    if not numeric:
        raise _no_time(table)
    with_unit = [*filter(_has_unit, varying)]
    is_dated = any(
        holds_years(c) and regularity(c) == Regularity.EVEN for c in varying if c not in with_unit
    )
    if with_unit and not is_dated:
        return _by_unit(table, _only(table, _likeliest(with_unit)), varying[0])
    return _by_place(table, options, varying or numeric)


def has_annotated_years(column: Column) -> bool:
    """Whether the cells of a column named for years are different years, with a remark each."""
    if column.kind is not Kind.TEXT or not any(map(says.is_year_name, says.words(column.name))):
        return False
    cells = set(column.cells) - {""}
    years = [without_remark(cell) for cell in cells if without_remark(cell) != cell]
    return 2 * len(years) > len(cells) and len(set(years)) == len(years)


def without_remark(cell: str) -> str:
    """The year that a cell begins with, if words follow it; otherwise the cell."""
    return cell[:4] if _ANNOTATED_YEAR.match(cell) else cell


def is_row_number(table: Table, column: Column) -> bool:
    """Whether a column is the index that a program wrote before the data."""
    if column is not table.columns[0] or column.kind is not Kind.NUMBER:
        return False
    whole = all(cell.isdecimal() for cell in column.cells if is_datum(cell))
    if not column.named and any(other.named for other in table.columns):
        return whole
    indexlike = not column.named or says.is_row_number_name(column.name) or column.name == "#"
    return indexlike and (counts_rows(column.context[:50]) or (whole and "nnamed" in column.name))


def free_columns(table: Table, options: Options) -> list[Column]:
    """The columns that the caller has not named as measurements."""
    taken = [table.find(name) for name in options.measures.values()]
    return [column for column in table.columns if column not in taken]


def _evident(table: Table, options: Options) -> tuple[list[Column], str]:
    """The columns with the strongest sign of being the time that any has, and that sign."""
    free = free_columns(table, options)
    data = [column for column in free if column.kind in (Kind.NUMBER, Kind.TIME)]
    has_y = any(column.name.lower() == "y" for column in table.columns)

    def hints_at_time(column: Column) -> bool:
        # "Years since release" does, but "Births per year" does not.
        if not says.mentions_time(column.name) or says.is_amount_in_time(column.name):
            return False
        return column is data[0] or column.kind is Kind.TIME or holds_years(column)

    signs: list[tuple[str, list[Column], Callable[[Column], bool]]] = [
        ("it is named as a time", data, lambda column: says.is_time_name(column.name)),
        ("its name speaks of time", data, hints_at_time),
        ("it holds dates or clock readings", data, lambda c: c.kind is Kind.TIME and c.levels > 1),
        ("its cells begin with years", free, has_annotated_years),
        # If this one holds no times, that is a fault to report.
        ("it is named as a time", free, lambda column: says.is_time_name(column.name)),
        ("it is named x, beside y", data, lambda column: column.name.lower() == "x" and has_y),
    ]
    for why, columns, has_sign in signs:
        if candidates := [*filter(has_sign, columns)]:
            return candidates, why
    return [], ""


def _could_be_times(table: Table, options: Options) -> list[Column]:
    return [
        column
        for column in free_columns(table, options)
        if column.kind in (Kind.NUMBER, Kind.TIME) and column.name not in table.selected
        if not says.is_code_name(column.name)
        if not says.is_population_name(column.name) or _is_year_of_count(column)
    ]


def _has_unit(column: Column) -> bool:
    is_amount = says.is_amount_in_time(column.name) and not _is_year_of_count(column)
    return says.has_time_unit(column.name) and not is_amount


def _is_year_of_count(column: Column) -> bool:
    """Whether a name such as CountYear means the year, as its cells show, and not the count."""
    return says.is_year_name("".join(says.words(column.name)[-1:])) and holds_years(column)


def _likeliest(candidates: list[Column]) -> list[Column]:
    """The best of some columns, and any that is as good without being the same time."""
    if len(candidates) == 1:
        return candidates
    # Of a year and a full date, the date says more.
    counts = {column: sum(map(is_datum, set(column.cells))) for column in candidates}
    finest = [
        a
        for a in candidates
        if not any(counts[a] < counts[b] and rises_with(a, b) for b in candidates)
    ]

    def merit(column: Column) -> tuple[bool, int, bool, bool]:
        order = regularity(column)
        is_weak = says.is_doubtful_time_name(column.name) and order < Regularity.EVEN
        is_weak = is_weak or any(_is_counter(column, other) for other in finest if _has_unit(other))
        return bool(order), counts[column], never_falls(column), not is_weak

    merits = {column: merit(column) for column in finest}
    first, *equals = [column for column in finest if merits[column] == max(merits.values())]
    best = [first, *(column for column in equals if not is_same_clock(first, column))]
    return [column for column in best if holds_calendar(column)] or best


def _only(table: Table, best: list[Column]) -> Column:
    if len(best) > 1:
        raise _either(table, *best[:2])
    return best[0]


def _by_name(table: Table, candidates: list[Column], why: str, others: list[Column]) -> Found:
    """The best of the evident columns, unless its cells belie its name and another's do not."""
    time = _only(table, _likeliest(candidates))
    if says.is_doubtful_time_name(time.name):
        time = _only(table, _likeliest([time, *filter(_has_unit, others)]))
    # To displace the first column with a time's name, a later one needs cells that bear it out.
    is_borne_out = never_falls(time) if says.is_doubtful_time_name(time.name) else regularity(time)
    if not (time is candidates[0] or is_borne_out or is_same_clock(time, candidates[0])):
        raise _either(table, candidates[0], time)
    if _has_third_column(table) and time.kind is Kind.NUMBER:
        is_belied = not regularity(time) and not holds_years(time)
        for other in others:
            is_counted = _has_unit(other) and _is_counter(time, other)
            if (is_belied or is_counted) and _looks_like_time(table, other, Regularity.IN_ORDER):
                raise _either(table, other, time)
    if time not in candidates:
        return Found(time, "its name has a unit of time")
    return Found(time, why, is_guess=time.kind is Kind.NUMBER and time.name.lower() == "x")


def _by_unit(table: Table, named: Column, first: Column) -> Found:
    """A column whose name has a unit of time, unless the first column looks as much like one."""
    found = Found(named, "its name has a unit of time")
    if first is named or _is_measured(first):
        return found
    ours, theirs = regularity(named), regularity(first)
    if _has_third_column(table) and _numbers_rows(table, first, named):
        is_settled = ours > 0
    elif not ours and (theirs == Regularity.EVEN or (theirs and holds_years(first))):
        return Found(first, "it is the first column, and in better order", is_guess=True)
    else:
        is_finer = theirs == Regularity.EVEN and first.levels > named.levels
        is_settled = ours >= theirs and not is_finer and not holds_years(first)
        is_settled = is_settled and (ours > 0 or not _has_third_column(table))
    if not is_settled:
        raise _either(table, named, first)
    return found


def _has_third_column(table: Table) -> bool:
    """Whether two columns can be rivals for the time, and still leave one for the values."""
    return sum(column.kind is Kind.NUMBER for column in table.columns) > 2


def _numbers_rows(table: Table, column: Column, time: Column) -> bool:
    is_index = is_row_number(table, column) and counts_rows(column.context[:50])
    return is_index or says.is_counter_name(column.name) or _is_counter(column, time)


def _is_counter(column: Column, beside: Column) -> bool:
    """Whether a column has no unit, and only numbers the times in another."""
    if says.has_time_unit(column.name) or column.levels != beside.levels:
        return False
    own, other = (list(dict.fromkeys(c.cells[:ROWS_JUDGED])) for c in (column, beside))
    return counts_up(own) and steps(other) != {1}


def _looks_like_time(table: Table, column: Column, least: int) -> bool:
    """Whether a column has this much `regularity`, and is neither a measurement nor an index."""
    if regularity(column) < least or (least and column.levels < _TELLING_LEVELS):
        return False
    # Beside a column that is in order, 1, 2, 3 only numbers the rows, whatever its name.
    is_named_so = is_row_number(table, column) or says.is_counter_name(column.name)
    may_count = _has_third_column(table) and (is_named_so or least == Regularity.EVEN)
    return not _is_measured(column) and not (may_count and counts_rows(column.context[:50]))


def _is_measured(column: Column) -> bool:
    if _has_unit(column) or says.is_counter_name(column.name):
        return False
    signs = (says.is_amount_name, says.is_value_name, says.is_derived_name)
    return any(sign(column.name) for sign in signs)


def _by_place(table: Table, options: Options, varying: list[Column]) -> Found:
    """The time when no name tells: a column of years, or else the first column of numbers."""
    first, *others = varying
    if holds_years(first) or not others:
        return Found(first, "it is the first column of numbers", is_guess=True)

    needed = 2 + len(options.measures.keys() - {"value"})
    has_spare = sum(column.kind is Kind.NUMBER for column in table.columns) > needed
    if has_spare and is_row_number(table, first):
        second = others[0]
        rises = (
            second.named and first.name.lower() != "x" and min(steps(second.cells), default=0) >= 0
        )
        if holds_years(second) or (rises and counts_rows(first.cells)):
            return Found(second, "it is the first column of numbers after an index", is_guess=True)
        if rises:
            raise _either(table, second, first)
    years = [column for column in others if holds_years(column) and is_steady(column)]
    if years and len(steps(first.cells)) > 1:
        return Found(years[0], "it holds years at even steps", is_guess=True)

    # An amount must be evenly spaced to pass for a time; any other, as regular as the rest.
    is_amount = _is_measured(first) and regularity(first) < Regularity.EVEN
    for other in others:
        if _looks_like_time(table, other, 0 if is_amount else regularity(first) + 1):
            raise _either(table, other, first)
    return Found(first, "it is the first column of numbers", is_guess=True)


def _either(table: Table, one: Column, other: Column) -> DataError:
    return DataError(
        f"{table.origin}: the times could be in {one.name!r} or in {other.name!r}. Say which, "
        f"with {spell('time', one.name)} or {spell('time', other.name)}."
    )


def _no_time(table: Table) -> DataError:
    names = listing(column.name for column in table.columns)
    return DataError(
        f"{table.origin} has no column of times. Name one of {names} with {mention('time')}. "
        + BY_HAND
    )
