"""Times that are not plain numbers: dates, seasons, quarters, eras and clock readings."""

import calendar
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from fitcap.reading.cells.months import month_number
from fitcap.reading.cells.numerals import FLAG
from fitcap.series.source import EPOCH

_CENTURY_PIVOT = 30  # as in spreadsheets, which write most two-digit years
_SERIAL_ORIGIN = datetime(1899, 12, 30)
_DAYS_TO_1904 = 1462
_LONGEST_RUN = timedelta(days=59)  # Spreadsheets count a 29 February 1900, which never was.
_MILLISECONDS_A_DAY = 86_400_000


def _form(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?:{pattern})(?-i:{FLAG})?", re.IGNORECASE | re.ASCII)


_YEAR = r"(?P<year>\d{4})"
_SHORT_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|[.º°])?"
_WORD = r"(?u:[^\W\d_]{3,12})"
_NAME = rf"(?P<month>{_WORD})\.?"
_WEEKDAY = rf"(?:{_WORD}(?:-feira)?\.?, (?:den )?)?"
_OF = r"(?:[- /]| del? )"
_OF_THE_YEAR = r"(?: ?(?:г|r)\.?)?"
_CLOCK = (
    r"(?:,?[T ](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d(?::?\d\d)?)?)?"
)
_PARTS = r"(?P<span>[QSHMWD])(?P<part>\d{1,3})"
_DATES = [
    _form(rf"{_YEAR}[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?{_CLOCK}"),
    _form(rf"{_YEAR}[-/年](?P<month>\d\d?)月?"),
    _form(rf"(?P<month>\d\d?)[-/]{_YEAR}"),
    _form(rf"{_WEEKDAY}{_DAY}{_OF}?{_NAME},?{_OF}?{_SHORT_YEAR}{_OF_THE_YEAR}{_CLOCK}"),
    _form(rf"{_WEEKDAY}{_NAME}[- /]{_DAY},?[- /]{_SHORT_YEAR}{_CLOCK}"),
    _form(rf"{_NAME},?(?P<gap>{_OF}?){_YEAR}{_OF_THE_YEAR}"),
    _form(rf"(?!(?-i:Set|Gen|SET|GEN)-){_NAME}-(?P<year>\d\d)"),  # Italian has set-21 and gen-21.
    _form(rf"{_YEAR}\.?[- /]{_NAME}(?:[- /]{_DAY})?"),
    _form(rf"{_YEAR}[- ]?{_PARTS}"),
    _form(rf"{_PARTS}[- /]{_YEAR}"),
]
_UNORDERED = _form(
    rf"(?P<a>\d\d?)(?P<gap>[-/.]) ?(?P<b>\d\d?)(?P=gap) ?(?P<c>\d{{4}}|\d\d){_CLOCK}"
)
_DIGITS = re.compile(r"(?P<year>1[6-9]\d\d|2[01]\d\d)(?P<month>\d\d)(?P<day>\d\d)?\.0")
_PERIOD = _form(r"(\d{4}) ?[-/–] ?(\d{4}|\d\d)")
_ERA = _form(r"(?:AD (?P<after>\d{1,4}))|(?P<year>\d[\d,]{0,6}) ?(?P<era>BCE?|B\.C\.|AD|CE)")
_AMOUNT = r"(\d{1,9}(?:\.\d+)?)"
# Each has a sign, days, hours, minutes and seconds: 1 day, 2:40:00; 1.02:40:00; 1d 2h 40min; PT26H.
_DURATIONS = [
    _form(r"(-?)(?:(\d{1,6}) ?(?:days?,?|d) ?)?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"),
    _form(r"(-?)(\d{1,3})[-.:]([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)"),
    _form(
        rf"(?=.*[dhmn] ?\d)()(?:{_AMOUNT} ?d ?)?(?:{_AMOUNT} ?h ?)?(?:{_AMOUNT} ?m(?:in)? ?)?"
        rf"(?:{_AMOUNT} ?s)?"
    ),
    _form(rf"(-?)P(?=.*T\d)(?:{_AMOUNT}D)?T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?"),
]
_UNITS = r"(?P<unit>year|yr|month|week|wk|day|d|hour|hr|h|minute|min|second|sec|gen|generation)s?"
_COUNT = r"(?P<count>\d{1,9}(?:\.\d+)?)"
# D2 and H1 are more often wells of a plate than times.
_COUNTED = [_form(f"(?=[a-z]{{2}}){_UNITS}[ _]?{_COUNT}"), _form(f"{_COUNT} ?{_UNITS}")]

