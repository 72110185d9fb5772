"""A prior, or any other sum of squares, joined to a likelihood whose scale is profiled out."""

import math

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import jit
from fitcap.numerics.linear import inner_product


def penalised(residuals: Array, penalties: Array, count: int) -> Array:
    """Residuals of unknown scale, extended by the penalties.

    Their deviance is count ln(S), where S is their sum of squares. The penalties are rescaled so
    that the sum S' of them all has count ln(S') = count ln(S) + the sum of the squared penalties.
    """
    both = np.concatenate([residuals, penalties], axis=-1)
    rows = np.ascontiguousarray(both.reshape(-1, both.shape[-1]))
    _stretch_penalties(rows, residuals.shape[-1], count)
    return rows.reshape(both.shape)


@jit
def _stretch_penalties(rows: Array, first: int, count: int) -> None:
    for i in range(len(rows)):
        squares = inner_product(rows[i, :first], rows[i, :first])
        added = inner_product(rows[i, first:], rows[i, first:]) + 1e-300
        stretch = math.sqrt(squares * (np.expm1(added / count) / added))
        for j in range(first, rows.shape[1]):
            rows[i, j] *= stretch
