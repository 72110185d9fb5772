"""An optimum that is already known, as the `MinimizerResult` that lmfit would have given."""

from collections.abc import Callable

import lmfit
import numpy as np

from fitcap._types import Array


def minimised(
    evaluate: Callable[[dict[str, float], list[str]], tuple[Array, Array]],
    values: dict[str, float],
    shown: list[str],
    steps: dict[str, float],
    *,
    unit: float,
    known_scale: bool,
) -> lmfit.minimizer.MinimizerResult:
    """What MINPACK finds from the values.

    lmfit gets no bounds, since its transformation sticks to them. A parameter that has no step, or
    that the others make redundant, is held instead.

    Args:
        evaluate: The residuals at some values, and their changes over each named one's step.
        values: Everything that the residuals depend on.
        shown: Those of the values that become lmfit's parameters.
        steps: A small change in each parameter that is free to move.
        unit: A factor on the residuals.
        known_scale: Whether their variance is known.
    """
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
        lambda p: at(p)[0] * unit,
        params,
        scale_covar=not known_scale,
        nan_policy="propagate",
    )
    if not varied:
        result = minimizer.prepare_fit()
        result.residual = start * unit
        return result
    return minimizer.leastsq(
        Dfun=lambda p: at(p)[1] * unit / sizes,
        col_deriv=True,
        ftol=1e-14,
        xtol=1e-9,
        max_nfev=60,
    )


def set_statistics(result: lmfit.minimizer.MinimizerResult, count: int) -> None:
    """As lmfit defines them, for `count` observations."""
    result.ndata, result.nvarys = count, len(result.var_names)
    result.nfree = count - result.nvarys
    result.chisqr = max(float(result.residual @ result.residual), 1e-250 * count)
    result.redchi = result.chisqr / max(result.nfree, 1)
    deviance = count * np.log(result.chisqr / count)
    result.aic, result.bic = (deviance + cost * result.nvarys for cost in (2, np.log(count)))


def set_covariance(result: lmfit.minimizer.MinimizerResult, correlations: Array) -> None:
    """From the standard errors of its parameters. One that has none has a row of NaN."""
    params, names = result.params, result.var_names
    errors = np.array([params[name].stderr or np.nan for name in names])
    result.covar = correlations * np.outer(errors, errors)
    for name, row in zip(names, correlations.tolist(), strict=True):
        others = {n: c for n, c in zip(names, row, strict=True) if n != name and params[n].stderr}
        params[name].correl = others if params[name].stderr else None
    result.uvars = params.create_uvars(result.covar) if np.isfinite(errors).all() else None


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
