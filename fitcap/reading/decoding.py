"""Turn cells into numbers, settling for each column how it is written."""

import math
from datetime import date

from fitcap.errors import DataError
from fitcap.reading import numerals, times
from fitcap.reading import vocabulary as says
from fitcap.reading.grid import as_cell, clean, fold
from fitcap.reading.kinds import Kind, kind
from fitcap.reading.options import Moment, Options, quote, several, spell
from fitcap.reading.table import Column, Table
from fitcap.reading.times import Time

_MARK_NAMES = {".": "point", ",": "comma"}


class Numbers:
    """The numbers of one column. `notes` say what was assumed about them."""

    def __init__(self, table: Table, column: Column, options: Options) -> None:
        self.table, self.column = table, column
        self.notes: list[str] = []
        self._missing = {fold(mark) for mark in several(options.missing)}
        self._decimal = options.decimal or self._find_decimal_mark()

    def is_missing(self, cell: str) -> bool:
        """Whether a cell has a usual mark for a missing value, or one that the caller gave."""
        return numerals.is_missing(cell) or (bool(self._missing) and fold(cell) in self._missing)

    def parse(self, cell: str) -> tuple[float, str] | None:
        """The number in a cell and its flag, or None."""
        return numerals.parse_number(cell, self._decimal)

    def at(self, i: int, where: str) -> tuple[float, str] | None:
        """The finite number in row `i` and its flag, or None if it is missing."""
        cell = self.column.cells[i]
        if self.is_missing(cell):
            return None
        parsed = self.parse(cell)
        if parsed and math.isfinite(parsed[0]):
            return parsed
        if parsed:
            cause = "is infinite. Correct it or leave it blank"
        elif numerals.is_number(cell):
            cause = (
                f"is not a number with a decimal {_MARK_NAMES[self._decimal]}, as the others "
                "are. Correct it, or set decimal (--decimal)"
            )
        else:
            cause = (
                "is not a number. Correct it, or if it marks a missing value, "
                f"use {spell('missing', cell[:30])}"
            )
        raise self.table.fault(self.column.rows[i], f"{quote(cell)} {where} {cause}.")

    def _find_decimal_mark(self) -> str:
        cells = self.column.cells
        if mark := numerals.evident_mark(cells):
            return mark
        doubtful = numerals.first_doubtful(cells)
        if doubtful is None:
            return "."
        # The rest of the column speaks first, then the other columns of amounts.
        others = (
            cell
            for column in self.table.columns
            if column.kind is Kind.NUMBER and not says.is_code_name(column.name)
            for cell in (*column.cells[:2000], *column.context)
        )
        if mark := numerals.evident_mark(self.column.context) or numerals.evident_mark(others):
            return mark
        delimiter = self.table.delimiter
        if delimiter == "," and "." in doubtful:
            return "."
        # A file has commas between cells where the decimal mark is a point, and semicolons
        # where it is a comma. Other programs write semicolons too, so 1.234 stays in doubt.
        usual = {",": ".", ";": ","}.get(delimiter or "") if "," in doubtful else None
        if mark := numerals.mark_if_grouped(cells, doubtful) or usual:
            self.notes.append(
                f"{doubtful} was read as {_reading(doubtful, mark)}; decimal sets that."
            )
            return mark
        raise self.table.fault(
            self.column.rows[cells.index(doubtful)],
            f"{quote(doubtful)} could be {_reading(doubtful, '.')} or {_reading(doubtful, ',')}, "
            f"and nothing in the file settles it. Give the decimal mark: {spell('decimal', '.')} "
            f"for the first, {spell('decimal', ',')} for the second.",
        )


class Times:
    """The times of one column. `notes` say what was assumed about them."""

    def __init__(self, table: Table, column: Column, options: Options) -> None:
        self._numbers = Numbers(table, column, options)
        self._table, self._column = table, column
        distinct = list(dict.fromkeys(column.cells))
        self._spelled = [c for c in {*distinct, *column.context} if not numerals.is_number(c)]
        order = options.date_order or self._find_date_order()
        seasons = times.are_seasons(self._spelled)

        plain = {cell: parsed[0] for cell in distinct if (parsed := self._numbers.parse(cell))}
        plain = {cell: number for cell, number in plain.items() if math.isfinite(number)}
        spelled = self._dates_in_numbers(plain) | {
            cell: time
            for cell in distinct
            if cell not in plain and kind(cell) is Kind.TIME
            if (time := times.parse_time(cell, order, seasons=seasons))
        }
        self._check_agree(plain, spelled)
        # Clocks that change in summer are all put on the winter offset.
        base = min((t.offset for t in spelled.values() if t.offset is not None), default=0.0)
        self._values = plain | {
            cell: time.value - (0 if time.offset is None else time.offset - base)
            for cell, time in spelled.items()
        }
        assumed = dict.fromkeys(time.note for time in spelled.values() if time.note)
        self.notes = [*self._numbers.notes, *assumed]

    def at(self, i: int) -> float | None:
        """The time in row `i`, or None if it is missing."""
        cell = self._column.cells[i]
        if cell in self._values or self._numbers.is_missing(cell):
            return self._values.get(cell)
        raise self._fault(
            cell,
            f"in {self._column.name!r} is not a time. Write a number or a date such as "
            "2020-03-31, or name another column with time (--time).",
            i,
        )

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
        readers = [times.from_digits] if calendar or min(plain.values(), default=0) > 1e7 else []
        for reader in readers + ([times.from_serial] if says.mentions_date(name) else []):
            dates = {cell: time for cell, number in plain.items() if (time := reader(number))}
            if len(dates) == len(plain):
                return dates
        return {}

    def _check_agree(self, plain: dict[str, float], spelled: dict[str, Time]) -> None:
        """Refuse a column that mixes units, such as dates among day numbers."""
        if not spelled:
            return
        example, first = next(iter(spelled.items()))
        odd = [cell for cell, time in spelled.items() if time.unit != first.unit]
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


def moment(option: str, given: Moment | None) -> float | None:
    """`since` or `until` as a number. A date becomes a decimal year."""
    if given is None:
        return None
    cell = clean(as_cell(given) if isinstance(given, date | float) else str(given))
    if number := numerals.parse_number(cell, "."):
        return -math.inf if cell == "-inf" else number[0]
    if not times.is_doubtful_date(cell) and (time := times.parse_time(cell)):
        return time.value
    raise DataError(f"{option} (--{option}) is {given!r}. Give a number or a date like 2020-03-31.")


def _reading(cell: str, mark: str) -> str:
    parsed = numerals.parse_number(cell, mark)
    return f"{parsed[0]:.10g}" if parsed else cell
