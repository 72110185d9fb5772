"""Vectors and symmetric matrices over the four entries of the state in `states.py`.

They are tuples, which compiled code keeps in registers. The entries are n, d, k and s: ln N, the
departure, k and its slope.
"""

from typing import NamedTuple, TypeAlias

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import inner

Vector: TypeAlias = tuple[float, float, float, float]


class Symmetric(NamedTuple):
    """The upper triangle of a covariance or an information matrix."""

    nn: float
    nd: float
    nk: float
    ns: float
    dd: float
    dk: float
    ds: float
    kk: float
    ks: float
    ss: float


#: Where each entry of the whole matrix is in the triangle.
WHOLE = [[0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]]


@inner
def dot(u: Vector, v: Vector) -> float:
    return (u[0] * v[0] + u[1] * v[1]) + (u[2] * v[2] + u[3] * v[3])


@inner
def plus(u: Vector, weight: float, v: Vector) -> Vector:
    """u + weight v."""
    return u[0] + weight * v[0], u[1] + weight * v[1], u[2] + weight * v[2], u[3] + weight * v[3]


@inner
def times(P: Symmetric, v: Vector) -> Vector:
    """P v."""
    nn, nd, nk, ns, dd, dk, ds, kk, ks, ss = P
    return (
        dot((nn, nd, nk, ns), v),
        dot((nd, dd, dk, ds), v),
        dot((nk, dk, kk, ks), v),
        dot((ns, ds, ks, ss), v),
    )


@inner
def plus_outer(P: Symmetric, weight: float, v: Vector) -> Symmetric:
    """P + weight v v'."""
    n, d, k, s = v
    nn, nd, nk, ns = plus((P.nn, P.nd, P.nk, P.ns), weight * n, v)
    _, dd, dk, ds = plus((P.nd, P.dd, P.dk, P.ds), weight * d, v)
    _, _, kk, ks = plus((P.nk, P.dk, P.kk, P.ks), weight * k, v)
    return Symmetric(nn, nd, nk, ns, dd, dk, ds, kk, ks, P.ss + weight * s * s)


@inner
def stored(row: Array, first: int) -> Vector:
    """The vector that begins at that place."""
    return row[first], row[first + 1], row[first + 2], row[first + 3]


@inner
def store(row: Array, first: int, numbers: tuple[float, ...]) -> None:
    """Write the numbers from that place on."""
    for i, number in enumerate(numbers):
        row[first + i] = number
