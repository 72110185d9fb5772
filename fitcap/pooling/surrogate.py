"""The linear mixed model that matches the joint deviance, and its gradient, at one point.

It costs nothing to evaluate, so it proposes each step. Its levels have a closed form.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fitcap._types import Array, Mask
from fitcap.pooling.common import CommonParameters
from fitcap.pooling.laplace import Mode, positive

_LONGEST_STEP = 1.5  # In a level's coordinate.
_LEAST_FIRST_SPREAD = 0.02  # A spread of 0 is a stationary point, from which no search would move.


class Surrogate:
    """The sum over the series of their quadratic expansions."""

    def __init__(self, parameters: CommonParameters, whole: Array, modes: Sequence[Mode]) -> None:
        self.parameters, self.whole, self._modes = parameters, whole, modes
        self._z = np.array([mode.z[: len(parameters.common)] for mode in modes])
        self._gradient, self._hessian, self._information, self._pull = (
            np.array([getattr(mode, name) for mode in modes])
            for name in ("gradient", "hessian", "information", "pull")
        )

    def terms(self, whole: Array) -> Array:
        """Each series' deviance, less a constant."""
        root = self.parameters.root(whole)
        move, u = self.moves(whole)
        slope = self._gradient + self._pull + _times(self._hessian, move) / 2
        matrix = np.eye(root.shape[1]) + root.T @ self._information @ root
        return np.asarray(
            (slope * move).sum(axis=1) + (u**2).sum(axis=1) + np.linalg.slogdet(matrix)[1]
        )

    def moves(self, whole: Array) -> tuple[Array, Array]:
        """How far each series' common parameters move, and its new effects."""
        root, gap = self.parameters.root(whole), self.parameters.centres(whole) - self._z
        u = -_times(self._solved(root), self._gradient + _times(self._hessian, gap))
        return gap + u @ root.T, u

    def best(self, held: Mask, start: Array) -> Array:
        """The minimum over all but the `held` parameters, which keep their values in `start`."""
        lower, upper = self.parameters.box
        searched = np.flatnonzero(~held & (np.arange(len(held)) >= self.parameters.level_count))

        def completed(x: Array) -> Array:
            whole = start.copy()
            whole[searched] = x
            return self._with_best_levels(whole, held)

        def deviance(x: Array) -> float:
            return float(self.terms(completed(x)).sum())

        if not len(searched):
            return completed(np.empty(0))
        from scipy import optimize  # Slow to import, and no other fit needs it.

        here, box = start[searched], optimize.Bounds(lower[searched], upper[searched])
        first = np.where(lower[searched] == 0, np.maximum(here, _LEAST_FIRST_SPREAD), here)
        found = optimize.minimize(
            deviance,
            first,
            method="L-BFGS-B",
            jac="3-point",
            bounds=box,
            options={"ftol": 1e-13, "gtol": 1e-6, "maxiter": 40},
        )
        return completed(found.x if found.fun < deviance(here) else here)

    def covariances(self) -> tuple[Array, Array]:
        """Of the parameters of the whole: the inverse information, and the sandwich estimate."""
        size, levels = len(self.whole), self.parameters.level_count
        hessian, scores = np.zeros((size, size)), np.zeros((self.parameters.series_count, size))
        scores[:, :levels], hessian[:levels, :levels] = self._by_levels(self.whole)
        steps = 1e-3 * np.maximum(np.abs(self.whole), 0.01)[:, None] * np.eye(size)
        for i in range(levels, size):
            for j in range(levels, i + 1):
                corners = [
                    a * b * self.terms(self.whole + a * steps[i] + b * steps[j]).sum()
                    for a in (1, -1)
                    for b in (1, -1)
                ]
                hessian[i, j] = hessian[j, i] = sum(corners) / (4 * steps[i, i] * steps[j, j])
        covariance = 2 * np.linalg.inv(positive(hessian))
        return covariance, covariance @ scores.T @ scores @ covariance / 4

    def shares(self) -> Array:
        """Each series' (row) share in what is known of the level of each common parameter."""
        information = np.einsum("sii->si", self._hessian @ self._passed(self.whole))
        return np.asarray(information / information.sum(axis=0))

    def _passed(self, whole: Array) -> Array:
        """For each series, how much of a change in the levels its effects let through."""
        root = self.parameters.root(whole)
        return np.asarray(np.eye(len(root)) - root @ self._solved(root) @ self._hessian)

    def _solved(self, root: Array) -> Array:
        matrix = root.T @ self._hessian @ root + 2 * np.eye(root.shape[1])
        return np.asarray(np.linalg.solve(matrix, root.T[None]))

    def _by_levels(self, whole: Array) -> tuple[Array, Array]:
        """Each series' gradient by the levels and slopes, and the Hessian of the sum."""
        parameters, passed = self.parameters, self._passed(whole)
        gap = parameters.centres(whole) - self._z
        slope = self._gradient + self._pull + _times(self._hessian, gap)
        design = parameters.design
        hessian = (design.mT @ self._hessian @ passed @ design).sum(axis=0)
        return _times((passed @ design).mT, slope), hessian

    def _with_best_levels(self, whole: Array, held: Mask) -> Array:
        count = self.parameters.level_count
        slopes, hessian = self._by_levels(whole)
        gradient = slopes.sum(axis=0)
        lower, upper = (end[:count] - whole[:count] for end in self.parameters.box)
        step, free = np.zeros(count), ~held[:count]
        while free.any():
            step[free] = 0
            matrix = hessian[np.ix_(free, free)]
            matrix = matrix + np.diag(1e-10 * np.diag(matrix) + 1e-12)
            step[free] = -np.linalg.solve(matrix, (gradient + hessian @ step)[free])
            if not (beyond := free & ((step < lower) | (step > upper))).any():
                break
            step, free = np.where(beyond, np.clip(step, lower, upper), step), free & ~beyond
        step /= max(np.abs(step).max(initial=0) / _LONGEST_STEP, 1)
        return np.append(whole[:count] + step, whole[count:])


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
