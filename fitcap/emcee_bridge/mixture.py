"""A mixture that imitates the posterior, and proposals that draw on it.

Each component is Student's t bent into a parabola. Growth models have long, thin, curved ridges,
and a straight component leaves such a ridge just where its tails are needed.

The importance sampler has its own mixture, in `numerics/monte_carlo/proposals.py`. That one needs a
normalised density, and is fitted to weighted draws of which few may count, so it is straight and
shrunk. This one is fitted to thousands of equal draws, enough for the fourth moments of a bend.

Within this module a point is a column, so that every loop runs along the many points.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import jit
from fitcap.numerics.linear import inner_product

_FREEDOM = 5.0  # Tails heavier than the posterior's keep a walker from sticking in them.
_EM_ITERATIONS = 6  # A proposal need only be near the posterior.
_DEFENSIVE_WEIGHT = 0.03  # Of one last component that spans all the others.
_LEAST_BEND = 0.1  # A bend that explains less than this share of a variance may be chance.


class Components(NamedTuple):
    """One row each. A point is centre + d + bend d[axis]^2, where d is root times Student's t.

    The bend leaves the coordinate `axis` alone, so bending preserves volume.
    """

    weights: Array
    centres: Array
    roots: Array
    axes: NDArray[np.intp]
    bends: Array

    @classmethod
    def of(cls, points: Array, shares: Array) -> Components:
        """The components with these shares of each point, less any too small to estimate."""
        size, totals = len(points), shares.sum(axis=1)
        enough = totals >= min(4 * (size + 1), totals.max())
        shares = shares[enough] / totals[enough, None]
        centres, rows = shares @ points.T, np.arange(len(shares))
        square = len(rows), size, size
        moments = _Moments(np.empty(square), np.empty(square), np.empty_like(centres))
        _measure(points, shares, centres, np.empty((2 * size + 2, points.shape[1])), moments)
        axes, bends = _best_bends(moments)
        seconds, thirds, fourths = moments
        variances, fourth = seconds[rows, axes, axes, None], fourths[rows, axes, None]
        # The scatter of d - bend d[axis]^2.
        crossed, squared = (bends[:, :, None] * v[:, None] for v in (thirds[rows, axes], bends))
        whole = _padded(seconds + squared * fourth[:, None])
        scatters = whole - crossed - crossed.mT - squared * variances[:, None] ** 2
        roots = np.asarray(np.linalg.cholesky(scatters), np.float64)
        return cls(totals[enough], centres - bends * variances, roots, axes, bends)


class _Moments(NamedTuple):
    """For each component, the means of d[i] d[j], of d[i]^2 d[j] and of d[i]^4, about its mean."""

    seconds: Array
    thirds: Array
    fourths: Array


class Mixture:
    """A density that is cheap to draw from."""

    def __init__(self, parts: Components) -> None:
        self._parts, self._weights = parts, parts.weights / parts.weights.sum()
        self._inverses = np.asarray(np.linalg.inv(parts.roots), np.float64)
        log_volumes = np.log(np.einsum("kii->ki", parts.roots)).sum(axis=1)
        self._heights = (np.log(self._weights) - log_volumes)[:, None]

    @classmethod
    def fitted(cls, x: Array, count: int, rng: np.random.Generator) -> Mixture:
        """At most `count` components, by expectation-maximisation from a k-means++ partition."""
        points = np.ascontiguousarray(x.T)
        whole = Components.of(points, np.ones((1, len(x))))
        scaled = points / (points.std(axis=1, keepdims=True) + 1e-14)
        parts = Components.of(points, _partition(scaled, count, rng))
        for _ in range(_EM_ITERATIONS):
            parts = Components.of(points, cls(parts)._assess(points)[1])
        # Small components get more than their due: a walker lingers in one that gets too little.
        parts = parts._replace(weights=parts.weights**0.6 / (parts.weights**0.6).sum())
        whole = whole._replace(weights=np.array([_DEFENSIVE_WEIGHT]), roots=1.5 * whole.roots)
        return cls(Components._make(map(np.concatenate, zip(parts, whole, strict=True))))

    def propose(self, x: Array, draws: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The log-density at each row of `x`; blocks of new points; and the log-density at those.

        The first block has a Crank-Nicolson step from each row, within its own component. So many
        blocks of independent `draws` follow. Both kinds are reversible for the mixture.
        """
        (count, size), total = x.shape, len(x) * (1 + draws)
        points = np.zeros((size, total))
        points[:, :count] = x.T
        before, shares, distances = self._assess(x.T.copy())
        uniforms, freedom = rng.random(total), np.full(total, _FREEDOM)
        own = np.searchsorted(self._weights.cumsum()[:-1], uniforms)
        own[:count] = (shares.cumsum(axis=0)[:-1] < uniforms[:count]).sum(axis=0)
        # Student's t is a normal whose precision is random; a local step draws it given the point.
        freedom[:count] += size
        precision, strides = rng.chisquare(freedom) / _FREEDOM, np.ones(total)
        precision[:count] /= 1 + distances[own[:count], np.arange(count)] / _FREEDOM
        reach = 10 ** -rng.random(count)
        strides[:count] = reach * np.sqrt(np.minimum(precision[:count], 1))
        shocks = rng.standard_normal((size, total)) / np.sqrt(precision)
        _move(self._parts, own, strides, shocks, points)
        return before, points.T.reshape(-1, count, size), self._assess(points)[0].reshape(-1, count)

    def log_density(self, x: Array) -> Array:
        """The log-density at each row, up to a constant."""
        return self._assess(np.ascontiguousarray(x.T))[0]

    def _assess(self, points: Array) -> tuple[Array, Array, Array]:
        """The log-density at each point; each component's share of it; the squared distances."""
        size, count = points.shape
        distances = np.zeros((len(self._weights), count))
        _add_distances(self._parts, self._inverses, points, np.empty(count), distances)
        terms = self._heights - (_FREEDOM + size) / 2 * np.log(_FREEDOM + distances)
        top = terms.max(axis=0)
        shares = np.exp(terms - top)
        total = shares.sum(axis=0)
        return top + np.log(total), shares / total, distances


