"""Profile-likelihood intervals for functions of the parameters, such as landmarks."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from functools import partial
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.likelihoods.problem import Problem
from fitcap.models.landmarks import event, is_time
from fitcap.numerics.optimisers.charts import Chart, Signed, ToInfinity
from fitcap.numerics.optimisers.turning import track
from fitcap.series.units import Units
from fitcap.uncertainty.intervals import Interval, Profiles
from fitcap.uncertainty.ranges import Quantities
from fitcap.uncertainty.region import Explored, Region

_HORIZON = 5  # Spans. A turn that is found only numerically, and later than this, is left out.


def derived_intervals(
    region: Region,
    estimates: Mapping[str, float],
    evaluate: Callable[[Values], Values],
    level: float,
    explored: Explored,
    parameters: Mapping[str, Interval],
) -> dict[str, Interval]:
    """Intervals for the named functions. Those named as times count from t0.

    One that is a multiple of one of the `parameters` takes its interval from that.
    """
    space = region.space
    table = {name: Interval.fixed(value) for name, value in estimates.items()}
    if not estimates or not region.problem.space.names:
        return table

    def columns(names: list[str], sets: Values) -> Array:
        found, rows = evaluate(sets), max(map(np.size, sets.values()))
        return np.hstack([np.zeros((rows, 1)) + found[name] for name in names])

    def values(x: Array, names: list[str]) -> Array:
        return columns(names, region.likelihood.values(x))

    # Points nearest the middle of the space come first: they show a quantity's ordinary size.
    points = explored.points[np.argsort(np.abs(explored.points).max(axis=1), kind="stable")]
    charts, at_points = {}, region.likelihood.values(points)
    for name, seen in zip(estimates, values(points, [*estimates]).T, strict=True):
        if multiple := not is_time(name) and as_multiple(seen, at_points, parameters):
            table[name] = multiple
        elif (seen != estimates[name]).any():
            charts[name] = _chart(name, seen, space.units)
        elif estimates[name] in (0, np.inf):  # The same limit throughout the region.
            table[name] = replace(table[name], status="open" if estimates[name] else "ok")
    if not charts:
        return table
    quantities = Quantities.of(lambda x: values(x, [*charts]), [*charts.values()])
    profiles = Profiles(region, quantities, level, explored)
    arbitrary = np.broadcast_to(region.arbitrary(partial(columns, [*charts])), len(charts))
    for i, (name, chart) in enumerate(charts.items()):
        found = profiles.interval(i, estimates[name], may_vanish=not is_time(name))
        table[name] = found.arbitrary(region, chart.limits) if arbitrary[i] else found
    return table


def as_multiple(seen: Array, values: Values, parameters: Mapping[str, Interval]) -> Interval | None:
    """The interval of a quantity that is one positive multiple of a parameter wherever seen."""
    occurs = np.isfinite(seen)
    for name, found in parameters.items():
        ratios = (seen / np.ravel(values[name]))[occurs]
        if len(ratios) and np.ptp(seen[occurs]) > 0 and np.ptp(ratios) < 1e-9 * ratios[0]:
            factor = 1.0 if abs(ratios[0] - 1) < 1e-9 else float(ratios[0])
            value, stderr, low, high = (factor * x for x in astuple(found)[:4])
            return Interval(value, stderr, low, high, found.status)
    return None


def _chart(name: str, seen: Array, units: Units) -> Chart:
    if is_time(name):
        return Signed(units.time, 1e-4 * units.time, 1e3 * units.time)
    sizes = np.abs(seen[np.isfinite(seen) & (seen != 0)])
    unit = float(np.median(sizes[: 1 + len(sizes) // 4])) if len(sizes) else units.size
    if (seen < 0).any():
        return Signed(unit, -1e4 * unit, 1e4 * unit)
    return ToInfinity(unit, 1e-4 * unit, 1e12 * unit)


def landmark_intervals(
    region: Region,
    values: Mapping[str, float],
    level: float,
    explored: Explored,
    parameters: Mapping[str, Interval],
) -> dict[str, Interval]:
    """Intervals for the landmarks of the fitted curve, with times on the user's axis."""
    numbers, evaluate = landmarks_near(region.problem, values, region.tolerance)
    table = derived_intervals(region, numbers, evaluate, level, explored, parameters)
    return on_the_axis(table, region.problem.frame.t0)


def landmarks_near(
    problem: Problem, values: Mapping[str, float], tolerance: float
) -> tuple[dict[str, float], Callable[[Values], Values]]:
    """The landmarks of one curve, and a function that finds their like on others."""
    model, frame = problem.model, problem.frame
    best, span = {name: np.full((1, 1), value) for name, value in values.items()}, frame.t[-1]
    # A lull is too faint a feature for data to place.
    turns = {
        name: turn
        for name, turn in model.turns(frame, best).items()
        if 0.01 * span < turn.t < _HORIZON * span and name != "lull"
    }
    last = max((turn.t for turn in turns.values()), default=0.0)
    working = replace(frame, tolerance=tolerance)
    grid = replace(
        working, t=np.linspace(0, max(3 * last, span), 160), tolerance=min(tolerance, 5e-8)
    )

    def evaluate(sets: Values) -> Values:
        found: dict[str, Any] = dict(model.landmarks_in(working, sets))
        curves = model.population_in(grid, sets) if turns else np.empty(0)
        for name, turn in turns.items():
            t, N = track(turn, grid.t, curves)
            found |= event(name, t[:, None], N[:, None])
        return found

    estimates = dict(model.landmarks_in(frame, best))
    for name, turn in turns.items():
        estimates |= event(name, turn.t, turn.value)
    numbers = {name: float(np.squeeze(v)) for name, v in estimates.items() if not np.isnan(v)}
    return numbers, evaluate


def on_the_axis(landmarks: Mapping[str, Interval], t0: float) -> dict[str, Interval]:
    """The landmarks, with times no longer counted from t0."""
    return {
        name: replace(row, value=row.value + t0, low=row.low + t0, high=row.high + t0)
        if is_time(name)
        else row
        for name, row in landmarks.items()
    }
