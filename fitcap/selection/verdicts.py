"""What holds across the models: does the capacity change?

Each answer is a posterior probability, counted over the draws of every model. It asks what the
draw's K(t) does, and not what its model is called.
"""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.base import Curve
from fitcap.likelihoods.spreads import SCORE
from fitcap.models.base import Model
from fitcap.models.frame import average_replicates
from fitcap.selection.average import Average
from fitcap.selection.odds import probability, strength
from fitcap.selection.weighing import Candidate
from fitcap.series import Series

Finding: TypeAlias = Literal[
    "capacity-changed", "capacity-or-rate-changed", "no-limit", "shock", "no-change", "untested"
]

# The least range of ln K or ln r that is a change: four times the series' scatter, within these.
_MATERIAL, _SCATTERS = (0.1, 0.25), 4
_REACHED = 0.95  # The share of K at which a population has met it.
# A change of K is claimed once it is more likely than not, since its test is strict: where K is
# constant, the probability seldom comes near that. The other claims ask for more.
_LIKELY, _CLAIM = 0.5, 0.9
_OPEN = 0.025  # The probability of no capacity that leaves the 95% band without an upper limit.
_UNMET = 0.75
_SUPPORTED = 0.05  # Of the greatest weight: the least with which a simpler model is preferred.
_FAR = 10.0  # A capacity so many times the largest observation limits nothing yet.
_SHOCK = 0.1  # The least jump in ln N, beyond the steps around it, that is worth the word.
_REPORTED = ("capacity", "capacity_or_rate", "no_limit", "shock")
_TIMES = 200
_DRAWS_FOR_SHOCKS = 32


class Chances(NamedTuple):
    """Posterior probabilities.

    Attributes:
        capacity: That the population has met its capacity at materially different levels. Short of
            that, a changing r would give the same N(t) as a changing K.
        capacity_or_rate: That K or r has changed materially, met or not.
        no_limit, unmet: That there is no capacity within reach; that N has never met one.
        shock, shock_index: That of the likeliest large shock, and the observation after it.
    """

    capacity: float
    capacity_or_rate: float
    no_limit: float
    unmet: float
    shock: float
    shock_index: int


class Verdict(NamedTuple):
    """A finding, in a word and in a sentence, and the probabilities behind it."""

    finding: Finding
    sentence: str
    probabilities: dict[str, float]


