"""lmfit's account of an optimum, in the user's own parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fitcap._types import Array
from fitcap.estimation.optimum import Optimum

if TYPE_CHECKING:
    import lmfit

_STEP = 1e-5


def lmfit_result(optimum: Optimum) -> lmfit.minimizer.MinimizerResult:
    """What MINPACK finds from the optimum.

    lmfit gets no bounds, since its transformation sticks to them. A parameter at the edge of the
    search, or one that the others make redundant, is held instead.
    """
    import lmfit  # It takes a second to import.

    likelihood, shapes = optimum.likelihood, optimum.shape[None]
    space, values = likelihood.space, likelihood.values_at(optimum.x)
    nudged = space.decode(optimum.x + _STEP * np.eye(len(optimum.x)))
    inside = (optimum.x - space.lower > 2 * _STEP) & (space.upper - optimum.x > 2 * _STEP)
    steps = {
        name: nudged[name][i, 0] - values[name] for i, name in enumerate(space.names) if inside[i]
    }
    shown = [name for name in values if name.isidentifier()]  # The rest are no parameters.
    steps = {name: step for name, step in steps.items() if step > 0 and name in shown}

    def evaluate(centre: dict[str, float], names: list[str]) -> tuple[Array, Array]:
        """Residuals, and their changes over each parameter's step."""
        count = len(names)
        table = np.array([list(centre.values())] * (2 * count + 1))
        for i, name in enumerate(names):
            column = list(centre).index(name)
            table[1 + i, column] += steps[name]
            table[1 + count + i, column] -= steps[name]
        sets = space.tied({name: table[:, j : j + 1] for j, name in enumerate(centre)})
        white = likelihood.whiten(sets, len(table), shapes)[0]
        white = np.where(np.isfinite(white[0]), white[0], 1e50)  # lmfit cannot take NaN.
        return white[0], (white[1 : count + 1] - white[count + 1 :]) / 2

    start, changes = evaluate(values, list(steps))
    chosen = _independent(changes)
    varied = [name for i, name in enumerate(steps) if i in chosen]
    sizes = np.array([steps[name] for name in varied])[:, None]
    memo = {tuple(values.values()): (start, changes[sorted(chosen)])}

    def at(params: lmfit.Parameters) -> tuple[Array, Array]:
        centre = values | params.valuesdict()
        key = tuple(centre.values())
        if key not in memo:
            if len(memo) > 2:
                memo.clear()
            memo[key] = evaluate(centre, varied)
        return memo[key]

    # A list, since lmfit would spend longer on copying a `Parameters` than on the fit.
    params = [lmfit.Parameter(name, values[name], vary=name in varied) for name in shown]
    minimizer = lmfit.Minimizer(
        lambda p: at(p)[0] * likelihood.unit,
        params,
        scale_covar=not likelihood.known_scale,
        nan_policy="propagate",
    )
    if not varied:
        result = minimizer.prepare_fit()
        result.residual = start * likelihood.unit
        result._calculate_statistics()
        return result
    return minimizer.leastsq(
        Dfun=lambda p: at(p)[1] * likelihood.unit / sizes,
        col_deriv=True,
        ftol=1e-14,
        xtol=1e-9,
        max_nfev=60,
    )


def _independent(changes: Array) -> set[int]:
    """The rows that carry information beyond the others', by pivoted Gram-Schmidt."""
    chosen: set[int] = set()
    left, largest = np.where(np.abs(changes) < 1e30, changes, 0.0), 0.0
    for _ in range(len(left)):
        norms = np.einsum("ij,ij->i", left, left)
        row = int(norms.argmax())
        largest = max(largest, norms[row])
        if norms[row] <= 1e-13 * largest:
            break
        chosen.add(row)
        left = left - np.outer(left @ left[row] / norms[row], left[row])
    return chosen


def reconciled(
    result: lmfit.minimizer.MinimizerResult, estimates: Mapping[str, tuple[float, float]]
) -> lmfit.minimizer.MinimizerResult:
    """lmfit's result with the fit's own values and standard errors, by name.

    lmfit takes the noise's correlation as known, so its errors can be too small. Its correlations
    between parameters are kept.
    """
    factors = dict.fromkeys(result.var_names, 1.0)
    for name, (value, stderr) in estimates.items():
        parameter = result.params[name]
        if name in factors and parameter.stderr:
            factors[name] = stderr / parameter.stderr
        parameter.value, parameter.stderr = value, None if np.isnan(stderr) else stderr
    result.errorbars = any(parameter.stderr for parameter in result.params.values())
    if getattr(result, "covar", None) is not None:
        result.covar = result.covar * np.outer([*factors.values()], [*factors.values()])
        result.uvars = (
            result.params.create_uvars(result.covar) if np.isfinite(result.covar).all() else None
        )
    return result
