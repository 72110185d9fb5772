"""Settle the column of times, and drop the rows that are not observations."""

from dataclasses import replace
from itertools import pairwise

from fitcap.errors import DataError
from fitcap.reading.cells import vocabulary as says
from fitcap.reading.cells.kinds import Kind, is_datum, is_year, kind
from fitcap.reading.layout.time_column import (
    evident_time,
    find_time,
    free_columns,
    has_annotated_years,
    without_remark,
)
from fitcap.reading.layout.value_column import named_value
from fitcap.reading.options import BY_HAND, Options, listing, quote, several
from fitcap.reading.table import Column, Found, Table

_MONTH_NAMES = ("month", "mon", "monat", "mois", "mes", "mese", "maand", "manad", "maned", "месяц")
_DAY_NAMES = ("day", "tag", "jour", "dia", "giorno", "dag", "doy")


def with_time(table: Table, options: Options, headings: list[str], *, one: bool) -> Table:
    """The table with its `time` settled, and without footers and totals.

    `headings` are the value columns that `select` named.
    """
    if options.time is not None:
        found = Found(table.column(options.time), "time (--time) names it")
    else:
        table = _join_date_parts(table, options)
        found = _time_of_own_block(table, options, headings, one=one) or find_time(table, options)
    time, notes = found.column, table.notes
    if has_annotated_years(time):
        time = replace(time, cells=[*map(without_remark, time.cells)], context=())
        table = replace(table, columns=[time if c is found.column else c for c in table.columns])
        notes += (f"The text after each year in {time.name!r} was left off.",)
    if found.is_guess:
        notes += (f"No column is named as a time, so {time.name!r} was taken; time sets it.",)
    table = replace(
        table, time=time.name, why_time=found.why, time_is_guessed=found.is_guess, notes=notes
    )
    return _without_text_rows(table, time)


def _join_date_parts(table: Table, options: Options) -> Table:
    """Make one column of a year, month and day, or of a date and a clock time."""
    free = [c for c in free_columns(table, options) if c.name not in table.selected]

    def named(*names: str) -> Column | None:
        return next((c for c in free if says.words(c.name) in [[name] for name in names]), None)

    year = next((column for column in free if says.is_year_name(column.name)), None)
    month, quarter, day = named(*_MONTH_NAMES), named("quarter", "qtr"), named(*_DAY_NAMES)
    week, date, clock = named("week"), named("date"), named("time")
    if date and clock and ":" in clock.cells[0] and date.kind is Kind.TIME:
        parts, form = [date, clock], "{} {}"
    elif date or not year or not is_year(year.cells[0]):
        return table
    elif month and month.kind is not Kind.TIME:
        parts, form = ([year, month, day], "{}-{}-{}") if day else ([year, month], "{}-{}-1")
    elif quarter and quarter.kind is not Kind.TIME:
        parts, form = [year, quarter], "{}-Q{}"
    elif week and year.levels > 1 and _at_most(week, 53):
        parts, form = [year, week], "{}-W{}"
    elif day and year.levels > 1 and _at_most(day, 366):
        parts, form = [year, day], "{}-D{}"
    else:
        return table

    cells = [
        form.format(*(cell.lstrip("Qq") for cell in row)) if is_datum(row[0]) else row[0]
        for row in zip(*(part.cells for part in parts), strict=True)
    ]
    joined = Column(" + ".join(part.name for part in parts), cells, parts[0].rows)
    columns = [joined if c is parts[0] else c for c in table.columns if c not in parts[1:]]
    return replace(table, columns=columns)


def _at_most(column: Column, limit: int) -> bool:
    return all(int(cell) <= limit for cell in column.cells if cell.isdecimal() and len(cell) < 9)


