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
from fitcap.numerics.monte_carlo.importance import ImportanceSampler, Walls
from fitcap.numerics.monte_carlo.proposals import Proposal
from fitcap.numerics.special import even_draws

_NEAR_A_WALL = 3.0  # In standard deviations of the prior, from its centre or from a mode.
# Importance sampling errs low while its draws are few, and Laplace's approximation misses plateaus.
# So a logarithm may yet rise by this much, which halves once there are so many effective draws.
_MOST_RISE, _SETTLING = 3.0, 4.0
_UNSEEN = 2  # Without these, one draw can hold 2.5% of the weight, and so set a 95% limit.
_TRUSTED = 20  # Effective draws, from which the sampler's estimate replaces Laplace's.
# The evaluations that one posterior may take, for each effective draw that is wanted.
_PATIENCE = 80
# The share from which a posterior is scouted. That has been seen to raise one sevenfold.
_WORTH_SCOUTING = 0.008
_BEYOND_MODE = 2.0  # Times its spread there: the reach of a coordinate that has no `Prior`.


class Evidence:
    """The posterior of one model under one noise, sampled from a mixture that starts at its modes.

    Attributes:
        modes: Where it starts.
        sampler: Its draws so far, of which there are none until it has advanced.
    """

    def __init__(self, modes: Modes, rng: np.random.Generator) -> None:
        self.modes, space, columns = modes, modes.likelihood.space, []
        for i, prior in enumerate(modes.density.priors):
            places = np.append(modes.points[:, i], prior.centre)
            room = min(places.min() - space.lower[i], space.upper[i] - places.max())
            columns += [i] * bool(room < _NEAR_A_WALL * prior.spread)
        walls = Walls(columns, space.lower[columns], space.upper[columns])
        self.sampler = ImportanceSampler(modes.density, modes.proposal, walls, rng)

    @property
    def log_evidence(self) -> float:
        """The logarithm of the marginal likelihood, as well as it is known so far."""
        return self.sampler.log_integral if self.sampler.ess else self.modes.log_evidence

    @property
    def possible_rise(self) -> float:
        """How far `log_evidence` may yet rise with more draws."""
        ess, shortfall = self.sampler.ess, max(self.modes.log_evidence - self.log_evidence, 0)
        return _MOST_RISE / (1 + ess / _SETTLING) + shortfall * (ess < _TRUSTED)

    @property
    def cautious_size(self) -> float:
        """The effective size if the heaviest draw had a few more like it, as yet unseen."""
        ess = self.sampler.ess
        return ess and 1 / (1 / ess + _UNSEEN * float(self.sampler.weights.max()) ** 2)

    def scout(self) -> None:
        """Look for mass that lies far from the modes."""
        priors, (_, centres, roots) = self.modes.density.priors, self.modes.proposal
        centre, spreads = centres[0].copy(), _BEYOND_MODE * roots[0].diagonal()
        for i, prior in enumerate(priors):
            centre[i], spreads[i] = prior.centre, prior.spread
        self.sampler.scout(Proposal(np.ones(1), centre[None], np.diag(spreads)[None]))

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
    """Draw until the mixture of the posteriors has that effective size, or patience runs out.

    Each round goes where it takes most from the variance. Each row of `groups` marks a part of the
    mixture that is wanted by itself.
    """
    while True:
        logs = log_priors + [each.log_evidence for each in evidences]
        sizes, spent = np.array([(e.cautious_size, e.sampler.evaluations) for e in evidences]).T
        shares = shares_in(groups, logs)
        most = shares * np.exp([min(e.possible_rise, 50) for e in evidences])
        variances = np.minimum(most, 1) ** 2 / np.maximum(sizes, 1) * (spent < _PATIENCE * ess)
        worst = variances[variances.sum(axis=1).argmax()]
        due = shares.max(axis=0) * [not each.sampler.has_scouted for each in evidences]
        is_precise, neediest = worst.sum() <= 1 / ess, np.argmax(worst / np.maximum(spent, ess))
        # A first round tells whether it matters, and any more would be lost by scouting.
        chosen = int(due.argmax() if is_precise else neediest)
        if due[chosen] > _WORTH_SCOUTING and spent[chosen]:
            evidences[chosen].scout()
        elif is_precise:
            return
        else:
            evidences[chosen].sampler.advance()


def shares_in(groups: Array, logs: Array) -> Array:
    """For each group that has any members, each one's share of its weight."""
    return np.asarray(special.softmax(np.where(groups[groups.any(axis=1)], logs, -np.inf), axis=1))


def with_even_scores(likelihood: Likelihood, sets: Sets) -> Sets:
    """The sets with any score of a hidden state drawn afresh, as it depends on nothing else."""
    x = sets.x.copy()
    if SCORE.name in likelihood.space.names and len(x):
        x[:, likelihood.space.names.index(SCORE.name)] = special.ndtri(even_draws(len(x), 1)[:, 0])
    return sets._replace(x=x)
