"""The verdict in words: the population's course, whether it is regulated, and whether K changed."""

from __future__ import annotations

import numpy as np

from fitcap.display import axis
from fitcap.display.wording import percent
from fitcap.selection.odds import probability, strength
from fitcap.selection.verdicts import CLAIM, LIKELY, Verdict
from fitcap.series import Series
from fitcap.support.digits import estimate, number
from fitcap.uncertainty.cycles import period_of
from fitcap.uncertainty.histories import Growth, Histories, Ratio

_GROWTH_FOR_A_FACTOR = 0.4  # From this growth rate, a factor says more than a percentage.
_ONE_WAY = 0.75  # The probability of a rise, or of a fall, from which a change is called that.
_LATELY = 0.15  # The last share of the span, over which growth may have slowed.
_SINCE = {
    ("rose", "level"): ", and has levelled off",
    ("rose", "fell"): ", but is now falling",
    ("fell", "level"): ", and has levelled off",
    ("fell", "rose"): ", but is now rising",
    ("level", "rose"): ", but is now rising",
    ("level", "fell"): ", but is now falling",
}


def of_verdict(verdict: Verdict, histories: Histories, *, is_of_people: bool = False) -> str:
    """What the population did, and then what can be said of its capacity."""
    opening = _course(verdict, histories)
    if verdict.finding == "untested":
        return (
            f"{opening} This comparison cannot tell whether the capacity changes: it needs a model "
            "with a changing capacity, a model without, and enough points for both."
        )
    return f"{opening} {_regulation(verdict, is_of_people)}{_changes(verdict, histories)}."


def of_trend(series: Series, trend: Growth, level: float) -> str:
    """``From 1990 to 2020 the population rose by 1.2% a year (95% interval: ...)``."""
    opening = f"From {series.moment(trend.since)} to {series.moment(trend.until)} the population"
    low, high = (_signed(end) for end in (trend.low, trend.high))
    verb = "rose" if trend.value > 0 else "fell"
    pace = (
        f"{verb} {_pace(series, trend.value)}"
        if trend.low * trend.high > 0
        else "had no clear trend"
    )
    return f"{opening} {pace} ({percent(level)} interval: {low} to {high})."


def of_change(series: Series, change: Ratio, level: float, ess: float) -> str:
    """Which way the capacity moved, how far, and when."""
    span = f"From {series.moment(change.since)} to {series.moment(change.until)}"
    if np.isnan(change.value):
        return f"{span} there is no capacity that could change."
    if change.low == change.high == 1:
        return f"{span} the capacity shows no sign of change."
    ratio = estimate(change.value, change.low, change.high, ess=ess)
    size = f"{ratio.value} times what it was ({percent(level)} interval: {ratio.interval})"
    verb, chance = max(("rose", change.rose), ("fell", change.fell), key=lambda pair: pair[1])
    if not change.low <= 1 <= change.high:  # The direction is plain, even if the change is small.
        verb = "rose" if change.value > 1 else "fell"
    elif chance.value > LIKELY:
        verb += f" ({strength(chance, LIKELY)})"
    else:
        return f"{span} the capacity shows no clear net change: it is {size}."
    if np.isnan(change.half_way).any():
        return f"{span} the capacity {verb} to {size}."
    soonest, latest = map(series.moment, change.half_way)
    when = f"by {soonest}" if soonest == latest else f"between {soonest} and {latest}"
    return f"{span} the capacity {verb} to {size}, and was half way {when}."


