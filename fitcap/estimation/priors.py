"""The prior on one parameter, in the coordinate by which it is sampled.

A positive quantity is sampled by its logarithm, and one of either sign by its own chart. The
default prior is normal in that coordinate, which is in the series' natural units, so it does not
depend on the user's.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from fitcap._types import Array, Mask
from fitcap.errors import DataError
from fitcap.estimation.beliefs import Given
from fitcap.likelihoods.base import Likelihood
from fitcap.models.core.space import Axis
from fitcap.numerics.optimisers.charts import Log, Signed

_GRID_POINTS = 4001  # On which a prior of the user's is normalised.
_NEGLIGIBLE = 24.0  # In the log-density. Even the square root of a density so low has no mass.


class PriorError(DataError):
    """A prior that a parameter cannot take."""


@dataclass(frozen=True)
class Prior:
    """A proper prior on one coordinate.

    It is normal unless it is `given` or the coordinate is an angle. Then `centre` and `spread`
    only sketch it, as a guide for searches, and the `grid` spans its mass.
    """

    axis: Axis
    centre: float
    spread: float
    given: Given | None = None
    grid: Array | None = None

    @classmethod
    def on(cls, axis: Axis, given: Given | None = None) -> Prior:
        """The default prior of the axis, or else the user's."""
        if given is None:
            return cls(axis.logarithmic, *axis.prior)
        return _tabulated(axis.logarithmic, given)

    def log_density(self, x: Array, power: float = 1.0) -> Array:
        """Raised to a `power` below 1 it is wider, and above 1 narrower."""
        return power * self._log_kernel(x) - (self._mass if power == 1 else self._log_mass(power))

    def _log_kernel(self, x: Array) -> Array:
        if self.given is not None:
            return _in_coordinate(self.given, self.axis, x)
        if self.axis.searched.period:
            return np.zeros_like(x)
        return -0.5 * ((x - self.centre) / self.spread) ** 2

    @cached_property
    def _mass(self) -> float:
        return self._log_mass(1.0)

    def _log_mass(self, power: float) -> float:
        if self.grid is not None:
            cells = np.log(np.gradient(self.grid))
            return float(special.logsumexp(power * self._log_kernel(self.grid) + cells))
        chart, spread = self.axis.chart, self.spread / np.sqrt(power)
        ends = chart.coordinate(np.array([chart.low, chart.high]))
        if self.axis.searched.period:
            return float(np.log(np.ptp(ends)))
        scores = (ends - self.centre) / spread
        # Bounds may leave only a far tail, and the lower one keeps its digits.
        less, more = special.log_ndtr(-scores[::-1] if scores[0] > 0 else scores)
        return float(np.log(np.sqrt(2 * np.pi) * spread * -np.expm1(less - more)) + more)


def axis_priors(
    likelihood: Likelihood, best: Mapping[str, float], given: Mapping[str, Given]
) -> list[Prior]:
    """A coordinate and its prior for each of the likelihood's axes. `best` may be empty."""
    priors = []
    for axis in likelihood.coordinates(given).axes:
        prior = Prior.on(axis, given.get(axis.name))
        if (period := axis.searched.period) and not any(axis.bounded):
            # Exactly one turn of the circle, cut opposite to where the draws should gather.
            middle = prior.centre if prior.given else best.get(axis.name, 0.0)
            chart = replace(axis.chart, low=middle - period / 2, high=middle + period / 2)
            prior = replace(prior, axis=replace(prior.axis, chart=chart), centre=middle)
        priors.append(prior)
    return priors


def _tabulated(axis: Axis, given: Given) -> Prior:
    """The user's prior with its mean and deviation, on an axis that ends where it does."""
    chart = axis.chart
    first, last = chart.coordinate(np.array([chart.low, chart.high]))
    hints = chart.coordinate(given.quantiles())
    hints = hints[(hints > first) & (hints < last)]
    x = np.union1d(np.linspace(first, last, 10 * _GRID_POINTS), hints)
    density, stated = _in_coordinate(given, axis, x), given.quantiles()
    is_outside = len(stated) and (stated[-1] <= chart.low or stated[0] >= chart.high)
    if is_outside or not np.isfinite(density).any():
        raise PriorError(
            f"The prior for {given} is 0, or nearly, wherever {axis.name} may lie, from "
            f"{chart.low:.4g} to {chart.high:.4g}. Check its unit, or widen it."
        )
    low, high = chart.value(_support(given, axis, x, np.isfinite(density)))
    for _ in range(3):  # Close in, since a prior may be far narrower than the grid.
        first, last = _around(x, density >= density.max() - _NEGLIGIBLE)
        x = np.union1d(np.linspace(first, last, _GRID_POINTS), x[density.argmax()])
        density = _in_coordinate(given, axis, x)
    weights = np.exp(density - density.max())
    centre = np.average(x, weights=weights)
    spread = np.sqrt(np.average((x - centre) ** 2, weights=weights))
    axis = replace(axis, chart=replace(chart, low=low, high=high))
    return Prior(axis, float(centre), float(max(spread, 1e-12)), given, x)


def _support(given: Given, axis: Axis, x: Array, possible: Mask) -> Array:
    """The first and last coordinate that the prior allows, by bisection from the grid."""
    inner, outer = x[possible][[0, -1]], _around(x, possible)
    for _ in range(20):
        middle = (inner + outer) / 2
        allowed = np.isfinite(_in_coordinate(given, axis, middle))
        inner, outer = np.where(allowed, middle, inner), np.where(allowed, outer, middle)
    return inner


def _around(x: Array, wanted: Mask) -> Array:
    """The grid points on either side of those that are wanted."""
    first, last = np.flatnonzero(wanted)[[0, -1]]
    return x[[max(first - 1, 0), min(last + 1, len(x) - 1)]]


def _in_coordinate(given: Given, axis: Axis, x: Array) -> Array:
    """The log-density of the coordinate: the value's, plus ln d(value)/dx up to a constant."""
    density = given(axis.chart.value(x), is_instant=axis.searched.is_instant)
    if isinstance(axis.chart, Log):
        return density + x
    return density + np.logaddexp(x, -x) if isinstance(axis.chart, Signed) else density
