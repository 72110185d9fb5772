"""What was taken for the header, the time, the value and the labels of a file, and why."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from fitcap.errors import DataError
from fitcap.reading.formats.sheets import open_sheets
from fitcap.reading.grid import Row, filled_rows
from fitcap.reading.layout.roles import Layout
from fitcap.reading.layout.scanning import Pass
from fitcap.reading.loading import lay_out
from fitcap.reading.options import Options, listing, mention
from fitcap.reading.selection.advice import ChoiceError
from fitcap.reading.selection.series import each_series, only_series
from fitcap.reading.selection.sheets import scan_sheets, sheets_asked_for
from fitcap.reading.table import TIME, VALUE
from fitcap.series import Series

# The rows of a file that an explanation shows.
_ROWS_ABOVE = 12  # Before the header.
_ROWS_OF_DATA = 4  # After it.
_ROWS_WITHOUT_A_TABLE = 40  # Where none was found: enough for the user to point to it.


class Decision(NamedTuple):
    """What was `taken` for a `role`, such as the time, and `why`."""

    role: str
    taken: str
    why: str


@dataclass(frozen=True)
class TableAccount:
    """The first `rows` of a table, each with its number, and what was decided about it."""

    origin: str
    title: str
    header_row: int | None
    rows: list[Row]
    decisions: list[Decision]


@dataclass
class Explanation:
    """As much as was settled before the reading ended, in a `refusal` or with its `series`.

    If there are several series, `advice` says how to pick one.
    """

    tables: list[TableAccount] = field(default_factory=list)
    series: dict[str, Series | DataError] = field(default_factory=dict)
    advice: str | None = None
    refusal: DataError | None = None


def explain(path: Any, options: Options) -> Explanation:
    """Read as `read` does, or as `read_each` does given `by`, and keep an account of each step."""
    found = Explanation()
    with open_sheets(path, options) as (origin, every):
        sheets = sheets_asked_for(origin, every, options)
        try:
            scans = scan_sheets(sheets, options)
            found.tables = [_account(scan, options) for tables in scans.values() for scan in tables]
            layouts = lay_out(origin, scans, options, one=options.by is None)
            found.tables = [_account(scan, options, layout) for scan, layout in layouts.items()]
            found.series, found.advice = _series([*layouts.values()], options)
        except DataError as refusal:
            found.refusal = refusal
            for name, sheet in [] if found.tables else sheets:
                with suppress(DataError):
                    rows = islice(filled_rows(sheet.load(name)), _ROWS_WITHOUT_A_TABLE)
                    found.tables.append(TableAccount(name, "", None, [*rows], []))
    return found


def _series(
    layouts: list[Layout], options: Options
) -> tuple[dict[str, Series | DataError], str | None]:
    if options.by is not None:
        return each_series(layouts, options), None
    try:
        series = only_series(layouts, options)
    except ChoiceError as choice:
        return each_series(layouts, options), str(choice)
    return {series.name or "": series}, None


def _account(scan: Pass, options: Options, layout: Layout | None = None) -> TableAccount:
    """Without a `layout` something went wrong, and more rows are shown for the user to judge."""
    header = scan.header
    shown = _ROWS_OF_DATA if layout else _ROWS_WITHOUT_A_TABLE
    rows = scan.sample[max(header.top - _ROWS_ABOVE, 0) : header.start + shown]
    decisions = [_header(scan, options), *(_roles(layout) if layout else ())]
    title = next(iter(scan.grid.titles), "")
    header_row = None if scan.grid.headed else scan.header_row
    return TableAccount(scan.grid.origin, title, header_row, rows, decisions)


def _header(scan: Pass, options: Options) -> Decision:
    if scan.grid.headed:
        return Decision("header", "the names of the columns", "they are stored as such")
    taken = "none" if scan.header_row is None else f"row {scan.header_row}"
    if options.header_row is not None:
        return Decision("header", taken, f"{mention('header_row')} says so")
    if scan.across:
        return Decision("header", taken, "it holds the times")
    has_names = scan.header_row is not None
    why = "it names the columns of the data" if has_names else "no names stand over the data"
    return Decision(
        "header", taken, f"{why}, which begin in row {scan.sample[scan.header.start][0]}"
    )


def _roles(layout: Layout) -> Iterator[Decision]:
    table = layout.table
    time = "the header's cells" if layout.time.name == TIME else repr(layout.time.name)
    yield Decision("time", time, table.why_time)
    if [column.name for column in layout.values] == [VALUE]:
        yield Decision("value", "the cells under the times", "each row is a series")
    else:
        yield Decision("value", listing(c.name for c in layout.values), layout.why_value)
    for role, column in layout.extras.items():
        yield Decision(role, repr(column.name), "it was named for that")
    labels = [
        (layout.selected, f"{mention('select')} found its label there"),
        ([c for c in layout.labels if c not in layout.selected], "they tell the series apart"),
        (layout.totalled, f"{mention('total')} adds up over them"),
    ]
    for columns, why in labels:
        if columns:
            yield Decision("labels", listing(column.name for column in columns), why)
    if not any(columns for columns, _ in labels):
        yield Decision("labels", "none", "no column parts the rows into several series")
