"""A table in memory: named columns of text, each cell with the row that it came from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from fitcap.errors import DataError, unknown
from fitcap.reading.cells.kinds import Kind, column_kind
from fitcap.reading.cells.text import fold
from fitcap.reading.cells.vocabulary import words
from fitcap.reading.grid import Damage
from fitcap.reading.options import BY_HAND, listing
from fitcap.series.source import LeftOut

_PLACES_SHOWN = 5

#: What `select` calls the titles of stacked tables, as if they were a column of labels.
TITLE = "table"
#: The columns that a table gains when its times run across: its headings, the cells under them,
#: and the rows' numbers where no label tells the rows apart.
TIME = "(column headings)"
VALUE = "(cells)"
ROW = "row"


class AbsentError(DataError):
    """A column or label that was asked for is not in a table. Another table may have it."""


@dataclass(eq=False)
class Column:
    """The cells under one heading.

    `context` holds cells from the top of the file. They show how the column is written even
    when a selection has left only a few rows. `named` is false if the file gave no heading.
    `headings` are its cells in each row of a header of several rows. A column that `encloses`
    was made of the labels under which another column's are indented.
    """

    name: str
    cells: list[str]
    rows: Sequence[int]
    context: Sequence[str] = ()
    named: bool = True
    headings: tuple[str, ...] = ()
    encloses: bool = False

    @cached_property
    def kind(self) -> Kind:
        """What most cells hold."""
        own = column_kind(self.cells)
        return column_kind(self.context) if own is Kind.MISSING else own

    @cached_property
    def levels(self) -> int:
        """The number of different cells."""
        return len(set(self.cells))


@dataclass(frozen=True)
class Found:
    """A column that was taken for a role, and why. It `is_guess` if only its place told."""

    column: Column
    why: str
    is_guess: bool = False


@dataclass(frozen=True)
class Table:
    """Columns of equal length, and what was left out or assumed in making them.

    Reshaping a table settles which column is the `time` and which are `labels`; otherwise
    those remain to be found. `selected` are the columns that rows were picked by. A table that is
    one of several in a sheet has a `title`, and starts at `first_row`. `damage` is by row.
    """

    origin: str
    columns: list[Column]
    delimiter: str | None = None
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    selected: dict[str, list[str]] = field(default_factory=dict)
    time: str | None = None
    labels: tuple[str, ...] = ()
    why_time: str = ""
    time_is_guessed: bool = False
    counts_from_1904: bool = False
    title: str = ""
    first_row: int = 1
    damage: Mapping[int, Damage] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def find(self, name: object) -> Column | None:
        """The column with this name, however it is capitalised or spaced, or at this position."""
        at = find_name([column.name for column in self.columns], str(name))
        if at is not None:
            return self.columns[at]
        under = self.under(str(name))
        return under[0] if len(under) == 1 else None

    def under(self, heading: str) -> list[Column]:
        """The columns that have this heading in any row of the header."""
        for spelling in (fold, _letters):
            wanted = spelling(heading)
            if found := [c for c in self.columns if wanted and wanted in map(spelling, c.headings)]:
                return found
        return []

    def column(self, name: object) -> Column:
        """As `find`, but a name that is not there is an error."""
        if column := self.find(name):
            return column
        if under := self.under(str(name)):
            raise DataError(
                f"{self.origin}: {name!r} stands over several columns. Name one of "
                f"{listing(column.name for column in under)}."
            )
        names = [column.name for column in self.columns if column.name not in (TIME, VALUE)]
        raise AbsentError(f"{self.origin}: {unknown('column', name, names[:40])} {BY_HAND}")

    def take(self, indices: Sequence[int]) -> "Table":
        """The table with only these rows."""
        if len(indices) == len(self):
            return self
        picked: dict[int, list[int]] = {}  # Most columns share one list of row numbers.
        columns = []
        for column in self.columns:
            if id(column.rows) not in picked:
                picked[id(column.rows)] = [column.rows[i] for i in indices]
            cells = [column.cells[i] for i in indices]
            columns.append(replace(column, cells=cells, rows=picked[id(column.rows)]))
        return replace(self, columns=columns)

    def without(self, indices: Iterable[int], reason: str) -> "Table":
        """The table without these rows, which are recorded as left out."""
        dropped = set(indices)
        if not dropped:
            return self
        rows = [self.columns[0].rows[i] for i in sorted(dropped)]
        kept = self.take([i for i in range(len(self)) if i not in dropped])
        return replace(kept, left_out=(*self.left_out, *rows_left_out(reason, rows)))

    def fault(self, row: int, cause: str) -> DataError:
        """The error for something wrong in one row."""
        return DataError(f"{self.origin}, row {row}: {cause}")

    def check_undamaged(self, rows: Iterable[int]) -> None:
        """Refuse the first of these rows, by number, whose cells may have slipped."""
        for row in rows if self.damage else ():
            if damage := self.damage.get(row):
                raise self.fault(row, f"{damage.cause}. {damage.remedy}. {BY_HAND}")


def find_name(names: Sequence[str], wanted: str) -> int | None:
    """The index of a name. An exact match wins, and a number counts from 1."""
    spellings: list[Callable[[str], str]] = [str, fold, _letters, lambda n: "".join(words(n))]
    for spelling in spellings:
        hits = [j for j, name in enumerate(names) if spelling(name) == spelling(wanted)]
        # Only the file's name may have a unit to spare: "N (low)" must not find "N (high)".
        if len(hits) == 1 and spelling(wanted) and _letters(wanted) in _letters(names[hits[0]]):
            return hits[0]
    if wanted.isdecimal() and len(wanted) < 4 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    return None


def rows_left_out(reason: str, rows: Sequence[int]) -> tuple[LeftOut, ...]:
    """The record of rows that were left out, or nothing if there are none."""
    return places_left_out(reason, rows, "row {}".format)


def places_left_out(
    reason: str, items: Sequence[int], place: Callable[[int], str]
) -> tuple[LeftOut, ...]:
    """The record of entries that were left out, with the places of the first few."""
    places = tuple(map(place, items[:_PLACES_SHOWN]))
    return (LeftOut(reason, len(items), places),) if items else ()


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, fold(name)))
