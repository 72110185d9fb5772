"""A capacity that itself grows logistically, after Meyer and Ausubel."""

from collections.abc import Mapping

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.base import ClosedForm
from fitcap.models.numerical import Prescribed, relaxation
from fitcap.models.parameters import (
    FIRST_SIZE,
    K0,
    N0,
    SumWith,
    capacity,
    near_any_level,
    near_the_first_level,
    position,
    rate,
    signed,
    strength,
)
from fitcap.numerics.integration.dynamics import Dynamics
from fitcap.numerics.special import exprel, sigmoid
from fitcap.series.frame import Frame
from fitcap.series.units import Units


class MeyerAusubel(ClosedForm):
    """Logistic growth under a logistic capacity. Swapping r and b can leave N(t) unchanged."""

    name = "meyer-ausubel"
    equation = "N' = r N (1 - N/K), K' = K (b - c K)"
    prior_weight = 1.5
    parameters = (
        rate(),
        rate("b", "growth rate of K").but(typical=(0.4, 30)),
        strength("c", "self-limitation of K", (-1, -1, 0)).but(typical=(0.05, 30)),
        K0.but(typical=FIRST_SIZE),
        N0,
    )
    f = staticmethod(lambda N, K, r: r * (1 - N / K))
    g = staticmethod(lambda K, b, c: b - c * K)
    has_unknown_turns = True
    trials = 192
    candidates_polished = 6

    def population_formula(
        self, t: Array, r: Array, b: Array, c: Array, K0: Array, N0: Array
    ) -> Array:
        slower = np.minimum(r, b)
        overlap = t * np.exp(-slower * t) * exprel(-np.abs(r - b) * t)
        # Symmetric in r and b; written with the slower rate, it does not cancel.
        settled = -np.expm1(-slower * t) - slower * overlap
        return 1 / (np.exp(-r * t) / N0 + r * overlap / K0 + settled * c / b)

    def capacity_formula(
        self, t: Array, r: Array, b: Array, c: Array, K0: Array, N0: Array
    ) -> Array:
        return 1 / (np.exp(-b * t) / K0 + c * t * exprel(-b * t))

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        return relaxation(self, frame, values)

    def greatest_yield(self, K: Array, values: Values) -> Array:
        return np.asarray(values["r"] * K / 4)

    def landmark_formulas(self, r: Array, b: Array, c: Array, K0: Array, N0: Array) -> Values:
        return {"limit": np.divide(b, c)}

    def tie_break(self, x: Array) -> Array:
        return np.asarray(x[:, :1].sum(axis=1))  # The twin with the greater r.

    def twin(self, values: Values) -> Values:
        r, b, c, K0, N0 = (values[p.name] for p in self.own_parameters)
        crowding = np.maximum(1 - r / b * (1 - N0 / K0), 1e-9)
        return {"r": b, "b": r, "c": c * r / b, "K0": N0 / crowding, "N0": N0}

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return {"b": Scan(0.05 / sample.units.time, 100 / sample.units.time, log=True)}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "b": 1 / units.time, "c": 1 / (units.time * K), "K0": K, "N0": N0}

    def integral_equation(self, sample: Sample, b: Array) -> Equation:
        return sample.per_capita(
            [1.0, -sample.N * np.exp(-b * sample.t), sample.N * np.expm1(-b * sample.t)],
            lambda N0, r, early, late: {"r": r, "b": b, "c": b * late / r, "K0": r / early},
        )


class BiLogistic(Prescribed):
    """Two waves of growth: the capacity moves from k1 to k1 + k2 around the time tm."""

    name = "bi-logistic"
    equation = "N' = r N (1 - N/K), K = k1 + k2/(1 + exp(-am (t - tm)))"
    prior_weight = 6
    first_capacity_name = "k1"
    parameters = (
        rate(),
        capacity("k1", "capacity before the change").but(
            typical=FIRST_SIZE, if_level=near_any_level, if_history=near_the_first_level
        ),
        signed("k2", "change in capacity", (1, 0, 0)).but(
            proxy=SumWith(
                capacity("k1 + k2", "capacity after the change").but(
                    typical=(0.15, 5), if_level=near_any_level
                ),
                "k1",
            )
        ),
        rate("am", "speed of the change").but(extent=(1e-3, 1e4), typical=(4, 400)),
        position("tm", "time of the change", -10, 11).but(
            dimension=(0, 1, 0), is_instant=True, typical=(0, 1)
        ),
        N0,
    )
    f = staticmethod(lambda N, K, r: r * (1 - N / K))
    g = staticmethod(lambda K, k1, k2, am: am * (1 - k1 / K) * (1 - (K - k1) / k2) if k2 else 0.0)
    conditions = {"k1 + k2 > 0": lambda v: v["k1"] + v["k2"] > 0}
    has_unknown_turns = True
    trials = 1024
    candidates_polished = 10

    @staticmethod
    def K(t: float, k1: float, k2: float, am: float, tm: float) -> float:
        return float(k1 + k2 / (1 + np.exp(-am * (t - tm))))

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        return {"limit": values["k1"] + values["k2"]}

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        time = sample.units.time
        return {"am": Scan(2 / time, 200 / time, log=True), "rank": Scan(0, 1)}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {
            "r": r,
            "k1": K,
            "k2": 0.0,
            "am": 8 / units.time,
            "tm": units.t0 + units.time / 2,
            "N0": N0,
        }

    def integral_equation(self, sample: Sample, am: Array, rank: Array) -> Equation:
        # 1/K is a sigmoid too, centred ln((k1 + k2)/k1)/am earlier, so both levels are linear.
        # Half of the scan follows the spacing of the data, and half is even in time.
        by_rank = np.quantile(sample.t, rank[:, 0])[:, None]
        centre = np.where(np.arange(len(rank))[:, None] % 2, by_rank, rank * sample.t[-1])
        after = sigmoid(am * (sample.t - centre))

        def solve(N0: Array, r: Array, early: Array, late: Array) -> Values:
            tm = sample.units.t0 + centre + np.log(early / late) / am
            return {"r": r, "k1": r / early, "k2": r / late - r / early, "am": am, "tm": tm}

        return sample.per_capita([1.0, -sample.N * (1 - after), -sample.N * after], solve)
