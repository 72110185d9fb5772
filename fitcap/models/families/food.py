"""A capacity set by a driver D(t), such as a food-production index."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.numerical import Prescribed
from fitcap.models.parameters import (
    N0,
    Domain,
    Parameter,
    Proxy,
    RatioTo,
    capacity,
    lag,
    rate,
    strength,
)
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.units import Units


class _Food(Prescribed):
    needs_driver = True

    def optional(self, name: str) -> Parameter | None:
        # With one driver, lag and lag_food are the same thing.
        is_lag = name == "lag" or name.startswith("lag_")
        return lag(name, "", None) if is_lag else super().optional(name)

    def check_driver(self, driver: Series | None) -> None:
        super().check_driver(driver)
        if driver is not None and (driver.N <= 0).any():
            index = int(np.argmax(driver.N <= 0))
            raise DataError(
                f"{driver.place(index)}: the driver is {driver.N[index]:g}, but {self.name} needs "
                "a positive one. Leave that value out, or use the model drivers."
            )

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        if frame.driver is None:
            return {}
        end = frame.at(frame.driver.t[-1:] - frame.t0)
        end = replace(end, lags=dict.fromkeys(end.lags, 0.0))
        values = {**values, **dict.fromkeys(self.least_lags, 0.0)}
        return {"limit_at_last_driver": self.capacity_in(end, values)}


class FoodLinear(_Food):
    """Capacity in proportion to food: Hopfenberg's hypothesis."""

    name = "food-linear"
    equation = "N' = r N (1 - N/K), K = p D"
    parameters = (
        rate(),
        capacity("p", "capacity for each unit of driver").but(dimension=(1, 0, -1)),
        N0,
    )
    candidates_polished = 4

    @staticmethod
    def K(D: float, p: float) -> float:
        return p * D

    def integral_equation(self, sample: Sample) -> Equation:
        return sample.per_capita(
            [1.0, -sample.N / sample.D], lambda N0, r, crowding: {"r": r, "p": r / crowding}
        )


@dataclass(frozen=True)
class _AtTypicalDriver(Proxy):
    """p D^q at a typical D, whose unit, unlike that of p, does not depend on q."""

    def of(self, value: Any, others: Values, units: Units) -> Any:
        return value * units.driver ** others["q"]

    def restore(self, proxy: Any, others: Values, units: Units) -> Any:
        return proxy / units.driver ** others["q"]


class FoodPower(_Food):
    """Capacity as a power of food. At q = 0 food explains nothing."""

    name = "food-power"
    equation = "N' = r N (1 - N/K), K = p D^q"
    parameters = (
        rate(),
        capacity("p", "capacity at D = 1").but(
            extent=(1e-200, 1e200),
            proxy=_AtTypicalDriver(capacity("p D^q", "capacity at the typical driver")),
        ),
        strength("q", "elasticity of K to the driver", (0, 0, 0)).but(
            domain=Domain.REAL, extent=(0, 20), typical=(0.02, 10)
        ),
        N0,
    )
    trials = 96
    candidates_polished = 5

    @staticmethod
    def K(D: float, p: float, q: float) -> float:
        return float(p * D**q)

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return {"q": Scan(0.02, 8, log=True)}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "p": K, "q": 0.0, "N0": N0}

    def integral_equation(self, sample: Sample, q: Array) -> Equation:
        typical = sample.units.driver
        return sample.per_capita(
            [1.0, -sample.N / (sample.D / typical) ** q],
            lambda N0, r, crowding: {"r": r, "p": r / crowding / typical**q, "q": q},
        )


class FoodSaturating(_Food):
    """Capacity that rises with food towards a ceiling."""

    name = "food-saturating"
    equation = "N' = r N (1 - N/K), K = Kmax D/(Dhalf + D)"
    parameters = (
        rate(),
        capacity("Kmax", "capacity with unlimited food"),
        # 1/K is linear in 1/Kmax and Dhalf/Kmax, so K = p D is a limit that can be reached.
        strength("Dhalf", "driver at which K is half of Kmax", (0, 0, 1)).but(
            proxy=RatioTo(
                strength("Dhalf / Kmax", "driver for each individual", (-1, 0, 1)), "Kmax"
            )
        ),
        N0,
    )
    candidates_polished = 5

    @staticmethod
    def K(D: float, Kmax: float, Dhalf: float) -> float:
        return Kmax * D / (Dhalf + D)

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {"r": r, "Kmax": K, "Dhalf": 0.0, "N0": N0}

    def integral_equation(self, sample: Sample) -> Equation:
        return sample.per_capita(
            [1.0, -sample.N, -sample.N / sample.D],
            lambda N0, r, full, hunger: {"r": r, "Kmax": r / full, "Dhalf": hunger / full},
        )
