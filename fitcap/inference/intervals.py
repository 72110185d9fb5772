"""Profile-likelihood intervals for parameters and for what derives from them, with a status."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from fitcap._types import Array, Values
from fitcap.inference.region import Quantities, Ranges, Region
from fitcap.models.landmarks import event, is_time
from fitcap.numerics.charts import Chart, Signed, ToInfinity
from fitcap.numerics.linear import differentiate
from fitcap.numerics.turning import track

Status: TypeAlias = Literal["ok", "open", "at-bound", "unidentifiable", "fixed"]

#: Points in the search space, one a row, and how far each one's sum of squares exceeds the least.
Explored: TypeAlias = tuple[Array, Array]

_ON_EDGE = 1e-6


@dataclass(frozen=True)
class Interval:
    """An estimate with its interval. If the best fit lies at a limit, `value` is that limit."""

    value: float
    stderr: float
    low: float
    high: float
    status: Status


def parameter_quantities(region: Region) -> Quantities:
    """The free parameters, as quantities."""
    space, model = region.problem.space, region.problem.model
    charts = [
        _own_chart(region, axis.name, model._parameter(axis.name).chart_in(space.units))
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
    if region.problem.values(region.optimum.x)[name] > chart.high and chart.limits[0] == 0:
        return ToInfinity(chart.unit, 1e-9 * chart.unit, 1e12 * chart.unit)
    return chart


def parameter_intervals(
    region: Region, level: float, flat: list[str]
) -> tuple[dict[str, Interval], Explored]:
    """Every parameter's interval, and the points that the profiles passed through."""
    problem, space = region.problem, region.problem.space
    values = problem.values(region.optimum.x)
    table = {name: Interval(value, 0.0, value, value, "fixed") for name, value in values.items()}
    if not space.names:
        return table, (region.optimum.x[None], np.zeros(1))
    quantities = parameter_quantities(region)
    ranges, explored = region.ranges(quantities, level)
    errors = _standard_errors(region, quantities)
    for i, axis in enumerate(space.axes):
        found = _interpret(
            region, quantities, ranges, i, values[axis.name], errors[i], axis.bounded
        )
        if axis.name in flat:
            found = replace(found, value=values[axis.name], stderr=np.nan, status="unidentifiable")
        table[axis.name] = found
    return table, explored


def derived_intervals(
    region: Region,
    estimates: Mapping[str, float],
    evaluate: Callable[[Values], Values],
    level: float,
    explored: Explored,
) -> dict[str, Interval]:
    """Intervals for functions of the parameters. Those named as times count from t0."""
    space = region.problem.space
    if not estimates or not space.names:
        return {name: Interval(v, 0.0, v, v, "fixed") for name, v in estimates.items()}

    def values(x: Array) -> Array:
        found = evaluate(space.decode(x))
        return np.hstack([np.zeros((len(x), 1)) + found[name] for name in estimates])

    # A quantity takes its unit from the points nearest the middle of the space, far from limits.
    ordinary = explored[0][np.argsort(np.abs(explored[0]).max(axis=1), kind="stable")]
    charts: list[Chart] = []
    for name, seen in zip(estimates, values(ordinary).T, strict=True):
        sizes = np.abs(seen[np.isfinite(seen) & (seen != 0)])
        unit = float(sizes[0]) if len(sizes) else space.units.size
        if is_time(name):
            span = space.units.time
            charts.append(Signed(span, 1e-4 * span, 1e3 * span))
        elif (seen < 0).any():
            charts.append(Signed(unit, -1e5 * unit, 1e5 * unit))
        else:
            charts.append(ToInfinity(unit, 1e-5 * unit, 1e12 * unit))
    quantities = Quantities.of(values, charts)
    ranges = region.ranges(quantities, level, explored)[0]
    errors = _standard_errors(region, quantities)
    return {
        name: _interpret(region, quantities, ranges, i, value, errors[i], (False, False))
        for i, (name, value) in enumerate(estimates.items())
    }


