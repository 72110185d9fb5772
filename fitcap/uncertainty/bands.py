"""Pointwise profile-likelihood bands for N(t) and K(t)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.base import Curve
from fitcap.numerics.optimisers.charts import Chart, ToInfinity
from fitcap.series.frame import Frame
from fitcap.uncertainty.ranges import Quantities, Ranges, ranges_of
from fitcap.uncertainty.region import Explored, Region

_ANCHORS = 19  # The most times at which a band is profiled. In between, its width is interpolated.
_PILOTS = 4  # Of those, the few that are profiled first, to give the rest their starts.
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
    size = region.space.units.size
    least = float(series.N[series.N > 0].min()) / region.space.units.scale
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
    if len(anchors.t) > 2 * _PILOTS:
        pilots = anchors.at(_spread(anchors.t, _PILOTS))
        explored = ranges_of(region, _values_at(curve, pilots, chart), level, explored)[1]
    ranges = ranges_of(region, _values_at(curve, anchors, chart), level, explored)[0]

    low, high = _between_anchors(region, curve, frame, anchors, ranges, chart, value)
    runaway = np.isinf(high) & (value > vast) & (value > 100 * low)
    return np.stack([np.where(runaway, np.inf, value), low, high])


def _between_anchors(
    region: Region,
    curve: Callable[[Frame, Array], Array],
    frame: Frame,
    anchors: Frame,
    ranges: Ranges,
    chart: Chart,
    value: Array,
) -> list[Array]:
    """The band's low and high at the frame's times, from the limits at the anchors on each side."""
    after = np.minimum(np.searchsorted(anchors.t, frame.t), len(anchors.t) - 1)
    before = np.where(anchors.t[after] > frame.t, np.maximum(after - 1, 0), after)
    columns, centre = np.arange(len(frame.t)), curve(anchors, region.optimum.x[None])[0]
    is_far = ranges.ends[0] < 100 * chart.low, ranges.ends[1] > VAST * chart.unit / 100
    ends = []
    for side, farther in enumerate((np.fmin, np.fmax)):
        extreme = curve(frame, ranges.x[side])  # The whole curve that sets each anchor's limit.
        end = farther(extreme[before, columns], extreme[after, columns])
        widths = np.log(ranges.ends[side] / centre)
        if (np.abs(widths) < 5).all():  # The neighbours' curves alone would scallop the band.
            end = farther(end, value * np.exp(np.interp(frame.t, anchors.t, widths)))
        end = np.where(before == after, ranges.ends[side, after], end)
        is_open = ranges.at_end[side] | (is_far[side] & ~ranges.closed[side])
        end = np.where(is_open[before] | is_open[after], chart.limits[side], end)
        ends.append(farther(end, value))
    return ends


def _spread(times: Array, count: int) -> Array:
    """At most so many of the times, evenly by rank."""
    return np.unique(times[np.linspace(0, len(times) - 1, count).round().astype(int)])


def _values_at(curve: Callable[[Frame, Array], Array], frame: Frame, chart: Chart) -> Quantities:
    return Quantities.of(lambda x: curve(frame, x), [chart] * len(frame.t))