@jit
def _add_distances(
    parts: Components, inverses: Array, points: Array, standard: Array, distances: Array
) -> None:
    """Each point's squared Mahalanobis distance from each component, once it is straightened."""
    size, count = points.shape
    for k in range(len(inverses)):
        centre, axis, bend = parts.centres[k], parts.axes[k], parts.bends[k]
        for i in range(size):
            for n in range(count):
                standard[n] = 0.0
            for j in range(i + 1):
                weight, middle, bent, apex = inverses[k, i, j], centre[j], bend[j], centre[axis]
                for n in range(count):
                    straight = points[j, n] - middle - bent * (points[axis, n] - apex) ** 2
                    standard[n] += weight * straight
            for n in range(count):
                distances[k, n] += standard[n] ** 2


@jit
def _move(
    parts: Components, own: NDArray[np.intp], strides: Array, shocks: Array, points: Array
) -> None:
    """A Crank-Nicolson step in each point's `own` component. A stride of 1 forgets the point."""
    for n in range(len(own)):
        k, memory = own[n], (1 - strides[n] ** 2) ** 0.5
        centre, axis, bend = parts.centres[k], parts.axes[k], parts.bends[k]
        square = (points[axis, n] - centre[axis]) ** 2
        for i in range(len(points)):
            points[i, n] = memory * (points[i, n] - centre[i] - bend[i] * square)
            for j in range(i + 1):
                points[i, n] += strides[n] * parts.roots[k, i, j] * shocks[j, n]
        square = points[axis, n] ** 2
        for i in range(len(points)):
            points[i, n] += centre[i] + bend[i] * square


@jit
def _measure(points: Array, shares: Array, means: Array, work: Array, moments: _Moments) -> None:
    """Fill in the moments for each row of `shares`."""
    size, count = points.shape
    offsets, weighted, squares = work[:size], work[size:-2], work[-2:]
    for k in range(len(shares)):
        for i in range(size):
            for n in range(count):
                offsets[i, n] = points[i, n] - means[k, i]
            rounding = inner_product(offsets[i], shares[k])  # All there is, if the points agree.
            for n in range(count):
                offsets[i, n] -= rounding
                weighted[i, n] = offsets[i, n] * shares[k, n]
        for i in range(size):
            for n in range(count):
                squares[0, n] = offsets[i, n] ** 2
                squares[1, n] = offsets[i, n] * weighted[i, n]
            moments.fourths[k, i] = inner_product(squares[0], squares[1])
            for j in range(size):
                moments.seconds[k, i, j] = inner_product(offsets[i], weighted[j])
                moments.thirds[k, i, j] = inner_product(squares[0], weighted[j])


def _best_bends(moments: _Moments) -> tuple[NDArray[np.intp], Array]:
    """The coordinate whose square best explains the rest of a component, and their slopes on it."""
    seconds, thirds, fourths = moments
    rows, variances = np.arange(len(seconds)), seconds.diagonal(0, 1, 2) + 1e-28
    # Regress on what is new in each square: the part that its own coordinate does not explain.
    skews = thirds.diagonal(0, 1, 2) / variances
    loads = thirds - skews[:, :, None] * seconds
    sizes = np.maximum(fourths - variances * (variances + skews**2), 1e-12 * fourths) + 1e-300
    explained = (loads * np.linalg.solve(_padded(seconds), loads.mT).mT).sum(axis=2) / sizes
    axes = explained.argmax(axis=1)
    bends = (loads * ((explained > _LEAST_BEND) / sizes)[:, :, None])[rows, axes]
    bends[rows, axes] = 0.0
    return axes, bends


def _padded(scatters: Array) -> Array:
    """With a little more variance, so that rounding leaves them positive definite."""
    return np.asarray(scatters + np.eye(scatters.shape[1]) * (1e-12 * scatters + 1e-28))


def _partition(points: Array, count: int, rng: np.random.Generator) -> Array:
    """A row for each of `count` well-spread points, marking the points nearest to it."""
    distances = [((points - points[:, :1]) ** 2).sum(axis=0)]
    nearest = distances[0]
    while len(distances) < count and nearest.any():
        # Capped, lest a few stragglers take every component.
        cap = -1 - np.count_nonzero(nearest) // 10
        chances = np.minimum(nearest, np.partition(nearest, cap)[cap])
        chosen = rng.choice(len(chances), p=chances / chances.sum())
        distances.append(((points - points[:, chosen, None]) ** 2).sum(axis=0))
        nearest = np.minimum(nearest, distances[-1])
    return np.eye(len(distances))[:, np.argmin(distances, axis=0)]
