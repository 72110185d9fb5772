"""Profile-likelihood intervals for the parameters."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitcap._types import Array
from fitcap.numerics.charts import Chart, ToInfinity
from fitcap.uncertainty.forecast import Forecaster, summarise
from fitcap.uncertainty.intervals import Interval, Profiles
from fitcap.uncertainty.region import Explored, Quantities, Region


def parameter_intervals(
    region: Region, level: float, unidentifiable: list[str]
) -> tuple[dict[str, Interval], Explored]:
    """Every parameter's interval, and the points that the profiles passed through."""
    values, axes = region.likelihood.values_at(region.optimum.x), region.problem.space.axes
    table = {name: Interval.fixed(values[name]) for name in region.problem.model.parameter_names}
    if not axes:
        return table, (region.optimum.x[None], np.zeros(1))
    profiles = Profiles(region, parameter_quantities(region), level)
    for i, axis in enumerate(axes):
        found = profiles.interval(i, values[axis.name], bounded=axis.bounded)
        if (
            axis.name not in region.space.names
            and found.low == 0 < found.value < found.high < np.inf
        ):
            # With no error a hidden N0 has no gradient to follow. Its logarithm is normal.
            found = replace(found, low=found.value**2 / found.high, status="ok")
        if axis.name in unidentifiable:
            found = replace(found, value=values[axis.name], stderr=np.nan, status="unidentifiable")
        table[axis.name] = found
    return table, profiles.explored


def with_ties(table: dict[str, Interval], ties: Mapping[str, str]) -> dict[str, Interval]:
    """The table, with each tied parameter's row that of its partner."""
    return table | {name: replace(table[partner], status="tied") for name, partner in ties.items()}


def from_draws(table: dict[str, Interval], drawn: Forecaster, level: float) -> dict[str, Interval]:
    """The table, with a posterior's interval for each parameter that the data limit on both sides.

    On a short series a profile lets the noise grow until it explains anything, which its priors
    forbid. Where the profile is open, a posterior's limit would be the prior's alone.
    """
    values, found = drawn.likelihood.values(drawn.sets.x), dict(table)
    for name, row in table.items():
        if row.status == "ok" and not drawn.likelihood.problem.model.parameter(name).period:
            _, low, high = summarise(np.reshape(values[name], (-1, 1)), level)[:, 0].tolist()
            found[name] = replace(row, low=min(low, row.value), high=max(high, row.value))
    return found


def parameter_quantities(region: Region) -> Quantities:
    """The model's free parameters, as quantities."""
    space, model, axes = region.space, region.problem.model, region.problem.space.axes
    places = {axis.name: i for i, axis in enumerate(space.axes) if not axis.proxy}
    charts = []
    for axis in axes:
        chart = axis.chart
        if axis.name not in places:
            chart = _own_chart(region, axis.name, model.parameter(axis.name).chart_in(space.units))
        elif axis.searched.period and not any(axis.bounded):
            centre, half = region.optimum.x[places[axis.name]], axis.searched.period / 2
            chart = replace(chart, low=centre - half, high=centre + half)
        charts.append(chart)

    def coordinates(x: Array) -> Array:
        if [*places] == space.names == region.problem.space.names:
            return x
        values = region.likelihood.values(x)
        return np.column_stack(
            [
                x[:, places[axis.name]]
                if axis.name in places
                else chart.coordinate(values[axis.name])
                for axis, chart in zip(axes, charts, strict=True)
            ]
        )

    return Quantities(coordinates, charts)


def _own_chart(region: Region, name: str, chart: Chart) -> Chart:
    """A chart in which a parameter that has run to infinity can come back in one step."""
    if region.likelihood.values_at(region.optimum.x)[name] > chart.high and chart.limits[0] == 0:
        return ToInfinity(chart.unit, 1e-9 * chart.unit, 1e12 * chart.unit)
    return chart
