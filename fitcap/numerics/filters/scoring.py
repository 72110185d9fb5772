"""The density of one observation, given the filter's prediction of it.

With rare shocks it is a mixture over the kinds of step. Counts are absorbed by Laplace's
approximation.
"""

import math

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import inlined, inner
from fitcap.numerics.filters.states import CHANCE, ON_JOLT, ON_JUMP, ON_USUAL

LEAST_VARIANCE = 1e-20


@inlined
def score(
    shocks: Array,
    kinds: int,
    is_count: bool,
    y: float,
    expected: float,
    carried: float,
    added: tuple[float, float, float],
) -> tuple[float, float, float, float, float, float]:
    """Score an observation under the first `kinds` of step, which scale the `added` variances.

    Its density is `height` times exp(-residual^2/2). Also returned are the three factors that give
    the mixture's mean, and the chance of a shock.
    """
    height = total = shocked = pull = on_usual = on_jump = on_jolt = 0.0
    surprise, least = y - expected, math.inf
    for kind in range(kinds):
        usual, jump, jolt = shocks[kind, ON_USUAL], shocks[kind, ON_JUMP], shocks[kind, ON_JOLT]
        variance = carried + usual * added[0] + jump * added[1] + jolt * added[2] + LEAST_VARIANCE
        precision = 1 / variance
        misfit, weight = surprise * surprise * precision, math.sqrt(precision)
        if is_count:
            surprise, blur, misfit = as_gaussian(y, expected, variance)
            precision, weight = 1 / (variance + blur), 1 / math.sqrt(1 + variance / blur)
        if kinds == 1:
            return math.copysign(math.sqrt(misfit), surprise), weight, 1.0, 0.0, 0.0, 0.0
        weight *= shocks[kind, CHANCE]
        height += weight
        # Weights are relative to the best so far, or all could underflow.
        ratio, fade = math.exp(-abs(misfit - least) / 2) if kind else 0.0, 1.0
        if misfit < least:
            fade, least = ratio, misfit
        else:
            weight *= ratio
        total, shocked = total * fade + weight, shocked * fade + weight if kind else 0.0
        weight *= precision
        pull, on_usual = pull * fade + weight, on_usual * fade + weight * usual
        on_jump, on_jolt = on_jump * fade + weight * jump, on_jolt * fade + weight * jolt
    squared = least - 2 * math.log(total / height)
    residual = math.copysign(math.sqrt(0.0 if squared < 0 else squared), surprise)
    return residual, height, on_usual / pull, on_jump / pull, on_jolt / pull, shocked / total


@inner
def as_gaussian(y: float, mean: float, variance: float) -> tuple[float, float, float]:
    """A Poisson count whose logarithmic mean is normal, as a Gaussian observation at the mode.

    Returns that observation less `mean`, its variance, and the deviance at the mode.
    """
    # From above the mode, Newton's steps on this concave function never overshoot.
    mode = min(
        mean + variance * y, max(math.log(y + 1), min(mean, math.log(y + 1 + abs(mean) / variance)))
    )
    for _ in range(60):
        rate = math.exp(mode)
        change = (y - rate - (mode - mean) / variance) / (rate + 1 / variance)
        mode += change
        if not abs(change) > 1e-7:
            break
    rate = math.exp(max(mode, -200.0))
    poisson = 2 * (rate - y + (y * math.log(y / rate) if y else 0.0))
    return (
        mode - mean + (y - rate) / rate,
        1 / rate,
        max(poisson, 0.0) + (mode - mean) ** 2 / variance,
    )
