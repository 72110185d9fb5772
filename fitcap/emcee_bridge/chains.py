"""Running emcee until the draws are worth enough.

The run is a series of windows. Each proposes from a mixture fitted to the draws before it and
then frozen, so each is a valid Markov chain. The first that mixes well and shows no drift is
extended to the wanted sample size and kept; all before it are warm-up.

Walkers seldom enter a tail that the mixture has not learnt, and no diagnostic can miss what was
never visited. So the mixture also learns from walkers on a tempered density.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import emcee
import numpy as np

from fitcap._types import Array
from fitcap.emcee_bridge.convergence import Ranks
from fitcap.emcee_bridge.mixture import Mixture
from fitcap.emcee_bridge.moves import CYCLE, GROUPS, LogDensity, MixtureMove
from fitcap.support.progress import announce

WALKERS = 128

# Warm-up. Each window has more draws to learn from, and so can afford a finer mixture.
_FIRST_WINDOW = 24  # Steps.
_WINDOW_GROWTH = 1.5  # From the length of one window to that of the next.
_FIRST_COMPONENTS = 4  # They double with each window,
_MOST_COMPONENTS = 20  # up to this many, since each slows every proposal.
_TEMPERED_POWER = 0.4  # Of the density, for the walkers that explore its tails.
_TRAINING_POINTS = 4000  # The points to which a mixture is fitted.
_MOST_LOG_WEIGHT = 1.5  # The cap on a training point's log importance weight, above the median.

# Which window is kept.
_MOST_EXTENSION = 4  # One that promises to suffice at this many times its length;
_SHORT_CORRELATION = 4  # or whose correlation time is so few steps that no mixture would do better.
_FEWEST_CORRELATION_TIMES = 10  # In a chain that is kept, whatever size was asked for.

# When to give up.
_LONG_WINDOW = 500  # Steps. After so long a window, a run ends if the rest cannot suffice.
_STUCK_ESS = 3  # For each walker. A long run with fewer effective draws is announced as slow.
_EMCEE_OPTIONS = {"store": False, "skip_initial_state_check": True}
_SLOW_MIXING = "The walkers mix slowly and may not converge. Fixing a parameter would help."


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
    """Walkers on a power of the density. Their draws are as in `Chains`."""

    def __init__(
        self, density: LogDensity, power: float, start: Array, rng: np.random.Generator
    ) -> None:
        self._density, self._power, self._rng = density, power, rng
        self._state, self._shape = emcee.State(start), (len(start), start.shape[1] + 1)

    def by_mixture(self, mixture: Mixture, steps: int) -> Array:
        draws = np.empty((steps, *self._shape))
        sampler = self._sampler(MixtureMove(mixture, draws, self._rng))
        self._state = sampler.run_mcmc(self._state, math.ceil(steps / CYCLE), **_EMCEE_OPTIONS)
        draws[:, :, -1] /= self._power
        return draws

    def by_own_moves(self, steps: int) -> Array:
        """emcee's snooker move is left out, since it is biased."""
        sampler = self._sampler([(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)])
        # emcee ignores a seed or a Generator, and takes only this.
        self._state.random_state = np.random.RandomState(self._rng.integers(2**32)).get_state()
        draws = np.empty((steps, *self._shape))
        run = sampler.sample(self._state, iterations=steps, **_EMCEE_OPTIONS)
        for row, state in zip(draws, run, strict=True):
            row[:, :-1], row[:, -1], self._state = state.coords, state.log_prob / self._power, state
        return draws

    def _sampler(self, moves: Any) -> _Sampler:
        return _Sampler(*self._state.coords.shape, self._powered, moves=moves, vectorize=True)

    def _powered(self, points: Array) -> Array:
        return self._power * self._density(points)


class _WithMixture:
    """Walkers that propose from a mixture, which is fitted anew for each window."""

    def __init__(self, density: LogDensity, start: Array, rng: np.random.Generator) -> None:
        self._walkers, self._tempered = (
            _Ensemble(density, p, start, rng) for p in (1, _TEMPERED_POWER)
        )
        self._rng, self._components = rng, _FIRST_COMPONENTS
        self._mixture = Mixture.fitted(start, self._components, rng)
        self._seen = np.empty((0, len(start), start.shape[1] + 1))

    def advance(self, steps: int) -> Array:
        return self._walkers.by_mixture(self._mixture, steps)

    def adapt(self, draws: Array, length: int) -> None:
        steps = length - _FIRST_WINDOW // 2
        explored = self._tempered.by_mixture(self._mixture, steps)
        self._seen = np.concatenate([self._seen, draws, explored])
        points = _training_points(self._seen, self._mixture, self._rng)
        self._mixture = Mixture.fitted(points, self._components, self._rng)
        self._components = min(2 * self._components, _MOST_COMPONENTS)


