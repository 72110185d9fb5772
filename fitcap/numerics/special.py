"""Functions that stay accurate where their textbook form is 0/0."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array


def exprel(z: ArrayLike) -> Array:
    """(exp(z) - 1)/z, which is 1 at z = 0."""
    z = np.asarray(z, dtype=np.float64)
    return np.asarray(np.divide(np.expm1(z), z, out=np.ones_like(z), where=z != 0))


def logrel(z: ArrayLike) -> Array:
    """ln(1 + z)/z, which is 1 at z = 0."""
    z = np.asarray(z, dtype=np.float64)
    return np.asarray(np.divide(np.log1p(z), z, out=np.ones_like(z), where=z != 0))


def sigmoid(z: Array) -> Array:
    """1/(1 + exp(-z))."""
    return np.asarray(1 / (1 + np.exp(-z)))


def quasi_random(count: int, dimensions: int) -> Array:
    """Points that fill the unit cube evenly and are the same on every call.

    A Kronecker sequence, whose strides are powers of the generalised golden ratio.
    """
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    strides = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((0.5 + np.arange(count)[:, None] * strides) % 1)


@lru_cache(maxsize=32)
def even_draws(count: int, dimensions: int) -> Array:
    """Quasi-random uniform draws in which every column holds each of `count` quantiles once."""
    ranks = quasi_random(count, dimensions).argsort(axis=0).argsort(axis=0)
    draws: Array = (ranks + 0.5) / count
    draws.flags.writeable = False
    return draws
