"""Weighing every pairing of a model and a noise by its marginal likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.errors import FitcapError
from fitcap.estimation.beliefs import check_names
from fitcap.estimation.evidence import NEGLIGIBLE_LOG_WEIGHT, Evidence, refine, shares_in
from fitcap.estimation.modes import Modes
from fitcap.estimation.priors import PriorError
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.binding import bind
from fitcap.models.base import Model
from fitcap.models.core.starts import candidates
from fitcap.numerics.monte_carlo.weighted import systematic
from fitcap.selection.average import Average, Candidate
from fitcap.selection.lineup import Lineup
from fitcap.selection.precision import Errors
from fitcap.support.progress import tracked

# The draws that stand for the posterior at first. Each costs in proportion to the series' length,
# so a long series starts with fewer, and gets more only if its errors are then too large.
_MOST_DRAWS = 4096
_FEWEST_DRAWS = 1024
_LONG = 150  # Observations.
_EFFECTIVE = 0.4  # The importance sampler's effective size, for each of those draws.
_MARGIN = 1.8  # A second attempt takes so many times the draws that would just do,
_MOST_EFFORT = 6.0  # but no more than so many times those of the first.
_UNINFORMED = 8  # One start in so many keeps a noise of its own, in case the leader's misleads.


class _Entry(NamedTuple):
    log_prior: float
    evidence: Evidence

    @property
    def model(self) -> Model:
        return self.evidence.modes.likelihood.problem.model

    @property
    def log_weight(self) -> float:
        return self.log_prior + self.evidence.log_evidence


def weigh(lineup: Lineup, *, for_drivers: float = 1.0, roughly: bool = False) -> Average:
    """The posterior over the lineup's models and noises.

    `for_drivers` is the probability that a driver matters, as a test has found it.

    Raises:
        FitcapError: If no model could be weighed.
    """
    entries, failures = _entries(lineup)
    # The band for K rests on the models that have one, however little weight they hold.
    groups = np.array([[True, each.model.capacity_kind != "none"] for each in entries]).T
    usual = np.clip(_MOST_DRAWS * _LONG / len(lineup.series), _FEWEST_DRAWS, _MOST_DRAWS)

    def drawn(count: int) -> Average:
        for _ in range(1 + (for_drivers < 1)):  # The draws may move the drivers' prior.
            log_priors = np.array(
                [each.log_prior for each in _with_drivers_capped(for_drivers, entries)]
            )
            refine([each.evidence for each in entries], log_priors, _EFFECTIVE * count, groups)
        final = _with_drivers_capped(for_drivers, entries)
        shares = shares_in(groups, np.array([each.log_weight for each in final])).mean(axis=0)
        counts = np.bincount(systematic(shares, count), minlength=len(shares))
        return Average(map(_candidate, final, counts), failures)

    if roughly:
        return drawn(_FEWEST_DRAWS // 2)
    average = drawn(int(usual))
    may_be_open = lineup.may_be_open(average.candidates[0].model)
    needed = Errors.of(average.draws, average.verdict, may_be_open=may_be_open).effort_needed
    return drawn(int(usual * min(_MARGIN * needed, _MOST_EFFORT))) if needed > 1 else average


def _with_drivers_capped(share: float, entries: list[_Entry]) -> list[_Entry]:
    """With the prior of the models with a driver lowered until they hold at most that share.

    Any two series that rise go together, and a marginal likelihood counts that for the driver.
    """
    logs = np.array([each.log_weight for each in entries])
    uses = np.array([each.model.needs_driver for each in entries])
    if uses.all() or not uses.any():
        return entries
    odds = special.logsumexp(logs[uses]) - special.logsumexp(logs[~uses])
    excess = max(odds - special.logit(max(share, 1e-12)), 0.0)
    return [e._replace(log_prior=e.log_prior - excess * e.model.needs_driver) for e in entries]


def _candidate(entry: _Entry, count: int) -> Candidate:
    log_prior, evidence = entry
    density, modes = evidence.modes.density, evidence.modes.points
    return Candidate(density, log_prior, evidence.log_evidence, modes, *evidence.draws(count))


def _entries(lineup: Lineup) -> tuple[list[_Entry], dict[str, str]]:
    """Each pairing at its modes, and why each model that has none failed."""
    pairings, faults = _pairings(lineup)
    if pairings:
        check_names(lineup.priors.own, [each for own in pairings.values() for each in own])
    found, rng = list[_Entry](), np.random.default_rng(lineup.seed)
    for model, likelihoods in tracked([*pairings.items()], "Trying each model"):
        problem, before = next(iter(likelihoods)).problem, len(found)
        x = candidates(problem.space, problem.frame, problem.series.N)
        for likelihood, log_prior in likelihoods.items():
            best = max((each.log_weight for each in _rivals(found, model)), default=-np.inf)
            try:
                starts, count = _starts_for(likelihood, x, found)
                modes = Modes(
                    likelihood,
                    lineup.density,
                    starts,
                    count,
                    best - NEGLIGIBLE_LOG_WEIGHT - log_prior,
                )
                found.append(_Entry(log_prior, Evidence(modes, rng.spawn(1)[0])))
            except FitcapError as error:
                faults[model.name] = error
        if len(found) > before:
            faults.pop(model.name, None)
    _check_priors(lineup, found, faults)
    if not found:
        raise next(iter(faults.values()))
    return found, {name: str(error) for name, error in faults.items()}


def _pairings(
    lineup: Lineup,
) -> tuple[dict[Model, dict[Likelihood, float]], dict[str, FitcapError]]:
    """Each model's likelihoods with their log-priors, the most favoured model first."""
    pairings, faults = dict[Model, dict[Likelihood, float]](), dict[str, FitcapError]()
    for model, weight in sorted(lineup.weights.items(), key=lambda item: -item[1]):
        try:
            problem = lineup.problem(model)
        except FitcapError as error:
            faults[model.name] = error
            continue
        for noise, share in lineup.noises(problem).items():
            try:
                likelihood = bind(noise, problem)
                pairings.setdefault(model, {})[likelihood] = float(np.log(weight * share))
            except FitcapError as error:
                faults[model.name] = error
    return pairings, faults


