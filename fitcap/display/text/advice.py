"""A harvested population's status, and its options, as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fitcap.display import axis
from fitcap.display.document import Section, TextTable
from fitcap.display.wording import percent
from fitcap.selection.odds import in_percent
from fitcap.series import Series
from fitcap.support.digits import NO_VALUE, estimate, number

_RATIOS = {"N_over_K": "N/K", "N_over_Nmsy": "N/Nmsy", "F_over_Fmsy": "F/Fmsy"}
_ROWS = 6
_BEYOND_TELLING = 100.0  # F/Fmsy, once a fixed catch is taken from next to nothing.


def status(series: Series, table: pd.DataFrame, level: float) -> Section:
    """A few times of a `status` table."""
    shown = table.reindex(axis.spread(table.index.to_numpy(), _ROWS))
    rows = [
        [series.moment(t), *(_cell(row, name, table.attrs) for name in _RATIOS)]
        for t, row in zip(shown.index, shown.to_dict("records"), strict=True)
    ]
    note = (
        f"With {percent(level)} intervals. Nmsy is the population, and Fmsy the rate of removal, "
        "that give the greatest yield."
    )
    if "ess" not in table.attrs:
        note += " The intervals come from the same draws as a forecast, and not from profiles."
    header = [axis.time_label(series), *_RATIOS.values()]
    return Section("Status", [TextTable.of(header, rows, "<<<<"), note])


def options(series: Series, table: pd.DataFrame | None) -> Section:
    """A table from `harvest_options`, if there is one."""
    if table is None:
        return Section("", [])
    facts, rows = table.attrs, []
    limit = f"{facts['share']:g} K" if facts["share"] else number(facts["threshold"], 6)
    for row in table.to_dict("records"):
        is_amount = np.isnan(row["rate"])
        plan = number(row["removals"], 4) if is_amount else f"{number(100 * row['rate'], 3)}% of N"
        ratios = (_cell(row, name, facts) for name in ("N_over_K", "F_over_Fmsy"))
        risks = (_chance(row[name], facts["ess"]) for name in ("below_Nmsy", "below_ever"))
        rows.append([plan, "" if is_amount else number(row["catch"], 3), *ratios, *risks])
    header = ["removals", "catch", "N/K", "F/Fmsy", "below Nmsy", f"ever below {limit}"]
    note = (
        f"Removals are {axis.per_time(series)}, from when the known ones end, and are kept up "
        f"whatever happens. Intervals are {percent(facts['level'])}."
    )
    heading = f"Harvest options {axis.when(series, facts['t'])}"
    return Section(heading, [TextTable.of(header, rows, ">><<>>"), note])


def _cell(row: Mapping[Any, float], name: str, facts: Mapping[Any, Any]) -> str:
    ends = np.array([row[name + end] for end in ("", "_low", "_high")])
    if np.isnan(ends[0]) or ends[0] > _BEYOND_TELLING:
        return "" if np.isnan(ends[0]) else NO_VALUE
    value, low, high = np.where(ends < 1 / _BEYOND_TELLING**2, 0, ends).tolist()
    if high > _BEYOND_TELLING:
        return f"{number(value, 2)} (at least {number(low, 2)})"
    return str(estimate(value, low, high, ess=facts.get("ess", np.inf))) if high else "0"


def _chance(p: float, ess: float) -> str:
    return "" if np.isnan(p) else in_percent(p, (p * (1 - p) / ess) ** 0.5)
