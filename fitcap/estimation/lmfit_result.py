"""lmfit's account of an optimum, in the user's own parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fitcap._types import Array
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.tangent import Tangent
from fitcap.numerics.linear import differentiate

if TYPE_CHECKING:
    import lmfit

_STEP = 1e-5


def lmfit_result(
    optimum: Optimum, values: Mapping[str, float], errors: Mapping[str, float]
) -> lmfit.minimizer.MinimizerResult:
    """lmfit's result, with the fit's own values and standard errors of the model's parameters.

    lmfit takes the noise's correlation as known, so its errors can be too small. It knows nothing
    of an N0 that is integrated out, and takes each residual of a prior for an observation.
    """
    from fitcap.lmfit_bridge.model import T0  # lmfit takes a second to import.
    from fitcap.lmfit_bridge.result import set_covariance, set_statistics

    likelihood, result = optimum.likelihood, _minimised(optimum)
    params, exact = result.params, {**likelihood.values_at(optimum.x), **values}
    hidden = {*likelihood.problem.space.names} - {*likelihood.space.names}
    for name, parameter in params.items():
        parameter.set(exact[name], vary=parameter.vary or name in hidden)
        parameter.user_data = {T0: likelihood.problem.frame.t0}
        if name in errors:
            parameter.stderr = None if np.isnan(errors[name]) else errors[name]
    result.var_names = [name for name, parameter in params.items() if parameter.vary]
    result.init_values = {name: exact[name] for name in result.var_names}
    result.init_vals = list(result.init_values.values())
    result.errorbars = any(parameter.stderr for parameter in params.values())
    if result.var_names:
        set_covariance(result, _correlations(optimum, result.var_names))
    set_statistics(result, likelihood.count)
    return result


def _minimised(optimum: Optimum) -> lmfit.minimizer.MinimizerResult:
    """What MINPACK finds from the optimum. A parameter at the edge of the search is held."""
    from fitcap.lmfit_bridge.result import minimised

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

    return minimised(
        evaluate, values, shown, steps, unit=likelihood.unit, known_scale=likelihood.known_scale
    )


def _correlations(optimum: Optimum, names: list[str]) -> Array:
    """Between the named parameters, to first order; 0 for one that cannot move."""
    likelihood, x, space = optimum.likelihood, optimum.x, optimum.likelihood.space

    def columns(points: Array) -> Array:
        values = likelihood.values(points)
        return np.hstack([values[name] for name in names])

    steps = Tangent(likelihood, x, optimum.shape, within_box=True).steps
    loads = steps @ differentiate(columns, x, space.lower, space.upper)[1]
    loads = np.nan_to_num(loads / np.linalg.norm(loads, axis=0))
    return np.where(np.eye(len(names)), 1.0, loads.T @ loads)
