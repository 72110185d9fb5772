"""Models whose rates depend on N/K alone: Examples 2 and 3 of Rodrigo and Zulkarnaen."""

import math
from collections.abc import Mapping

import numpy as np

from fitcap._types import Array, Mask, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.base import ClosedForm
from fitcap.models.landmarks import event, only_if
from fitcap.models.parameters import K0, N0, RATE, log_capacity, rate, signed, strength
from fitcap.numerics.compilation.compiled import inner
from fitcap.numerics.special import logrel


class LinearDepletion(ClosedForm):
    """A resource that regrows and is eaten. K/N is linear in time, and collapses if c > r."""

    name = "linear-depletion"
    equation = "N' = r N (1 - N/K), K' = r K - c N"
    prior_weight = 0.4
    parameters = (
        rate(),
        strength("c", "consumption for each individual", (0, -1, 0)).but(typical=RATE),
        K0,
        N0,
    )
    f = staticmethod(lambda N, K, r: r * (1 - N / K))
    g = staticmethod(lambda N, K, r, c: r - c * N / K)
    trials = 128
    candidates_polished = 6

    def population_formula(self, t: Array, r: Array, c: Array, K0: Array, N0: Array) -> Array:
        used = (c - r) * N0 / K0 * t
        return np.where(used >= 1, 0.0, N0 * np.exp(r * t * (1 - N0 / K0 * logrel(-used))))

    def capacity_formula(self, t: Array, r: Array, c: Array, K0: Array, N0: Array) -> Array:
        return self.population_formula(t, r, c, K0, N0) * np.maximum(K0 / N0 - (c - r) * t, 0)

    @staticmethod
    def next_population(t: float, N: float, K: float, r: float, c: float) -> float:
        return _depleted(t, N, K, r, c)

    @staticmethod
    def next_capacity(t: float, N: float, K: float, r: float, c: float) -> float:
        return _depleted(t, N, K, r, c) * (K / N - (c - r) * t)

    def landmark_formulas(self, r: Array, c: Array, K0: Array, N0: Array) -> Values:
        def when_ratio_is(name: str, ratio: Array | float, occurs: Mask) -> Values:
            t = (K0 / N0 - ratio) / (c - r)
            return event(name, t, self.population_formula(t, r, c, K0, N0), occurs)

        offset = np.sqrt((c - r) / r)
        return {
            **when_ratio_is("inflexion", 1 + offset, c > r),
            **when_ratio_is("peak", 1.0, c > r),
            **when_ratio_is("falling_inflexion", 1 - offset, offset < 1),
            **when_ratio_is("trough", 1.0, c < r),
            "collapse_time": only_if((c > r) & np.isfinite(K0), K0 / N0 / (c - r)),
        }

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return {"log_change": Scan(-6, 5)}  # Of K/N, over the span.

    def integral_equation(self, sample: Sample, log_change: Array) -> Equation:
        pace = -np.expm1(log_change) / sample.units.time

        def solve(N0: Array, r: Array, crowding: Array) -> Values:
            return {"r": r, "c": r + pace * r / crowding, "K0": N0 * r / crowding}

        return sample.per_capita([1.0, -1 / (1 - pace * sample.t)], solve)


class GompertzDrift(ClosedForm):
    """Gompertz growth in which ln(K/N) drifts at the rate b, so ln N is a parabola."""

    name = "gompertz-drift"
    equation = "N' = -r N ln(N/K), K' = K (b - r ln(N/K))"
    prior_weight = 0.2
    parameters = (
        rate(),
        signed("b", "drift of ln(K/N)", (0, -1, 0)),
        log_capacity("K0", "capacity at t0"),
        N0,
    )
    f = staticmethod(lambda N, K, r: r * np.log(K / N))
    g = staticmethod(lambda N, K, r, b: r * np.log(K / N) + b)
    combinations = {
        "r ln(K0/N0)": lambda v: v["r"] * np.log(v["K0"] / v["N0"]),
        "r b": lambda v: v["r"] * v["b"],
    }
    has_leading_rate = False

    def population_formula(self, t: Array, r: Array, b: Array, K0: Array, N0: Array) -> Array:
        return N0 * np.exp(r * t * (np.log(K0 / N0) + b * t / 2))

    def capacity_formula(self, t: Array, r: Array, b: Array, K0: Array, N0: Array) -> Array:
        return K0 * np.exp(r * t * (np.log(K0 / N0) + b * t / 2) + b * t)

    @staticmethod
    def next_population(t: float, N: float, K: float, r: float, b: float) -> float:
        return N * math.exp(r * t * (math.log(K / N) + b * t / 2))

    @staticmethod
    def next_capacity(t: float, N: float, K: float, r: float, b: float) -> float:
        return K * math.exp(r * t * (math.log(K / N) + b * t / 2) + b * t)

    def landmark_formulas(self, r: Array, b: Array, K0: Array, N0: Array) -> Values:
        def when_headroom_is(name: str, headroom: Array | float, occurs: Mask) -> Values:
            t = (headroom - np.log(K0 / N0)) / b
            return event(name, t, self.population_formula(t, r, b, K0, N0), occurs)

        offset = np.sqrt(-b / r)
        return {
            **when_headroom_is("inflexion", offset, b < 0),
            **when_headroom_is("peak", 0.0, b < 0),
            **when_headroom_is("falling_inflexion", -offset, b < 0),
            **when_headroom_is("trough", 0.0, b > 0),
        }

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        # Every r fits equally well, so one that keeps K near N will do unless r is fixed.
        r = (1 + np.ptp(np.log(sample.N))) / sample.units.time
        return {"r": Scan(r, r)}

    def integral_equation(self, sample: Sample, r: Array) -> Equation:
        def solve(N0: Array, initial_rate: Array, trend: Array) -> Values:
            return {"r": r, "b": trend / r, "K0": N0 * np.exp(initial_rate / r)}

        return sample.per_capita([1.0, sample.t], solve, signed=[0, 1])


@inner
def _depleted(t: float, N: float, K: float, r: float, c: float) -> float:
    used = (c - r) * N / K * t
    if used >= 1:
        return 0.0
    return N * math.exp(r * t * (1 + N / K * (math.log1p(-used) / used if used else -1.0)))
