"""Resampling weighted draws, and their quantiles."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fitcap._types import Array
from fitcap.numerics.optimisers.least_squares import Members
from fitcap.numerics.special import even_draws


def systematic(weights: Array, count: int, offset: float = 0.5) -> Members:
    """The indices of `count` draws, spread evenly over weights that sum to 1 (Kitagawa 1996)."""
    found = np.searchsorted(np.cumsum(weights), (np.arange(count) + offset) / count)
    return np.asarray(np.minimum(found, np.flatnonzero(weights)[-1]))


def quantiles(draws: Array, probabilities: ArrayLike, weights: Array | None = None) -> Array:
    """A row for each probability, down each column. Infinite draws count, and NaN does not."""
    columns = np.ascontiguousarray(draws.reshape(len(draws), -1).T)
    order = columns.argsort(axis=1)
    ordered = np.take_along_axis(columns, order, axis=1)
    masses = ~np.isnan(ordered) * (1.0 if weights is None else weights[order])
    below, rows = masses.cumsum(axis=1), np.arange(len(columns))
    last = np.count_nonzero(below < below[:, -1:], axis=1)
    found = [
        ordered[rows, np.minimum(np.count_nonzero(below <= p * below[:, -1:], axis=1), last)]
        for p in np.ravel(probabilities)
    ]
    return np.reshape(found, (len(found), *draws.shape[1:]))


def summarise(draws: Array, level: float, weights: Array | None = None) -> Array:
    """Rows of the median, and of the limits of the central interval."""
    return quantiles(draws, [0.5, (1 - level) / 2, (1 + level) / 2], weights)


def normalised(logs: Array) -> tuple[Array, Array]:
    """The shares that these logarithms stand for, down each column, and the log of their total."""
    top = np.maximum(logs.max(axis=0), -1e300)
    shares = np.exp(logs - top)
    total = shares.sum(axis=0)
    return shares / np.maximum(total, 1.0), top + np.log(total)


def effective_size(weights: Array) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def representative_draws(draws: Array, count: int) -> Array:
    """A few evenly spread rows with the draws' margins and rank correlations: a Gaussian copula.

    Unlike a choice among the draws, they move little when one draw is exchanged for another.
    """
    ranks = draws.argsort(axis=0).argsort(axis=0)
    correlations = np.atleast_2d(np.corrcoef(special.ndtri((ranks.T + 0.5) / len(draws))))
    root = np.linalg.cholesky(correlations + 1e-9 * np.eye(len(correlations)))
    levels = special.ndtr(special.ndtri(even_draws(count, len(root))) @ root.T)
    return np.column_stack([np.quantile(*pair) for pair in zip(draws.T, levels.T, strict=True)])
