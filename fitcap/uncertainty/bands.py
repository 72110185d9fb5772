"""Pointwise profile-likelihood bands for N(t) and K(t)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.base import Curve
from fitcap.numerics.optimisers.charts import Chart, ToInfinity
from fitcap.series.frame import Frame
from fitcap.uncertainty.region import Explored, Quantities, Region

#: The most times at which a band is profiled. In between, its width is interpolated.
_ANCHORS = 19
_PILOTS = 4
#: A curve this many times the largest observation is as good as infinite.
VAST = 1e4


def band(
    region: Region,
    which: Curve,
    frame: Frame,
    level: float,
    explored: Explored,
    *,
    constant: bool = False,
) -> Array:
    """Rows of value, low and high, with a column for each of the frame's times."""
    curve = partial(region.likelihood.curve_at, which)
    value = curve(frame, region.optimum.x[None])[0]
    series = region.problem.series
    size, least = (
        region.space.units.size,
        float(series.N[series.N > 0].min()) / region.space.units.scale,
    )
    if which == "rate":
        size = least = 1 / region.problem.frame.t[-1]
    vast = VAST * size
    if not len(frame.t) or not len(region.optimum.x):
        return np.stack([value] * 3)
    bare = partial(region.problem.model.curve, which, region.problem.frame)
    if which != "rate" and not region.is_bounded and region.arbitrary(bare).any():
        return np.stack([value, np.zeros_like(value), np.full_like(value, np.inf)])
    times = frame.t[:1] if constant else np.unique(frame.t)
    anchors = frame.at(_spread(times, _ANCHORS))
    chart = ToInfinity(size, least / VAST, vast * 1e7)
    stretch = max(np.abs(frame.t).max() / region.problem.frame.t[-1], 1)
    budget = min(frame.budget, int(region.problem.frame.budget * stretch))
    anchors = replace(anchors, tolerance=region.tolerance, budget=budget)
    if len(anchors.t) > 2 * _PILOTS:  # A few times find the way, and the rest set out from there.
        pilots = anchors.at(_spread(anchors.t, _PILOTS))
        explored = region.ranges(_values_at(curve, pilots, chart), level, explored)[1]
    ranges = region.ranges(_values_at(curve, anchors, chart), level, explored)[0]

    after = np.minimum(np.searchsorted(anchors.t, frame.t), len(anchors.t) - 1)
    before = np.where(anchors.t[after] > frame.t, np.maximum(after - 1, 0), after)
    ends, columns, centre = [], np.arange(len(frame.t)), curve(anchors, region.optimum.x[None])[0]
    for side, farther in enumerate((np.fmin, np.fmax)):
        extreme = curve(frame, ranges.x[side])
        end = farther(extreme[before, columns], extreme[after, columns])
        widths = np.log(ranges.ends[side] / centre)
        if (np.abs(widths) < 5).all():  # The neighbours' curves alone would scallop the band.
            end = farther(end, value * np.exp(np.interp(frame.t, anchors.t, widths)))
        end = np.where(before == after, ranges.ends[side, after], end)
        far = ranges.ends[side] > vast / 100 if side else ranges.ends[side] < 100 * chart.low
        gone = ranges.at_end[side] | (far & ~ranges.closed[side])
        unlimited = gone[before] | gone[after]
        ends.append(farther(np.where(unlimited, chart.limits[side], end), value))
    low, high = ends
    runaway = np.isinf(high) & (value > vast) & (value > 100 * low)
    return np.stack([np.where(runaway, np.inf, value), low, high])


def _spread(times: Array, count: int) -> Array:
    return np.unique(times[np.linspace(0, len(times) - 1, count).round().astype(int)])


def _values_at(curve: Callable[[Frame, Array], Array], frame: Frame, chart: Chart) -> Quantities:
    return Quantities.of(lambda x: curve(frame, x), [chart] * len(frame.t))
