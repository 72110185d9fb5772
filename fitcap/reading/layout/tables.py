"""The tables of a sheet: where the user says that one is, or else wherever they are found."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, dropwhile, islice, takewhile

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import Kind
from fitcap.reading.grid import Grid, NoTableError, Row, filled_rows
from fitcap.reading.layout.scanning import SAMPLE_ROWS, Pass
from fitcap.reading.layout.sections import heads_another_table, is_row_of_names
from fitcap.reading.layout.stacks import last_row, scan_stack, stands_apart
from fitcap.reading.options import Options, mention

_HEADERS_TRIED = 30
_FEWEST_TIMES = 3  # A block with fewer is a list of settings.


def scan_tables(grid: Grid, options: Options) -> list[Pass]:
    """The tables of a sheet, each with its own header."""
    if options.spans:
        note = f"Only rows {options.rows_in_words} were read."
        grid = replace(grid, notes=(*grid.notes, note))
    if options.header_row is not None:
        return [_under(grid, options, options.header_row)]
    if grid.headed:
        return [Pass(grid, options, _sample(grid))]
    if options.spans:
        if (header_row := _header_among_rows(grid, options)) is not None:
            return [_under(grid, options, header_row)]
        grid = _between(grid, last=options.last_row)
    sample = _sample(grid)
    scans = scan_stack(grid, options, sample)
    return _with_neighbours(scans[0], grid, sample) if len(scans) == 1 else scans


def _sample(grid: Grid) -> list[Row]:
    return list(islice(filled_rows(grid), SAMPLE_ROWS))


def _between(grid: Grid, first: int = 0, last: float = math.inf) -> Grid:
    def rows() -> Iterator[Row]:
        from_first = dropwhile(lambda row: row[0] < first, grid.rows())
        return takewhile(lambda row: row[0] <= last, from_first)

    return replace(grid, rows=rows, lines=None)


def _header_among_rows(grid: Grid, options: Options) -> int | None:
    """The first of `rows`, if it is a header that the user counted among them."""
    first = min(first for first, _ in options.spans)
    number, cells = next(filled_rows(_between(grid, first)), (None, []))
    return number if first > 1 and is_row_of_names(cells) else None


def _under(grid: Grid, options: Options, header_row: int) -> Pass:
    """The table whose header is in this row: in `rows`, or else from there to its end."""
    options = replace(options, header_row=header_row)
    header = list(filled_rows(_between(grid, header_row, header_row)))
    if header_row and not header:
        raise NoTableError(
            f"{grid.origin}, row {header_row}: nothing stands there. Give {mention('header_row')} "
            "the row of the columns' names; 'fitcap read FILE' shows the rows with their numbers."
        )
    if options.spans:
        whole = _between(grid, last=options.last_row)

        def rows() -> Iterator[Row]:
            return (r for r in whole.rows() if r[0] != header_row and options.wants_row(r[0]))

        body = replace(whole, rows=rows)
    else:
        body = _between(grid, header_row + 1)
    scan = Pass(body, options, list(islice(chain(header, filled_rows(body)), SAMPLE_ROWS)))
    if options.spans or (last := last_row(scan)) is None:
        return scan
    note = f"Only the table in rows {header_row} to {last} was read."
    body = replace(_between(body, last=last), notes=(*grid.notes, note))
    return Pass(body, options, [row for row in scan.sample if row[0] <= last])


def _with_neighbours(scan: Pass, grid: Grid, sample: list[Row]) -> list[Pass]:
    """A table, and those before and after it that have headers and times of their own.

    Where no name tells the times, a block with more rows is as likely to be the table.
    """
    own = scan.sample[scan.header.top][0]
    inside = range(own, scan.sample[scan.header.start][0])
    starts = {
        tuple(cells): number
        for at, (number, cells) in reversed(list(enumerate(sample[:-1])))
        if number not in inside and stands_apart(sample, at) and is_row_of_names(cells)
        if heads_another_table(cells, sample[at + 1][1], scan.header)
    }
    found = {}
    for number in sorted(starts.values())[:_HEADERS_TRIED]:
        with suppress(DataError):
            other = _under(grid if number > own else _above(grid, own), scan.options, number)
            if _holds_a_series(other) or (not scan.is_timed and len(other.head) > len(scan.head)):
                found[number] = other
    if not found:
        return [scan]
    # What follows a table of times, and has none, is a block of something else.
    if scan.is_timed or not any(found[number].is_timed for number in found if number < own):
        found[own] = scan
    scans = [found[number] for number in sorted(found)]
    return scans if len(scans) == 1 else [_numbered(each, k) for k, each in enumerate(scans, 1)]


def _above(grid: Grid, row: int) -> Grid:
    note = f"Only the table above row {row} was read."
    return replace(_between(grid, last=row - 1), notes=(*grid.notes, note))


def _holds_a_series(scan: Pass) -> bool:
    has_numbers = any(c.kind is Kind.NUMBER and c is not scan.time for c in scan.head.columns)
    return scan.time is not None and scan.time.levels >= _FEWEST_TIMES and has_numbers


def _numbered(scan: Pass, number: int) -> Pass:
    return Pass(replace(scan.grid, titles=(f"table {number}",)), scan.options, scan.sample)
