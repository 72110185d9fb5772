"""From a fit to its file."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

from fitcap import __version__
from fitcap.models.base import Model
from fitcap.models.registry import get_model, list_models
from fitcap.numerics.quiet import quiet
from fitcap.output import Place, check_writable, write_atomically
from fitcap.saving.schema import FORMAT, FORMAT_VERSION, strict
from fitcap.series import Series
from fitcap.uncertainty.inference import Inference


@quiet
def save(fit: Inference, path: Place) -> None:
    """See `Fit.save`."""
    text = json.dumps(strict(_document(fit)), indent=1, allow_nan=False)
    read = (series := fit.problem.series, series.driver, series.capacity)
    # A series knows only the name of its file, so no file of that name is replaced.
    folder = check_writable(path).parent
    inputs = [folder / s.source.file for s in read if s is not None and s.source.file]
    write_atomically(path, text + "\n", inputs=inputs)


def _document(fit: Inference) -> dict[str, Any]:
    model, options = fit.problem.model, fit.problem.options
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "fitcap_version": __version__,
        "model": {"name": model.name, "built_in": _is_built_in(model), "equation": model.equation},
        "noise": fit.likelihood.name,
        "options": {
            name: getattr(options, name) for name in ("fixed", "free", "bounds", "initial")
        },
        "results": {
            "values": fit.values,
            "noise_values": fit.noise_values,
            "other_optima": [fit.model_values(x) for x in fit.optimum.others],
            "converged": bool(fit.optimum.converged),
            "loglik": -fit.optimum.deviance / 2,
            "noise_aicc": fit.noise_aicc,
            "params": {name: asdict(found) for name, found in fit.parameters().items()},
            "curve": fit.fitted.tolist(),
        },
        "data": _series(fit.problem.series),
    }


def _is_built_in(model: Model) -> bool:
    # The user's own model may have taken a built-in name.
    return model.name in list_models() and type(model) is type(get_model(model.name))


def _series(series: Series | None) -> dict[str, Any] | None:
    if series is None:
        return None
    source = series.source
    return {
        "name": series.name,
        "source": {
            "file": source.file,
            "time_column": source.time_column,
            "value_column": source.value_column,
            "sigma_column": source.sigma_column,
            "selection": source.selection,
            "left_out": [asdict(entry) for entry in source.left_out],
            "notes": source.notes,
        },
        "t": series.t.tolist(),
        "N": series.N.tolist(),
        "sigma": None if series.sigma is None else series.sigma.tolist(),
        "rows": None if series.rows is None else series.rows.tolist(),
        "driver": _series(series.driver),
        "capacity": _series(series.capacity),
    }
