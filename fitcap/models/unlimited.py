"""Growth with no carrying capacity."""

import numpy as np

from fitcap._types import Array, Values
from fitcap.models.base import ClosedForm, Model
from fitcap.models.estimator import Equation, Sample
from fitcap.models.frame import Frame
from fitcap.models.landmarks import only_if
from fitcap.models.parameters import N0, Units, signed
from fitcap.numerics.dynamics import Dynamics


def _slight(units: Units) -> tuple[float, float]:
    """Where nothing rises steadily, the rival of a limit is a walk with little drift."""
    return -2.5, 2.5


class Exponential(ClosedForm):
    """Growth or decay at a constant per-capita rate."""

    name = "exponential"
    equation = "N' = r N"
    prior_weight = 30  # With chance, it is the random walk that every claim of a limit must beat.
    parameters = (signed("r", "growth rate", (0, -1, 0)).but(if_level=_slight), N0)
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
