"""Whether a series cycles, and with what period, from its autocorrelation."""

import numpy as np

from fitcap._types import Array
from fitcap.series import Series
from fitcap.series.frame import average_replicates
from fitcap.series.observed import without_zeros

_FEWEST_CYCLES = 3  # Fewer could be a trend's bends.
_FEWEST_POINTS = 16  # With fewer, an autocorrelation is mostly chance.
# Half the swing of the autocorrelation, from its trough to its next peak, must exceed both of
# these.
_STANDARD_ERRORS = 2.6  # Of a correlation: the two-sided 1% point.
_LEAST_SWING = 0.3  # The size at which a cycle can be seen in a plot.


def autocorrelations(x: Array, lags: int) -> Array:
    """At each lag from 1 to `lags`."""
    centred = x - x.mean()
    power = np.abs(np.fft.rfft(centred, 2 * len(x))) ** 2
    return np.asarray(np.fft.irfft(power)[1 : lags + 1] / (centred @ centred + 1e-300))


def period_of(series: Series) -> float | None:
    """The period with which ln N swings about its trend, if it has done so three times or more."""
    t, N = average_replicates(series.t, series.N)
    if len(t) < _FEWEST_POINTS:
        return None
    even = np.linspace(t[0], t[-1], min(round(np.ptp(t) / series.spacing) + 1, 2 * len(t)))
    levels, x = np.log(without_zeros(N)), np.linspace(-1, 1, len(even))
    levels = np.interp(even, t, levels)
    swings = levels - np.polyval(np.polyfit(x, levels, 2), x)
    found = autocorrelations(swings, len(even) // _FEWEST_CYCLES + 1)
    # The first trough below 0 ends where the correlation is above 0 again, and the peak likewise.
    turns = np.flatnonzero(np.diff(np.append(False, found < 0)))
    if len(turns) < 2:
        return None
    trough = found[turns[0] : turns[1]].min()
    crest = found[turns[1] : np.append(turns, len(found))[2]]
    lag = turns[1] + 1 + crest.argmax()
    least = max(_STANDARD_ERRORS / np.sqrt(len(t)), _LEAST_SWING)
    if lag == len(found) or crest.max() - trough < 2 * least or crest.max() < least / 2:
        return None
    periods = np.linspace(max(0.8 * lag, 2), 1.25 * lag, 200)
    power = np.abs(np.exp(2j * np.pi * np.arange(len(even)) / periods[:, None]) @ swings)
    return float(periods[power.argmax()] * (even[1] - even[0]))
