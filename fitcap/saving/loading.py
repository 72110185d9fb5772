"""From a file back to its fit, without fitting again."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fitcap import __version__
from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.estimation.estimate import Estimation
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.core.noises import noise_name
from fitcap.models.registry import get_model
from fitcap.pooling.joint import Joint
from fitcap.pooling.request import Request
from fitcap.pooling.starts import Assembly
from fitcap.saving.parts import read_options, read_series
from fitcap.saving.posteriors import restored
from fitcap.saving.schema import (
    FORMAT,
    HEADER,
    JOINT_FORMAT,
    JOINT_LAYOUTS,
    LAYOUTS,
    DamagedFile,
    checked,
)
from fitcap.saving.together import restored_joint
from fitcap.selection.averaged import AveragedInference
from fitcap.support.output import Place
from fitcap.uncertainty.inference import Inference

_SAME_CURVE = 1e-4  # Of the largest observation: far more than a change of solver could make.


def load(path: Place, model: Model | None) -> Inference | tuple[Assembly, Request, Joint]:
    """See `fitcap.load`."""
    try:
        document = _document(path)
        if document["format"] == JOINT_FORMAT:
            return restored_joint(document, _model(path, document, model))
        estimation = _fit(document, _model(path, document, model))
        return inference(document, estimation)
    except DamagedFile as damage:
        if model is None:
            verdict, remedy = "is damaged", "Restore it"
        else:
            verdict, remedy = "is damaged, or is a fit of another model", "Check both"
        raise DataError(f"{path} {verdict}: {damage}. {remedy}, or fit and save again.") from None


def _document(path: Place) -> dict[str, Any]:
    try:
        content = Path(path).expanduser().read_bytes()
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise DataError(f"Cannot read {path}: {cause.lower()}. Check the path.") from None
    advice = "Give a file that Fit.save or --save wrote; for data, use fitcap.read."
    try:
        parsed = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is damaged, or is not JSON ({error}). {advice}") from None
    if not isinstance(parsed, dict) or parsed.get("format") not in (FORMAT, JOINT_FORMAT):
        raise DataError(f'{path} is not a saved fit: its "format" is not "{FORMAT}". {advice}')
    version = checked(parsed, HEADER)["format_version"]
    layouts = LAYOUTS if parsed["format"] == FORMAT else JOINT_LAYOUTS
    if version > max(layouts):
        raise DataError(
            f"{path} has format_version {version}, but fitcap {__version__} reads only up to "
            f"{max(layouts)}. Upgrade fitcap."
        )
    if version < 1:
        raise DamagedFile(f"format_version is {version}, which never existed")
    try:
        return dict(checked(parsed, layouts[version]))
    except RecursionError:
        raise DamagedFile("its series are nested without end") from None


def _model(path: Place, document: Mapping[str, Any], given: Model | None) -> Model | str:
    saved = document["model"]
    if given is not None:
        return get_model(given)
    if not saved["built_in"]:
        raise DataError(
            f"{path} is a fit of your own model {saved['name']!r} ({saved['equation']}), and a "
            "saved fit holds no code. Build the model again, and pass it: load(path, model=...)."
        )
    return str(saved["name"])


def _fit(document: Mapping[str, Any], named: Model | str) -> Estimation:
    results = document["results"] | (document.get("posterior") or {}).get("optimum", {})
    try:
        model = get_model(named)
        problem = Problem(read_series(document["data"]), model, read_options(document, model))
        optima, names = [results["values"], *results["other_optima"]], problem.model.parameter_names
        for values in optima:
            own = [name for name in values if name not in results["noise_values"] or name in names]
            _expect("parameters", own, names)
        if (name := noise_name(document["noise"])) == "auto":
            raise DamagedFile("noise is 'auto', but must name the one that was used")
        likelihood = bind(name, problem)
    except DataError as error:
        raise DamagedFile(str(error).split(". ")[0].rstrip(".")) from None
    shape = _shape(likelihood, results["noise_values"])
    points = np.vstack([likelihood.encode(_numpy(results["noise_values"] | v)) for v in optima])
    x, others = points[0], points[1:][np.isfinite(points[1:]).all(axis=1)]
    _check_curve(likelihood, x, np.array(results["curve"]))
    deviance = float(likelihood.deviances(x[None], shape[None])[0])
    optimum = Optimum(likelihood, x, shape, deviance, others, results["converged"])
    return Estimation(optimum, results["noise_aicc"])


def inference(document: Mapping[str, Any], estimation: Estimation) -> Inference:
    saved, seed = document.get("posterior") or document.get("comparison"), document["seed"] or 0
    if saved is None:
        return Inference.of(estimation, seed)
    try:
        lineup, average = restored(saved, estimation.optimum.likelihood.problem, seed)
    except (DataError, KeyError, ValueError) as error:
        raise DamagedFile(
            f"its comparison cannot be restored ({str(error).split('. ')[0]})"
        ) from None
    # In version 2 the estimates were the optimum of the model shown, and so they stay.
    return AveragedInference(lineup, average, estimation, keeps_optimum="comparison" in document)


def _shape(likelihood: Likelihood, values: Mapping[str, float]) -> Array:
    anywhere = likelihood.space.decode(likelihood.space.lower[None])
    _expect(
        "noise_values", values, likelihood.noise_values(anywhere, likelihood.initial_shape, 1.0)
    )
    if any(value < 0 for value in values.values()):
        raise DamagedFile("one of the noise_values is negative")
    shape = likelihood.shape_of(_numpy(values))
    # A curve through every point leaves variances of 0, whose ratio is anything.
    return np.clip(
        np.where(np.isnan(shape), likelihood.initial_shape, shape),
        likelihood.lower,
        likelihood.upper,
    )


def _check_curve(likelihood: Likelihood, x: Array, saved: Array) -> None:
    problem = likelihood.problem
    slack = _SAME_CURVE * np.abs(problem.series.N).max()
    if not (
        len(saved) == len(problem.series)
        and np.isfinite(x).all()
        and np.allclose(
            likelihood.curve_at("observed", problem.frame, x[None])[0], saved, rtol=0, atol=slack
        )
    ):
        raise DamagedFile(
            f"with the saved values, {problem.model.name} does not give the saved curve"
        )


def _expect(kind: str, found: Collection[str], wanted: Collection[str]) -> None:
    if {*found} != {*wanted}:
        raise DamagedFile(f"its {kind} are {list(found)}, but must be {list(wanted)}")


def _numpy(values: Mapping[str, float]) -> dict[str, Any]:
    """As NumPy's numbers, which unlike Python's may overflow or be divided by 0."""
    return {name: np.float64(value) for name, value in values.items()}
