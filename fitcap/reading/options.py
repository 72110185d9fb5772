"""What the caller asked for, and how a message spells an option."""

import codecs
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeAlias

from fitcap.errors import DataError, unknown

Select: TypeAlias = str | float | Mapping[str, Any] | Sequence[Any]
Names: TypeAlias = str | Sequence[str]
Moment: TypeAlias = float | str | date
Rows: TypeAlias = str | int | range | tuple[int | None, int | None]

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_TIME_UNITS = {"years": "years", "year": "years", "days": "days", "day": "days"}
_SHOWN = 8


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

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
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

    @property
    def measures(self) -> dict[str, str]:
        """The names given for columns of numbers, by role."""
        roles = ("value", "sigma", "driver", "capacity", "removals")
        named = {role: str(name) for role in roles if (name := getattr(self, role)) is not None}
        drivers = self.drivers
        pairs = (
            drivers.items() if isinstance(drivers, Mapping) else ((n, n) for n in several(drivers))
        )
        return named | {f"driver {name}": str(column) for name, column in pairs}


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


def spell(option: str, *examples: str) -> str:
    """An option as both kinds of user type it: ``decimal=',' (--decimal ,)``."""
    flags = " ".join(f"--{option.replace('_', '-')} {shlex.quote(text)}" for text in examples)
    return f"{option}={examples[0] if len(examples) == 1 else list(examples)!r} ({flags})"


def quote(cell: str) -> str:
    """A cell for a message, cut short if it is long."""
    return repr(cell if len(cell) <= 70 else f"{cell[:67]}...")


def listing(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - _SHOWN} more" if len(every) > _SHOWN else ""
    return ", ".join(map(quote, every[:_SHOWN])) + more
