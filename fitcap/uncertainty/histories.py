"""What happens in each draw's history, whatever its model is called."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fitcap._types import Array, Mask
from fitcap.errors import DataError
from fitcap.numerics.quiet import quiet
from fitcap.series import Series
from fitcap.series.observed import without_zeros
from fitcap.uncertainty.draws import Chance, Draws

_MOST_TIMES = 120  # A longer series is thinned, to bound the memory of thousands of histories.
# A change of ln K or ln r is material from so many times the series' scatter, within these limits.
_SCATTERS = 4
_MATERIAL = (0.1, 0.25)
_SWINGS = 2  # ln K must also move by so many times the root mean square of ln N/K.
_REACHED = 0.95  # The share of K at which a population has met it.
_FAR = 10.0  # A capacity so many times the greatest population limits nothing yet.
_SHOCK = 0.1  # The least jump in ln N, beyond the steps around it, that is worth the word.
_LEAST_TREND = 0.1  # The least change in ln N, over the whole series, that is a rise or a fall.
_PEAK_IN_STEPS = 5  # A peak's least height in ln N, in standard deviations of a step.
_LEAST_PEAK = 0.02  # The same for a series so smooth that any wiggle would pass.
_ONE_MOVE = 2.0  # Where ln K ranges over more times its net change, no time is "half way".
_COLLAPSE = 0.1  # Of the population's earlier size.
_EXTINCT = 1e-3  # Of the least count: where the logarithm of a curve that has ended is held.


class Growth(NamedTuple):
    """The mean growth of ln N in unit time over a span, with its interval."""

    since: float
    until: float
    value: float
    low: float
    high: float


class Ratio(NamedTuple):
    """The last K of a span over its first, given that there is a capacity.

    Attributes:
        rose, fell: The probabilities of a material change.
        half_way: The central 80% of the time by which it had made half of the likelier one.
    """

    since: float
    until: float
    value: float
    low: float
    high: float
    rose: Chance
    fell: Chance
    half_way: tuple[float, float]


class Histories:
    """One history of N, K and r for each draw, over a span of the series.

    Attributes:
        t: The times, which are those of the observations unless there are many.
        N, K: A row for each draw.
        material: The least ratio that counts as a change.
    """

    @quiet
    def __init__(
        self, draws: Draws, since: float | None = None, until: float | None = None
    ) -> None:
        self.draws, series = draws, draws.strata[0].likelihood.problem.series
        self.series, self.t = series, _times(series, since, until)
        self.N, self.K, self._rate, self._shocks = draws.trajectories(self.t)
        least = (
            _EXTINCT * series.N[series.N > 0].min() / draws.strata[0].likelihood.space.units.scale
        )
        self._levels = np.log(np.fmax(self.N, np.where(self.N > 0, 0, least)))
        self.material = _material(series.N)

    @quiet
    def trend(self, level: float, share: float = 1.0) -> Growth:
        """How fast the population grew, over the last `share` of the span."""
        first = self._index_at(1 - share)
        growth = (self._levels[:, -1] - self._levels[:, first]) / (self.t[-1] - self.t[first])
        return Growth(self.t[first], self.t[-1], *self.draws.summary(growth, level).tolist())

    def _index_at(self, share: float) -> int:
        index = np.searchsorted(self.t, self.t[0] + share * np.ptp(self.t))
        return min(int(index), len(self.t) - 2)

    @quiet
    def change(self, level: float) -> Ratio:
        """How far the capacity moved."""
        draws, ratios = self.draws, self.K[:, -1] / self.K[:, 0]
        if not (has_one := ~np.isnan(ratios)).any():
            nothing = Chance(0.0)
            return Ratio(
                self.t[0], self.t[-1], np.nan, np.nan, np.nan, nothing, nothing, (np.nan, np.nan)
            )
        ways = ratios > self.material, ratios < 1 / self.material
        rose, fell = (draws.chance(way, 1.0 * has_one) for way in ways)
        done = np.log(self.K / self.K[:, :1]) / np.log(ratios)[:, None]
        times = np.where(ways[fell > rose], self.t[(done >= 0.5).argmax(axis=1)], np.nan)
        is_one_move = draws.summary(np.ptp(done, axis=1), 0.5)[0] < _ONE_MOVE
        _, soonest, latest = draws.summary(times if is_one_move else times * np.nan, 0.8).tolist()
        size = draws.summary(ratios, level).tolist()
        return Ratio(
            self.t[0], self.t[-1], size[0], size[1], size[2], rose, fell, (soonest, latest)
        )

    @cached_property
    def course(self) -> Array:
        """1 where N rises, -1 where it falls, and 0 where it stays level."""
        return self._course(0.0)

    @cached_property
    def recent_course(self) -> Array:
        """The same over the last third of the span."""
        return self._course(2 / 3)

    def _course(self, since: float) -> Array:
        """From the first third to the last, N must move by more than it does in a usual step."""
        first = self._index_at(since)
        levels, t = self._levels[:, first:], self.t[first:]
        third = max(len(t) // 3, 1)
        shift = levels[:, -third:].mean(axis=1) - levels[:, :third].mean(axis=1)
        step_deviation = np.diff(levels).std(axis=1)
        least = _LEAST_TREND * (t[-third:].mean() - t[:third].mean()) / np.ptp(self.t)
        is_lasting = (np.abs(shift) > np.maximum(step_deviation, least)) & (
            shift * (levels[:, -1] - levels[:, 0]) > 0
        )
        return np.asarray(np.sign(shift) * is_lasting)

    @cached_property
    def median(self) -> Array:
        """Of N at each time."""
        return np.asarray(self.draws.summary(self.N, 0.5)[0])

    @cached_property
    @quiet
    def peak(self) -> int | None:
        """The index of the greatest N, if that stands clear of both ends and of all setbacks."""
        levels, top = np.log(self.median), int(self.median.argmax())
        height = levels[top] - max(levels[0], levels[-1])
        ascents = levels[: top + 1], levels[top:][::-1]
        setback = max((np.maximum.accumulate(each) - each).max() for each in ascents)
        step_deviation = np.diff(np.log(without_zeros(self.series.N))).std()
        return (
            top if height > max(_PEAK_IN_STEPS * step_deviation, _LEAST_PEAK, 2 * setback) else None
        )

    @cached_property
    def collapsed(self) -> Mask:
        """N ends at a small part of its earlier size, and below any earlier trough."""
        earlier = self.N[:, : max(len(self.t) // 2, 1)]
        last = self.N[:, -1]
        return np.asarray(
            (last < _COLLAPSE * np.quantile(earlier, 0.75, axis=1)) & (last < earlier.min(1))
        )

    @cached_property
    def regulated(self) -> Mask:
        """There is a capacity within reach."""
        return np.asarray(self.K.min(axis=1) <= _FAR * self.N.max(axis=1))

    @cached_property
    def capacity_changed(self) -> Mask:
        """The population has met its capacity at materially different levels.

        Short of that, a changing r would give the same N(t). A measured K needs no meeting.
        """
        is_known = (self.N >= _REACHED * self.K) | bool(self.series.capacity)
        return _range(self.K, is_known) > self._least_change

    @cached_property
    def either_changed(self) -> Mask:
        """K or r has changed materially, met or not."""
        in_rate = self._rate is not None and _range(self._rate) > self.material
        return np.asarray(((_range(self.K) > self._least_change) | in_rate) & self.regulated)

    @cached_property
    @quiet
    def _least_change(self) -> Array:
        """K must move further than N swings about it, or an overshoot would pass for a change."""
        has_met = np.maximum.accumulate(self.N >= _REACHED * self.K, axis=1)
        squares = np.where(has_met, self._levels - np.log(self.K), 0) ** 2
        swing = np.sqrt(squares.sum(axis=1) / np.maximum(has_met.sum(axis=1), 1))
        return np.asarray(np.fmax(self.material, np.exp(_SWINGS * swing)))

    @cached_property
    def shock(self) -> tuple[int, Array]:
        """The observation likeliest to follow a large shock, and each draw's chance of it."""
        chances = self._shocks * (np.abs(_jumps(self.series.N)) > _SHOCK)
        index = int((self.draws.weights @ chances).argmax())
        return index, chances[:, index]


