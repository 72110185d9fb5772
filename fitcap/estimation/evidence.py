"""The marginal likelihood of one model under one noise, with draws from its posterior."""

from __future__ import annotations

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.errors import FitError
from fitcap.estimation.density import JointDensity
from fitcap.estimation.descent import FOR_DESCENT, distinct
from fitcap.estimation.tangent import Tangent
from fitcap.likelihoods.base import EXACT, Likelihood, Sets
from fitcap.likelihoods.spreads import SCORE
from fitcap.numerics.blocks import batches
from fitcap.numerics.importance import Components, ImportanceSampler
from fitcap.numerics.least_squares import Members, minimise
from fitcap.numerics.linear import differentiate
from fitcap.numerics.penalties import penalised
from fitcap.numerics.special import even_draws

_APART = 0.7  # In the coordinates of the priors, where 1 is a factor of e.
_MOST_MODES = 4
_NEGLIGIBLE = 16.0  # In deviance: a mode this much worse than the best is left out.
_STAGES = (4, 4, 6, 10, 16, 30)  # Iterations, after each lot of which the descent may end.
_SETTLED, _SLOW = 0.03, 60.0  # Gains in deviance: over one iteration, and over one stage.
_WIDER, _WIDE_SHARE = 1.7, 0.4


class Evidence:
    """Laplace's approximation around each mode of the posterior, and then importance sampling.

    Attributes:
        likelihood: The likelihood, in the coordinates of its priors.
        modes: The distinct modes, best first.
        laplace: The logarithm of the marginal likelihood, by Laplace's approximation.
    """

    def __init__(
        self, likelihood: Likelihood, x: Array, effort: int, to_beat: float = -np.inf
    ) -> None:
        """`x` are starts in the likelihood's space, of which the `effort` best distinct descend.

        The descent is given up once the marginal likelihood has no hope of reaching `to_beat`.
        """
        rough = JointDensity(likelihood.loosened(FOR_DESCENT), {})
        self._set(rough)
        self._shape, self._to_beat = likelihood.initial_shape, to_beat
        self._descend(self._carried(likelihood, x), effort)
        if any(axis.searched.period for axis in likelihood.space.axes):
            best = self.likelihood.values_at(self.modes[0])
            self._set(JointDensity(likelihood.loosened(FOR_DESCENT), best))
            self._descend(self._carried(rough.likelihood, self.modes), effort)
        if len(self._shape):
            tangent = Tangent(self.likelihood, self.modes[0], self._shape, within_box=True)
            self._shape = tangent.best_shape(globally=True)
            self._descend(self.modes, effort)
        self._sampler: ImportanceSampler | None = None

    @property
    def log_evidence(self) -> float:
        """The logarithm of the marginal likelihood, as well as it is known so far."""
        return self.laplace if self._sampler is None else self._sampler.log_integral

    @property
    def ess(self) -> float:
        """The effective number of draws."""
        return 0.0 if self._sampler is None else self._sampler.ess

    @property
    def rounds(self) -> int:
        """How many times it has advanced."""
        return 0 if self._sampler is None else self._sampler.rounds

    def advance(self) -> None:
        """One more round of draws."""
        if self._sampler is None:
            self._sampler = ImportanceSampler(self._density, self._first)
        else:
            self._sampler.advance()

    def sets(self, count: int) -> Sets:
        """Equally plausible sets of parameters; the best mode alone if none has been drawn."""
        if self._sampler is None or not self.ess:
            return self._density.sets(np.tile(self._first.centres[0], (count, 1)))
        return with_even_scores(self.likelihood, self._density.sets(self._sampler.resample(count)))

    def _set(self, density: JointDensity) -> None:
        self._density, self.likelihood = density, density.likelihood
        # A penalised parameter has its prior among the likelihood's residuals already.
        axes = self.likelihood.space.axes
        self._open = [i for i, axis in enumerate(axes) if not axis.searched.is_penalised]
        self._centres = np.array([prior.centre for prior in density.priors])
        self._spreads = np.array([prior.spread for prior in density.priors])

    def _carried(self, source: Likelihood, x: Array) -> Array:
        """The points in the coordinates of the priors, and again with outlying ones drawn in."""
        space, reach = self.likelihood.space, 2 * self._spreads
        x = space.encode(source.space.decode(source.space.wrap(x))) if x.size else x[:1]
        x = x[np.isfinite(x).all(axis=1)]
        tamed = np.clip(x, self._centres - reach, self._centres + reach)
        x = np.vstack([x, tamed[(tamed != x).any(axis=1)], self._centres])
        return np.clip(x, space.lower, space.upper)

    def _residuals(self, x: Array, members: Members | None = None) -> Array:
        white = self.likelihood.residuals(x, self._shape[None])
        scores = ((x - self._centres) / self._spreads)[..., self._open]
        if self.likelihood.known_scale:
            return np.concatenate([white, scores], axis=-1)
        # A floor, so that the priors still count where a curve passes through every point.
        floor = np.full((*white.shape[:2], 1), EXACT * self.likelihood.count**0.5)
        return penalised(np.concatenate([white, floor], axis=-1), scores, self.likelihood.count)

    def _descend(self, x: Array, effort: int) -> None:
        likelihood, box = (
            self.likelihood,
            (self.likelihood.space.lower, self.likelihood.space.upper),
        )
        parts = batches(len(x), likelihood.count)
        costs = np.concatenate(
            [(self._residuals(x[None, part])[0] ** 2).sum(axis=1) for part in parts]
        )
        self.modes, best = x[distinct(x, costs, _APART, effort)], np.nanmin(costs)
        if not len(self.modes):
            raise FitError(
                f"No {likelihood.space.model.name} curve could be evaluated on these data."
            )
        for iterations in _STAGES if x.size else ():
            x, costs, converged = minimise(
                self._residuals,
                self.modes,
                *box,
                iterations=iterations,
                relative=_SETTLED / likelihood.count,
            )
            deviance = likelihood.deviance(costs, 0.0)
            gain, best = likelihood.deviance(best, 0.0) - deviance.min(), costs.min()
            # One that is well behind may only be slow, while the best is still gaining fast.
            costs[deviance > deviance.min() + _NEGLIGIBLE + gain] = np.inf
            kept = distinct(x, costs, _APART, effort)
            self.modes = x[kept]
            if gain < 10 * _SETTLED or converged[kept].all():
                break
            if gain < _SLOW and self._to_beat > -np.inf:
                first, laplace = self._around_modes(1)
                if laplace + 2 * gain < self._to_beat:
                    self.modes, self._first, self.laplace = self.modes[:1], first, laplace
                    return
        self.modes = self.modes[:_MOST_MODES]
        self._first, self.laplace = self._around_modes()

    def _around_modes(self, count: int = _MOST_MODES) -> tuple[Components, float]:
        """A proposal with a component at each mode, and the integral by their curvature."""
        likelihood, density, modes = self.likelihood, self._density, self.modes[:count]
        box, size = (likelihood.space.lower, likelihood.space.upper), modes.shape[1]
        rest = np.append(density.scores(self._shape), [0.0] * likelihood.has_scale)
        spreads = [0.6] * len(self._shape) + [(2 * likelihood.count) ** -0.5] * likelihood.has_scale
        roots = np.zeros((len(modes), density.size, density.size))
        roots[:, size:, size:] = np.diag(spreads)
        if size:
            white, jacobians = differentiate(lambda at: self._residuals(at[None])[0], modes, *box)
            if not likelihood.known_scale:
                jacobians /= np.sqrt((white**2).sum(axis=1) / likelihood.count)[:, None, None]
            # No direction is left wider than its prior. QR keeps the digits of a thin ridge.
            least = np.tile(np.diag(0.5 / self._spreads), (len(modes), 1, 1))
            thin = np.linalg.qr(np.concatenate([jacobians.mT, least], axis=1), "r")
            wide = np.asarray(np.linalg.qr(np.linalg.inv(thin).mT, "r")).mT
            roots[:, :size, :size] = wide * np.sign(np.einsum("kii->ki", wide))[:, None]
        centres = np.hstack([modes, np.tile(rest, (len(modes), 1))])
        masses = density(centres) + np.log(np.einsum("kii->ki", roots)).sum(axis=1)
        masses += density.size / 2 * np.log(2 * np.pi)
        if not masses.max() > -np.inf:
            raise FitError(f"No {likelihood.space.model.name} curve has a finite likelihood.")
        # Laplace's weights are rough, so every mode gets a fair share of the first draws.
        shares = np.exp((masses - masses.max()) / 3) + 0.05
        # The best has a wider twin, for the plateaus on which a noise has faded to nothing.
        shares = np.append(shares / shares.sum(), _WIDE_SHARE) / (1 + _WIDE_SHARE)
        centres, roots = np.vstack([centres, centres[0]]), np.vstack([roots, _WIDER * roots[:1]])
        return Components(shares, centres, roots), float(masses.max())


def with_even_scores(likelihood: Likelihood, sets: Sets) -> Sets:
    """The sets with any score of a hidden state drawn afresh, as it depends on nothing else."""
    x = sets.x.copy()
    if SCORE.name in likelihood.space.names and len(x):
        x[:, likelihood.space.names.index(SCORE.name)] = special.ndtri(even_draws(len(x), 1)[:, 0])
    return sets._replace(x=x)
