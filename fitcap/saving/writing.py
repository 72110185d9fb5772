"""From a fit to its file."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

from fitcap import __version__
from fitcap._types import Array
from fitcap.models.registry import is_built_in
from fitcap.numerics.quiet import quiet
from fitcap.output import Place, check_writable, write_atomically
from fitcap.saving.comparisons import written
from fitcap.saving.schema import FORMAT, FORMAT_VERSION, strict
from fitcap.selection.average import Weighed
from fitcap.series import Series
from fitcap.uncertainty.inference import Inference


@quiet
def save(fit: Inference, path: Place, weighed: Weighed | None) -> None:
    """See `Fit.save`."""
    text = json.dumps(strict(_document(fit, weighed)), indent=1, allow_nan=False)
    read = (series := fit.problem.series, series.driver, series.capacity)
    # A series knows only the name of its file, so no file of that name is replaced.
    folder = check_writable(path).parent
    inputs = [folder / s.source.file for s in read if s is not None and s.source.file]
    write_atomically(path, text + "\n", inputs=inputs)


def _document(fit: Inference, weighed: Weighed | None) -> dict[str, Any]:
    model, options = fit.problem.model, fit.problem.options
    # A fit that the first format can hold is written in it, so that any release opens it.
    is_plain = weighed is None and not fit.likelihood.has_state
    document = {
        "format": FORMAT,
        "format_version": 1 if is_plain else FORMAT_VERSION,
        "fitcap_version": __version__,
        "model": {"name": model.name, "built_in": is_built_in(model), "equation": model.equation},
        "noise": fit.likelihood.name,
        "options": {
            name: getattr(options, name) for name in ("fixed", "free", "bounds", "initial")
        },
        "results": {
            "values": fit.values,
            "noise_values": {
                k: v for k, v in fit.noise_values.items() if k not in fit.likelihood.aliases
            },
            "other_optima": [_searched(fit, x) for x in fit.optimum.others],
            "converged": bool(fit.optimum.converged),
            "loglik": fit.optimum.loglik,
            "noise_aicc": fit.noise_aicc,
            "params": {name: asdict(found) for name, found in fit.parameters().items()},
            "curve": fit.fitted.tolist(),
        },
        "data": _series(fit.problem.series),
    }
    return document if is_plain else document | {"comparison": weighed and written(weighed)}


def _searched(fit: Inference, x: Array) -> dict[str, float]:
    return {name: v for name, v in fit.likelihood.values_at(x).items() if name.isidentifier()}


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
            "dates": source.dates,
        },
        "t": series.t.tolist(),
        "N": series.N.tolist(),
        "sigma": None if series.sigma is None else series.sigma.tolist(),
        "rows": None if series.rows is None else series.rows.tolist(),
        "driver": _series(series.driver),
        "capacity": _series(series.capacity),
    }
