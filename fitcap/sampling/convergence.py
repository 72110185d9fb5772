"""How much a set of chains knows. Chains are indexed by (step, walker, quantity)."""

import numpy as np
from scipy import fft

from fitcap._types import Array

_DRIFT = 4.0  # Standard errors.


def effective_size(chains: Array) -> float:
    """The least effective sample size, over each quantity's ranks and both its 5% tails.

    Correlations are taken about the mean of all walkers. About each walker's own mean, as emcee
    takes them, walkers that never leave their separate modes would seem to mix perfectly.
    """
    steps, walkers, _ = chains.shape
    sizes = []
    for ranks in np.moveaxis(_ranks(chains), 2, 0):
        for series in (ranks, ranks < 0.05, ranks > 0.95):
            sizes.append(steps * walkers / _correlation_time(series - series.mean()))
    return float(min(sizes))


def is_settled(chains: Array) -> bool:
    """Whether every quantity has the same centre and spread early in the chains as late."""
    ranks, third = _ranks(chains), max(len(chains) // 3, 1)
    features = np.concatenate([ranks, np.abs(ranks - 0.5)], axis=2)
    changes = features[-third:].mean(axis=0) - features[:third].mean(axis=0)
    errors = changes.std(axis=0) / np.sqrt(len(changes))
    return bool((np.abs(changes.mean(axis=0)) <= _DRIFT * errors).all())


def _ranks(chains: Array) -> Array:
    """Each draw's place among all draws of its quantity, from 0 to 1. Ties share a place."""
    columns = []
    for draws in chains.reshape(-1, chains.shape[2]).T:
        _, places, counts = np.unique(draws, return_inverse=True, return_counts=True)
        columns.append((counts.cumsum() - counts / 2)[places] / len(draws))
    return np.stack(columns, axis=1).reshape(chains.shape)


def _correlation_time(centred: Array) -> float:
    """Geyer's initial monotone sequence estimate, in steps; never less than 1."""
    steps = len(centred)
    if not centred.any() or steps < 2:
        return float(steps)
    length = fft.next_fast_len(2 * steps, real=True)
    power = (np.abs(fft.rfft(centred, length, axis=0)) ** 2).sum(axis=1)
    # Sums over each lag's own pairs: so weighted, they give the variance of this very mean.
    covariances = fft.irfft(power, length)[: steps - steps % 2]
    pairs = np.minimum.accumulate((covariances[::2] + covariances[1::2]) / covariances[0])
    return max(2 * float(pairs[pairs > 0].sum()) - 1, 1.0)
