"""Weighing every pairing of a model and a noise by its marginal likelihood."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.errors import FitcapError
from fitcap.estimation.evidence import Evidence, with_even_scores
from fitcap.likelihoods.base import Likelihood, Sets, are_counts
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.cultures import may_have_a_blank
from fitcap.models.frame import average_replicates
from fitcap.models.starts import candidates
from fitcap.numerics.importance import stratified
from fitcap.progress import tracked
from fitcap.selection.lineup import Lineup
from fitcap.series import Series
from fitcap.uncertainty.diagnostics import lag_one_correlation

#: The draws that stand for the posterior over all models.
DRAWS = 1024
#: Most real populations are shaken themselves; a culture in a flask may only be mismeasured.
_NOISE_WEIGHTS = {
    "lognormal": 0.25,
    "negative-binomial": 0.25,
    "normal": 0.1,
    "process-shocks": 0.65,
}

_WITH_PATHS = "process-shocks"
_FOR_A_BLANK = 0.9  # In the logarithm of the odds. A lag alone seldom gives more.
_JUDGE = 3  # The least prior weight of the models that decide whether there is a blank.

_EFFECTIVE_DRAWS = 600  # Over all candidates, each of which owes its share.
_FEWEST_EFFECTIVE = 40
_NEGLIGIBLE = 0.005  # A share of the weight that is worth no more draws.
_DOUBT = 2.5  # How far, in its logarithm, a marginal likelihood may yet rise while draws are few.
_MOST_ROUNDS = 10
_ENOUGH_TO_TEST = 15  # Spare observations, for a test of correlation to have any power.
_PLAIN = 0.25  # Of the usual step: errors this large are plainly there, and smaller ones faint.
# The most standard errors of correlation, for plain errors and for faint ones. A fit leaves
# independent errors correlated a little below 0.
_CORRELATED = (2.0, 1.0)
_ALIKE = 2.0  # Residuals within this factor of each other in size may be the same errors.
_EXACT = 1e-7
_SOON, _VANISHED, _UNLIKELY = 25, 1e-3, 0.005  # Steps; a share of the least count; a factor.
_UNINFORMED = 8  # One start in so many keeps a noise of its own, in case the leader's misleads.
_HOPELESS = 9.0  # So far behind the best, in its logarithm, a candidate is searched no further.


class Candidate(NamedTuple):
    """One model under one noise.

    Attributes:
        likelihood: In the coordinates of its priors.
        log_prior, log_evidence: The logarithms of its weight beforehand, and of its marginal
            likelihood.
        modes: The modes of its posterior, best first.
        sets: Its share of the `DRAWS`, which may be none.
    """

    likelihood: Likelihood
    log_prior: float
    log_evidence: float
    modes: Array
    sets: Sets

    @property
    def model(self) -> Model:
        return self.likelihood.problem.model


def weigh(
    lineup: Lineup, noise: str, most_for_drivers: float = 1.0
) -> tuple[list[Candidate], dict[str, FitcapError]]:
    """The candidates among the models, and why each model that has none failed.

    The models that use a driver get no more than that share, so that none wins by a shared trend.
    """
    noises = _noise_weights(lineup.series) if noise == "auto" else {noise: 1.0}
    found: list[tuple[float, Evidence]] = []
    doubted: list[tuple[float, Evidence]] = []
    failures: dict[str, FitcapError] = {}
    ranked = sorted(lineup.priors.items(), key=lambda item: -item[1])
    for model, prior in tracked(ranked, "Trying each model"):
        try:
            doubted += _add_each_noise(found, lineup.problem(model), prior, noises)
        except FitcapError as error:
            failures[model.name] = error
    if not found:
        raise next(iter(failures.values()))
    found += [pair for pair in doubted if any(_vouches(each, pair[1]) for _, each in found)]
    log_priors, evidences = np.array([each[0] for each in found]), [each[1] for each in found]
    _sample(log_priors, evidences, most_for_drivers)
    logs = np.array([each.log_evidence for each in evidences])
    log_priors = _capped(log_priors, evidences, most_for_drivers)
    shares = special.softmax(log_priors + logs)
    pools = [
        each.sets(math.ceil(share * DRAWS)) for each, share in zip(evidences, shares, strict=True)
    ]
    favours = [
        _persistence(each.likelihood, pool) for each, pool in zip(evidences, pools, strict=True)
    ]
    log_priors += [np.log(favour.mean()) if len(favour) else 0.0 for favour in favours]
    counts = np.bincount(stratified(special.softmax(log_priors + logs), DRAWS), minlength=len(logs))
    weighed = []
    for i, each in enumerate(evidences):
        shares = favours[i] / favours[i].sum()
        kept = stratified(shares, counts[i]) if counts[i] else np.empty(0, dtype=np.intp)
        sets = with_even_scores(each.likelihood, Sets(*(part[kept] for part in pools[i])))
        weighed.append(
            Candidate(each.likelihood, float(log_priors[i]), float(logs[i]), each.modes, sets)
        )
    return weighed, failures


def with_any_blank(lineup: Lineup, noise: str) -> Lineup:
    """The lineup with a free baseline for every model, if a growth curve sits on a blank.

    It is settled beforehand, since K has another meaning with a blank than without.
    """
    judges = {m: w for m, w in lineup.priors.items() if w >= _JUDGE and m.capacity_kind != "none"}
    if "baseline" in lineup.options.least or not may_have_a_blank(lineup.series) or not judges:
        return lineup
    blank = replace(lineup.options, free=(*lineup.options.free, "baseline"))
    on_blank = lineup._replace(options=blank).narrowed()
    noises = _noise_weights(lineup.series) if noise == "auto" else {noise: 1.0}
    logs = []
    for each in (lineup, on_blank):
        found: list[tuple[float, Evidence]] = []
        for model in (model for model in judges if model in each.priors):
            with contextlib.suppress(FitcapError):
                _add_each_noise(found, each.problem(model), judges[model], noises)
        logs.append(special.logsumexp([-np.inf, *(log + one.laplace for log, one in found)]))
    return on_blank if logs[1] > logs[0] + _FOR_A_BLANK else lineup


def _noise_weights(series: Series) -> dict[str, float]:
    if series.N.min() < 0:
        return {"normal": 1.0}
    names = ["process-shocks", "normal"]
    if series.N.min() > 0:
        names.insert(1, "lognormal")
    elif are_counts(series) and series.sigma is None:
        names.insert(1, "negative-binomial")
    return {name: _NOISE_WEIGHTS[name] for name in names}


def _add_each_noise(
    found: list[tuple[float, Evidence]], problem: Problem, prior: float, noises: Mapping[str, float]
) -> list[tuple[float, Evidence]]:
    """Append the model's evidence under each noise that suits it, with its log-prior.

    Any under which its errors are not credible are returned instead.
    """
    model, faults, doubted = problem.model, [], list[tuple[float, Evidence]]()
    if model.path and len(noises) > 1:
        # With error alone, a free path would win on any series that is interpolated, and so smooth.
        noises = {_WITH_PATHS: noises[_WITH_PATHS]}
    x = candidates(problem.space, problem.frame, problem.series.N)
    own: dict[str, Evidence] = {}
    for name, weight in noises.items():
        if name == "normal" and _rules_out_normal(own, problem.series):
            continue
        log_prior = float(np.log(prior * weight))
        # A model with a driver may yet lose its weight, so it stops the search of no other.
        rivals = (pair for pair in found if not pair[1].likelihood.problem.model.needs_driver)
        best = max((log + each.laplace for log, each in rivals), default=-np.inf)
        try:
            likelihood = bind(name, problem)
            starts, effort = _setting_out(likelihood, x, found)
            evidence = Evidence(likelihood, starts, effort, best - _HOPELESS - log_prior)
        except FitcapError as error:
            faults.append(error)
            continue
        has_rival = any(each.likelihood.has_state for each in own.values())
        is_credible, own[name] = not has_rival or _errors_are_credible(evidence), evidence
        (found if is_credible else doubted).append((log_prior, evidence))
    if len(faults) == len(noises):
        raise faults[-1]
    return doubted


def _rules_out_normal(own: Mapping[str, Evidence], series: Series) -> bool:
    """Whether a model does so badly under lognormal noise that normal noise could not save it.

    A small error in N is at least the least N times that in ln N, which limits what it can gain.
    Known errors and measurements of K escape that limit.
    """
    if "lognormal" not in own or series.sigma is not None or series.capacity is not None:
        return False
    at_most = own["lognormal"].laplace + np.log(series.N / series.N.min()).sum()
    return bool(at_most < max(each.laplace for each in own.values()) - _HOPELESS)


def _setting_out(
    likelihood: Likelihood, x: Array, found: list[tuple[float, Evidence]]
) -> tuple[Array, int]:
    """Starts for the search, and how many of them should descend.

    Every model finds much the same process noise. Given the leader's, half the effort is enough.
    """
    starts, effort = likelihood.starts(x), likelihood.problem.model.candidates_polished + 1
    peers = [pair for pair in found if pair[1].likelihood.name == likelihood.name]
    if not (likelihood.has_state and peers):
        return starts, effort
    leader = max(peers, key=lambda pair: pair[0] + pair[1].laplace)[1]
    known = leader.likelihood.space.decode(leader.modes[:1])
    noise = {name: known[name] for name in likelihood.noise_names if name in known}
    informed = likelihood.encode(likelihood.space.decode(starts[::2]) | noise)
    return np.vstack([informed, starts[1::_UNINFORMED]]), max(effort // 2, 2)


def _errors_are_credible(evidence: Evidence) -> bool:
    """Whether a curve's residuals could be independent errors, and not what interpolation leaves.

    Process noise allows for some error however smooth the figures are, so a flexible curve that
    threads such figures would beat it unfairly.
    """
    likelihood, x = evidence.likelihood, evidence.modes[0]
    series, shape = likelihood.problem.series, likelihood.initial_shape
    if (scatter := _scatter(evidence)) < _EXACT:
        return True
    is_faint = not likelihood.known_scale and bool(scatter < _PLAIN * likelihood.usual_step())
    if is_faint and len(series) - len(x) < _ENOUGH_TO_TEST:
        return False
    residuals = average_replicates(series.t, likelihood.standardised(x, shape))[1]
    # Ranks, since one kink would hide the correlation of the rest.
    ranks = residuals.argsort().argsort().astype(np.float64)
    return bool(lag_one_correlation(ranks) * np.sqrt(len(ranks)) < _CORRELATED[is_faint])


def _vouches(credible: Evidence, doubted: Evidence) -> bool:
    """Whether a curve with credible errors speaks for a rival, which may have failed by a hair.

    It says nothing of errors far smaller than its own: those are what threading leaves.
    """
    own = credible.likelihood
    if own.name != doubted.likelihood.name or own.problem.model.is_map:
        return False
    return _scatter(credible) < _ALIKE * _scatter(doubted)


def _scatter(evidence: Evidence) -> float:
    """The root mean square residual at the best mode."""
    likelihood = evidence.likelihood
    squares = likelihood.sums_of_squares(evidence.modes[:1], likelihood.initial_shape)[0]
    return float(np.sqrt(squares / likelihood.count))


def _persistence(likelihood: Likelihood, sets: Sets) -> Array:
    """A factor on each set's prior: it is unlikely that a record ends just before a collapse.

    A flexible model can match a kink in the last points by collapsing just after them.
    """
    problem, series = likelihood.problem, likelihood.problem.series
    is_forced = problem.model.needs_driver or problem.frame.removals is not None
    if series.N.min() <= 0 or is_forced or len(sets.x) < 2:
        return np.ones(len(sets.x))
    soon = series.t[-1] + series.spacing * min(len(np.unique(series.t)), _SOON)
    frame = problem.frame_at([soon])
    N = (
        likelihood.predict(frame, sets, len(sets.x))
        if likelihood.has_state
        else likelihood.curve_at("observed", frame, sets.x)
    )[:, 0]
    return np.where(N > _VANISHED * series.N.min(), 1.0, _UNLIKELY)


def _capped(log_priors: Array, evidences: list[Evidence], most: float) -> Array:
    """The log-priors, lowered so that the models with drivers hold at most that share."""
    uses = np.array([each.likelihood.problem.model.needs_driver for each in evidences])
    if uses.all() or not uses.any():
        return log_priors
    logs = log_priors + [each.log_evidence for each in evidences]
    odds = special.logsumexp(logs[uses]) - special.logsumexp(logs[~uses])
    return np.asarray(log_priors - uses * max(odds - special.logit(max(most, 1e-12)), 0))


def _sample(log_priors: Array, evidences: list[Evidence], most_for_drivers: float) -> None:
    """Spend draws where the weight is, or may yet prove to be."""
    while True:
        ess, rounds, logs = np.array([(e.ess, e.rounds, e.log_evidence) for e in evidences]).T
        logs = logs + _capped(log_priors, evidences, most_for_drivers)
        shares = special.softmax(logs)
        hopes = np.minimum(shares * np.exp(_DOUBT / (1 + ess / 4)), 1)
        wanted = np.maximum(_EFFECTIVE_DRAWS * shares, _FEWEST_EFFECTIVE)
        is_due = (hopes > _NEGLIGIBLE) & (ess < wanted) & (rounds < 3 + _MOST_ROUNDS * hopes**0.5)
        if not is_due.any():
            return
        evidences[int(np.argmax(hopes * is_due))].advance()
