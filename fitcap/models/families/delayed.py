"""Crowding that acts late, so that a population overshoots its capacity and may cycle."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.families.constant import Logistic
from fitcap.models.landmarks import only_if
from fitcap.models.numerical import Coupled
from fitcap.models.parameters import N0, Parameter, Proxy, capacity, rate
from fitcap.numerics.compilation.compiled import VARIABLES, Formula
from fitcap.numerics.integration.dynamics import RATES, Dynamics
from fitcap.series.frame import Frame
from fitcap.series.units import Units


# The solvers call a system's second state K. Here that is M, and the capacity is the `ceiling`.
def _growth(K: float, r: float, ceiling: float) -> float:
    return r * (1 - K / ceiling)


def _catching_up(N: float, K: float, delay: float) -> float:
    return (N / K - 1) / delay


class _TimesRate(Proxy):
    """r times the delay, which alone sets the shape of the approach to K."""

    def of(self, value: Array, others: Values, units: Units) -> Array:
        return np.asarray(value * others["r"])

    def restore(self, proxy: Array, others: Values, units: Units) -> Array:
        return np.asarray(proxy / others["r"])


# N overshoots from a quarter on. Any less is the logistic, and makes the equations stiff.
_SHAPE = Parameter("r delay", "", extent=(0.03, 100), typical=(0.4, 10), is_confined=True)


class Delayed(Coupled):
    """Hutchinson's delayed logistic, with a memory that fades exponentially (MacDonald 1978).

    Growth per head relaxes towards the logistic's over the delay. M starts at N0.
    """

    name = "delayed"
    equation = "N' = r N (1 - M/K), M' = (N - M)/delay"
    prior_weight = 2
    parameters = (
        rate().but(extent=(1e-7, 5e3), typical=(3, 200)),
        capacity(),
        Parameter(
            "delay",
            "mean time that crowding takes to act",
            dimension=(0, 1, 0),
            proxy=_TimesRate(_SHAPE),
        ),
        N0,
    )
    capacity_kind = "constant"
    trials = 48
    candidates_polished = 4
    greatest_yield = Logistic.greatest_yield

    @cached_property
    def compiled_rates(self) -> tuple[Formula, Formula]:
        names = *VARIABLES, "r", "ceiling", "delay", "N0"
        return Formula(_growth, names, cache=True), Formula(_catching_up, names, cache=True)

    def slots(self, frame: Frame, values: Values) -> Array:
        return super().slots(frame, {**values, "K0": values.get("N0", 1.0)})

    def second_state(self, frame: Frame, values: Values) -> Array:
        return np.asarray(values["N0"])

    def capacity_in(self, frame: Frame, values: Values) -> Array:
        return np.asarray(values["K"])

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        return Dynamics.of_formulas(RATES, *self.compiled_rates, self.slots(frame, values))

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        # Near K the eigenvalues are the roots of x^2 + x/delay + r/delay.
        r, delay = values["r"], values["delay"]
        period = 4 * np.pi * delay / np.sqrt(4 * r * delay - 1)
        return {"limit": values["K"], "cycle_period": only_if(4 * r * delay > 1, period)}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "K": K, "delay": _SHAPE.extent[0] / r, "N0": N0}

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return {"delay": Scan(sample.units.spacing / 4, sample.units.time / 2, log=True)}

    def integral_equation(self, sample: Sample, delay: Array) -> Equation:
        # M follows from the observed N alone, and then the equation is linear as the logistic's is.
        kept, between = np.exp(-np.diff(sample.t) / delay), (sample.N[1:] + sample.N[:-1]) / 2
        M = np.full((len(delay), len(sample.t)), sample.N[0])
        for i, N in enumerate(between):
            M[:, i + 1] = N + kept[:, i] * (M[:, i] - N)
        return sample.per_capita(
            [1.0, -M], lambda N0, r, crowding: {"r": r, "K": r / crowding, "delay": delay}
        )