DATES = "Dates were read as decimal years."
SERIALS = "The dates were read as spreadsheet day numbers, and turned into decimal years."
_TWO_DIGITS = "Two-digit years were read as 1930 to 2029."
_PERIODS = "A season or a range of years was read as its first year."
CLOCKS = "Clock readings were read as hours:minutes:seconds, and turned into hours."

MEAN_YEAR = 365.25  # days
#: The hours in each unit of elapsed time that has a fixed length.
HOURS_IN = {
    **dict.fromkeys(("second", "sec"), 1 / 3600),
    **dict.fromkeys(("minute", "min"), 1 / 60),
    **dict.fromkeys(("hour", "hr", "h"), 1.0),
    **dict.fromkeys(("day", "d"), 24.0),
    **dict.fromkeys(("week", "wk"), 168.0),
}


@dataclass(frozen=True)
class Time:
    """A time, its unit, what was assumed in reading it, and its offset from UTC in years."""

    value: float
    unit: str = "year"
    note: str = ""
    offset: float | None = None

    @property
    def is_date(self) -> bool:
        """Whether it is a place in the calendar, unlike a bare year or an elapsed time."""
        return self.note in (DATES, SERIALS, _TWO_DIGITS)


def parse_time(cell: str, order: str = "dmy", *, seasons: bool = False) -> Time | None:
    """The time in a cell, or None. `order` reads 03/04/2020, and `seasons` reads 2001-02."""
    period = _PERIOD.fullmatch(cell)
    if period and (seasons or _cannot_be_a_month(period)):
        return Time(int(period[1]), note=_PERIODS)
    if match := _UNORDERED.fullmatch(cell):
        names = {"d": "day", "m": "month", "y": "year"}
        fields = {names[letter]: match[field] for letter, field in zip(order, "abc", strict=True)}
        return _date(match.groupdict() | fields)
    for form in _DATES:
        if (match := form.fullmatch(cell)) and (time := _date(match.groupdict())):
            return time
    if match := _ERA.fullmatch(cell):
        year = int(match["after"] or match["year"].replace(",", ""))
        return Time(-year if (match["era"] or "").upper().startswith("B") else year)
    for form in _DURATIONS:
        if match := form.fullmatch(cell):
            days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
            total = 24 * days + hours + minutes / 60 + seconds / 3600
            return Time(-total if match[1] else total, "hour", CLOCKS)
    for form in _COUNTED:
        if match := form.fullmatch(cell):
            return Time(float(match["count"]), match["unit"].lower())
    return None


def is_time(cell: str) -> bool:
    """Whether a cell is a time in some reading, other than as a plain number."""
    return bool(_UNORDERED.fullmatch(cell) or parse_time(cell))


def are_seasons(cells: Sequence[str]) -> bool:
    """Whether 2001-02 is a season here, not a month: each such cell names the next year."""
    periods = [match for cell in cells if (match := _PERIOD.fullmatch(cell))]
    return bool(periods) and all(_years_on(period) == 1 for period in periods)


def evident_order(cells: Sequence[str]) -> str | None:
    """The order of day and month in a column of dates, or None if nothing settles it."""
    dates = [match for cell in cells if (match := _UNORDERED.fullmatch(cell))]
    lead = sum((int(date["a"]) > 12) - (int(date["b"]) > 12) for date in dates)
    if lead or any(int(date["a"]) > 12 for date in dates):
        return "dmy" if lead >= 0 else "mdy"
    if all(date["gap"] == "." or int(date["a"]) == int(date["b"]) for date in dates):
        return "dmy"
    # Whole years of months or quarters are no run of early days in January.
    for order, day, month in (("dmy", "a", "b"), ("mdy", "b", "a")):
        months = sorted({12 * int(date["c"]) + int(date[month]) - 1 for date in dates})
        steps = {later - earlier for earlier, later in pairwise(months)}
        crosses_a_year = months[0] // 12 < months[-1] // 12 and len(months) > 4
        if {int(date[day]) for date in dates} == {1} and steps in ({1}, {3}) and crosses_a_year:
            return order
    return None


