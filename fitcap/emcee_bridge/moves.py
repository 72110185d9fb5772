"""The move that emcee makes with a fitted mixture."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import emcee
import numpy as np

from fitcap._types import Array, Mask
from fitcap.emcee_bridge.mixture import Mixture

#: The walkers fall into so many equal runs, between which no move passes anything.
GROUPS = 4
#: Steps. Up to this many, more independent draws helped hard posteriors as well as easy ones.
CYCLE = 10

LogDensity: TypeAlias = Callable[[Array], Array]


class MixtureMove(emcee.moves.Move):  # type: ignore[misc]
    """A cycle of Metropolis-Hastings steps, each of which fills in the next row of `path`.

    The first is local, and frees a walker from where the mixture is too thin. Independent draws
    follow, which cross between modes and so give each its right weight. All of these cost one call
    of the density. The last step is differential evolution. A cycle ends early if the path does.

    The path is indexed by (step, walker, coordinate), with the log-density last.
    """

    def __init__(self, mixture: Mixture, path: Array, rng: np.random.Generator) -> None:
        self._mixture, self._ahead, self._rng = mixture, path, rng

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Mask]:
        rows, self._ahead = self._ahead[:CYCLE], self._ahead[CYCLE:]
        self._from_mixture(model.log_prob_fn, state, rows[: CYCLE - 1])
        if len(rows) == CYCLE:
            rows[-1] = rows[-2]
            self._evolve(model.log_prob_fn, rows[-1])
        moved = emcee.State(rows[-1, :, :-1].copy(), log_prob=rows[-1, :, -1].copy())
        return moved, moved.log_prob != state.log_prob

    def _from_mixture(self, density: LogDensity, state: emcee.State, rows: Array) -> None:
        here, proposals, heights = self._mixture.propose(state.coords, len(rows) - 1, self._rng)
        logs = density(proposals.reshape(heights.size, -1)).reshape(heights.shape)
        # Every proposal is reversible for the mixture, so only ln(density/mixture) counts. Adding
        # an exponential variate to it is Metropolis's test against a uniform one.
        current, proposed = state.log_prob - here, logs - heights
        thresholds = proposed + self._rng.standard_exponential(logs.shape)
        rows[:, :, :-1], rows[:, :, -1] = proposals, logs
        before = np.column_stack([state.coords, state.log_prob])
        for row, ratio, threshold in zip(rows, proposed, thresholds, strict=True):
            accepted = current < threshold
            np.copyto(row, before, where=~accepted[:, None])
            np.copyto(current, ratio, where=accepted)
            before = row

    def _evolve(self, density: LogDensity, row: Array) -> None:
        """Differential evolution within each of the `GROUPS`, which so remain independent.

        The even walkers step by differences between odd ones, and then the odd by the even. It is
        emcee's `DEMove` (ter Braak 2006), without the loop over the walkers.
        """
        rng, count, size = self._rng, len(row) // 2, row.shape[1] - 1
        pool = count // GROUPS
        groups, firsts = np.arange(count) // pool * pool, rng.integers(pool, size=(2, count))
        seconds = (firsts + rng.integers(1, pool, size=(2, count))) % pool
        strides = 2.38 / np.sqrt(2 * size) * rng.normal(1, 0.5, (2, count, 1))
        for parity, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
            moving, others = row[parity::2], row[1 - parity :: 2]
            trials = moving + strides[parity] * (others[groups + first] - others[groups + second])
            trials[:, -1] = density(trials[:, :-1])
            accepted = moving[:, -1] < trials[:, -1] + rng.standard_exponential(count)
            np.copyto(moving, trials, where=accepted[:, None])
