"""How far another seed could move the answer."""

from typing import NamedTuple

import numpy as np

from fitcap.uncertainty.draws import Draws

#: The Monte Carlo standard errors that pass: of a probability, and of the logarithm of K's 80%
#: limits. They leave room for an error that is itself understated by a third.
PROBABILITY_ERROR, LIMIT_ERROR = 0.018, 0.035
_TAILS = (0.1, 0.9)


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


def error_of_limits(draws: Draws, *, is_open: bool) -> float:
    """The greater standard error of the logarithms of the latest K's 80% limits, if it has two."""
    limited = draws.given(lambda each: each.model.capacity_kind != "none")
    if limited is None:
        return 0.0
    K = limited.curves("capacity", limited.strata[0].likelihood.problem.series.t[-1:])[:, 0]
    tails = _TAILS[:1] if is_open else _TAILS
    return float(np.max([limited.error_of_quantile(K.clip(1e-300), tail) for tail in tails]))
