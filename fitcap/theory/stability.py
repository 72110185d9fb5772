"""Equilibria at positive N and K: the curve f = 0 is traced, and searched for g = 0."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from contourpy import LineType, contour_generator
from scipy.optimize import root

from fitcap._types import Array, Mask
from fitcap.theory.field import Field, evaluate

_GRID_SIDE = 181  # Points in ln N and in ln K: ten a decade, over the default range.
_TOLERANCE = 1e-8  # A rate or a trace below this share of the Jacobian's size counts as 0.


@dataclass(frozen=True)
class Equilibrium:
    """An isolated state of rest.

    Attributes:
        N: Its population.
        K: Its capacity.
        kind: "stable node", "stable spiral", "unstable node", "unstable spiral" or "saddle";
            "centre" or "degenerate" if the eigenvalues do not decide its stability.
        eigenvalues: Those of the linearised system, by increasing real part.
    """

    N: float
    K: float
    kind: str
    eigenvalues: tuple[complex, complex]

    @property
    def stable(self) -> bool:
        """Whether the eigenvalues show that nearby orbits approach it."""
        return self.kind.startswith("stable")


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriumLine:
    """A curve on which every state is at rest, so that the start decides the limit.

    Attributes:
        N: The population at points along it.
        K: The capacity at the same points.
        kind: "stable line", "unstable line" or "neutral line", by the motion across it.
    """

    N: Array
    K: Array
    kind: str

    @property
    def stable(self) -> bool:
        """Whether nearby orbits approach the line."""
        return self.kind.startswith("stable")

    def __repr__(self) -> str:
        first, last = (f"({self.N[i]:.4g}, {self.K[i]:.4g})" for i in (0, -1))
        return f"<EquilibriumLine: {self.kind} from (N, K) = {first} to {last}>"


def equilibria_of(field: Field, low: float, high: float) -> list[Equilibrium | EquilibriumLine]:
    """The equilibria with both sizes from `low` to `high`: points, then lines, by increasing N."""
    points: list[Array] = []
    lines: list[EquilibriumLine] = []
    for curve in _nullclines(field, low, high):
        jacobian, g = field.jacobian(curve), evaluate(field.g, curve)
        vanishes = np.abs(g) <= _TOLERANCE * np.abs(jacobian[:, 1]).sum(axis=1)
        # One isolated equilibrium can fall on two neighbouring points, but not on four.
        on_line = np.zeros_like(vanishes)
        for resting, run in _runs(vanishes.tolist()):
            on_line[run] = resting and run.stop - run.start >= 4
        kinds = [_line_kind(J) if on else None for J, on in zip(jacobian, on_line, strict=True)]
        for kind, run in _runs(kinds):
            if kind and run.stop - run.start > 2:
                N, K = np.exp(curve[run]).T
                lines.append(EquilibriumLine(N, K, str(kind)))

        for start in curve[_near_zero(g) & ~on_line]:
            x = _polish(field, start)
            if x is not None and not any(np.abs(x - other).max() < 1e-5 for other in points):
                points.append(x)
    inside = [x for x in points if np.log(low) <= x.min() and x.max() <= np.log(high)]
    isolated = [_linearised(field, x) for x in sorted(inside, key=tuple)]
    return [*isolated, *sorted(lines, key=lambda line: line.N[0])]


def _nullclines(field: Field, low: float, high: float) -> Iterator[Array]:
    """Each curve f = 0, as the points at which it crosses a grid."""
    axis = np.linspace(np.log(low), np.log(high), _GRID_SIDE)
    f = evaluate(field.f, np.stack(np.meshgrid(axis, axis), axis=-1))
    signs = np.ma.masked_where(np.isnan(f), (f > 0).astype(np.float64))
    contours = contour_generator(z=signs, corner_mask=False, line_type=LineType.Separate)
    for midpoints in map(np.asarray, contours.lines(0.5)):
        a, b = (axis[end(midpoints.round(1)).astype(int)] for end in (np.floor, np.ceil))
        at_a, at_b = evaluate(field.f, a), evaluate(field.f, b)
        for _ in range(48):
            middle = (a + b) / 2
            like_a = ((evaluate(field.f, middle) > 0) == (at_a > 0))[:, None]
            a, b = np.where(like_a, middle, a), np.where(like_a, b, middle)
        # f also changes sign at a pole or a jump, where it does not become small.
        curve = a[np.abs(evaluate(field.f, a)) <= 1e-6 * np.abs(at_a - at_b)]
        if len(curve):
            yield curve if curve[0, 0] <= curve[-1, 0] else curve[::-1]


def _runs(labels: Iterable[object]) -> Iterator[tuple[object, slice]]:
    """Each run of equal labels, and where it lies."""
    start = 0
    for label, run in groupby(labels):
        stop = start + len(list(run))
        yield label, slice(start, stop)
        start = stop


def _near_zero(g: Array) -> Mask:
    """Where g changes sign, or dips as it does beside a pair of close roots."""
    before, after = np.append(np.nan, g[:-1]), np.append(g[1:], np.nan)
    dips = (np.abs(g) <= np.minimum(np.abs(before), np.abs(after))) & (
        np.abs(g) < np.abs(before + after) / 4
    )
    beside_dip = np.append(False, dips[:-1]) | np.append(dips[1:], False)
    return np.asarray((g * before <= 0) | (g * after <= 0) | beside_dip)


def _polish(field: Field, start: Array) -> Array | None:
    """The equilibrium beside `start`, if there is one."""
    scale = np.abs(field.jacobian(start)).sum(axis=1)
    # The solver's tolerance is relative to its unknowns, so keep them near 1 in any unit.
    x = start - 1 + root(lambda y: field(start - 1 + y) / scale, [1, 1], tol=1e-13).x
    at_rest = (np.abs(field(x)) < 1e-11 * scale).all()
    return x if at_rest and np.abs(x - start).max() < 2 else None


def _line_kind(jacobian: Array) -> str:
    # One eigenvalue, along the line, is 0, so the trace is the other.
    if abs(np.trace(jacobian)) <= _TOLERANCE * np.abs(np.diag(jacobian)).sum():
        return "neutral line"
    return "stable line" if np.trace(jacobian) < 0 else "unstable line"


def _linearised(field: Field, x: Array) -> Equilibrium:
    # At rest, the Jacobian in logarithms is similar to the one in N and K.
    jacobian = field.jacobian(x)
    (a, b), (c, d) = jacobian
    trace, determinant = a + d, a * d - b * c
    # At a double root a whole row may vanish, so judge its size a little way off.
    slopes = np.abs(field(x + 0.01 * np.eye(2))).sum(axis=0) / 0.01
    if abs(determinant) <= 1e-6 * slopes.prod():
        kind = "degenerate"
    elif determinant < 0:
        kind = "saddle"
    elif abs(trace) <= _TOLERANCE * np.sqrt(determinant):
        kind = "centre"
    else:
        shape = "spiral" if trace**2 < 4 * determinant * (1 - _TOLERANCE) else "node"
        kind = f"{'stable' if trace < 0 else 'unstable'} {shape}"
    first, second = map(complex, np.sort_complex(np.linalg.eigvals(jacobian)))
    return Equilibrium(float(np.exp(x[0])), float(np.exp(x[1])), kind, (first, second))
