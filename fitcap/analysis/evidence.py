"""Plain answers from a comparison: does the capacity change, and does the driver matter?"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from fitcap.inference.result import Fit

#: The lead in AICc that counts as evidence. Many flexible models are tried, and one of them often
#: leads by chance; this lead is rare when the capacity is constant (benchmarks/verdicts.py).
_CONVINCING = 6.0


class Answer(NamedTuple):
    found: bool
    sentence: str


def about_capacity(fits: Mapping[str, Fit], deltas: Mapping[str, float]) -> Answer:
    """Whether a changing capacity beats both a constant one and none at all."""
    contest = _contest(fits, deltas, lambda fit: fit.model.capacity_kind == "changing")
    if contest is None:
        return Answer(
            False,
            "This comparison cannot tell whether the capacity changes: it needs a model with a "
            "changing capacity, a model without, and enough points for both.",
        )
    changing, steady, lead = contest
    if lead >= _CONVINCING:
        return Answer(
            True,
            f"There is evidence that the capacity changes: {changing} leads {steady}, the best "
            f"model without a changing capacity, by {lead:.1f} in AICc.",
        )
    return Answer(
        False, f"There is no clear evidence that the capacity changes: {_short(*contest)}."
    )


def about_driver(fits: Mapping[str, Fit], deltas: Mapping[str, float]) -> Answer | None:
    """Whether a model that uses the driver beats all that do not."""
    contest = _contest(fits, deltas, lambda fit: fit.model.needs_driver)
    if contest is None:
        return None
    driven, plain, lead = contest
    if lead >= _CONVINCING:
        return Answer(
            True,
            f"The driver explains part of the growth: {driven} leads {plain}, the best model "
            f"without it, by {lead:.1f} in AICc.",
        )
    return Answer(
        False, f"There is no clear evidence that the driver explains anything: {_short(*contest)}."
    )


def _contest(
    fits: Mapping[str, Fit], deltas: Mapping[str, float], claims: Callable[[Fit], bool]
) -> tuple[str, str, float] | None:
    """The best model that makes the claim, the best that does not, and the former's lead."""
    claimant = next((name for name, fit in fits.items() if claims(fit)), None)
    sceptic = next((name for name, fit in fits.items() if not claims(fit)), None)
    if claimant is None or sceptic is None:
        return None
    return claimant, sceptic, deltas[sceptic] - deltas[claimant]


def _short(claimant: str, sceptic: str, lead: float) -> str:
    if lead < 0.05:
        return f"{sceptic} does at least as well as {claimant}"
    return f"{claimant} leads {sceptic} by only {lead:.1f} in AICc, which chance often gives"
