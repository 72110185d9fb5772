"""The role of each column: which hold observations, and which tell series apart."""

from dataclasses import dataclass, replace

from fitcap.errors import DataError
from fitcap.reading.cells import vocabulary as says
from fitcap.reading.cells.kinds import Kind, counts_up, is_datum, steps
from fitcap.reading.cells.numerals import shared_unit
from fitcap.reading.cells.text import fold
from fitcap.reading.layout.grouping import find_labels, find_totals
from fitcap.reading.layout.reshaping import column_with_label, spread
from fitcap.reading.layout.time_column import is_row_number
from fitcap.reading.layout.value_column import named_value, plain_value
from fitcap.reading.options import BY_HAND, Options, listing, mention, several
from fitcap.reading.table import VALUE, AbsentError, Column, Table

_PATTERN_ROWS = 4  # Fewer counts may stay the same, or run 1, 2, 3, by chance.
_ROWS_JUDGED = 500


@dataclass(frozen=True)
class Layout:
    """A long table and the roles of its columns.

    Each of `values` is a series for each of `groups`, the sets of rows that share `labels`.
    Within a group, the series that differ in `totalled` are to be added up.
    `why_value` is the reason for `values`.
    """

    table: Table
    time: Column
    values: list[Column]
    extras: dict[str, Column]
    labels: list[Column]
    groups: list[list[int]]
    totalled: list[Column]
    is_value_selected: bool
    why_value: str

    @property
    def selected(self) -> list[Column]:
        """The columns whose labels picked the series."""
        picked = (column for column in self.table.columns if column.name in self.table.selected)
        return [column for column in picked if column not in self.totalled]


def find_layout(table: Table, options: Options, headings: list[str], *, one: bool) -> Layout:
    """Give each column its role. `headings` are the value columns that `select` named."""
    table = _spread_named_labels(table, options)
    time = table.column(table.time)
    extras = {role: table.column(name) for role, name in options.measures.items()}
    _check_roles_differ(table, [("time", time), *extras.items()])
    chosen = [table.column(name) for name in headings]
    if value := extras.pop("value", None):
        chosen = [value] if value in chosen else [value, *chosen]
    by = [table.column(name) for name in several(options.by)]
    pooled = [table.column(name) for name in several(options.pool)]
    total = [table.column(name) for name in several(options.total)]
    roles = {"time": [time], "value": chosen, "by": by, "total": total, "pool": pooled}
    given = [(role, column) for role, columns in roles.items() for column in columns]
    _check_roles_differ(table, given)
    free = [c for c in table.columns if c not in (time, *chosen, *by, *total, *extras.values())]
    useful = [column for column in free if not _is_clutter(table, column, time)]
    # Alone beside the time, h is a height.
    free = useful or [column for column in free if says.is_doubtful_time_name(column.name)]
    if one or by:
        pooled += [column for column in free if says.is_replicate_name(column.name)]
    free = [column for column in free if column not in pooled]

    amounts = [column for column in free if _is_amount(table, column)]
    with_units = [column for column in free if _has_unit(table, column)]
    # One column must be left for the observations, however much it looks like a label.
    most_varied = sorted(amounts or with_units, key=lambda column: column.levels)[-1:]
    named = named_value(amounts, one=one)
    reserved = chosen or ([named.column] if named else most_varied)
    candidates = [column for column in free if column not in reserved]
    labels, groups = find_labels(table, time, [*by, *total], candidates)
    parts = groups
    if total:
        labels, groups = find_totals(table, time, by, total, candidates)

    amounts = [column for column in amounts if column not in labels]
    observed = [c for c in amounts if not _is_bookkeeping(table, c, parts, one=one)]
    if all(says.is_condition_name(c.name) or says.is_derived_name(c.name) for c in observed):
        observed += [column for column in with_units if column not in (*labels, *amounts)]
    if all(says.is_uncertainty_name(column.name) for column in observed):
        observed = amounts
    if chosen:
        values, why = chosen, f"{mention('value' if value else 'select')} names it"
    elif plain := plain_value(observed, one=one):
        values, why = [plain.column], plain.why
    elif observed:
        values, why = observed, "each is a column of measurements, and no name settles it"
    else:
        values, why = _last_resort(table, free, labels), "no other column is left"
    notes = [
        f"Rows that differ in {c.name!r} were pooled as replicates." for c in pooled if c.levels > 1
    ]
    if not chosen and (unused := [column.name for column in amounts if column not in values]):
        notes.append(f"Other columns of numbers, which value can name: {listing(unused)}.")
    if len(groups) == 1 and not total:
        varying = [c.name for c in free if c.kind is Kind.TEXT and c.levels > 1 and c not in values]
        notes += [f"Read as one series, although {name!r} varies." for name in varying]
    table = replace(table, notes=(*table.notes, *notes))
    layout = Layout(table, time, values, extras, labels, groups, total, bool(headings), why)
    return replace(layout, groups=_exact_matches(layout))


