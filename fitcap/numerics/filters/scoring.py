"""The density of one observation, given the filter's prediction of it.

With rare shocks it is a mixture over the kinds of step. Counts are absorbed by Laplace's
approximation.
"""

import math

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import inlined, inner
from fitcap.numerics.filters.states import CHANCE, ON_JOLT, ON_JUMP, ON_USUAL

LEAST_VARIANCE = 1e-20
_LEAST_RATE = 1e-87  # Its reciprocal is a variance, whose square must be finite.
_LAST_CHANGE = 1e-3  # Halley's method cubes its error, so the next would be under 1e-10.


@inlined
def mixture_density(
    shocks: Array,
    kinds: int,
    is_count: bool,
    y: float,
    expected: float,
    carried: float,
    added: tuple[float, float, float],
) -> tuple[float, float, float, float, float, float]:
    """Score an observation under the first `kinds` of step, which scale the `added` variances.

    Its density is `normaliser` times exp(-residual^2/2). Also returned are the three factors for
    the mixture's mean, and the chance of a shock.
    """
    normaliser = total = shocked = total_precision = on_usual = on_jump = on_jolt = 0.0
    innovation, least = y - expected, math.inf
    for kind in range(kinds):
        usual, jump, jolt = shocks[kind, ON_USUAL], shocks[kind, ON_JUMP], shocks[kind, ON_JOLT]
        variance = carried + usual * added[0] + jump * added[1] + jolt * added[2] + LEAST_VARIANCE
        precision = 1 / variance
        misfit, weight = innovation * innovation * precision, math.sqrt(precision)
        if is_count:
            innovation, count_variance, misfit = as_gaussian(y, expected, variance)
            precision, weight = (
                1 / (variance + count_variance),
                1 / math.sqrt(1 + variance / count_variance),
            )
        if kinds == 1:
            return math.copysign(math.sqrt(misfit), innovation), weight, 1.0, 0.0, 0.0, 0.0
        weight *= shocks[kind, CHANCE]
        normaliser += weight
        # Weights are relative to the best so far, or all could underflow.
        ratio, fade = math.exp(-abs(misfit - least) / 2) if kind else 0.0, 1.0
        if misfit < least:
            fade, least = ratio, misfit
        else:
            weight *= ratio
        total, shocked = total * fade + weight, shocked * fade + weight if kind else 0.0
        weight *= precision
        total_precision, on_usual = (
            total_precision * fade + weight,
            on_usual * fade + weight * usual,
        )
        on_jump, on_jolt = on_jump * fade + weight * jump, on_jolt * fade + weight * jolt
    squared = least - 2 * math.log(total / normaliser)
    residual = math.copysign(math.sqrt(0.0 if squared < 0 else squared), innovation)
    return (
        residual,
        normaliser,
        on_usual / total_precision,
        on_jump / total_precision,
        on_jolt / total_precision,
        shocked / total,
    )


@inner
def as_gaussian(y: float, mean: float, variance: float) -> tuple[float, float, float]:
    """A Poisson count whose logarithmic mean is normal, as a Gaussian observation at the mode.

    Returns that observation less `mean`, its variance, and the deviance at the mode.
    """
    shift, rate = 0.0, math.exp(mean)  # The mode less the mean, and the Poisson mean there.
    if not abs(y - rate) * variance < rate * variance + 1:
        # The mode is far. From above it, steps on this concave function do not overshoot.
        ceiling = max(math.log(y + 1), min(mean, math.log(y + 1 + abs(mean) / variance)))
        shift = min(variance * y, ceiling - mean)
        rate = math.exp(mean + shift)
    for _ in range(60):
        scaled = rate * variance
        misfit, curvature = (y - rate) * variance - shift, scaled + 1
        # Halley's step, but no more than twice Newton's.
        change = misfit * curvature / max(curvature**2 + misfit * scaled / 2, curvature**2 / 2)
        shift += change
        if not abs(change) > _LAST_CHANGE:
            rate *= 1 + change * (1 + change * (1 / 2 + change * (1 / 6 + change / 24)))
            break
        rate = math.exp(mean + shift)
    rate = max(rate, _LEAST_RATE)
    poisson = 2 * (rate - y + (y * math.log(y / rate) if y else 0.0))
    return shift + (y - rate) / rate, 1 / rate, max(poisson, 0.0) + shift**2 / variance
