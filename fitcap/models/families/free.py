"""Logistic growth in which K, or else r, follows a smooth random path of no assumed form.

The slope of its logarithm is an Ornstein-Uhlenbeck process. Without data the path's median is
level, so the curves here are the logistic's; a fit gives the path that the data imply.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample
from fitcap.models.base import ClosedForm
from fitcap.models.families.constant import Logistic
from fitcap.models.parameters import FIRST_SIZE, K0, N0, Parameter, Proxy, capacity, rate
from fitcap.numerics.integration.dynamics import BERNOULLI_IN_RATE, Dynamics
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.units import Units

_LOGISTIC = Logistic()


def _penalised(parameter: Parameter, typical: tuple[float, float]) -> Parameter:
    return parameter.but(typical=typical, is_penalised=True)


# Any large enough r fits, with a K that copies N; so r needs a prior even in a fit.
_R = _penalised(rate(), (1.5, 25.0))


@dataclass(frozen=True)
class _OverSpan(Proxy):
    """The standard deviation of the path's change over the span, whatever its memory."""

    def of(self, value: Any, others: Values, units: Units) -> Any:
        spans = units.time / others["memory"]
        return value * others["memory"] * np.sqrt(2 * (spans + np.expm1(-spans)))

    def restore(self, proxy: Any, others: Values, units: Units) -> Any:
        return proxy / self.of(1.0, others, units)


def roughness(least: float = 0.3) -> Parameter:
    """The speed of a path whose logarithm changes over the span by the `least` to 5."""
    reach = _penalised(Parameter("reach", "change of the logarithm over the span"), (least, 5.0))
    speed = rate("roughness", "usual speed of the path, relative to its level")
    return speed.but(proxy=_OverSpan(reach))


# From a path that is nearly a random walk to one that is nearly a steady trend.
_MEMORY = _penalised(
    Parameter(
        "memory",
        "time for which the path keeps its direction",
        dimension=(0, 1, 0),
        extent=(1e-5, 1e4),
    ),
    (0.02, 10.0),
)


def usual_path(units: Units) -> Values:
    """Where the search for a path begins."""
    return {"roughness": 1 / units.time, "memory": units.time / 4}


class FreeCapacity(ClosedForm):
    """Logistic growth under a capacity of no assumed form."""

    name = "free-capacity"
    equation = "N' = r N (1 - N/K), ln K a smooth random path"
    prior_weight = 20
    parameters = (_R, _penalised(K0, FIRST_SIZE), roughness(), _MEMORY, N0)
    path = "capacity"
    greatest_yield = _LOGISTIC.greatest_yield

    def population_formula(self, t: Array, r: Array, K0: Array, N0: Array, **path: Array) -> Array:
        return _LOGISTIC.population_formula(t, r, K0, N0)

    def capacity_formula(self, t: Array, K0: Array, **others: Array) -> Array:
        return K0 + np.zeros_like(t)

    def landmark_formulas(self, **values: Array) -> Values:
        return {}

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        return Dynamics.of_bernoulli(frame.t, values["r"] * frame.gaps, values["K0"])

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "K0": K, "N0": N0, **usual_path(units)}

    def integral_equation(self, sample: Sample) -> Equation:
        return sample.per_capita(
            [1.0, -sample.N],
            lambda N0, r, crowding: self.as_logistic(r, r / crowding, N0, sample.units),
        )


class FreeRate(ClosedForm):
    """Logistic growth to a constant capacity, at a rate of no assumed form."""

    name = "free-rate"
    equation = "N' = r N (1 - N/K), ln r a smooth random path"
    prior_weight = 3
    parameters = (
        _R.but(meaning="intrinsic growth rate at t0"),
        capacity(),
        roughness(),
        _MEMORY,
        N0,
    )
    capacity_kind = "constant"
    path = "rate"
    greatest_yield = _LOGISTIC.greatest_yield

    def population_formula(self, t: Array, r: Array, K: Array, N0: Array, **path: Array) -> Array:
        return _LOGISTIC.population_formula(t, r, K, N0)

    def objection(self, series: Series) -> str | None:
        # It would fit, with one vast K from the first millennium on, and a rate that does the rest.
        return "over a long history, it is K that changes" if series.is_long_history else None

    def landmark_formulas(self, K: Array, **others: Array) -> Values:
        return {"limit": K}

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        decay = values["r"] * frame.gaps
        return Dynamics.of_bernoulli(frame.t, decay, values["K"], method=BERNOULLI_IN_RATE)

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "K": K, "N0": N0, **usual_path(units)}

    def integral_equation(self, sample: Sample) -> Equation:
        return sample.per_capita(
            [1.0, -sample.N],
            lambda N0, r, crowding: self.as_logistic(r, r / crowding, N0, sample.units),
        )
