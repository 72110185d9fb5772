"""A mixture that imitates the posterior, and the emcee move that draws on it.

Each component is Student's t bent into a parabola. Growth models have long, thin, curved ridges,
and a straight component leaves such a ridge just where its tails are needed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fitcap._types import Array

_FREEDOM = 5.0  # Tails heavier than the posterior's keep a walker from sticking in them.
_ITERATIONS = 6
_WIDE = 0.03  # The weight of one last component that spans all the others.
_LOCAL = 0.2  # The share of steps that stay within a component.
_FAINT = 0.1  # A bend that explains less than this share of a variance may be chance.


class Components(NamedTuple):
    """One row each. A point is centre + d + bend (axis . d)^2, where d is root times Student's t.

    The axis picks one coordinate, which the bend leaves alone, so bending preserves volume.
    """

    weights: Array
    centres: Array
    roots: Array
    axes: Array
    bends: Array

    @classmethod
    def of(cls, points: Array, shares: Array) -> Components:
        """The components with these shares of each point, less any too small to estimate."""
        size, totals = points.shape[1], shares.sum(axis=1)
        enough = totals >= min(4 * (size + 1), totals.max())
        shares = (shares[enough] / totals[enough, None])[:, :, None]

        def covariance(a: Array, b: Array) -> Array:
            return np.asarray((shares * a).mT @ b)

        def mean(a: Array) -> Array:
            return np.asarray(shares.mT @ a)

        def padded(scatter: Array) -> Array:
            return scatter + np.eye(size) * (1e-12 * scatter + 1e-28)

        centres = mean(points)
        offsets = points - centres
        scatter, squares = padded(covariance(offsets, offsets)), offsets**2
        variances = mean(squares) + 1e-28
        # What is new in each coordinate's square, and how much of that the others follow.
        curved = squares - variances - offsets * (mean(squares * offsets) / variances)
        loads, sizes = covariance(curved, offsets), mean(curved**2)[:, 0] + 1e-300
        explained = np.einsum("kji,kij->kj", loads, np.linalg.solve(scatter, loads.mT)) / sizes
        rows, best = np.arange(len(shares)), explained.argmax(axis=1)
        axes = np.eye(size)[best]
        bends = loads[rows, best] / sizes[rows, best, None] * (1 - axes)
        bends *= explained[rows, best, None] > _FAINT
        straight = offsets - bends[:, None] * (squares - variances)[rows, :, best, None]
        roots = np.asarray(np.linalg.cholesky(padded(covariance(straight, straight))), np.float64)
        return cls(
            totals[enough], centres[:, 0] - bends * variances[rows, :, best], roots, axes, bends
        )


class Mixture:
    """A density that is cheap to draw from."""

    def __init__(self, parts: Components) -> None:
        self._parts, self._weights = parts, parts.weights / parts.weights.sum()
        self._inverses = np.linalg.inv(parts.roots).mT
        self._heights = np.log(self._weights) - np.log(np.einsum("kii->ki", parts.roots)).sum(
            axis=1
        )

    @classmethod
    def fitted(cls, points: Array, count: int, rng: np.random.Generator) -> Mixture:
        """At most `count` components, by expectation-maximisation from a k-means++ partition."""
        whole = Components.of(points, np.ones((1, len(points))))
        parts = Components.of(points, _partition(points / (points.std(axis=0) + 1e-14), count, rng))
        for _ in range(_ITERATIONS):
            parts = Components.of(points, cls(parts)._assess(points)[1])
        # Small components get more than their due: a walker lingers in one that gets too little.
        parts = parts._replace(weights=parts.weights**0.6 / (parts.weights**0.6).sum())
        whole = whole._replace(weights=np.array([_WIDE]), roots=1.5 * whole.roots)
        return cls(Components(*map(np.concatenate, zip(parts, whole, strict=True))))

    def propose(self, x: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """For `emcee.moves.MHMove`: new points, and the log-ratios of the proposal's density.

        Most are independent draws, which cross between modes and so give each its right weight.
        The rest are Crank-Nicolson steps within a point's own component, which free a walker from
        where the mixture is too thin. Both are reversible for the mixture, so one ratio serves.
        """
        count, size = x.shape
        before, shares, distances = self._assess(x)
        local = random.random_sample(count) < _LOCAL
        shares = np.where(local, shares, self._weights[:, None])
        own = (shares.cumsum(axis=0)[:-1] < random.random_sample(count)).sum(axis=0)
        _, centres, roots, axes, bends = (field[own] for field in self._parts)
        # Student's t is a normal whose precision is random; a local step draws it given the point.
        precision = random.chisquare(_FREEDOM + size * local)
        precision /= _FREEDOM + distances[own, np.arange(count)] * local
        shocks = (roots @ random.standard_normal((count, size, 1)))[:, :, 0]
        reach = 10 ** -random.random_sample(count) * np.sqrt(np.minimum(precision, 1))
        stride = np.where(local, reach, 1.0)[:, None]
        offsets = np.sqrt(1 - stride**2) * _bent(x - centres, axes, -bends)
        offsets += stride * shocks / np.sqrt(precision)[:, None]
        proposed = centres + _bent(offsets, axes, bends)
        return proposed, before - self.log_density(proposed)

    def log_density(self, x: Array) -> Array:
        """The log-density at each point, up to a constant."""
        return self._assess(x)[0]

    def _standardise(self, x: Array) -> Array:
        _, centres, _, axes, bends = self._parts
        return _bent(x - centres[:, None], axes[:, None], -bends[:, None]) @ self._inverses

    def _assess(self, x: Array) -> tuple[Array, Array, Array]:
        """The log-density at each point; each component's share of it; the squared distances."""
        standard = self._standardise(x)
        distances = np.einsum("kni,kni->kn", standard, standard)
        terms = self._heights[:, None] - (_FREEDOM + x.shape[1]) / 2 * np.log(_FREEDOM + distances)
        top = terms.max(axis=0)
        shares = np.exp(terms - top)
        total = shares.sum(axis=0)
        return top + np.log(total), shares / total, distances


def _bent(offsets: Array, axes: Array, bends: Array) -> Array:
    return np.asarray(offsets + bends * np.einsum("...i,...i", offsets, axes)[..., None] ** 2)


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
