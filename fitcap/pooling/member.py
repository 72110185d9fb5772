"""One series of a joint fit: its deviance, in coordinates that begin with the common ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fitcap._types import Array, Values
from fitcap.likelihoods.base import EXACT, Likelihood, Sets, scale_parameter
from fitcap.likelihoods.spreads import SCORE
from fitcap.models.core.space import Space
from fitcap.numerics.optimisers.charts import Chart, Log
from fitcap.numerics.optimisers.least_squares import Members

_STEP = 3e-4  # Of a central difference: long enough for second derivatives.
# A random sigma is kept off its floor by (sigma^p + floor^p)^(1/p), with this power p. At three
# times the floor that raises it by 0.3%.
_SHARPNESS = 4
_NEAR_FLOOR = 1.2  # A sigma below this multiple of its floor counts as held there.
_NOISE_REACH = 1e6  # How far a parameter of the noise may go from its start, as a factor.


class Expansion(NamedTuple):
    """The deviance to second order about a point.

    `information` is half of what `hessian` is expected to be, and so is never indefinite.
    `changes[k]` is its derivative along coordinate k.
    """

    deviance: float
    gradient: Array
    hessian: Array
    information: Array
    changes: Array


class Member:
    """A point holds the common parameters, then the series' own, then its own noise's.

    Attributes:
        likelihood: Of this series alone.
        names, charts: Of the coordinates. A common one that the series lacks does nothing.
        lower, upper: The box of the coordinates.
        of_noise: Which coordinates are the noise's.
        floors: The least value of its error, by name, if that could otherwise run to 0.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        common: Mapping[str, Chart],
        start: Values,
        weight: float,
        floors: Mapping[str, float],
    ) -> None:
        """`start` has the noise's values; `weight` is this series' share in a shared prior."""
        self.likelihood, self._common = likelihood, [*common]
        space = likelihood.coordinates(direct=common)
        axes = [axis for axis in space.axes if axis.name != SCORE.name]
        self._space = Space(space.model, space.units, space.fixed | {SCORE.name: 0.0}, axes)
        self._noise = [name for name in likelihood.noise_names if name not in space.names]
        charts = dict(common)
        for axis in axes:
            charts.setdefault(axis.name, axis.chart)
        for name in self._noise:
            charts.setdefault(name, noise_chart(float(start[name])))
        self.floors = floors
        for name in floors.keys() - common.keys():
            least = floors[name]
            charts[name] = Log(least, least, _NOISE_REACH * max(least, float(start[name])))
        # A random sigma's coordinate is not the series' to bound, so its floor is a rounded corner.
        self._corners = {name: floors[name] ** _SHARPNESS for name in floors.keys() & common.keys()}
        self.names, self.charts = [*charts], [*charts.values()]
        ends = [chart.coordinate(np.array([chart.low, chart.high])) for chart in self.charts]
        self.lower, self.upper = np.reshape(ends, (-1, 2)).T
        self.of_noise = np.isin(self.names, likelihood.noise_names)
        self._priors = [
            (axis, weight if axis.name in common else 1.0)
            for axis in axes
            if axis.searched.is_penalised
        ]

    def values(self, z: Array) -> dict[str, Any]:
        """Every parameter of the model and of the noise, as columns, at each row of `z`."""
        return self._space.restored(self._searched(z))

    def encode(self, values: Values) -> Array:
        """The nearest point in the box to each set of values."""
        values = self._space.tied({**values, **self._space.fixed})
        proxies = {axis.name: axis.proxy for axis in self._space.axes if axis.proxy}
        z = np.zeros((max(map(np.size, values.values())), len(self.names)))
        for i, (name, chart) in enumerate(zip(self.names, self.charts, strict=True)):
            value = values.get(name, chart.value(0.0))
            if name in self._corners:
                value = np.maximum(value**_SHARPNESS - self._corners[name], 0) ** (1 / _SHARPNESS)
            if name in proxies:
                value = proxies[name].of(value, values, self._space.units)
            z[:, i : i + 1] = chart.coordinate(np.clip(value, chart.low, chart.high))
        return np.clip(z, self.lower, self.upper)

    def is_on_floor(self, z: Array) -> bool:
        """Whether the point has about the least noise that the series may have."""
        values = self._searched(z[None])
        ratios = [values[name].item() / least for name, least in self.floors.items()]
        return max(ratios, default=np.inf) < _NEAR_FLOOR

    def sets(self, z: Array) -> Sets:
        """The points as the series' own likelihood holds them."""
        values = self.values(z)
        return Sets(self.likelihood.space.encode(values), *self._noise_of(values, len(z)))

    def terms(self, z: Array) -> tuple[Array, Array]:
        """At each point: residuals of variance 1, any priors' among them, and the rest."""
        searched = self._searched(z)
        values = self._space.restored(searched)
        white, rest = self.likelihood.terms(values, *self._noise_of(values, len(z)))
        return self._with_priors(white, searched), rest

    def residuals(self, z: Array) -> Array:
        """Those of `terms`, for points in blocks (the first index) within which the noise is one.

        A filter then finds its gains once for each block.
        """
        (blocks, size, _), points = z.shape, z.reshape(-1, z.shape[2])
        if self.likelihood.has_state:  # Its gains depend on the curve too.
            return self.terms(points)[0].reshape(blocks, size, -1)
        searched = self._searched(points)
        shapes, scales = self._noise_of(self.values(z[:, 0]), blocks)
        white = self.likelihood.whiten(self._space.restored(searched), len(points), shapes)[0]
        white = (white / scales[:, None, None]).reshape(len(points), -1)
        return self._with_priors(white, searched).reshape(blocks, size, -1)

    def _with_priors(self, white: Array, searched: Values) -> Array:
        scores = [
            axis.prior_score(searched[axis.name]) * weight**0.5 for axis, weight in self._priors
        ]
        return np.hstack([white, *scores]) if scores else white

    def deviances(self, z: Array) -> Array:
        """-2 ln L at each point; infinite where there is no curve."""
        white, rest = self.terms(z)
        deviances = np.einsum("ij,ij->i", white, white) + rest
        return np.where(np.isfinite(deviances), deviances, np.inf)

    def expand(self, z: Array) -> Expansion:
        """By differences, in one call. At an edge of the box they are taken just inside it."""
        size = len(z)
        centre = np.clip(z, self.lower + _STEP, self.upper - _STEP)
        first, second, steps = _stencil(size)
        table = np.column_stack(self.terms(np.vstack([z, centre, centre + steps, centre - steps])))
        deviance = float(table[0, :-1] @ table[0, :-1] + table[0, -1])
        middle, (ahead, behind) = table[1], table[2:].reshape(2, len(steps), table.shape[1])
        slopes = (ahead - behind)[:size] / (2 * _STEP)
        along = (ahead + behind - 2 * middle) / _STEP**2
        for each in (slopes, along):
            each[~np.isfinite(each)] = 0
        bends = np.empty((size, size, len(middle)))
        bends[np.diag_indices(size)] = along[:size]
        bends[first, second] = bends[second, first] = (
            along[size:] - along[first] - along[second]
        ) / 2

        weights = np.nan_to_num(np.append(2 * middle[:-1], 1.0))
        hessian = 2 * slopes[:, :-1] @ slopes[:, :-1].T + bends @ weights
        gradient = slopes @ weights + hessian @ (z - centre)
        # The rest holds the logarithms of the variances, which are as informative as residuals.
        for each in (slopes, bends):
            each[..., -1] /= 2 * np.sqrt(self.likelihood.count)
        changes = bends @ slopes.T
        changes = changes + changes.transpose(0, 2, 1)
        return Expansion(deviance, gradient, hessian, slopes @ slopes.T, changes)

    def _searched(self, z: Array) -> dict[str, Array]:
        pairs = enumerate(zip(self.names, self.charts, strict=True))
        values = {name: chart.value(z[:, i : i + 1]) for i, (name, chart) in pairs}
        for name, corner in self._corners.items():
            values[name] = (values[name] ** _SHARPNESS + corner) ** (1 / _SHARPNESS)
        return values

    def _noise_of(self, values: Values, rows: int) -> tuple[Array, Array]:
        likelihood, scales = self.likelihood, np.ones(rows)
        noise: dict[str, Any] = {name: np.ravel(values[name]) for name in self._noise}
        shapes = np.reshape(likelihood.shape_of(noise), (len(likelihood.lower), rows)).T
        shapes = np.clip(shapes, likelihood.lower, likelihood.highest_estimate)
        if likelihood.has_scale:
            name, at_one = scale_parameter(likelihood, shapes)
            scales = np.maximum(noise[name] / at_one, EXACT)
        return shapes, scales


def noise_chart(usual: float | Sequence[float] | Array) -> Chart:
    """The logarithm of a parameter of the noise, about its usual size."""
    unit = max(float(np.median(usual)), EXACT)
    return Log(unit, unit / _NOISE_REACH, unit * _NOISE_REACH)


@cache
def _stencil(size: int) -> tuple[Members, Members, Array]:
    """Every pair of coordinates; and a step along each coordinate, and then along each pair."""
    (first, second), along = np.triu_indices(size, 1), np.eye(size)
    return first, second, _STEP * np.vstack([along, along[first] + along[second]])
