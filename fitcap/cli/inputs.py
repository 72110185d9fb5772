"""The options that say what to read: the population, its driver, and a scenario."""

import re
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitcap.errors import DataError

if TYPE_CHECKING:
    from fitcap.series import Series

STANDARD_INPUT = "-"

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A table as text or a workbook, compressed or not; - for standard input.",
        show_default=False,
    ),
]


def _reading(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="What to read")


def _dialect(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="How the file is written")


def _driver(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="A driver from another file")


@dataclass
class Reading:
    """The keywords of `read`."""

    select: Annotated[
        list[str] | None, _reading("LABEL", "Which series: LABEL or COLUMN=LABEL. Repeatable.")
    ] = None
    time: Annotated[str | None, _reading("COLUMN", "The times, by name or position.")] = None
    value: Annotated[str | None, _reading("COLUMN", "The population.")] = None
    sigma: Annotated[str | None, _reading("COLUMN", "Its known standard errors.")] = None
    driver: Annotated[str | None, _reading("COLUMN", "A driver, such as a food index.")] = None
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

    def keywords(self) -> dict[str, Any]:
        """Those that were given."""
        return {name: value for name, value in asdict(self).items() if value}


@dataclass
class DriverFile:
    """A second file, and the keywords of `read` for it."""

    driver_file: Annotated[str | None, _driver("FILE", "The driver, with its own times.")] = None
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

    def keywords(self) -> dict[str, Any]:
        """Those that were given, as `read` names them."""
        given = {name.removeprefix("driver_"): v for name, v in asdict(self).items() if v}
        if given and not given.pop("file", None):
            option = next(iter(given)).replace("_", "-")
            raise DataError(f"--driver-{option} describes a second file. Give --driver-file too.")
        return given


def check_sources(*files: str | None) -> list[str]:
    """The files that are to be read, of which only one can be standard input."""
    if files.count(STANDARD_INPUT) > 1:
        raise DataError("Standard input (-) can be read only once. Name a file for the other.")
    # The second name protects a file that the shell has redirected to standard input.
    return ["/dev/stdin" if file == STANDARD_INPUT else file for file in files if file]


def keywords_for_both(
    reading: Reading, second: DriverFile
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords of `read` for the population's file, and for the driver's if there is one."""
    keywords, for_driver = reading.keywords(), second.keywords()
    if second.driver_file and (column := keywords.pop("driver", None)):
        for_driver.setdefault("value", column)
    if second.driver_file and reading.time_unit:
        for_driver["time_unit"] = reading.time_unit
    return keywords, for_driver


def read_series(file: str, reading: Reading, second: DriverFile) -> "Series":
    """The population, with its driver from either file."""
    from fitcap.reading import read

    keywords, for_driver = keywords_for_both(reading, second)
    series = read(file, **keywords)
    if not second.driver_file:
        return series
    return series.with_driver(read_companion("driver", second.driver_file, for_driver, series))


def read_companion(
    role: str, file: str, keywords: dict[str, Any], main: "Series | None"
) -> "Series":
    """A driver or a scenario, for the same place as the `main` series unless told otherwise."""
    from fitcap.reading import read
    from fitcap.reading.selection import NoLabelsError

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
        # A file without labels holds just one series. One with other labels is about elsewhere.
        return read_companion(role, file, keywords, None)
    raise DataError(_respelled(role, _most_telling(faults, bool(own))))


def _selections(own: list[str], main: "Series | None") -> list[list[str]]:
    """The selections to try in turn: the file's own, then with each of the main file's labels."""
    labels = [] if main is None else [label for _, label in main.source.selection]
    if main is not None and labels and main.name:
        labels = [*main.name.split(" / "), *labels]  # Files share names more often than codes.
    borrowed = [[*own, label] for label in dict.fromkeys(labels) if label not in own]
    return [own, *borrowed] if own or not borrowed else borrowed


def _most_telling(faults: list[DataError], has_own: bool) -> DataError:
    """Of the attempts with a borrowed label, one whose label was found; else the first."""
    from fitcap.reading.selection import NoMatchError

    return next((f for f in faults[has_own:] if not isinstance(f, NoMatchError)), faults[0])


def _respelled(role: str, fault: DataError) -> str:
    """The reader's message, with its options named as they are for this file."""
    options = "select|time|value"
    if role == "driver":
        options += "|missing|decimal|date-order|delimiter|encoding|sheet"
    return f"In the {role}'s file: " + re.sub(rf"--({options})\b", rf"--{role}-\1", str(fault))
