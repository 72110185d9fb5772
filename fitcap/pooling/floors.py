"""The least noise that each series of a joint fit may have.

A curve can pass through every point of a series that is short, constant or nearly all zeros. Its
own sigma then runs to 0, the likelihood to infinity, and that series alone sets whatever is shared.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.base import Likelihood, scale_parameter

#: Of the median series' relative noise. A series so much quieter has the weight of a hundred.
_QUIETEST = 0.1
#: The power of the spacing that turns each part of a process noise into a step of ln N.
_PER_STEP = {"independent_sigma": 0.0, "process_sigma": 0.5, "drift_sigma": 1.0}


def noise_floors(
    likelihoods: Sequence[Likelihood], alone: Sequence[Mapping[str, float]]
) -> list[dict[str, float]]:
    """For each series, the least value of its error by name, given any separate fit.

    It needs none if its errors are known, or if even that fit leaves more noise.
    """
    scatters = [_scatter(*each) for each in zip(likelihoods, alone, strict=True)]
    usual = float(np.median([each for each in scatters if each is not None] or [0.0]))
    floors: list[dict[str, float]] = [{} for _ in likelihoods]
    for floor, likelihood, scatter in zip(floors, likelihoods, scatters, strict=True):
        least = max(_QUIETEST * usual, _rounding(likelihood.problem.series.N))
        if _has_free_error(likelihood) and (scatter or 0.0) < least:
            name, unit = _error(likelihood, likelihood.initial_shape)
            floor[name] = unit * least
    return floors


def _has_free_error(likelihood: Likelihood) -> bool:
    if likelihood.has_state:
        return "independent_sigma" in likelihood.noise_names
    return likelihood.has_scale and likelihood.problem.series.sigma is None


def _error(likelihood: Likelihood, shape: Array) -> tuple[str, float]:
    """The parameter that keeps the noise from 0, and its value for a relative scatter of 1."""
    if likelihood.has_state:
        return "independent_sigma", 1.0
    name, unit = scale_parameter(likelihood, shape)
    return name, float(unit)


def _scatter(likelihood: Likelihood, values: Mapping[str, float]) -> float | None:
    """The relative noise that a separate fit leaves from one observation to the next."""
    if not (values and _has_free_error(likelihood)):
        return None
    if likelihood.has_state:
        spacing = likelihood.space.units.spacing
        return math.hypot(*(values.get(n, 0.0) * spacing**power for n, power in _PER_STEP.items()))
    shape = likelihood.shape_of({name: np.float64(value) for name, value in values.items()})
    name, unit = _error(likelihood, shape)
    return float(np.nan_to_num(values[name] / unit))


def _rounding(N: Array) -> float:
    """The error of rounding to the values' own grid, if they have one, relative to the largest."""
    gaps = np.diff(np.unique(N))
    if not len(gaps) or len(gaps) == len(N) - 1:  # Only ties show that values were rounded.
        return 0.0
    steps = gaps / gaps.min()
    is_grid = np.allclose(steps, np.round(steps), rtol=0, atol=1e-6)
    return float(is_grid * gaps.min() / np.sqrt(12) / np.abs(N).max())
