"""Labels that stand once for many rows: in merged cells, or above rows that are indented."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from fitcap.reading.cells.kinds import Kind
from fitcap.reading.cells.text import indentation
from fitcap.reading.cells.vocabulary import is_code_name, is_subject_name, is_time_name
from fitcap.reading.grid import Row
from fitcap.reading.layout.shape import cell_at
from fitcap.reading.table import Column


@dataclass(frozen=True)
class Nesting:
    """The labels in `column` are indented under others, up to `depth` of them."""

    column: int
    depth: int

    @property
    def names(self) -> list[str]:
        """The names of the columns that `spell_out` adds."""
        return [f"level {k + 1}" for k in range(self.depth)]

    def spell_out(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows, each followed by the labels that enclose it. A label alone is no row."""
        for number, cells, enclosing in self._enclosed(rows):
            if not self.is_heading(cells):
                yield number, [*cells, *(enclosing + [""] * self.depth)[: self.depth]]

    def is_heading(self, cells: list[str]) -> bool:
        """Whether a row holds nothing but its label."""
        return not any(cell.strip() for j, cell in enumerate(cells) if j != self.column)

    def fitted_to(self, rows: list[Row]) -> "Nesting":
        """The nesting with the depth that these rows reach."""
        depths = (len(enclosing) for _, _, enclosing in self._enclosed(rows))
        return replace(self, depth=max(depths, default=0))

    def _enclosed(self, rows: Iterable[Row]) -> Iterator[tuple[int, list[str], list[str]]]:
        labels: list[str] = []  # outermost first
        for number, cells in rows:
            if (label := cell_at(cells, self.column)).strip():
                labels = [*(a for a in labels if indentation(a) < indentation(label)), label]
            yield number, cells, labels[:-1]


def find_nesting(rows: list[Row], columns: list[Column], *, is_wide: bool) -> Nesting | None:
    """The first column of labels in which some are indented under others."""
    for j in (j for j, column in enumerate(columns) if column.kind is Kind.TEXT):
        labels = [label for _, cells in rows if (label := cell_at(cells, j))]
        if not any(map(indentation, labels)):
            continue
        nesting = Nesting(j, 0).fitted_to(rows)
        has_headings = any(nesting.is_heading(cells) for _, cells in rows)
        are_set_right = len({indentation(label) + len(label) for label in labels}) == 1
        # Where each row is one observation, a space before a label is more often a slip.
        if nesting.depth and (has_headings or (is_wide and not are_set_right)):
            return nesting
    return None


def merged_columns(columns: list[Column]) -> int:
    """How many leading columns give a label once for a block of rows, as merged cells do."""
    depth = 0
    for j, column in enumerate(columns[:-1]):
        cells = column.cells
        if not any(cells):
            continue
        if not cells[0] or "" not in cells or any(a and a == b for a, b in pairwise(cells)):
            break
        if column.kind is not Kind.TEXT and 2 * cells.count("") < len(cells):
            break
        if column.kind is not Kind.TEXT and not (column.named and _heads_blocks(column)):
            break
        depth = j + 1
    return depth


def _heads_blocks(column: Column) -> bool:
    return is_time_name(column.name) or is_code_name(column.name) or is_subject_name(column.name)


def unmerged(cells: list[str], previous: list[str], depth: int) -> list[str]:
    """A row whose blanks in the first `depth` columns repeat the `previous` row."""
    blank = next((j for j, cell in enumerate(cells[:depth]) if cell.strip()), depth)
    return previous[:blank] + cells[blank:]
