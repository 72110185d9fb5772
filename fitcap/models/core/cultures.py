"""What marks a series as a laboratory growth curve, which may have a lag and a blank."""

import re

import numpy as np

from fitcap.series import Series
from fitcap.series.frame import average_replicates

# Only the file's labels can show it: the numbers must mean the same in any unit, from any origin.
_OPTICAL = (
    r"od|absorbance|abs\d{3}|a\d{3}|optical|turbidity|scatter|fluorescence|rfu|well|plate|strain"
)
_A_WELL = re.compile(r"[A-H](0?[1-9]|1[0-2])")
_IN_A_LABORATORY = r"cfu|cells|culture"
_HOURS_OR_LESS = r"s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?"
_FEWEST_POINTS = 8  # To tell the start from the rise.
_LEAST_RISE = 1.5  # The median of the second half, over that of the first three readings.
_STRETCHES = 24  # Growth rates are taken between the means of so many, to damp the noise.
# The usual second difference, as a share of the range. Counts in the field are rougher.
_MOST_ROUGHNESS = 0.065
_LEAST_BLANK = 0.03  # Of the greatest reading: any less would hardly change K.
_SLOW_START = 0.8  # Of the fastest growth per head, which under a logistic comes first.


def optical_label(series: Series) -> str | None:
    """The label by which the file shows that an instrument read a culture, if it does."""
    wells = (label for label in _labels(series) if _A_WELL.fullmatch(label))
    return _label_with(_OPTICAL, _labels(series)) or next(wells, None)


def is_a_culture(series: Series) -> bool:
    """Whether the file shows that the series is a culture's, and it rises."""
    is_labelled = optical_label(series) or _label_with(_IN_A_LABORATORY, _labels(series))
    is_brief = _label_with(_HOURS_OR_LESS, [series.source.time_column or ""])
    return bool(is_labelled or is_brief) and _rises(series)


def may_have_a_blank(series: Series) -> bool:
    """Whether an instrument read a culture that starts as though on a blank."""
    return bool(optical_label(series)) and starts_level(series)


def starts_level(series: Series) -> bool:
    """Whether a rising series is read as finely as by an instrument, and seems to start slowly."""
    if not _rises(series):
        return False
    t, N = average_replicates(series.t, series.N)
    bends = np.abs(np.diff(N, 2))[N[1:-1] >= np.median(N)]
    if np.median(bends) > _MOST_ROUGHNESS * np.ptp(N):
        return False
    # So low a blank passes for the inoculum, unless too much was taken off.
    if N.min() < _LEAST_BLANK * N.max():
        return bool(np.median(N[:3]) < 0)
    parts = [part for part in np.array_split(np.arange(len(t)), _STRETCHES) if len(part)]
    times, sizes = (np.array([each[part].mean() for part in parts]) for each in (t, N))
    growth = np.diff(np.log(sizes)) / np.diff(times)
    return bool(growth[0] < _SLOW_START * growth.max())


def _rises(series: Series) -> bool:
    N = average_replicates(series.t, series.N)[1]
    if len(N) < _FEWEST_POINTS:
        return False
    return bool(np.median(N[len(N) // 2 :]) > _LEAST_RISE * np.median(N[:3]))


def _labels(series: Series) -> list[str]:
    source = series.source
    selected = [label for pair in source.selection for label in pair]
    return [*filter(None, [source.value_column, series.name, *selected, source.time_column])]


def _label_with(words: str, labels: list[str]) -> str | None:
    pattern = re.compile(rf"(?<![^\W_])(?<!')({words})(?![^\W\d_])", re.IGNORECASE)
    return next((label for label in labels if pattern.search(label)), None)
