"""Starting values by integration, after Holder and Rodrigo.

Write a model as y' = c1 x1(t) + c2 x2(t) + ..., where y = ln N and the terms x follow from the
data. Multiplying by a weight w(t) = exp(-st) and integrating by parts gives

    [w y] - integral of w' y = c1 (integral of w x1) + c2 (integral of w x2) + ...

so the data are integrated and never differentiated. Each s gives one linear equation in the
coefficients. Parameters that enter the terms nonlinearly are scanned on a quasi-random grid, and
the linear system is solved at every grid point at once.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fitcap._types import Array, Mask, Values
from fitcap.models.frame import Frame, average_replicates
from fitcap.models.parameters import Units
from fitcap.numerics.regression import regress
from fitcap.numerics.special import quasi_random

_MOST_NODES = 1024
_MOST_WINDOWS = 48
_DECAYS = np.array([-16.0, -8, -4, -2, 0, 2, 4, 8, 16])  # s, per span
_WINDOW_DECAYS = np.array([-2.0, 0, 2])  # s, per window
_TRIAL_RATES = np.geomspace(0.02, 400, 14)  # r, per span


class Scan(NamedTuple):
    """The range over which a nonlinear parameter is tried."""

    low: float
    high: float
    log: bool = False

    def at(self, fraction: Array) -> Array:
        if self.log:
            return np.asarray(self.low * (self.high / self.low) ** fraction)
        return self.low + (self.high - self.low) * fraction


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
    def _half_gaps(self) -> Array:
        return (self.t[1:] - self.t[:-1]) / 2

    def increments(self, x: Any) -> Array:
        """The integral of x over each interval, by the trapezoid rule."""
        if np.ndim(x) == 0 or x.shape[-1] == 1:
            return np.asarray(2 * x * self._half_gaps)
        return np.asarray((x[..., 1:] + x[..., :-1]) * self._half_gaps)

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
            change = change + taken * self.increments(factor / self.N) / (2 * self._half_gaps)
        if known is not None:
            change = change - self.increments(factor * known)
        columns = [self.increments(factor * term) for term in terms]
        return Equation(change, columns, solve, signed, terms)

    def weights(self, local: bool) -> Array:
        """The weights on each interval, combined so that their equations have independent errors.

        Summing weight times change over the intervals is the discrete integration by parts. If
        `local`, each exponential acts within one window, which resolves several waves.
        """
        if local:
            return _local_weights(len(self.t) - 1)
        exponent = _DECAYS[:, None] * ((self.t[:-1] + self._half_gaps) / self.t[-1])
        return _decorrelated(np.exp(np.minimum(_DECAYS[:, None], 0) - exponent))


@lru_cache(maxsize=8)
def _local_weights(intervals: int) -> Array:
    count = max(min(_MOST_WINDOWS, intervals // 3), 1)
    position = (np.arange(intervals) + 0.5) * count / intervals
    inside = position.astype(int) == np.arange(count)[:, None, None]
    w = inside * np.exp(-_WINDOW_DECAYS[:, None] * (position % 1))
    return _decorrelated(w.reshape(-1, intervals))


def _decorrelated(w: Array) -> Array:
    on_points = np.zeros((len(w), w.shape[1] + 1))
    on_points[:, 1:] = w
    on_points[:, :-1] -= w
    variances, axes = np.linalg.eigh(on_points @ on_points.T)
    kept = variances > 1e-11 * variances[-1]
    return np.asarray((axes[:, kept] / np.sqrt(variances[kept])).T @ w)


def estimate(
    equation_of: Callable[..., Equation],
    sample: Sample,
    scans: Mapping[str, Scan],
    fixed: Values,
    *,
    trials: int,
    keep: int,
    local: bool,
    leading_rate: bool,
) -> dict[str, Array]:
    """Candidate parameter sets, one a row: the `keep` that satisfy their equations best.

    If `leading_rate`, the first coefficient is r. Noise biases r most, and the optimum may lie at
    r = 0 or infinity, so in half of the trials r is held at one of many values.
    """
    trial, rates = {}, np.append(np.nan, _TRIAL_RATES) if leading_rate else np.full(1, np.nan)
    if scans:
        grid = quasi_random(trials, len(scans) + 1)
        for (name, scan), fractions in zip(scans.items(), grid.T, strict=False):
            trial[name] = (
                np.full((trials, 1), fixed[name]) if name in fixed else scan.at(fractions[:, None])
            )
        rates = Scan(_TRIAL_RATES[0], _TRIAL_RATES[-1], log=True).at(grid[:, -1])
        rates[: trials // 2 if leading_rate else trials] = np.nan
    rates = rates / sample.units.time
    if leading_rate and "r" in fixed:
        rates[:] = fixed["r"]
    weights = sample.weights(local).T
    forms = [sample]
    if sample.N.min() < 0.05 * sample.units.size:
        forms.append(replace(sample, additive=True))

    equations = [equation_of(form, **trial) for form in forms]
    systems = np.empty((len(forms), len(rates), 1 + len(equations[0].columns), weights.shape[1]))
    for system, equation in zip(systems, equations, strict=True):
        for i, column in enumerate([equation.change, *equation.columns]):
            system[:, i] = column @ weights
    solutions = regress(systems, equations[0].signed, rates)

    batches = []
    for form, equation, coefficients, misfit in zip(forms, equations, *solutions, strict=True):
        columns = list(coefficients.T[:, :, None])
        N0 = _initial_size(form, equation, columns)
        values = {"N0": N0, **equation.solve(N0, *columns)}
        best = _best_of_each_kind(misfit, np.isnan(rates), keep // len(forms))
        batches.append({name: (np.zeros((len(rates), 1)) + v)[best] for name, v in values.items()})
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _best_of_each_kind(misfit: Array, free: Mask, keep: int) -> Any:
    """The best trials, shared between those with r free and those with r held, which fit worse."""
    if len(misfit) <= keep:
        return slice(None)
    order = np.argsort(misfit, kind="stable")
    kinds = [kind for kind in (order[free[order]], order[~free[order]]) if len(kind)]
    return np.concatenate([kind[: keep // len(kinds)] for kind in kinds])


def _initial_size(sample: Sample, equation: Equation, coefficients: Sequence[Array]) -> Any:
    """N0, by carrying the first trustworthy observations back to t0 at the estimated rate."""
    if not equation.terms:
        return sample.N[0]
    first = int(np.argmax(sample.N >= 0.2 * sample.N.max())) if sample.additive else 0
    end = min(first + 2, len(sample.N))
    growth = np.zeros((len(coefficients[0]), end))
    for coefficient, term in zip(coefficients, equation.terms, strict=True):
        growth += coefficient * (term if np.ndim(term) == 0 else term[..., :end])
    grown = np.cumsum((growth[:, 1:] + growth[:, :-1]) * sample._half_gaps[: end - 1], axis=1)
    if first == 0:
        # A fast rate makes the second point say little about the first.
        trust = 0.5 * np.exp(-np.abs(grown[:, :1]) * 4)
        return sample.N[0] * (sample.N[1] / sample.N[0]) ** trust * np.exp(-trust * grown[:, :1])
    return sample.N[first] * np.exp(-grown[:, [first - 1]])