def chances_of(average: Average) -> Chances:
    """How probable each account of the series is."""
    series, total = average.series, sum(len(each.sets.x) for each in average.drawn)
    t, seen = average_replicates(series.t, series.N)
    t, seen = (each[:: len(t) // _TIMES + 1] for each in (t, seen))
    material = _material(series.N)
    capacity = either = no_limit = unmet = 0.0
    shocks = np.zeros(len(series))
    for each in average.drawn:
        K = _expected(each, "capacity", t)
        N = each.model.behind(seen, each.likelihood.space.decode(each.sets.x))
        is_far = K.min(axis=1) > _FAR * N.max(axis=-1)
        # A K that was measured needs no meeting.
        capacity += _changes(K, (N >= _REACHED * K) | (series.capacity is not None), material).sum()
        moving = _expected(each, "rate", t) if each.model.path == "rate" else K
        either += (_changes(moving, True, material) & ~is_far).sum()
        no_limit, unmet = no_limit + is_far.sum(), unmet + (N < _REACHED * K).all(axis=1).sum()
        x = each.sets.x[:: len(each.sets.x) // _DRAWS_FOR_SHOCKS + 1]
        shocks += len(each.sets.x) * each.likelihood.shock_chances(x).mean(axis=0)
    shocks *= np.abs(_jumps(series.N)) > _SHOCK
    index = int(shocks.argmax())
    counts = capacity, max(either, capacity), no_limit, unmet, shocks[index]
    capacity, either, no_limit, unmet, shock = (float(count / total) for count in counts)
    return Chances(capacity, either, no_limit, unmet, shock, index)


def about_capacity(average: Average) -> Verdict:
    """Whether K changed; or else whether K or r did, nothing limits growth, or a shock passed."""
    chances = chances_of(average)
    found = {name: getattr(chances, name) for name in _REPORTED}
    if len({each.model.capacity_kind == "changing" for each in average.candidates}) < 2:
        return Verdict(
            "untested",
            "This comparison cannot tell whether the capacity changes: it needs a model with a "
            "changing capacity, a model without, and enough points for both.",
            found,
        )
    return Verdict(*_finding(chances, average.series), found)


def _finding(chances: Chances, series: Series) -> tuple[Finding, str]:
    changed, either = chances.capacity, chances.capacity_or_rate
    if changed > _LIKELY:
        return (
            "capacity-changed",
            f"There is evidence that the capacity changes ({strength(changed)}).",
        )
    if either >= _CLAIM:
        return "capacity-or-rate-changed", (
            "There is evidence that either the capacity or the growth rate changed "
            f"({strength(either)}), but the data cannot say which."
        )
    # Error can hide the pull of a capacity, but a population that stays level is a sign of one.
    if chances.no_limit > (_OPEN if chances.unmet > _UNMET else _LIKELY):
        return "no-limit", (
            "The data show no clear sign of any limit: they do not rule out a population that "
            f"feels no capacity at all ({probability(chances.no_limit)})."
        )
    # A population that has never met its capacity makes this improbable, whatever K has done.
    tested = "it does" if series.capacity else "the population has met it at different levels"
    doubt = f"no clear evidence that the capacity changes ({probability(changed)} that {tested})."
    if either > _LIKELY:
        doubt += f" Yet it or the growth rate may have changed ({strength(either)})."
    if chances.shock >= _CLAIM:
        before, after = (series.moment(t) for t in series.t[chances.shock_index - 1 :][:2])
        shock = f"a passing shock between {before} and {after} ({strength(chances.shock)})"
        return "shock", f"There is evidence of {shock}, but {doubt}"
    return "no-change", f"There is {doubt}"


def simplest_supported(average: Average, verdict: Verdict, driver_matters: bool) -> str:
    """The model to report: the likeliest that says what the verdict says, if any is near."""
    weights, finding = average.log_weights, verdict.finding
    best = next(iter(weights))
    if finding == "untested":
        return best

    def agrees(model: Model) -> bool:
        if driver_matters or model.needs_driver:
            return driver_matters and model.needs_driver
        if finding == "capacity-changed":
            return model.capacity_kind == "changing"
        if finding == "capacity-or-rate-changed":
            return model.capacity_kind == "changing" or model.path is not None
        kinds = ("constant", "none") if finding == "no-limit" else ("constant",)
        return model.capacity_kind in kinds and model.path is None

    near = (name for name, log in weights.items() if log > weights[best] + np.log(_SUPPORTED))
    return next((name for name in near if agrees(average.best_of(name).model)), best)


def _expected(candidate: Candidate, which: Curve, t: Array) -> Array:
    """Each draw's curve, with a hidden one at its mean: only what the data show of it counts."""
    likelihood = candidate.likelihood
    values = likelihood.space.decode(candidate.sets.x)
    values |= {SCORE.name: 0.0} if SCORE.name in values else {}
    curve = likelihood.curve(which, likelihood.problem.frame_at(t), values)
    return np.broadcast_to(curve, (len(candidate.sets.x), len(t)))


def _changes(curves: Array, where: Any, material: float) -> Array:
    most, least = curves.max(1, where=where, initial=0), curves.min(1, where=where, initial=np.inf)
    return np.asarray(most > material * least)


def _material(N: Array) -> float:
    scatter = np.diff(_levels(N), 2).std() / np.sqrt(3) if len(N) > 3 else np.inf
    return float(np.exp(np.clip(_SCATTERS * scatter, *_MATERIAL)))


def _levels(N: Array) -> Array:
    return np.asarray(np.log(np.maximum(N, N[N > 0].min() / 2)))


def _jumps(N: Array) -> Array:
    """The change of ln N up to each observation, less the usual one around it."""
    steps = np.diff(_levels(N))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 2, mode="reflect"), 5)
    return np.append(0, steps - np.median(around, axis=1))
