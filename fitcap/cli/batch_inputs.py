"""Reading every series of a batch, each with its own driver."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from fitcap.cli import inputs
from fitcap.errors import DataError

if TYPE_CHECKING:
    from fitcap.series import Series

Entry: TypeAlias = "Series | DataError"


def read_entries(
    file: str, by: list[str] | None, reading: inputs.Reading, second: inputs.DriverFile
) -> Mapping[str, Entry]:
    """Each series by name, or why it cannot be used. A second file's are matched by name."""
    from fitcap.reading import read_each

    keywords, for_driver = inputs.keywords_for_both(reading, second)
    entries = read_each(file, by=by, **keywords)
    if not second.driver_file:
        return entries
    drivers = _read_drivers(second.driver_file, by, for_driver)
    first, *others = drivers.values()
    unlabelled = isinstance(first, DataError) or not first.source.selection
    if not others and (unlabelled or second.driver_select):
        drivers = dict.fromkeys(entries, first)
    if not drivers.keys() & entries.keys():
        raise DataError(
            f"The files share no series: one names them like {next(iter(entries))!r}, and the "
            f"driver's like {next(iter(drivers))!r}. Use --by with a column that both have, or "
            "narrow the driver's file with --driver-select or --driver-value."
        )
    return {name: _joined(name, entry, drivers.get(name)) for name, entry in entries.items()}


def _read_drivers(file: str, by: list[str] | None, keywords: dict[str, Any]) -> dict[str, Entry]:
    from fitcap.reading import read_each

    try:
        return read_each(file, by=by, **keywords)
    except DataError as fault:
        if by and file != inputs.STANDARD_INPUT:  # Its labels may be under other headings.
            return _read_drivers(file, None, keywords)
        raise DataError(inputs._respelled("driver", fault)) from None


def _joined(name: str, entry: Entry, driver: "Entry | None") -> Entry:
    if isinstance(entry, DataError):
        return entry
    if driver is None:
        return DataError(f"The driver's file has no series named {name!r}. Add or rename it.")
    if isinstance(driver, DataError):
        return DataError(inputs._respelled("driver", driver))
    try:
        return entry.with_driver(driver)
    except DataError as fault:
        return fault
