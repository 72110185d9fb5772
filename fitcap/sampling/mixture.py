"""A mixture of Student's t that imitates the posterior, and the emcee move that draws on it."""

from __future__ import annotations

from typing import Any

import numpy as np

from fitcap._types import Array

_FREEDOM = 6.0  # Tails heavier than the posterior's keep a walker from sticking in them.
_MOST_POINTS = 5000
_ITERATIONS = 8
_WIDE = 0.03  # The weight of one last component that spans all the others.


class Mixture:
    """Components with these weights, centres, and lower-triangular roots of their scatter."""

    def __init__(self, weights: Array, centres: Array, roots: Array) -> None:
        self.weights, self.centres, self.roots = weights / weights.sum(), centres, roots
        self._inverses = np.linalg.inv(roots).transpose(0, 2, 1)
        self._heights = np.log(self.weights) - np.log(np.einsum("kii->ki", roots)).sum(axis=1)

    @classmethod
    def fitted(cls, points: Array, components: int, rng: np.random.Generator) -> Mixture:
        """At most so many components, by expectation-maximisation from a k-means++ partition."""
        points = rng.permutation(points)[:_MOST_POINTS]
        whole = cls._of_shares(points, np.ones((1, len(points))))
        mixture = cls._of_shares(points, _partition(whole._standardise(points)[0], components, rng))
        for _ in range(_ITERATIONS):
            mixture = cls._of_shares(points, mixture._assess(points)[1])
        # A mode that the walkers have nearly left must still be proposed, to regain its share.
        weights = mixture.weights + 0.1 / len(mixture.weights)
        return cls(
            np.append(weights, _WIDE),
            np.vstack([mixture.centres, whole.centres]),
            np.vstack([mixture.roots, 1.5 * whole.roots]),
        )

    def propose(self, x: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """For `emcee.moves.MHMove`: new points, and the log-ratios of the proposal's density.

        Most are independent draws, which cross between modes and so give each its right weight.
        The rest are Crank-Nicolson steps within a point's own component, which free a walker from
        where the mixture is too thin. Both are reversible for the mixture, so one ratio serves.
        """
        count, size = x.shape
        before, shares, distances = self._assess(x)
        local = random.random_sample(count) < 0.3
        shares = np.where(local, shares, self.weights[:, None])
        own = (shares.cumsum(axis=0)[:-1] < random.random_sample(count)).sum(axis=0)
        # Student's t is a normal whose precision is random; a local step draws it given the point.
        precision = random.chisquare(_FREEDOM + size * local)
        precision /= _FREEDOM + distances[own, np.arange(count)] * local
        stride = np.where(local, 10 ** -random.random_sample(count), 1.0)[:, None]
        shocks = (self.roots[own] @ random.standard_normal((count, size, 1)))[:, :, 0]
        kept = np.sqrt(1 - stride**2) * (x - self.centres[own])
        proposed = self.centres[own] + kept + stride * shocks / np.sqrt(precision)[:, None]
        return proposed, before - self._assess(proposed)[0]

    def _standardise(self, x: Array) -> Array:
        return (x - self.centres[:, None]) @ self._inverses

    def _assess(self, x: Array) -> tuple[Array, Array, Array]:
        """The log-density at each point; each component's share of it; the squared distances."""
        standard = self._standardise(x)
        distances = np.einsum("kni,kni->kn", standard, standard)
        terms = self._heights[:, None] - (_FREEDOM + x.shape[1]) / 2 * np.log(_FREEDOM + distances)
        top = terms.max(axis=0)
        shares = np.exp(terms - top)
        total = shares.sum(axis=0)
        return top + np.log(total), shares / total, distances

    @classmethod
    def _of_shares(cls, points: Array, shares: Any) -> Mixture:
        """The components that have these shares of each point, less any too small to estimate."""
        size, totals = points.shape[1], shares.sum(axis=1)
        enough = totals >= min(3 * (size + 1), totals.max())
        shares, totals = shares[enough] / totals[enough, None], totals[enough]
        centres = shares @ points
        deviations = (points - centres[:, None]) * np.sqrt(shares)[:, :, None]
        scatter = deviations.transpose(0, 2, 1) @ deviations
        scatter += np.eye(size) * (1e-12 * scatter + 1e-28)
        return cls(totals, centres, np.linalg.cholesky(scatter))


def _partition(points: Array, count: int, rng: np.random.Generator) -> Array:
    """A row for each of `count` well-spread points, marking the points nearest to it."""
    distances = [((points - points[0]) ** 2).sum(axis=1)]
    nearest = distances[0]
    while len(distances) < count and nearest.any():
        # Capped, lest a few stragglers take every component.
        chances = np.minimum(nearest, np.quantile(nearest[nearest > 0], 0.9))
        distances.append(
            ((points - rng.choice(points, p=chances / chances.sum())) ** 2).sum(axis=1)
        )
        nearest = np.minimum(nearest, distances[-1])
    return np.eye(len(distances))[:, np.argmin(distances, axis=0)]
