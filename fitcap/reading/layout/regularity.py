"""How much a column's cells look like times, whatever it is called."""

import math
from contextlib import suppress
from enum import IntEnum
from itertools import pairwise
from statistics import StatisticsError, correlation

from fitcap.reading.cells.kinds import Kind, is_calendar, is_datum, is_year, rough_time, steps
from fitcap.reading.table import Column

ROWS_JUDGED = 2000

_SAME_CLOCK = 0.99  # the correlation between one time and the same in another unit, rounded
_MOVES_PER_STRAY = 8  # A row out of place leaves a column in order. Noise turns every few rows.


class Regularity(IntEnum):
    """`IN_ORDER` values run one way within each series. `EVEN` ones are dates, or on a grid."""

    NONE = 0
    IN_ORDER = 1
    EVEN = 2


def regularity(column: Column) -> Regularity:
    """How regular a column's values are."""
    times = [t for t in map(rough_time, column.cells[:ROWS_JUDGED]) if math.isfinite(t)]
    levels = sorted(set(times))
    gaps = {round(b - a, 9) for a, b in pairwise(levels)}
    are_dates = column.kind is Kind.TIME and holds_calendar(column)
    if (len(gaps) == 1 and len(levels) > 2) or (gaps and are_dates):
        return Regularity.EVEN
    moves = [b - a for a, b in pairwise(times)]
    against, along = sorted(([m for m in moves if m > 0], [-m for m in moves if m < 0]), key=len)
    # Where another series begins, the times go back most of their range, a row of totals aside.
    usual = sorted(times)[: len(times) - len(times) // 20]
    strays = sum(3 * move < 2 * (usual[-1] - usual[0]) for move in against)
    is_in_order = 2 * len(against) < len(along) and _MOVES_PER_STRAY * strays <= len(along)
    return Regularity.IN_ORDER if is_in_order else Regularity.NONE


def is_steady(column: Column) -> bool:
    """Whether a column moves in equal steps, however many rows each of its values has."""
    return len(steps(list(dict.fromkeys(column.cells)))) == 1


def never_falls(column: Column) -> bool:
    """Whether a column runs forward from its first row to its last, as noise seldom does."""
    times = [t for t, _ in _pairs(column, column)]
    return times == sorted(times)


def rises_with(column: Column, other: Column) -> bool:
    """Whether a column never falls as another rises, as a year does with a date."""
    in_order = [own for _, own in sorted(_pairs(other, column))]
    return in_order == sorted(in_order)


def is_same_clock(one: Column, other: Column) -> bool:
    """Whether two columns differ only in their unit and their zero."""
    pairs = _pairs(one, other)
    with suppress(StatisticsError, OverflowError, ValueError):
        return correlation([a for a, _ in pairs], [b for _, b in pairs]) > _SAME_CLOCK
    return True  # With a single time, it does not matter which is taken.


def holds_years(column: Column) -> bool:
    """Whether all of a column's numbers could be years."""
    return all(map(is_year, filter(is_datum, column.cells)))


def holds_calendar(column: Column) -> bool:
    """Whether a column's data are years or dates."""
    return all(map(is_calendar, filter(is_datum, column.cells[:ROWS_JUDGED])))


def _pairs(one: Column, other: Column) -> list[tuple[float, float]]:
    both = zip(*(map(rough_time, c.cells[:ROWS_JUDGED]) for c in (one, other)), strict=True)
    return [(a, b) for a, b in both if math.isfinite(a + b)]
