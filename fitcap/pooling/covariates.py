"""One value for each series, which moves the centre of ln K as a driver does within a series."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fitcap.errors import DataError
from fitcap.series import Series
from fitcap.series.surveys import check_distinct

#: By name, each series' value. Or only names: of a label, or of a driver that never changes.
Covariates: TypeAlias = Mapping[str, Mapping[Any, float]] | Iterable[str]
Entries: TypeAlias = dict[str, "Series | DataError"]


def read_covariates(
    given: Covariates | None, entries: Entries
) -> tuple[dict[str, dict[str, float]], Entries]:
    """The values by name; and the series, with an error in the place of one that lacks a value."""
    if isinstance(given, pd.DataFrame):
        given = {str(name): column.to_dict() for name, column in given.items()}
    names = [given] if isinstance(given, str) else [*(() if given is None else given)]
    check_distinct("covariates", "q_", dict.fromkeys(map(str, names)))
    found, entries = dict[str, dict[str, float]](), dict(entries)
    for name in names:
        usable = {each: entry for each, entry in entries.items() if isinstance(entry, Series)}
        stated = (
            _stated(name, given[name]) if isinstance(given, Mapping) else _carried(name, usable)
        )
        values = found[str(name)] = {each: stated[each] for each in usable if each in stated}
        if len({*values.values()}) < 2:
            raise DataError(
                f"The covariate {name} has {'one' if values else 'no'} value among the series, "
                f"which are named like {next(iter(entries))!r}. Give each series its own, by name."
            )
        for each, series in usable.items():
            if each not in values:
                entries[each] = DataError(f"It has no value of the covariate {name}. Give it one.")
            elif name in series.drivers and not np.ptp(series.drivers[name].N):
                others = {other: d for other, d in series.drivers.items() if other != name}
                entries[each] = series.replace(drivers=others)
    return found, entries


def _stated(name: str, values: Any) -> dict[str, float]:
    if not hasattr(values, "items"):
        raise DataError(f"covariates[{name!r}] must be a dict from each series' name to a number.")
    numbers = {str(each): _number(name, each, value) for each, value in values.items()}
    return {each: value for each, value in numbers.items() if not math.isnan(value)}


def _carried(name: str, series: Mapping[str, Series]) -> dict[str, float]:
    """From each series' own driver or label of that name."""
    found = {}
    for each, one in series.items():
        labels = {column.casefold(): label for column, label in one.source.selection}
        if (driver := one.drivers.get(name)) is not None:
            if np.ptp(driver.N):
                raise DataError(
                    f"{name} changes within {each}, from {driver.N.min():g} to {driver.N.max():g}, "
                    "so it is no covariate. Use it as a driver, or give one value for each series."
                )
            found[each] = float(driver.N[0])
        elif label := labels.get(name.casefold()):
            found[each] = _number(name, each, label)
    if not found:
        raise DataError(
            f"The series carry no {name!r}. Read that column with them, as in read_all(path, "
            f"drivers=[{name!r}]), or give each series' value: covariates={{{name!r}: {{...}}}}."
        )
    return found


def _number(name: str, series: object, value: Any) -> float:
    try:
        number = math.nan if value is None else float(value)
    except (TypeError, ValueError):
        number = math.inf
    if math.isinf(number):
        raise DataError(f"The covariate {name} is {value!r} for {series}. Give a finite number.")
    return number
