"""Picking rows by their labels, and suggesting labels when none matches."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind, is_datum
from fitcap.reading.cells.text import clean, fold
from fitcap.reading.cells.vocabulary import (
    cannot_be_population,
    is_code_name,
    is_doubtful_time_name,
    is_population_name,
    is_subject_name,
    is_time_name,
    is_value_name,
    mentions_time,
)
from fitcap.reading.layout.reshaping import row_labels
from fitcap.reading.layout.scanning import Pass
from fitcap.reading.options import BY_HAND, Select, listing, quote, several, spell
from fitcap.reading.selection.sieve import Sieve
from fitcap.reading.table import ROW, TITLE, AbsentError, Table

_LABELS_KEPT = 50_000  # for each column, to suggest from
_ROW_LABEL = re.compile(rf"(?:{ROW}=)?{ROW} (\d{{1,12}})", re.ASCII | re.IGNORECASE)
_BRACKETED = re.compile(r" ?\[[^][]*\]$")


class NoMatchError(AbsentError):
    """No row has the labels that were asked for. Another sheet may have them."""


class NoLabelsError(NoMatchError):
    """No row has the labels that were asked for, since no row has any label in words."""


@dataclass(frozen=True)
class _Wish:
    """A label, the columns in which to look for it, and how it was asked for."""

    label: str
    columns: tuple[int, ...]
    typed: str


def select_tables(scans: list[Pass], select: Select | None) -> tuple[list[Pass], Select | None]:
    """Of stacked tables, those whose title is among the labels; and the other labels."""
    titles = {fold(title) for scan in scans for title in scan.grid.titles}
    if not titles:
        return scans, select
    wanted, rest = set(), []
    for name, label in _pairs(scans[0].head, select):
        title = label.removeprefix(f"{TITLE}=")
        if name in (None, TITLE) and fold(title) in titles:
            wanted.add(title)
        else:
            rest.append(label if name is None else {name: label})
    exact = {title for scan in scans for title in scan.grid.titles} & wanted
    loose = {*map(fold, wanted - exact)}
    picked = [s for s in scans if any(t in exact or fold(t) in loose for t in s.grid.titles)]
    return picked or scans, rest


def select_rows(scan: Pass, select: Select | None, *, one: bool) -> tuple[Table, list[str]]:
    """The selected rows, and the names of the columns that labels pick instead of rows.

    For `one` series a row must have every label. Otherwise labels of the same column are
    alternatives.
    """
    wishes, headings = _wishes(scan, select)
    numbers = {wish: int(row[1]) for wish in wishes if (row := _row_number(scan, wish))}
    wishes = [wish for wish in wishes if wish not in numbers]
    table = _labelled(scan, wishes, one=one) if wishes else scan.table()
    return (_numbered(table, [*numbers.values()]) if numbers else table), headings


def _labelled(scan: Pass, wishes: list[_Wish], *, one: bool) -> Table:
    searched = sorted({j for wish in wishes for j in wish.columns})
    sieve = Sieve([wish.label for wish in wishes], searched, needs_all=one)
    table = scan.table(sieve)
    _check_none_slipped(table, wishes)
    selected: dict[str, list[str]] = defaultdict(list)
    rows: dict[str, set[int]] = defaultdict(set)
    for wish in wishes:
        name, found = _locate(table, wish, wishes)
        selected[name].append(wish.label)
        rows[name] |= found
    if not (kept := sorted(set.intersection(*rows.values()))):
        known = _known_labels(scan, searched)
        if (completed := [_completed(wish, known) for wish in wishes]) != wishes:
            return _labelled(scan, completed, one=one)
        raise _no_match(scan, wishes, known)
    table = replace(table.take(kept), selected=dict(selected))
    notes = sieve.notes_on_damage(table, is_wide=bool(scan.across))
    return replace(table, notes=(*table.notes, *notes))


def _row_number(scan: Pass, wish: _Wish) -> re.Match[str] | None:
    """Where each row is a series, "row 7" picks one, unless the file's own labels are such."""
    labels = (cell for j in wish.columns for cell in scan.head.columns[j].cells)
    number = _ROW_LABEL.fullmatch(wish.label) if scan.across else None
    return None if number and any(map(_ROW_LABEL.fullmatch, labels)) else number


