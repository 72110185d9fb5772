"""Plain answers from a comparison: does the capacity change, and does the driver matter?"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from fitcap.inference.result import Fit


class Answer(NamedTuple):
    found: bool
    sentence: str


class _Contest(NamedTuple):
    """A model that makes a claim, the best that does not, and the former's lead in AICc."""

    claimant: str
    sceptic: str
    lead: float
    needed: float

    @property
    def is_won(self) -> bool:
        return self.lead >= self.needed

    @property
    def shortfall(self) -> str:
        if self.lead < 0.05:
            return f"{self.sceptic} does at least as well as {self.claimant}"
        return (
            f"{self.claimant} leads {self.sceptic} by {self.lead:.1f} in AICc, and chance alone "
            f"can give so flexible a model {self.needed:.0f}"
        )


def about_capacity(fits: Mapping[str, Fit], deltas: Mapping[str, float]) -> Answer:
    """Whether a changing capacity beats both a constant one and none at all."""
    contest = _contest(fits, deltas, lambda fit: fit.model.capacity_kind == "changing")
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
        f"There is evidence that the capacity changes: {contest.claimant} leads {contest.sceptic}, "
        f"the best model without a changing capacity, by {contest.lead:.1f} in AICc.",
    )


def about_driver(fits: Mapping[str, Fit], deltas: Mapping[str, float]) -> Answer | None:
    """Whether a model that uses the driver beats all that do not."""
    contest = _contest(fits, deltas, lambda fit: fit.model.needs_driver)
    if contest is None:
        return None
    if not contest.is_won:
        reason = contest.shortfall
        return Answer(
            False, f"There is no clear evidence that the driver explains anything: {reason}."
        )
    return Answer(
        True,
        f"The driver explains part of the growth: {contest.claimant} leads {contest.sceptic}, the "
        f"best model without it, by {contest.lead:.1f} in AICc.",
    )


def _contest(
    fits: Mapping[str, Fit], deltas: Mapping[str, float], claims: Callable[[Fit], bool]
) -> _Contest | None:
    """The best claimant that wins its contest or, failing that, the best claimant."""
    sceptic = next((name for name, fit in fits.items() if not claims(fit)), None)
    if sceptic is None:
        return None
    contests = [
        _Contest(name, sceptic, deltas[sceptic] - deltas[name], _convincing(fit))
        for name, fit in fits.items()
        if claims(fit)
    ]
    return max(contests, key=lambda contest: contest.is_won, default=None)


def _convincing(fit: Fit) -> float:
    """The lead in AICc that counts as evidence: 6 for three parameters, up to 13 for six.

    AICc alone is too lenient here. Many models are tried, and the flexible ones search for
    whichever bump in correlated noise suits them best. benchmarks/verdicts.py measures the rule.
    """
    return max(6.0, 3.0 * len(fit._optimum.x) - 5)
