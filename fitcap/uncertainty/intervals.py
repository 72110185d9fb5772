"""Profile-likelihood intervals, each with a status that says what ended it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fitcap._types import Array
from fitcap.numerics.linear import differentiate
from fitcap.numerics.monte_carlo.weighted import summarise
from fitcap.numerics.optimisers.charts import Chart
from fitcap.uncertainty.ranges import Quantities, ranges_of
from fitcap.uncertainty.region import Explored, Region

Status: TypeAlias = Literal["ok", "open", "at-bound", "unidentifiable", "fixed", "tied"]

_ON_EDGE = 1e-6  # A coordinate this near to the edge of the search box lies on it.
_EXTREME = 9.0  # A coordinate this far out is ten thousand times, or a ten-thousandth, the usual.


@dataclass(frozen=True)
class Interval:
    """An estimate with its interval. If the best fit lies at a limit, `value` is that limit."""

    value: float
    stderr: float
    low: float
    high: float
    status: Status

    @classmethod
    def fixed(cls, value: float) -> Interval:
        return cls(value, 0.0, value, value, "fixed")

    @classmethod
    def of_draws(
        cls,
        draws: Array,
        weights: Array,
        level: float,
        value: float | None = None,
        vast: float = np.inf,
    ) -> Interval:
        """The central interval, about the median or else a `value`. Beyond `vast` it is open."""
        median, low, high = summarise(draws, level, weights).tolist()
        value = median if value is None else value
        low, high = float(np.fmin(low, value)), float(np.fmax(high, value))
        if high > vast or high == np.inf:
            return cls(np.inf if value > vast else value, np.nan, low, np.inf, "open")
        # Half the central 68%, which is the standard deviation but for wild draws in a tail.
        return cls(value, float(np.ptp(summarise(draws, 0.6827, weights)[1:]) / 2), low, high, "ok")

    def arbitrary(self, region: Region, limits: tuple[float, float]) -> Interval:
        """The interval of a quantity that is unidentifiable, and ranges between those limits.

        Along a flat direction, a profile ends only where its search gave up, or at a user's bound.
        """
        low, high = (self.low, self.high) if region.is_bounded else limits
        return Interval(self.value, np.nan, low, high, "unidentifiable")


class Profiles:
    """The profiles of several quantities, out to one level."""

    def __init__(
        self, region: Region, quantities: Quantities, level: float, known: Explored | None = None
    ) -> None:
        self._region, self._quantities = region, quantities
        self._ranges, self.explored = ranges_of(region, quantities, level, known)
        self._centre = quantities.coordinates(region.optimum.x[None])[0]
        self._errors = standard_errors(region, quantities)

    def interval(
        self,
        index: int,
        value: float,
        *,
        bounded: tuple[bool, bool] = (False, False),
        may_vanish: bool = False,
    ) -> Interval:
        """One quantity's interval. `bounded` marks the ends of its chart that the user set.

        A search that stalls before the deviance has risen enough has met a limit of the model, so
        that side is open. But if the quantity `may_vanish`, as an inflexion may, the search has met
        the last curve that has one.
        """
        ranges, chart = self._ranges, self._quantities.charts[index]
        ends, unlimited, held = ranges.ends[:, index].tolist(), [False, False], False
        for side, x in enumerate(ranges.x[:, index]):
            if ranges.closed[side, index]:
                unlimited[side] = self._stopped_by_the_box(index, side, x)
            elif ranges.at_end[side, index] and bounded[side]:
                ends[side], held = (chart.low, chart.high)[side], True
            elif ranges.at_end[side, index]:
                unlimited[side] = True
            elif self._touches_a_bound(x):
                held = True
            else:
                unlimited[side] = not may_vanish
            if unlimited[side]:
                ends[side] = chart.limits[side]
        reached = [unlimited[side] and self._runs_to_the_limit(index, side) for side in (0, 1)]
        if sum(reached) == 1:
            value = ends[reached.index(True)]
        status: Status = "open" if any(unlimited) else "at-bound" if held else "ok"
        low, high = float(np.fmin(ends[0], value)), float(np.fmax(ends[1], value))
        is_regular = status == "ok" or -np.inf < low < value < high < np.inf
        return Interval(value, self._errors[index] if is_regular else np.nan, low, high, status)

    def _runs_to_the_limit(self, index: int, side: int) -> bool:
        """Whether the limit fits as well as the optimum, which has only stopped short of it."""
        ranges, outward = self._ranges, self._centre[index] * (1 if side else -1)
        far = outward > -1e-2 if side and self._quantities.charts[index].attains[1] else outward > 3
        return bool(
            (ranges.at_end[side, index] and ranges.flat[side, index])
            or outward > _EXTREME
            or (far and self._stopped_by_the_box(index, side, self._region.optimum.x))
        )

    def _edges(self, x: Array) -> Array:
        """-1 or 1 for each coordinate on its lower or upper edge, and 0 for the rest."""
        space = self._region.space
        return np.asarray((space.upper - x < _ON_EDGE) * 1.0 - (x - space.lower < _ON_EDGE))

    def _touches_a_bound(self, x: Array) -> bool:
        pairs = zip(self._edges(x), self._region.space.axes, strict=True)
        return any(edge and axis.bounded[int(edge > 0)] for edge, axis in pairs)

    def _stopped_by_the_box(self, index: int, side: int, x: Array) -> bool:
        """Whether the quantity would go on if a parameter were allowed nearer to its limit.

        A Gompertz curve nears an exponential as r ln K stays fixed, so r has no lower limit
        although K, and with it r, must stop somewhere.
        """
        region, edges, coordinates = self._region, self._edges(x), self._quantities.coordinates
        space, inner = region.space, edges == 0
        for j, axis in enumerate(space.axes):
            end = int(edges[j] > 0)
            if inner[j] or axis.bounded[end] or (axis.searched.is_confined and x[j] != 0):
                continue
            box = space.lower, space.upper
            jacobian = differentiate(lambda at: region.residuals(at[None])[0], x, *box)[1]
            at, gradient = (each[..., index] for each in differentiate(coordinates, x, *box))
            # The other parameters move so as to keep the curve as it is.
            compensation = np.linalg.lstsq(jacobian[inner].T, -jacobian[j], rcond=1e-9)[0]
            drift = edges[j] * (gradient[j] + gradient[inner] @ compensation) * (1 if side else -1)
            # At a limit that the chart attains, only a quantity that diverges there goes on.
            least = 1e3 if axis.chart.attains[end] else 0.1
            if drift > least * _natural_step(self._quantities.charts[index], float(at)):
                return True
        return False


def standard_errors(region: Region, quantities: Quantities) -> list[float]:
    """Each quantity's linearised standard error, in its own unit."""
    centre, found = quantities.coordinates(region.optimum.x[None])[0], []
    errors = region.standard_errors(region.gradients(quantities.coordinates))
    # What stands still only to first order, such as N0 where the error is 0, is not thereby known.
    errors[errors == 0] = np.nan
    for chart, at, error in zip(quantities.charts, centre, errors, strict=True):
        step = 1e-6 * _natural_step(chart, at)
        found.append(float(error * (chart.value(at + step) - chart.value(at - step)) / (2 * step)))
    return found


def _natural_step(chart: Chart, at: float) -> float:
    """The change of coordinate that changes a quantity by about its own size."""
    return min(abs(at), 1.0) if chart.attains[1] else 1.0
