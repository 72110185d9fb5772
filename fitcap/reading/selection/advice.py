"""The refusals that ask for a choice. An example is given only after it has been tried."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fitcap.errors import DataError
from fitcap.reading.cells import vocabulary as says
from fitcap.reading.decoding.assembly import Assembler
from fitcap.reading.layout.roles import Layout
from fitcap.reading.options import Options, listing, several, spell
from fitcap.reading.table import ROW, Column
from fitcap.series import Series

# Enough to get past blank wells and short series, and few enough that a refusal is quick.
_SERIES_TRIED = 40
_COLUMNS_TRIED = 400  # Over all those series.
_ENOUGH_TIMES = 5  # for any model to be fitted


class ChoiceError(DataError):
    """A sheet was understood, but holds several series where one was wanted."""


@dataclass(frozen=True)
class _Choice:
    """A series that was read without a fault. A lower `rank` is more like a population."""

    layout: Layout
    rows: list[int]
    value: Column
    rank: tuple[float, ...]


def several_sheets(origin: str, sheets: Mapping[str, list[Layout]], options: Options) -> DataError:
    """The error for a workbook or archive with tables in several places."""
    best = {name: found[0] for name in sheets if (found := _choices(sheets[name], options))}
    # Sheets are alike more often than columns are, so their order yields only to plain signs.
    first = min(best, key=lambda name: best[name].rank[:-1], default=None)
    how = " with sheet (--sheet)" if first is None else f", as in {spell('sheet', first)}"
    return DataError(f"{origin} has tables in {listing(sheets)}. Pick one{how}.")


def several_tables(layouts: list[Layout], options: Options) -> DataError:
    """The error for tables that stand one under another."""
    table = layouts[1].table
    titles = listing(layout.table.title for layout in layouts)
    return ChoiceError(
        f"{table.origin}, row {table.first_row}: the times begin again, so there are several "
        f"tables: {titles}. {_pick(_choices(layouts, options), 'select', with_title=True)}."
    )


def several_series(layout: Layout, options: Options) -> DataError:
    """The error for a table whose labels part it into several series."""
    table, groups = layout.table, layout.groups
    differing = _differing(layout)
    told = "; ".join(f"{column.name}: {listing(labels)}" for column, labels in differing.items())
    if all(len({layout.time.cells[i] for i in rows}) == 1 for rows in groups):
        told += ". Each has one time only, and a fit needs several"
    first, *others = differing
    how = _pick(_choices([layout], options), "select")
    if not others and not table.labels and not says.is_subject_name(first.name):
        pool = spell("pool", *several(options.pool), first.name)
        how += f". If they are replicates of one series, use {pool}"
    elif not others and first.name != ROW:
        how += ". To add them up, give that column to total (--total)"
    if table.time_is_guessed:
        how += f". If the times are not in {layout.time.name!r}, name them with time (--time)"
    return ChoiceError(f"{table.origin} holds {len(groups)} series. {told}. {how}.")


def several_values(layout: Layout, options: Options) -> DataError:
    """The error for a series with several columns of numbers."""
    choices = _choices([layout], options)
    columns = dict.fromkeys([*(choice.value for choice in choices), *layout.values])
    names = [column.name for column in columns]
    if likely := [name for name in names if not says.cannot_be_population(name)]:
        return ChoiceError(
            f"{layout.table.origin} has several columns of numbers, of which the population could "
            f"be {listing(likely)}. {_pick(choices, 'value')}."
        )
    return ChoiceError(
        f"{layout.table.origin} has several columns of numbers, but all are named as rates, clocks "
        f"or conditions: {listing(names)}. If one is the population, name it with value (--value)."
    )


def _pick(choices: list[_Choice], option: str, *, with_title: bool = False) -> str:
    """All the options that lead to the best choice."""
    if not choices:
        return f"Pick one with {option} (--{option})"
    layout, rows, value = choices[0].layout, choices[0].rows, choices[0].value
    table = layout.table
    labels = [(column, column.cells[rows[0]]) for column in _differing(layout)]
    spelled = []
    if labels or with_title:
        kept = [
            (c, label)
            for c in layout.selected + layout.totalled
            for label in table.selected.get(c.name, ())
        ]
        narrowed = {column for column, _ in labels}
        wishes = [
            _wish(c, label) for c, label in [*(k for k in kept if k[0] not in narrowed), *labels]
        ]
        spelled.append(spell("select", *filter(None, [table.title, *wishes])))
    if len(layout.values) > 1 or (spelled and layout.is_value_selected):
        spelled.append(spell("value", value.name))
    return f"Pick one, as in {' and '.join(spelled)}"


def _wish(column: Column, label: str) -> str:
    """A label with its column, unless the heading is only the corner of the table."""
    is_corner = not column.named or column.name == ROW or says.is_time_name(column.name)
    return label if label and (is_corner or "=" in column.name) else f"{column.name}={label}"


def _differing(layout: Layout) -> dict[Column, list[str]]:
    return {
        column: labels
        for column in layout.labels
        if len(labels := list(dict.fromkeys(column.cells[rows[0]] for rows in layout.groups))) > 1
    }


def _choices(layouts: list[Layout], options: Options) -> list[_Choice]:
    """Series that could be fitted as a population, best first."""
    tried = (choice for layout in layouts for choice in _tried(layout, options))
    return sorted(tried, key=lambda choice: choice.rank)


def _tried(layout: Layout, options: Options) -> Iterator[_Choice]:
    try:
        assembler = Assembler(layout, options)
    except DataError:
        return
    longest_first = sorted(layout.groups, key=lambda rows: -min(len(rows), _ENOUGH_TIMES))
    values = [value for value in layout.values if not says.cannot_be_population(value.name)]
    groups = (rows for rows in longest_first if not _is_labelled_otherwise(layout, rows))
    pairs = ((rows, value) for rows in islice(groups, _SERIES_TRIED) for value in values)
    for rows, value in islice(pairs, _COLUMNS_TRIED):
        try:
            series = assembler.series(rows, value, "")
        except DataError:
            continue
        if np.ptp(series.t) and np.ptp(series.N):
            yield _Choice(layout, rows, value, _rank(series, [value.name, *_labels(layout, rows)]))


def _labels(layout: Layout, rows: list[int]) -> list[str]:
    return [layout.table.title, *(column.cells[rows[0]] for column in layout.labels)]


def _is_labelled_otherwise(layout: Layout, rows: list[int]) -> bool:
    """Whether a label makes a series a rate, a clock or a condition. "Long day" is a treatment."""
    signs = (says.is_rate_name, says.is_condition_name, says.is_clock_name)
    return any(sign(label) for label in _labels(layout, rows) for sign in signs)


def _rank(series: Series, names: list[str]) -> tuple[float, ...]:
    return (
        len(set(series.t)) < _ENOUGH_TIMES,
        series.N.min() < 0,
        np.ptp(np.diff(series.N)) == 0 and abs(series.N[1] - series.N[0]) == 1,  # a counter
        any(map(says.is_derived_name, names)),
        not any(map(says.is_population_name, names)),
        not any(map(says.mentions_abundance, names)),
        _roughness(series),
    )


def _roughness(series: Series) -> int:
    """Von Neumann's ratio in halves: 0 for a smooth curve, and about 4 for noise.

    A population carries over from one time to the next, unlike the weather or a catch. The
    rounding leaves like series in the order of the file.
    """
    values = np.log(series.N) if series.N.min() > 0 else series.N / np.abs(series.N).max()
    spread = np.sum((values - values.mean()) ** 2)
    return round(2 * float(np.sum(np.diff(values) ** 2) / spread)) if spread else 0
