"""The density of one observation, given the filter's prediction of it in each lane.

With rare shocks it is a mixture over the kinds of step. Counts are absorbed by Laplace's
approximation.
"""

import math

from fitcap._types import Array
from fitcap.numerics.compiled import inner
from fitcap.numerics.elementary import exponentials, log
from fitcap.numerics.lanes import Lanes, at_least, copysign, filled, sqrt, where, with_lane
from fitcap.numerics.states import CHANCE, ON_JOLT, ON_JUMP, ON_USUAL

LEAST_VARIANCE = 1e-20


@inner
def score(
    shocks: Array,
    kinds: int,
    counted: int,
    y: float,
    expected: Lanes,
    carried: Lanes,
    added: tuple[Lanes, Lanes, Lanes],
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Score an observation under the first `kinds` of step, which scale the `added` variances.

    It is a count in the first `counted` lanes. Its density is `height` times exp(-residual^2/2).
    Also returned are the three factors that give the mixture's mean, and the chance of a shock.
    """
    zero, one, least = filled((0.0, 1.0, math.inf))
    height = total = shocked = pull = on_usual = on_jump = on_jolt = zero
    surprise = y - expected
    for kind in range(kinds):
        usual, jump, jolt = shocks[kind, ON_USUAL], shocks[kind, ON_JUMP], shocks[kind, ON_JOLT]
        variance = carried + usual * added[0] + jump * added[1] + jolt * added[2] + LEAST_VARIANCE
        precision = 1 / variance
        misfit, weight = surprise * surprise * precision, sqrt(precision)
        if counted:
            surprise, blur, misfit = as_gaussian(counted, y, expected, variance)
            precision, weight = 1 / (variance + blur), 1 / sqrt(1 + variance / blur)
        if kinds == 1:
            return copysign(sqrt(misfit), surprise), weight, one, zero, zero, zero
        weight = weight * shocks[kind, CHANCE]
        height = height + weight
        # Weights are relative to the best so far, or all could underflow.
        is_best = misfit < least
        ratio = exponentials(abs(misfit - least) * -0.5)[0] if kind else zero
        fade, weight = where(is_best, ratio, 1), where(is_best, weight, weight * ratio)
        least = where(is_best, misfit, least)
        total = total * fade + weight
        shocked = (shocked * fade + weight) if kind else zero
        weight = weight * precision
        pull, on_usual = pull * fade + weight, on_usual * fade + weight * usual
        on_jump, on_jolt = on_jump * fade + weight * jump, on_jolt * fade + weight * jolt
    residual = copysign(sqrt(at_least(least - 2 * log(total / height), 0)), surprise)
    return residual, height, on_usual / pull, on_jump / pull, on_jolt / pull, shocked / total


@inner
def as_gaussian(lanes: int, y: float, mean: Lanes, variance: Lanes) -> tuple[Lanes, ...]:
    """A Poisson count whose logarithmic mean is normal, as a Gaussian observation at the mode.

    Returns that observation less `mean`, its variance, and the deviance at the mode.
    """
    found: tuple[Lanes, ...] = filled((0.0, 1.0, 0.0))
    for lane in range(lanes):
        found = with_lane(found, lane, _at_the_mode(y, mean[lane], variance[lane]))
    return found


@inner
def _at_the_mode(y: float, mean: float, variance: float) -> tuple[float, float, float]:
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
