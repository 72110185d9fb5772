"""The record of a likelihood's maximum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.spreads import SCORE

# The grid to which an optimum is rounded: far finer than any search, and far coarser than the
# rounding between a point and its values.
_GRID = 2.0**-40


@dataclass(frozen=True)
class Optimum:
    """The best point and noise shape, with the other local optima that were met.

    Each lies on a fine grid, so that saved values give it back to the last bit. Along a ridge,
    that bit can decide where the search for a limit ends.
    """

    likelihood: Likelihood
    x: Array
    shape: Array
    deviance: float
    others: Array
    converged: bool = True

    def __post_init__(self) -> None:
        likelihood, space = self.likelihood, self.likelihood.space
        is_score = [name == SCORE.name for name in space.names]  # Best at 0, and never saved.
        for field in ("x", "others"):
            points = np.where(is_score, 0.0, getattr(self, field))
            object.__setattr__(self, field, _on_grid(points, space.lower, space.upper))
        shape = _on_grid(self.shape, likelihood.lower, likelihood.upper)
        object.__setattr__(self, "shape", shape)

    @property
    def points(self) -> Array:
        return np.vstack([self.x, self.others])

    def scale_at(self, x: Array) -> float:
        """The maximum-likelihood scale of the residuals at a point, under this shape."""
        if self.likelihood.known_scale:
            return 1.0
        white = self.likelihood.residuals(x[None, None], self.shape[None])
        return float(np.sqrt(np.mean(white**2)))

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
    def bic(self) -> float:
        return float(-2 * self.loglik + self.parameter_count * np.log(self.likelihood.count))

    @property
    def aicc(self) -> float:
        k, spare = self.parameter_count, self.likelihood.count - self.parameter_count - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf


def _on_grid(x: Array, lower: Array, upper: Array) -> Array:
    """The nearest point of the grid, unless an edge of the box is as near."""
    if not x.size:  # Most noises have no shape, and most fits no other optimum.
        return x
    x = np.rint(x / _GRID) * _GRID
    return np.where(x < lower + _GRID, lower, np.where(x > upper - _GRID, upper, x))
