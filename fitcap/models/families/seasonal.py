"""A capacity that oscillates, after Dose and others."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.numerical import Prescribed
from fitcap.models.parameters import (
    N0,
    Domain,
    Parameter,
    RatioTo,
    capacity,
    position,
    rate,
    strength,
)
from fitcap.series import Series
from fitcap.series.frame import Frame, reversals
from fitcap.series.scenario import Drivers
from fitcap.series.units import Units

_DEPTH = strength("eps / K0", "depth of the cycle", (0, 0, 0)).but(
    extent=(0, 0.999), is_confined=True, typical=(0.005, 1)
)


class Periodic(Prescribed):
    """Logistic growth in a cyclic environment. The period is 2 pi/omega."""

    name = "periodic"
    equation = "N' = r N (1 - N/K), K = K0 + eps sin(omega (t - t0) + phase)"
    prior_weight = 0.5
    parameters = (
        rate(),
        capacity("K0", "mean capacity"),
        strength("eps", "amplitude of K", (1, 0, 0)).but(
            domain=Domain.REAL, proxy=RatioTo(_DEPTH, "K0")
        ),
        rate("omega", "angular frequency").but(typical=(1, 300), is_confined=True),
        position("phase", "phase at t0", -4 * np.pi, 4 * np.pi).but(period=2 * np.pi),
        N0,
    )
    conditions = {"|eps| < K0": lambda v: np.abs(v["eps"]) < v["K0"]}
    trials = 1024
    candidates_polished = 12

    @staticmethod
    def K(t: float, K0: float, eps: float, omega: float, phase: float) -> float:
        return float(K0 + eps * np.sin(omega * t + phase))

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        K0, eps = values["K0"], values["eps"]
        return {
            "period": 2 * np.pi / values["omega"],
            "cycle_harmonic_mean": np.sqrt((K0 - eps) * (K0 + eps)),
        }

    def parameters_for(self, units: Units) -> tuple[Parameter, ...]:
        extent = (0.1, _highest_frequency(units) * units.time)
        return tuple(p.but(extent=extent) if p.name == "omega" else p for p in self.parameters)

    def rebased(
        self, values: dict[str, float], t0: float, new_t0: float, driver: Drivers
    ) -> dict[str, float]:
        phase = (values["phase"] + values["omega"] * (new_t0 - t0)) % (2 * np.pi)
        return super().rebased(values, t0, new_t0, driver) | {"K0": values["K0"], "phase": phase}

    def objection(self, series: Series) -> str | None:
        return "the series does not rise and fall repeatedly" if reversals(series) < 3 else None

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        resolved = np.pi * len(sample.t) / sample.t[-1] * 1.5
        return {
            "omega": Scan(1 / sample.units.time, min(_highest_frequency(sample.units), resolved))
        }

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {
            "r": r,
            "K0": K,
            "eps": 0.0,
            "omega": 2 * np.pi / units.time,
            "phase": 0.0,
            "N0": N0,
        }

    def integral_equation(self, sample: Sample, omega: Array) -> Equation:
        # The first harmonic of 1/K is (1 - 2 q sin(omega t + phase))/m, where m is the harmonic
        # mean of K and q = eps/(K0 + m).
        def solve(N0: Array, r: Array, crowding: Array, cosine: Array, sine: Array) -> Values:
            q = np.minimum(np.hypot(cosine, sine) / (2 * crowding), 0.7)
            K0 = r / crowding * (1 + q**2) / (1 - q**2)
            eps, phase = K0 * 2 * q / (1 + q**2), np.arctan2(cosine, sine)
            return {"r": r, "K0": K0, "eps": eps, "omega": omega, "phase": phase}

        angle = omega * sample.t
        terms = [1.0, -sample.N, sample.N * np.cos(angle), sample.N * np.sin(angle)]
        equation = sample.per_capita(terms, solve, signed=[2, 3])
        # The trapezoid rule fails where a gap holds much of a cycle, so integrate the wave exactly.
        half_turn = np.diff(angle) / 2
        mean = -equation.columns[1] * np.sin(half_turn) / half_turn
        middle = angle[:, :-1] + half_turn
        waves = [mean * np.cos(middle), mean * np.sin(middle)]
        return replace(equation, columns=[*equation.columns[:2], *waves])


def _highest_frequency(units: Units) -> float:
    """Nyquist's frequency: a faster cycle cannot be told from a slower one."""
    return np.pi / units.spacing