def is_doubtful_date(cell: str) -> bool:
    """Whether a date changes when day and month change places."""
    return parse_time(cell, "dmy") != parse_time(cell, "mdy")


def straddles_century(times: Sequence[Time]) -> bool:
    """Whether two-digit years lie close to both sides of the year at which centuries change."""
    years = [time.value for time in times if time.note == _TWO_DIGITS]
    return bool(years) and max(years) - min(years) > 90


def from_digits(number: float) -> Time | None:
    """The date that 20240131 or 202401 spells."""
    match = _DIGITS.fullmatch(str(number))
    return _date(match.groupdict()) if match else None


def from_serial(number: float, *, from_1904: bool) -> Time | None:
    """The date that a spreadsheet stores as this number of days, from 1910 to 2100."""
    number += from_1904 * _DAYS_TO_1904
    if not 3654 <= number <= 73415:
        return None
    return Time(decimal_year(_SERIAL_ORIGIN + timedelta(days=number)), note=SERIALS)


def as_elapsed(time: Time) -> Time:
    """Hours past 24 that a spreadsheet shows as one of its first dates; else the time as it is."""
    if time.note == DATES:
        for zero in (datetime(1899, 12, 31), datetime(1904, 1, 1)):
            days = days_since_1970(time.value) - (zero - EPOCH).days
            if 0 <= days <= _LONGEST_RUN.days:
                return Time(round(24 * days, 9), "hour", CLOCKS)
    return time


def days_since_1970(year: float) -> float:
    """A decimal year in days, to the millisecond."""
    whole = math.floor(year)
    # Not by way of datetime, which knows no year before 1.
    start = 365 * (whole - EPOCH.year) + calendar.leapdays(EPOCH.year, whole)
    share = (year - whole) * (365 + calendar.isleap(whole))
    return start + round(share * _MILLISECONDS_A_DAY) / _MILLISECONDS_A_DAY


def decimal_year(moment: datetime) -> float:
    """The year plus the share of it that has passed, so that 1 January is a whole number."""
    elapsed = moment - datetime(moment.year, 1, 1)
    return moment.year + elapsed / timedelta(days=365 + calendar.isleap(moment.year))


def _years_on(period: re.Match[str]) -> int:
    return (int(period[2]) - int(period[1])) % 100


def _cannot_be_a_month(period: re.Match[str]) -> bool:
    if len(period[2]) == 4:
        return int(period[2]) > int(period[1])
    return not 1 <= int(period[2]) <= 12 and 1 <= _years_on(period) <= 10


def _date(fields: dict[str, str]) -> Time | None:
    year, note = int(fields["year"]), DATES
    if len(fields["year"]) <= 2:
        year, note = year + (2000 if year < _CENTURY_PIVOT else 1900), _TWO_DIGITS
    hour = int(fields.get("hour") or 0)
    if half := fields.get("half"):
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    try:
        moment = _day(year, fields).replace(hour=hour, minute=int(fields.get("minute") or 0))
        moment += timedelta(seconds=float(fields.get("second") or 0))
    except (ValueError, OverflowError):
        return None
    offset = None
    if zone := (fields.get("zone") or "").replace(":", ""):
        hours = int(zone[:3]) + int(zone[0] + (zone[3:] or "0")) / 60
        offset = hours / 24 / MEAN_YEAR
    return Time(decimal_year(moment), note=note, offset=offset)


def _day(year: int, fields: dict[str, str]) -> datetime:
    if span := fields.get("span", "").upper():
        part = int(fields["part"])
        if span == "D":
            return datetime.strptime(f"{year} {part}", "%Y %j")
        if span == "W":
            return datetime.fromisocalendar(year, part, 1)
        return datetime(year, {"M": 1, "Q": 3, "S": 6, "H": 6}[span] * (part - 1) + 1, 1)
    # Without a gap, a short foreign name is more often the stem of a heading, as in pro1990.
    month = month_number(fields["month"], english=fields.get("gap") == "")
    return datetime(year, month or int(fields["month"]), int(fields.get("day") or 1))
