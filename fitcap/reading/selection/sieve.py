"""The sieve that keeps a selection's rows, and notices those lost through a damaged label."""

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import lru_cache, partial
from itertools import chain
from operator import itemgetter

from fitcap.reading.cells.kinds import Kind, is_datum, is_year
from fitcap.reading.cells.text import clean, fold
from fitcap.reading.cells.vocabulary import mentions_time
from fitcap.reading.grid import Row
from fitcap.reading.options import quote
from fitcap.reading.table import Column, Table

_ALIKE = 0.7  # difflib's ratio, which one wrong letter in four passes
_RARE = 3  # A label in more rows than this is that of another series.
_SUSPECTS_KEPT = 10_000
_NOTES = 5
_DIGITS = re.compile(r"\d+")


class Sieve:
    """Passes the rows that have all of `labels`, or any, in the `searched` columns.

    Thus only a small part of a large file is ever held.
    """

    def __init__(self, labels: list[str], searched: list[int], *, needs_all: bool) -> None:
        self._wanted = frozenset(map(fold, labels))
        self._starts = tuple(label[:2] for label in self._wanted if label)
        self._ends = tuple(label[-2:] for label in self._wanted if label)
        self._searched, self._needs_all = searched, needs_all
        #: Rows that just missed, by their cells in the searched columns.
        self._suspects: dict[tuple[str, ...], list[Row]] = defaultdict(list)

    def __call__(self, rows: Iterator[Row]) -> Iterator[Row]:
        if not self._searched:
            return
        # The first column is taken twice, so that one column too gives a tuple.
        labels_of = itemgetter(self._searched[0], *self._searched)
        meant = lru_cache(maxsize=1 << 15)(self._meant)
        wanted = self._wanted
        passes = wanted.issubset if self._needs_all else wanted.intersection
        after_kept, just_kept = None, False
        previous, is_near = None, False
        for row in rows:
            labels = labels_of(row[1])
            if labels != previous:  # In a long table, the rows of a series stand together.
                previous, is_near = labels, bool(passes(map(meant, labels)))
            if is_near and passes(map(fold, labels)):
                if after_kept:  # Between two of the series' rows, any label is suspect.
                    self._suspect(after_kept)
                after_kept, just_kept = None, True
                yield row
            elif is_near:
                self._suspect(row)
                after_kept, just_kept = None, False
            else:
                after_kept, just_kept = row if just_kept else None, False

    def notes_on_damage(self, table: Table, *, is_wide: bool) -> list[str]:
        """A note for each rare label that stands where one of the selected rows is lacking."""
        timed = [] if is_wide else [j for j, c in enumerate(table.columns) if _holds_times(c)]
        have = set(zip(*(table.columns[j].cells for j in timed), strict=True))
        notes = []
        for (column, label), rows in self._by_odd_label(table).items():
            wanted = max(table.selected[column.name], key=partial(_likeness, label))
            own = sum(fold(cell) == fold(wanted) for cell in column.cells)
            is_rare = len(rows) <= _RARE and 2 * len(rows) <= own
            if timed:
                fits = have.isdisjoint(tuple(cells[j] for j in timed) for _, cells in rows)
            else:  # With no gap in time to go by, Austria must not pass for Australia.
                fits = _resembles(fold(label), fold(wanted)) and abs(len(label) - len(wanted)) < 2
            if is_rare and fits:
                notes += [
                    f"Row {number} was not selected, but its label {quote(label)} may be meant "
                    f"as {quote(wanted)}."
                    for number, _ in rows
                ]
        return notes[:_NOTES]

    def _by_odd_label(self, table: Table) -> dict[tuple[Column, str], list[Row]]:
        """The suspects that lack just one of the labels, by what they have in its place."""
        picked = {
            j: {*map(fold, table.selected[column.name])}
            for j, column in enumerate(table.columns)
            if column.name in table.selected
        }
        found = defaultdict(list)
        for number, raw in chain.from_iterable(self._suspects.values()):
            cells = [*map(clean, raw)]
            odd = [j for j, labels in picked.items() if fold(cells[j]) not in labels]
            if len(odd) == 1 and any(map(is_datum, cells)):
                found[table.columns[odd[0]], cells[odd[0]]].append((number, cells))
        return found

    def _meant(self, cell: str) -> str | None:
        """The wanted label that a cell is or resembles."""
        # A column of identifiers has a new cell in every row, so most must be dismissed cheaply.
        if cell[:1].isalpha() and cell.isascii() and cell.isprintable():
            lower = cell.lower()
            if not lower.startswith(self._starts) and not lower.endswith(self._ends):
                return None
        label = fold(cell)
        if label in self._wanted:
            return label
        return next((wanted for wanted in self._wanted if _resembles(label, wanted)), None)

    def _suspect(self, row: Row) -> None:
        key = tuple(row[1][j] for j in self._searched)
        if key in self._suspects or len(self._suspects) < _SUSPECTS_KEPT:
            rows = self._suspects[key]
            if len(rows) <= _RARE:
                rows.append(row)


def _resembles(label: str, wanted: str) -> bool:
    """Whether a label could be another with a slip or a mark. A1 and A2 differ on purpose."""
    if not wanted or (label[:2] != wanted[:2] and label[-2:] != wanted[-2:]):
        return False
    if _DIGITS.sub("0", label) == _DIGITS.sub("0", wanted):
        return False
    if label.startswith(wanted) and not label[len(wanted)].isalnum():
        return True
    return _likeness(label, wanted) >= _ALIKE


def _likeness(label: str, wanted: str) -> float:
    return SequenceMatcher(None, label, wanted).ratio()


def _holds_times(column: Column) -> bool:
    return mentions_time(column.name) or column.kind is Kind.TIME or all(map(is_year, column.cells))
