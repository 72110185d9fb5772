"""A model's equations: its curves, its rates, and the steps that follow from those."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from fitcap._types import Array, Values
from fitcap.models.core.declarations import Declarations
from fitcap.models.core.formulas import formula_of, slots_of
from fitcap.numerics.integration.dynamics import CLOSED_FORMS, RATES, Dynamics
from fitcap.series.frame import Frame


class Equations(Declarations, ABC):
    """The part of a `Model` that says how N and K move.

    Values are floats, or columns with a row for each parameter set.
    """

    capacity_kind: Literal["none", "constant", "changing"] = "changing"

    @abstractmethod
    def population_in(self, frame: Frame, values: Values) -> Array:
        """N at the frame's times, with no checks."""

    @abstractmethod
    def capacity_in(self, frame: Frame, values: Values) -> Array:
        """K at the frame's times, or anything that broadcasts to it."""

    #: The rates in N' = N f, K' = K g, if the model is such a system; by default K is constant.
    #: Each names the variables and parameters that it needs.
    f: Callable[..., Any] | None = None
    g: Callable[..., Any] = staticmethod(lambda: 0.0)

    #: Their solution in closed form, if there is one: N and K a time `t` after the state (N, K).
    next_population: Callable[..., float] | None = None
    next_capacity: Callable[..., float] | None = None

    def dynamics(self, frame: Frame, values: Values) -> Dynamics | None:
        """How any state moves between the frame's increasing times; None if there are no rates."""
        if self.next_population is None:
            return self.integrated_rates(frame, values)
        return self._stepped(CLOSED_FORMS, self.next_population, self.next_capacity, frame, values)

    def integrated_rates(self, frame: Frame, values: Values) -> Dynamics | None:
        """`dynamics` from `f` and `g`, whatever closed form there is."""
        return self._stepped(
            RATES, self.f, None if self.g is Equations.g else self.g, frame, values
        )

    def any_dynamics(self, frame: Frame) -> Dynamics | None:
        """`dynamics` at arbitrary values, to tell their kind.

        It is None if the model has no rates or no N0, and so can take neither process noise nor
        removals.
        """
        ones = dict.fromkeys(self.parameter_names, np.ones((1, 1)))
        with np.errstate(all="ignore"):
            one_step = frame.at(np.array([0.0, frame.t.max() or 1.0]))
            return self.dynamics(one_step, ones) if "N0" in ones else None

    def first_capacity(self, frame: Frame, values: Values) -> Array:
        """K at t0, kept finite."""
        K0 = values.get("K0")
        if K0 is None:
            K0 = self.capacity_in(frame.at(np.zeros(1)), {"N0": 1.0, **values})
        return np.asarray(np.minimum(K0, 1e300))

    def second_state(self, frame: Frame, values: Values) -> Array:
        """The state beside N in `dynamics`, at t0. It is K, unless the model says otherwise."""
        return self.first_capacity(frame, values)

    def _stepped(
        self, method: int, f: Any, g: Any, frame: Frame, values: Values
    ) -> Dynamics | None:
        if f is None or (g is None and self.capacity_kind == "changing"):
            return None
        own = self.own_parameters
        names, slots = tuple(p.name for p in own), slots_of(own, frame, values)
        return Dynamics.of_formulas(method, formula_of(f, names), g and formula_of(g, names), slots)
