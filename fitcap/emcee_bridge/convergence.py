"""Rank-based diagnostics of MCMC: effective sample size, and drift.

Chains are indexed by (step, walker, quantity).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from fitcap._types import Array

_DRIFT = 4.0  # Standard errors between the first and last third. High, since many are tested.


class Ranks:
    """Each draw's place among all draws of its quantity, from 0 to 1. Ties share a place."""

    def __init__(self, chains: Array) -> None:
        self._ranks = np.array(chains.transpose(2, 0, 1), order="C")  # (quantity, step, walker)
        for draws in self._ranks.reshape(len(self._ranks), -1):
            order = draws.argsort()
            rising = draws[order]
            edges = np.flatnonzero(np.concatenate([[True], rising[1:] != rising[:-1], [True]]))
            draws[order] = np.repeat(edges[:-1] + edges[1:], np.diff(edges)) / (2 * len(draws))

    def effective_size(self) -> float:
        """The least effective sample size, over each quantity's ranks and both its 5% tails.

        Correlations are taken about the mean of all walkers. About each walker's own mean, as
        emcee takes them, walkers that never leave their separate modes would seem to mix perfectly.
        """
        features = (np.array([r, r < 0.05, r > 0.95], np.float32) for r in self._ranks)
        longest = float(max(_correlation_times(each).max() for each in features))
        return float(self._ranks[0].size / longest)

    def is_settled(self) -> bool:
        """Whether every quantity has the same centre and spread early in the chains as late."""
        third = max(self._ranks.shape[1] // 3, 1)
        features = np.concatenate([self._ranks, np.abs(self._ranks - 0.5)])
        changes = features[:, -third:].mean(axis=1) - features[:, :third].mean(axis=1)
        errors = changes.std(axis=1) / np.sqrt(changes.shape[1])
        return bool((np.abs(changes.mean(axis=1)) <= _DRIFT * errors).all())


def _correlation_times(series: NDArray[np.float32]) -> Array:
    """Geyer's initial monotone sequence estimate for each series, in steps; never less than 1."""
    steps = series.shape[1]
    centred = series - series.mean(axis=(1, 2), keepdims=True)
    if steps < 2 or not centred.any(axis=(1, 2)).all():
        return np.full(len(series), float(steps))
    length = fft.next_fast_len(2 * steps, real=True)
    waves = fft.rfft(centred, length, axis=1).view(np.float32)
    # Sums over each lag's own pairs: so weighted, they give the variance of this very mean.
    covariances = fft.irfft(np.einsum("ijk,ijk->ij", waves, waves), length)[:, : steps - steps % 2]
    pairs = (covariances[:, ::2] + covariances[:, 1::2]) / covariances[:, :1]
    monotone = np.minimum.accumulate(pairs, axis=1).clip(0)
    return np.asarray(np.maximum(2 * monotone.sum(axis=1) - 1, 1.0))
