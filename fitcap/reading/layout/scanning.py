"""One pass over a grid, which keeps only the rows that are wanted."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind, is_datum
from fitcap.reading.cells.text import clean
from fitcap.reading.cells.vocabulary import is_code_name, is_subject_name, is_time_name
from fitcap.reading.grid import Grid, Row, check_cells
from fitcap.reading.layout.header import find_header
from fitcap.reading.layout.timeline import evident_time
from fitcap.reading.options import Options, quote
from fitcap.reading.table import Column, Table, rows_left_out

SAMPLE_ROWS = 2000
_CHUNK_ROWS = 500
_MARGIN = 1.02  # A count of lines is rough. Nearer the limit than this, the cells are counted.


class Pass:
    """A grid whose header is known.

    `sample` is its first `filled_rows`, and `head` their table. `across` is as in `Header`, for
    the columns of that table. `time` is the column that is evidently the time, if there is one.
    """

    def __init__(self, grid: Grid, options: Options, sample: list[Row]) -> None:
        self.grid, self.sample = grid, sample
        self.header = header = find_header(grid, sample, options)
        body = sample[header.start :]
        self._above, self._first_row, self._width = header.above, body[0][0], len(header.names)
        # Labels such as "#1" and "#2" are not comments.
        self._has_comments = 2 * sum(cells[0].startswith("#") for _, cells in body) < len(body)

        # A corner such as "sex,geo\time" packs several labels into the first column.
        corner, slash, _ = header.names[0].partition("\\")
        packed = corner.split(",") if slash and header.across else header.names[:1]
        self._extra = len(packed) - 1
        self._names = [*packed, *header.names[1:]]
        self.across = {j + self._extra: heading for j, heading in header.across.items()}

        self._context: list[list[str]] = [[] for _ in self._names]
        self._outline = 0
        self.head = self._collect(self._regular(body, []), [])
        self._outline = _outline_depth(self.head.columns)
        if self._outline:
            self.head = self._collect(self._regular(body, []), [])
        self._context = [column.cells for column in self.head.columns]
        for column in self.head.columns:
            column.context = column.cells
        self.time = None if self.across else evident_time(self.head, options)
        self.is_timed = bool(self.across or self.time)

    def rows(self) -> Iterator[Row]:
        """Every row of data, with one cell for each column, not yet cleaned."""
        return self._regular(self.grid.rows(), [])

    def table(self, sieve: Callable[[Iterator[Row]], Iterator[Row]] | None = None) -> Table:
        """The rows that pass a `sieve`, or all of them."""
        if not sieve and len(self.sample) == SAMPLE_ROWS:
            self.grid.check_size(len(self._names) / _MARGIN)
        remarks: list[int] = []
        rows = self._regular(self.grid.rows(), remarks)
        return self._collect(sieve(rows) if sieve else rows, remarks)

    def _regular(self, rows: Iterable[Row], remarks: list[int]) -> Iterator[Row]:
        """Rows of the table's width. The numbers of comment rows go to `remarks`."""
        width, first, previous = self._width, self._first_row, [""] * len(self._names)
        for number, cells in rows:
            if number < first or not any(map(str.strip, cells)):
                continue
            if self._has_comments and cells[0].startswith("#"):
                remarks.append(number)
                continue
            if len(cells) != width:
                if any(map(clean, cells[width:])):
                    self._check_is_prose(number, [*map(clean, cells)])
                    remarks.append(number)
                    continue
                cells = (cells + [""] * width)[:width]
            if self._extra:
                labels = cells[0].split(",", self._extra) + [""] * self._extra
                cells = labels[: self._extra + 1] + cells[1:]
            if self._outline:
                cells = previous = _fill_outline(cells, previous, self._outline)
            yield number, cells

    def _check_is_prose(self, number: int, cells: list[str]) -> None:
        data = sum(map(is_datum, cells))
        if data > 1 and (
            is_datum(cells[0]) or 3 * data >= len(cells) or self.grid.delimiter != " "
        ):
            extra = next(filter(None, cells[self._width :]))
            raise DataError(
                f"{self.grid.origin}, row {number}: {quote(extra)} stands beyond the table's "
                f"{self._width} columns. Give its column a name, or put quotation marks around "
                f"a cell that contains {self.grid.delimiter!r}."
            )

    def _collect(self, rows: Iterator[Row], remarks: list[int]) -> Table:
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
        left_out = rows_left_out("above the table", self._above)
        left_out += rows_left_out("a comment", remarks)
        notes = self.grid.notes
        if self._outline:
            notes += (f"Blanks in {columns[self._outline - 1].name!r} repeat the cell above.",)
        for made, headings in zip(columns, self.header.headings, strict=False):
            made.headings = headings
        return Table(
            self.grid.origin,
            columns,
            self.grid.delimiter,
            left_out,
            notes,
            counts_from_1904=self.grid.counts_from_1904,
            title=next(iter(self.grid.titles), ""),
            first_row=self.sample[0][0],
        )


def filled_rows(grid: Grid) -> Iterator[Row]:
    """The rows that are not blank, cleaned."""
    cleaned = ((number, [*map(clean, cells)]) for number, cells in grid.rows())
    return (row for row in cleaned if any(row[1]) or grid.headed)


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for position, name in enumerate(names, 1):
        seen[name] += 1
        repeated = name if seen[name] == 1 else f"{name} (column {position})"
        distinct.append(repeated if name else f"column {position}")
    return distinct


def _outline_depth(columns: list[Column]) -> int:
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


def _fill_outline(cells: list[str], previous: list[str], depth: int) -> list[str]:
    blank = next((j for j, cell in enumerate(cells[:depth]) if cell.strip()), depth)
    return previous[:blank] + cells[blank:]