def _numbered(table: Table, numbers: list[int]) -> Table:
    rows = table.columns[0].rows
    if absent := [number for number in numbers if number not in rows]:
        raise NoMatchError(
            f"{table.origin}, row {absent[0]}: no series that was selected stands there. {BY_HAND}"
        )
    table = table.take([i for i, number in enumerate(rows) if number in numbers])
    labels = row_labels(table)
    selected = table.selected | {labels.name: labels.cells}
    return replace(table, columns=[*table.columns, labels], selected=selected)


def _check_none_slipped(table: Table, wishes: list[_Wish]) -> None:
    """Refuse a damaged row that has the labels, though not in their columns."""
    wanted = {fold(wish.label) for wish in wishes}
    slipped = table.damage.keys() - table.columns[0].rows
    table.check_undamaged(
        row for row in sorted(slipped) if wanted.issubset(map(fold, table.damage[row].cells))
    )


def _wishes(scan: Pass, select: Select | None) -> tuple[list[_Wish], list[str]]:
    head = scan.head
    anywhere = _label_columns(scan)
    wishes, headings = [], {}
    for name, label in _pairs(head, select):
        if name is not None:
            wishes.append(_Wish(label, (head.columns.index(head.column(name)),), f"{name}={label}"))
        elif under := _columns_under(scan, label, anywhere):
            headings[label] = under
        else:
            wishes.append(_Wish(label, anywhere, label))
    # Labels from different rows of the header narrow each other, as "Males" and "Urban" do.
    named = [name for under in headings.values() for name in under]
    if len(headings) > 1 and (common := [n for n in named if named.count(n) == len(headings)]):
        return wishes, common[: len(set(common))]
    exact = [
        under[:1] if fold(under[0]) == fold(label) else under for label, under in headings.items()
    ]
    return wishes, list(dict.fromkeys(name for under in exact for name in under))


def _pairs(head: Table, select: object) -> Iterable[tuple[str | None, str]]:
    """Each label asked for, with the name of its column if that was given."""
    if isinstance(select, Mapping):
        for name, labels in select.items():
            yield from ((str(name), clean(label)) for label in several(labels))
    elif isinstance(select, Iterable) and not isinstance(select, str):
        for item in select:
            yield from _pairs(head, item)
    elif select is not None:
        # A label may itself contain "=", as "Index (2014-2016 = 100)" and "dose=5" do.
        name, equals, label = str(select).partition("=")
        is_label = equals and any(clean(str(select)) in column.cells for column in head.columns)
        has_column = equals and not is_label and head.find(name)
        yield (name, clean(label)) if has_column else (None, clean(str(select)))


def _columns_under(scan: Pass, label: str, label_columns: tuple[int, ...]) -> list[str]:
    """The columns that a label names, in a table with one column for each series."""
    head = scan.head
    if any(fold(label) in map(fold, head.columns[j].cells) for j in label_columns):
        return []
    if scan.across:
        measures = {fold(rest): rest for _, rest in scan.across.values() if rest}
        return [measures[fold(label)]] if len(measures) > 1 and fold(label) in measures else []
    column = head.find(label)
    # A bare number is a code, not a column's position.
    if column is None or (label.isdecimal() and fold(column.name) != fold(label)):
        found = head.under(label)
    else:
        found = [column, *(other for other in head.under(label) if other is not column)]
    times = [c for c in found if is_time_name(c.name)]
    if scan.time not in times:  # Beside years, H is a site.
        times = [c for c in times if not is_doubtful_time_name(c.name)]
    return [c.name for c in found if c.kind is not Kind.TEXT and c not in times]


def _label_columns(scan: Pass) -> tuple[int, ...]:
    """The columns that may hold labels, judged by the first rows."""
    found = []
    for j, column in enumerate(scan.head.columns):
        if j in scan.across:
            continue
        name = column.name
        is_measure = mentions_time(name) or is_population_name(name) or is_value_name(name)
        repeats = column.kind is Kind.MISSING or 2 * column.levels <= len(column.cells)
        if (
            scan.across
            or column.kind is Kind.TEXT
            or (not is_measure and (repeats or is_code_name(name) or is_subject_name(name)))
        ):
            found.append(j)
    return tuple(found)


