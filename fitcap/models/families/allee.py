"""Growth that falters in a sparse population, as well as in a crowded one."""

from collections.abc import Mapping

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.landmarks import only_if
from fitcap.models.numerical import Coupled
from fitcap.models.parameters import N0, RatioTo, capacity, position, rate, signed
from fitcap.numerics.optimisers.charts import Log
from fitcap.series import Series
from fitcap.series.frame import Frame

# At -1 growth per head is greatest in the sparsest population, and so there is no Allee effect.
_SHARE = position("A / K", "threshold as a share of K", -1, 0.999).but(is_confined=True)


class Allee(Coupled):
    """A population below the threshold A dies out. If A is negative, it only grows more slowly."""

    name = "allee"
    equation = "N' = r N (1 - N/K) (N - A)/K"
    prior_weight = 0
    parameters = (
        rate(meaning="scale of the growth rate").but(
            extent=(1e-7, 2e4), typical=(3, 300), if_level=None
        ),
        capacity().but(chart=Log, extent=(1e-6, 1e6)),
        signed("A", "threshold below which growth fails", (1, 0, 0)).but(
            proxy=RatioTo(_SHARE, "K")
        ),
        N0,
    )
    capacity_kind = "constant"
    conditions = {"A < K": lambda values: values["A"] < values["K"]}
    trials = 256
    candidates_polished = 6

    @staticmethod
    def f(N: float, K: float, r: float, A: float) -> float:
        return r * (1 - N / K) * (N - A) / K

    @staticmethod
    def g() -> float:
        return 0.0

    def slots(self, frame: Frame, values: Values) -> Array:
        return super().slots(frame, {**values, "K0": values["K"]})

    def capacity_in(self, frame: Frame, values: Values) -> Array:
        return np.asarray(values["K"])

    def greatest_yield(self, K: Array, values: Values) -> Array:
        N = self.most_productive(K, values)
        return np.asarray(values["r"] * N * (1 - N / K) * (N - values["A"]) / K)

    def most_productive(self, K: Array, values: Values) -> Array:
        A = values["A"]
        return np.asarray((K + A + np.sqrt(K**2 - K * A + A**2)) / 3)

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        K, A, N0 = values["K"], values["A"], values["N0"]
        return {
            "limit": np.where(N0 > A, K, np.where(N0 < A, 0.0, A)),
            "allee_threshold": only_if(A > 0, A),
            "maximum_sustainable_yield": self.greatest_yield(K, values),
        }

    def objection(self, series: Series) -> str:
        return "one series seldom shows a threshold; name it to try it"

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        size = sample.units.size
        return {"K": Scan(0.3 * size, 5 * size, log=True)}

    def integral_equation(self, sample: Sample, K: Array) -> Equation:
        room = (1 - sample.N / K) / K
        return sample.per_capita(
            [room * sample.N, -room], lambda N0, r, rA: {"r": r, "K": K, "A": rA / r}, signed=[1]
        )
