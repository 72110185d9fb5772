"""The series that some layouts hold, by name; or the only one."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind
from fitcap.reading.cells.vocabulary import is_code_name, words
from fitcap.reading.decoding.assembly import Assembler
from fitcap.reading.layout.roles import Layout
from fitcap.reading.options import Options
from fitcap.reading.selection import advice
from fitcap.reading.table import VALUE, Column
from fitcap.series import Series


def only_series(layouts: list[Layout], options: Options) -> Series:
    """The one series, or a refusal that says how to pick one."""
    if len(layouts) > 1:
        raise advice.several_tables(layouts, options)
    [layout] = layouts
    if len(layout.groups) > 1:
        raise advice.several_series(layout, options)
    [rows] = layout.groups
    values = [c for c in layout.values if any(c.cells[i] for i in rows)] or layout.values
    if len(values) > 1:
        raise advice.several_values(replace(layout, values=values), options)
    name = _name(layout, rows, values[0], [_in_words(layout, c) for c in layout.selected])
    return Assembler(layout, options).series(rows, values[0], name)


def each_series(layouts: list[Layout], options: Options) -> dict[str, Series | DataError]:
    """Every series by name, with its error in the place of one that is faulty."""
    named = [list(_named(layout)) for layout in layouts]
    tables_with = Counter(name for found in named for name in {name for name, _, _ in found})
    each: dict[str, Series | DataError] = {}
    for layout, found in zip(layouts, named, strict=True):
        assembler = Assembler(layout, options)
        for name, rows, value in found:
            if tables_with[name] > 1:
                name = f"{layout.table.title} / {name}"
            if name in each:
                name += f" (row {value.rows[rows[0]]})"
            try:
                each[name] = assembler.series(rows, value, name)
            except DataError as fault:
                each[name] = fault.with_traceback(None)
    return each


def _named(layout: Layout) -> Iterator[tuple[str, list[int], Column]]:
    """The name, the rows and the column of each series."""
    labels = layout.labels or [_in_words(layout, column) for column in layout.selected]
    for rows in layout.groups:
        for value in layout.values:
            yield _name(layout, rows, value, labels), rows, value


def _in_words(layout: Layout, column: Column) -> Column:
    """For a column of codes, the one that spells them out: "Area" for "Area Code"."""
    if not is_code_name(column.name):
        return column
    topic = {word for word in words(column.name) if not is_code_name(word)}
    for other in layout.table.columns:
        spelled_out = other.kind is Kind.TEXT and not is_code_name(other.name)
        is_its_own = other not in layout.selected and topic <= set(words(other.name))
        if spelled_out and is_its_own and other.levels == column.levels:
            return other
    return column


def _name(layout: Layout, rows: list[int], value: Column, labels: list[Column]) -> str:
    parts = [column.cells[rows[-1]] or "(blank)" for column in labels]
    if value.name != VALUE and (len(layout.values) > 1 or not parts):
        parts.append(value.name)
    if not parts and layout.totalled:
        return "total"
    if not parts:  # the only row of a table with times across the columns
        parts = [layout.table.column(name).cells[0] for name in layout.table.labels[:1]]
    return " / ".join(parts) or "value"
