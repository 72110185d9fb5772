"""From a fit to its file."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from typing import Any

import numpy as np

from fitcap import __version__
from fitcap._types import Array
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.options import FitOptions
from fitcap.models.base import Model
from fitcap.models.registry import is_built_in
from fitcap.numerics.quiet import quiet
from fitcap.saving.posteriors import written
from fitcap.saving.schema import FORMAT, strict
from fitcap.selection.averaged import AveragedInference
from fitcap.series.base import VITAL, Series, named_drivers
from fitcap.support.output import Place, check_writable, write_atomically
from fitcap.uncertainty.inference import Inference

_NOT_IN_VERSION_1 = ("drivers", "removals")
#: A list of numbers, which is put on one line. No text can match, as none holds a line break.
_NUMBERS = re.compile(r"\[\n[-+.,\de\s]+\]")


@quiet
def save(fit: Inference, path: Place) -> None:
    """See `Fit.save`."""
    write(_document(fit), path, fit.problem.series.files)


def write(document: dict[str, Any], path: Place, files: list[str]) -> None:
    """Write strict JSON. A series knows only its file's name, so no file of that name is lost."""
    text = json.dumps(strict(document), indent=1, allow_nan=False)
    text = _NUMBERS.sub(lambda found: "".join(found[0].split()), text)
    folder = check_writable(path).parent
    write_atomically(path, text + "\n", inputs=[folder / name for name in files])


def described(model: Model, noise: str, options: FitOptions) -> dict[str, Any]:
    """What was fitted."""
    return {
        "fitcap_version": __version__,
        "model": {"name": model.name, "built_in": is_built_in(model), "equation": model.equation},
        "noise": noise,
        "options": {name: v for name, v in asdict(options).items() if v or name != "tied"},
    }


def _document(fit: Inference) -> dict[str, Any]:
    model, options = fit.problem.model, fit.problem.options
    data, alone = written_series(fit.problem.series) or {}, fit.alone
    document = {
        "format": FORMAT,
        "format_version": _version(fit, data),
        **described(model, fit.likelihood.name, options),
        "seed": fit.seed,
        "results": {
            **_estimates(fit),
            "other_optima": [_searched(fit, x) for x in fit.optimum.others],
            "converged": bool(fit.optimum.converged),
            "loglik": fit.optimum.loglik,
            "noise_aicc": fit.estimation.noise_aicc,
            "params": {name: asdict(found) for name, found in fit.parameters().items()},
            "curve": alone.fitted.tolist(),
        },
        "data": data,
    }
    if not isinstance(fit, AveragedInference):
        return document | ({"comparison": None} if document["format_version"] == 2 else {})
    if fit.keeps_optimum:
        return document | {"comparison": written(fit)}
    return document | {"posterior": written(fit) | {"optimum": _estimates(alone)}}


def _version(fit: Inference, data: dict[str, Any]) -> int:
    """The earliest that can hold the fit, so that as many releases as possible open it."""
    if needs_latest_format(fit.likelihood):
        return 4
    if not fit.keeps_optimum:
        return 3
    model = fit.problem.model
    has_more = model.added or model.ties or model.driver_names or data.keys() & {*_NOT_IN_VERSION_1}
    return 2 if has_more or fit.is_comparison or fit.likelihood.has_state else 1


def needs_latest_format(likelihood: Likelihood) -> bool:
    """Whether its series has something that the first formats would lose, or misread."""
    series = likelihood.problem.series
    has_more = series.surveys or series.migration or series.start < series.t[0]
    return bool(
        has_more or series.lacks_some_errors or (series.is_long_history and likelihood.has_state)
    )


def _estimates(fit: Inference) -> dict[str, Any]:
    noise = {k: v for k, v in fit.noise_values.items() if k not in fit.likelihood.aliases}
    return {"values": fit.values, "noise_values": noise}


def _searched(fit: Inference, x: Array) -> dict[str, float]:
    return {name: v for name, v in fit.likelihood.values_at(x).items() if name.isidentifier()}


def written_series(series: Series | None) -> dict[str, Any] | None:
    """A series with its companions."""
    if series is None:
        return None
    source, later = series.source, dict[str, Any]()
    if named_drivers(series.driver).keys() != series.drivers.keys():
        later["drivers"] = {name: written_series(each) for name, each in series.drivers.items()}
    if series.removals is not None:
        later |= {"removals": written_series(series.removals), "timing": series.timing}
    later |= {role: written_series(each) for role in VITAL if (each := getattr(series, role))}
    if series.start < series.t[0]:
        later["start"] = series.start
    if series.is_long_history:
        later["long_history"] = True
    if series.surveys is not None:
        fields = asdict(series.surveys).items()
        later["surveys"] = {name: np.asarray(value).tolist() for name, value in fields}
    return later | {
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
        "driver": None if "drivers" in later else written_series(series.driver),
        "capacity": written_series(series.capacity),
    }
