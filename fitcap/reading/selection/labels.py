"""Picking rows by their labels, and suggesting labels when none matches."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import islice

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind
from fitcap.reading.cells.text import clean, fold
from fitcap.reading.cells.vocabulary import (
    is_code_name,
    is_population_name,
    is_subject_name,
    is_time_name,
    is_value_name,
    mentions_time,
)
from fitcap.reading.layout.scanning import Pass
from fitcap.reading.options import Select, listing, quote, several, spell
from fitcap.reading.selection.sieve import Sieve
from fitcap.reading.table import TITLE, AbsentError, Table

_LABELS_KEPT = 50_000  # for each column, to suggest from


class NoMatchError(AbsentError):
    """No row has the labels that were asked for. Another sheet may have them."""


class NoLabelsError(NoMatchError):
    """No row has the labels that were asked for, since no row has any label in words."""


@dataclass(frozen=True)
class _Wish:
    """A label, and the columns in which to look for it."""

    label: str
    columns: tuple[int, ...]


def select_tables(scans: list[Pass], select: Select | None) -> tuple[list[Pass], Select | None]:
    """Of stacked tables, those whose title is among the labels; and the other labels."""
    titles = {fold(title) for scan in scans for title in scan.grid.titles}
    if not titles:
        return scans, select
    wanted, rest = set(), []
    for name, label in _pairs(scans[0].head, select):
        title = label.removeprefix(f"{TITLE}=")
        if name in (None, TITLE) and fold(title) in titles:
            wanted.add(fold(title))
        else:
            rest.append(label if name is None else {name: label})
    picked = [scan for scan in scans if not wanted.isdisjoint(map(fold, scan.grid.titles))]
    return picked or scans, rest


def select_rows(scan: Pass, select: Select | None, *, one: bool) -> tuple[Table, list[str]]:
    """The selected rows, and the names of the columns that labels pick instead of rows.

    For `one` series a row must have every label. Otherwise labels of the same column are
    alternatives.
    """
    wishes, headings = _wishes(scan, select)
    if not wishes:
        return scan.table(), headings

    searched = sorted({j for wish in wishes for j in wish.columns})
    sieve = Sieve([wish.label for wish in wishes], searched, needs_all=one)
    table = scan.table(sieve)
    selected: dict[str, list[str]] = defaultdict(list)
    rows: dict[str, set[int]] = defaultdict(set)
    for wish in wishes:
        name, found = _locate(table, wish)
        if not found:
            raise _no_match(scan, wishes)
        selected[name].append(wish.label)
        rows[name] |= found
    kept = sorted(set.intersection(*rows.values()))
    if not kept:
        raise _no_match(scan, wishes)
    table = replace(table.take(kept), selected=dict(selected))
    notes = sieve.notes_on_damage(table, is_wide=bool(scan.across))
    return replace(table, notes=(*table.notes, *notes)), headings


def _wishes(scan: Pass, select: Select | None) -> tuple[list[_Wish], list[str]]:
    head = scan.head
    anywhere = _label_columns(scan)
    wishes, headings = [], {}
    for name, label in _pairs(head, select):
        if name is not None:
            wishes.append(_Wish(label, (head.columns.index(head.column(name)),)))
        elif under := _columns_under(scan, label, anywhere):
            headings[label] = under
        else:
            wishes.append(_Wish(label, anywhere))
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
        # A label may itself contain "=", as in "Index (2014-2016 = 100)".
        name, equals, label = str(select).partition("=")
        yield (name, clean(label)) if equals and head.find(name) else (None, clean(str(select)))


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
    return [c.name for c in found if c.kind is not Kind.TEXT and not is_time_name(c.name)]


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


def _locate(table: Table, wish: _Wish) -> tuple[str, set[int]]:
    """The column that has a label, and the rows in which it does."""
    wanted = fold(wish.label)
    hits = {
        column: rows
        for column in (table.columns[j] for j in wish.columns)
        if (rows := {i for i, cell in enumerate(column.cells) if fold(cell) == wanted})
    }
    exact = {column: rows for column, rows in hits.items() if wish.label in column.cells}
    hits = exact or hits
    if len(set(map(frozenset, hits.values()))) > 1:
        names = [column.name for column in hits]
        raise DataError(
            f"{table.origin}: {quote(wish.label)} is a label in the columns {listing(names)}. "
            f"Say which, as in {spell('select', f'{names[0]}={wish.label}')}."
        )
    return next(((column.name, rows) for column, rows in hits.items()), ("", set()))


def _no_match(scan: Pass, wishes: list[_Wish]) -> NoMatchError:
    """Say which label is unknown and what is near it. This takes another pass."""
    columns, origin = scan.head.columns, scan.head.origin
    known: dict[int, dict[str, None]] = {j: {} for wish in wishes for j in wish.columns}
    rows = scan.rows()
    while chunk := [cells for _, cells in islice(rows, 500)]:
        for j, labels in known.items():
            if len(labels) < _LABELS_KEPT:
                labels.update(dict.fromkeys(cells[j] for cells in chunk))

    for wish in wishes:
        text_first = sorted(wish.columns, key=lambda j: columns[j].kind is not Kind.TEXT)
        labels_by_fold = {fold(cell): clean(cell) for j in text_first for cell in known[j] if cell}
        if not wish.label or fold(wish.label) in labels_by_fold:
            continue
        if len(wish.columns) != 1 and not scan.across:
            numeric = (
                c.name for c in columns if c.kind is Kind.NUMBER and not is_time_name(c.name)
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
        return f"Did you mean {' or '.join(quote(labels[key]) for key in near)}?"
    if labels:
        return f"For select (--select) it has {listing(labels.values())}."
    return "It has no labels, so leave out select (--select)."
