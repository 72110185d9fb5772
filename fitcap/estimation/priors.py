"""The coordinates in which a posterior is sampled, and the prior on each.

A positive quantity is sampled by its logarithm, and one of either sign by its own chart. The
default prior is normal in that coordinate, which is in the series' natural units, so it does not
depend on the user's.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy import special

from fitcap._types import Array, Mask
from fitcap.errors import DataError, unknown
from fitcap.likelihoods.base import Likelihood
from fitcap.models.space import Axis
from fitcap.numerics.charts import Chart, Log, Signed

_GRID = 4001


class Distribution(Protocol):
    """A continuous distribution, such as a frozen one from `scipy.stats`."""

    def logpdf(self, x: Any, /) -> Any: ...


Priors: TypeAlias = Mapping[str, Distribution | Callable[[Any], Any]]


class Given:
    """A prior of the user's: a log-density in the user's units."""

    def __init__(self, name: str, prior: Any) -> None:
        self.name, self._prior = name, prior
        self._function = getattr(prior, "logpdf", prior)
        if not callable(self._function):
            raise self._unusable(f"is {prior!r}")

    def __call__(self, values: Array) -> Array:
        try:
            result = np.asarray(self._evaluate(values), dtype=np.float64)
            result = np.broadcast_to(result, values.shape)
        except (TypeError, ValueError) as error:
            raise self._unusable(f"failed ({error})") from error
        return np.where(result < np.inf, result, -np.inf)

    def quantiles(self) -> Array:
        """A few values that the prior surely covers, if it can name any."""
        inverse = getattr(self._prior, "ppf", None)
        return np.empty(0) if inverse is None else np.asarray(inverse([0.01, 0.5, 0.99]))

    def _evaluate(self, values: Array) -> Any:
        try:
            return self._function(values)
        except (TypeError, ValueError):  # It may be written for one number, with `if` or `math`.
            return [self._function(value) for value in values.tolist()]

    def _unusable(self, fault: str) -> DataError:
        return DataError(
            f"The prior for {self.name} {fault}. Give a frozen continuous distribution, such as "
            "scipy.stats.lognorm(0.5, scale=300), or a function that returns the log-density."
        )


@dataclass(frozen=True)
class Prior:
    """The prior on one coordinate.

    It is normal unless it is `given` or the coordinate is an angle. Then `centre` and `spread`
    only sketch it, as a guide for the walkers' starts.
    """

    axis: Axis
    centre: float
    spread: float
    given: Given | None = None

    def log_density(self, x: Array) -> Array:
        if self.given is not None:
            return _in_coordinate(self.given, self.axis.chart, x)
        if self.axis.searched.period:
            return np.zeros_like(x)
        return -0.5 * ((x - self.centre) / self.spread) ** 2

    @property
    def log_mass(self) -> float:
        """The logarithm of the integral of a default prior's density over its axis."""
        chart = self.axis.chart
        ends = chart.coordinate(np.array([chart.low, chart.high]))
        if self.axis.searched.period:
            return float(np.log(np.ptp(ends)))
        share = np.ptp(special.ndtr((ends - self.centre) / self.spread))
        return float(np.log(np.sqrt(2 * np.pi) * self.spread * max(share, 1e-300)))


def read_priors(priors: Priors | None, likelihood: Likelihood) -> dict[str, Given]:
    """The user's priors, each known to be for a free parameter of the model or of the noise."""
    if priors is not None and not isinstance(priors, Mapping):
        raise DataError(f"priors is {priors!r}; it must be a dict keyed by parameter name.")
    problem = likelihood.problem
    free = [*problem.space.names, *likelihood.noise_names]
    priors = {likelihood.aliases.get(name, name): each for name, each in (priors or {}).items()}
    for name in priors:
        if name in problem.options.fixed:
            raise DataError(f"{name} is fixed, so it takes no prior. Free it and fit again.")
        if name not in free:
            raise unknown("parameter in priors", name, free)
    return {name: Given(name, prior) for name, prior in priors.items()}


def axis_priors(
    likelihood: Likelihood, best: Mapping[str, float], given: Mapping[str, Given], *, narrow: bool
) -> list[Prior]:
    """A coordinate and its prior for each of the likelihood's axes. `best` may be empty."""
    priors = []
    for axis in likelihood.coordinates(given).axes:
        prior = Prior(axis.logarithmic, *axis.prior(narrow=narrow))
        if axis.name in given:
            prior = _sketched(prior.axis, given[axis.name])
        if (period := axis.searched.period) and not any(axis.bounded):
            # Exactly one turn of the circle, cut opposite to where the draws should gather.
            middle = prior.centre if prior.given else best.get(axis.name, 0.0)
            chart = replace(axis.chart, low=middle - period / 2, high=middle + period / 2)
            prior = replace(prior, axis=replace(prior.axis, chart=chart), centre=middle)
        priors.append(prior)
    return priors


def _sketched(axis: Axis, given: Given) -> Prior:
    """The user's prior with its mean and deviation, on an axis that ends where it does."""
    chart = axis.chart
    first, last = chart.coordinate(np.array([chart.low, chart.high]))
    hints = chart.coordinate(given.quantiles())
    x = np.union1d(np.linspace(first, last, 10 * _GRID), hints[(hints > first) & (hints < last)])
    density = _in_coordinate(given, chart, x)
    if not np.isfinite(density).any():
        raise DataError(
            f"The prior for {axis.name} is 0 wherever {axis.name} may lie, from {chart.low:.4g} to "
            f"{chart.high:.4g}. Check its unit, or widen it."
        )
    low, high = chart.value(_support(given, chart, x, np.isfinite(density)))
    for _ in range(3):  # Close in, since a prior may be far narrower than the grid.
        first, last = _around(x, density >= density.max() - 12)
        x = np.union1d(np.linspace(first, last, _GRID), x[density.argmax()])
        density = _in_coordinate(given, chart, x)
    weights = np.exp(density - density.max())
    centre = np.average(x, weights=weights)
    spread = np.sqrt(np.average((x - centre) ** 2, weights=weights))
    axis = replace(axis, chart=replace(chart, low=low, high=high))
    return Prior(axis, float(centre), float(max(spread, 1e-12)), given)


def _support(given: Given, chart: Chart, x: Array, possible: Mask) -> Array:
    """The first and last coordinate that the prior allows, by bisection from the grid."""
    inner, outer = x[possible][[0, -1]], _around(x, possible)
    for _ in range(20):
        middle = (inner + outer) / 2
        allowed = np.isfinite(_in_coordinate(given, chart, middle))
        inner, outer = np.where(allowed, middle, inner), np.where(allowed, outer, middle)
    return inner


def _around(x: Array, wanted: Mask) -> Array:
    """The grid points on either side of those that are wanted."""
    first, last = np.flatnonzero(wanted)[[0, -1]]
    return x[[max(first - 1, 0), min(last + 1, len(x) - 1)]]


def _in_coordinate(given: Given, chart: Chart, x: Array) -> Array:
    """The log-density of the coordinate: the value's, plus ln d(value)/dx up to a constant."""
    density = given(chart.value(x))
    if isinstance(chart, Log):
        return density + x
    return density + np.logaddexp(x, -x) if isinstance(chart, Signed) else density
