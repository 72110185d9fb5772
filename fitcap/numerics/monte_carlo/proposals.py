"""Mixtures of Student's t, which are cheap to draw from and can be fitted to weighted draws."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.numerics.monte_carlo.weighted import effective_size, normalised, systematic

_FREEDOM = 12.0  # Degrees: tails heavier than a normal's, without wasting many draws there.
# A proposal that is too narrow costs far more than one that is too wide.
_INFLATION = 1.25
# A component's covariance is shrunk towards the usual one, which counts as so many draws for each
# dimension. Without that, one that is fitted to a few heavy draws collapses onto them.
_SHRINKAGE = 1.5
_DRAWS_PER_DIMENSION = 8  # The effective draws that each component needs.
_MOST_COMPONENTS = 16
_ITERATIONS = 3


class Proposal(NamedTuple):
    """Weights, centres and Cholesky factors, one component a row."""

    weights: Array
    centres: Array
    roots: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Points, one a row, with each component's share of them all but exact."""
        x = rng.standard_normal((count, self.centres.shape[1]))
        x *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        own = systematic(self.weights, count, rng.random())
        parts = np.split(x, np.searchsorted(own, np.arange(1, len(self.weights))))
        for part, centre, root in zip(parts, self.centres, self.roots, strict=True):
            part[:] = centre + part @ root.T
        return x

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """Each component's responsibility for each point, and the log-density there."""
        size, inverses, origin = x.shape[1], np.linalg.inv(self.roots), self.centres[0]
        standard = (inverses.reshape(-1, size) @ (x - origin).T).reshape(-1, size, len(x))
        standard -= inverses @ (self.centres - origin)[:, :, None]
        squares = np.einsum("kin,kin->kn", standard, standard)
        heights = np.log(self.weights) - np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        heights += special.gammaln((_FREEDOM + size) / 2) - special.gammaln(_FREEDOM / 2)
        heights -= size / 2 * np.log(_FREEDOM * np.pi)
        return normalised(heights[:, None] - (_FREEDOM + size) / 2 * np.log(1 + squares / _FREEDOM))

    def refitted(self, x: Array, weights: Array) -> Proposal:
        """The mixture after a few steps of expectation-maximisation on the weighted points.

        Its heaviest components are first split in two, until it has as many as the points support.
        """
        size, ess = x.shape[1], effective_size(weights)
        supported = min(1 + int(ess / _DRAWS_PER_DIMENSION / (size + 1)), _MOST_COMPONENTS)
        lead = self.roots[self.weights.argmax()]
        usual = lead @ lead.T if supported < 3 else None
        shares = self.evaluate(x)[0] * weights
        while len(shares) < supported:
            heaviest = int(shares.sum(axis=1).argmax())
            beyond = shares[heaviest] * _one_side(x, shares[heaviest])
            shares[heaviest] -= beyond
            shares = np.vstack([shares, beyond])
        for _ in range(_ITERATIONS - 1):
            shares = _by_moments(x, shares, ess, usual).evaluate(x)[0] * weights
        return _by_moments(x, shares, ess, usual)

    def mixed(self, other: Proposal, share: float) -> Proposal:
        """With the other's components too, which get that share of the weight."""
        return Proposal(
            np.append((1 - share) * self.weights, share * other.weights),
            np.vstack([self.centres, other.centres]),
            np.vstack([self.roots, other.roots]),
        )

    def widened(self, share: float, factor: float) -> Proposal:
        """With a last, defensive component: the whole, wider by the factor (Hesterberg 1995)."""
        centre = self.weights @ self.centres
        # Stacked roots, since a sum of covariances would lose the digits of a thin ridge.
        rows = np.concatenate([self.roots.mT, (self.centres - centre)[:, None]], axis=1)
        rows = (rows * np.sqrt(self.weights)[:, None, None]).reshape(-1, len(centre))
        root = np.asarray(np.linalg.qr(rows, "r")).T
        root = factor * root * np.sign(root.diagonal())
        return self.mixed(Proposal(np.ones(1), centre[None], root[None]), share)


def _by_moments(x: Array, shares: Array, ess: float, usual: Array | None) -> Proposal:
    """A component for each row of `shares` that holds two effective draws or more."""
    totals = shares.sum(axis=1)
    kept = totals > min(2 / ess, totals.max() / 2)
    shares, weights = shares[kept] / totals[kept, None], totals[kept] / totals[kept].sum()
    centres = shares @ x
    offsets = np.ascontiguousarray(x.T) - centres[:, :, None]
    scatters = (offsets * shares[:, None]) @ offsets.mT
    usual = np.einsum("k,kij->ij", weights, scatters) if usual is None else usual
    pull = _SHRINKAGE * x.shape[1] * np.einsum("kn,kn->k", shares, shares)[:, None, None]
    scatters = _INFLATION * (scatters + pull * usual) / (1 + pull)
    scatters += np.eye(x.shape[1]) * (1e-12 * scatters + 1e-28)  # Lest rounding make one singular.
    return Proposal(weights, centres, np.asarray(np.linalg.cholesky(scatters), np.float64))


def _one_side(x: Array, weights: Array) -> Array:
    """Cuts the weighted points across the direction of their skewness: a funnel's, or a bend's."""
    whole = _by_moments(x, weights[None], np.inf, None)
    standard = (x - whole.centres) @ np.linalg.inv(whole.roots[0]).T
    skewness = (weights * np.einsum("ni,ni->n", standard, standard)) @ standard
    return np.asarray(standard @ skewness > 0)
