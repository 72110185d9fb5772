"""The record of a likelihood's maximum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.base import Likelihood


@dataclass(frozen=True)
class Optimum:
    """The best point and noise shape, with the other local optima that were met."""

    likelihood: Likelihood
    x: Array
    shape: Array
    deviance: float
    others: Array
    converged: bool = True

    @property
    def points(self) -> Array:
        return np.vstack([self.x, self.others])

    @property
    def parameter_count(self) -> int:
        return self.likelihood.parameter_count

    @property
    def loglik(self) -> float:
        """ln L. `deviance` is -2 times this, and any penalty of the likelihood."""
        return (self.likelihood.penalty(self.x) - self.deviance) / 2

    @property
    def aic(self) -> float:
        return -2 * self.loglik + 2 * self.parameter_count

    @property
    def aicc(self) -> float:
        k, spare = self.parameter_count, self.likelihood.count - self.parameter_count - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf
