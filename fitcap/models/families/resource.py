"""Logistic growth on a resource K that the population uses up. These need integration."""

from collections.abc import Mapping

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.landmarks import only_if
from fitcap.models.numerical import Coupled
from fitcap.models.parameters import K0, N0, RATE, Parameter, capacity, log_capacity, rate, strength
from fitcap.numerics.special import exprel
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.units import Units


class _Consumer(Coupled):
    @staticmethod
    def f(N: float, K: float, r: float) -> float:
        return r * (1 - N / K)

    def parameters_for(self, units: Units) -> tuple[Parameter, ...]:
        # Faster rates make the equations stiff, and are instantaneous at this sampling.
        fastest = float(np.clip(5 * units.time / units.spacing, 500, 5000))
        return tuple(
            p.but(extent=(p.extent[0], fastest)) if p.dimension == (0, -1, 0) else p
            for p in self.parameters
        )


class Safuan(_Consumer):
    """A capacity that develops at the rate b and is worn down by the population."""

    name = "safuan"
    equation = "N' = r N (1 - N/K), K' = K (b - c N)"
    prior_weight = 1
    parameters = (
        rate(),
        strength("b", "rate at which K develops", (0, -1, 0)).but(typical=RATE),
        strength("c", "wear on K by each individual", (-1, -1, 0)).but(typical=RATE),
        K0,
        N0,
    )
    trials = 512
    candidates_polished = 6

    @staticmethod
    def g(N: float, b: float, c: float) -> float:
        return b - c * N

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        return {
            "limit": np.where(np.isinf(values["K0"]), np.inf, np.divide(values["b"], values["c"]))
        }

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        # Over the span: the loss of ln K to the population, and the net change of ln K.
        growth = np.log(sample.N[-1] / sample.N[0])
        return {
            "wear": Scan(0.05, 100, log=True),
            "net": Scan(min(growth, 0) - 4, max(growth, 0) + 2),
        }

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "b": 0.0, "c": 0.0, "K0": K, "N0": N0}

    def integral_equation(self, sample: Sample, wear: Array, net: Array) -> Equation:
        load = sample.integral(sample.N)
        b, c = np.maximum(wear + net, 0.01) / sample.units.time, wear / load[-1]
        return sample.per_capita(
            [1.0, -sample.N * np.exp(c * load - b * sample.t)],
            lambda N0, r, crowding: {"r": r, "b": b, "c": c, "K0": r / crowding},
        )


class ExactClass(_Consumer):
    """Example 4 of Rodrigo and Zulkarnaen. N (K - N ln(K/Kref)) is constant along an orbit."""

    name = "exact-class"
    equation = "N' = r N (1 - N/K), K' = -r K + 2 r N ln(K/Kref)"
    parameters = (
        rate(),
        log_capacity("Kref", "reference size, in the unit of N").but(default=1.0),
        K0,
        N0,
    )
    trials = 768
    candidates_polished = 8
    has_leading_rate = False

    @staticmethod
    def g(N: float, K: float, r: float, Kref: float) -> float:
        return float(r * (2 * N / K * np.log(K / Kref) - 1))

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        N, K, reference = values["N0"], values["K0"], values["Kref"]
        return {
            "collapse_time": self.collapse_time(frame, values),
            "saddle_equilibrium": reference * np.sqrt(np.e),
            "invariant": N * (K - N * np.log(K / reference)),
        }

    def objection(self, series: Series) -> str:
        return "its dynamics depend on the unit of N"

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        time, size, first = sample.units.time, sample.units.size, sample.N[0]
        return {
            "r": Scan(0.02 / time, 40 / time, log=True),
            "Kref": Scan(1e-4 * size, 10 * size, log=True),
            "K0": Scan(0.1 * first, 100 * first, log=True),
        }

    def integral_equation(self, sample: Sample, **trial: Array) -> Equation:
        return sample.per_capita([], lambda N0: trial, known=self.rate_along(sample, trial))


class BasenerRoss(_Consumer):
    """A population that harvests a logistically growing resource, as on Easter Island."""

    name = "basener-ross"
    equation = "N' = r N (1 - N/K), K' = c K (1 - K/kappa) - h N"
    prior_weight = 0.2
    parameters = (
        rate(),
        rate("c", "regrowth rate of the resource"),
        strength("h", "harvest for each individual", (0, -1, 0)).but(typical=RATE),
        capacity("kappa", "capacity of the resource itself"),
        K0,
        N0,
    )
    trials = 512
    candidates_polished = 10
    has_leading_rate = False

    @staticmethod
    def g(N: float, K: float, c: float, h: float, kappa: float) -> float:
        return c * (1 - K / kappa) - h * N / K

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        r, c, h = values["r"], values["c"], values["h"]
        collapse = self.collapse_time(frame, values)
        equilibrium = only_if(h < c, values["kappa"] * (1 - h / c))
        stable = only_if(2 * h < r + c, equilibrium)
        may_persist = np.isnan(collapse) & ((h < c) | np.isinf(values["kappa"]))
        return {
            "limit": np.where(may_persist, stable, 0.0),
            "collapse_time": collapse,
            "equilibrium": equilibrium,
        }

    def tie_break(self, x: Array) -> Array:
        return np.asarray(x[:, :1].sum(axis=1))  # The twin with the greater r.

    def twin(self, values: Values) -> Values:
        r, c, h, kappa, K0, N0 = (values[p.name] for p in self.own_parameters)
        m = (c - h) / (r - h)
        regrowth = m * h + r - h
        return {
            "r": m * r,
            "c": regrowth,
            "h": m * h,
            "kappa": m * kappa * regrowth / c,
            "K0": N0 / np.maximum(1 - (1 - N0 / K0) / m, 1e-9),
            "N0": N0,
        }

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        time = sample.units.time
        return {"h_over_r": Scan(0.03, 6, log=True), "r": Scan(0.5 / time, 60 / time, log=True)}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "c": 1 / units.time, "h": 0.0, "kappa": K, "K0": K, "N0": N0}

    def integral_equation(self, sample: Sample, h_over_r: Array, r: Array) -> Equation:
        # With K eliminated, w = N^-m obeys an equation that is linear in c - h and r c/kappa:
        #     w'' + (m r + c - h) w' + m r (c - h) w = m (r c/kappa) N w,    m = 1 - h/r.
        # Integrated once, it gives N'/N.
        m, log_n = 1 - h_over_r, np.log(sample.N / sample.N[0])
        w = np.exp(-m * log_n)
        moved = -log_n * exprel(-m * log_n)  # (w - 1)/m

        def solve(N0: Array, initial_rate: Array, surplus: Array, crowding: Array) -> Values:
            h = h_over_r * r
            c = np.maximum(h + surplus, 0.02 * h)
            K0 = N0 / np.maximum(1 - initial_rate / r, 0.02)
            return {"r": r, "c": c, "h": h, "kappa": r * c / crowding, "K0": K0}

        terms = [1 / w, (moved + r * sample.integral(w)) / w, -sample.integral(sample.N * w) / w]
        return sample.per_capita(terms, solve, signed=[0, 1], known=m * r * moved / w)
