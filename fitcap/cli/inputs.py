"""The options that say what to read: the population, and the series that come with it."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from fitcap.cli import values
from fitcap.errors import DataError

if TYPE_CHECKING:
    from fitcap.series import Series

STANDARD_INPUT = "-"

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="Text, a workbook, Stata, Parquet or JSON, compressed or not; - for standard input.",
        show_default=False,
    ),
]
By = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN", help="The labels that name each series. Repeatable."),
]


def _reading(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="What to read")


def _dialect(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="How the file is written")


def _driver(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="From other files")


def _text(option: str, text: str) -> str:
    return text


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """An empty text or a 0 was given too, and is not to be ignored."""
    return {name: value for name, value in options.items() if value not in (None, [], ())}


@dataclass
class Reading:
    """The keywords of `read`."""

    select: Annotated[
        list[str] | None, _reading("LABEL", "Which series: LABEL or COLUMN=LABEL. Repeatable.")
    ] = None
    time: Annotated[str | None, _reading("COLUMN", "The times, by name or position.")] = None
    value: Annotated[str | None, _reading("COLUMN", "The population.")] = None
    sigma: Annotated[str | None, _reading("COLUMN", "Its known standard errors.")] = None
    surveys: Annotated[
        list[str] | None,
        _reading("COLUMNS", "Several counts of one population, in place of --value."),
    ] = None
    absolute: Annotated[str | None, _reading("SURVEY", "The one that counts N itself.")] = None
    driver: Annotated[
        list[str] | None, _reading("COLUMN", "A driver, such as a food index. Repeatable.")
    ] = None
    drivers: Annotated[list[str] | None, _reading("COLUMNS", "Several, with commas between.")] = (
        None
    )
    removals: Annotated[
        str | None, _reading("COLUMN", "Known numbers taken out, such as a catch.")
    ] = None
    timing: Annotated[
        str | None, _reading("HOW", "Removals are spread to the next, or each a pulse.")
    ] = None
    migration: Annotated[str | None, _reading("COLUMN", "Net arrivals, spread to the next.")] = None
    births: Annotated[str | None, _reading("COLUMN", "With --deaths, they imply those.")] = None
    deaths: Annotated[str | None, _reading("COLUMN", "The numbers who died.")] = None
    capacity: Annotated[str | None, _reading("COLUMN", "Measurements of K.")] = None
    since: Annotated[str | None, _reading("TIME", "The first time to keep.")] = None
    until: Annotated[str | None, _reading("TIME", "The last time to keep.")] = None
    pool: Annotated[
        list[str] | None, _reading("COLUMN", "Labels that mark replicates. Repeatable.")
    ] = None
    total: Annotated[
        list[str] | None, _reading("COLUMN", "Add up the series that differ in it. Repeatable.")
    ] = None
    time_unit: Annotated[
        str | None, _reading("UNIT", "days turns dates into days, so that rates are per day.")
    ] = None
    missing: Annotated[
        list[str] | None, _dialect("MARK", "A mark for a missing value. Repeatable.")
    ] = None
    decimal: Annotated[str | None, _dialect("MARK", "The decimal mark: . or ,")] = None
    date_order: Annotated[str | None, _dialect("ORDER", "dmy, mdy or ymd.")] = None
    delimiter: Annotated[str | None, _dialect("MARK", "One character, tab or space.")] = None
    encoding: Annotated[str | None, _dialect("NAME", "Such as cp1251.")] = None
    sheet: Annotated[str | None, _dialect("NAME", "A sheet, or a file in a zip archive.")] = None
    header_row: Annotated[
        int | None, _dialect("ROW", "The row of names, or of times across; 0 for none.")
    ] = None
    rows: Annotated[str | None, _dialect("FIRST:LAST", "The rows of data.")] = None

    @property
    def driver_columns(self) -> list[str]:
        """Those that either option names."""
        return [*(self.driver or ()), *values.names(self.drivers)]

    def keywords(self) -> dict[str, Any]:
        """Those that were given, as `read` takes them."""
        columns = self.driver_columns
        drivers = {"driver": columns[0]} if len(columns) == 1 else {"drivers": columns}
        given = asdict(self) | {"driver": None, "drivers": None} | drivers
        if self.surveys and self.sigma and "=" in self.sigma:
            given["sigma"] = values.assignments("--sigma", values.names([self.sigma]), _text)
        return _given(given | {"surveys": values.names(self.surveys)})


@dataclass
class DriverFile:
    """Further files, and the keywords of `read` for those of drivers."""

    driver_file: Annotated[
        list[str] | None, _driver("FILE", "A driver with its own times; or NAME=FILE. Repeatable.")
    ] = None
    driver_select: Annotated[
        list[str] | None, _driver("LABEL", "As --select, which supplies any label not given here.")
    ] = None
    driver_time: Annotated[str | None, _driver("COLUMN", "As --time.")] = None
    driver_value: Annotated[str | None, _driver("COLUMN", "As --value.")] = None
    driver_missing: Annotated[list[str] | None, _driver("MARK", "As --missing.")] = None
    driver_decimal: Annotated[str | None, _driver("MARK", "As --decimal.")] = None
    driver_date_order: Annotated[str | None, _driver("ORDER", "As --date-order.")] = None
    driver_delimiter: Annotated[str | None, _driver("MARK", "As --delimiter.")] = None
    driver_encoding: Annotated[str | None, _driver("NAME", "As --encoding.")] = None
    driver_sheet: Annotated[str | None, _driver("NAME", "As --sheet.")] = None
    driver_header_row: Annotated[int | None, _driver("ROW", "As --header-row.")] = None
    driver_rows: Annotated[str | None, _driver("FIRST:LAST", "As --rows.")] = None
    removals_file: Annotated[
        str | None, _driver("FILE", "Removals; --removals names their column.")
    ] = None
    migration_file: Annotated[str | None, _driver("FILE", "Net arrivals, likewise.")] = None
    births_file: Annotated[str | None, _driver("FILE", "Births, likewise.")] = None
    deaths_file: Annotated[str | None, _driver("FILE", "Deaths, likewise.")] = None

    @property
    def flows(self) -> dict[str, str]:
        """The files of known flows, by role."""
        found = {name.removesuffix("_file"): file for name, file in _given(asdict(self)).items()}
        return {role: file for role, file in found.items() if not role.startswith("driver")}

    @property
    def files(self) -> list[str | None]:
        """Their paths."""
        return [*(named_file(text)[1] for text in self.driver_file or ()), *self.flows.values()]

    def keywords(self) -> dict[str, Any]:
        """Those that were given, as `read` names them."""
        given = {
            name.removeprefix("driver_"): value
            for name, value in _given(asdict(self)).items()
            if name.startswith("driver_")
        }
        if given and not given.pop("file", None):
            option = next(iter(given)).replace("_", "-")
            raise DataError(f"--driver-{option} describes a second file. Give --driver-file too.")
        return given


def _flags(group: type, prefix: str = "") -> list[str]:
    names = (field.name for field in fields(group) if field.name.startswith(prefix))
    return [name.removeprefix(prefix).replace("_", "-") for name in names]


#: The flags by which a refusal may show the way, and what they are called for each other file.
_FLAGS = [*_flags(DriverFile, "driver_")[1:], "pool", "total"]
_OWN_FLAGS = {
    "driver": {name: f"--driver-{name}" for name in _flags(DriverFile, "driver_")},
    "scenario": {name: f"--scenario-{name}" for name in ("select", "time", "value")},
    **{role: {"value": f"--{role}"} for role in ("removals", "migration", "births", "deaths")},
}


def check_sources(*files: str | None) -> list[str]:
    """The files that are to be read, of which only one can be standard input."""
    if files.count(STANDARD_INPUT) > 1:
        raise DataError("Standard input (-) can be read only once. Name a file for the other.")
    # The second name protects a file that the shell has redirected to standard input.
    return ["/dev/stdin" if file == STANDARD_INPUT else file for file in files if file]


def named_file(text: str) -> tuple[str | None, str]:
    """NAME=FILE as its two parts, unless a file has just that path."""
    name, equals, file = text.partition("=")
    return (name, file) if name and equals and not Path(text).exists() else (None, text)


class Companion(NamedTuple):
    """A series to read from another file. `name` is a driver's, if the user gave it one."""

    role: str
    name: str | None
    file: str
    keywords: dict[str, Any]


