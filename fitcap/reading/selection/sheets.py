"""Which sheets of a workbook, or files of an archive, hold a table of times."""

from fitcap.errors import DataError, unknown
from fitcap.reading.cells.text import fold
from fitcap.reading.formats.sheets import Sheet
from fitcap.reading.grid import NoTableError
from fitcap.reading.layout.scanning import Pass
from fitcap.reading.layout.tables import scan_tables
from fitcap.reading.options import Options, mention
from fitcap.reading.table import find_name


def sheets_asked_for(origin: str, sheets: list[Sheet], options: Options) -> list[tuple[str, Sheet]]:
    """The sheet that was named, or else all that are visible, each with its name for messages."""
    names = [sheet.name for sheet in sheets]
    if options.sheet is None:
        asked = [sheet for sheet in sheets if not sheet.hidden]
    elif not any(names):
        raise DataError(f"{origin} has no sheets. Leave out {mention('sheet')}.")
    elif (at := find_name(names, str(options.sheet))) is None:
        raise DataError(f"{origin}: {unknown('sheet', options.sheet, names)}")
    else:
        asked = [sheets[at]]
    if not asked:
        raise DataError(f"{origin} has no visible sheet.")
    return [(f"{origin} [{sheet.name}]" if len(sheets) > 1 else origin, sheet) for sheet in asked]


def scan_sheets(sheets: list[tuple[str, Sheet]], options: Options) -> dict[str, list[Pass]]:
    """The tables of those sheets that hold times and numbers, by the sheet's name."""
    scans, faults = {}, []
    # Beside a table in text or a workbook, JSON describes it and a Stata file repeats it.
    for are_records in (False, True):
        for origin, sheet in sheets:
            try:
                if sheet.holds_records == are_records:
                    scans[sheet.name] = scan_tables(sheet.grid(origin, options), options)
            except DataError as fault:
                faults.append(fault)
        # Lists of codes and notes have numbers too, but no times.
        timed = {name: tables for name, tables in scans.items() if any(t.is_timed for t in tables)}
        if timed:
            return {name: timed[name] for name in timed if fold(name) == "data"} or timed
    # Nor may such a list stand in for a table that has a fault.
    serious = [fault for fault in faults if not isinstance(fault, NoTableError)]
    if serious or not scans:
        raise [*serious, *faults][0]
    return scans
