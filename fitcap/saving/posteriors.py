"""The posterior behind a fit, to and from its part of a file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from fitcap._types import Array
from fitcap.estimation.beliefs import Given, Knowledge
from fitcap.estimation.density import Density
from fitcap.estimation.evidence import with_even_scores
from fitcap.estimation.human import HumanPriors
from fitcap.likelihoods.base import Likelihood, Sets, scale_parameter
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.likelihoods.spreads import SCORE
from fitcap.models.registry import get_model, is_built_in
from fitcap.saving.schema import DamagedFile
from fitcap.selection.average import Average, Candidate
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.lineup import Lineup

_PRIOR_TABLE_ROWS = 401  # A prior that is code is saved as its log-density at so many values.


def written(posterior: AveragedInference) -> dict[str, Any]:
    """What was asked, and each candidate's weight and draws in the user's units."""
    lineup, average = posterior.lineup, posterior.average
    return {
        "is_comparison": lineup.is_comparison,
        "infers_blank": lineup.infers_blank,
        "noise": lineup.noise,
        "models": {
            model.name: {"built_in": is_built_in(model), "prior": float(weight)}
            for model, weight in lineup.weights.items()
        },
        "options": asdict(lineup.options),
        "priors": {name: _tabulated(p, average) for name, p in lineup.priors.own.items()},
        "human": lineup.priors.human and lineup.priors.human._asdict(),
        "skipped": lineup.skipped,
        "failures": average.failures,
        "candidates": [
            {
                "model": each.model.name,
                "noise": each.likelihood.name,
                "log_prior": each.log_prior,
                "log_evidence": each.log_evidence,
                "modes": _columns(each.likelihood, each.modes, {}),
                "draws": _draws(each.likelihood, each.sets),
                "importance": [] if each.importance is None else each.importance.tolist(),
            }
            for each in average.candidates
        ],
    }


def restored(saved: Mapping[str, Any], shown: Problem, seed: int) -> tuple[Lineup, Average]:
    """The same again. Of the user's own models, only the one that is `shown` is at hand."""
    best, is_comparison = shown.model, saved.get("is_comparison", True)
    models = {
        name: best if name == best.name else get_model(name)
        for name, entry in saved["models"].items()
        if entry["built_in"] or name == best.name
    }
    lost = dict.fromkeys(
        saved["models"].keys() - models.keys(), "A saved fit holds no code for it."
    )
    lineup = Lineup(
        shown.series,
        {model: saved["models"][name]["prior"] for name, model in models.items()},
        saved["skipped"],
        saved["noise"],
        _shared(saved["options"]) if is_comparison else shown.options,
        Knowledge(
            {name: _given(name, prior) for name, prior in saved.get("priors", {}).items()},
            HumanPriors.of(saved["human"]) if saved.get("human") else None,
        ),
        seed,
        is_comparison,
        saved.get("infers_blank", False),
    )
    candidates = [
        _candidate(entry, lineup, lineup.problem(models[entry["model"]]))
        for entry in saved["candidates"]
        if entry["model"] in models
    ]
    if not any(len(each.sets.x) for each in candidates if each.model.name == best.name):
        raise DamagedFile(f"its comparison has no draws of {best.name}")
    return lineup, Average(candidates, saved["failures"] | lost)


def _shared(saved: Mapping[str, Any] | None) -> FitOptions:
    if saved is None:
        return FitOptions()
    return FitOptions.shared(saved["fixed"] | (saved["tied"] or {}), saved["free"], saved["bounds"])


def _tabulated(given: Given, average: Average) -> dict[str, Any]:
    """A pair as it is. A file holds no code, so any other prior is a table that spans its mass."""
    values = np.empty(0)
    if given.ends is None:
        factors = (p for each in average.candidates for p in each.density.user_priors)
        prior = next(each for each in factors if each.given is given)
        assert prior.grid is not None
        chart = prior.axis.chart  # It ends where the prior does, which the grid may overstep.
        values = chart.value(np.linspace(prior.grid[0], prior.grid[-1], _PRIOR_TABLE_ROWS))
        values = np.unique(values.clip(chart.low, chart.high))
    return {
        "ends": given.ends,
        "values": values.tolist(),
        "log_densities": given(values).tolist() if len(values) else [],
    }


def _given(name: str, saved: Mapping[str, Any]) -> Given:
    table = {"xp": saved["values"], "fp": np.maximum(saved["log_densities"], -1e6)}
    return Given(name, saved["ends"] or partial(np.interp, **table, left=-np.inf, right=-np.inf))


def _columns(likelihood: Likelihood, x: Array, more: Mapping[str, Any]) -> dict[str, list[float]]:
    values = likelihood.space.decode(x)
    searched = {name: values[name] for name in likelihood.space.names if name.isidentifier()}
    return {name: np.ravel(column).tolist() for name, column in (searched | {**more}).items()}


def _draws(likelihood: Likelihood, sets: Sets) -> dict[str, list[float]]:
    if not len(sets.x):
        return {}
    noise = likelihood.noise_values(likelihood.space.decode(sets.x), sets.shapes, sets.scales)
    # A score is drawn afresh on loading, unless a prior on the hidden N0 has borne on it.
    is_even = np.array_equal(with_even_scores(likelihood, sets).x, sets.x)
    scores = {} if is_even else {SCORE.name: likelihood.space.decode(sets.x)[SCORE.name]}
    return _columns(likelihood, sets.x, noise | scores)


def _candidate(saved: Mapping[str, Any], lineup: Lineup, problem: Problem) -> Candidate:
    likelihood = bind(saved["noise"], problem)
    modes, draws = (_arrays(saved[part], likelihood) for part in ("modes", "draws"))
    best = {name: values.item(0) for name, values in modes.items()}
    # Version 2 kept no importance weights, and drew from priors that did not restrain the noise.
    density = (
        lineup.density(likelihood, best) if "importance" in saved else Density(likelihood, best)
    )
    likelihood = density.likelihood
    x, shapes = np.empty((0, len(likelihood.space.names))), np.empty((0, len(likelihood.lower)))
    sets = _sets(likelihood, draws) if draws else Sets(x, shapes, np.empty(0))
    importance = np.array(saved["importance"]) if saved.get("importance") else None
    if importance is not None and len(importance) != len(sets.x):
        raise DamagedFile(f"the draws of {problem.model.name} are incomplete")
    logs = saved["log_prior"], saved["log_evidence"]
    sets = sets if SCORE.name in draws else with_even_scores(likelihood, sets)
    return Candidate(density, *logs, likelihood.encode(modes), sets, importance)


def _arrays(columns: Mapping[str, Any], likelihood: Likelihood) -> dict[str, Array]:
    wanted = {*filter(str.isidentifier, likelihood.space.names)}
    lengths = {*map(len, columns.values())}
    if columns and (len(lengths) > 1 or 0 in lengths or not wanted <= {*columns}):
        raise DamagedFile(f"the draws of {likelihood.problem.model.name} are incomplete")
    return {name: np.array(column)[:, None] for name, column in columns.items()}


def _sets(likelihood: Likelihood, draws: Mapping[str, Array]) -> Sets:
    x = likelihood.encode(draws)
    rows = [{name: column[i, 0] for name, column in draws.items()} for i in range(len(x))]
    shapes, scales = np.array([likelihood.shape_of(row) for row in rows]), np.ones(len(x))
    if likelihood.has_scale:
        name, at_one = scale_parameter(likelihood, shapes)
        scales = draws[name][:, 0] / at_one
    return Sets(x, shapes, scales)
