"""Marginal likelihoods and posterior draws, to a stated Monte Carlo error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.beliefs import FIRST_SHARE
from fitcap.estimation.modes import Modes
from fitcap.likelihoods.base import Likelihood, Sets
from fitcap.likelihoods.spreads import SCORE
from fitcap.numerics.monte_carlo.importance import ImportanceSampler, SoftplusBounds
from fitcap.numerics.monte_carlo.proposals import Proposal
from fitcap.numerics.special import even_draws

#: So far behind the best, in the logarithm of its weight, a posterior is searched no further.
NEGLIGIBLE_LOG_WEIGHT = 9.0

_NEAR_A_BOUND = 3.0  # In standard deviations of the prior, from its centre or from a mode.
# Importance sampling errs low while its draws are few, and Laplace's approximation misses plateaus.
# So ln Z is taken to be too low by up to this much, which falls as the effective size grows.
_MOST_BIAS = 3.0
_ESS_THAT_HALVES_BIAS = 12.0
_ESS_TO_TRUST = 20  # From here on, a higher value from Laplace's approximation is disregarded.
_UNSEEN_HEAVY_DRAWS = 2  # Without these, one draw can hold 2.5% of the weight, and set a 95% limit.
_EVALUATIONS_PER_ESS = 80  # The most that one posterior may take for each effective draw wanted.
_SHARE_TO_EXPLORE = 0.003  # So low, since exploring can raise a share tenfold.
_DISCOVERY = 2.0  # The gain in ln Z from which a new mode is worth offering to the other models.
_BEYOND_MODE = 2.0  # Times its spread there: the reach of a coordinate that has no `Prior`.


class Evidence:
    """The posterior of one model under one noise, sampled from a mixture that starts at its modes.

    Attributes:
        modes: Where it starts.
        sampler: Its draws so far, of which there are none until it has advanced.
        is_explored: Whether mass has been looked for far from those modes.
    """

    def __init__(self, modes: Modes, rng: np.random.Generator) -> None:
        self.modes, self._rng, self.is_explored = modes, rng, False
        self._start()

    def _start(self) -> None:
        modes, space, columns = self.modes, self.modes.likelihood.space, []
        for i, prior in enumerate(modes.density.priors):
            places = np.append(modes.points[:, i], prior.centre)
            room = min(places.min() - space.lower[i], space.upper[i] - places.max())
            if room < _NEAR_A_BOUND * prior.spread:
                columns.append(i)
        bounds = SoftplusBounds(columns, space.lower[columns], space.upper[columns])
        self.sampler = ImportanceSampler(modes.density, modes.proposal, bounds, self._rng)

    @property
    def log_evidence(self) -> float:
        """The logarithm of the marginal likelihood, as well as it is known so far."""
        return self.sampler.log_integral if self.sampler.ess else self.modes.log_evidence

    @property
    def possible_bias(self) -> float:
        """How far `log_evidence` may yet rise with more draws."""
        ess, shortfall = self.sampler.ess, max(self.modes.log_evidence - self.log_evidence, 0)
        return _MOST_BIAS / (1 + ess / _ESS_THAT_HALVES_BIAS) + shortfall * (ess < _ESS_TO_TRUST)

    @property
    def conservative_ess(self) -> float:
        """The effective size if the heaviest draw had a few more like it, as yet unseen."""
        ess = self.sampler.ess
        return ess and 1 / (1 / ess + _UNSEEN_HEAVY_DRAWS * float(self.sampler.weights.max()) ** 2)

    def explore(self) -> float:
        """Look for mass far from the modes: by descents from the prior, and by tempering.

        Returns how far a new mode has raised Laplace's approximation.
        """
        gain, self.is_explored = self.modes.search_from_prior(), True
        self._start()
        priors, (_, centres, roots) = self.modes.density.priors, self.modes.proposal
        centre, spreads = centres[0].copy(), _BEYOND_MODE * roots[0].diagonal()
        for i, prior in enumerate(priors):
            centre[i], spreads[i] = prior.centre, prior.spread
        self.sampler.temper_from(Proposal(np.ones(1), centre[None], np.diag(spreads)[None]))
        return gain

    def learn_from(self, other: Evidence, to_beat: float) -> None:
        """Start again if the other's best mode leads to a better one here."""
        if self.modes.search_near(other.modes, to_beat) > _DISCOVERY:
            self.is_explored = False
            self._start()

    def draws(self, count: int) -> tuple[Sets, Array]:
        """Equally plausible sets of parameters, and the importance weight that each had.

        If no draw had any weight, they are all the best mode.
        """
        if self.sampler.ess and count:
            points, importance = self.sampler.resample(count)
        else:
            points, importance = self.modes.proposal.centres[[0] * count], np.ones(count)
        density = self.modes.density
        sets = density.sets(points)
        is_informed = density.given.keys() & {"N0", FIRST_SHARE}  # These bear on the score.
        return sets if is_informed else with_even_scores(density.likelihood, sets), importance


def refine(evidences: Sequence[Evidence], log_priors: Array, ess: float, groups: Array) -> None:
    """Draw until the mixture of the posteriors has that effective size, or the budget is spent.

    A posterior adds its share squared, over its effective size, to the mixture's variance. Each
    round goes to the one that adds most for what it has cost so far. Each row of `groups` marks a
    part of the mixture that must be as precise by itself.
    """
    while True:
        logs = log_priors + [each.log_evidence for each in evidences]
        sizes = np.array([each.conservative_ess for each in evidences])
        spent = np.array([each.sampler.evaluations for each in evidences])
        shares = shares_in(groups, logs)
        biases = np.minimum([each.possible_bias for each in evidences], 50)  # Lest exp overflow.
        variances = np.minimum(shares * np.exp(biases), 1) ** 2 / np.maximum(sizes, 1)
        variances[:, spent >= _EVALUATIONS_PER_ESS * ess] = 0
        worst = variances[variances.sum(axis=1).argmax()]
        is_precise = worst.sum() <= 1 / ess
        unexplored = np.where([each.is_explored for each in evidences], 0, shares.max(axis=0))
        index = int(np.argmax(unexplored if is_precise else worst / np.maximum(spent, ess)))
        # One round tells whether a posterior matters. Any more would be discarded by exploring it.
        if unexplored[index] > _SHARE_TO_EXPLORE and spent[index]:
            if evidences[index].explore() > _DISCOVERY:
                _share_mode(evidences[index], evidences, logs.max() - log_priors)
        elif is_precise:
            return
        else:
            evidences[index].sampler.advance()


def _share_mode(finder: Evidence, evidences: Sequence[Evidence], to_beat: Array) -> None:
    """Models under one noise have modes in common, and must not be ranked by which found them."""
    for each, least in zip(evidences, to_beat, strict=True):
        if each is not finder and each.modes.likelihood.name == finder.modes.likelihood.name:
            each.learn_from(finder, least - NEGLIGIBLE_LOG_WEIGHT)


def shares_in(groups: Array, logs: Array) -> Array:
    """For each group that has any members, each one's share of its weight."""
    return np.asarray(special.softmax(np.where(groups[groups.any(axis=1)], logs, -np.inf), axis=1))


def with_even_scores(likelihood: Likelihood, sets: Sets) -> Sets:
    """The sets with any score of a hidden state drawn afresh, as it depends on nothing else."""
    x = sets.x.copy()
    if SCORE.name in likelihood.space.names and len(x):
        x[:, likelihood.space.names.index(SCORE.name)] = special.ndtri(even_draws(len(x), 1)[:, 0])
    return sets._replace(x=x)
