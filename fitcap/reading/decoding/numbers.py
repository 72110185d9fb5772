"""Turn a column of cells into numbers, settling how they are written."""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from datetime import date
from typing import TypeAlias

from fitcap.errors import DataError
from fitcap.reading.cells import numerals, times
from fitcap.reading.cells import vocabulary as says
from fitcap.reading.cells.kinds import Kind
from fitcap.reading.cells.text import as_cell, clean, fold
from fitcap.reading.options import Moment, Options, listing, mention, quote, several, spell
from fitcap.reading.table import Column, Table

#: Numbers that programs write for a missing value.
SENTINELS = (-99, -999, -9999, -99999)

_MARK_NAMES = {".": "point", ",": "comma"}
_SAME_SIZE = 10  # A scale changes a number a thousand times or more, and a year far less.
_SCALED = "scaled"  # in the place of a flag

_Parsed: TypeAlias = tuple[float, str] | None


class Numbers:
    """The numbers of one column. `notes` say what was assumed about them."""

    def __init__(self, table: Table, column: Column, options: Options) -> None:
        self.table, self.column = table, column
        self.notes: list[str] = []
        self._marks = several(options.missing)
        self._missing = {*map(fold, self._marks)}
        self._decimal = options.decimal or self._find_decimal_mark()

    def is_missing(self, cell: str) -> bool:
        """Whether a cell has a usual mark for a missing value, or one that the caller gave."""
        return numerals.is_missing(cell) or (bool(self._missing) and fold(cell) in self._missing)

    def parse(self, cell: str) -> _Parsed:
        """The number in a cell and its flag, or None."""
        return numerals.parse_number(cell, self._decimal)

    def read(
        self, rows: Sequence[int], where: Callable[[int], str]
    ) -> tuple[dict[int, float], list[str]]:
        """The finite numbers of one series by row, less the missing ones, and notes on them."""
        cells = {i: cell for i in rows if not self.is_missing(cell := self.column.cells[i])}
        parsed = {i: self.parse(cell) for i, cell in cells.items()}
        notes = list(self.notes)
        if None in parsed.values():
            parsed |= self._doubtfully_scaled(cells, parsed)
        if None in parsed.values() and (unit := numerals.shared_unit(cells.values())):
            parsed = {i: self.parse_without(unit, cell) for i, cell in cells.items()}
            notes.append(f"The unit {quote(unit)} was left off the numbers.")

        numbers, flagged, scaled = {}, [], []
        for i, found in parsed.items():
            if found is None or not math.isfinite(found[0]):
                raise self._fault(i, where(i), found, has_others=any(parsed.values()))
            numbers[i], flag = found
            if flag == _SCALED or numerals.has_scale(cells[i]):
                scaled.append(i)
            elif flag:
                flagged.append(cells[i])
        if len(scaled) == 1 and _stands_alone(scaled[0], numbers):
            raise self._fault(scaled[0], where(scaled[0]), None, has_others=True)
        notes += [
            f"{cells[i]} was read as {numbers[i]:.15g}, and others alike." for i in scaled[:1]
        ]
        if flagged:
            notes.append(f"Numbers were kept without their flags: {listing(flagged)}.")
        return numbers, notes

    def parse_without(self, unit: str, cell: str) -> _Parsed:
        """The number in a cell that has this unit or none. Among kg, the t of 2 t is no flag."""
        amount, own = numerals.split_unit(cell)
        return self.parse(amount) if numerals.singular(own) in (unit, "") else None

    def _doubtfully_scaled(
        self, cells: dict[int, str], parsed: dict[int, _Parsed]
    ) -> dict[int, _Parsed]:
        """Cells such as 1.2m and 3 bn, where the nearest other number shows what they mean."""
        known = {i: found[0] for i, found in parsed.items() if found and found[0]}
        rows = sorted(known)
        settled: dict[int, _Parsed] = {}
        split = {i: numerals.split_unit(cell) for i, cell in cells.items() if not parsed[i]}
        # With no other number, m throughout may be metres. Beside bn, it is not.
        are_scales = any(map(numerals.has_scale, cells.values())) or (
            not known and any(suffix == "bn" for _, suffix in split.values())
        )
        for i, (amount, suffix) in split.items():
            if suffix not in numerals.DOUBTFUL_SCALES or not (bare := self.parse(amount)):
                continue
            large = numerals.scaled(bare[0], numerals.DOUBTFUL_SCALES[suffix])
            at = bisect(rows, i)
            beside = [known[row] for row in rows[max(at - 1, 0) : at + 1]]
            for reading in ((large, _SCALED), (bare[0], suffix)):
                if are_scales or any(1 / _SAME_SIZE < reading[0] / n < _SAME_SIZE for n in beside):
                    settled[i] = reading
                    known[i] = reading[0]
                    rows.insert(at, i)
                    break
        return settled

    def _fault(self, i: int, where: str, parsed: _Parsed, *, has_others: bool) -> DataError:
        cell = self.column.cells[i]
        as_missing = f"or if it marks a missing value, use {spell('missing', *self._marks, cell)}"
        if parsed:
            cause = "is infinite. Correct it or leave it blank"
        elif numerals.SPREADSHEET_ERROR.fullmatch(cell):
            cause = f"is not a number but a formula's error. Correct the formula, {as_missing}"
        elif numerals.is_number(cell) and not self.parse(cell):
            cause = (
                f"is not a number with a decimal {_MARK_NAMES[self._decimal]}, as the others "
                "are. Correct it, or set decimal (--decimal)"
            )
        elif any(map(str.isdigit, cell)):  # A value, then, and no gap.
            cause = "is not a number. Write it in figures, and in the same unit as the others"
        elif not has_others:
            cause = "is not a number. Write the column in figures, or name another (--value)"
        else:
            cause = f"is not a number. Correct it, {as_missing}"
        return self.table.fault(self.column.rows[i], f"{quote(cell)} {where} {cause}.")

    def _find_decimal_mark(self) -> str:
        cells = self.column.cells
        if self.column.kind is Kind.TEXT:
            cells = [numerals.split_unit(cell)[0] for cell in cells]
        if mark := numerals.evident_mark(cells):
            return mark
        doubtful = numerals.first_doubtful(cells)
        if doubtful is None:
            return "."
        # The rest of the column speaks first, then the other columns. A code may be 10.5 anywhere.
        others = (
            cell
            for column in self.table.columns
            if column.kind is Kind.NUMBER
            for is_code in [says.is_code_name(column.name)]
            for cell in (*column.cells[:2000], *column.context)
            if not is_code or cell.count(",") > 1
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


def _stands_alone(i: int, numbers: dict[int, float]) -> bool:
    """Whether a number dwarfs the rest, as 3B does when it is a slip for 38."""
    others = [abs(number) for row, number in numbers.items() if row != i]
    return len(others) > 1 and abs(numbers[i]) > _SAME_SIZE**2 * max(others)


def moment(option: str, given: Moment | None, dates: str | None = "years") -> float | None:
    """`since` or `until` as a number. A date becomes what `dates` says, as in `Source`."""
    if given is None:
        return None
    time = given_time(option, given)
    return times.days_since_1970(time.value) if dates == "days" and time.is_date else time.value


def given_time(option: str, given: Moment) -> times.Time:
    """The time that an option gives. A bare number has no unit."""
    cell = clean(as_cell(given) if isinstance(given, date | float) else str(given))
    if number := numerals.parse_number(cell, "."):
        return times.Time(-math.inf if cell == "-inf" else number[0], unit="")
    if not times.is_doubtful_date(cell) and (time := times.parse_time(cell)):
        return time
    raise DataError(f"{mention(option)} is {given!r}. Give a number or a date like 2020-03-31.")


def _reading(cell: str, mark: str) -> str:
    parsed = numerals.parse_number(cell, mark)
    return f"{parsed[0]:.10g}" if parsed else cell