def _time_of_own_block(
    table: Table, options: Options, headings: list[str], *, one: bool
) -> Found | None:
    """Where tables stand side by side, each after times of its own, those of the one meant."""
    time, columns = evident_time(table, options), table.columns
    if time is None or not time.named:
        return None
    starts = [j for j, c in enumerate(columns) if says.words(c.name) == says.words(time.name)]
    is_repeated = any("(column " in columns[j].name for j in starts)  # as such are renamed
    if not is_repeated or all(columns[j].cells == time.cells for j in starts):
        return None

    values = [table.column(name) for name in (*several(options.value), *headings)]
    if not values and (
        named := named_value([c for c in columns if c.kind is Kind.NUMBER], one=one)
    ):
        values = [named.column]
    meant = {*values, *map(table.column, options.measures.values())}
    blocks = [columns[start:end] for start, end in pairwise([*starts, len(columns)])]
    own = next((block for block in blocks if meant <= {*block[1:]}), None)
    if not values or own is None or not _times_lead(columns, starts):
        raise DataError(
            f"{table.origin} has several columns of times, which differ. Give time and "
            f"value (--time, --value) a pair from {listing(c.name for c in columns)}."
        )
    return Found(own[0], f"it is the nearest time to the left of {values[0].name!r}")


def _times_lead(columns: list[Column], starts: list[int]) -> bool:
    """Whether numbers follow each column of times, and no measurements precede the first."""
    signs = (says.is_code_name, says.is_subject_name, says.is_counter_name)
    before = (c for c in columns[: starts[0]][-1:] if not any(sign(c.name) for sign in signs))
    after = (columns[j + 1].kind if j + 1 < len(columns) else None for j in starts)
    return set(after) == {Kind.NUMBER} and all(c.kind is not Kind.NUMBER for c in before)


def _without_text_rows(table: Table, time: Column) -> Table:
    """Drop notes, totals and repeats of the header. A mistyped time stays, to be reported."""
    untimed = {cell for cell in set(time.cells) if not is_datum(cell)}
    last = next((i for i in reversed(range(len(table))) if time.cells[i] not in untimed), None)
    if last is None:
        return table
    numeric = [c for c in table.columns if c is not time and c.kind is Kind.NUMBER]

    notes: list[int] = []
    headings: list[int] = []
    for i, cell in enumerate(time.cells):
        if cell not in untimed:
            continue
        row = [column.cells[i] for column in table.columns]
        kinds = {kind(column.cells[i]) for column in numeric}
        if i > last:
            adjoins = time.rows[i] == time.rows[last] + 1 and cell[-1:] not in ("", ":")
            is_typo = Kind.NUMBER in kinds and (adjoins or any(map(str.isdigit, cell)))
            if not is_typo or any(map(says.is_summary, row)):
                notes.append(i)
        elif says.is_summary(cell):
            notes.append(i)
        elif cell == time.name or kinds <= {Kind.MISSING}:
            (headings if Kind.TEXT in map(kind, row) else notes).append(i)
    # A row of totals may add up the years as well.
    first = table.columns[0].cells
    if says.is_summary(first[last]) and first.count(first[last]) == 1:
        notes.append(last)
    _check_is_one_block(table, time, headings)
    kept = table.without(notes + headings, "a note or a total, not an observation")
    return kept if len(kept) else table


def _check_is_one_block(table: Table, time: Column, headings: list[int]) -> None:
    """Refuse a heading after which the same rows begin again: it opens another series."""
    labels = [column for column in table.columns if column.kind is Kind.TEXT]

    def keys(indices: range) -> set[tuple[str, ...]]:
        timed = (i for i in indices if is_datum(time.cells[i]))
        return {tuple(column.cells[i] for column in (time, *labels)) for i in timed}

    seen: set[tuple[str, ...]] = set()
    for before, after in zip([0, *headings], [*headings, len(table)], strict=True):
        block = keys(range(before, after)) if headings else set()
        if not seen.isdisjoint(block):
            text = next(filter(None, (column.cells[before] for column in table.columns)))
            raise table.fault(
                time.rows[before],
                f"the times begin again after {quote(text)}, as if a second table followed. "
                f"Give each series a label in a column of its own, or read one alone. {BY_HAND}",
            )
        seen |= block
