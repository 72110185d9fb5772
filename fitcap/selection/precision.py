"""How far another seed could move the answer."""

from typing import NamedTuple, Self

import numpy as np

from fitcap.selection.odds import is_borderline
from fitcap.selection.verdicts import CLAIM, Verdict
from fitcap.uncertainty.draws import Draws

# The Monte Carlo standard errors that pass. They leave room for one that is understated by a third.
_PROBABILITY_ERROR = 0.018
_LIMIT_ERROR = 0.035  # Of the logarithm of K's 80% limits.
_TAILS = (0.1, 0.9)
# Fewer effective draws may agree only because they are copies, so their scatter shows no error.
_FEWEST_EFFECTIVE = 100


class Diagnostics(NamedTuple):
    """How well a fit's draws stand for its posterior. Found as `Fit.diagnostics`.

    Attributes:
        ess: The effective sample size; NaN if the estimates are an optimum's.
        error: The Monte Carlo standard error of each of the comparison's `probabilities`.
        converged: Whether those errors, and those of K's limits, are small; or, for an optimum,
            whether the search converged.
    """

    ess: float
    error: dict[str, float]
    converged: bool


class Errors(NamedTuple):
    """The Monte Carlo standard errors of an answer.

    Attributes:
        probability: The greatest among the verdict's probabilities.
        limits: The greater of those of the logarithms of the latest K's 80% limits.
        ess: The effective size of all the draws, or of those that have a capacity if that is less.
        may_flip: Whether another seed could give K an upper limit, or take it away.
    """

    probability: float
    limits: float
    ess: float
    may_flip: bool

    @classmethod
    def of(cls, draws: Draws, verdict: Verdict, *, may_be_open: bool) -> Self:
        """If K `may_be_open`, it has no upper limit wherever the verdict sees none."""
        probability = max(chance.error for chance in verdict.chances.values())
        is_in_doubt = verdict.is_growing and is_borderline(verdict.chances["regulated"], CLAIM)
        limited = draws.given(lambda each: each.model.capacity_kind != "none")
        if limited is None:
            return cls(probability, 0.0, draws.ess, False)
        last = limited.strata[0].likelihood.problem.series.t[-1:]
        K = limited.curves("capacity", last)[:, 0].clip(1e-300)
        tails = _TAILS[:1] if may_be_open and verdict.has_no_limit_in_sight else _TAILS
        limits = float(np.max([limited.error_of_quantile(K, tail) for tail in tails]))
        return cls(probability, limits, min(draws.ess, limited.ess), may_be_open and is_in_doubt)

    @property
    def effort_needed(self) -> float:
        """The factor on the draws that would just do. An error falls as the root of that."""
        excess = np.fmax(self.probability / _PROBABILITY_ERROR, self.limits / _LIMIT_ERROR)
        return np.inf if self.may_flip else float(excess**2)

    @property
    def too_large(self) -> list[str]:
        """What another seed could move too far, in words."""
        if self.ess < _FEWEST_EFFECTIVE:
            return ["any of the results"]
        found = []
        if self.probability > _PROBABILITY_ERROR:
            found.append(f"the probabilities by {200 * self.probability:.0f} points")
        if not self.limits < _LIMIT_ERROR:
            found.append(f"the limits on K by {min(np.expm1(2 * self.limits), 9):.0%}")
        if self.may_flip:
            found.append("K's upper limit between finite and none")
        return found
