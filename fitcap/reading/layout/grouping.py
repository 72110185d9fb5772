"""Which columns tell series apart, and which rows make each series."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise

from fitcap.reading.cells import vocabulary as says
from fitcap.reading.cells.kinds import Kind, rough_time
from fitcap.reading.cells.text import fold
from fitcap.reading.table import ROW, Column, Table


def find_labels(
    table: Table, time: Column, by: list[Column], candidates: list[Column]
) -> tuple[list[Column], list[list[int]]]:
    """The fewest columns that tell the series apart, and the rows of each series."""
    labels = list(by)
    group = _numbered(table, by)

    def slots(groups: list[int]) -> int:
        return len(set(zip(groups, time.cells, strict=True)))

    candidates = _best_first(table, [c for c in candidates if _may_label(table, c, time)])
    filled = slots(group)
    # Labels that differ only in case or accents are the same, unless their times then collide.
    for spelling in (fold, str):
        for column in candidates:
            finer = _refine(group, map(spelling, column.cells))
            if not (added := max(finer) - max(group)):
                continue
            # Each new series should part rows that had one time. If a single repeated time is
            # all that a column explains, it is a measurement that happened to differ there.
            parted = slots(finer) - filled
            if _names_subjects(table, column) or column.name in table.selected:
                is_label = parted > 0 or (spelling is fold and _names_subjects(table, column))
            elif _holds_measurements(column):
                is_label = parted >= max(added, 2) or (parted > 0 and _goes_back(column, time))
            else:
                is_label = parted >= (added if by else min(added, 2) if labels else 1)
            if is_label or _lists_wells(column) or (not labels and _restarts(column, time)):
                group, filled = finer, filled + parted
                labels += [] if column in labels else [column]
    found = sorted(labels[len(by) :], key=lambda c: (not c.encloses, table.columns.index(c)))
    return by + found, _rows(group)


def find_totals(
    table: Table, time: Column, by: list[Column], total: list[Column], candidates: list[Column]
) -> tuple[list[Column], list[list[int]]]:
    """As `find_labels`, for the sums of the series that differ only in `total`.

    A province's code or latitude differs with it, and does not keep it apart. Its country does.
    """
    candidates = [column for column in candidates if column.name != ROW]
    labels = list(by)
    parts = _rows(_numbered(table, total))
    for column in _best_first(table, candidates):
        if not column.encloses and _gathers(column, parts, time) and _splits(table, labels, column):
            labels.append(column)
    found, _ = find_labels(table, time, [*labels, *total], candidates)
    labels = [column for column in found if column not in total]
    return labels, _rows(_numbered(table, labels))


def _gathers(column: Column, parts: list[list[int]], time: Column) -> bool:
    """Whether a column puts parts into classes, unlike another name for each or a measurement."""
    members: dict[str, set[int]] = defaultdict(set)
    for number, rows in enumerate(parts):
        cells = {column.cells[i] for i in rows}
        if len(cells) > 1 and len({time.cells[i] for i in rows}) == len(rows):
            return False  # It changes in the course of one series.
        for cell in filter(None, cells):
            members[cell].add(number)
    shared = [len(numbers) > 1 for numbers in members.values()]
    return any(shared) and (all(shared) or not _holds_measurements(column))


def _splits(table: Table, labels: list[Column], column: Column) -> bool:
    return max(_numbered(table, [*labels, column])) > max(_numbered(table, labels))


def _best_first(table: Table, columns: list[Column]) -> list[Column]:
    """Names make better labels than codes do, and codes better than bare numbers."""
    return sorted(
        columns,
        key=lambda c: (
            c.encloses,
            c.kind is not Kind.TEXT,
            not _names_subjects(table, c),
            says.is_code_name(c.name),
        ),
    )


def _numbered(table: Table, labels: list[Column]) -> list[int]:
    group = [0] * len(table)
    for column in labels:
        group = _refine(group, column.cells)
    return group


def _refine(group: Sequence[int], labels: Iterable[Hashable]) -> list[int]:
    """Split groups by label, numbering the new groups in order of appearance."""
    numbers: dict[tuple[int, Hashable], int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in zip(group, labels, strict=True)]


def _rows(group: list[int]) -> list[list[int]]:
    rows: list[list[int]] = [[] for _ in range(max(group) + 1)]
    for i, number in enumerate(group):
        rows[number].append(i)
    return rows


def _holds_measurements(column: Column) -> bool:
    return column.kind is Kind.NUMBER and not says.is_code_name(column.name)


def _goes_back(column: Column, time: Column) -> bool:
    """Whether the label changes only where the time goes back."""
    return _changes(column) <= _falls(time)


def _restarts(column: Column, time: Column) -> bool:
    """Whether labels come in blocks, each of which starts the times afresh."""
    changes = _changes(column)
    if len(changes) != column.levels - 1 or 3 * column.levels > len(time.cells):
        return False
    return changes == _falls(time)


def _lists_wells(column: Column) -> bool:
    """Whether a column names wells that were read often. No two need share a time."""
    return says.is_well_name(column.name) and 3 * column.levels <= len(column.cells)


def _changes(column: Column) -> set[int]:
    return {i for i, (a, b) in enumerate(pairwise(column.cells)) if a != b}


def _falls(time: Column) -> set[int]:
    places = map({cell: rough_time(cell) for cell in set(time.cells)}.__getitem__, time.cells)
    return {i for i, (a, b) in enumerate(pairwise(places)) if a > b}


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