class _WithOwnMoves:
    """Separate ensembles that use emcee's own moves alone."""

    def __init__(self, density: LogDensity, start: Array, rng: np.random.Generator) -> None:
        self._ensembles = [_Ensemble(density, 1, part, rng) for part in np.split(start, GROUPS)]

    def advance(self, steps: int) -> Array:
        return np.concatenate([each.by_own_moves(steps) for each in self._ensembles], axis=1)

    def adapt(self, draws: Array, length: int) -> None:
        """These moves have nothing to learn."""


MOVES: dict[str, type[_WithMixture | _WithOwnMoves]] = {
    "mixture": _WithMixture,
    "emcee": _WithOwnMoves,
}


def run_chains(
    density: LogDensity,
    start: Array,
    rng: np.random.Generator,
    *,
    ess: float,
    max_steps: int,
    report: Callable[[float], None],
    moves: str = "mixture",
) -> Chains:
    """Chains with an effective size of `ess`, unless `max_steps` steps prove too few.

    The `start` should be spread more widely than the density, and reach each of its modes.
    """
    walkers = MOVES[moves](density, start, rng)
    wanted, length = max(ess, _FEWEST_CORRELATION_TIMES * len(start)), _FIRST_WINDOW
    draws = walkers.advance(min(length, max_steps // 2))
    left = max_steps - len(draws)
    while True:  # For each window.
        walkers.adapt(draws, length)
        # Once half the steps are spent, a longer chain is worth more than a better proposal.
        is_last, before = left < max_steps / 2 or left < 2 * length, left
        draws = walkers.advance(min(length, left))
        while True:  # Extend it until it suffices, or is given up as warm-up.
            kept, size, settled = _thinned(draws)
            left = before - len(draws)
            report(max(min(size / wanted, 0.99), 1 - left / max_steps))
            converged, spent = settled and size >= wanted, max_steps - left
            needed = len(draws) * wanted / size  # At best: stuck walkers make it more.
            if converged or not left or (len(draws) > _LONG_WINDOW and needed > len(draws) + left):
                return Chains(kept, size, converged, spent)
            if spent > _LONG_WINDOW / 2 and size < _STUCK_ESS * len(start):
                announce(_SLOW_MIXING)
            mixes_fast = size * _SHORT_CORRELATION >= len(draws) * len(start)
            promising = is_last or mixes_fast or needed <= _MOST_EXTENSION * length
            if not ((settled and promising) or left < len(draws)):
                break
            more = np.clip(1.15 * wanted / size - 1, 0.25, 3) * len(draws)
            draws = np.concatenate([draws, walkers.advance(min(int(more) + 1, left))])
        length = int(_WINDOW_GROWTH * length)


def _training_points(warm: Array, mixture: Mixture, rng: np.random.Generator) -> Array:
    """Points for the next mixture to learn from, favouring those where this one is too thin."""
    draws = warm[len(warm) // 4 :].reshape(-1, warm.shape[2])
    draws = draws[rng.permutation(len(draws))[: 4 * _TRAINING_POINTS]]
    log_weights = draws[:, -1] - mixture.log_density(draws[:, :-1])
    chances = np.exp(np.clip(log_weights - np.median(log_weights), 0, _MOST_LOG_WEIGHT))
    return rng.choice(draws[:, :-1], min(len(draws), _TRAINING_POINTS), p=chances / chances.sum())


def _thinned(draws: Array) -> tuple[Array, float, bool]:
    """About three draws for each correlation time; their effective size; whether they settled."""
    ranks = Ranks(draws)
    size = ranks.effective_size()
    if (stride := int(draws.shape[0] * draws.shape[1] / size / 3)) > 1:
        ranks = Ranks(draws := draws[::stride])
        size = min(size, ranks.effective_size())
    return draws, size, ranks.is_settled()
