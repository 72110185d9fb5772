"""Solving the integrated equations for candidate parameters, at every point of a scan."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fitcap._types import Array, Mask, Values
from fitcap.holder_rodrigo.sample import Equation, Sample
from fitcap.holder_rodrigo.weights import interval_weights
from fitcap.numerics.optimisers.regression import regress
from fitcap.numerics.special import quasi_random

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
    weights = interval_weights(sample, local=local).T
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
    grown = np.cumsum((growth[:, 1:] + growth[:, :-1]) * sample.half_gaps[: end - 1], axis=1)
    if first == 0:
        # A fast rate makes the second point say little about the first.
        trust = 0.5 * np.exp(-np.abs(grown[:, :1]) * 4)
        return sample.N[0] * (sample.N[1] / sample.N[0]) ** trust * np.exp(-trust * grown[:, :1])
    return sample.N[first] * np.exp(-grown[:, [first - 1]])
