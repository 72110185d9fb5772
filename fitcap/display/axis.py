"""What a series' axes are called, and the times at which to tabulate and draw its curves."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fitcap._types import Array
from fitcap.display.history_axis import HistoryScale
from fitcap.display.views import FitView
from fitcap.errors import DataError
from fitcap.likelihoods.base import Likelihood
from fitcap.numerics.quiet import quiet
from fitcap.series import Series
from fitcap.support.digits import number

_FEWEST_DRAWN = 200  # Points on a curve: enough for it to look smooth.
_MOST_DRAWN = 1000  # About one to a dot of the picture.
_PER = {
    "year": "a year",
    "month": "a month",
    "week": "a week",
    "day": "a day",
    "hour": "an hour",
    "minute": "a minute",
    "second": "a second",
}


def subject(series: Series) -> str:
    """What the series is of: its selected name, or else its file."""
    source = series.source
    if source.selection and not any(map(str.isalpha, series.name or "")):
        return ", ".join(f"{column} = {label}" for column, label in source.selection)
    is_only_a_column = series.name in (source.value_column, "value")
    return (source.file if is_only_a_column else None) or series.name or source.file or "Series"


def time_label(series: Series) -> str:
    """The user's name for time, or "date" or "year" where dates or headings of columns gave it."""
    source = series.source
    if series.has_dates:
        return "date"
    # Fits saved before `dates` was kept have only the note.
    were_dates = source.dates or any("decimal years" in note for note in source.notes)
    were_headings = source.file and not source.time_column and 1000 < series.t[-1] < 2500
    return "year" if were_dates or were_headings else source.time_column or "t"


def duration_label(series: Series) -> str:
    """The name of the unit in which spans of time are counted."""
    return series.source.dates or time_label(series)


def per_time(series: Series) -> str:
    """``a year``, or ``in unit time`` where the unit is not known."""
    label = duration_label(series).casefold().removesuffix("s")
    return _PER.get(label, "in unit time")


def duration(series: Series, span: float) -> str:
    """``9.6 years``, or the bare number where the unit is not known."""
    label = duration_label(series).casefold().removesuffix("s")
    return f"{number(span, 2)} {label}s" if label in _PER else number(span, 2)


def value_label(series: Series, default: str = "N") -> str:
    """The user's name for what was measured."""
    return series.source.value_column or default


def when(series: Series, t: float) -> str:
    """``in 1990``, ``on 2020-03-31`` or ``at t = 18``."""
    text = series.moment(t)
    if series.has_dates:
        return f"on {text}"
    is_in_years = "year" in time_label(series).casefold()
    if is_in_years and series.is_long_history and t <= 1000 < series.t[-1] and not t % 1:
        return f"in {-t:,.0f} BC" if t < 0 else f"in the year {t:.0f}"
    is_year = is_in_years and t > 1000 and text.isdigit()
    return f"in {text}" if is_year else f"at t = {text}"


def spread(times: Array, count: int) -> Array:
    """At most `count` of the distinct times, at an even stride, with the first and the last."""
    distinct = np.unique(times)
    stride = max(math.ceil((len(distinct) - 1) / (count - 1)), 1)
    return np.unique(np.append(distinct[:-1:stride], distinct[-1]))


def future(series: Series, until: float, most: int = _MOST_DRAWN) -> Array:
    """Times after the series, a whole number of its spacings apart, that end at `until`."""
    last, step = series.t[-1], series.spacing
    if not last < until < math.inf:
        asked = series.moment(until) if math.isfinite(until) else until
        raise DataError(
            f"Cannot forecast to {asked}: the observations reach {series.moment(last)}. "
            "Give a later time, on the series' own axis."
        )
    step *= math.ceil((until - last) / step / most)
    return np.append(last + step * np.arange(1, math.ceil((until - last) / step - 0.25)), until)


def drawn(likelihoods: Iterable[Likelihood], until: float | None = None) -> Array:
    """Times close enough together to draw the curves of some models of one series."""
    problems = [likelihood.problem for likelihood in likelihoods]
    series, frames = problems[0].series, [problem.frame for problem in problems]
    if all(problem.model.is_map for problem in problems):
        return np.append(np.unique(series.t), [] if until is None else future(series, until))
    count = int(np.clip(4 * len(series), _FEWEST_DRAWN, _MOST_DRAWN))
    spaced = scale.spaced if (scale := HistoryScale.of(series)) else np.linspace
    t = spaced(max(frame.t0 for frame in frames), series.t[-1] if until is None else until, count)
    # K(t) turns at the drivers' own points, and N at removals; an even grid would clip those peaks.
    corners = np.concatenate([frame.at(frame.t[-1:]).mesh.t[1:-1] + frame.t0 for frame in frames])
    return np.union1d(t, corners) if len(np.unique(corners)) <= _MOST_DRAWN else t


@quiet
def as_population(fit: FitView) -> Series:
    """The observations in the unit of N, by the fit's scale and baseline."""
    series, model, values = fit.series, fit.model, fit.values
    if model.is_seen_directly:
        return series
    surveys, scale, inference = series.surveys, model.scale_name, fit.inference
    corrections = 1.0 if surveys is None else surveys.corrections(values)[0, surveys.which]
    if scale and inference.is_comparison:  # N(t) is across the models, so the scale must be too.
        t = spread(series.t, _FEWEST_DRAWN)
        seen = inference.best("observed", t) - values.get("baseline", 0.0)
        values = {**values, scale: float(np.nanmedian(seen / inference.best("population", t)))}
    if surveys is not None:
        return series.replace(N=model.behind(series.N / corrections, values))
    names = [parameter.name for parameter in model.added]
    label = value_label(series, "observed")
    label = f"{label} - baseline" if "baseline" in names else label
    label = (
        f"{f'({label})' if 'baseline' in names else label} / scale" if "scale" in names else label
    )
    N = model.behind(series.N, values)
    sigma = None if series.sigma is None else model.behind(series.N + series.sigma, values) - N
    return series.replace(N=N, sigma=sigma, source=replace(series.source, value_column=label))
