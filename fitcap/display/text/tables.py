"""Estimates as tables of words."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd

from fitcap.display import axis
from fitcap.display.document import TextTable
from fitcap.display.views import FitView
from fitcap.display.wording import percent
from fitcap.models.base import Model
from fitcap.models.landmarks import is_time
from fitcap.series import Series
from fitcap.support.digits import NO_VALUE, Estimate, estimate, number


def estimates(
    frame: pd.DataFrame, times: Collection[str] = (), series: Series | None = None
) -> dict[Any, Estimate]:
    """Each row of `value`, `low`, `high` and perhaps `status`. `times` name points in its time."""
    ess = frame.attrs.get("ess", math.inf)
    return {
        k: row_estimate(row, series if k in times else None, ess) for k, row in frame.iterrows()
    }


def row_estimate(row: pd.Series, in_time_of: Series | None, ess: float = math.inf) -> Estimate:
    """One row in words. If it is a point in the time of a series of dates, it is dates too."""
    value, low, high = row["value"], row["low"], row["high"]
    status = row.get("status", "ok")
    found = estimate(value, low, high, status, is_time=in_time_of is not None, ess=ess)
    if in_time_of is None or not in_time_of.has_dates:
        return found
    ends = [in_time_of.moment(end) for end in (low, high) if math.isfinite(end)]
    words = "" if len(ends) == 2 else "at the earliest " if math.isfinite(low) else "at the latest "
    interval = words + " to ".join(ends) if found.interval else ""
    return Estimate(found.value and in_time_of.moment(value), interval, found.remark)


def instants(model: Model) -> list[str]:
    """The parameters that are points in time."""
    return [parameter.name for parameter in model.parameters if parameter.is_instant]


def parameter_estimates(fit: FitView, level: float = 0.95) -> dict[str, Estimate]:
    """Each parameter in words."""
    return estimates(fit.intervals(level), instants(fit.model), fit.series)


def parameter_table(fit: FitView, found: Mapping[str, Estimate], level: float) -> TextTable:
    """Parameters with their meanings. Any that the model lacks are the noise's."""
    start = axis.when(fit.series, fit.t0)
    meanings = {p.name: p.meaning.replace("at t0", start) for p in fit.model.parameters}
    rows = [[name, *cells, meanings.get(name, "of the noise")] for name, cells in _cells(found)]
    return TextTable.of(["name", *header(level), "meaning"], rows, "<><<<")


def quantity_table(series: Series, frame: pd.DataFrame, level: float) -> TextTable:
    """Landmarks, or other functions of the parameters."""
    found = estimates(frame, [name for name in frame.index if is_time(name)], series)
    rows = [[name.replace("_", " "), *cells] for name, cells in _cells(found)]
    return TextTable.of(["name", *header(level)], rows, "<><<")


def landmark_blocks(fit: FitView, found: pd.DataFrame) -> list[str | TextTable]:
    """Landmarks; and a word on those of a curve from which the population may stray."""
    series = fit.series
    blocks: list[str | TextTable] = [quantity_table(series, found, 0.95)] if len(found) else []
    if fit.likelihood.wanders and any(map(is_time, found.index)):
        note = f"These describe the model's own curve, without the departures of {fit.noise} noise."
        if "peak_time" in found.index and (top := series.N.argmax()) < len(series) - 1:
            when = axis.when(series, series.t[top])
            note += f" The observations themselves peaked at {number(series.N[top], 3)} {when}."
        blocks.append(note)
    return blocks


def timetable(series: Series, found: Mapping[Any, Estimate], level: float) -> TextTable:
    """A curve with its band, one row a time."""
    rows = [[series.moment(t), *cells] for t, cells in _cells(found)]
    return TextTable.of([axis.time_label(series), *header(level)], rows, "<><<")


def cell_rows(found: Mapping[Any, Estimate]) -> list[list[str]]:
    """Each key with its estimate, interval and note."""
    return [[str(key), *cells] for key, cells in _cells(found)]


def header(level: float) -> list[str]:
    """The headings of an estimate's three cells."""
    return ["estimate", f"{percent(level)} interval", "note"]


def _cells(found: Mapping[Any, Estimate]) -> Iterator[tuple[Any, list[str]]]:
    for key, one in found.items():
        yield key, [one.value or NO_VALUE, one.interval, one.remark]
