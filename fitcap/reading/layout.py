"""The role of each column: which hold observations, and which tell series apart."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from fitcap.errors import DataError
from fitcap.reading import vocabulary as says
from fitcap.reading.grid import fold
from fitcap.reading.kinds import Kind, steps
from fitcap.reading.options import Options, listing, several, spell
from fitcap.reading.reshaping import VALUE, column_with_label, spread
from fitcap.reading.table import Column, Table
from fitcap.reading.timeline import is_row_number


@dataclass(frozen=True)
class Layout:
    """A long table and the roles of its columns.

    Each of `values` is a series for each of `groups`, the sets of rows that share `labels`.
    """

    table: Table
    time: Column
    values: list[Column]
    extras: dict[str, Column]
    labels: list[Column]
    groups: list[list[int]]


def find_layout(table: Table, options: Options, headings: list[str], *, one: bool) -> Layout:
    """Give each column its role. `headings` are the value columns that `select` named."""
    table = _spread_named_labels(table, options)
    time = table.column(table.time)
    extras = {role: table.column(name) for role, name in options.measures.items()}
    _check_roles_differ(table, {"time": time} | extras)
    chosen = [table.column(name) for name in headings]
    if value := extras.pop("value", None):
        chosen = list(dict.fromkeys([value, *chosen]))
    by = [table.column(name) for name in several(options.by)]
    pooled = [table.column(name) for name in several(options.pool)]
    free = [c for c in table.columns if c not in (time, *chosen, *extras.values(), *by)]
    free = [column for column in free if not _is_clutter(table, column, time)]
    if one or by:
        pooled += [column for column in free if says.is_replicate_name(column.name)]
    free = [column for column in free if column not in pooled]

    amounts = [column for column in free if _is_amount(table, column)]
    # One column must be left for the observations, however much it looks like a label.
    reserved = chosen or _named_value(amounts) or sorted(amounts, key=lambda c: c.levels)[-1:]
    labels, groups = _group(table, time, by, [c for c in free if c not in reserved])

    amounts = [column for column in amounts if column not in labels]
    values = chosen or _plain_value(amounts) or amounts or _last_resort(table, free, labels)
    notes = [
        f"Rows that differ in {c.name!r} were pooled as replicates." for c in pooled if c.levels > 1
    ]
    if not chosen and (unused := [column.name for column in amounts if column not in values]):
        notes.append(f"Other columns of numbers, which value can name: {listing(unused)}.")
    if len(groups) == 1:
        varying = [c.name for c in free if c.kind is Kind.TEXT and c.levels > 1 and c not in values]
        notes += [f"Read as one series, although {name!r} varies." for name in varying]
    table = replace(table, notes=(*table.notes, *notes))
    return Layout(table, time, values, extras, labels, groups)


def _spread_named_labels(table: Table, options: Options) -> Table:
    """When `value` or `driver` names rows, not a column, turn those rows into columns."""
    absent = [name for name in options.measures.values() if not table.find(name)]
    if not absent:
        return table
    names = column_with_label(table, absent[0])
    if names is None:
        if table.find(VALUE):
            raise DataError(
                f"{table.origin} has its times across the columns, and no row that is left is "
                f"labelled {absent[0]!r}. Pick a series with select (--select), or take a driver "
                "from another file with with_driver (--driver-file)."
            )
        return table
    plain = find_layout(table, Options(by=names.name), [], one=False)
    if len(plain.values) != 1:
        return table
    others = [c for c in table.columns if c in plain.labels or c.name in table.selected]
    return spread(table, names, plain.time, plain.values[0], [c for c in others if c is not names])


def _check_roles_differ(table: Table, roles: dict[str, Column]) -> None:
    seen: dict[Column, str] = {}
    for role, column in roles.items():
        if seen.setdefault(column, role) != role:
            raise DataError(
                f"{table.origin}: {column.name!r} cannot be both the {seen[column]} and the "
                f"{role}. Name another column for one of them (--{seen[column]}, --{role})."
            )


def _is_clutter(table: Table, column: Column, time: Column) -> bool:
    """Whether a column is an index, a remark, or the time in another form."""
    if column.name in table.labels or column.name == VALUE:
        return False
    if is_row_number(table, column) or says.is_remark_name(column.name):
        return True
    if column.kind is Kind.TEXT or not says.mentions_time(column.name):
        return False
    if len(set(zip(time.cells, column.cells, strict=True))) > time.levels:
        return False
    timed = says.is_time_name(column.name) or says.is_code_name(column.name)
    return timed or steps(column.cells) == steps(time.cells)


def _is_amount(table: Table, column: Column) -> bool:
    """Whether a column could be the observations."""
    if column.name in table.labels or column.name in table.selected:
        return False
    if column.name == VALUE:
        return True
    if says.is_population_name(column.name):
        # If it is blank or badly written, say so: another column must not stand in for it.
        filled = [cell for cell in column.cells[:100] if cell]
        return column.kind is not Kind.TEXT or 2 * sum(c[0].isdigit() for c in filled) > len(filled)
    return column.kind is Kind.NUMBER and not says.is_code_name(column.name)


def _named_value(amounts: list[Column]) -> list[Column]:
    """The column that alone is named as a population, or failing that as the value."""
    for is_named in (says.is_population_name, says.is_value_name):
        if named := [column for column in amounts if is_named(column.name)]:
            return named if len(named) == 1 else []
    return []


def _plain_value(amounts: list[Column]) -> list[Column]:
    """The one column that holds the observations, if the choice is plain."""
    if named := _named_value(amounts):
        return named
    rest = [column for column in amounts if not says.is_uncertainty_name(column.name)]
    if len(rest) == 1:
        return rest
    # Beside a mean and its error, N is the size of a sample.
    summarised = len(rest) < len(amounts) or any(says.is_summary(c.name) for c in amounts)
    return [] if summarised else [column for column in amounts if column.name == "N"]


def _last_resort(table: Table, free: list[Column], labels: list[Column]) -> list[Column]:
    """A column whose first faulty cell will show why no column holds numbers."""
    rest = [c for c in free if c not in labels and c.name not in table.selected and c.named]
    if rest:
        return rest[-1:]
    raise DataError(
        f"{table.origin} has no column of numbers beside the time, {table.time!r}. If that is "
        f"wrong, name the columns, as in {spell('value', table.columns[-1].name)}."
    )


def _group(
    table: Table, time: Column, by: list[Column], candidates: list[Column]
) -> tuple[list[Column], list[list[int]]]:
    """The fewest columns that tell the series apart, and the rows of each series."""
    labels = list(by)
    group = [0] * len(table)
    for column in by:
        group = _refine(group, column.cells)

    def slots(groups: list[int]) -> int:
        return len(set(zip(groups, time.cells, strict=True)))

    candidates = [column for column in candidates if _may_label(table, column, time)]
    # Names make better labels than codes do, and codes better than bare numbers.
    candidates.sort(
        key=lambda c: (
            c.kind is not Kind.TEXT,
            not _names_subjects(table, c),
            says.is_code_name(c.name),
        )
    )
    filled = slots(group)
    # Labels that differ only in case or accents are the same, unless their times then collide.
    for spelling in (fold, str):
        for column in candidates:
            finer = _refine(group, map(spelling, column.cells))
            if max(finer) == max(group):
                continue
            certain = spelling is fold and _names_subjects(table, column)
            if certain or slots(finer) > filled or (not labels and _restarts(column, time)):
                group, filled = finer, slots(finer)
                labels += [] if column in labels else [column]

    rows: list[list[int]] = [[] for _ in range(max(group) + 1)]
    for i, number in enumerate(group):
        rows[number].append(i)
    return by + sorted(labels[len(by) :], key=table.columns.index), rows


def _refine(group: Sequence[int], labels: Iterable[Hashable]) -> list[int]:
    """Split groups by label, numbering the new groups in order of appearance."""
    numbers: dict[tuple[int, Hashable], int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in zip(group, labels, strict=True)]


def _names_subjects(table: Table, column: Column) -> bool:
    if column.name in table.labels:
        return True
    # In figures, "population" and "area" are amounts, while "site" is still a label.
    is_amount = says.is_population_name(column.name) or says.words(column.name) == ["area"]
    return says.is_subject_name(column.name) and not (is_amount and column.kind is Kind.NUMBER)


def _may_label(table: Table, column: Column, time: Column) -> bool:
    if column.levels == 1:
        return False
    if column.name in table.labels or column.name in table.selected:
        return True
    if column.levels == len(table):  # a different label in each row names rows, not series
        is_place = says.is_subject_name(column.name) and not says.is_code_name(column.name)
        return column.kind is Kind.TEXT and (is_place or time.levels == 1)
    if column.kind is not Kind.NUMBER or says.is_code_name(column.name):
        return True
    # Numbers are labels, like doses, when each comes again and again.
    repeated = 3 * column.levels <= len(table) or min(Counter(column.cells).values()) > 1
    return repeated and 10 * column.cells.count("") < len(table)


def _restarts(column: Column, time: Column) -> bool:
    """Whether labels come in blocks, each of which starts the times afresh."""
    changes = [i for i, (a, b) in enumerate(pairwise(column.cells)) if a != b]
    if len(changes) != column.levels - 1 or 3 * column.levels > len(time.cells):
        return False
    cells = [cell.zfill(12) for cell in time.cells]  # orders whole numbers and ISO dates
    return changes == [i for i, (a, b) in enumerate(pairwise(cells)) if a > b]
