"""Adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert 2012).

Each round draws from a mixture of Student's t fitted to the weighted draws so far, and every draw
is weighed against all the rounds' mixtures together. Draws have fixed seeds, so a result is the
same on every call.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.numerics.least_squares import Members

_FREEDOM = 7.0
_BATCH = 256
_MOST_COMPONENTS = 3
_DRAWS_PER_DIMENSION = 5  # The effective draws that a component needs for each dimension.


class Components(NamedTuple):
    """A mixture of Student's t: weights, centres and Cholesky factors, one component a row."""

    weights: Array
    centres: Array
    roots: Array

    def log_terms(self, x: Array) -> Array:
        """Each component's weighted log-density at each point."""
        size = x.shape[1]
        standard = (x - self.centres[:, None]) @ np.linalg.inv(self.roots).mT
        squares = np.einsum("kni,kni->kn", standard, standard)
        heights = np.log(self.weights) - np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        heights += special.gammaln((_FREEDOM + size) / 2) - special.gammaln(_FREEDOM / 2)
        heights -= size / 2 * np.log(_FREEDOM * np.pi)
        return np.asarray(heights[:, None] - (_FREEDOM + size) / 2 * np.log1p(squares / _FREEDOM))


class ImportanceSampler:
    """Weighted draws from a density, and its integral. Both improve with each `advance`.

    Attributes:
        points, weights: The draws, and their weights, which sum to 1.
        log_integral: The logarithm of the density's integral.
        ess: The effective number of draws.
        rounds: How many times it has advanced.
    """

    def __init__(self, log_density: Callable[[Array], Array], first: Components) -> None:
        self._log_density, self._used = log_density, list[Components]()
        self.points = np.empty((0, first.centres.shape[1]))
        self._targets, self._proposals = np.empty(0), np.empty(0)
        self.weights, self.log_integral, self.ess, self.rounds = np.empty(0), -np.inf, 0.0, 0
        self._draw(first)

    def advance(self) -> None:
        """One more round."""
        self._draw(self._adapted() if self.ess else self._used[-1])

    def resample(self, count: int) -> Array:
        """`count` draws of equal weight, spread evenly over the weighted ones."""
        return self.points[stratified(self.weights, count)]

    def _draw(self, mixture: Components) -> None:
        own = stratified(mixture.weights, _BATCH)
        shocks = _student_draws(self.rounds, self.points.shape[1])
        new = mixture.centres[own] + np.einsum("nij,nj->ni", mixture.roots[own], shocks)
        self._used.append(mixture)
        everything = Components(*map(np.concatenate, zip(*self._used, strict=True)))
        earlier = np.logaddexp(self._proposals, _log_sum(mixture.log_terms(self.points)))
        self._proposals = np.append(earlier, _log_sum(everything.log_terms(new)))
        self._targets = np.append(self._targets, self._log_density(new))
        self.points, self.rounds = np.vstack([self.points, new]), self.rounds + 1
        ratios = self._targets - self._proposals
        if ratios.max() > -np.inf:
            total = _log_sum(ratios)
            self.weights, self.log_integral = np.exp(ratios - total), float(total - np.log(_BATCH))
            self.ess = float(1 / (self.weights @ self.weights))

    def _adapted(self) -> Components:
        """A mixture for the weighted draws, whose greatest weights are capped if they are few."""
        size = self.points.shape[1]
        enough = _DRAWS_PER_DIMENSION * (size + 1)
        best = np.argsort(-self.weights)[: 4 * _BATCH]
        best = best[self.weights[best] > 0]
        x, weights = self.points[best], self.weights[best]
        if self.ess < enough:
            weights = np.minimum(weights, weights[min(enough // 2, len(weights) - 1)])
        weights, last = weights / weights.sum(), self._used[-1]
        fallback = last.roots[last.weights.argmax()]
        whole = _fitted(x, weights[None], fallback @ fallback.T)
        count = int(np.clip(self.ess // enough + 1, 1, _MOST_COMPONENTS))
        if count == 1:
            return whole
        # Cut along the coordinate on which the spread of the others depends most: a funnel or bend.
        standard = (x - whole.centres) @ np.linalg.inv(whole.roots[0]).T
        skew = np.einsum("n,n,ni->i", weights, (standard**2).sum(axis=1), standard)
        order = np.argsort(standard @ skew)
        parts = np.empty(len(x), dtype=np.intp)
        parts[order] = np.minimum((np.cumsum(weights[order]) * count).astype(np.intp), count - 1)
        shares, scatter = (
            1.0 * (parts == np.arange(count)[:, None]),
            whole.roots[0] @ whole.roots[0].T,
        )
        for _ in range(2):
            terms = _fitted(x, shares * weights, scatter).log_terms(x)
            shares = np.exp(terms - _log_sum(terms))
        return _fitted(x, shares * weights, scatter)


def stratified(weights: Array, count: int) -> Members:
    """The indices of `count` draws, spread evenly over weights that sum to 1."""
    found = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
    return np.asarray(np.minimum(found, np.flatnonzero(weights)[-1]))


def _fitted(x: Array, weights: Array, usual: Array) -> Components:
    """A component for each row of weights. One with few draws leans on the `usual` scatter."""
    totals = weights.sum(axis=1) + 1e-300
    weights = weights / totals[:, None]
    centres = weights @ x
    offsets = x - centres[:, None]
    scatter = (offsets * weights[:, :, None]).mT @ offsets
    few = x.shape[1] * (weights**2).sum(axis=1)[:, None, None] + 1e-9
    scatter = (scatter + few * usual) / (1 + few)
    scatter += 1e-12 * scatter * np.eye(x.shape[1])
    return Components(
        totals / totals.sum(), centres, np.asarray(np.linalg.cholesky(scatter), np.float64)
    )


@lru_cache(maxsize=512)
def _student_draws(turn: int, size: int) -> Array:
    """A Latin hypercube, so that every coordinate has its fair share of both tails."""
    rng = np.random.default_rng(turn)
    ranks = rng.permuted(np.tile(np.arange(_BATCH), (size + 1, 1)), axis=1).T
    uniforms = (ranks + rng.uniform(0.001, 0.999, ranks.shape)) / _BATCH
    stretch = np.sqrt(_FREEDOM / special.chdtri(_FREEDOM, uniforms[:, :1]))
    return np.asarray(special.ndtri(uniforms[:, 1:]) * stretch)


def _log_sum(terms: Array) -> Array:
    top = terms.max(axis=0)
    return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))
