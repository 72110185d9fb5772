"""What marks a series as a laboratory growth curve, which may have a lag and a blank."""

import numpy as np

from fitcap.models.frame import average_replicates
from fitcap.series import Series

_FEWEST = 8
_EARLY = 0.2  # Of the span: how soon after time 0 the readings begin.
_RISE = 1.5
_YEARS = (1500, 2200)
_SMOOTH = 0.065  # Of the range: the usual second difference. Counts in the field are rougher.
_BLANK = 0.03  # Of the greatest reading: any less would hardly change K.
_STRETCHES = 24
_SLOW_START = 0.8  # Of the fastest growth per head, which under a logistic comes first.


def is_like_a_culture(series: Series) -> bool:
    """Whether the series is timed from its own start, as from an inoculation, and rises."""
    t, N = average_replicates(series.t, series.N)
    is_calendar = series.has_dates or (_YEARS[0] < t[-1] < _YEARS[1] and not (t % 1).any())
    if len(t) < _FEWEST or is_calendar or abs(t[0]) > _EARLY * (t[-1] - t[0]):
        return False
    return bool(np.median(N[len(N) // 2 :]) > _RISE * np.median(N[:3]))


def may_have_a_blank(series: Series) -> bool:
    """Whether a culture is read as finely as by an instrument, and seems to start slowly."""
    if not is_like_a_culture(series):
        return False
    t, N = average_replicates(series.t, series.N)
    bends = np.abs(np.diff(N, 2))[N[1:-1] >= np.median(N)]
    if np.median(bends) > _SMOOTH * np.ptp(N):
        return False
    if N.min() < _BLANK * N.max():  # Unless too much was taken off, it passes for the inoculum.
        return bool(np.median(N[:3]) < 0)
    parts = [part for part in np.array_split(np.arange(len(t)), _STRETCHES) if len(part)]
    times, sizes = (np.array([each[part].mean() for part in parts]) for each in (t, N))
    growth = np.diff(np.log(sizes)) / np.diff(times)
    return bool(growth[0] < _SLOW_START * growth.max())
