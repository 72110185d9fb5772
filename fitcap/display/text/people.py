"""What is said of a human population: its peak, its migration, and how its growth slowed."""

from __future__ import annotations

import numpy as np

from fitcap._types import Array
from fitcap.display import axis
from fitcap.display.views import FitView
from fitcap.display.wording import percent
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.odds import in_percent
from fitcap.series import Series
from fitcap.series.frame import average_replicates
from fitcap.series.removals import Removals
from fitcap.series.vital import Slowing
from fitcap.support.digits import estimate, number
from fitcap.uncertainty.peaks import Summit

_MOSTLY = 2 / 3  # The share of a slowing from which births, or deaths, are named as its cause.
_BOTH_WAYS = 1 / 3  # Migration went both ways if the lesser total is this share of the greater.
_PLATEAU = 0.02  # A peak that is followed by a smaller fall is called level.
_WORTH_DATING = 0.1  # The chance of a peak from which its time and size are given.


def is_of_people(fit: FitView) -> bool:
    """Whether the user has shown that it is: by the priors, or by giving migration."""
    inference = fit.inference
    is_said = isinstance(inference, AveragedInference) and inference.lineup.priors.human
    return bool(is_said) or fit.series.migration is not None


def slowing_of(series: Series) -> Slowing | None:
    """That of a series with births and deaths."""
    births, deaths = series.births, series.deaths
    return None if births is None or deaths is None else Slowing.of(series, births, deaths)


def sentences(fit: FitView) -> list[str]:
    """What any migration, births and deaths add to the finding."""
    series, found = fit.series, []
    if series.migration is not None and fit.likelihood.problem.frame.removals is not None:
        left = Removals.of(series).taken(np.unique(series.t))
        natural = np.diff(average_replicates(series.t, series.N)[1]) + left
        found.append(
            f"Net migration {_moved(-left)}, and natural change {_moved(natural)}. The capacity "
            "bears on the natural change alone."
        )
    if slowing := slowing_of(series):
        found.append(_of_slowing(series, slowing))
    return found


def _moved(changes: Array) -> str:
    """``added 2.2 million``, with both ways if each is a fair part."""
    totals = {"added": changes[changes > 0].sum(), "took": -changes[changes < 0].sum()}
    if min(totals.values()) > _BOTH_WAYS * max(totals.values()):
        return "added {} at some times and took {} at others".format(
            *(number(each, 2) for each in totals.values())
        )
    return f"{'added' if changes.sum() > 0 else 'took'} {number(abs(changes.sum()), 2)}"


def _of_slowing(series: Series, slowing: Slowing) -> str:
    before, after = (f"{number(100 * each, 2)}%" for each in slowing.growth)
    per = axis.per_time(series)
    if not slowing.has_slowed:
        return f"Natural growth has hardly slowed: it was at most {before} {per}, and is {after}."
    births, deaths = (
        " to ".join(number(1000 * rate, 2) for rate in rates)
        for rates in (slowing.births, slowing.deaths)
    )
    ageing = "A limit of resources would look like that, but so does an ageing population."
    if slowing.through_births > _MOSTLY:
        cause = "mostly through fewer births, which does not look like a limit of resources."
    elif slowing.through_births < 1 - _MOSTLY:
        cause = f"mostly through more deaths. {ageing}"
    else:
        cause = f"through fewer births and more deaths alike. {ageing}"
    return (
        f"Natural growth slowed from {before} {per} around {series.moment(slowing.time)} to "
        f"{after}, as births went from {births} a thousand, and deaths from {deaths}. So it slowed "
        f"{cause}"
    )


def of_peak(series: Series, found: Summit, level: float, ess: float) -> str:
    """``The chance that the population has peaked by 2100 is 70%: if so, in 2084 ...``."""
    time, size, until = found.time, found.size, series.moment(found.until)
    chance = in_percent(*found.chance)
    if not found.chance.value >= _WORTH_DATING:
        return f"The chance that the population has peaked by {until} is {chance}."
    height, when = estimate(size.value, size.low, size.high, ess=ess), axis.when(series, time.value)
    if time.low == time.high <= series.t[-1] and np.isclose(size.low, size.high):
        how = "was greatest at first," if time.value == series.t[0] else "peaked"
        return (
            f"The population {how} at {number(size.value, 4)} {when}. The chance that it is below "
            f"that in {until} is {chance}."
        )
    level_top = (
        f" That is a plateau: by {until} it has typically lost only {number(100 * found.fall, 1)}%."
    )
    span = f"{series.moment(time.low)} to {series.moment(time.high)}"
    return (
        f"The chance that the population has peaked by {until} is {chance}: if so, {when} "
        f"({percent(level)} interval: {span}), at {height.value} ({height.interval})."
    ) + level_top * (found.fall < _PLATEAU)
