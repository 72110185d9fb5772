"""Bring every layout to the long form: one row for each time of each series."""

import re
from collections import defaultdict
from dataclasses import replace

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind, column_kind, is_datum, kind
from fitcap.reading.cells.text import fold
from fitcap.reading.cells.vocabulary import is_remark_name
from fitcap.reading.options import BY_HAND
from fitcap.reading.table import ROW, TIME, VALUE, Column, Table

_DAMAGED_TIME = re.compile(r"#\w.*|(?!column ).* \d+|\d+[^\W\d]\d*")


def melt(table: Table, across: dict[int, tuple[str, str]]) -> Table:
    """The long form of a table whose times run across the columns."""
    # Columns of flags may have years in their names too, but they hold no numbers.
    patterns: dict[str, list[int]] = defaultdict(list)
    for j, (_, rest) in across.items():
        patterns[rest].append(j)
    measures = {
        rest: group
        for rest, group in patterns.items()
        if any(table.columns[j].kind is Kind.NUMBER for j in group)
    } or patterns
    timed = [j for group in measures.values() for j in group]
    table = _without_footer(table, timed)

    labels = [
        column
        for j, column in enumerate(table.columns)
        if j not in across and any(column.cells) and not is_remark_name(column.name)
        if j < min(across) or (column.named and column_kind(column.cells) is Kind.TEXT)
    ]
    numbers = table.columns[0].rows
    # Two rows are two series even when their labels are the same.
    if len({tuple(column.cells[i] for column in labels) for i in range(len(table))}) < len(table):
        labels.append(row_labels(table))

    times = list(dict.fromkeys(across[j][0] for j in timed))
    rows = [number for number in numbers for _ in times]
    columns = [
        replace(column, cells=[cell for cell in column.cells for _ in times], rows=rows)
        for column in labels
    ]
    labelled = tuple(column.name for column in columns)
    columns.append(Column(TIME, times * len(table), rows))
    for name, group in measures.items():
        at = {across[j][0]: table.columns[j] for j in group}
        if len(at) < len(group):
            raise DataError(
                f"{table.origin} has two columns for the same time, so its rows hold several "
                "series each. Give each series a row, or head the columns like male1990. " + BY_HAND
            )
        cells = [at[t].cells[i] if t in at else "" for i in range(len(table)) for t in times]
        context = [cell for column in at.values() for cell in column.context[:50]]
        columns.append(Column(name if name and len(measures) > 1 else VALUE, cells, rows, context))
    notes = (*table.notes, *_notes_on_headings(table, across))
    return replace(table, columns=columns, time=TIME, labels=labelled, notes=notes)


def row_labels(table: Table) -> Column:
    """A label for each row, which is its number."""
    numbers = table.columns[0].rows
    return Column(ROW, [f"{ROW} {number}" for number in numbers], numbers)


def _notes_on_headings(table: Table, across: dict[int, tuple[str, str]]) -> list[str]:
    """A column of numbers among the times has lost its own time, unlike a code before them."""
    first = min(across)
    return [
        f"The numbers under {column.name!r} were left out, since that is not a time."
        for j, column in enumerate(table.columns[: max(across)])
        if j > first or (j == first - 1 and _DAMAGED_TIME.fullmatch(column.name))
        if j not in across and column.kind is Kind.NUMBER
    ]


def _without_footer(table: Table, timed: list[int]) -> Table:
    def is_text(i: int, *, below: bool) -> bool:
        cells = [table.columns[j].cells[i] for j in timed]
        if any(map(is_datum, cells)):
            return False
        alone = sum(bool(column.cells[i]) for column in table.columns) <= 1
        return alone or (below and Kind.TEXT in map(kind, cells))

    with_data = (
        i
        for i in reversed(range(len(table)))
        if any(is_datum(table.columns[j].cells[i]) for j in timed)
    )
    last = next(with_data, len(table))
    names = [column.name if column.named else "" for column in table.columns]

    def repeats_header(i: int) -> bool:
        return all(c.cells[i] == name for c, name in zip(table.columns, names, strict=True))

    text = [i for i in range(len(table)) if is_text(i, below=i > last) or repeats_header(i)]
    return table if len(text) == len(table) else table.without(text, "text outside the table")


def column_with_label(table: Table, label: str) -> Column | None:
    """The column of text that has this label in some row."""
    texts = (column for column in table.columns if column.kind is Kind.TEXT)
    return next((column for column in texts if fold(label) in map(fold, set(column.cells))), None)


def spread(table: Table, names: Column, time: Column, value: Column, labels: list[Column]) -> Table:
    """Give each label in `names` its own column, so that one can be another's driver."""
    # A column of codes or units for the same labels would keep their rows apart.
    labels = [
        column
        for column in labels
        if column.levels == 1
        or len(set(zip(names.cells, column.cells, strict=True))) > names.levels
    ]
    keys = list(zip(*(column.cells for column in (*labels, time)), strict=True))
    first = {key: i for i, key in reversed(list(enumerate(keys)))}
    order = sorted(first.values())
    position = {keys[i]: at for at, i in enumerate(order)}
    rows = [time.rows[i] for i in order]

    found: dict[str, dict[int, int]] = defaultdict(dict)
    for i, (name, key) in enumerate(zip(names.cells, keys, strict=True)):
        if found[name].setdefault(position[key], i) != i:
            raise DataError(
                f"{table.origin}, row {value.rows[i]}: {name!r} has a second value for "
                f"{time.cells[i]}, so its rows cannot be paired with others. Read each series "
                "by itself with select (--select), and join them with with_driver (--driver-file)."
            )
    columns = [
        replace(column, cells=[column.cells[i] for i in order], rows=rows)
        for column in (*labels, time)
    ]
    for name, sources in found.items():
        cells, own_rows = [""] * len(order), list(rows)
        for at, i in sources.items():
            cells[at], own_rows[at] = value.cells[i], value.rows[i]
        columns.append(Column(name, cells, own_rows, value.context))
    return replace(table, columns=columns, time=time.name, labels=tuple(c.name for c in labels))
