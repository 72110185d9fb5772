"""What a fit should say about its surveys."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.likelihoods.problem import Problem
from fitcap.series import Series
from fitcap.support.digits import number
from fitcap.uncertainty.diagnostics import Caution, lag_one_correlation

_FEWEST_POINTS = 5  # For a survey's trend to be judged.
_SIGNIFICANCE = 0.01  # For all the surveys together, by Bonferroni's correction.
_LEAST_DRIFT = 0.2  # The least drift of a survey from the population, in its logarithm.
_LOOSER = 2.0  # Times the others' scatter: from here, runs in a survey's residuals matter.


def cautions(problem: Problem, values: Mapping[str, float], fitted: Array) -> Iterator[Caution]:
    """`fitted` is what the reference would read at the time of each observation."""
    series, options = problem.series, problem.options
    if (surveys := series.surveys) is None:
        return
    reference, scale = surveys.names[0], surveys.scale_names[0]
    if not surveys.is_absolute and options.fixed.get(scale) == 1:
        yield Caution(
            "scale-unidentified",
            f"N and K are in the unit of {reference}, whose scale is held at 1. Nothing else gives "
            "the population's size: for that, name a survey that is absolute, or give removals or "
            f"measurements of K, or free {scale} and give it or K a prior.",
        )
    counts = np.bincount(surveys.which, minlength=len(surveys.names))
    for name, own, count in zip(surveys.names, surveys.scale_names, counts, strict=True):
        if count < 2 and own in problem.space.names:
            yield Caution(
                "short-survey",
                f"The survey {name} has {'one point' if count else 'no points'} here, and a scale "
                f"of its own would explain any value, so it tells nothing. Fix {own}, tie it to "
                "another survey's, or leave the survey out.",
            )
    with np.errstate(divide="ignore", invalid="ignore"):
        residuals = np.log(series.N / surveys.corrections(values)[0, surveys.which] / fitted)
    yield from _about_contradiction(series, residuals)


def _about_contradiction(series: Series, residuals: Array) -> Iterator[Caution]:
    """The survey that drifts from the population, or strays from it for long spells."""
    assert series.surveys is not None
    names, which = series.surveys.names, series.surveys.which
    usable = {name: (which == i) & np.isfinite(residuals) for i, name in enumerate(names)}
    judged = {name: own for name, own in usable.items() if len({*series.t[own]}) >= _FEWEST_POINTS}
    if len(judged) < 2:
        return
    scatters = {name: residuals[own].std() for name, own in judged.items()}
    for name, own in judged.items():
        drift, p_drift = _drift(series.t[own], residuals[own])
        others = np.median([scatter for other, scatter in scatters.items() if other != name])
        p_runs = special.ndtr(-lag_one_correlation(residuals[own]) * np.sqrt(own.sum()))
        if abs(drift) > _LEAST_DRIFT and p_drift * len(judged) < _SIGNIFICANCE:
            course = (
                f"{'gains' if drift > 0 else 'loses'} a factor of {number(np.exp(abs(drift)), 2)}"
            )
            fault = f"over its span it {course} on the fitted population"
        elif scatters[name] > _LOOSER * others and p_runs * len(judged) < _SIGNIFICANCE:
            fault = "it lies above or below the fitted population for long spells"
        else:
            continue
        rest = (
            "the rest" if len(judged) > 2 else "the other, and the data cannot say which is right"
        )
        yield Caution(
            "survey-conflict",
            f"The survey {name} contradicts {rest}: {fault}. Its scale may have changed, or it may "
            "see another population. Split it where its method changed, or fit without it too.",
        )


def _drift(t: Array, residuals: Array) -> tuple[float, float]:
    """The rise of a line through them, and its p-value, allowing for correlation at lag 1."""
    x, y = (t - t.mean()) / np.ptp(t), residuals - residuals.mean()
    rise = x @ y / (x @ x)
    left = y - rise * x
    kept = np.clip(np.nan_to_num(lag_one_correlation(left)), 0, 0.9)
    freedom = max(len(t) * (1 - kept) / (1 + kept) - 2, 1)
    error = np.sqrt(left @ left / freedom / (x @ x)) + 1e-300
    return float(rise), float(2 * special.stdtr(freedom, -abs(rise) / error))