def _course(verdict: Verdict, histories: Histories) -> str:
    series = histories.series
    if verdict.collapse.value > LIKELY:
        N = histories.median
        top = int(N.argmax())
        ended = "none" if series.N[-1] == 0 else number(N[-1], 2)
        return (
            f"The population collapsed: it fell from {number(N[top], 2)} "
            f"{axis.when(series, histories.t[top])} to {ended} {axis.when(series, series.t[-1])}."
        )
    since = _SINCE.get((verdict.course, verdict.recent_course), "")
    if period := period_of(series):  # A cycle's rises and falls are no trend.
        since = f", and cycles with a period of about {axis.duration(series, period)}"
    elif (peak := histories.peak) is not None:
        N, t = histories.median, histories.t
        pace = _pace(series, np.log(N[-1] / N[peak]) / (t[-1] - t[peak]))
        return (
            f"The population rose to a peak of {number(N[peak], 3)} {axis.when(series, t[peak])}, "
            f"and then fell {pace}."
        )
    if verdict.course == "level":
        return f"The population has no lasting trend{since}."
    if series.is_long_history:  # No one rate describes it.
        first, last = (
            f"{number(histories.median[i], 2)} {axis.when(series, histories.t[i])}" for i in (0, -1)
        )
        return f"The population {verdict.course} from {first} to {last}{since}."
    growth = histories.trend(0.5).value
    since = since or _slowing(series, growth, histories.trend(0.95, _LATELY))
    pace = _pace(series, growth) + " on average" * bool(since)
    return f"The population {verdict.course} {pace}{since}."


def _slowing(series: Series, growth: float, lately: Growth) -> str:
    """A clause, if the latest growth is plainly less than half of the mean."""
    if not max(lately.low / growth, lately.high / growth) < 0.5:
        return ""
    since = axis.when(series, lately.since).split(" ", 1)[1]
    if lately.value * growth > 0:
        return f", but only {_pace(series, lately.value)} since {since}"
    return f", but not since {since}"


def _pace(series: Series, growth: float) -> str:
    size = f"{number(100 * abs(np.expm1(growth)), 2)}%"
    size = (
        size
        if abs(growth) < _GROWTH_FOR_A_FACTOR
        else f"a factor of {number(np.exp(abs(growth)), 2)}"
    )
    return f"by {size} {axis.per_time(series)}"


def _signed(growth: float) -> str:
    return f"{'+' * (growth > 0)}{number(100 * np.expm1(growth), 2)}%"


def _regulation(verdict: Verdict, is_of_people: bool) -> str:
    chance = verdict.chances["regulated"]
    if is_of_people and chance.value > LIKELY:  # People may choose to stop, with room to spare.
        verb = "behaves" if chance.value >= CLAIM else "may behave"
        return f"Its growth {verb} as though it had a limit ({strength(chance, CLAIM)})"
    if chance.value >= CLAIM:
        return f"Crowding limits it ({strength(chance, CLAIM)})"
    if chance.value > LIKELY:
        doubt = f"Crowding may {'be slowing' if verdict.is_growing else 'limit'} it"
        return f"{doubt} ({strength(chance, CLAIM)})"
    if verdict.is_growing:
        return f"It shows no clear sign of any limit ({probability(chance)} that crowding slows it)"
    return f"The data do not show that crowding acts on it ({probability(chance)})"


def _changes(verdict: Verdict, histories: Histories) -> str:
    changed, either = verdict.chances["capacity"], verdict.chances["capacity_or_rate"]
    series, change = histories.series, histories.change(0.5)
    if verdict.finding == "capacity-changed":
        ways = {"rose": change.rose, "fell": change.fell}
        verb = next((way for way, chance in ways.items() if chance.value > _ONE_WAY), "changed")
        return f", and there is evidence that the capacity {verb} ({strength(changed, LIKELY)})"
    if either.value >= CLAIM:
        return (
            ", and there is evidence that either the capacity or the growth rate changed "
            f"({strength(either, CLAIM)}), but the data cannot say which"
        )
    clauses = ""
    if verdict.chances["regulated"].value > LIKELY:
        # A population that has never met its capacity makes this improbable, whatever K has done.
        tested = "it does" if series.capacity else "the population has met it at different levels"
        clauses = (
            ". There is no clear evidence that the capacity changes "
            f"({probability(changed, LIKELY)} that {tested})"
        )
    if either.value > LIKELY:
        clauses += f", yet it or the growth rate may have changed ({strength(either, CLAIM)})"
    if (shock := verdict.chances["shock"]).value >= CLAIM:
        before, after = map(series.moment, series.t[verdict.shock_index - 1 :][:2])
        clauses += f". A shock came between {before} and {after} ({strength(shock, CLAIM)})"
    return clauses
