"""The likelihood at points of the search space, and the record of its maximum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fitcap._types import Array
from fitcap.inference.noise import Noise
from fitcap.inference.problem import Problem
from fitcap.numerics.blocks import batches


@dataclass(frozen=True)
class Optimum:
    """The best point and noise shape, with the other local optima that were met."""

    noise: Noise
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
        return len(self.x) + self.noise.parameter_count

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.parameter_count

    @property
    def aicc(self) -> float:
        k, spare = self.parameter_count, self.noise.count - self.parameter_count - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf


def whitened(problem: Problem, noise: Noise, x: Array, shapes: Array) -> Array:
    """Residuals at points indexed by (member, trial), with one shape a member or one for all."""
    curves = problem.curves(x.reshape(x.shape[0] * x.shape[1], x.shape[2]))
    white = noise.whiten(curves.reshape(len(shapes), -1, curves.shape[1]), shapes)[0]
    return white.reshape(*x.shape[:2], -1)


def sums_of_squares(problem: Problem, noise: Noise, x: Array, shape: Array) -> Array:
    """The whitened sum of squares at each point, under one shape."""
    sums = np.empty(len(x))
    for part in batches(len(x), noise.count):
        white = whitened(problem, noise, x[None, part], shape[None])[0]
        sums[part] = np.einsum("ij,ij->i", white, white)
    return sums


def deviances(problem: Problem, noise: Noise, x: Array, shapes: Array) -> Array:
    """-2 ln L at each point, with its own shape; infinite where there is no curve."""
    white, rest = noise.whiten(problem.curves(x)[:, None], shapes)
    deviance = noise.deviance(np.einsum("ijk,ijk->i", white, white), rest)
    return np.where(deviance < np.inf, deviance, np.inf)
