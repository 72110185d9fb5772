"""From the input to the layouts of those of its tables that have what was asked for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fitcap.errors import DataError
from fitcap.reading.formats.sheets import open_sheets
from fitcap.reading.layout.reshaping import melt
from fitcap.reading.layout.roles import Layout, find_layout
from fitcap.reading.layout.scanning import Pass
from fitcap.reading.layout.timeline import with_time
from fitcap.reading.options import Options
from fitcap.reading.selection.advice import several_sheets
from fitcap.reading.selection.labels import select_rows, select_tables
from fitcap.reading.selection.sheets import scan_sheets, sheets_asked_for
from fitcap.reading.table import AbsentError


def load_layouts(path: Any, options: Options, *, one: bool) -> list[Layout]:
    """The tables of the one sheet that is meant. There are several only if they are stacked."""
    found: dict[str, list[Layout]] = {}
    faults: dict[str, DataError] = {}
    with open_sheets(path, options) as (origin, every):
        sheets = scan_sheets(sheets_asked_for(origin, every, options), options)
        for name, scans in sheets.items():
            try:
                found[name] = _layouts(scans, options, one=one)
            except DataError as fault:
                faults[name] = fault
    # An index of series has dates too. A faulty sheet stays: another must not stand in for it.
    found = {name: found[name] for name in found if any(map(_spans_time, found[name]))} or found
    faulty = [name for name, fault in faults.items() if not isinstance(fault, AbsentError)]
    if len(found) + len(faulty) > 1:
        open_to_choice = {name: found.get(name, []) for name in sheets if name in (*found, *faulty)}
        raise several_sheets(origin, open_to_choice, options)
    if not found:
        raise faults[faulty[0]] if faulty else _nearest([*faults.values()])
    return next(iter(found.values()))


def _layouts(scans: list[Pass], options: Options, *, one: bool) -> list[Layout]:
    scans, select = select_tables(scans, options.select)
    layouts, misses = [], []
    for scan in scans:
        try:
            layouts.append(_layout(scan, replace(options, select=select), one=one))
        except AbsentError as miss:
            misses.append(miss)
    if not layouts:
        raise _nearest(misses)
    return layouts


def _layout(scan: Pass, options: Options, *, one: bool) -> Layout:
    # The parts of a total may be picked one by one.
    table, headings = select_rows(scan, options.select, one=one and not options.total)
    if not len(table):
        raise DataError(f"{table.origin} has no rows of data, only comments.")
    if scan.across:
        table = melt(table, scan.across)
    return find_layout(with_time(table, options), options, headings, one=one)


def _nearest(misses: Sequence[DataError]) -> DataError:
    """The table with a near miss is the one that was meant."""
    return next((miss for miss in misses if "Did you mean" in str(miss)), misses[0])


def _spans_time(layout: Layout) -> bool:
    return any(len({layout.time.cells[i] for i in rows}) > 1 for rows in layout.groups)
