"""The comparison behind a default fit, to and from its part of a file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from fitcap._types import Array
from fitcap.estimation.density import JointDensity
from fitcap.estimation.evidence import with_even_scores
from fitcap.likelihoods.base import Likelihood, Sets
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.registry import get_model, is_built_in
from fitcap.saving.schema import Damage
from fitcap.selection.average import Average, Weighed
from fitcap.selection.lineup import Lineup
from fitcap.selection.weighing import Candidate
from fitcap.series import Series


def written(weighed: Weighed) -> dict[str, Any]:
    """Each candidate's weight and draws, in the user's units."""
    lineup, noise, average, failures, _ = weighed
    return {
        "noise": noise,
        "models": {
            model.name: {"built_in": is_built_in(model), "prior": float(prior)}
            for model, prior in lineup.priors.items()
        },
        "options": asdict(lineup.options),
        "skipped": lineup.skipped,
        "failures": failures,
        "candidates": [
            {
                "model": each.model.name,
                "noise": each.likelihood.name,
                "log_prior": each.log_prior,
                "log_evidence": each.log_evidence,
                "modes": _columns(each.likelihood, each.modes, {}),
                "draws": _draws(each.likelihood, each.sets),
            }
            for each in average.candidates
        ],
    }


def restored(saved: Mapping[str, Any], series: Series, best: Model) -> Weighed:
    """The comparison again. Of the user's own models, only the `best` is at hand."""
    models = {
        name: best if name == best.name else get_model(name)
        for name, entry in saved["models"].items()
        if entry["built_in"] or name == best.name
    }
    lost = dict.fromkeys(
        saved["models"].keys() - models.keys(), "A saved fit holds no code for it."
    )
    priors = {model: saved["models"][name]["prior"] for name, model in models.items()}
    shared = saved["options"] or {"fixed": {}, "free": (), "bounds": {}, "tied": {}}
    options = FitOptions.shared(
        shared["fixed"] | (shared["tied"] or {}), shared["free"], shared["bounds"]
    )
    lineup = Lineup(series, priors, saved["skipped"], options)
    candidates = [
        _candidate(entry, lineup.problem(models[entry["model"]]))
        for entry in saved["candidates"]
        if entry["model"] in models
    ]
    if not any(len(each.sets.x) for each in candidates if each.model.name == best.name):
        raise Damage(f"its comparison has no draws of {best.name}")
    return Weighed(lineup, saved["noise"], Average(candidates), saved["failures"] | lost)


def _columns(likelihood: Likelihood, x: Array, more: Mapping[str, Any]) -> dict[str, list[float]]:
    values = likelihood.space.decode(x)
    searched = {name: values[name] for name in likelihood.space.names if name.isidentifier()}
    return {name: np.ravel(column).tolist() for name, column in (searched | {**more}).items()}


def _draws(likelihood: Likelihood, sets: Sets) -> dict[str, list[float]]:
    if not len(sets.x):
        return {}
    noise = likelihood.noise_values(likelihood.space.decode(sets.x), sets.shapes, sets.scales)
    return _columns(likelihood, sets.x, noise)


def _candidate(saved: Mapping[str, Any], problem: Problem) -> Candidate:
    likelihood = bind(saved["noise"], problem)
    modes, draws = (_arrays(saved[part], likelihood) for part in ("modes", "draws"))
    likelihood = JointDensity(likelihood, {name: v.item(0) for name, v in modes.items()}).likelihood
    x, shapes = np.empty((0, len(likelihood.space.names))), np.empty((0, len(likelihood.lower)))
    sets = (
        with_even_scores(likelihood, _sets(likelihood, draws))
        if draws
        else Sets(x, shapes, np.empty(0))
    )
    return Candidate(
        likelihood, saved["log_prior"], saved["log_evidence"], likelihood.encode(modes), sets
    )


def _arrays(columns: Mapping[str, Any], likelihood: Likelihood) -> dict[str, Array]:
    wanted, lengths = (
        {*filter(str.isidentifier, likelihood.space.names)},
        {*map(len, columns.values())},
    )
    if columns and (len(lengths) > 1 or 0 in lengths or not wanted <= {*columns}):
        raise Damage(f"the draws of {likelihood.problem.model.name} are incomplete")
    return {name: np.array(column)[:, None] for name, column in columns.items()}


def _sets(likelihood: Likelihood, draws: Mapping[str, Array]) -> Sets:
    x = likelihood.encode(draws)
    rows = [{name: column[i, 0] for name, column in draws.items()} for i in range(len(x))]
    shapes, scales = np.array([likelihood.shape_of(row) for row in rows]), np.ones(len(x))
    if likelihood.has_scale:
        name, at_one = next(iter(likelihood.noise_values({}, shapes, scales).items()))
        scales = draws[name][:, 0] / at_one
    return Sets(x, shapes, scales)
