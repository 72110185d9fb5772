"""Priors of the user's that the data contradict.

A posterior can hide that, since a flexible noise will explain what a tight prior forbids the curve.
So each prior is set against the default one, by the Bayes factor of the models that it bears on.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.beliefs import free_names
from fitcap.selection.average import Average, Candidate
from fitcap.selection.lineup import Lineup
from fitcap.selection.weighing import weigh
from fitcap.support.digits import estimate
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.draws import Stratum
from fitcap.uncertainty.inference import LEVEL

_STRONG = 20.0  # The Bayes factor that Kass and Raftery (1995) call strong evidence.


def cautions(lineup: Lineup, average: Average) -> Iterator[Caution]:
    """One for each such prior."""
    for name, given in lineup.priors.own.items():
        models = {each.model.name for each in _bearing(average, name)}
        weights = {
            model: weight for model, weight in lineup.weights.items() if model.name in models
        }
        others = {
            other: prior
            for other, prior in lineup.priors.own.items()
            if other != name and any(e.model.name in models for e in _bearing(average, other))
        }
        priors = replace(lineup.priors, own=others)
        without = weigh(lineup._replace(weights=weights, priors=priors), roughly=True)
        log_odds = _log_evidence(without, name) - _log_evidence(average, name)
        if (alone := _summary(without, name)) is None:
            continue
        ends = given.quantiles()
        # A vague prior leaves the odds even wherever it lies, so one must miss as well as lose.
        is_apart = len(ends) and (alone[2] < ends[0] or alone[1] > ends[-1])
        is_held = len(ends) and ends[0] < alone[0] < ends[-1]
        if is_apart or (log_odds > np.log(_STRONG) and not is_held):
            yield Caution(
                "prior-conflict",
                f"The data contradict your prior on {given}: without it they give "
                f"{estimate(alone[0], alone[1], alone[2])}. The answer is a compromise, or rests "
                "on the noise. Check the prior's unit, and whether the model suits this "
                "population.",
            )


def _bearing(average: Average, name: str) -> list[Candidate]:
    return [each for each in average.candidates if name in free_names(each.likelihood)]


def _log_evidence(average: Average, name: str) -> float:
    logs = [each.log_prior + each.log_evidence for each in _bearing(average, name)]
    return float(special.logsumexp([-np.inf, *logs]))


def _summary(average: Average, name: str) -> Array | None:
    """The median, low and high of the parameter, over the draws that have it."""

    def values(stratum: Stratum) -> Array:
        own = free_names(stratum.likelihood)[name]
        return average.behind(stratum).density.quantities(stratum.sets)[own]

    draws = average.draws.given(lambda each: name in free_names(each.likelihood))
    return None if draws is None else draws.summary(draws.gather(values), LEVEL)
