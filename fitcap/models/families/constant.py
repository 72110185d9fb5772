"""Growth to a constant carrying capacity."""

import math

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample
from fitcap.models.base import ClosedForm
from fitcap.models.landmarks import event, only_if, pace
from fitcap.models.parameters import N0, capacity, log_capacity, rate, strength
from fitcap.numerics.integration.dynamics import Dynamics
from fitcap.numerics.special import exprel, logrel
from fitcap.series.frame import Frame
from fitcap.series.units import Units


class Logistic(ClosedForm):
    """Growth that slows in proportion to crowding."""

    name = "logistic"
    equation = "N' = r N (1 - N/K)"
    prior_weight = 10
    parameters = (rate(), capacity(), N0)
    capacity_kind = "constant"
    f = staticmethod(lambda N, K, r: r * (1 - N / K))

    def population_formula(self, t: Array, r: Array, K: Array, N0: Array) -> Array:
        # 1/N is linear in exp(-rt), which stays finite for K = inf.
        decay = -r * t
        if np.count_nonzero(K < N0):  # Only a decline needs expm1, which is slow, for its digits.
            return 1 / (np.exp(decay) / N0 - np.expm1(decay) / K)
        return 1 / (1 / K + (1 / N0 - 1 / K) * np.exp(decay))

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        return Dynamics.of_bernoulli(frame.t, values["r"] * frame.gaps, values["K"])

    def greatest_yield(self, K: Array, values: Values) -> Array:
        return np.asarray(values["r"] * K / 4)

    def landmark_formulas(self, r: Array, K: Array, N0: Array) -> Values:
        # The gap in 1/N closes at the rate r, from either side.
        near = np.where(N0 < K, 0.95, 1.05)
        settling = np.log((K / N0 - 1) / (1 / near - 1)) / r
        return {
            **event("inflexion", np.log(K / N0 - 1) / r, K / 2),
            "within_5_percent_time": only_if((settling > 0) & np.isfinite(K), settling),
            "limit": K,
            **pace(r),
        }

    def integral_equation(self, sample: Sample) -> Equation:
        return sample.per_capita(
            [1.0, -sample.N], lambda N0, r, crowding: {"r": r, "K": r / crowding}
        )


class Gompertz(ClosedForm):
    """Growth whose per-capita rate decays exponentially."""

    name = "gompertz"
    equation = "N' = -r N ln(N/K)"
    prior_weight = 4
    parameters = (rate(), log_capacity(), N0)
    capacity_kind = "constant"
    f = staticmethod(lambda N, K, r: r * np.log(K / N))

    def population_formula(self, t: Array, r: Array, K: Array, N0: Array) -> Array:
        return np.asarray(np.exp(np.log(N0) - np.expm1(-r * t) * (np.log(K) - np.log(N0))))

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        return Dynamics.of_bernoulli(frame.t, values["r"] * frame.gaps, values["K"], 0.0)

    def greatest_yield(self, K: Array, values: Values) -> Array:
        return np.asarray(values["r"] * K / np.e)

    def most_productive(self, K: Array, values: Values) -> Array:
        return K / np.e

    def landmark_formulas(self, r: Array, K: Array, N0: Array) -> Values:
        return {
            **event("inflexion", np.log(np.log(K) - np.log(N0)) / r, K / np.e),
            "limit": K,
            **pace(r * (np.log(K) - np.log(N0))),
        }

    def integral_equation(self, sample: Sample) -> Equation:
        size = sample.units.size
        return sample.per_capita(
            [-np.log(sample.N / size), 1.0],
            lambda N0, r, offset: {"r": r, "K": size * np.exp(offset / r)},
            signed=[1],
        )


