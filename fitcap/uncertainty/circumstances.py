"""What a fit should say about its drivers, its removals and its scale."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from fitcap._types import Array
from fitcap.estimation.human import GREATEST_RATE, looks_like_a_census
from fitcap.likelihoods.problem import Problem
from fitcap.models.core.cultures import is_a_culture, starts_level
from fitcap.models.families.drivers import Term
from fitcap.models.parameters import BASELINE
from fitcap.series.base import SPREAD, Series
from fitcap.support.digits import number
from fitcap.uncertainty.diagnostics import Caution, listed

_COLLINEAR = 0.9  # The R^2 of a driver on the others: a variance inflation factor of 10.
_GAP = 1.5  # Removals have a gap where they lie further apart than this many spacings.
_GAPS_SHOWN = 3
# A lag may need a driver from before its first value. Over this share of the span, that matters.
_MOST_HELD = 0.05
_NEAR_TIME_ZERO = 0.2  # A series that begins within this share of its span of 0 may be a culture.


def cautions(
    problem: Problem, values: Mapping[str, float], fitted: Array, flat: Collection[str]
) -> Iterator[Caution]:
    """`fitted` is what is expected of each observation; `flat` names the unidentifiable."""
    yield from _about_the_unused(problem)
    yield from _about_collinearity(problem)
    yield from _about_lags(problem, values)
    if problem.frame.removals is not None:
        yield from _about_gaps(problem.series)
    if problem.frame.removals is not None and problem.series.migration is None:
        yield from _about_early_removals(problem)
        yield from _about_excess(problem, values, fitted)
    yield from _about_a_blank(problem, values)
    if problem.model.scale_name in flat:
        yield Caution(
            "scale-unidentified",
            "Nothing identifies the scale: any multiple of the population gives the same "
            "observations, unless something is known in the population's own unit. Give removals "
            "or measurements of K, or fix scale or K.",
        )


def about_people(problem: Problem, values: Mapping[str, float]) -> Iterator[Caution]:
    """A hint, if a census has been given a rate that no people could reach."""
    has_rate = "r" in problem.space.names and problem.model.capacity_kind != "none"
    is_too_fast = has_rate and not problem.model.is_map and values["r"] > GREATEST_RATE
    if is_too_fast and looks_like_a_census(problem.series):
        yield Caution(
            "rate-beyond-people",
            f"This fit has r = {number(values['r'], 2)} a year, and people reach about 0.04. If "
            'these are people, use priors="human" (--prior human).',
        )


def _about_a_blank(problem: Problem, values: Mapping[str, float]) -> Iterator[Caution]:
    series = problem.series
    # A hint changes no answer, so it may go by the clock too: a culture is timed from its start.
    may_be_a_culture = is_a_culture(series) or abs(series.t[0]) < _NEAR_TIME_ZERO * np.ptp(series.t)
    may_be_a_culture = may_be_a_culture and series.surveys is None
    if BASELINE not in problem.model.added and may_be_a_culture and starts_level(series):
        lag = "" if "lag" in values else " If it is a lag, use the model baranyi."
        yield Caution(
            "possible-blank",
            "The readings start level, away from 0. If that is a blank, as in an optical density, "
            f"free the baseline (--free baseline).{lag}",
        )


def _about_the_unused(problem: Problem) -> Iterator[Caution]:
    series, model = problem.series, problem.model
    used = problem.frame.drivers.values()
    if unused := [name for name, each in series.drivers.items() if each not in used]:
        is_one = len(series.drivers) == 1 and not series.events
        which = "the driver" if is_one else listed(unused, "or")
        may_be_a_catch = series.outflow is None and not looks_like_a_census(series)
        message = f"{model.name} does not use {which}; the model drivers would."
        if may_be_a_catch and not series.events:
            message += " A catch or a cull is no driver: give it as removals (--removals)."
        yield Caution("unused-driver", message)
    if series.outflow is not None and problem.frame.removals is None:
        flows, fault = ("removals", "too low") if series.removals else ("migrants", "wrong")
        yield Caution(
            "unused-removals",
            f"{model.name} has no rates for the {flows} to act on, so it does not use them, and "
            f"its K is likely {fault}. Use a model that has, such as logistic.",
        )


def _about_collinearity(problem: Problem) -> Iterator[Caution]:
    frame = problem.frame
    if len(frame.drivers) < 2:
        return
    pairs = zip(frame.drivers.items(), frame.mesh.D, strict=True)
    x = np.array([Term.of(*named).departure(row) for named, row in pairs])
    correlations = np.nan_to_num(np.corrcoef(x)) + 1e-9 * np.eye(len(x))
    explained = 1 - 1 / np.diag(np.linalg.inv(correlations))
    if names := [
        n for n, share in zip(frame.drivers, explained, strict=True) if share > _COLLINEAR
    ]:
        yield Caution(
            "collinear-drivers",
            f"{listed(names, 'and')} {'are' if len(names) > 1 else 'is'} nearly collinear: the "
            f"other drivers explain {np.floor(100 * explained.max()):.0f}% of one's variation. The "
            "data can hardly tell their effects apart, so none may seem to matter by itself. Leave "
            "one out.",
        )


def _about_lags(problem: Problem, values: Mapping[str, float]) -> Iterator[Caution]:
    frame, series = problem.frame, problem.series
    for driver, name in zip(frame.lags, problem.model.least_lags, strict=True):
        first = frame.drivers[driver].t[0]
        if first + values[name] - frame.t0 > _MOST_HELD * frame.t[-1]:
            yield Caution(
                "driver-held",
                f"At {name} = {number(values[name], 2)} the model needs {driver} before "
                f"{series.moment(first)}, where it begins, so it is held at its first value. Give "
                f"its earlier years, or fix {name}.",
            )


def _about_early_removals(problem: Problem) -> Iterator[Caution]:
    series, t0 = problem.series, problem.frame.t0
    if (began := series.replace(first_time=None).start) < t0:
        assert series.removals is not None
        yield Caution(
            "early-removals-unused",
            f"The {number(series.removals.N[series.removals.t < t0].sum())} removed from "
            f"{series.moment(began)} until the first count do not act in this fit, so N0 is that "
            f"of {series.moment(t0)}. They do in a new fit of this series alone, if any drivers "
            "reach back as far.",
        )


def _about_gaps(series: Series) -> Iterator[Caution]:
    given = series.outflow
    if given is None or series.timing != SPREAD:  # Pulses come when they come.
        return
    t, usual = np.unique(given.t), given.spacing if len(given) > 1 else series.spacing
    first, last, faults = series.t[0], series.t[-1], []
    if t[0] - first > usual / 2:
        faults.append(f"none are given before {series.moment(t[0])}, so none are taken")
    gaps = np.diff(t)
    # Decades followed by years are no gaps, so each is set against its neighbours too.
    beside = np.minimum(np.append(np.inf, gaps[:-1]), np.append(gaps[1:], np.inf))
    is_gap = (gaps > _GAP * np.maximum(usual, beside)) & (t[1:] > first) & (t[:-1] < last)
    for i in np.flatnonzero(is_gap)[:_GAPS_SHOWN]:
        before, after = series.moment(t[i]), series.moment(t[i + 1])
        faults.append(f"none are given between {before} and {after}, so {before}'s is spread there")
    if last - t[-1] > _GAP * usual:
        faults.append(f"none are given after {series.moment(t[-1])}, so none are taken")
    if faults:
        flows, effect = ("removals", "lower") if series.removals else ("migrants", "to move")
        yield Caution(
            "removals-gap",
            f"The {flows} have a gap: {'; '.join(faults)}. Any that are missing make K seem "
            f"{effect}. Give 0 where there were none, and an estimate where it is not known.",
        )


def _about_excess(
    problem: Problem, values: Mapping[str, float], fitted: Array
) -> Iterator[Caution]:
    series, model, given = problem.series, problem.model, problem.series.removals
    assert given is not None
    sizes = series.N if model.is_seen_directly else model.behind(fitted, values)
    N = np.interp(given.t, series.t, sizes)
    is_larger = (given.N > np.maximum(N, 0)) & (given.t >= series.t[0]) & (given.t < series.t[-1])
    if is_larger.any():
        i, count = int(is_larger.argmax()), int(is_larger.sum())
        more = f", as are {count - 1} more" if count > 1 else ""
        remedy = "Check its unit; if the observations are an index, free the scale (--free scale)."
        yield Caution(
            "removal-exceeds-population",
            f"{given.place(i)}: the removal, {number(given.N[i], 4)}, is larger than the "
            f"population, {number(N[i], 4)}{more}. Only very "
            "fast growth could supply it, and the model takes no more than is there. "
            + (remedy if model.is_seen_directly else "Do not rely on this fit."),
        )
