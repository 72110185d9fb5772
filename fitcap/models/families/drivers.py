"""A capacity set by any number of named drivers, each of which may act after a lag."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.families.free import FreeCapacity, roughness, usual_path
from fitcap.models.numerical import Prescribed
from fitcap.models.parameters import N0, Parameter, capacity, lag, rate, signed
from fitcap.numerics.compilation.compiled import SlotFormula
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.surveys import as_suffix
from fitcap.series.units import Units

#: The change in ln K when a driver moves by its standard deviation: the 95% limit of its prior.
EFFECT = 0.9
# Any more, and K is 0 in one year and infinite in the next, which can mimic any crash.
_MOST_EFFECT = 3.0
# The places among the slots that `_capacity` reads.
_COUNT_SLOT = 4  # That of t0, which this formula does not need.
_K_SLOT = 5
_FIRST_TERM_SLOT = 6


class Term(NamedTuple):
    """One driver's part in ln K: q times its departure from a centre.

    A driver that is always positive enters by its logarithm, so that its q is an elasticity.
    """

    driver: str
    is_positive: bool
    centre: float
    spread: float

    @classmethod
    def of(cls, name: str, driver: Series) -> Term:
        """The term that is 0 at the driver's typical value."""
        return cls.of_values(name, driver.N)

    @classmethod
    def of_values(cls, name: str, D: Array) -> Term:
        """The same from its values alone, as for a covariate."""
        is_positive = bool(D.min() > 0)
        x = np.log(D) if is_positive else D
        return cls(name, is_positive, float(x.mean()), float(x.std()) if np.ptp(x) else 1.0)

    @property
    def q(self) -> str:
        """The name of its coefficient."""
        return f"q_{as_suffix(self.driver)}"

    @property
    def lag(self) -> str:
        """The name of its lag."""
        return f"lag_{as_suffix(self.driver)}"

    def departure(self, D: Any) -> Any:
        """What q multiplies."""
        return (np.log(D) if self.is_positive else D) - self.centre

    @property
    def parameters(self) -> tuple[Parameter, Parameter]:
        """Its coefficient and its lag."""
        meaning = "elasticity of K to" if self.is_positive else "change in ln K for each unit of"
        q = _coefficient(self.q, f"{meaning} {self.driver}").but(scale=1 / self.spread)
        return q, lag(self.lag, self.driver, 0.0)


def _coefficient(name: str, meaning: str) -> Parameter:
    return signed(name, meaning, (0, 0, 0)).but(
        extent=(-_MOST_EFFECT, _MOST_EFFECT), typical=(-EFFECT, EFFECT)
    )


def _capacity(slots: Any) -> float:
    """After the variables come the count of terms and K; then each q, centre, kind and driver."""
    count, log_factor = int(slots[_COUNT_SLOT]), 0.0
    for j in range(_FIRST_TERM_SLOT, _FIRST_TERM_SLOT + count):
        q, centre, is_positive = slots[j], slots[j + count], slots[j + 2 * count]
        D = slots[j + 3 * count]
        log_factor += q * ((math.log(D) if is_positive else D) - centre)
    return float(slots[_K_SLOT] * math.exp(log_factor))


class Drivers(Prescribed):
    """Logistic growth, with ln K a constant plus one term for each driver."""

    name = "drivers"
    equation = "N' = r N (1 - N/K(t)), ln K(t) = ln K + the sum of q ln(D(t - lag)/typical D)"
    prior_weight = 3
    parameters: tuple[Parameter, ...] = (
        rate(),
        capacity(meaning="capacity at typical values of the drivers"),
        N0,
    )
    needs_driver = True
    trials = 128
    candidates_polished = 5
    compiled_capacity = SlotFormula(_capacity)
    _level = "K"

    def __init__(self, terms: tuple[Term, ...] = ()) -> None:
        self.terms, self.driver_names = terms, tuple(term.driver for term in terms)
        *first, last = type(self).parameters
        qs, lags = ([term.parameters[i] for term in terms] for i in (0, 1))
        self.parameters = (*first, *qs, *lags, last)

    def for_drivers(self, drivers: Mapping[str, Series]) -> Self:
        if self.terms or not drivers:
            return self
        return type(self)(tuple(Term.of(*pair) for pair in drivers.items()))

    def optional(self, name: str) -> Parameter | None:
        # Until it meets its drivers, any such name may be one of theirs.
        if not self.terms and name.startswith("q_"):
            return _coefficient(name, "")
        if not self.terms and name.startswith("lag_"):
            return lag(name, name.removeprefix("lag_"), 0.0)
        return super().optional(name)

    def drivers_among(self, drivers: Mapping[str, Series]) -> dict[str, Series]:
        used = super().drivers_among(drivers)
        for term, driver in zip(self.terms, used.values(), strict=False):
            if term.is_positive and driver.N.min() <= 0:
                raise DataError(
                    f"{driver.place(int(driver.N.argmin()))}: {term.driver} is {driver.N.min():g}, "
                    "but it was always positive in the fit, and so acts by its logarithm. Keep it "
                    "above 0."
                )
        return used

    def slots(self, frame: Frame, values: Values) -> Array:
        columns = [0.0, 0.0, values.get("N0", 1.0), 0.0, len(self.terms), values[self._level]]
        columns += [values[term.q] for term in self.terms]
        columns += [term.centre for term in self.terms] + [term.is_positive for term in self.terms]
        rows = max(map(np.size, [*columns, values["r"]]))
        slots = np.zeros((rows, _FIRST_TERM_SLOT + 4 * len(self.terms)))
        for i, column in enumerate(columns):
            slots[:, i : i + 1] = column
        return slots

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return {t.q: Scan(-2 * EFFECT / t.spread, 2 * EFFECT / t.spread) for t in self.terms}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        unused = {term.q: 0.0 for term in self.terms} | dict(self.least_lags)
        return {"r": r, self._level: K, "N0": N0, **unused}

    def integral_equation(self, sample: Sample, /, **q: Array) -> Equation:
        D = sample.frame.mesh.D[:, sample.frame.mesh.wanted]
        log_factor = sum(q[t.q] * t.departure(row) for t, row in zip(self.terms, D, strict=True))
        return sample.per_capita(
            [1.0, -sample.N * np.exp(-log_factor)],
            lambda N0, r, crowding: {**self.as_logistic(r, r / crowding, N0, sample.units), **q},
        )


class PathAlone(FreeCapacity):
    """The null model in a driver's test: `free-capacity`, whose path may be almost level."""

    parameters = tuple(  # type: ignore[assignment]
        roughness(0.1) if p.name == "roughness" else p for p in FreeCapacity.parameters
    )


class DriversAndPath(Drivers):
    """The alternative in a driver's test: `PathAlone`, with a term in ln K for each driver."""

    name = "drivers and a free path"
    parameters = PathAlone.parameters
    path = "capacity"
    _level = "K0"

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        return {**super().as_logistic(r, K, N0, units), **usual_path(units)}
