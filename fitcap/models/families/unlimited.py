"""Growth with no carrying capacity."""

import math
from collections.abc import Mapping

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.base import ClosedForm, Model
from fitcap.models.landmarks import only_if
from fitcap.models.parameters import N0, Proxy, position, rate, signed
from fitcap.numerics.integration.dynamics import Dynamics
from fitcap.numerics.special import logrel
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.units import Units


def _slight_drift(units: Units) -> tuple[float, float]:
    """The prior range of r, per span, for a level series: a random walk with little drift."""
    return -2.5, 2.5


class Exponential(ClosedForm):
    """Growth or decay at a constant per-capita rate."""

    name = "exponential"
    equation = "N' = r N"
    prior_weight = 30  # With chance, it is the random walk that every claim of a limit must beat.
    parameters = (signed("r", "growth rate", (0, -1, 0)).but(if_level=_slight_drift), N0)
    capacity_kind = "none"

    def population_formula(self, t: Array, r: Array, N0: Array) -> Array:
        return N0 * np.exp(r * t)

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        return Dynamics.of_bernoulli(frame.t, values["r"] * frame.gaps, np.inf)

    def landmark_formulas(self, r: Array, N0: Array) -> Values:
        return {
            "doubling_period": only_if(r > 0, np.log(2) / r),
            "halving_period": only_if(r < 0, -np.log(2) / r),
        }

    def integral_equation(self, sample: Sample) -> Equation:
        return sample.per_capita([1.0], lambda N0, r: {"r": r}, signed=[0])


class SquareRoot(ClosedForm):
    """Births and deaths in proportion to the square root of the population."""

    name = "square-root"
    equation = "N' = k sqrt(N)"
    prior_weight = 0.3
    parameters = (signed("k", "net growth coefficient", (0.5, -1, 0)), N0)
    capacity_kind = "none"
    has_leading_rate = False
    f = staticmethod(lambda N, k: k / N**0.5)

    def population_formula(self, t: Array, k: Array, N0: Array) -> Array:
        return np.maximum(np.sqrt(N0) + k * t / 2, 0) ** 2

    @staticmethod
    def next_population(t: float, N: float, k: float) -> float:
        return float(max(N**0.5 + k * t / 2, 0.0) ** 2)

    def landmark_formulas(self, k: Array, N0: Array) -> Values:
        return {"collapse_time": only_if(k < 0, -2 * np.sqrt(N0) / k)}

    def integral_equation(self, sample: Sample) -> Equation:
        return sample.per_capita([sample.N**-0.5], lambda N0, k: {"k": k}, signed=[0])


class _AtGreatestSize(Proxy):
    """r N^a at the greatest N, whose unit, unlike that of r, does not depend on a."""

    def of(self, value: Array, others: Values, units: Units) -> Array:
        return np.asarray(value * units.size ** others["a"])

    def restore(self, proxy: Array, others: Values, units: Units) -> Array:
        return np.asarray(proxy / units.size ** others["a"])


class Hyperbolic(ClosedForm):
    """Growth per head that rises with the population, after von Foerster and others (1960)."""

    name = "hyperbolic"
    equation = "N' = r N^(1 + a)"
    prior_weight = 0
    parameters = (
        rate(meaning="growth rate at N = 1").but(
            extent=(1e-200, 1e200),
            proxy=_AtGreatestSize(rate("r N^a", "growth rate at the greatest N")),
        ),
        position("a", "elasticity of the growth rate to N", -1, 4).but(typical=(-0.3, 1.7)),
        N0,
    )
    capacity_kind = "none"
    has_leading_rate = False
    trials = 96
    candidates_polished = 5
    f = staticmethod(lambda N, r, a: r * N**a)

    def population_formula(self, t: Array, r: Array, a: Array, N0: Array) -> Array:
        # N^-a falls in a straight line, and N is infinite from where that reaches 0.
        grown = r * N0**a * t
        beyond = np.where(a > 0, np.inf, 0.0)
        return np.where(a * grown < 1, N0 * np.exp(grown * logrel(-a * grown)), beyond)

    @staticmethod
    def next_population(t: float, N: float, r: float, a: float) -> float:
        grown = r * N**a * t
        if a * grown >= 1:
            return math.inf
        return N * math.exp(-math.log1p(-a * grown) / a if a else grown)

    def landmark_formulas(self, r: Array, a: Array, N0: Array) -> Values:
        return {"singularity_time": only_if(a > 0, 1 / (a * r * N0**a))}

    def objection(self, series: Series) -> str:
        return "it runs to infinity in a finite time; name it to try it"

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return {"a": Scan(-0.9, 3)}

    def integral_equation(self, sample: Sample, a: Array) -> Equation:
        size = sample.units.size

        def solve(N0: Array, growth: Array) -> Values:
            # From a noisy start, the curve could reach infinity among the data. This one cannot.
            first = (sample.N[-1] / size) ** -a + a * growth * sample.t[-1]
            return {"r": growth / size**a, "a": a, "N0": np.fmin(N0, size * first ** (-1 / a))}

        return sample.per_capita([(sample.N / size) ** a], solve)


class BirthDeath(Model):
    """A growth rate set by the driver; r = 0, s = 1 makes D the birth rate less the death rate."""

    name = "birth-death"
    equation = "N' = (r + s D) N"
    parameters = (
        signed("r", "growth rate at D = 0", (0, -1, 0)),
        signed("s", "growth rate for each unit of driver", (0, -1, -1)),
        N0,
    )
    capacity_kind = "none"
    needs_driver = True

    def population_in(self, frame: Frame, values: Values) -> Array:
        t, (D,), origin, wanted = frame.mesh
        area = np.append(0, np.cumsum(np.diff(t) * (D[1:] + D[:-1]) / 2))
        exposure = area[wanted] - area[origin]
        return np.asarray(values["N0"] * np.exp(values["r"] * frame.t + values["s"] * exposure))

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        D = frame.mesh.D[0, frame.mesh.wanted]
        rates = values["r"] + values["s"] * (D[1:] + D[:-1]) / 2
        return Dynamics.of_bernoulli(frame.t, rates * frame.gaps, np.inf)

    def capacity_in(self, frame: Frame, values: Values) -> Array:
        return np.asarray(np.inf)

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        return {"break_even_driver": only_if(values["s"] != 0, -values["r"] / values["s"])}

    def integral_equation(self, sample: Sample) -> Equation:
        return sample.per_capita([1.0, sample.D], lambda N0, r, s: {"r": r, "s": s}, signed=[0, 1])
