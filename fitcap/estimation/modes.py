"""The modes of a posterior, and Laplace's approximation around them."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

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
from fitcap.numerics.special import quasi_random

_APART = 0.7  # Closer modes count as one. In the coordinates of the priors, 1 is a factor of e.
_MOST_MODES = 4
_NEGLIGIBLE = 16.0  # In deviance: a mode this much worse than the best is left out.
_STAGES = (4, 4, 6, 10, 16, 30)  # Iterations, after each lot of which the descent may end.
_SETTLED = 0.03  # A gain in deviance over one iteration that is not worth another.
_SLOW = 60.0  # Once a stage gains less deviance than this, the later ones gain little more.
# The best mode has a second, wider component, for the plateaus on which a noise has faded away.
_WIDE_SHARE = 0.3
_WIDER = 1.7
# A wider search ranks so many quasi-random draws from the prior, and descends from the best.
_PRIOR_DRAWS = 256
_PRIOR_DESCENTS = 8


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
        start_count: int,
        to_beat: float = -np.inf,
    ) -> None:
        """Of the starts `x`, in the likelihood's space, so many of the best distinct descend.

        The descent is given up once the marginal likelihood has no hope of reaching `to_beat`.
        """
        loose = likelihood.loosened(FOR_DESCENT)
        self._set(density_of(loose, {}))
        self.shape = likelihood.initial_shape
        self._settle(self._descended(self._carried(likelihood, x), start_count, to_beat))
        if any(axis.searched.period for axis in likelihood.space.axes):
            uncut = self.likelihood  # Only now is it known where to cut the circle of an angle.
            self._set(density_of(loose, uncut.values_at(self.points[0])))
            self._settle(self._descended(self._carried(uncut, self.points), start_count, to_beat))
        if len(self.shape):
            tangent = Tangent(self.likelihood, self.points[0], self.shape, within_box=True)
            self.shape = tangent.best_shape(globally=True)
            self._settle(self._descended(self.points, start_count, to_beat))

    def search_from_prior(self) -> float:
        """Look for more modes all over the prior. Returns the gain in `log_evidence`."""
        scores = special.ndtri(quasi_random(_PRIOR_DRAWS, len(self._centres)))
        return self._extend(self._centres + self._spreads * scores, _PRIOR_DESCENTS, -np.inf)

    def search_near(self, other: Modes, to_beat: float) -> float:
        """The same from another model's best mode, in the parameters that the two share."""
        space, theirs = self.likelihood.space, other.likelihood.space.decode(other.points[:1])
        shared = {name: theirs[name] for name in space.names if name in theirs}
        return self._extend(space.encode(space.decode(self.points[:1]) | shared), 1, to_beat)

    def _extend(self, starts: Array, start_count: int, to_beat: float) -> float:
        space, before = self.likelihood.space, self.log_evidence
        try:
            found = self._descended(starts.clip(space.lower, space.upper), start_count, to_beat)
            x = np.vstack([self.points, found])
            self._settle(x[self._leading(x, self._costs(x), _NEGLIGIBLE)])
        except FitError:  # No curve there is finite, and the known modes stand.
            return 0.0
        return self.log_evidence - before

    def _settle(self, points: Array) -> None:
        self.proposal, self.log_evidence = self._laplace(points[:_MOST_MODES])
        self.points = points[:_MOST_MODES]

    def _set(self, density: Density) -> None:
        self.density, self.likelihood, priors = density, density.likelihood, density.priors
        # A penalised parameter has its default prior among the likelihood's residuals already.
        self._unpenalised = [
            i for i, p in enumerate(priors) if p.given or not p.axis.searched.is_penalised
        ]
        self._centres = np.array([prior.centre for prior in priors])
        self._spreads = np.array([prior.spread for prior in priors])

    def _carried(self, source: Likelihood, x: Array) -> Array:
        """The points in the coordinates of the priors, and again with outlying ones drawn in."""
        space, reach = self.likelihood.space, 2 * self._spreads
        x = space.encode(source.space.decode(source.space.wrap(x))) if x.size else x[:1]
        x = x[np.isfinite(x).all(axis=1)]
        shrunk = np.clip(x, self._centres - reach, self._centres + reach)
        x = np.vstack([x, shrunk[(shrunk != x).any(axis=1)], self._centres])
        return np.clip(x, space.lower, space.upper)

    def _residuals(self, x: Array, members: Members | None = None) -> Array:
        white = self.likelihood.residuals(x, self.shape[None])
        scores = ((x - self._centres) / self._spreads)[..., self._unpenalised]
        if self.likelihood.known_scale:
            return np.concatenate([white, scores], axis=-1)
        # A floor, so that the priors still count where a curve passes through every point.
        floor = np.full((*white.shape[:2], 1), EXACT * self.likelihood.count**0.5)
        return penalised(np.concatenate([white, floor], axis=-1), scores, self.likelihood.count)

    def _costs(self, x: Array) -> Array:
        parts = batches(len(x), self.likelihood.count)
        return np.concatenate([(self._residuals(x[None, p])[0] ** 2).sum(axis=1) for p in parts])

    def _leading(self, x: Array, costs: Array, within: float) -> list[int]:
        """The distinct points whose deviance is within so much of the best, best first."""
        deviance = self.likelihood.deviance(costs, 0.0)
        return distinct(
            x, np.where(deviance > deviance.min() + within, np.inf, costs), _APART, len(x)
        )

    def _descended(self, x: Array, start_count: int, to_beat: float) -> Array:
        """Where the `start_count` best distinct starts lead, best first."""
        likelihood, space, costs = self.likelihood, self.likelihood.space, self._costs(x)
        x = x[distinct(x, costs, _APART, start_count)]
        if not len(x):
            raise FitError(f"No {space.model.name} curve could be evaluated on these data.")
        best = np.nanmin(costs)
        for iterations in _STAGES if x.size else ():
            x, costs, converged = minimise(
                self._residuals,
                x,
                space.lower,
                space.upper,
                iterations=iterations,
                relative=_SETTLED / likelihood.count,
            )
            gain = likelihood.deviance(best, 0.0) - likelihood.deviance(costs.min(), 0.0)
            # One that is well behind may only be slow, while the best is still gaining fast.
            kept = self._leading(x, costs, _NEGLIGIBLE + gain)
            x, best = x[kept], costs.min()
            if gain < 10 * _SETTLED or converged[kept].all():
                break
            if gain < _SLOW and to_beat > -np.inf and self._laplace(x[:1])[1] + 2 * gain < to_beat:
                return x[:1]
        return x

    def _laplace(self, modes: Array) -> tuple[Proposal, float]:
        """A proposal with a component at each mode, and the integral by their curvature."""
        likelihood, density = self.likelihood, self.density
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
        shares = np.append(shares / shares.sum(), _WIDE_SHARE) / (1 + _WIDE_SHARE)
        centres, roots = np.vstack([centres, centres[0]]), np.vstack([roots, _WIDER * roots[:1]])
        return Proposal(shares, centres, roots), float(masses.max())
