"""The density of one observation, given the filter's prediction of it.

With rare shocks it is a mixture over the kinds of step. Counts are absorbed by Laplace's
approximation.
"""

import math

from fitcap._types import Array
from fitcap.numerics.compiled import inner
from fitcap.numerics.states import CHANCE, ON_JOLT, ON_JUMP, ON_USUAL

LEAST_VARIANCE = 1e-20


@inner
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
    the mixture's mean, and the chance that the step had a shock.
    """
    height = total = shocked = pull = on_usual = on_jump = on_jolt = 0.0
    least, surprise = math.inf, y - expected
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
        if misfit < least:  # Weights are relative to the best so far, or all could underflow.
            fade, least = math.exp((misfit - least) / 2) if kind else 0.0, misfit
            total, shocked, pull = total * fade, shocked * fade, pull * fade
            on_usual, on_jump, on_jolt = on_usual * fade, on_jump * fade, on_jolt * fade
        else:
            weight *= math.exp((least - misfit) / 2)
        total, shocked = total + weight, shocked + weight if kind else shocked
        weight *= precision
        pull, on_usual = pull + weight, on_usual + weight * usual
        on_jump, on_jolt = on_jump + weight * jump, on_jolt + weight * jolt
    residual = math.copysign(math.sqrt(max(least - 2 * math.log(total / height), 0.0)), surprise)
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
