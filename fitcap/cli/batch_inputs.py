"""Reading every series of a batch, each with its own drivers and removals."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, TypeAlias

from fitcap.cli import inputs
from fitcap.errors import DataError

if TYPE_CHECKING:
    from fitcap.series import Series

Entry: TypeAlias = "Series | DataError"


def read_entries(
    file: str,
    by: list[str] | None,
    reading: inputs.Reading,
    second: inputs.DriverFile,
    columns: Collection[str] = (),
) -> Mapping[str, Entry]:
    """Each series by name, or why it cannot be used. Those of other files are matched by name.

    Further `columns` are read as drivers.
    """
    from fitcap.reading import read_each

    keywords, others = inputs.what_to_read(reading, second)
    if columns:
        keywords["drivers"] = [*keywords.get("drivers", ()), *columns]
    entries = read_each(file, by=by, **keywords)
    matched = [(each, _matched(each, by, entries)) for each in others]
    return {
        name: _joined(
            name, entry, [(each, found.get(name)) for each, found in matched], reading.timing
        )
        for name, entry in entries.items()
    }


def _matched(
    other: inputs.Companion, by: list[str] | None, entries: Mapping[str, Entry]
) -> dict[str, Entry]:
    found = _read_each(other, by)
    first, *rest = found.values()
    unlabelled = isinstance(first, DataError) or not first.source.selection
    if not rest and (unlabelled or other.keywords.get("select")):
        return dict.fromkeys(entries, first)
    if not found.keys() & entries.keys():
        raise DataError(
            f"The files share no series: one names them like {next(iter(entries))!r}, and the "
            f"{_whose(other)} like {next(iter(found))!r}. Use --by with a column that both have"
            + ", or narrow the driver's file with --driver-select or --driver-value"
            * (other.role == "driver")
            + "."
        )
    return found


def _read_each(other: inputs.Companion, by: list[str] | None) -> dict[str, Entry]:
    from fitcap.reading import read_each

    try:
        return read_each(other.file, by=by, **other.keywords)
    except DataError as fault:
        if by and other.file != inputs.STANDARD_INPUT:  # Its labels may be under other headings.
            return _read_each(other, None)
        raise DataError(inputs.respelled(other.role, fault)) from None


def _joined(
    name: str,
    entry: Entry,
    found: list[tuple[inputs.Companion, "Entry | None"]],
    timing: str | None,
) -> Entry:
    if isinstance(entry, DataError):
        return entry
    usable = []
    for each, other in found:
        if other is None:
            return DataError(
                f"The {_whose(each)} file has no series named {name!r}. Add or rename it."
            )
        if isinstance(other, DataError):
            return DataError(inputs.respelled(each.role, other))
        usable.append((each, other))
    try:
        return inputs.joined(entry, usable, timing)
    except DataError as fault:
        return fault


def _whose(other: inputs.Companion) -> str:
    return f"{other.role}'" + "s" * (not other.role.endswith("s"))
