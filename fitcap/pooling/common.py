"""The population-level parameters of a mixed model, and how they give those of each series.

Their vector is called the `whole`. It holds the fixed effects: a *level* for each common parameter,
or for each of its groups, and the slope of each covariate. Then come the *spread*, or standard
deviation, of each random parameter, and a coordinate for each correlation.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.models.families.drivers import Term
from fitcap.numerics.optimisers.charts import Chart, Linear, Log

# The edges of the search, each in its own coordinate.
_MOST_SPREAD = 30.0
_MOST_SLOPE = 10.0  # For each standard deviation of the covariate.
_MOST_CORRELATION = 30.0  # A correlation of 0.9994.


@dataclass(frozen=True, eq=False)
class Common:
    """A parameter that the series have in common.

    Attributes:
        chart: Its coordinate, in which a random one is normal.
        groups: For each series, the number of its group. Each group has its own level.
        bounded: Whether each end of the chart is the user's bound.
    """

    name: str
    chart: Chart
    is_random: bool
    groups: NDArray[np.intp]
    bounded: tuple[bool, bool] = (False, False)

    @property
    def spread_unit(self) -> float:
        """What a spread of 1 is to the user: of the logarithm, or in the parameter's own unit."""
        return 1.0 if isinstance(self.chart, Log) else self.chart.unit


@dataclass(frozen=True, eq=False)
class Slope:
    """A covariate's effect on the coordinate of the common parameter in one `column`.

    `values` are the series' own.
    """

    term: Term
    column: int
    values: Array

    @property
    def chart(self) -> Chart:
        """A slope of 1 moves the coordinate by 1 for each standard deviation of the covariate."""
        unit = 1 / self.term.spread
        return Linear(unit, -_MOST_SLOPE * unit, _MOST_SLOPE * unit)

    def scores(self, values: Array) -> Array:
        """What the slope multiplies."""
        return np.asarray(self.term.departure(values) / self.term.spread)


@dataclass(frozen=True, eq=False)
class CommonParameters:
    """The parameters that the series share or draw at random, and whether those correlate."""

    common: tuple[Common, ...]
    series_count: int
    is_correlated: bool
    slopes: tuple[Slope, ...] = ()

    @cached_property
    def random(self) -> NDArray[np.intp]:
        """Which of the common parameters are random."""
        return np.flatnonzero([each.is_random for each in self.common])

    @cached_property
    def levels(self) -> NDArray[np.intp]:
        """The place of the level of each series' (row) common parameters (columns)."""
        places = np.empty((self.series_count, len(self.common)), dtype=np.intp)
        for j, each in enumerate(self.common):
            places[:, j] = each.groups + (places[:, j - 1].max() + 1 if j else 0)
        return places

    @cached_property
    def level_count(self) -> int:
        """The number of levels and slopes, and so the place of the first spread."""
        return int(self.levels.max(initial=-1)) + 1 + len(self.slopes)

    @cached_property
    def slope_places(self) -> dict[int, Slope]:
        """Each slope, by its place."""
        return dict(enumerate(self.slopes, self.level_count - len(self.slopes)))

    @cached_property
    def design(self) -> Array:
        """The design matrix, indexed by (series, common parameter, level or slope)."""
        design = np.eye(self.level_count)[self.levels]
        for place, each in self.slope_places.items():
            design[:, each.column, place] = each.scores(each.values)
        return design

    def centres(self, whole: Array) -> Array:
        """Where each series' (row) common parameters (columns) lie before their random effects."""
        return np.asarray(self.design @ whole[: self.level_count])

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The least and greatest value of each parameter of the whole."""
        ends = [
            each.chart.coordinate(np.array([each.chart.low, each.chart.high]))
            for each in self.common
            for _ in range(each.groups.max() + 1)
        ]
        ends += [np.array([-_MOST_SLOPE, _MOST_SLOPE])] * len(self.slopes)
        ends += [np.array([0, _MOST_SPREAD])] * len(self.random)
        ends += [np.array([-_MOST_CORRELATION, _MOST_CORRELATION])] * len(self._pairs[0])
        lower, upper = np.reshape(ends, (-1, 2)).T
        return lower, upper

    def place_of(self, name: str) -> int:
        """The column of a common parameter."""
        return [each.name for each in self.common].index(name)

    def values(self, whole: Array) -> dict[str, float]:
        """Each common parameter's first level, a random one's spread, and each slope, by name."""
        found, spreads = {}, iter(whole[self.level_count :])
        for each, place in zip(self.common, self.levels[0], strict=True):
            found[each.name] = float(each.chart.value(whole[place]))
            if each.is_random:
                found[f"{each.name}_spread"] = float(next(spreads) * each.spread_unit)
        for place, slope in self.slope_places.items():
            found[slope.term.q] = float(slope.chart.value(whole[place]))
        return found

    def root(self, whole: Array) -> Array:
        """The matrix that turns standard normal effects into departures of the common ones.

        Given several rows of parameters, there is one for each.
        """
        spreads = whole[..., self.level_count : self.level_count + len(self.random)]
        root = np.zeros((*whole.shape[:-1], len(self.common), len(self.random)))
        root[..., self.random, :] = spreads[..., None] * self.correlation_root(whole)
        return root

    def correlation_root(self, whole: Array) -> Array:
        """The lower triangular root of the random parameters' correlations."""
        size, (rows, columns) = len(self.random), self._pairs
        root = np.zeros((*whole.shape[:-1], size, size)) + np.eye(size)
        root[..., rows, columns] = whole[..., self.level_count + size :]
        return np.asarray(root / np.sqrt((root**2).sum(axis=-1, keepdims=True)))

    @cached_property
    def _pairs(self) -> tuple[NDArray[np.intp], ...]:
        return tuple(np.tril_indices(len(self.random) * self.is_correlated, -1))