def _exact_matches(layout: Layout) -> list[list[int]]:
    """The groups of rows. Where labels differ only in case, the one that was typed wins."""
    groups = layout.groups
    for column in layout.selected:
        typed = set(layout.table.selected[column.name])
        exact = {fold(label) for label in typed.intersection(column.cells)}
        groups = [
            rows
            for rows in groups
            if fold(column.cells[rows[0]]) not in exact
            or any(column.cells[i] in typed for i in rows)
        ] or groups
    return groups


def _spread_named_labels(table: Table, options: Options) -> Table:
    """When `value` or `driver` names rows, not a column, turn those rows into columns."""
    absent = [name for name in options.measures.values() if not table.find(name)]
    if not absent:
        return table
    names = column_with_label(table, absent[0])
    if names is None:
        if table.find(VALUE):
            raise AbsentError(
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


def _check_roles_differ(table: Table, roles: list[tuple[str, Column]]) -> None:
    seen: dict[Column, str] = {}
    for role, column in roles:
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


def _has_unit(table: Table, column: Column) -> bool:
    """Whether a column of text holds amounts such as ``12 kg``."""
    if column.kind is not Kind.TEXT or column.name in (*table.labels, *table.selected):
        return False
    is_label = says.is_subject_name(column.name) or says.is_code_name(column.name)
    return not is_label and shared_unit(column.cells[:_ROWS_JUDGED]) is not None


def _is_bookkeeping(table: Table, column: Column, groups: list[list[int]], *, one: bool) -> bool:
    """Whether a column counts the rows, or is constant within each series, as a code is."""
    name = column.name
    if says.is_population_name(name) or says.is_value_name(name) or name == VALUE:
        return False
    filled = (sum(is_datum(column.cells[i]) for i in rows[:_ROWS_JUDGED]) for rows in groups)
    if all(count < _PATTERN_ROWS for count in filled):
        return False
    runs = ([column.cells[i] for i in rows] for rows in groups)
    in_file = column.context if table.selected else column.cells
    if name != "N" and (all(map(counts_up, runs)) or counts_up(in_file)):
        return True
    if any(len({column.cells[i] for i in rows} - {""}) > 1 for rows in groups):
        return False
    if table.selected:  # A count may be constant by chance in the one series that was picked.
        labels = [table.column(selected).context for selected in table.selected]
        return len({*zip(*labels, column.context, strict=False)}) <= len(
            {*zip(*labels, strict=False)}
        )
    # Among columns that are each a series, a blank well is still one of them.
    return one or len(groups) > 1 or says.is_condition_name(name)


def _last_resort(table: Table, free: list[Column], labels: list[Column]) -> list[Column]:
    """A column whose first faulty cell will show why no column holds numbers."""
    rest = [c for c in free if c not in labels and c.name not in table.selected and c.named]
    if rest:
        return rest[-1:]
    names = listing(column.name for column in table.columns)
    raise DataError(
        f"{table.origin} has no column of numbers beside the time, {table.time!r}. If that is "
        f"wrong, give time and value (--time, --value) from {names}. {BY_HAND}"
    )
