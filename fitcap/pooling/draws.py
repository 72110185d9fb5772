"""Equally plausible parameters for one series of a joint fit, by randomised maximum likelihood.

Each draw takes the parameters of the whole from their distribution, shifts the series' residuals
and its effects as chance might have, and fits the effects and the series' own parameters again.
"""

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.evidence import with_even_scores
from fitcap.likelihoods.base import Sets
from fitcap.numerics.blocks import batches
from fitcap.numerics.optimisers.least_squares import Members, minimise
from fitcap.numerics.special import even_draws
from fitcap.pooling.intervals import Uncertainty

DRAWS = 1000
_MOST_LOG_NOISE = 0.7  # The greatest standard deviation of a noise's coordinate.


def draws_for(index: int, uncertainty: Uncertainty) -> Sets:
    """Those of the series at that index, the same on every call."""
    joint, rng = uncertainty.joint, np.random.default_rng(0)
    parameters = joint.parameters
    member, mode, common = joint.members[index], joint.modes[index], len(parameters.common)

    def normals(count: int) -> Array:
        """In antithetic pairs."""
        half = rng.standard_normal((DRAWS // 2, count))
        return np.vstack([half, -half])

    wholes = _wholes(uncertainty)
    levels = wholes[:, : parameters.level_count] @ parameters.design[index].T
    roots = parameters.root(wholes)
    effects, of_noise = roots.shape[2], member.of_noise[common:]
    own = np.tile(mode.z[common:], (DRAWS, 1))
    spreads = np.sqrt(2 * np.diag(np.linalg.inv(mode.curvature[common:, common:])))[of_noise]
    own[:, of_noise] += np.minimum(spreads, _MOST_LOG_NOISE) * normals(of_noise.sum())
    own = np.clip(own, member.lower[common:], member.upper[common:])
    # A variance has no residual to shift, so the effect on one keeps to its normal approximation.
    is_fitted = np.append(~member.of_noise[parameters.random], ~of_noise)
    root = parameters.root(joint.whole)
    precision = np.diag(root.T @ mode.hessian @ root) / 2 + 1
    point = np.hstack([mode.u + normals(effects) / np.sqrt(precision) * ~is_fitted[:effects], own])

    def points(x: Array, rows: Members) -> Array:
        full = np.repeat(point[rows, None], x.shape[1], axis=1)
        full[..., is_fitted] = x
        shared = levels[rows, None] + full[..., :effects] @ roots[rows].transpose(0, 2, 1)
        return np.concatenate([shared, full[..., effects:]], axis=2)

    count = member.terms(mode.z[None])[0].shape[1]
    widening = uncertainty.understatement(index if of_noise.any() else None)
    fitted_effects = int(is_fitted[:effects].sum())
    shifts = np.hstack([widening * normals(count), normals(fitted_effects)])
    x = point[:, is_fitted]
    lower = np.append(np.full(effects, -np.inf), member.lower[common:])[is_fitted]
    upper = np.append(np.full(effects, np.inf), member.upper[common:])[is_fitted]
    for part in batches(DRAWS if x.size else 0, count * (x.shape[1] + 1)):

        def residuals(x: Array, members: Members, first: int = part.start) -> Array:
            white = member.residuals(points(x, members + first))
            scores = np.concatenate([white, x[..., :fitted_effects]], axis=2)
            scores += shifts[members + first, None]
            return scores

        x[part] = minimise(residuals, x[part], lower, upper, iterations=15, absolute=0.005).x
    z = points(x[:, None], np.arange(DRAWS))[:, 0]
    return with_even_scores(member.likelihood, member.sets(z[np.isfinite(member.deviances(z))]))


def _wholes(uncertainty: Uncertainty) -> Array:
    """Draws of the parameters of the whole, each with Student's tails."""
    joint, covariance = uncertainty.joint, uncertainty.covariance
    parameters, errors = joint.parameters, np.sqrt(np.diag(covariance))
    sizes, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    normals = special.ndtri(
        np.random.default_rng(1).permuted(np.tile(even_draws(DRAWS, 1), len(errors)), axis=0)
    )
    scores = special.stdtrit(
        uncertainty.freedom, special.ndtr(normals * np.sqrt(sizes.clip(0)) @ axes.T)
    )
    wholes = joint.whole + np.minimum(errors, 3.0) * scores
    spreads = slice(parameters.level_count, parameters.level_count + len(parameters.random))
    # A spread is known on the scale of its logarithm, and its estimate is too low.
    estimate, error = joint.whole[spreads], np.minimum(errors[spreads], 3.0)
    is_clear = estimate > 2 * error
    skewed = estimate * np.exp(np.where(is_clear, error / estimate, 0) * scores[:, spreads])
    wholes[:, spreads] = np.where(is_clear, skewed, np.abs(wholes[:, spreads])) * np.sqrt(
        uncertainty.inflation[spreads]
    )
    return np.asarray(np.clip(wholes, *parameters.box))
