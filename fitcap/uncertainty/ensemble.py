"""Equally plausible parameter sets for a forecast, by randomised maximum likelihood.

Each member takes a shape and a scale from their distribution, shifts the data as its noise might
have, and is fitted again. For a linear model that samples the posterior exactly. Unlike a
linearisation, it keeps to curves that the model can draw, such as none beyond K = infinity.
"""

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.density import Density
from fitcap.estimation.evidence import Evidence, refine
from fitcap.estimation.modes import Modes
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.tangent import Tangent
from fitcap.likelihoods.base import Sets
from fitcap.numerics.blocks import batches
from fitcap.numerics.optimisers.least_squares import Members, minimise
from fitcap.numerics.special import even_draws
from fitcap.uncertainty.draws import Stratum

_MEMBERS = 256  # Each costs a fit.
_POSTERIOR_DRAWS = 2048  # Under process noise. Their effective sample size is half of this.
_LEAST_ODDS = 0.02  # A noise with lower odds against the best is left out of a forecast.


def plausible_sets(optimum: Optimum, rng: np.random.Generator) -> Stratum:
    """Parameter sets about the optimum, which carry the uncertainty of curve and noise."""
    likelihood, space = optimum.likelihood, optimum.likelihood.space
    if likelihood.has_state:
        return _from_posterior(optimum, rng)
    tangent = Tangent(likelihood, optimum.x, optimum.shape)
    mixture = tangent.mixture
    nodes, uniforms = mixture.nodes(_MEMBERS), even_draws(_MEMBERS, len(tangent.steps) + 1)
    shapes, scales = mixture.shapes[nodes], mixture.scales[nodes]
    if not likelihood.known_scale:
        scales = scales * np.sqrt(tangent.freedom / special.chdtri(tangent.freedom, uniforms[:, 0]))
    along = scales[:, None, None] * mixture.roots[nodes] @ special.ndtri(uniforms[:, 1:, None])

    def refit(shapes: Array, along: Array) -> Array:
        [(white, _)] = likelihood.whiten_linear(tangent.expected, tangent.directions, [shapes])
        shifts = along.transpose(0, 2, 1) @ white[:, :-1]

        def residuals(x: Array, members: Members) -> Array:
            return likelihood.residuals(x, shapes[members]) + shifts[members]

        start = np.tile(optimum.x, (len(shapes), 1))
        tolerance = 0.01 / likelihood.count
        return minimise(
            residuals, start, space.lower, space.upper, iterations=12, relative=tolerance
        ).x

    x = np.empty((_MEMBERS, len(optimum.x)))
    if x.size:
        for part in batches(_MEMBERS, likelihood.count * (x.shape[1] + 1)):
            x[part] = refit(shapes[part], along[part])
    return Stratum(likelihood, Sets(x, shapes, scales))


def _from_posterior(optimum: Optimum, rng: np.random.Generator) -> Stratum:
    """By importance sampling, since shifted data cannot vary a process noise's variances."""
    modes = Modes(optimum.likelihood, Density, optimum.points, len(optimum.points) + 2)
    evidence = Evidence(modes, rng)
    refine([evidence], np.zeros(1), _POSTERIOR_DRAWS / 2, np.ones((1, 1)))
    sets, importance = evidence.draws(_POSTERIOR_DRAWS)
    return Stratum(modes.likelihood, sets, 1.0, importance)


def noise_weights(contenders: list[Optimum]) -> list[tuple[float, Optimum]]:
    """Each noise model's share of a forecast, leaving out those that hardly count.

    A correlated model includes the independent one, and its own parameters are averaged over. So
    they are not charged for: a short series that cannot rule correlation out must allow for it.
    """
    deviances = np.array([each.deviance for each in contenders])
    odds = np.exp((deviances.min() - deviances) / 2)
    odds[odds < _LEAST_ODDS] = 0
    return [(float(w), each) for w, each in zip(odds / odds.sum(), contenders, strict=True) if w]
