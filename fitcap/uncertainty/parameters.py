"""Profile-likelihood intervals for the parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fitcap._types import Array, Values
from fitcap.models.core.space import Axis
from fitcap.numerics.optimisers.charts import Chart, ToInfinity
from fitcap.uncertainty.intervals import Interval, Profiles
from fitcap.uncertainty.ranges import Quantities
from fitcap.uncertainty.region import Explored, Region


def parameter_intervals(
    region: Region, level: float, unidentifiable: list[str]
) -> tuple[dict[str, Interval], Explored]:
    """Every parameter's interval, and the points that the profiles passed through."""
    values, axes = region.likelihood.values_at(region.optimum.x), region.problem.space.axes
    table = {name: Interval.fixed(values[name]) for name in region.problem.model.parameter_names}
    explored = region.centre
    if axes:
        profiles = Profiles(region, parameter_quantities(region, axes), level)
        explored = profiles.explored
        for i, axis in enumerate(axes):
            table[axis.name] = _profiled(region, profiles, i, axis, values[axis.name])
    for name in unidentifiable:
        limits = region.problem.model.parameter(name).chart.limits
        table[name] = replace(table[name], value=values[name]).arbitrary(region, limits)
    return table, explored


def _profiled(region: Region, profiles: Profiles, index: int, axis: Axis, value: float) -> Interval:
    found = profiles.interval(index, value, bounded=axis.bounded)
    if axis.name not in region.space.names and found.low == 0 < found.value < found.high < np.inf:
        # With no error a hidden N0 has no gradient to follow. Its logarithm is normal.
        return replace(found, low=found.value**2 / found.high, status="ok")
    return found


def with_ties(table: dict[str, Interval], ties: Mapping[str, str]) -> dict[str, Interval]:
    """The table, with each tied parameter's row that of its partner."""
    return table | {name: replace(table[partner], status="tied") for name, partner in ties.items()}


def parameter_quantities(region: Region, axes: Sequence[Axis]) -> Quantities:
    """Some of the model's free parameters, as quantities."""
    space, model = region.space, region.problem.model
    places = {axis.name: i for i, axis in enumerate(space.axes) if not axis.proxy}
    charts = []
    for axis in axes:
        chart = (space.axes[places[axis.name]] if axis.name in places else axis).chart
        if axis.name not in places:
            chart = _own_chart(region, axis.name, model.parameter(axis.name).chart_in(space.units))
        elif axis.searched.period and not any(axis.bounded):
            centre, half = region.optimum.x[places[axis.name]], axis.searched.period / 2
            chart = replace(chart, low=centre - half, high=centre + half)
        charts.append(chart)

    names = [axis.name for axis in axes]

    def coordinates(values_of: Callable[[Array], Values], x: Array) -> Array:
        if places.keys() >= {*names}:
            return x[:, [places[name] for name in names]]
        values, unknown = values_of(x), np.full(len(x), np.nan)
        return np.column_stack(
            [
                x[:, places[axis.name]]
                if axis.name in places
                else chart.coordinate(values.get(axis.name, unknown))
                for axis, chart in zip(axes, charts, strict=True)
            ]
        )

    searched = partial(coordinates, space.decode)
    if {*space.names} >= {*names}:
        return Quantities(searched, charts)
    # A hidden one takes a pass of the smoother, which the others' profiles can do without.
    return Quantities(partial(coordinates, region.likelihood.values), charts, quick=searched)


def _own_chart(region: Region, name: str, chart: Chart) -> Chart:
    """A chart in which a parameter that has run to infinity can come back in one step."""
    if region.likelihood.values_at(region.optimum.x)[name] > chart.high and chart.limits[0] == 0:
        return ToInfinity(chart.unit, 1e-9 * chart.unit, 1e12 * chart.unit)
    return chart
