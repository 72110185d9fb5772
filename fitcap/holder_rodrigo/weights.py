"""The weights w(t) = exp(-st), each of which gives one linear equation."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fitcap._types import Array
from fitcap.holder_rodrigo.sample import Sample

_MOST_WINDOWS = 48
_DECAYS = np.array([-16.0, -8, -4, -2, 0, 2, 4, 8, 16])  # s, per span
_WINDOW_DECAYS = np.array([-2.0, 0, 2])  # s, per window


def interval_weights(sample: Sample, *, local: bool) -> Array:
    """The weights on each interval, combined so that their equations have independent errors.

    Summing weight times change over the intervals is the discrete integration by parts. If
    `local`, each exponential acts within one window, which resolves several waves.
    """
    if local:
        return _local_weights(len(sample.t) - 1)
    exponent = _DECAYS[:, None] * ((sample.t[:-1] + sample.half_gaps) / sample.t[-1])
    return _decorrelated(np.exp(np.minimum(_DECAYS[:, None], 0) - exponent))


@lru_cache(maxsize=8)
def _local_weights(intervals: int) -> Array:
    count = max(min(_MOST_WINDOWS, intervals // 3), 1)
    position = (np.arange(intervals) + 0.5) * count / intervals
    inside = position.astype(int) == np.arange(count)[:, None, None]
    w = inside * np.exp(-_WINDOW_DECAYS[:, None] * (position % 1))
    return _decorrelated(w.reshape(-1, intervals))


def _decorrelated(w: Array) -> Array:
    on_points = np.zeros((len(w), w.shape[1] + 1))
    on_points[:, 1:] = w
    on_points[:, :-1] -= w
    variances, axes = np.linalg.eigh(on_points @ on_points.T)
    kept = variances > 1e-11 * variances[-1]
    return np.asarray((axes[:, kept] / np.sqrt(variances[kept])).T @ w)
