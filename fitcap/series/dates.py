"""Times that were read as dates, as dates again."""

import calendar
import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from fitcap.series.source import EPOCH

_DAYS_IN_A_YEAR = 365.25


def as_date(t: float, unit: str) -> datetime | None:
    """A time in decimal "years" or in "days", to the second; None beyond the calendar."""
    try:
        start, days = EPOCH, t
        if unit == "years":
            year = math.floor(t)
            start, days = datetime(year, 1, 1), (t - year) * (365 + calendar.isleap(year))
        return start + timedelta(seconds=round(days * 86400))
    except (OverflowError, ValueError):
        return None


def as_time(date: datetime, unit: str) -> float:
    """The inverse of `as_date`."""
    if unit == "days":
        return (date - EPOCH) / timedelta(days=1)
    days = (date - datetime(date.year, 1, 1)) / timedelta(days=1)
    return date.year + days / (365 + calendar.isleap(date.year))


def written(t: float, unit: str, spacing: float) -> str | None:
    """The nearest day, or the minute if observations are less than a day apart."""
    is_hourly = spacing * (_DAYS_IN_A_YEAR if unit == "years" else 1) < 0.9
    half = (0.5 / 1440 if is_hourly else 0.5) / (_DAYS_IN_A_YEAR if unit == "years" else 1)
    # Just under half, so that a reading at noon keeps its own day.
    date = as_date(t + 0.99 * half, unit)
    if date is None:
        return None
    return date.isoformat(" ", "minutes") if is_hourly else date.date().isoformat()


def labels(dates: Sequence[datetime]) -> list[str]:
    """The dates in ISO form, without the trailing parts that all have at their least."""
    texts = [date.isoformat(" ", "minutes") for date in dates]
    for ending in (" 00:00", "-01", "-01"):
        if not all(text.endswith(ending) for text in texts):
            break
        texts = [text.removesuffix(ending) for text in texts]
    return texts
