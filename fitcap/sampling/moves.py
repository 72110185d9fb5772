"""The moves that emcee makes with a fitted mixture."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import emcee
import numpy as np

from fitcap._types import Mask
from fitcap.sampling.mixture import Mixture

#: The walkers fall into so many equal runs, between which no move passes anything.
GROUPS = 4
_DRAWS = 8  # In a cycle. Up to this many, more of them helped hard posteriors as well as easy ones.


class MixtureMove(emcee.moves.Move):  # type: ignore[misc]
    """A cycle of Metropolis-Hastings steps, for one run of a sampler.

    The first is local, and frees a walker from where the mixture is too thin. Independent draws
    follow, which cross between modes and so give each its right weight. All of these cost one call
    of the density. The last step is differential evolution.
    """

    def __init__(self, mixture: Mixture) -> None:
        self._mixture, self._evolution = mixture, _GroupedDEMove()
        self._cycle: Iterator[Mask] | None = None

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Mask]:
        # emcee passes the same state throughout a run, so the cycle may keep it.
        self._cycle = self._cycle or self._steps(model, state)
        return state, next(self._cycle)

    def _steps(self, model: Any, state: emcee.State) -> Iterator[Mask]:
        """Move the walkers in place for ever, and say each time which of them did."""
        while True:
            here, proposals, heights = self._mixture.propose(state.coords, _DRAWS, model.random)
            logs = model.compute_log_prob_fn(proposals.reshape(heights.size, -1))[0]
            logs = logs.reshape(heights.shape)
            # Every proposal is reversible for the mixture, so only these ratios count.
            held, offered = state.log_prob - here, logs - heights
            bars = offered + model.random.standard_exponential(logs.shape)
            for x, log, ratio, bar in zip(proposals, logs, offered, bars, strict=True):
                accepted = held < bar
                np.copyto(state.coords, x, where=accepted[:, None])
                np.copyto(state.log_prob, log, where=accepted)
                np.copyto(held, ratio, where=accepted)
                yield accepted
            yield self._evolution.propose(model, state)[1]


class _GroupedDEMove(emcee.moves.Move):  # type: ignore[misc]
    """Differential evolution within each of the `GROUPS`, which so remain independent ensembles.

    The even walkers step by differences between odd ones, and then the odd by the even. It is
    emcee's `DEMove` (ter Braak 2006), without the loop over the walkers.
    """

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Mask]:
        random, (walkers, size) = model.random, state.coords.shape
        accepted, pool = np.zeros(walkers, dtype=bool), walkers // GROUPS // 2
        for parity in (0, 1):
            moving = np.arange(walkers) % 2 == parity
            others, groups = state.coords[~moving], np.arange(walkers // 2) // pool * pool
            first = random.randint(pool, size=len(groups))
            second = (first + random.randint(1, pool, size=len(groups))) % pool
            strides = 2.38 / np.sqrt(2 * size) * random.normal(1, 0.5, (len(groups), 1))
            x = state.coords[moving] + strides * (others[groups + first] - others[groups + second])
            proposed = emcee.State(x, log_prob=model.compute_log_prob_fn(x)[0])
            ratios = proposed.log_prob - state.log_prob[moving]
            accepted[moving] = np.log(random.random_sample(len(x))) < ratios
            state = self.update(state, proposed, accepted, moving)
        return state, accepted
