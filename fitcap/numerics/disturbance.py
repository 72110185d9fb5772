"""Random errors of each kind that fitcap can fit, for simulation and the bootstrap."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError, unknown
from fitcap.numerics import kalman

NOISE_NAMES = ("normal", "lognormal", "ar1", "drift", "negative-binomial")

#: Turns the true values at some of the times, given by index, into observations.
Disturbance: TypeAlias = Callable[[Any, Array], Array]


def disturbance(
    noise: str,
    t: Array,
    rng: np.random.Generator,
    *,
    sigma: float | Array,
    correlation_time: float | None = None,
    independent_sigma: float | Array = 0.0,
) -> Disturbance:
    """One realisation of the named noise at the sorted times `t`; see `Model.simulate`."""
    if noise not in NOISE_NAMES:
        raise unknown("noise", noise, NOISE_NAMES)
    for name, size in (("sigma", sigma), ("independent_sigma", independent_sigma)):
        if not np.all(np.isfinite(size) & np.greater_equal(size, 0)):
            raise DataError(f"{name} is {size}; it must be finite and not negative.")
    if noise == "negative-binomial":
        shape = np.maximum(sigma, 1e-8) ** -2.0
        luck = rng.gamma(shape, 1 / shape, len(t))
        return lambda at, mean: np.asarray(rng.poisson(mean * luck[at]), dtype=np.float64)
    if noise in ("ar1", "drift"):
        if correlation_time is None:
            gaps = np.diff(np.unique(t))
            correlation_time = 3 * float(np.median(gaps)) if len(gaps) else 1.0
        if not 0 < correlation_time < np.inf:
            raise DataError(f"correlation_time is {correlation_time}; it must be positive.")
        shocks = rng.standard_normal((len(t), 2))
        process = kalman.draw(noise == "drift", t, float(correlation_time), shocks)
        errors = sigma * process + independent_sigma * rng.standard_normal(len(t))
    else:
        errors = sigma * rng.standard_normal(len(t))
    if noise == "normal":
        return lambda at, mean: mean + errors[at]
    return lambda at, mean: mean * np.exp(errors[at])
