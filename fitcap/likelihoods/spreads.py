"""The parameters of process noise, and their priors, scaled by how the series itself moves."""

import numpy as np

from fitcap._types import Array
from fitcap.models.parameters import Domain, Parameter, position
from fitcap.numerics.optimisers.charts import Spread

#: The central 95% of a noise's prior, relative to the root mean square step of ln N.
NOISE = (0.003, 6.0)
_DRIFT = (0.01, 0.6)  # Narrower: a departure that is large and lasts is a change of K.
_SHOCK = (0.8, 8.0)  # Relative to the median step, which one shock does not enlarge.
_CORRELATION_TIME = (0.4, 6.0)  # Relative to that of the observed growth rate.
_CAPACITY_ERROR = (0.01, 1.0)  # Of a measurement of ln K.

#: How many standard deviations a hidden quantity lies from its mean given the data. With this as
#: one more coordinate, N0 and a hidden K(t) are functions of a point, like any other quantity.
SCORE = position("standard score", "of the hidden state", -8, 8).but(
    typical=(-1.959964, 1.959964), is_confined=True, is_penalised=True
)


def noise_parameters(
    t: Array, levels: Array, spacing: float, least_error: float
) -> dict[str, Parameter]:
    """Every parameter that a process noise may have, by name. `levels` are the observed ln N."""
    steps = np.abs(np.diff(levels)) / np.sqrt(np.maximum(np.diff(t) / spacing, 1))
    step = max(float(np.sqrt(np.mean(steps**2))), 1e-9)
    # A noise well below the series' smallest wiggles is as good as none.
    wiggle = np.median(np.abs(np.diff(levels, 2))) if len(levels) > 2 else step
    negligible = float(np.clip(wiggle / 10, 1e-4 * step, step / 10))

    def spread(name: str, unit: float, ends: tuple[float, float], least: float = 0.0) -> Parameter:
        low, high, least, most = (each * step / negligible for each in (*ends, least, 1e3))
        return Parameter(
            name,
            "of the noise",
            Domain.NON_NEGATIVE,
            chart=Spread,
            extent=(least, most),
            typical=(low, high),
            scale=negligible * unit,
            is_confined=least > 0,
        )

    persistence = _persistence(t, levels)
    parameters = (
        spread("process_sigma", spacing**-0.5, NOISE),
        spread("drift_sigma", 1 / spacing, _DRIFT),
        spread("shock_sigma", max(float(np.median(steps)) / step, 0.2), _SHOCK),
        spread("independent_sigma", 1.0, NOISE, least_error),
        spread("sigma", 1.0, NOISE),
        Parameter("capacity_sigma", "of the noise", extent=(1e-5, 10), typical=_CAPACITY_ERROR),
        Parameter(
            "correlation_time",
            "of the noise",
            extent=(0.25, 10 * max(t[-1] / spacing, 1)),
            typical=(_CORRELATION_TIME[0] * persistence, _CORRELATION_TIME[1] * persistence),
            scale=spacing,
            is_confined=True,
        ),
    )
    return {parameter.name: parameter for parameter in parameters}


def _persistence(t: Array, levels: Array) -> float:
    """The correlation time of the observed growth rate, in steps: from 1.5 to a third of them."""
    gaps = np.diff(t)
    growth = np.diff(levels)[gaps > 0] / gaps[gaps > 0]
    growth -= growth.mean()
    lag_one = np.clip(growth[1:] @ growth[:-1] / (growth @ growth + 1e-300), 1e-3, 0.999)
    return max(min(float(-1 / np.log(lag_one)), len(growth) / 3), 1.5)
