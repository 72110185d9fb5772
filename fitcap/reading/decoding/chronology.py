"""Turn a column of cells into times, settling how they are written and in which unit."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from statistics import median
from typing import Literal

from fitcap.errors import DataError
from fitcap.reading.cells import numerals, times
from fitcap.reading.cells import vocabulary as says
from fitcap.reading.cells.kinds import Kind, is_datum, is_year
from fitcap.reading.cells.times import Time
from fitcap.reading.decoding.numbers import SENTINELS, Numbers, given_time
from fitcap.reading.options import BY_HAND, Moment, Options, mention, quote, spell
from fitcap.reading.table import Column, Table

_DAY = 24.0  # hours
_JITTER = 0.1  # The share by which an instrument's interval may vary.


class Times:
    """The times of one column. `notes` say what was assumed about them.

    `dates` is as in `Source`.
    """

    def __init__(self, table: Table, column: Column, options: Options) -> None:
        self._numbers = Numbers(table, column, options)
        self._table, self._column = table, column
        distinct = list(dict.fromkeys(column.cells))
        self._spelled = [c for c in {*distinct, *column.context} if not numerals.is_number(c)]
        order = options.date_order or self._find_date_order()
        seasons = times.are_seasons(self._spelled)

        written = {
            cell: time
            for cell in distinct
            if is_datum(cell) and not self._is_bare_number(cell)
            if (time := times.parse_time(cell, order, seasons=seasons))
        }
        if any(time.note == times.CLOCKS for time in written.values()):
            written = {cell: times.as_elapsed(time) for cell, time in written.items()}
        plain = self._plain([cell for cell in distinct if cell not in written])
        # Another number that marks a missing value, such as 0, may well be a time.
        plain = {
            c: t for c, t in plain.items() if not (t in SENTINELS and self._numbers.is_missing(c))
        }
        spelled = self._dates_in_numbers(plain) | written
        self._check_agree(plain, spelled)
        # Clocks that change in summer are all put on the winter offset.
        base = min((t.offset for t in spelled.values() if t.offset is not None), default=0.0)
        shifts = {c: time.offset - base for c, time in spelled.items() if time.offset is not None}
        self._values = plain | {c: time.value - shifts.get(c, 0) for c, time in spelled.items()}
        self._is_clock = any(time.note == times.CLOCKS for time in spelled.values())

        self.dates: Literal["years", "days"] | None = None
        self._hours_in_unit: float | None = None
        self._days: dict[str, float] = {}
        assumed = [*dict.fromkeys(time.note for time in spelled.values() if time.note)]
        first = next(iter(spelled.values()), None)
        if any(time.is_date for time in spelled.values()):
            self.dates = "days" if options.time_unit == "days" else "years"
        if self.dates == "days":
            self._days = {
                cell: times.days_since_1970(year + shift) - round(shift * times.MEAN_YEAR, 9)
                for cell, year in self._values.items()
                for shift in [shifts.get(cell, 0)]
            }
            assumed = [note for note in assumed if note != times.DATES]
            assumed = [note.replace("decimal years", "days") for note in assumed]
            assumed.append("Times are days since 1 January 1970, so rates are per day.")
        elif options.time_unit == "days" and first and first.unit in times.HOURS_IN:
            self._hours_in_unit = times.HOURS_IN[first.unit]
            assumed.append("Elapsed times were turned into days, so rates are per day.")
        elif options.time_unit and not self.dates:
            raise DataError(
                f"{table.origin}: the times are not dates, so they cannot be turned into "
                f"{options.time_unit}. Leave out time_unit (--time-unit); rates are then per "
                "unit of the file's own times."
            )
        if options.date_order and not self.dates:
            raise DataError(
                f"{table.origin}: the times are not dates. Leave out {mention('date_order')}, or "
                "write them like 31/03/2020."
            )
        self._hours_each = times.HOURS_IN.get(first.unit) if first else None
        self.notes = [*self._numbers.notes, *assumed]

    def bound(self, option: str, given: Moment | None) -> float | None:
        """`since` or `until` on the scale of these times."""
        if given is None:
            return None
        time = given_time(option, given)
        if time.is_date and not self._are_in_calendar():
            raise DataError(
                f"{self._table.origin}: {mention(option)} is a date, but the times are not. Give "
                "it a number in the unit of the file's own times."
            )
        if self._hours_each and time.unit in times.HOURS_IN:
            return time.value * times.HOURS_IN[time.unit] / self._hours_each
        return time.value

    def is_outside(self, i: int, window: tuple[float, float]) -> bool:
        """Whether row `i` has a time, which is before or after the window."""
        t = self._values.get(self._column.cells[i])
        return t is not None and not window[0] <= t <= window[1]

    def read(self, rows: Sequence[int]) -> tuple[dict[int, float], list[str]]:
        """The times of one series by row, less the missing ones, and notes on them."""
        found = {i: t for i in rows if (t := self._at(i)) is not None}
        if self._is_clock and (unwound := _past_midnight([*found.values()])):
            note = "Where the clock passes midnight, 24 hours were added."
            return dict(zip(found, unwound, strict=True)), [note]
        return found, []

    def in_unit(self, i: int, t: float) -> float:
        """The time `t` of row `i`, in the unit that was asked for."""
        if self._days:
            return self._days[self._column.cells[i]]
        return t * self._hours_in_unit / _DAY if self._hours_in_unit else t

    def _are_in_calendar(self) -> bool:
        years = (is_year(f"{t:.0f}") for t in self._values.values())
        return bool(self.dates) or says.is_year_name(self._column.name) or any(years)

    def _at(self, i: int) -> float | None:
        cell = self._column.cells[i]
        if cell in self._values or self._numbers.is_missing(cell):
            return self._values.get(cell)
        raise self._fault(
            cell,
            f"in {self._column.name!r} is not a time. Write a number or a date such as "
            f"2020-03-31, or name another column with time (--time). {BY_HAND}",
            i,
        )

    def _is_bare_number(self, cell: str) -> bool:
        """The letters of ``2020 dec`` could be flags, but a month comes first."""
        parsed = self._numbers.parse(cell)
        return parsed is not None and not parsed[1].strip().isalpha()

    def _plain(self, cells: list[str]) -> dict[str, float]:
        """The times that are numbers. Here 3M is more likely months than millions."""
        parse = self._numbers.parse
        if self._column.kind is Kind.TEXT and (unit := numerals.shared_unit(cells)):
            parse = partial(self._numbers.parse_without, unit)
        elif says.is_year_name(self._column.name) and _are_grouped_years(cells):
            return {cell: float(cell[0] + cell[2:]) for cell in cells if is_datum(cell)}
        found = {cell: parse(cell) for cell in cells if not numerals.has_scale(cell)}
        return {c: parsed[0] for c, parsed in found.items() if parsed and math.isfinite(parsed[0])}

    def _fault(self, cell: str, cause: str, i: int | None = None) -> DataError:
        i = self._column.cells.index(cell) if i is None else i
        return self._table.fault(self._column.rows[i], f"{quote(cell)} {cause}")

    def _find_date_order(self) -> str:
        order = times.evident_order(self._spelled)
        doubtful = None if order else next(filter(times.is_doubtful_date, self._column.cells), None)
        if doubtful:
            raise self._fault(
                doubtful,
                "could have the day or the month first, and nothing in the file settles it. "
                f"Use {spell('date_order', 'dmy')} or {spell('date_order', 'mdy')}.",
            )
        return order or "dmy"

    def _dates_in_numbers(self, plain: dict[str, float]) -> dict[str, Time]:
        """Dates that look like numbers, if all of the column's numbers are such."""
        name = self._column.name
        calendar = says.mentions_date(name) or not {"month", "period"}.isdisjoint(says.words(name))
        readers: list[Callable[[float], Time | None]] = []
        if calendar or min(plain.values(), default=0) > 1e7:
            readers.append(times.from_digits)
        if says.mentions_date(name):
            readers.append(partial(times.from_serial, from_1904=self._table.counts_from_1904))
        for reader in readers:
            dates = {cell: time for cell, number in plain.items() if (time := reader(number))}
            if len(dates) == len(plain):
                return dates
        return {}

    def _check_agree(self, plain: dict[str, float], spelled: dict[str, Time]) -> None:
        """Refuse a column that mixes units, such as dates among day numbers."""
        if not spelled:
            return
        example, first = next(iter(spelled.items()))
        unit = times.HOURS_IN.get(first.unit, first.unit)
        odd = [c for c, time in spelled.items() if times.HOURS_IN.get(time.unit, time.unit) != unit]
        if first.unit in times.HOURS_IN and not first.unit.startswith("s"):
            odd += [cell for cell in plain if cell.endswith(" s")]  # Seconds, and no flag.
        if first.note and first.unit == "year":
            odd += [
                c for c, number in plain.items() if c not in spelled and not 999 < number < 3000
            ]
        if odd:
            raise self._fault(
                odd[0], f"and {quote(example)} are not times of one kind. Correct one."
            )
        # A year beside its own quarters, or a range beside its own years, sums them up.
        years = {number: cell for cell, number in plain.items() if cell not in spelled}
        for cell, time in spelled.items():
            if time.note and time.value in years:
                raise self._fault(cell, f"overlaps {years[time.value]}. Keep one kind of period.")
        if times.straddles_century(list(spelled.values())):
            raise self._fault(example, "leaves the century in doubt. Write years with four digits.")


def _are_grouped_years(cells: list[str]) -> bool:
    """Whether years are written like thousands, as 1,999 and 2.000 are."""
    data = [cell for cell in cells if is_datum(cell)]
    return len(data) > 2 and all(re.fullmatch(r"(?:1[.,][89]|2[.,]0)\d\d", cell) for cell in data)


def _past_midnight(hours: list[float]) -> list[float] | None:
    """Clock readings with a day added at each fall, if they then go on at their usual pace."""
    steps = [later - earlier for earlier, later in pairwise(hours)]
    rises, falls = [step for step in steps if step > 0], [step for step in steps if step < 0]
    if not falls or len(rises) <= len(falls) or not 0 <= min(hours) <= max(hours) < _DAY:
        return None
    usual = median(rises)
    are_replicates = hours == hours[: len(hours) // (len(falls) + 1)] * (len(falls) + 1)
    if are_replicates or any(abs(fall + _DAY - usual) > _JITTER * usual for fall in falls):
        return None
    days = accumulate((step < 0 for step in steps), initial=0)
    return [hour + _DAY * day for hour, day in zip(hours, days, strict=True)]
