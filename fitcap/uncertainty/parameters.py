"""Profile-likelihood intervals for the parameters."""

from dataclasses import replace

import numpy as np

from fitcap._types import Array
from fitcap.numerics.charts import Chart, ToInfinity
from fitcap.uncertainty.intervals import Interval, Profiles
from fitcap.uncertainty.region import Explored, Quantities, Region


def parameter_intervals(
    region: Region, level: float, unidentifiable: list[str]
) -> tuple[dict[str, Interval], Explored]:
    """Every parameter's interval, and the points that the profiles passed through."""
    values, axes = region.likelihood.values_at(region.optimum.x), region.space.axes
    table = {name: Interval.fixed(value) for name, value in values.items()}
    if not axes:
        return table, (region.optimum.x[None], np.zeros(1))
    profiles = Profiles(region, parameter_quantities(region), level)
    for i, axis in enumerate(axes):
        found = profiles.interval(i, values[axis.name], bounded=axis.bounded)
        if axis.name in unidentifiable:
            found = replace(found, value=values[axis.name], stderr=np.nan, status="unidentifiable")
        table[axis.name] = found
    return table, profiles.explored


def parameter_quantities(region: Region) -> Quantities:
    """The free parameters, as quantities."""
    space, model = region.space, region.problem.model
    charts = [
        _own_chart(region, axis.name, model.parameter(axis.name).chart_in(space.units))
        if axis.proxy
        else axis.chart
        for axis in space.axes
    ]
    proxied = [i for i, axis in enumerate(space.axes) if axis.proxy]
    for i, axis in enumerate(space.axes):
        if axis.searched.period and not any(axis.bounded):
            centre, half = region.optimum.x[i], axis.searched.period / 2
            charts[i] = replace(charts[i], low=centre - half, high=centre + half)

    def coordinates(x: Array) -> Array:
        if not proxied:
            return x
        table, values = x.copy(), space.decode(x)
        for i in proxied:
            table[:, i] = charts[i].coordinate(values[space.names[i]])[:, 0]
        return table

    return Quantities(coordinates, charts)


def _own_chart(region: Region, name: str, chart: Chart) -> Chart:
    """A chart in which a parameter that has run to infinity can come back in one step."""
    if region.likelihood.values_at(region.optimum.x)[name] > chart.high and chart.limits[0] == 0:
        return ToInfinity(chart.unit, 1e-9 * chart.unit, 1e12 * chart.unit)
    return chart
