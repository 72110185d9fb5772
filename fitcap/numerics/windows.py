"""Means over a sliding window, at a cost that does not grow with the window."""

import numpy as np

from fitcap._types import Array


def moving_mean(values: Array, window: int) -> Array:
    """The mean of each run of so many successive values."""
    sums = np.append(0.0, np.cumsum(values))
    return np.asarray((sums[window:] - sums[:-window]) / window)
