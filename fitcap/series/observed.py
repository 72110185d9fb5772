"""The numbers of a series: their checks, and what their times say of their errors."""

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.errors import DataError

# A long history is told by its gaps, each relative to the mean of the latest few.
_LATEST_GAPS = 5
_LEAST_FIRST_GAP = 20.0  # It begins with a gap of at least this.
_MODERN_GAP = 4.0  # Its figures are estimates until the gaps come down to this.
# Their relative error grows by so much for each factor of e in the gap. Beside yearly figures, one
# a millennium is then good to 28%, and one a century to 16%: about as far as the scholars' own
# estimates differ.
_ERROR_PER_LOG_GAP = 0.05


def finite(label: str, values: ArrayLike, *, may_lack: bool = False) -> Array:
    """The values in a new vector. If it `may_lack` some, those are NaN."""
    try:
        given = np.asarray(values)
        if given.dtype.kind in "Mmc":
            raise TypeError(f"it holds {given.dtype} values")
        numbers = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{label} must hold real numbers ({error}). For dates or text, use fitcap.read."
        ) from None
    if numbers.ndim != 1:
        raise DataError(f"{label} must be one-dimensional, but its shape is {numbers.shape}.")
    missing = np.ma.getmask(values) if np.ma.isMaskedArray(values) else False
    numbers[missing] = np.nan
    if (is_faulty := np.isinf(numbers) if may_lack else ~np.isfinite(numbers)).any():
        index = int(is_faulty.argmax())
        fault = "NaN" if np.isnan(numbers[index]) else "infinite"
        raise DataError(f"{label}[{index}] is {fault}. Correct that observation or leave it out.")
    return numbers


def standard_errors(sigma: ArrayLike, count: int) -> Array:
    """One for each observation, or NaN where it is not known."""
    is_one = np.ndim(sigma) == 0
    errors = finite("sigma", np.full(count, sigma) if is_one else sigma, may_lack=not is_one)
    if len(errors) != count:
        raise DataError(f"sigma has {len(errors)} values and N has {count}; they must match.")
    if (errors <= 0).any():
        index = int(np.argmax(errors <= 0))
        raise DataError(f"sigma[{index}] is {errors[index]:g}; a standard error must be positive.")
    return errors


def early_errors(t: Array) -> Array:
    """The relative error that is assumed at each sorted time: 0, unless it is in a sparse past."""
    first_gap = t[min(np.searchsorted(t, t[0], "right"), len(t) - 1)] - t[0]
    latest_span = np.ptp(t[-_LATEST_GAPS - 1 :])
    if first_gap < _LEAST_FIRST_GAP / _LATEST_GAPS * latest_span:  # Quick, and usual.
        return np.zeros(len(t))
    times, places = np.unique(t, return_inverse=True)
    gaps = np.diff(times)
    if len(gaps) <= _LATEST_GAPS:
        return np.zeros(len(t))
    latest = gaps[-_LATEST_GAPS:].mean()
    if gaps[0] < _LEAST_FIRST_GAP * latest:
        return np.zeros(len(t))
    sparseness = np.append(gaps / latest / _MODERN_GAP, 0.0)
    is_early = np.logical_and.accumulate(sparseness > 1)
    is_early &= is_early[1]  # One early count is no past.
    return np.asarray(_ERROR_PER_LOG_GAP * np.log(np.where(is_early, sparseness, 1.0))[places])


def without_zeros(N: Array) -> Array:
    """The values, fit for logarithms: any that is not positive becomes half the least that is."""
    return np.asarray(np.maximum(N, N[N > 0].min() / 2))
