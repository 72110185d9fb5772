"""Thornley and France's model, in which N and K change in proportion, and its Richards case.

With s = 1 + b/r, K = K0 (N/N0)^(1-s). For s > 0, N(t) is a Richards curve of rate r + b and
shape theta s, so N(t) alone cannot tell s from theta.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.base import ClosedForm
from fitcap.models.landmarks import event, only_if, pace
from fitcap.models.parameters import N0, SIZE, log_capacity, rate, signed, strength
from fitcap.numerics.compilation.compiled import inner
from fitcap.numerics.integration.dynamics import Dynamics
from fitcap.numerics.special import exprel, logrel
from fitcap.series.frame import Frame
from fitcap.series.units import Units

_THETA = strength("theta", "shape: 0 is Gompertz, 1 logistic", (0, 0, 0)).but(
    extent=(0, 1e3), typical=(0.1, 10)
)
_THETA_SCAN = Scan(0.02, 40, log=True)


class Richards(ClosedForm):
    """Growth to a constant capacity, with an inflexion anywhere from K/e to K."""

    name = "richards"
    equation = "N' = (r/theta) N (1 - (N/K)^theta)"
    prior_weight = 1.5
    parameters = (rate(), log_capacity(), _THETA, N0)
    capacity_kind = "constant"
    f = staticmethod(lambda N, K, r, theta: r * _growth_factor(N, K, theta))
    trials = 96
    candidates_polished = 5

    def population_formula(self, t: Array, r: Array, K: Array, theta: Array, N0: Array) -> Array:
        return np.exp(np.log(N0) + _log_growth(t, r, 0.0, theta, np.log(K) - np.log(N0)))

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        decay = values["r"] * frame.gaps
        return Dynamics.of_bernoulli(frame.t, decay, values["K"], values["theta"])

    def greatest_yield(self, K: Array, values: Values) -> Array:
        return np.asarray(values["r"] * self.most_productive(K, values) / (1 + values["theta"]))

    def most_productive(self, K: Array, values: Values) -> Array:
        return np.asarray(K * np.exp(-logrel(values["theta"])))

    def landmark_formulas(self, r: Array, K: Array, theta: Array, N0: Array) -> Values:
        return {
            **_inflexion(r, 0.0, theta, K, N0),
            "limit": K,
            **pace(r / theta),
        }

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return {"theta": _THETA_SCAN}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "K": K, "theta": 1.0, "N0": N0}

    def integral_equation(self, sample: Sample, theta: Array) -> Equation:
        def solve(N0: Array, r: Array, offset: Array) -> Values:
            K = sample.units.size * np.exp(_log_headroom(offset / r, theta))
            return {"r": r, "K": K, "theta": theta}

        return sample.per_capita(_terms(sample, theta, 1.0), solve, signed=[1])


class ThornleyFrance(ClosedForm):
    """Richards growth that uses up its capacity, or builds it if b < 0."""

    name = "thornley-france"
    equation = "N' = (r/theta) N (1 - u^theta), K' = -(b/theta) K (1 - u^theta), u = N/K"
    prior_weight = 3.5
    parameters = (
        rate(),
        signed("b", "rate at which growth lowers K", (0, -1, 0)).but(typical=(-60, 60)),
        _THETA.but(default=1.0),
        log_capacity("K0", "capacity at t0").but(typical=SIZE),
        N0,
    )
    f = staticmethod(lambda N, K, r, theta: r * _growth_factor(N, K, theta))
    g = staticmethod(lambda N, K, b, theta: -b * _growth_factor(N, K, theta))
    combinations = {
        "r + b": lambda v: v["r"] + v["b"],
        "r / theta": lambda v: v["r"] / v["theta"],
        "N0 (K0/N0)^(r/(r + b))": lambda v: (
            v["N0"] * (v["K0"] / v["N0"]) ** (v["r"] / (v["r"] + v["b"]))
        ),
    }
    trials = 256
    candidates_polished = 6

    def population_formula(
        self, t: Array, r: Array, b: Array, theta: Array, K0: Array, N0: Array
    ) -> Array:
        return np.exp(np.log(N0) + _log_growth(t, r, b, theta, np.log(K0) - np.log(N0)))

    def capacity_formula(
        self, t: Array, r: Array, b: Array, theta: Array, K0: Array, N0: Array
    ) -> Array:
        return K0 * np.exp(-b / r * _log_growth(t, r, b, theta, np.log(K0) - np.log(N0)))

    def dynamics(self, frame: Frame, values: Values) -> Dynamics | None:
        rates = self.integrated_rates(frame, values)
        return rates and rates.in_ratio(values["r"], values["b"], values["theta"])

    def landmark_formulas(self, r: Array, b: Array, theta: Array, K0: Array, N0: Array) -> Values:
        headroom, s = np.log(K0) - np.log(N0), 1 + b / r
        runaway = np.where(headroom == 0, 1.0, np.where(headroom > 0, np.inf, 0.0))
        collapse = np.log(-np.expm1(theta * headroom)) / (r + b)
        return {
            **_inflexion(r, b, theta, K0, N0),
            "limit": N0 * np.where(s > 0, np.exp(headroom / s), runaway),
            "collapse_time": only_if((s < 0) & (theta * headroom < 0), collapse),
        }

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return {"theta": Scan(0.3, 3, log=True), "arcsinh_s": Scan(-7, 6.5)}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "b": 0.0, "theta": 1.0, "K0": K, "N0": N0}

    def integral_equation(self, sample: Sample, theta: Array, arcsinh_s: Array) -> Equation:
        s = np.sinh(arcsinh_s) / 10

        def solve(N0: Array, r: Array, offset: Array) -> Values:
            headroom = _log_headroom(offset / r, theta) - s * np.log(N0 / sample.units.size)
            return {"r": r, "b": r * (s - 1), "theta": theta, "K0": N0 * np.exp(headroom)}

        return sample.per_capita(_terms(sample, theta, s), solve, signed=[1])


@inner
def _growth_factor(N: float, K: float, theta: float) -> float:
    """(1 - (N/K)^theta)/theta, which is ln(K/N) at theta = 0."""
    return float(-np.expm1(theta * np.log(N / K)) / theta if theta else np.log(K / N))


def _log_growth(t: Array, r: Array, b: Any, theta: Array, headroom: Array) -> Array:
    """ln(N/N0), where `headroom` is ln(K0/N0). Accurate down to theta = 0, and for r + b = 0."""
    speed = r + b
    shape = theta * speed / r
    first_order = r * t * exprel(-speed * t) * headroom * exprel(-theta * headroom)
    z = -shape * first_order
    growth = np.where(z <= -1, -np.inf, first_order * logrel(z))
    # Near the plateau 1 + z cancels, so sum its two parts directly.
    late = -np.logaddexp(-speed * t, np.log(-np.expm1(-speed * t)) - theta * headroom) / shape
    return np.where((speed * t > 0) & (t > 0) & ~(np.abs(z) < 0.5), late, growth)


def _inflexion(r: Array, b: Any, theta: Array, K0: Array, N0: Array) -> Values:
    headroom, s = np.log(K0) - np.log(N0), 1 + b / r
    # ln(headroom * exprel(theta * headroom) / s), without overflow for a large theta.
    lead = theta * np.maximum(headroom, 0) + np.log(headroom * exprel(-theta * abs(headroom)) / s)
    N = N0 * np.exp(headroom / s - logrel(theta * s))
    t, occurs = lead / (r + b), theta * s > -1
    return {
        **event("inflexion", t, N, occurs & (headroom > 0)),
        **event("falling_inflexion", t, N, occurs & (headroom < 0)),
    }


def _terms(sample: Sample, theta: Array, s: Any) -> list[Array]:
    """(1 - A n^(theta s))/theta, with n = N/size, as two terms that survive theta = 0."""
    log_n = s * np.log(sample.N / sample.units.size)
    return [-log_n * exprel(theta * log_n), np.exp(theta * log_n)]


def _log_headroom(ratio: Array, theta: Array) -> Array:
    """ln(K/N) at N = size, from the ratio of the two coefficients of `_terms`."""
    ratio = np.minimum(ratio, 0.999 / theta)
    return ratio * logrel(-theta * ratio)
