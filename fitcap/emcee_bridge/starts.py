"""Where the walkers begin: around every mode, and already spread along its ridges.

The method is randomised maximum likelihood. Each walker minimises the sum of squares after the
residuals and the priors' centres have been perturbed at random. For a linear model that is a draw
from the posterior, overdispersed as much as the perturbations are; for a curved one it follows the
ridges out into their tails.
"""

from __future__ import annotations

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.estimation.density import Density
from fitcap.numerics.blocks import batches
from fitcap.numerics.optimisers.least_squares import Members, minimise
from fitcap.uncertainty.region import Region

_PRIOR_DRAWS = 12  # Draws from the prior, which may lead to modes that only the posterior has.
_OVERDISPERSION = 1.7  # The standard deviation of the perturbations, where 1 gives the posterior.
# Further factors on that for a prior. A large one finds a long ridge that fits a little worse.
_PRIOR_OVERDISPERSIONS = (1, 1, 2, 5)
_NEGLIGIBLE_MODE = 25.0  # A mode so much worse than the best, in -2 ln density, gets no walkers.


def starting_points(
    density: Density, region: Region, count: int, rng: np.random.Generator
) -> Array:
    """`count` distinct points, each with a finite density."""
    likelihood, mixture = density.likelihood, region.tangent.mixture
    nodes = rng.choice(len(mixture.weights), count, p=mixture.weights / mixture.weights.sum())
    shapes, scales = mixture.shapes[nodes], mixture.scales[nodes]
    x = np.empty((count, 0))
    if density.priors:
        likeliest = int(mixture.weights.argmax())
        modes = _modes(density, region, mixture.shapes[likeliest], mixture.scales[likeliest], rng)
        x = _descend(density, modes[np.arange(count) % len(modes)], shapes, scales, 15, rng)[0]
    scores = density.scores(shapes) + 0.1 * rng.standard_normal(shapes.shape)
    z = rng.normal(0, (2 * likelihood.count) ** -0.5, (count, int(likelihood.has_scale)))
    return _separated(density, _admissible(density, np.hstack([x, scores, z]), rng), rng)


def _modes(
    density: Density, region: Region, shape: Array, scale: float, rng: np.random.Generator
) -> Array:
    """The distinct modes reached from the fit's optima, their twins, and the prior."""
    space, (centres, spreads) = density.likelihood.space, _prior_moments(density)
    optima = space.encode(region.space.decode(region.optimum.points))
    # An optimum at a limit of the model lies far out in the prior's tail.
    shrunk = np.clip(optima, centres - 2 * spreads, centres + 2 * spreads)
    guesses = rng.normal(centres, spreads / 2, (_PRIOR_DRAWS, len(centres)))
    seeds = np.vstack([optima, shrunk, guesses])
    for _ in range(2):
        shapes, scales = np.tile(shape, (len(seeds), 1)), np.full(len(seeds), scale)
        x, cost = _descend(density, _wrapped(density, seeds), shapes, scales, 40)
        order = np.argsort(cost, kind="stable")
        x = x[order[: max(np.count_nonzero(cost < cost.min() + _NEGLIGIBLE_MODE), 1)]]
        apart = np.abs((x[:, None] - x) / spreads).max(axis=2) > 0.02
        x = x[[apart[i, :i].all() for i in range(len(x))]]
        twins = space.model.twin(values := density.likelihood.values(x))
        if twins is None:
            break
        seeds = np.vstack([x, space.encode({**values, **twins})])
    return x


def _wrapped(density: Density, x: Array) -> Array:
    """The usable points, with each angle turned to lie in its own range, and all in the box."""
    space, centres = density.likelihood.space, _prior_moments(density)[0]
    x = centres + space.wrap(x[np.isfinite(x).all(axis=1)] - centres)
    return np.clip(x, space.lower, space.upper)


def _prior_moments(density: Density) -> tuple[Array, Array]:
    centres, spreads = np.array([(prior.centre, prior.spread) for prior in density.priors]).T
    return centres, spreads


def _descend(
    density: Density,
    x: Array,
    shapes: Array,
    scales: Array,
    iterations: int,
    rng: np.random.Generator | None = None,
) -> tuple[Array, Array]:
    """Least squares from each point, with the priors as residuals; perturbed if given an `rng`."""
    likelihood, (centres, spreads) = density.likelihood, _prior_moments(density)
    count = likelihood.residuals(x[:1, None], shapes[:1]).shape[2]
    width = count + x.shape[1]

    def descend(x: Array, shapes: Array, scales: Array) -> tuple[Array, Array]:
        size = (len(x), 1, width)
        shocks = np.zeros(size)
        if rng is not None:
            shocks = rng.normal(0, _OVERDISPERSION, size)
            shocks[:, :, count:] *= rng.choice(_PRIOR_OVERDISPERSIONS, (len(x), 1, x.shape[1]))

        def residuals(at: Array, members: Members) -> Array:
            white = likelihood.residuals(at, shapes[members]) / scales[members, None, None]
            both = np.concatenate([white, (at - centres) / spreads], axis=2)
            return np.asarray(both - shocks[members])

        lower, upper = likelihood.space.lower, likelihood.space.upper
        found = minimise(residuals, x, lower, upper, iterations=iterations, relative=0.1 / width)
        return found.x, np.where(found.cost < np.inf, found.cost, np.inf)

    parts = [descend(x[p], shapes[p], scales[p]) for p in batches(len(x), width * x.shape[1])]
    x, cost = map(np.concatenate, zip(*parts, strict=True))
    return x, cost


def _admissible(density: Density, points: Array, rng: np.random.Generator) -> Array:
    """The points, with any that a prior rules out moved, or else replaced by others."""
    first = len(density.priors)
    possible = np.isfinite(density(points))
    for _ in range(200):
        if possible.mean() > 0.2:
            break
        shifts = rng.standard_normal((np.count_nonzero(~possible), density.size - first))
        trials = points[~possible]
        trials[:, first:] += shifts * rng.choice([0.3, 1.0, 4.0], shifts.shape)
        found = np.isfinite(density(trials))
        mended = np.flatnonzero(~possible)[found]
        points[mended], possible[mended] = trials[found], True
    if not possible.any():
        raise DataError(
            f"No parameters were found that both the data and the priors for "
            f"{', '.join(density.given) or 'the model'} allow. Check their units, or widen them."
        )
    points[~possible] = rng.choice(points[possible], np.count_nonzero(~possible))
    return points


def _separated(density: Density, points: Array, rng: np.random.Generator) -> Array:
    """The points, each nudged as far as costs little. Walkers that agree could never part."""
    floor, waiting = density(points) - 1, np.arange(len(points))
    for size in np.geomspace(0.03, 1e-13, 18):
        trials = points[waiting] + size * rng.standard_normal((len(waiting), density.size))
        moved = density(trials) > floor[waiting]
        points[waiting[moved]] = trials[moved]
        if not len(waiting := waiting[~moved]):
            break
    return points
