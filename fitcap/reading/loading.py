"""From the input to the layouts of those of its tables that have what was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fitcap.errors import DataError
from fitcap.reading.cells.vocabulary import is_time_name
from fitcap.reading.formats.sheets import open_sheets
from fitcap.reading.layout.reshaping import melt
from fitcap.reading.layout.roles import Layout, find_layout
from fitcap.reading.layout.scanning import Pass
from fitcap.reading.layout.timeline import with_time
from fitcap.reading.options import BY_HAND, Options, mention
from fitcap.reading.selection.advice import several_sheets
from fitcap.reading.selection.labels import select_rows, select_tables
from fitcap.reading.selection.sheets import scan_sheets, sheets_asked_for
from fitcap.reading.table import AbsentError, find_name


def load_layouts(path: Any, options: Options, *, one: bool) -> list[Layout]:
    """The tables of the one sheet that is meant, of which there is most often one."""
    return load_each(path, [options], one=one)[0]


def load_each(path: Any, each: Sequence[Options], *, one: bool) -> list[list[Layout]]:
    """The same for options that differ only in their columns. A stream is read once."""
    with open_sheets(path, each[0]) as (origin, sheets):
        asked = sheets_asked_for(origin, sheets, each[0])
        return [[*lay_out(origin, scan_sheets(asked, o), o, one=one).values()] for o in each]


def lay_out(
    origin: str, sheets: Mapping[str, list[Pass]], options: Options, *, one: bool
) -> dict[Pass, Layout]:
    """The layout of each table that has what was asked for. They must all be in one sheet."""
    found: dict[str, dict[Pass, Layout]] = {}
    faults: dict[str, DataError] = {}
    for name, scans in sheets.items():
        try:
            found[name] = _layouts(scans, options, one=one)
        except DataError as fault:
            faults[name] = fault
    # An index of series has dates too. A faulty sheet stays: another must not stand in for it.
    found = {
        name: each for name, each in found.items() if any(map(_spans_time, each.values()))
    } or found
    faulty = [name for name, fault in faults.items() if not isinstance(fault, AbsentError)]
    if len(found) + len(faulty) > 1:
        choices = {
            name: [*found.get(name, {}).values()] for name in sheets if name in (*found, *faulty)
        }
        raise several_sheets(origin, choices, options)
    if not found:
        raise faults[faulty[0]] if faulty else _nearest([*faults.values()])
    return next(iter(found.values()))


def _layouts(scans: list[Pass], options: Options, *, one: bool) -> dict[Pass, Layout]:
    scans, select = select_tables(scans, options.select)
    layouts, misses = {}, []
    for scan in scans:
        try:
            layouts[scan] = _layout(scan, replace(options, select=select), one=one)
        except AbsentError as miss:
            misses.append(miss)
    if not layouts:
        raise _nearest(misses)
    return layouts


def _layout(scan: Pass, options: Options, *, one: bool) -> Layout:
    # The parts of a total may be picked one by one.
    table, headings = select_rows(scan, options.select, one=one and not options.total)
    if not len(table) and options.spans:
        raise AbsentError(f"{table.origin} has no data in rows {options.rows_in_words}. {BY_HAND}")
    if not len(table):
        raise DataError(f"{table.origin} has no rows of data, only comments.")
    try:
        if scan.across:
            _check_names_the_times(scan, options.time)
            return find_layout(melt(table, scan.across), options, headings, one=one)
        return find_layout(with_time(table, options, headings, one=one), options, headings, one=one)
    except DataError:
        table.check_undamaged(table.columns[0].rows)  # Cells that slipped are the likelier cause.
        raise


def _check_names_the_times(scan: Pass, time: str | None) -> None:
    """Where the times are headings, `time` can only be a caption beside them or above them."""
    header = scan.header
    beside = [
        part for cell in header.names[: min(header.across)] for part in (cell, *cell.split("\\"))
    ]
    above = [cell for _, row in scan.sample[: header.top] for cell in row if is_time_name(cell)]
    captions = (*beside, *above)
    if time is not None and (
        str(time).isdecimal() or all(find_name([c], str(time)) is None for c in captions)
    ):
        raise AbsentError(
            f"{scan.grid.origin}: the times run across row {scan.header_row}, and neither that nor "
            f"any other row of times is named {time!r}. Leave out {mention('time')}. {BY_HAND}"
        )


def _nearest(misses: Sequence[DataError]) -> DataError:
    """The table with a near miss is the one that was meant."""
    return next((miss for miss in misses if "Did you mean" in str(miss)), misses[0])


def _spans_time(layout: Layout) -> bool:
    return any(len({layout.time.cells[i] for i in rows}) > 1 for rows in layout.groups)