def what_to_read(reading: Reading, second: DriverFile) -> tuple[dict[str, Any], list[Companion]]:
    """The keywords of `read` for the population's file, and what other files are to supply."""
    keywords, for_driver = reading.keywords(), second.keywords()
    unit = {"time_unit": reading.time_unit} if reading.time_unit else {}
    files = [named_file(text) for text in second.driver_file or ()]
    columns = reading.driver_columns
    others = [Companion("driver", name, file, for_driver | unit) for name, file in files]
    if columns and len(files) == 1 and files[0][0] is None:  # The columns are that file's.
        if any(for_driver.get("value", column) != column for column in columns):
            raise DataError("--driver and --driver-value both name the driver's column. Give one.")
        keywords.pop("driver" if len(columns) == 1 else "drivers")
        only, is_one = others[0], len(columns) == 1
        others = [
            only._replace(
                name=None if is_one else column, keywords=only.keywords | {"value": column}
            )
            for column in columns
        ]
    for role, file in second.flows.items():
        column = {"value": keywords.pop(role)} if role in keywords else {}
        others.append(Companion(role, None, file, column | unit))
    if second.removals_file:
        keywords.pop("timing", None)
    for role in (
        {"births", "deaths"} & {*keywords} if {"births", "deaths"} & {*second.flows} else ()
    ):
        raise DataError(
            f"--{role} is a column of the population's file, and the other is in a file of its "
            f"own. Give --{role}-file too; it may be the population's."
        )
    return keywords, others