def _locate(table: Table, wish: _Wish, wishes: list[_Wish]) -> tuple[str, set[int]]:
    """The column that has a label, and the rows in which it does."""
    wanted = fold(wish.label)
    hits = {
        column: rows
        for column in (table.columns[j] for j in wish.columns)
        if (rows := {i for i, cell in enumerate(column.cells) if fold(cell) == wanted})
    }
    # A row's own label wins over one that encloses it, and an exact match over a loose one.
    hits = {column: rows for column, rows in hits.items() if not column.encloses} or hits
    hits = {column: rows for column, rows in hits.items() if wish.label in column.cells} or hits
    if len(set(map(frozenset, hits.values()))) > 1:
        names = [column.name for column in hits]
        said = [f"{names[0]}={wish.label}" if each is wish else each.typed for each in wishes]
        raise DataError(
            f"{table.origin}: {quote(wish.label)} is a label in the columns {listing(names)}. "
            f"Say which, as in {spell('select', *filter(None, [table.title]), *said)}."
        )
    return next(((column.name, rows) for column, rows in hits.items()), ("", set()))


def _known_labels(scan: Pass, columns: list[int]) -> dict[int, dict[str, None]]:
    """The labels in these columns, of rows that have data. This takes another pass."""
    known: dict[int, dict[str, None]] = {j: {} for j in columns}
    others = [*scan.across] or [
        j for j, c in enumerate(scan.head.columns) if c.kind is not Kind.TEXT
    ]
    for _, cells in scan.rows():
        for j, labels in known.items():
            is_new = cells[j] not in labels and len(labels) < _LABELS_KEPT
            if is_new and any(is_datum(clean(cells[k])) for k in others):
                labels[cells[j]] = None
    return known


def _completed(wish: _Wish, known: dict[int, dict[str, None]]) -> _Wish:
    """The wish for a label that is the only one to add a code or a synonym in square brackets."""
    labels = {clean(cell) for j in wish.columns for cell in known[j]}
    longer = [label for label in labels if fold(_BRACKETED.sub("", label)) == fold(wish.label)]
    return replace(wish, label=longer[0]) if len(longer) == 1 else wish


def _no_match(scan: Pass, wishes: list[_Wish], known: dict[int, dict[str, None]]) -> NoMatchError:
    """Say which label is unknown and what is near it."""
    columns, origin = scan.head.columns, scan.head.origin
    for wish in wishes:
        text_first = sorted(wish.columns, key=lambda j: columns[j].kind is not Kind.TEXT)
        labels_by_fold = {fold(cell): clean(cell) for j in text_first for cell in known[j] if cell}
        if not wish.label or fold(wish.label) in labels_by_fold:
            continue
        if wish.typed == wish.label and not scan.across:
            numeric = (
                c.name
                for j, c in enumerate(columns)
                if c.kind is Kind.NUMBER and j not in wish.columns
                if c is not scan.time and not cannot_be_population(c.name)
            )
            labels_by_fold |= {fold(name): name for name in numeric}
        is_labelled = any(columns[j].kind is Kind.TEXT and any(known[j]) for j in wish.columns)
        return (NoMatchError if is_labelled else NoLabelsError)(
            f"{origin} has no series labelled {quote(wish.label)}. "
            + _suggestion(fold(wish.label), labels_by_fold)
        )
    return NoMatchError(
        f"{origin} has no row with all of {listing(wish.label for wish in wishes)}. "
        "Give select (--select) at most one label for each column."
    )


def _suggestion(wanted: str, labels: dict[str, str]) -> str:
    containing = sorted((key for key in labels if wanted in key), key=len)[:5]
    # A match inside a word is a likelier accident than a slip of the keys is.
    at_a_word = [key for key in containing if f" {wanted}" in f" {key}"]
    near = dict.fromkeys(
        [*at_a_word, *get_close_matches(wanted, labels, n=3, cutoff=0.7), *containing]
    )
    if near:
        return f"Did you mean {' or '.join(listing([labels[key]]) for key in near)}?"
    if labels:
        return f"For select (--select) it has {listing(labels.values())}. {BY_HAND}"
    return f"It has no labels, so leave out select (--select). {BY_HAND}"
