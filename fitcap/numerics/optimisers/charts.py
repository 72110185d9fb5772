"""Charts: reparametrisations, each from a quantity to a coordinate in which 1 is a sizeable step.

Every chart is increasing. Optimisers work in these coordinates alone, so no result depends on the
user's units.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np


@dataclass(frozen=True)
class Chart(ABC):
    """A coordinate for values of about `unit`, searched from `low` to `high`."""

    unit: float
    low: float
    high: float
    origin: float = 0.0

    #: What a value beyond each end of the search stands for.
    limits: ClassVar[tuple[float, float]] = (0.0, np.inf)
    #: Whether each end is the limit itself, rather than a stop on the way there.
    attains: ClassVar[tuple[bool, bool]] = (False, False)

    @abstractmethod
    def coordinate(self, value: Any) -> Any:
        """The coordinate of a value."""

    @abstractmethod
    def value(self, coordinate: Any) -> Any:
        """The value at a coordinate."""

    def moved(self, coordinate: float, step: float) -> float:
        """The coordinate after a step that was measured at its start."""
        return coordinate + step


class Log(Chart):
    """For a positive value."""

    def coordinate(self, value: Any) -> Any:
        return np.log(value / self.unit)

    def value(self, coordinate: Any) -> Any:
        return self.unit * np.exp(coordinate)


class Vast(Chart):
    """For a positive value whose logarithm may itself run away, as N0 does before a step."""

    def coordinate(self, value: Any) -> Any:
        return 4 * np.arcsinh(np.log(value / self.unit) / 4)

    def value(self, coordinate: Any) -> Any:
        return self.unit * np.exp(4 * np.sinh(coordinate / 4))


class FromZero(Chart):
    """Linear near 0, so that an optimiser can reach 0 and leave it again."""

    attains = (True, False)

    def coordinate(self, value: Any) -> Any:
        return np.arcsinh(value * (10 / self.unit))

    def value(self, coordinate: Any) -> Any:
        return self.unit / 10 * np.sinh(coordinate)


class Spread(Chart):
    """For a standard deviation. Near 0 it is linear in the variance, as likelihoods are."""

    attains = (True, False)

    def coordinate(self, value: Any) -> Any:
        return np.log1p((value / self.unit) ** 2) / 2

    def value(self, coordinate: Any) -> Any:
        return self.unit * np.sqrt(np.expm1(2 * np.maximum(coordinate, 0)))


class ToInfinity(Chart):
    """Linear in 1/value near infinity, so that an optimiser can reach it and leave it again."""

    attains = (False, True)

    def coordinate(self, value: Any) -> Any:
        return np.arcsinh(np.divide(-self.unit, value))

    def value(self, coordinate: Any) -> Any:
        return -self.unit / np.sinh(coordinate)

    def moved(self, coordinate: float, step: float) -> float:
        """It steps by a factor, so that no finite step reaches infinity."""
        return float(np.arcsinh(np.sinh(coordinate) * np.exp(step / np.tanh(coordinate))))


class Signed(Chart):
    """For a value of either sign: linear near `origin`, logarithmic far from it."""

    limits = (-np.inf, np.inf)

    def coordinate(self, value: Any) -> Any:
        return np.arcsinh((value - self.origin) / self.unit)

    def value(self, coordinate: Any) -> Any:
        return self.origin + self.unit * np.sinh(coordinate)


class Linear(Chart):
    """For a position, such as a time or a phase."""

    limits = (-np.inf, np.inf)

    def coordinate(self, value: Any) -> Any:
        return (value - self.origin) / self.unit

    def value(self, coordinate: Any) -> Any:
        return self.origin + self.unit * coordinate
