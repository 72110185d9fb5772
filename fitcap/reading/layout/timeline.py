"""Find the column of times, and drop the rows that are not observations."""

from dataclasses import replace

from fitcap.errors import DataError
from fitcap.reading.cells import vocabulary as says
from fitcap.reading.cells.kinds import Kind, counts_rows, is_datum, is_year, kind, steps
from fitcap.reading.options import Options, listing, quote, spell
from fitcap.reading.table import Column, Table

_MONTH_NAMES, _DAY_NAMES = (
    ("month", "mon", "monat", "mois", "mes", "mese", "maand", "manad", "maned", "месяц"),
    ("day", "tag", "jour", "dia", "giorno", "dag", "doy"),
)


def with_time(table: Table, options: Options) -> Table:
    """The table with its `time` settled, and without footers and totals."""
    if table.time is not None:
        return table
    if options.time is not None:
        time = table.column(options.time)
    else:
        table = _join_date_parts(table, options)
        time = evident_time(table, options) or _first_numeric(table, options)
        _check_is_only_time(table, time)
    table = replace(table, time=time.name)
    if options.time is None and time.kind is Kind.NUMBER and not says.mentions_time(time.name):
        note = f"No column is named as a time, so {time.name!r} was taken; time sets it."
        table = replace(table, notes=(*table.notes, note), time_is_guessed=True)
    return _without_text_rows(table, time)


def evident_time(table: Table, options: Options) -> Column | None:
    """The column that its name or its dates mark as the time."""
    free = _free_columns(table, options)
    data = [column for column in free if column.kind in (Kind.NUMBER, Kind.TIME)]
    has_y = any(column.name.lower() == "y" for column in table.columns)

    def hints_at_time(column: Column) -> bool:
        # "Years since release" does, but "Births per year" further to the right does not.
        likely = column is data[0] or column.kind is Kind.TIME or _holds_years(column)
        return says.mentions_time(column.name) and likely and not says.is_rate_name(column.name)

    for candidates in (
        [column for column in data if says.is_time_name(column.name)],
        [column for column in data if hints_at_time(column)],
        [column for column in data if column.kind is Kind.TIME and column.levels > 1],
        # If this one holds no times, that is a fault to report.
        [column for column in free if says.is_time_name(column.name)],
        [column for column in data if column.name.lower() == "x" and has_y],
    ):
        if candidates:
            # Of a year and a full date, the date says more.
            return max(candidates, key=lambda column: len(set(filter(is_datum, column.cells))))
    return None


def is_row_number(table: Table, column: Column) -> bool:
    """Whether a column is the index that a program wrote before the data."""
    if column is not table.columns[0] or column.kind is not Kind.NUMBER:
        return False
    whole = all(cell.isdecimal() for cell in column.cells if is_datum(cell))
    if not column.named and any(other.named for other in table.columns):
        return whole
    indexlike = not column.named or says.is_row_number_name(column.name) or column.name == "#"
    return indexlike and (counts_rows(column.context[:50]) or (whole and "nnamed" in column.name))


def _free_columns(table: Table, options: Options) -> list[Column]:
    taken = [table.find(name) for name in options.measures.values()]
    return [column for column in table.columns if column not in taken]


def _holds_years(column: Column) -> bool:
    return all(map(is_year, filter(is_datum, column.cells)))


def _first_numeric(table: Table, options: Options) -> Column:
    """The time when no name tells: a column of years, or else the first column of numbers."""
    numeric = [
        column
        for column in _free_columns(table, options)
        if column.kind in (Kind.NUMBER, Kind.TIME) and column.name not in table.selected
        if not says.is_code_name(column.name) and not says.is_population_name(column.name)
    ]
    if not numeric:
        raise _no_time(table, "has no column of times")
    # A code is the same throughout the series that was selected.
    first, *others = [column for column in numeric if column.levels > 1] or numeric
    if _holds_years(first) or not others:
        return first

    needed = 2 + len(options.measures.keys() - {"value"})
    has_spare = sum(column.kind is Kind.NUMBER for column in table.columns) > needed
    if has_spare and is_row_number(table, first):
        second = others[0]
        if _holds_years(second):
            return second
        if second.named and first.name.lower() != "x" and min(steps(second.cells), default=0) >= 0:
            if counts_rows(first.cells):
                return second
            raise _no_time(table, "could have its times in the index or in a column", second)
    years = [column for column in others if _holds_years(column) and _is_steady(column)]
    return years[0] if years and len(steps(first.cells)) > 1 else first


def _is_steady(column: Column) -> bool:
    """Whether a column moves in equal steps, however many rows each of its values has."""
    return len(steps(list(dict.fromkeys(column.cells)))) == 1


def _no_time(table: Table, cause: str, example: Column | None = None) -> DataError:
    how = f", as in {spell('time', example.name)}" if example else " with time (--time)"
    names = listing(column.name for column in table.columns)
    return DataError(f"{table.origin} {cause}. Name one of {names}{how}.")


def _join_date_parts(table: Table, options: Options) -> Table:
    """Make one column of a year, month and day, or of a date and a clock time."""
    free = [c for c in _free_columns(table, options) if c.name not in table.selected]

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


def _check_is_only_time(table: Table, time: Column) -> None:
    """Refuse tables that stand side by side, each with times of its own."""
    heading = says.words(time.name)
    for column in table.columns:
        if column.named and says.words(column.name) == heading:
            cells = zip(column.cells, time.cells, strict=True)
            is_copy = "(column " in column.name + time.name  # as repeated headings are renamed
            if is_copy and any(ours != theirs for ours, theirs in cells):
                raise DataError(
                    f"{table.origin} has several columns of times, which differ. Give time and "
                    f"value (--time, --value) a pair from {listing(c.name for c in table.columns)}."
                )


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
                "Give each series a label in a column of its own, or a file of its own.",
            )
        seen |= block