def _range(curves: Array, where: Any = True) -> Array:
    """The greatest of each row over its least; 0 or NaN where there is nothing to compare."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(
            curves.max(axis=1, where=where, initial=0)
            / curves.min(axis=1, where=where, initial=np.inf)
        )


def _times(series: Series, since: float | None, until: float | None) -> Array:
    first, last = series.t[0] if since is None else since, series.t[-1] if until is None else until
    if not series.t[0] <= first < last < np.inf:
        raise DataError(
            f"since is {first:.10g} and until is {last:.10g}, but the series covers {series.span}. "
            "Give a span that begins within it, the earlier time first."
        )
    t = np.unique(series.t)
    t = t[(t > first) & (t < last)]
    return np.concatenate([[first], t[:: len(t) // _MOST_TIMES + 1], [last]])


def _material(N: Array) -> float:
    scatter = np.diff(np.log(without_zeros(N)), 2).std() / np.sqrt(3) if len(N) > 3 else np.inf
    return float(np.exp(np.clip(_SCATTERS * scatter, *_MATERIAL)))


def _jumps(N: Array) -> Array:
    """The change of ln N up to each observation, less the usual one around it."""
    steps = np.diff(np.log(without_zeros(N)))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 2, mode="reflect"), 5)
    return np.append(0, steps - np.median(around, axis=1))
