"""A series as the filter reads it: observations on a mesh of times that has no long gaps."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.numerics.filters.states import (
    COUNTED,
    ERROR,
    K_ERROR,
    MEASURED,
    OF_CAPACITY,
    Observations,
)
from fitcap.series import Series
from fitcap.series.frame import Frame

_EVEN_STEPS = 200  # A forecast's mesh has so many steps of one length,
_LENGTHENING = 1.03  # and then each is longer by this factor, so that a distant one stays cheap.
_TOLERANCE = 1e-7  # Of a step's integration: far below any noise.


class Record:
    """The observations of N, and any of K that bear on the state.

    A series or a survey with zeros is taken as Poisson counts, in units of its least positive
    value unless it is whole numbers. If it has known errors, only its zeros are.

    Attributes:
        stride: The longest step of the mesh.
        units: For each observation, the N that one count stands for; or 0 if it is no count.
        unit: The same for a new observation, or None.
        levels: ln N, with half a count added where it is counted.
        order: For each observation of N, its place among the filter's observations.
        constants: For each of those, the part of -2 ln L that no parameter changes.
    """

    def __init__(
        self,
        series: Series,
        frame: Frame,
        capacity: Series | None,
        noise: str,
        *,
        scores_first: bool,
    ) -> None:
        _check(series, noise)
        N, surveys = series.N, series.surveys
        which = np.zeros(len(N), np.intp) if surveys is None else surveys.which
        self.units = _units(series, which)
        counted, unit = self.units > 0, np.where(self.units > 0, self.units, 1.0)
        self.unit = float(self.units[which == 0].max(initial=0)) or None
        self.levels = np.log(N + self.units / 2)
        self.stride = stride(frame.t)

        kinds = np.where(counted, COUNTED, MEASURED)
        values = np.where(counted, N / unit, self.levels)
        variances, known = error_variances(series)
        known = np.where(counted, 0.0, known)
        self.constants = _constants(series, self.levels, self.units, scores_first=scores_first)
        self._first_scored = 0 if scores_first else 1
        self._first = _first_state(N[0], self.units[0], self.levels[0])

        t = frame.t
        columns = [kinds, values, ERROR + 2 * which, variances, known, np.log(unit)]
        if capacity is not None:
            t = np.append(t, capacity.t - frame.t0)
            of_K = OF_CAPACITY, np.log(capacity.N), K_ERROR, relative_variances(capacity), 0.0, 0.0
            columns = [
                np.append(column, np.full(len(capacity), more))
                for column, more in zip(columns, of_K, strict=True)
            ]
        order = np.argsort(t, kind="stable")
        self.order = np.argsort(order)[: len(N)]
        self._t, self._columns = t[order], [column[order] for column in columns]
        self._nodes = subdivided(np.union1d(0.0, t), self.stride)
        self.mesh, self.observations = self.until(frame)

    @property
    def typical_error(self) -> tuple[float, float]:
        """The `variances` and the `known` of a new observation."""
        seen = self.observations
        usual = (seen.kinds == MEASURED) & (seen.terms == ERROR)
        usual &= seen.variances == seen.variances[usual][-1:].sum()  # Like the latest.
        if not usual.any():
            return 1.0, 0.0
        known = seen.known[usual]
        return float(seen.variances[usual][-1]), 0.0 if known[-1] == 0 else float(np.median(known))

    def until(self, frame: Frame) -> tuple[Frame, Observations]:
        """The mesh, continued to the last of the frame's times with its drivers and removals."""
        ahead = continued(self._nodes[-1], frame.t.max(), self.stride)
        t, D, _, _ = frame.at(np.append(self._nodes, ahead[1:])).mesh
        nodes = np.searchsorted(t, self._t)
        mesh = replace(frame, t=t, tolerance=_TOLERANCE)
        kinds, values, terms, variances, known, log_units = self._columns
        seen = kinds, values, terms, variances, known, log_units
        return mesh, Observations(t, D, nodes, *seen, self._first, self._first_scored)