def landmark_intervals(
    region: Region, values: Mapping[str, float], level: float, explored: Explored
) -> dict[str, Interval]:
    """Intervals for the landmarks of the fitted curve, with times on the user's axis."""
    model, frame = region.problem.model, region.problem.frame
    best = {name: np.full((1, 1), value) for name, value in values.items()}
    turns = model._turns(frame, best)
    last = max((turn.t for turn in turns.values()), default=0.0)
    grid = frame.at(np.linspace(0, max(3 * last, frame.t[-1]), 200))
    grid = replace(grid, tolerance=min(region.tolerance, 5e-8))
    working = replace(frame, tolerance=region.tolerance)

    def evaluate(sets: Values) -> Values:
        found: dict[str, Any] = dict(model._landmarks_in(working, sets))
        curves = model._population_in(grid, sets) if turns else np.empty(0)
        for name, turn in turns.items():
            t, N = track(turn, grid.t, curves)
            found |= event(name, t[:, None], N[:, None])
        return found

    estimates = dict(model._landmarks_in(frame, best))
    for name, turn in turns.items():
        estimates |= event(name, turn.t, turn.value)
    numbers = {name: float(np.squeeze(v)) for name, v in estimates.items() if not np.isnan(v)}
    table = derived_intervals(region, numbers, evaluate, level, explored)
    for name, found in table.items():
        if is_time(name):
            shifted = {end: getattr(found, end) + frame.t0 for end in ("value", "low", "high")}
            table[name] = replace(found, **shifted)
    return table


def _standard_errors(region: Region, quantities: Quantities) -> Array:
    centre = quantities.coordinates(region.optimum.x[None])[0]
    slopes = [
        (chart.value(at + step) - chart.value(at - step)) / (2 * step)
        for chart, at in zip(quantities.charts, centre, strict=True)
        for step in [1e-6 * (min(abs(at), 1.0) if chart.attains[1] else 1.0)]
    ]
    return region.standard_errors(region.gradients(quantities.coordinates)) * slopes


def _interpret(
    region: Region,
    quantities: Quantities,
    ranges: Ranges,
    index: int,
    value: float,
    stderr: float,
    bounded: tuple[bool, bool],
) -> Interval:
    """Turn what stopped each side's search into a limit and a status."""
    chart = quantities.charts[index]
    ends, unlimited, held = list(ranges.ends[:, index]), [False, False], False
    for side in (0, 1):
        x = ranges.x[side, index]
        if ranges.closed[side, index]:
            unlimited[side] = _stopped_by_the_box(region, quantities, index, side, x)
        elif ranges.at_end[side, index] and bounded[side]:
            ends[side], held = (chart.low, chart.high)[side], True
        elif not ranges.at_end[side, index] and _touches_a_bound(region, x):
            held = True
        else:
            unlimited[side] = True
        if unlimited[side]:
            ends[side] = chart.limits[side]
    level = [unlimited[side] and ranges.flat[side, index] for side in (0, 1)]
    space, best = region.problem.space, region.optimum.x
    for side in (0, 1):
        pressed = _pressed_against_the_box(space.lower, space.upper, best).any()
        if unlimited[side] and not level[side] and pressed:
            level[side] = _stopped_by_the_box(region, quantities, index, side, best)
    if sum(level) == 1:
        value = ends[level.index(True)]
    status: Status = "open" if any(unlimited) else "at-bound" if held else "ok"
    on_end = not ends[0] < value < ends[1] and status != "ok"
    stderr = np.nan if on_end or np.isinf(ends).any() else stderr
    return Interval(
        float(value), float(stderr), float(min(ends[0], value)), float(max(ends[1], value)), status
    )


def _pressed_against_the_box(lower: Array, upper: Array, x: Array) -> Array:
    """-1 or 1 for each coordinate on its lower or upper edge, and 0 for the rest."""
    return np.asarray((upper - x < _ON_EDGE) * 1.0 - (x - lower < _ON_EDGE))


def _touches_a_bound(region: Region, x: Array) -> bool:
    space = region.problem.space
    sides = _pressed_against_the_box(space.lower, space.upper, x)
    return any(
        side and axis.bounded[int(side > 0)] for side, axis in zip(sides, space.axes, strict=True)
    )


def _stopped_by_the_box(
    region: Region, quantities: Quantities, index: int, side: int, x: Array
) -> bool:
    """Whether the quantity would go on if another parameter were allowed nearer to its limit.

    A Gompertz curve nears an exponential as r ln K stays fixed, so r has no lower limit although
    K, and with it r, must stop somewhere.
    """
    space = region.problem.space
    sides = _pressed_against_the_box(space.lower, space.upper, x)
    for j, axis in enumerate(space.axes):
        end = int(sides[j] > 0)
        if not sides[j] or axis.bounded[end]:
            continue
        jacobian = differentiate(
            lambda at: region.residuals(at[None])[0], x, space.lower, space.upper
        )[1]
        gradient = differentiate(quantities.coordinates, x, space.lower, space.upper)[1][:, index]
        inner = sides == 0
        compensation = np.linalg.lstsq(jacobian[inner].T, -jacobian[j], rcond=1e-9)[0]
        drift = sides[j] * (gradient[j] + gradient[inner] @ compensation)
        # At a limit that the chart attains, only a quantity that diverges there goes on.
        if drift * (1 if side else -1) > (1e3 if axis.chart.attains[end] else 0.1):
            return True
    return False
