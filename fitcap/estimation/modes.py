"""The modes of a posterior, and Laplace's approximation around them."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from fitcap._types import Array
from fitcap.errors import FitError
from fitcap.estimation.density import Density
from fitcap.estimation.descent import FOR_DESCENT, distinct
from fitcap.estimation.tangent import Tangent
from fitcap.likelihoods.base import EXACT, Likelihood
from fitcap.numerics.blocks import batches
from fitcap.numerics.linear import differentiate
from fitcap.numerics.monte_carlo.proposals import Proposal
from fitcap.numerics.optimisers.least_squares import Members, minimise
from fitcap.numerics.optimisers.penalties import penalised

_APART = 0.7  # In the coordinates of the priors, where 1 is a factor of e.
_MOST_MODES = 4
_NEGLIGIBLE = 16.0  # In deviance: a mode this much worse than the best is left out.
_STAGES = (4, 4, 6, 10, 16, 30)  # Iterations, after each lot of which the descent may end.
_SETTLED = 0.03  # A gain in deviance over one iteration that is not worth another.
_SLOW = 60.0  # A gain over one stage, below which what remains can be foreseen.
_WIDE_SHARE, _WIDER = 0.3, 1.7  # Of a twin of the best mode, which finds the plateaus around it.


class Modes:
    """Found by least squares, with the priors as further residuals.

    Attributes:
        density: The posterior's.
        points: The distinct modes, best first, in the coordinates of `likelihood`.
        shape: The noise's, at the best.
        proposal: A mixture with a component at each.
        log_evidence: The logarithm of the marginal likelihood, by Laplace's approximation.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        density_of: Callable[[Likelihood, Mapping[str, float]], Density],
        x: Array,
        effort: int,
        to_beat: float = -np.inf,
    ) -> None:
        """`x` are starts in the likelihood's space, of which the `effort` best distinct descend.

        The descent is given up once the marginal likelihood has no hope of reaching `to_beat`.
        """
        loose = likelihood.loosened(FOR_DESCENT)
        self._set(density_of(loose, {}))
        self.shape, self._to_beat = likelihood.initial_shape, to_beat
        self._descend(self._carried(likelihood, x), effort)
        if any(axis.searched.period for axis in likelihood.space.axes):
            uncut = self.likelihood  # Only now is it known where to cut the circle of an angle.
            self._set(density_of(loose, uncut.values_at(self.points[0])))
            self._descend(self._carried(uncut, self.points), effort)
        if len(self.shape):
            tangent = Tangent(self.likelihood, self.points[0], self.shape, within_box=True)
            self.shape = tangent.best_shape(globally=True)
            self._descend(self.points, effort)

    def _set(self, density: Density) -> None:
        self.density, self.likelihood, priors = density, density.likelihood, density.priors
        # A penalised parameter has its default prior among the likelihood's residuals already.
        self._open = [
            i for i, p in enumerate(priors) if p.given or not p.axis.searched.is_penalised
        ]
        self._centres = np.array([prior.centre for prior in priors])
        self._spreads = np.array([prior.spread for prior in priors])

    def _carried(self, source: Likelihood, x: Array) -> Array:
        """The points in the coordinates of the priors, and again with outlying ones drawn in."""
        space, reach = self.likelihood.space, 2 * self._spreads
        x = space.encode(source.space.decode(source.space.wrap(x))) if x.size else x[:1]
        x = x[np.isfinite(x).all(axis=1)]
        tamed = np.clip(x, self._centres - reach, self._centres + reach)
        x = np.vstack([x, tamed[(tamed != x).any(axis=1)], self._centres])
        return np.clip(x, space.lower, space.upper)

    def _residuals(self, x: Array, members: Members | None = None) -> Array:
        white = self.likelihood.residuals(x, self.shape[None])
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
        self.points, best = x[distinct(x, costs, _APART, effort)], np.nanmin(costs)
        if not len(self.points):
            raise FitError(
                f"No {likelihood.space.model.name} curve could be evaluated on these data."
            )
        for iterations in _STAGES if x.size else ():
            x, costs, converged = minimise(
                self._residuals,
                self.points,
                *box,
                iterations=iterations,
                relative=_SETTLED / likelihood.count,
            )
            deviance = likelihood.deviance(costs, 0.0)
            gain, best = likelihood.deviance(best, 0.0) - deviance.min(), costs.min()
            # One that is well behind may only be slow, while the best is still gaining fast.
            costs[deviance > deviance.min() + _NEGLIGIBLE + gain] = np.inf
            kept = distinct(x, costs, _APART, effort)
            self.points = x[kept]
            if gain < 10 * _SETTLED or converged[kept].all():
                break
            if gain < _SLOW and self._to_beat > -np.inf:
                first, laplace = self._around_modes(1)
                if laplace + 2 * gain < self._to_beat:
                    self.points, self.proposal, self.log_evidence = self.points[:1], first, laplace
                    return
        self.points = self.points[:_MOST_MODES]
        self.proposal, self.log_evidence = self._around_modes()

    def _around_modes(self, count: int = _MOST_MODES) -> tuple[Proposal, float]:
        """A proposal with a component at each mode, and the integral by their curvature."""
        likelihood, density, modes = self.likelihood, self.density, self.points[:count]
        box, size = (likelihood.space.lower, likelihood.space.upper), modes.shape[1]
        rest = np.append(density.scores(self.shape), [0.0] * likelihood.has_scale)
        spreads = [0.6] * len(self.shape) + [(2 * likelihood.count) ** -0.5] * likelihood.has_scale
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
        return Proposal(shares, centres, roots), float(masses.max())
