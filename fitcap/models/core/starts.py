"""From the estimator's many candidates to points in a search space, and to the single best."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError, FitError
from fitcap.models.core.hooks import Hooks
from fitcap.models.core.space import Space
from fitcap.models.parameters import BASELINE
from fitcap.numerics.special import quasi_random
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.surveys import is_of_a_survey
from fitcap.series.units import units_of

# What the estimator tries for the parameters that change what it sees.
_SCALES = np.geomspace(0.03, 12, 14)  # Relative to the rough scale.
_BASELINE_DEPTHS = np.array([0.001, 0.005, 0.02, 0.08, 0.3])  # Below the least value, in ranges.
_LAGS = np.linspace(0, 1, 10) ** 1.5 / 3  # Relative to the span.
_MOST_TRIALS = 32  # Combinations of those. Of any more, a quasi-random sample is tried.
_USUAL_ERROR = 0.1  # The start for a survey's sigma.


def usable_part(model: Hooks, series: Series, unknowns: int) -> Series:
    """The observations to which the model can be fitted, if they suffice for its `unknowns`."""
    drivers = model.drivers_among(series.drivers)
    series = within_drivers(series, drivers, model.lags_of(drivers))
    where = f"{series.source.file or series.name or 'The series'}"
    times = 1 + int(np.count_nonzero(series.t[1:] != series.t[:-1]))
    measured = 0 if series.capacity is None else len(series.capacity)
    # Without known errors, one more point is needed to estimate the noise.
    needed = unknowns + (series.sigma is None and series.surveys is None) + series.lacks_some_errors
    if len(series) + measured < needed or times + measured < unknowns or times < 2:
        raise DataError(
            f"{where} has too few points: {len(series)}, at {times} distinct times. {model.name} "
            f"with {unknowns} free parameters needs at least {max(needed, 2)}, at "
            f"{max(unknowns, 2)} times. Add observations, fix parameters or use a simpler model."
        )
    if series.N.max() <= 0:
        raise DataError(f"{where} has no positive value, so there is no population to fit.")
    model.check(series)
    return series


def within_drivers(
    series: Series,
    drivers: Mapping[str, Series] | None = None,
    lags: Mapping[str, float] | None = None,
) -> Series:
    """The observations that the drivers cover, at their lags. By default they are the series'."""
    for name, driver in (series.drivers if drivers is None else drivers).items():
        lag = (lags or {}).get(name, 0.0)
        whose = "the driver's span" if len(series.drivers) == 1 else f"the span of {name}"
        reason = f"outside {whose}, {driver.span}" + (f", at a lag of {lag:g}" if lag else "")
        series = series.between(driver.t[0] + lag, driver.t[-1] + lag, reason=reason)
    return series


def candidates(space: Space, frame: Frame, observed: Array) -> Array:
    """The estimator's candidates as points in the space, one a row."""
    model, found, unseen = space.model, [], frame.t[0]
    counted = replace(frame, t=frame.t - unseen, t0=frame.t0 + unseen) if unseen else frame
    for trial in _trials(space, observed):
        fixed = space.fixed | trial
        N = model.behind(observed, _of_surveys(space, fixed) | fixed)
        units = replace(space.units, size=float(np.abs(N).max()))
        lagged = model.adapted(frame.drivers, dict.fromkeys(model.parameter_names, 0) | fixed)
        delayed = counted.held_back(lagged.lags_of(frame.drivers))
        values = _of_surveys(space, fixed) | lagged.estimates(delayed, N, units, fixed) | trial
        found.append(space.encode(values))
        if unseen and model.first_capacity_name:  # Before the removals, it may have been at K.
            found.append(space.encode(values | {"N0": values[model.first_capacity_name]}))
    x = np.vstack(found)
    return np.asarray(x[np.isfinite(x.sum(axis=1))])


def _of_surveys(space: Space, fixed: Values) -> dict[str, float]:
    """Their scales as they were aligned, and a usual error."""
    if not (reference := space.model.reference):
        return {}
    scale, added = fixed.get(reference, space.units.scale), space.model.added
    return {
        each.name: scale * each.scale if each.is_reading else _USUAL_ERROR
        for each in added
        if is_of_a_survey(each.name)
    }


def _trials(space: Space, observed: Array) -> Iterator[dict[str, float]]:
    """Values for the free scale, baseline and lags, which change what the estimator sees."""
    model, units = space.model, space.units
    options = {name: least + units.time * _LAGS for name, least in model.least_lags.items()}
    if model.scale_name:
        options[model.scale_name] = units.scale * _SCALES
    if BASELINE in model.added:
        options["baseline"] = observed.min() - np.ptp(observed) * _BASELINE_DEPTHS
    options = {name: values for name, values in options.items() if name in space.names}
    if np.prod([len(values) for values in options.values()]) <= _MOST_TRIALS:
        rows: Iterable[Iterable[float]] = itertools.product(*options.values())
    else:
        shares = quasi_random(_MOST_TRIALS, len(options)).T
        rows = np.transpose(
            [np.quantile(*pair) for pair in zip(options.values(), shares, strict=True)]
        )
    return (dict(zip(options, row, strict=True)) for row in rows)


def best_estimate(model: Hooks, series: Series) -> dict[str, float]:
    """The candidate whose curve lies closest to the data."""
    model = model.adapted(series.drivers, {})
    fixed = {p.name: p.default for p in model.parameters if p.default is not None}
    series = usable_part(model, series, len(model.parameters) - len(fixed))
    series = series.replace(first_time=series.t[0])
    space, frame = Space.of(model, units_of(series), fixed, {}), model.frame_for(series)
    with np.errstate(all="ignore"):
        x = candidates(space, frame, series.N)
        curves = model.curve("population", frame, space.decode(x)) if len(x) else np.empty((0, 1))
        misfit = ((curves - series.N) ** 2).sum(axis=1)
    if not np.isfinite(misfit).any():
        raise FitError(f"The estimator found no {model.name} curve that is finite on these data.")
    values = space.decode(x[[np.nanargmin(misfit)]])
    return {name: float(np.squeeze(values[name])) for name in model.parameter_names}
