"""Running emcee until the draws are worth enough.

The run is a series of windows. Each proposes from a mixture fitted to the draws before it and
then frozen, so each is a valid Markov chain. The first that mixes well and shows no drift is
extended to the wanted sample size and kept; all before it are warm-up.

Walkers seldom enter a tail that the mixture has not learnt, and no diagnostic can miss what was
never visited. So the mixture also learns from walkers on a tempered density.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import emcee
import numpy as np

from fitcap._types import Array
from fitcap.sampling.convergence import effective_size, is_settled
from fitcap.sampling.mixture import Mixture

WALKERS = 128
_FIRST_WINDOW, _GROWTH = 24, 1.5
_FIRST_COMPONENTS, _MOST_COMPONENTS = 4, 20
_TEMPERED_POWER = 0.4  # Of the density.
_TRAINING_POINTS = 4000  # The points to which a mixture is fitted.
_MOST_FAVOUR = 1.5  # The logarithm of the most that neglect adds to a point's chance to be one.
_STRETCH = 4  # A window is kept if it promises to suffice at this many times its length.
_FEWEST_TIMES = 10  # Correlation times in a chain that is kept, whatever size was asked for.


class Chains(NamedTuple):
    """`draws` is indexed by (step, walker, coordinate), with the log-density last."""

    draws: Array
    ess: float
    converged: bool
    steps: int


class _Sampler(emcee.EnsembleSampler):  # type: ignore[misc]
    def compute_log_prob(self, coords: Array) -> tuple[Array, None]:
        """As emcee's, without its search of every result for blobs, which costs the most."""
        return self.log_prob_fn(coords), None


class _Ensemble:
    """Walkers on a power of the density, and the count of the steps that they have taken."""

    def __init__(
        self, density: Callable[[Array], Array], power: float, start: Array, seed: int
    ) -> None:
        self._density, self._power, self.steps = density, power, 0
        # emcee ignores a seed or a Generator, and takes only this.
        self._state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())

    def advance(self, mixture: Mixture, steps: int) -> Array:
        # No snooker move: emcee's is biased.
        moves: list[tuple[Any, float]] = [
            (emcee.moves.MHMove(mixture.propose), 0.9),
            (emcee.moves.DEMove(sigma=0.5), 0.1),
        ]
        walkers, size = self._state.coords.shape
        sampler = _Sampler(walkers, size, self._powered, moves=moves, vectorize=True)
        run = sampler.sample(
            self._state, iterations=steps, store=False, skip_initial_state_check=True
        )
        draws = np.empty((steps, walkers, size + 1))
        for row, state in zip(draws, run, strict=True):
            row[:, :-1], row[:, -1], self._state = state.coords, state.log_prob / self._power, state
        self.steps += steps
        return draws

    def _powered(self, points: Array) -> Array:
        return self._power * self._density(points)


def run_chains(
    density: Callable[[Array], Array],
    start: Array,
    rng: np.random.Generator,
    *,
    ess: float,
    max_steps: int,
    report: Callable[[float], None],
) -> Chains:
    """Chains with an effective size of `ess`, or the best that `max_steps` steps allow.

    The `start` should be spread more widely than the density, and reach each of its modes.
    """
    walkers, tempered = (
        _Ensemble(density, power, start, int(rng.integers(2**32))) for power in (1, _TEMPERED_POWER)
    )
    least = _FEWEST_TIMES * len(start)
    wanted, length, components = max(ess, least), _FIRST_WINDOW, _FIRST_COMPONENTS
    mixture = Mixture.fitted(start, components, rng)
    warm = walkers.advance(mixture, min(length, max_steps // 2))
    while True:
        warm = np.concatenate([warm, tempered.advance(mixture, length - _FIRST_WINDOW // 2)])
        mixture = Mixture.fitted(_training_points(warm, mixture, rng), components, rng)
        left = max_steps - walkers.steps
        # Once half the steps are spent, a longer chain is worth more than a better proposal.
        is_last = left < max_steps / 2 or left < 2 * length
        draws = walkers.advance(mixture, min(length, left))
        while True:
            kept, size = _thinned(draws)
            settled, left = is_settled(kept), max_steps - walkers.steps
            report(max(min(size / wanted, 0.99), walkers.steps / max_steps))
            if (converged := settled and size >= wanted) or not left:
                return Chains(kept, size, converged, walkers.steps)
            promising = is_last or size * _STRETCH * length >= least * len(draws)
            if not ((settled and promising) or left < len(draws)):
                break
            more = np.clip(1.15 * wanted / size - 1, 0.25, 3) * len(draws)
            draws = np.concatenate([draws, walkers.advance(mixture, min(int(more) + 1, left))])
        warm, length = np.concatenate([warm, draws]), int(_GROWTH * length)
        components = min(2 * components, _MOST_COMPONENTS)


def _training_points(warm: Array, mixture: Mixture, rng: np.random.Generator) -> Array:
    """Points for the next mixture to learn from, favouring those that this one neglects."""
    draws = rng.permutation(warm[len(warm) // 4 :].reshape(-1, warm.shape[2]))[
        : 4 * _TRAINING_POINTS
    ]
    neglect = draws[:, -1] - mixture.log_density(draws[:, :-1])
    chances = np.exp(np.clip(neglect - np.median(neglect), 0, _MOST_FAVOUR))
    return rng.choice(draws[:, :-1], min(len(draws), _TRAINING_POINTS), p=chances / chances.sum())


def _thinned(draws: Array) -> tuple[Array, float]:
    """About three draws for each correlation time, which lose little, and their effective size."""
    size = effective_size(draws)
    stride = int(draws.shape[0] * draws.shape[1] / size / 3)
    if stride < 2:
        return draws, size
    return draws[::stride], min(size, effective_size(draws[::stride]))