def _rivals(found: list[_Entry], model: Model) -> list[_Entry]:
    """Those that may end a model's search.

    One with no capacity cannot stand in for one with, and one with a driver may yet lose weight.
    """
    return [
        each
        for each in found
        if each.model.capacity_kind != "none" or model.capacity_kind == "none"
        if model.needs_driver or not each.model.needs_driver
    ]


def _check_priors(lineup: Lineup, found: list[_Entry], faults: Mapping[str, FitcapError]) -> None:
    """Refuse a prior that no model could take. One that only some can take rules out the rest."""
    limited = (e.evidence.modes.density for e in found if e.model.capacity_kind != "none")
    taken = {given.name for density in limited for given in density.given.values()}
    for error in faults.values():
        if isinstance(error, PriorError) and lineup.priors.own.keys() - taken:
            raise error


def _starts_for(likelihood: Likelihood, x: Array, found: list[_Entry]) -> tuple[Array, int]:
    """Starts for the search, and how many of them should descend.

    Every model finds much the same process noise. Given the leader's, half the effort is enough.
    """
    starts, count = likelihood.starts(x), likelihood.problem.model.candidates_polished + 1
    peers = [each for each in found if each.evidence.modes.likelihood.name == likelihood.name]
    if not (likelihood.has_state and peers):
        return starts, count
    leader = max(peers, key=lambda each: each.log_weight).evidence.modes
    known = leader.likelihood.space.decode(leader.points[:1])
    noise = {name: known[name] for name in likelihood.noise_names if name in known}
    informed = likelihood.encode(likelihood.space.decode(starts[::2]) | noise)
    return np.vstack([informed, starts[1::_UNINFORMED]]), max(count // 2, 2)
