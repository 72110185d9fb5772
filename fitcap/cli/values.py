"""The small notations that options use: NAME=VALUE, LOW:HIGH and lists."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

from fitcap.errors import DataError

_T = TypeVar("_T")


def number(option: str, text: str) -> float:
    """A number, which may be infinite."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise DataError(f"{option}: {text!r} is not a number. Write it as in 0.03 or 2.5e6.")
    return value


def number_or_name(option: str, text: str) -> float | str:
    """A number, or a parameter's name."""
    is_name = text.isidentifier() and text.lower() not in ("inf", "infinity", "nan")
    return text if is_name else number(option, text)


def time(option: str, text: str, dates: str | None = None) -> float:
    """A number, or a date as a decimal year, or in days if a series' `dates` are."""
    from fitcap.reading.decoding import moment

    try:
        value = moment(option, text, dates)
    except DataError:
        value = None
    if value is None or not math.isfinite(value):
        raise DataError(
            f"{option}: {text!r} is not a time. Give a number, or a date like 2030-06-30."
        )
    return value


def limits(option: str, text: str) -> tuple[float | None, float | None]:
    """LOW:HIGH, where either may be left out."""
    if text.count(":") != 1:
        raise DataError(
            f"{option}: {text!r} is not LOW:HIGH. Write it as in 100:500, 100: or :500."
        )
    low, high = (number(option, end) if end.strip() else None for end in text.split(":"))
    return low, high


def span(option: str, text: str) -> tuple[float, float]:
    """LOW:HIGH, with both ends."""
    low, colon, high = text.partition(":")
    if not (low.strip() and colon and high.strip()):
        raise DataError(
            f"{option}: {text!r} is not LOW:HIGH. Write both ends, as in 0.02:0.045. For one value "
            "use --fix, and for one end --bound."
        )
    return number(option, low), number(option, high)


def names(given: Iterable[str] | None) -> list[str]:
    """The names from an option that may be repeated, and may hold several between commas."""
    return [name.strip() for text in given or () for name in text.split(",") if name.strip()]


def assignments(
    option: str, given: Iterable[str] | None, parse: Callable[[str, str], _T]
) -> dict[str, _T]:
    """Values by name, from several NAME=VALUE."""
    found: dict[str, _T] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise DataError(
                f"{option}: {text!r} is not NAME=VALUE. Put the parameter and '=' first."
            )
        if name in found:
            raise DataError(f"{option} gives {name} twice. Give it once.")
        found[name] = parse(f"{option} {name}", value)
    return found
