"""One pass over a grid, which keeps only the rows that are wanted."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import dropwhile, islice

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import is_comment, is_datum
from fitcap.reading.cells.text import clean
from fitcap.reading.grid import Damage, Grid, Row, check_cells, is_blank
from fitcap.reading.layout.header import find_header
from fitcap.reading.layout.outline import Nesting, find_nesting, merged_columns, unmerged
from fitcap.reading.layout.sections import own_rows
from fitcap.reading.layout.time_column import evident_time
from fitcap.reading.options import BY_HAND, Options, mention, quote
from fitcap.reading.table import Column, Table, rows_left_out

SAMPLE_ROWS = 2000
_CHUNK_ROWS = 500
_MARGIN = 1.02  # A count of lines is rough. Nearer the limit than this, the cells are counted.
_MOST_DAMAGED = 100_000  # rows, each of which is kept


@dataclass
class _Aside:
    """The rows that a pass found to be no data, or no sound data, by number."""

    remarks: list[int] = field(default_factory=list)
    other_blocks: list[int] = field(default_factory=list)
    damage: dict[int, Damage] = field(default_factory=dict)


class Pass:
    """A grid whose header is known.

    `sample` is its first `filled_rows`, and `head` their table. `across` is as in `Header`, for
    the columns of that table. `time` is the column that is evidently the time, if there is one.
    """

    def __init__(self, grid: Grid, options: Options, sample: list[Row]) -> None:
        self.grid, self.options, self.sample = grid, options, sample
        self.header = header = find_header(grid, sample, options)
        body = sample[header.start :]
        self._first_row, self._width = body[0][0], len(header.names)
        # Labels such as "#1" and "#2" are not comments.
        self._has_comments = 2 * sum(is_comment(cells[0]) for _, cells in body) < len(body)

        # A corner such as "sex,geo\time" packs several labels into the first column.
        corner, slash, _ = header.names[0].partition("\\")
        packed = corner.split(",") if slash and header.across else header.names[:1]
        self._extra = len(packed) - 1
        self._names = [*packed, *header.names[1:]]
        self.across = {j + self._extra: heading for j, heading in header.across.items()}

        self._context: list[list[str]] = [[] for _ in self._names]
        self._merged = 0
        self._nesting: Nesting | None = None
        self.head = self._head(body)
        self._merged = merged_columns(self.head.columns)
        body = self._find_nesting()
        if self._merged or self._nesting:
            self.head = self._head(body)
        self._context = [column.cells for column in self.head.columns]
        for column in self.head.columns:
            column.context = column.cells
        self.time = None if self.across else evident_time(self.head, options)
        self.is_timed = bool(self.across or self.time)

    @property
    def header_row(self) -> int | None:
        """The number of the row that names the columns, if any does."""
        return self.sample[self.header.top][0] if self.header.top < self.header.start else None

    def rows(self) -> Iterator[Row]:
        """Every row of data, with one cell for each column, not yet cleaned."""
        return self._wanted(_Aside())

    def table(self, sieve: Callable[[Iterator[Row]], Iterator[Row]] | None = None) -> Table:
        """The rows that pass a `sieve`, or all of them."""
        if not sieve and len(self.sample) == SAMPLE_ROWS and not self.options.spans:
            self.grid.check_size(len(self._names) / _MARGIN)
        rows = self._wanted(aside := _Aside())
        return self._collect(sieve(rows) if sieve else rows, aside)

    def _head(self, body: list[Row]) -> Table:
        """The table of the sample, less the damaged rows, which would mislead about its columns."""
        aside = _Aside()
        return self._collect(
            (r for r in self._data(body, aside) if r[0] not in aside.damage), aside
        )

    def _find_nesting(self) -> list[Row]:
        """Settle the nesting, and give the sample's rows from the first label on."""
        top, start = self.header.top, self.header.start
        under_header = self.sample[min(top + 1, start) :]
        columns = [] if self._extra else self.head.columns
        self._nesting = nesting = find_nesting(under_header, columns, is_wide=bool(self.across))
        if not nesting:
            return self.sample[start:]
        while start > top + 1 and nesting.is_heading(self.sample[start - 1][1]):
            start -= 1
        self._first_row = self.sample[start][0]
        self._names += nesting.names
        self._context += [[] for _ in nesting.names]
        return self.sample[start:]

    def _wanted(self, aside: _Aside) -> Iterator[Row]:
        rows = self._data(self.grid.rows(), aside)
        return (r for r in rows if self.options.wants_row(r[0])) if self.options.spans else rows

    def _data(self, rows: Iterable[Row], aside: _Aside) -> Iterator[Row]:
        rows = dropwhile(lambda row: row[0] < self._first_row, rows)
        if self.grid.headed or (self.options.header_row is not None and self.options.spans):
            rows = (row for row in rows if not is_blank(row[1]))
        else:
            rows = own_rows(rows, self.header, aside.other_blocks)
        regular = self._regular(rows, aside)
        return self._nesting.spell_out(regular) if self._nesting else regular

    def _regular(self, rows: Iterable[Row], aside: _Aside) -> Iterator[Row]:
        """Rows of the table's width, without comments."""
        width, previous = self._width, [""] * len(self._names)
        for number, cells in rows:
            if self._has_comments and cells[0][:1] == "#" and is_comment(cells[0]):
                aside.remarks.append(number)
                continue
            if len(cells) != width:
                if any(map(clean, cells[width:])):
                    if self._is_prose(text := [*map(clean, cells)]):
                        aside.remarks.append(number)
                        continue
                    self._note_overflow(number, text, aside)
                cells = (cells + [""] * width)[:width]
            if self._extra:
                labels = cells[0].split(",", self._extra) + [""] * self._extra
                cells = labels[: self._extra + 1] + cells[1:]
            if self._merged:
                cells = previous = unmerged(cells, previous, self._merged)
            yield number, cells

    def _is_prose(self, cells: list[str]) -> bool:
        data = sum(map(is_datum, cells))
        is_sentence = (
            self.grid.delimiter == " " and 3 * data < len(cells) and not is_datum(cells[0])
        )
        return data < 2 or is_sentence

    def _note_overflow(self, number: int, cells: list[str], aside: _Aside) -> None:
        extra = next(filter(None, cells[self._width :]))
        cause = f"{quote(extra)} stands beyond the table's {self._width} columns"
        remedy = "Give its column a name"
        if self.grid.delimiter:
            remedy += (
                f", or put quotation marks around a cell that contains {self.grid.delimiter!r}"
            )
        if len(aside.damage) == _MOST_DAMAGED:
            raise DataError(f"{self.grid.origin}, row {number}: {cause}. {remedy}. {BY_HAND}")
        aside.damage[number] = Damage(cause, remedy, cells)

    def _collect(self, rows: Iterator[Row], aside: _Aside) -> Table:
        numbers = array("q")
        cells: list[list[str]] = [[] for _ in self._names]
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            numbers.extend(number for number, _ in chunk)
            for column, more in zip(
                cells, zip(*(row for _, row in chunk), strict=True), strict=True
            ):
                column.extend(map(clean, more))
            check_cells(self.grid.origin, len(numbers) * len(cells))
        columns = [
            Column(name, column, numbers, context, named=bool(given))
            for name, given, column, context in zip(
                _distinct(self._names), self._names, cells, self._context, strict=True
            )
        ]
        for made, headings in zip(columns, self.header.headings, strict=False):
            made.headings = headings
        for made in columns[self._width + self._extra :]:
            made.encloses = True
        damage = sorted((aside.damage | self.grid.damage).items())
        return Table(
            self.grid.origin,
            columns,
            self.grid.delimiter,
            rows_left_out("above the table", self.header.above)
            + rows_left_out("a comment", aside.remarks),
            (*self.grid.notes, *self._notes(columns, aside)),
            why_time=self.header.why_time,
            counts_from_1904=self.grid.counts_from_1904,
            title=next(iter(self.grid.titles), ""),
            first_row=self.sample[0][0],
            damage={row: each for row, each in damage if self.options.wants_row(row)},
        )

    def _notes(self, columns: list[Column], aside: _Aside) -> Iterator[str]:
        if self._merged:
            yield f"Blanks in {columns[self._merged - 1].name!r} repeat the cell above."
        if others := [*filter(self.options.wants_row, aside.other_blocks)]:
            yield (
                f"Rows {others[0]} to {others[-1]} hold other blocks, which were left out; "
                f"{mention('header_row')} reads another table."
            )


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for position, name in enumerate(names, 1):
        seen[name] += 1
        repeated = name if seen[name] == 1 else f"{name} (column {position})"
        distinct.append(repeated if name else f"column {position}")
    return distinct
