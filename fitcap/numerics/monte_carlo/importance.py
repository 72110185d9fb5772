"""Adaptive importance sampling by population Monte Carlo (Cappé and others 2008).

Each round draws from a mixture that was fitted to the rounds before it. A draw is weighed against
its own round's mixture alone, which knew nothing of it, so the weights are those of plain
importance sampling and their scatter gives the error. The earliest rounds count as warm-up.

Such a mixture clings to the modes at which it starts, and its weights cannot show what it never
reaches. So a second one can come down from the prior by tempering, and join it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.numerics.monte_carlo.proposals import Proposal
from fitcap.numerics.monte_carlo.weighted import effective_size, normalised, systematic

# A round adds half to the draws so far, but stays within these.
_SMALLEST_ROUND = 256
_LARGEST_ROUND = 3072
_WARM_UP = 0.4  # The share of all draws that only trains the proposal.
_TRAINING_ROUNDS = 6  # Earlier ones came from a proposal that is out of date.
_TRAINING_POINTS = 2500  # More would take longer to fit than to draw.
_CLIPPED_PER_DIMENSION = 2.5  # While draws are few, so many of the heaviest train alike.
# A defensive component, wider than the whole mixture, bounds the weights in the tails.
_DEFENSIVE_SHARE = 0.05
_DEFENSIVE_WIDTH = 1.5
_ANCHORED = 0.03  # The share that stays at the best mode, since a refit could lose a narrow one.
# Tempering visits these powers of the density, and trains on the draws of the latest few.
_POWERS = (0.1, 0.2, 0.35, 0.55, 0.8)
_DRAWS_PER_POWER = 512
_POWERS_KEPT = 3
_OWN_SHARE = 0.35  # Of the mixture, before and after tempering: what the sampler had already.
_SOFTPLUS_WIDTH = 0.25  # How near a bound its coordinate turns logarithmic; 1 is a sizeable step.


class SoftplusBounds(NamedTuple):
    """The bounds of those `columns` whose density may pile up against one.

    No smooth proposal fits such a pile, so these are sampled by a coordinate without bounds, which
    is the logarithm of the distance near a bound and the column itself elsewhere.
    """

    columns: list[int]
    lower: Array
    upper: Array

    def within(self, y: Array) -> tuple[Array, Array]:
        """The points for these unbounded ones, and the logarithm of the Jacobian."""
        x, past = y.copy(), (y[:, self.columns] - self.lower) / _SOFTPLUS_WIDTH
        width = (self.upper - self.lower) / _SOFTPLUS_WIDTH
        first, second = np.logaddexp(0, past), np.logaddexp(0, past - width)
        x[:, self.columns] = np.minimum(self.lower + _SOFTPLUS_WIDTH * (first - second), self.upper)
        return x, (past - first - second + np.log(-np.expm1(-width))).sum(axis=1)

    def unbounded(self, proposal: Proposal) -> Proposal:
        """Much the same proposal in the unbounded coordinates."""
        weights, centres, roots = proposal[0], proposal[1].copy(), proposal[2].copy()
        spreads = np.linalg.norm(roots[:, self.columns], axis=2)
        margin = np.minimum(np.minimum(spreads, _SOFTPLUS_WIDTH), (self.upper - self.lower) / 2) / 2
        x = np.clip(centres[:, self.columns], self.lower + margin, self.upper - margin)
        below, above = (
            -np.expm1((self.lower - x) / _SOFTPLUS_WIDTH),
            -np.expm1((x - self.upper) / _SOFTPLUS_WIDTH),
        )
        centres[:, self.columns] = x + _SOFTPLUS_WIDTH * np.log(below / above)
        stretch = np.minimum(1 / below + 1 / above - 1, np.maximum(1 / spreads, 1))
        roots[:, self.columns] *= stretch[:, :, None]
        return Proposal(weights, centres, roots)


class _Round(NamedTuple):
    points: Array
    log_weights: Array


class ImportanceSampler:
    """Weighted draws from a density, and its integral. Both improve with each `advance`.

    Attributes:
        weights: Those of the draws that count, which sum to 1.
        log_integral: The logarithm of the density's integral.
        ess: The effective sample size.
        evaluations: Of the density, the warm-up's included.
    """

    def __init__(
        self,
        log_density: Callable[[Array], Array],
        first: Proposal,
        bounds: SoftplusBounds,
        rng: np.random.Generator,
    ) -> None:
        self._log_density, self._bounds, self._rng = log_density, bounds, rng
        self._proposal, self._rounds = bounds.unbounded(first), list[_Round]()
        self.weights, self.log_integral, self.ess, self.evaluations = np.empty(0), -np.inf, 0.0, 0
        self._anchor = Proposal(np.ones(1), self._proposal.centres[:1], self._proposal.roots[:1])

    @property
    def error(self) -> float:
        """The standard error of `log_integral`."""
        return float(np.sqrt(max(1 / self.ess - 1 / len(self.weights), 0))) if self.ess else np.inf

    def advance(self, count: int | None = None) -> None:
        """One more round, by default of half the draws so far."""
        if self.ess:
            self._proposal = self._proposal.refitted(*_training_set(self._rounds))
        count = count or int(np.clip(self.evaluations // 2, _SMALLEST_ROUND, _LARGEST_ROUND))
        y, log_density, log_proposal = self._draw(self._proposal, count)
        self._rounds.append(_Round(y, log_density - log_proposal))
        logs = np.concatenate([each.log_weights for each in self._counted])
        self.weights, total = normalised(logs)
        self.log_integral, self.ess = float(total - np.log(len(logs))), effective_size(self.weights)

    def temper_from(self, prior: Proposal) -> None:
        """Start again, from a mixture that also covers what is found on the way from the prior."""
        prior = self._bounds.unbounded(prior)
        proposal, seen = prior.mixed(self._proposal, _OWN_SHARE), []
        for power in _POWERS:
            y, log_density, log_proposal = self._draw(proposal, _DRAWS_PER_POWER)
            seen.append((y, log_density, prior.evaluate(y)[1], log_proposal))
            tempered = [
                _Round(y, power * density + (1 - power) * wide - drawn)
                for y, density, wide, drawn in seen[-_POWERS_KEPT:]
            ]
            if any(each.log_weights.max() > -np.inf for each in tempered):
                proposal = proposal.refitted(*_training_set(tempered))
        self._proposal = proposal.mixed(self._proposal, _OWN_SHARE)
        self._rounds, self.ess = [], 0.0
        self.advance()

    def _draw(self, proposal: Proposal, count: int) -> tuple[Array, Array, Array]:
        """Unbounded points, with the log-density there, and that of what they were drawn from."""
        proposal = proposal.widened(_DEFENSIVE_SHARE, _DEFENSIVE_WIDTH).mixed(
            self._anchor, _ANCHORED
        )
        y = proposal.draw(count, self._rng)
        x, log_jacobian = self._bounds.within(y)
        self.evaluations += count
        return y, self._log_density(x) + log_jacobian, proposal.evaluate(y)[1]

    def truncate(self, most: float) -> None:
        """Cap the weights at so many times their mean: steadier, but biased (Ionides 2008)."""
        capped = np.minimum(self.weights, most / len(self.weights))
        self.weights = capped / capped.sum()

    def resample(self, count: int) -> tuple[Array, Array]:
        """`count` equally plausible draws, and the weight that each had."""
        chosen = systematic(self.weights, count)
        points = np.vstack([each.points for each in self._counted])[chosen]
        return self._bounds.within(points)[0], self.weights[chosen]

    @property
    def _counted(self) -> list[_Round]:
        ends = np.cumsum([len(each.points) for each in self._rounds])
        return self._rounds[np.searchsorted(ends, _WARM_UP * ends[-1], "right") :]


def _training_set(rounds: list[_Round]) -> tuple[Array, Array]:
    """Distinct points from the latest rounds, each of which counts for its effective size."""
    rounds = [each for each in rounds if each.log_weights.max() > -np.inf]
    rounds = rounds[-_TRAINING_ROUNDS:]
    points = np.vstack([each.points for each in rounds])
    shares = (normalised(each.log_weights)[0] for each in rounds)
    weights = np.concatenate([each * effective_size(each) for each in shares])
    clipped = min(
        int(_CLIPPED_PER_DIMENSION * (points.shape[1] + 1)), int(np.count_nonzero(weights))
    )
    if effective_size(weights) < 2 * clipped:  # Koblents and Míguez (2015).
        weights = np.minimum(weights, np.partition(weights, -clipped)[-clipped])
    picks = systematic(weights / weights.sum(), _TRAINING_POINTS)
    chosen, counts = np.unique(picks, return_counts=True)
    return points[chosen], counts / _TRAINING_POINTS