class Harvested(ClosedForm):
    """Logistic growth less a constant harvest, which may drive the population to collapse."""

    name = "harvested"
    equation = "N' = r N (1 - N/K) - h"
    prior_weight = 0  # A harvest that nobody measured can mimic any slowing of growth.
    parameters = (rate(), capacity(), strength("h", "harvest in unit time", (1, -1, 0)), N0)
    capacity_kind = "constant"
    f = staticmethod(lambda N, K, r, h: r * (1 - N / K) - h / N)
    candidates_polished = 6

    def population_formula(self, t: Array, r: Array, K: Array, h: Array, N0: Array) -> Array:
        discriminant, root, threshold = _harvest_roots(r, K, h)
        excess, decay = N0 - threshold, -2 * root * t
        sustainable = threshold + excess / (np.exp(decay) + r / K * excess * t * exprel(decay))
        cosine, sine = np.cos(root * t), np.sin(root * t) / root
        doomed = (N0 * cosine + (r * N0 / 2 - h) * sine) / (cosine + r * (N0 / K - 0.5) * sine)
        N = np.maximum(np.where(discriminant >= 0, sustainable, doomed), 0)
        if (t < 0).any():  # Traced back, a large population has a pole, and no value before it.
            N = np.where(t <= _harvest_pole(r, K, h, N0), np.nan, N)
        return np.where(t >= _harvest_collapse(r, K, h, N0), 0.0, N)

    @staticmethod
    def next_population(t: float, N: float, r: float, K: float, h: float) -> float:
        # A Riccati equation, whose solution is a ratio of hyperbolic or of circular functions.
        discriminant = r * (r / 4 - h / K)
        root = math.sqrt(abs(discriminant)) + 1e-150
        if discriminant < 0 and root * t >= math.atan2(root * N, h - r * N / 2):
            return 0.0
        lapse = (math.tanh(root * t) if discriminant >= 0 else math.tan(root * t)) / root
        above, below = N + (r * N / 2 - h) * lapse, 1 + r * (N / K - 0.5) * lapse
        return 0.0 if discriminant >= 0 and above <= 0 else above / below

    greatest_yield = Logistic.greatest_yield

    def landmark_formulas(self, r: Array, K: Array, h: Array, N0: Array) -> Values:
        discriminant, root, threshold = _harvest_roots(r, K, h)
        sustainable, collapse = discriminant >= 0, _harvest_collapse(r, K, h, N0)
        below_half = r * (0.5 - N0 / K) / root
        half_way = np.where(sustainable, np.arctanh(below_half), -np.arctan(below_half)) / root
        stable = np.where(N0 == threshold, threshold, K - threshold)
        return {
            **event("inflexion", half_way, K / 2, sustainable),
            **event("lull", half_way, K / 2, ~sustainable),  # The decline is slowest at K/2.
            "limit": np.where(np.isnan(collapse), stable, 0.0),
            "collapse_time": collapse,
            "harvest_threshold": only_if(sustainable, threshold),
            "stable_equilibrium": only_if(sustainable, K - threshold),
        }

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "K": K, "h": 0.0, "N0": N0}

    def integral_equation(self, sample: Sample) -> Equation:
        # A collapsed population is no longer harvested.
        alive = sample.N > 1.001 * sample.N.min() if sample.additive else True
        return sample.per_capita(
            [1.0, -sample.N, -1 / sample.N * alive],
            lambda N0, r, crowding, h: {"r": r, "K": r / crowding, "h": h},
        )


def _harvest_roots(r: Array, K: Array, h: Array) -> tuple[Array, Array, Array]:
    """The discriminant, the root of its size, and the lower equilibrium if there is one."""
    discriminant = r * (r / 4 - h / K)
    root = np.sqrt(np.abs(discriminant))
    return discriminant, root, h / (r / 2 + root)


def _harvest_pole(r: Array, K: Array, h: Array, N0: Array) -> Array:
    discriminant, root, _ = _harvest_roots(r, K, h)
    crowding = r * (N0 / K - 0.5)
    lead = 1 / (crowding - root)
    above_both = only_if(crowding > root, lead * logrel(2 * root * lead))
    return -np.where(discriminant >= 0, above_both, np.arctan2(root, crowding) / root)


def _harvest_collapse(r: Array, K: Array, h: Array, N0: Array) -> Array:
    discriminant, root, threshold = _harvest_roots(r, K, h)
    slack = N0 / ((r / 2 + root) * (threshold - N0))
    below_threshold = only_if(N0 < threshold, slack * logrel(2 * root * slack))
    overharvested = np.arctan2(root * N0, h - r * N0 / 2) / root
    return np.where(discriminant >= 0, below_threshold, overharvested)
