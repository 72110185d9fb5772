"""From the estimator's many candidates to points in a search space, and to the single best."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError, FitError
from fitcap.models.frame import Frame
from fitcap.models.space import Space, units_of
from fitcap.series import Series

if TYPE_CHECKING:
    from fitcap.models.base import Model


def usable_part(model: Model, series: Series, unknowns: int) -> Series:
    """The observations to which the model can be fitted, if they suffice for its `unknowns`."""
    model.check_driver(series.driver)
    if model.needs_driver:
        series = within_driver(series)
    where = f"{series.source.file or series.name or 'The series'}"
    times = 1 + int(np.count_nonzero(series.t[1:] != series.t[:-1]))
    measured = 0 if series.capacity is None else len(series.capacity)
    # Without known errors, one more point is needed to estimate the noise.
    needed = unknowns + (series.sigma is None)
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


def within_driver(series: Series) -> Series:
    """The observations that the series' driver covers."""
    if series.driver is None:
        return series
    first, last = series.driver.t[[0, -1]]
    return series.between(first, last, reason=f"outside the driver's span, {series.driver.span}")


def candidates(space: Space, frame: Frame, N: Array) -> Array:
    """The estimator's candidates as points in the space, one a row."""
    x = space.encode(space.model.estimates(frame, N, space.units, space.fixed))
    return np.asarray(x[np.isfinite(x.sum(axis=1))])


def best_estimate(model: Model, series: Series) -> dict[str, float]:
    """The candidate whose curve lies closest to the data."""
    fixed = {p.name: p.default for p in model.parameters if p.default is not None}
    series = usable_part(model, series, len(model.parameters) - len(fixed))
    space, frame = Space.of(model, units_of(series), fixed, {}), model.frame_for(series)
    with np.errstate(all="ignore"):
        x = candidates(space, frame, series.N)
        misfit = ((model.population_in(frame, space.decode(x)) - series.N) ** 2).sum(axis=1)
    if not np.isfinite(misfit).any():
        raise FitError(f"The estimator found no {model.name} curve that is finite on these data.")
    values = space.decode(x[[np.nanargmin(misfit)]])
    return {name: float(np.squeeze(values[name])) for name in model.parameter_names}
