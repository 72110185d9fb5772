"""Equally plausible parameter sets for a forecast, by randomised maximum likelihood.

Each member takes a shape and a scale from their distribution, shifts the data as its noise might
have, and is fitted again. For a linear model that samples the posterior exactly. Unlike a
linearisation, it keeps to curves that the model can draw, such as none beyond K = infinity.
"""

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.inference.forecast import Forecaster, Sets
from fitcap.inference.optimum import Optimum, whitened
from fitcap.inference.problem import Problem
from fitcap.inference.tangent import Tangent
from fitcap.numerics.blocks import batches
from fitcap.numerics.least_squares import Members, minimise
from fitcap.numerics.special import even_draws

_MEMBERS = 256


def forecaster(problem: Problem, optimum: Optimum) -> Forecaster:
    """The optimum, widened to carry the uncertainty of the curve's and the noise's parameters."""
    noise, space = optimum.noise, problem.space
    tangent = Tangent(problem, noise, optimum.x, optimum.shape)
    mixture = tangent.mixture
    nodes, luck = mixture.nodes(_MEMBERS), even_draws(_MEMBERS, len(tangent.steps) + 1)
    shapes, scales = mixture.shapes[nodes], mixture.scales[nodes]
    if not noise.known_scale:
        scales = scales * np.sqrt(tangent.freedom / special.chdtri(tangent.freedom, luck[:, 0]))
    along = scales[:, None, None] * mixture.roots[nodes] @ special.ndtri(luck[:, 1:, None])

    def refit(shapes: Array, along: Array) -> Array:
        directions = noise.tangent(tangent.curve, tangent.directions, shapes)[0][:, :-1]
        shifts = along.transpose(0, 2, 1) @ directions

        def residuals(x: Array, members: Members) -> Array:
            return whitened(problem, noise, x, shapes[members]) + shifts[members]

        start = np.tile(optimum.x, (len(shapes), 1))
        tolerance = 0.01 / noise.count
        return minimise(
            residuals, start, space.lower, space.upper, iterations=12, relative=tolerance
        ).x

    x = np.empty((_MEMBERS, len(optimum.x)))
    for part in batches(_MEMBERS * bool(x.size), noise.count * (x.shape[1] + 1)):
        x[part] = refit(shapes[part], along[part])
    return Forecaster(problem, noise, Sets(x, shapes, scales))


def noise_weights(contenders: list[Optimum]) -> list[tuple[float, Optimum]]:
    """Each noise model's share of a forecast, leaving out those that hardly count.

    A correlated model includes the independent one, and its own parameters are averaged over. So
    they are not charged for: a short series that cannot rule correlation out must allow for it.
    """
    deviances = np.array([each.deviance for each in contenders])
    odds = np.exp((deviances.min() - deviances) / 2)
    odds[odds < 0.02] = 0
    return [(float(w), each) for w, each in zip(odds / odds.sum(), contenders, strict=True) if w]
