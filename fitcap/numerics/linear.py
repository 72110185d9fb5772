"""Derivatives and small factorisations."""

import math
from collections.abc import Callable

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import in_any_order, inner, jit

_STEP = 1e-5


def differentiate(
    function: Callable[[Array], Array], x: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """A function's value at `x` and its derivatives, one a row, to second order.

    The function takes one point a row, and is never called outside the box. A derivative that
    does not exist is 0. `x` may be several points, which then index both results.
    """
    size, x = x.shape[-1], x[..., None, :]
    step = np.minimum(_STEP, (upper - lower) / 4)
    near = np.where(x + step > upper, -step, step)
    far = np.where((x - step < lower) | (x + step > upper), 2 * near, -near)
    points = np.concatenate([x, x + near * np.eye(size), x + far * np.eye(size)], axis=-2)
    values = function(points.reshape(math.prod(points.shape[:-1]), size))
    values, near, far = values.reshape(*points.shape[:-1], -1), near.mT, far.mT
    changes = values - values[..., :1, :]
    to_near, to_far = changes[..., 1 : size + 1, :], changes[..., size + 1 :, :]
    derivatives = (to_near * (far / near) - to_far * (near / far)) / (far - near)
    return values[..., 0, :], np.where(np.isfinite(derivatives), derivatives, 0.0)


def triangular(vectors: Array) -> Array:
    """R of the QR factorisation of each set of row vectors, which may be overwritten."""
    R = np.zeros((*vectors.shape[:2], vectors.shape[1]))
    _gram_schmidt(np.ascontiguousarray(vectors), R)
    return R


@jit
def _gram_schmidt(vectors: Array, R: Array) -> None:
    count, size, length = vectors.shape
    for member in range(count):
        block = vectors[member]
        for j in range(size):
            for k in range(j, size):
                product = 0.0
                for i in range(length):
                    product += block[j, i] * block[k, i]
                if k == j:
                    R[member, j, j] = math.sqrt(product) + 1e-150
                    continue
                R[member, j, k] = product / R[member, j, j]
                share = R[member, j, k] / R[member, j, j]
                for i in range(length):
                    block[k, i] -= share * block[j, i]


@in_any_order
def inner_product(u: Array, v: Array) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@inner
def solve(system: Array, solution: Array) -> None:
    """Gauss-Jordan elimination in place, without pivots. The right-hand side follows the matrix."""
    size = len(solution)
    for j in range(size):
        for i in range(size):
            if i != j:
                ratio = system[i, j] / system[j, j]
                for k in range(j, size + 1):
                    system[i, k] -= ratio * system[j, k]
    for j in range(size):
        solution[j] = system[j, size] / system[j, j]
