"""A capacity set by the population itself, after Cohen."""

import math
from collections.abc import Mapping

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.base import ClosedForm
from fitcap.models.landmarks import event, only_if
from fitcap.models.parameters import K0, N0, rate, signed
from fitcap.numerics.compilation.compiled import jit
from fitcap.numerics.special import logrel
from fitcap.series.units import Units


class LinearFeedback(ClosedForm):
    """Each new individual adds c to the capacity. Growth has a limit only if c < 1.

    Time is an explicit function of N, which Newton's method inverts.
    """

    name = "linear-feedback"
    equation = "N' = r N (1 - N/K), K = K0 + c (N - N0)"
    prior_weight = 0.4
    parameters = (
        rate(),
        signed("c", "capacity added by each individual", (0, 0, 0)).but(typical=(-10, 10)),
        K0,
        N0,
    )
    trials = 128
    candidates_polished = 6

    @staticmethod
    def f(N: float, K: float, r: float) -> float:
        return r * (1 - N / K)

    @staticmethod
    def g(N: float, K: float, r: float, c: float) -> float:
        return c * r * N / K * (1 - N / K)

    def population_formula(self, t: Array, r: Array, c: Array, K0: Array, N0: Array) -> Array:
        sets = np.hstack([np.reshape(v, (-1, 1)) for v in np.broadcast_arrays(r, c, K0 / N0)])
        sizes = np.empty((len(sets), len(t)))
        _relative_sizes(np.array(t), sets, sizes)
        return np.where(t >= _collapse_time(r, c, K0, N0), 0.0, N0 * sizes)

    def capacity_formula(self, t: Array, r: Array, c: Array, K0: Array, N0: Array) -> Array:
        N = self.population_formula(t, r, c, K0, N0)
        return np.where(N == 0, 0.0, K0 + c * (N - N0))

    def landmark_formulas(self, r: Array, c: Array, K0: Array, N0: Array) -> Values:
        base = K0 - c * N0
        steepest = base / (np.sqrt(1 - c) + 1 - c)
        slowest = base / (1 - c - np.sqrt(1 - c))  # On the way to a collapse.
        settles = (c < 1) & (base > 0)
        runaway = np.where(K0 == N0, N0, np.where(K0 > N0, np.inf, 0.0))
        return {
            **event("inflexion", _time_to(steepest, r, c, K0, N0), steepest, settles & (K0 > N0)),
            **event("lull", _time_to(slowest, r, c, K0, N0), slowest, (base < 0) & (c < 1)),
            "limit": np.where(settles, base / (1 - c), runaway),
            "collapse_time": _collapse_time(r, c, K0, N0),
        }

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        # ln of K at the largest N over K at the smallest.
        return {"log_change": Scan(-4, 3 + np.ptp(np.log(sample.N)))}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "c": 0.0, "K0": K, "N0": N0}

    def integral_equation(self, sample: Sample, log_change: Array) -> Equation:
        least = sample.N.min()
        slope = np.expm1(log_change) / (np.ptp(sample.N) or least)

        def solve(N0: Array, r: Array, crowding: Array) -> Values:
            return {
                "r": r,
                "c": slope * r / crowding,
                "K0": (1 + slope * (N0 - least)) * r / crowding,
            }

        return sample.per_capita([1.0, -sample.N / (1 + slope * (sample.N - least))], solve)


def _time_to(N: Array, r: Array, c: Array, K0: Array, N0: Array) -> Array:
    progress = (N - N0) / (K0 - N0)
    return (np.log(N / N0) + progress * logrel((c - 1) * progress)) / r


def _collapse_time(r: Array, c: Array, K0: Array, N0: Array) -> Array:
    """When K reaches 0, which happens if it starts below both N0 and c N0."""
    falls = (K0 < N0) & (K0 < c * N0)
    return np.asarray(only_if(falls, _time_to(N0 - K0 / c, r, c, K0, N0)))


@jit
def _relative_sizes(t: Array, sets: Array, sizes: Array) -> None:
    """Fill in N/N0 for each row (r, c, K0/N0).

    With v the integral of r N/K, N is explicit in v, and r t = v + ln(N/N0).
    """
    for member in range(len(sets)):
        r, c, k = sets[member, 0], sets[member, 1], sets[member, 2]
        v, reached, slope = 0.0, 0.0, k
        for i in range(len(t)):
            goal = r * t[i]
            if k == math.inf or goal == 0:
                sizes[member, i] = math.exp(goal)
                continue
            low, high = (0.0, math.inf) if goal > 0 else (-math.inf, 0.0)
            v += (goal - reached) / slope  # The tangent at the last time is a close guess.
            if not low <= v <= high:
                v = goal / max(k, 1.0)
            size = math.nan
            for _ in range(200):
                gain = (k - 1) * (math.expm1((c - 1) * v) / (c - 1) if c != 1 else v)
                n, K = 1 + gain, k + c * gain
                following = math.nan
                if goal < 0 and K > 0 and -K < n < K / 100:
                    # Far back in time 1 + gain cancels, but exp(goal - v), its equal, does not.
                    rest = math.exp(goal - v)
                    miss = n - rest
                    following = v - miss / (K - n + rest)
                    if abs(following - v) <= 1e-9 * abs(v):
                        size = math.exp(goal - following)
                        v, reached, slope = following, goal, K / max(size, 1e-300)
                        break
                    low, high = (v, high) if miss < 0 else (low, v)
                elif n > 0 and K > 0 and n < 1e300:
                    miss = v + math.log1p(gain) - goal
                    following = v - miss * n / K
                    if abs(following - v) <= 1e-9 * abs(v) and abs(miss) < 1e-7 * (1 + abs(goal)):
                        size = n + (following - v) * (K - n)
                        v, reached, slope = following, goal, K / n
                        break
                    low, high = (v, high) if miss < 0 else (low, v)
                else:  # Past the end of the solution.
                    low, high = (low, v) if goal > 0 else (v, high)
                if high - low <= 1e-15 * abs(v):
                    break
                v = following if low < following < high else (low + high) / 2
            if math.isnan(size):
                # Forwards, N has left the range of floats; backwards, K has passed through 0.
                if goal > 0 and (n > 1e290 or n < 1e-6):
                    size = math.inf if n > 1 else 0.0
                v, reached, slope = 0.0, 0.0, k
            sizes[member, i] = size
