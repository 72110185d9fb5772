"""What the caller asked for, and how a message spells an option."""

import codecs
import math
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, TypeAlias

from fitcap.errors import DataError, unknown

Select: TypeAlias = str | float | Mapping[str, Any] | Sequence[Any]
Names: TypeAlias = str | Sequence[str]
Moment: TypeAlias = float | str | date
Rows: TypeAlias = str | int | range | tuple[int | None, int | None]

#: The columns of known numbers that join or leave a population.
FLOWS = ("removals", "migration", "births", "deaths")

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_TIME_UNITS = {"years": "years", "year": "years", "days": "days", "day": "days"}
_SPAN = re.compile(r"(?P<first>\d{1,12})?(?P<rest> ?[-:] ?(?P<last>\d{1,12})?)?", re.ASCII)
_SHOWN = 8
_LONGEST_CELL = 70  # Characters, in a message.
_LONGEST_NAME = 500  # A name is shown whole, since it is to be typed back.

#: The end of each refusal that a wrong idea of the table's place could have caused.
BY_HAND = (
    "'fitcap read FILE' shows what was taken for the table; header_row (--header-row) and "
    "rows (--rows) say where it is."
)


@dataclass
class Options:
    """The keywords of `read` and `read_all`, which documents them."""

    select: Select | None = None
    by: Names | None = None
    time: str | None = None
    value: str | None = None
    sigma: str | None = None
    driver: str | None = None
    capacity: str | None = None
    since: Moment | None = None
    until: Moment | None = None
    pool: Names | None = None
    missing: Names | None = None
    decimal: str | None = None
    date_order: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    total: Names | None = None
    time_unit: str | None = None
    drivers: Names | Mapping[str, str] | None = None
    removals: str | None = None
    timing: str | None = None
    header_row: int | None = None
    rows: Rows | None = None
    migration: str | None = None
    births: str | None = None
    deaths: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.header_row is not None:
            if not re.fullmatch("[0-9]{1,12}", str(self.header_row)):
                raise DataError(
                    f"{mention('header_row')} is {self.header_row!r}. Give the number of a row, "
                    "from 1, or 0 for a table without a header."
                )
            self.header_row = int(self.header_row)
        if any(first > last for first, last in self.spans):
            raise DataError(f"{mention('rows')} is {self.rows!r}. Give the first row first.")
        if self.timing is not None and self.removals is None:
            raise DataError("timing says how removals act. Give removals (--removals) too.")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise unknown("date order", self.date_order, ("dmy", "mdy", "ymd"))
        if self.time_unit is not None:
            if self.time_unit not in _TIME_UNITS:
                raise unknown("time unit", self.time_unit, ("years", "days"))
            self.time_unit = _TIME_UNITS[self.time_unit]
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise DataError(
                    f"The delimiter must be one character, 'tab' or 'space', "
                    f"not {self.delimiter!r}."
                )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, ValueError):
                raise DataError(
                    f"Unknown encoding {self.encoding!r}. Try utf-8, utf-16 or cp1252."
                ) from None

    @cached_property
    def spans(self) -> list[tuple[int, float]]:
        """The first and the last row of each stretch in `rows`."""
        rows = self.rows
        if isinstance(rows, range) and rows.step == 1:
            rows = (rows.start, rows.stop - 1)
        if isinstance(rows, tuple) and len(rows) == 2:
            rows = ":".join("" if end is None else str(end) for end in rows)
        return [] if rows is None else [_span(text, self.rows) for text in str(rows).split(",")]

    @property
    def last_row(self) -> float:
        """The last row that `rows` includes."""
        return max((last for _, last in self.spans), default=math.inf)

    @property
    def rows_in_words(self) -> str:
        """Such as ``5 to 9, 12, 20 on``."""
        return ", ".join(_in_words(*span) for span in self.spans)

    def wants_row(self, number: int) -> bool:
        """Whether `rows` includes a row, as it does all of them if it was not given."""
        return not self.spans or any(first <= number <= last for first, last in self.spans)

    @property
    def measures(self) -> dict[str, str]:
        """The names given for columns of numbers, by role."""
        roles = ("value", "sigma", "driver", "capacity", *FLOWS)
        named = {role: str(name) for role in roles if (name := getattr(self, role)) is not None}
        drivers = self.drivers
        pairs = (
            drivers.items() if isinstance(drivers, Mapping) else ((n, n) for n in several(drivers))
        )
        return named | {f"driver {name}": str(column) for name, column in pairs}


def _span(text: str, given: object) -> tuple[int, float]:
    span = _SPAN.fullmatch(text.strip())
    if not span or not (span["first"] or span["last"]):
        raise DataError(f"{mention('rows')} is {given!r}. Write it as in 5:20, 5: or 5:9,12:20.")
    last = span["last"] if span["rest"] else span["first"]
    return int(span["first"] or 0), int(last) if last else math.inf


def _in_words(first: int, last: float) -> str:
    if last == math.inf:
        return f"{first} on"
    return str(first) if first == last else f"{first or 1} to {last}"


def several(given: object) -> list[str]:
    """None, one name or many, as a list."""
    if given is None:
        return []
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(item) for item in given]
    return [str(given)]


def mention(option: str) -> str:
    """An option by both of its names: ``header_row (--header-row)``."""
    return f"{option} (--{option.replace('_', '-')})"


def spell(option: str, *examples: str | int) -> str:
    """An option as both kinds of user type it: ``decimal=',' (--decimal ,)``."""
    flag, texts = f"--{option.replace('_', '-')}", [shlex.quote(str(text)) for text in examples]
    flags = " ".join(f"{flag}{'=' if text.startswith('-') else ' '}{text}" for text in texts)
    return f"{option}={examples[0] if len(examples) == 1 else list(examples)!r} ({flags})"


def quote(cell: str, longest: int = _LONGEST_CELL) -> str:
    """A cell for a message, cut short if it is long."""
    return repr(cell if len(cell) <= longest else f"{cell[: longest - 3]}...")


def listing(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - _SHOWN} more" if len(every) > _SHOWN else ""
    return ", ".join(quote(name, _LONGEST_NAME) for name in every[:_SHOWN]) + more