def _constants(series: Series, levels: Array, units: Array, *, scores_first: bool) -> Array:
    """For each observation, the part of -2 ln L that no parameter changes, on the scale of N."""
    counted, surveys = units > 0, series.surveys
    counts = series.N[counted] / units[counted]
    saturated = special.xlogy(counts, counts) - counts - special.gammaln(counts + 1)
    terms = np.log(2 * np.pi) + 2 * levels
    terms[counted] = 2 * (np.log(units[counted]) - saturated)
    if not scores_first:  # Its term is the flat prior's, and so a Jacobian alone.
        terms[0] = 2 * levels[0]
    return np.asarray(terms + (2 * np.log(surveys.factors[surveys.which]) if surveys else 0))


def _first_state(N: float, unit: float, level: float) -> tuple[float, float]:
    """The mean of ln N given the first observation alone, and the variance due to counting.

    A count has Jeffreys' prior, since a flat one in ln N cannot be updated by a zero. Its mean
    then has a gamma distribution.
    """
    if not unit:
        return float(level), 0.0
    shape = N / unit + 0.5
    return float(special.digamma(shape) + np.log(unit)), float(special.polygamma(1, shape))


def error_variances(series: Series) -> tuple[Array, Array]:
    """For each ln N: the factor on an estimated variance of its error, and a known part."""
    if series.surveys is not None:
        return np.ones(len(series)), series.surveys.errors**2
    sigma = np.full(len(series), np.nan) if series.sigma is None else series.sigma
    is_given, relative = ~np.isnan(sigma), sigma / np.where(series.N > 0, series.N, np.inf)
    return 1.0 * ~is_given, np.where(is_given, relative, series.early_errors) ** 2


def _units(series: Series, which: NDArray[np.intp]) -> Array:
    """The N that one count stands for, for each observation that is taken as a count; or 0."""
    units, surveys = np.zeros(len(series)), series.surveys
    for index in np.unique(which[series.N == 0]):
        own, factor = which == index, surveys.factors[index] if surveys else 1.0
        readings = series.N[own] * factor
        is_whole = np.allclose(readings, readings.round(), rtol=1e-12, atol=0)
        unit = (1.0 if is_whole else readings[readings > 0].min()) / factor
        has_errors = surveys.errors[own].any() if surveys else error_variances(series)[0] == 0
        units[own & ((series.N == 0) | ~has_errors)] = unit
    return units


def relative_variances(capacity: Series) -> Array:
    """The variance of each ln K, or 1 where it is not known."""
    return np.ones(len(capacity)) if capacity.sigma is None else (capacity.sigma / capacity.N) ** 2


def stride(t: Array) -> float:
    """The usual spacing, or more if that would more than triple the number of steps."""
    gaps = np.diff(np.unique(t))
    return float(max(np.median(gaps), gaps.mean() / 2)) if len(gaps) else 1.0


def subdivided(t: Array, longest: float) -> Array:
    """The increasing times, with each long gap cut into even steps of about `longest`."""
    pieces = np.maximum(np.round(np.diff(t) / longest), 1)
    ranks = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(ranks[-1] + 1), ranks, t)


def continued(last: float, until: float, step: float) -> Array:
    """Times from `last` to `until`, the earlier of which do not depend on `until`."""
    times = [last]
    while times[-1] < until:
        step *= _LENGTHENING if len(times) > _EVEN_STEPS else 1
        times.append(until if times[-1] + step * (1 + 1e-6) > until else times[-1] + step)
    return np.array(times)


def _check(series: Series, noise: str) -> None:
    if series.N.min() < 0:
        index = int(np.argmax(series.N < 0))
        raise DataError(
            f"{series.place(index)}: the population is {series.N[index]:g}, which {noise} noise "
            "cannot describe. Use the noise normal."
        )
    if series.capacity is not None and series.capacity.N.min() <= 0:
        raise DataError(
            f"{series.capacity.place(int(series.capacity.N.argmin()))}: a measurement of K is not "
            f"positive, which {noise} noise cannot describe. Use the noise normal."
        )