def read_series(file: str, reading: Reading, second: DriverFile) -> "Series":
    """The population, with its drivers and removals from any of the files."""
    from fitcap.reading import read

    keywords, others = what_to_read(reading, second)
    series = read(file, **keywords)
    found = [(each, read_companion(each.role, each.file, each.keywords, series)) for each in others]
    return joined(series, found, reading.timing)


def joined(
    series: "Series", found: list[tuple[Companion, "Series"]], timing: str | None
) -> "Series":
    """The series with those from other files."""
    from fitcap.reading.flows import with_flows

    flows = {each.role: other for each, other in found if each.role != "driver"}
    series = with_flows(series, flows, timing)
    drivers = as_drivers([pair for pair in found if pair[0].role == "driver"], series.drivers)
    return series.with_drivers(drivers) if drivers else series


def as_drivers(
    found: list[tuple[Companion, "Series"]], own: Mapping[str, "Series"]
) -> dict[str, "Series"]:
    """The drivers by name. Where there are several, one that has no name takes its file's."""
    from fitcap.series.base import named_drivers

    drivers = dict(own)
    for each, driver in found:
        is_alone = len(found) + len(own) == 1
        name = each.name or (
            next(iter(named_drivers(driver))) if is_alone else Path(each.file).stem
        )
        if drivers.setdefault(name, driver) is not driver:
            raise DataError(f"Two drivers are named {name!r}. Name each: --driver-file NAME=FILE.")
    return drivers


def read_companion(
    role: str, file: str, keywords: dict[str, Any], main: "Series | None"
) -> "Series":
    """A series from another file, for the same place as the `main` one unless told otherwise."""
    from fitcap.reading import read
    from fitcap.reading.selection.labels import NoLabelsError

    if main is not None and main.source.dates == "days":
        keywords = keywords | {"time_unit": "days"}
    own, faults = keywords.get("select", []), []
    choices = _selections(own, main)
    for select in choices[:1] if file == STANDARD_INPUT else choices:
        attempt: dict[str, Any] = keywords | {"select": select or None}
        try:
            return read(file, **attempt)
        except DataError as fault:
            faults.append(fault)
    if isinstance(faults[0], NoLabelsError) and not own and file != STANDARD_INPUT:
        # A file without labels holds the one series. Other labels belong to other series.
        return read_companion(role, file, keywords, None)
    cause = _most_telling(faults, bool(own))
    raise DataError(respelled(role, cause)) from cause


def _selections(own: list[str], main: "Series | None") -> list[list[str]]:
    """The selections to try in turn: the file's own, then with each of the main file's labels."""
    labels = [] if main is None else [label for _, label in main.source.selection]
    if main is not None and labels and main.name:
        labels = [*main.name.split(" / "), *labels]  # Files share names more often than codes.
    # The number of a row says nothing of another file.
    labels = [label for label in labels if not re.fullmatch(r"row \d+", label)]
    borrowed = [[*own, label] for label in dict.fromkeys(labels) if label not in own]
    return [own, *borrowed] if own or not borrowed else borrowed


def _most_telling(faults: list[DataError], has_own: bool) -> DataError:
    """Of the attempts with a borrowed label, one whose label was found; else the first."""
    from fitcap.reading.selection.labels import NoMatchError

    return next((f for f in faults[has_own:] if not isinstance(f, NoMatchError)), faults[0])


def respelled(role: str, fault: DataError) -> str:
    """The reader's message, with its options named as they are for this file."""
    own = _OWN_FLAGS.get(role, {})
    lacking: dict[str, None] = {}

    def flag(match: re.Match[str]) -> str:
        if match[1] not in own:
            lacking[match[0]] = None
        return own.get(match[1], match[0])

    message = re.sub(rf"(?<![\w-])--({'|'.join(_FLAGS)})(?![\w-])", flag, str(fault))
    if lacking:
        message += (
            f" But {' and '.join(lacking)} cannot be given for this file, so change the file."
        )
    place = f"the {role}'s file" if role in ("driver", "scenario") else f"the file of {role}"
    return f"In {place}: {message}"
