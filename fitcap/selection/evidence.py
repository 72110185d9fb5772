"""Plain answers from a comparison: does the capacity change, and does the driver matter?"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from fitcap.errors import FitcapError
from fitcap.estimation.estimate import estimate
from fitcap.likelihoods.problem import Problem
from fitcap.uncertainty.diagnostics import straying
from fitcap.uncertainty.inference import Inference

_OUTLYING = 3.0  # Standard deviations.


class Answer(NamedTuple):
    found: bool
    sentence: str


class _Contest(NamedTuple):
    """A model that makes a claim, the best that does not, and the former's lead in AICc.

    `flaw` is any reason to doubt even a wide lead.
    """

    alternative: str
    null: str
    lead: float
    needed: float
    flaw: str | None = None

    @property
    def is_won(self) -> bool:
        return self.lead >= self.needed and not self.flaw

    @property
    def shortfall(self) -> str:
        if self.lead < 0.05:
            return f"{self.null} does at least as well as {self.alternative}"
        if self.lead >= self.needed:
            return (
                f"{self.alternative} leads {self.null} by {self.lead:.1f} in AICc, but {self.flaw}"
            )
        return (
            f"{self.alternative} leads {self.null} by {self.lead:.1f} in AICc, and chance alone "
            f"can give so flexible a model {self.needed:.0f}"
        )


def about_capacity(fits: Mapping[str, Inference], deltas: Mapping[str, float]) -> Answer:
    """Whether a changing capacity beats both a constant one and none at all."""
    contest = _contest(fits, deltas, lambda fit: fit.problem.model.capacity_kind == "changing")
    if contest is None:
        return Answer(
            False,
            "This comparison cannot tell whether the capacity changes: it needs a model with a "
            "changing capacity, a model without, and enough points for both.",
        )
    if not contest.is_won:
        return Answer(
            False, f"There is no clear evidence that the capacity changes: {contest.shortfall}."
        )
    return Answer(
        True,
        f"There is evidence that the capacity changes: {contest.alternative} leads {contest.null}, "
        f"the best model without a changing capacity, by {contest.lead:.1f} in AICc.",
    )


def about_driver(fits: Mapping[str, Inference], deltas: Mapping[str, float]) -> Answer | None:
    """Whether a model that uses the driver beats all that do not."""
    contest = _contest(fits, deltas, lambda fit: fit.problem.model.needs_driver)
    if contest is None:
        return None
    if not contest.is_won:
        reason = contest.shortfall
        return Answer(
            False, f"There is no clear evidence that the driver explains anything: {reason}."
        )
    return Answer(
        True,
        f"The driver explains part of the growth: {contest.alternative} leads {contest.null}, the "
        f"best model without it, by {contest.lead:.1f} in AICc.",
    )


def _contest(
    fits: Mapping[str, Inference], deltas: Mapping[str, float], claims: Callable[[Inference], bool]
) -> _Contest | None:
    """The contest of the best alternative that wins soundly or, failing that, comes nearest."""
    null = next((name for name, fit in fits.items() if not claims(fit)), None)
    if null is None:
        return None
    contests = [
        _Contest(name, null, deltas[null] - deltas[name], _convincing(fit))
        for name, fit in fits.items()
        if claims(fit)
    ]
    winners = [each for each in contests if each.is_won]
    if not winners:
        return next(iter(contests), None)
    sound = [each for each in winners if not _strays(fits[each.alternative])]
    if not sound:
        return winners[0]._replace(flaw="with a curve that lies far from the data")
    if _lead_without_outlier(fits[sound[0].alternative], fits[null]) < sound[0].needed:
        return sound[0]._replace(flaw="only through one outlying observation")
    return sound[0]


def _convincing(fit: Inference) -> float:
    """The lead in AICc that counts as evidence: 6 for three parameters, up to 13 for six.

    AICc alone is too lenient here. Many models are tried, and the flexible ones search for
    whichever bump in correlated noise suits them best. benchmarks/verdicts.py measures the rule.
    """
    return max(6.0, 3.0 * len(fit.optimum.x) - 5)


def _strays(fit: Inference) -> bool:
    return straying(fit.optimum.likelihood, fit.fitted) is not None


def _lead_without_outlier(alternative: Inference, null: Inference) -> float:
    """The lead once the null's worst outlier is left out; infinite if it has none."""
    series, surprises = null.problem.series, np.abs(null.standardised_residuals)
    worst, index = int(surprises.argmax()), np.arange(len(series))
    if surprises[worst] < _OUTLYING:
        return np.inf
    # Under correlated noise a surprise may be the fault of the two observations before it.
    reach = 2 if null.likelihood.wanders else 0
    rest = series.subset((index > worst) | (index < worst - reach), "outlying")
    try:
        claim, doubt = (
            estimate(Problem(rest, f.problem.model, f.problem.options), f.likelihood.name).optimum
            for f in (alternative, null)
        )
    except FitcapError:
        return np.inf
    return doubt.aicc - claim.aicc
