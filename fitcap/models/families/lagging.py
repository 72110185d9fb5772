"""Growth that begins after a lag, as that of a fresh culture does."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.base import ClosedForm
from fitcap.models.core.cultures import is_a_culture
from fitcap.models.families.constant import Logistic
from fitcap.models.landmarks import pace
from fitcap.models.parameters import N0, capacity, rate, strength
from fitcap.numerics.integration.dynamics import Dynamics
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.units import Units


class Baranyi(ClosedForm):
    """Logistic growth after a lag, in which the cells adjust (Baranyi and Roberts 1994)."""

    name = "baranyi"
    equation = "N' = r N (1 - N/K) q/(1 + q), q = exp(r (t - t0))/(exp(r lag) - 1)"
    prior_weight = 6
    parameters = (
        rate(),
        capacity(),
        strength("lag", "time lost before growth", (0, 1, 0)).but(
            extent=(0, 10), typical=(0.03, 0.6)
        ),
        N0,
    )
    capacity_kind = "constant"
    has_unknown_turns = True
    trials = 128
    candidates_polished = 4
    greatest_yield = Logistic.greatest_yield

    def population_formula(self, t: Array, r: Array, K: Array, lag: Array, N0: Array) -> Array:
        decay = -_growth(t, r, lag)
        return 1 / (np.exp(decay) / N0 - np.expm1(decay) / K)

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        decay = np.diff(_growth(frame.t, values["r"], values["lag"]))
        return Dynamics.of_bernoulli(frame.t, decay, values["K"])

    def landmark_formulas(self, r: Array, K: Array, lag: Array, N0: Array) -> Values:
        return {"limit": K, **pace(r)}

    def objection(self, series: Series) -> str | None:
        return (
            None if is_a_culture(series) else "no label shows that the series is a growing culture"
        )

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        time = sample.units.time
        return {"lag": Scan(0, 0.8 * time), "sharpness": Scan(3 / time, 100 / time, log=True)}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "K": K, "lag": 0.0, "N0": N0}

    def integral_equation(self, sample: Sample, lag: Array, sharpness: Array) -> Equation:
        # The sharpness of the onset is r itself, but scanning it keeps the equation linear in r.
        awake = special.expit(sharpness * sample.t - np.log(np.expm1(sharpness * lag)))
        return sample.per_capita(
            [awake, -awake * sample.N],
            lambda N0, r, crowding: {"r": r, "K": r / crowding, "lag": lag},
        )


def _growth(t: Array, r: Array, lag: Array) -> Array:
    """The integral of r q/(1 + q) from t0, which tends to r (t - lag)."""
    return np.asarray(np.logaddexp(r * (t - lag), np.log(-np.expm1(-r * lag))))
