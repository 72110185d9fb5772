"""A series as integrals over its intervals, and a model's equation in terms of those."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.series.frame import Frame, average_replicates
from fitcap.series.units import Units

_MOST_NODES = 1024


@dataclass(frozen=True)
class Equation:
    """`change` = the sum of coefficients times `columns`, over each interval between times.

    `solve(N0, *coefficients)` returns the parameters other than N0. Coefficients are positive
    unless their index is in `signed`. `terms` are the per-capita rates behind the columns.
    """

    change: Array
    columns: Sequence[Array]
    solve: Callable[..., Values]
    signed: Collection[int] = ()
    terms: Sequence[Any] = ()


@dataclass(frozen=True)
class Sample:
    """A series as the estimator sees it: distinct times since t0, and positive values.

    If `additive`, the equation is multiplied by N, so that small values, whose logarithms
    additive noise ruins, count for little.
    """

    frame: Frame
    N: Array
    units: Units
    additive: bool = False

    @classmethod
    def of(cls, frame: Frame, N: Array, units: Units, *, thin: bool = True) -> Sample:
        t, N = average_replicates(frame.t, N)
        if len(t) > _MOST_NODES and thin:
            bins = np.arange(len(t)) * _MOST_NODES // len(t)
            t, N = (np.bincount(bins, values) / np.bincount(bins) for values in (t, N))
            t[0] = 0.0
        elif len(t) > _MOST_NODES:
            t, N = t[:_MOST_NODES], N[:_MOST_NODES]
        floor = np.min(N, where=N > 0, initial=units.size) / 10
        return cls(frame.at(t), np.where(N > 0, N, min(floor, 1e-3 * units.size)), units)

    @property
    def t(self) -> Array:
        return self.frame.t

    @property
    def D(self) -> Array:
        return np.asarray(self.frame.mesh.D[0, self.frame.mesh.wanted])

    @cached_property
    def half_gaps(self) -> Array:
        return (self.t[1:] - self.t[:-1]) / 2

    def increments(self, x: Any) -> Array:
        """The integral of x over each interval, by the trapezoid rule."""
        if np.ndim(x) == 0 or x.shape[-1] == 1:
            return np.asarray(2 * x * self.half_gaps)
        return np.asarray((x[..., 1:] + x[..., :-1]) * self.half_gaps)

    def integral(self, x: Array) -> Array:
        """The integral of x from t0 to each time."""
        pieces = self.increments(x)
        return np.cumsum(np.concatenate([np.zeros_like(pieces[..., :1]), pieces], axis=-1), axis=-1)

    def per_capita(
        self,
        terms: Sequence[Any],
        solve: Callable[..., Values],
        *,
        signed: Collection[int] = (),
        known: Any = None,
    ) -> Equation:
        """The equation N'/N = known + the sum of coefficients times `terms`, less any removals."""
        state, factor = (self.N, self.N) if self.additive else (np.log(self.N), 1.0)
        change = state[1:] - state[:-1]
        if (removals := self.frame.removals) is not None:
            taken = removals.taken(self.t + self.frame.t0)
            change = change + taken * self.increments(factor / self.N) / (2 * self.half_gaps)
        if known is not None:
            change = change - self.increments(factor * known)
        columns = [self.increments(factor * term) for term in terms]
        return Equation(change, columns, solve, signed, terms)
