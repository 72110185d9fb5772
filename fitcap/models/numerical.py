"""Bases for models that are solved numerically from formulas for their rates or capacity."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Sample
from fitcap.models.base import Model
from fitcap.models.core.formulas import slots_of
from fitcap.numerics.compilation.compiled import VARIABLES, Formula
from fitcap.numerics.integration.dynamics import RATES, Dynamics
from fitcap.numerics.integration.quadrature import relax
from fitcap.numerics.integration.stepper import integrate
from fitcap.series.frame import Frame


class Compiled(Model):
    """A model made of scalar formulas, which name the variables and parameters they need."""

    #: Whether the formulas' machine code may be kept on disk; it may not if they have state.
    _cacheable = True

    def _formula(self, function: Callable[..., Any]) -> Formula:
        names = *VARIABLES, *(p.name for p in self.own_parameters), *self.driver_names
        return Formula(function, names, cache=self._cacheable)

    def slots(self, frame: Frame, values: Values) -> Array:
        """One row for each parameter set, laid out as the formulas read it."""
        return slots_of(self.own_parameters, frame, values)

    def _evaluate(self, formula: Formula, frame: Frame, values: Values) -> Array:
        """A formula in time and the drivers alone, at the frame's times."""
        t, D, _, wanted = frame.mesh
        slots = self.slots(frame, values)
        if (delays := self._delays(frame, values)) is not None:
            D = frame.drivers_at(t, delays)
            slots = np.resize(slots, (max(len(slots), len(D)), slots.shape[1]))
        unused = np.zeros((len(slots), len(t)))
        return formula.tabulate(slots, t, D, unused[0], unused)[:, wanted]

    def _delays(self, frame: Frame, values: Values) -> list[Array] | None:
        """For each driver, how much longer its lags are than the frame's; None if none is."""
        names = dict(zip(self.lags_of(frame.drivers), self.least_lags, strict=True))
        delays = [
            np.reshape(values[names[name]] - frame.lags[name] if name in names else 0.0, (-1, 1))
            for name in frame.drivers
        ]
        return delays if any(map(np.any, delays)) else None


class Prescribed(Compiled):
    """Logistic growth under a capacity that is a given function of time or of the driver."""

    K: Callable[..., Any]

    @cached_property
    def compiled_capacity(self) -> Formula:
        return self._formula(self.K)

    def population_in(self, frame: Frame, values: Values) -> Array:
        slots, mesh = self.slots(frame, values), frame.mesh
        t, D, wanted = mesh.t[None], mesh.D[None], mesh.wanted[None]
        if (delays := self._delays(frame, values)) is not None:
            t, wanted = frame.mesh_for_each(delays)
            D = frame.drivers_at(t, delays)
            slots = np.resize(slots, (max(len(slots), len(t)), slots.shape[1]))
        rates = np.ravel(values["r"]) + np.zeros(len(slots))
        N = relax(self.compiled_capacity.address, slots, rates, t, D, frame.tolerance)
        return N[:, wanted[0]] if len(wanted) == 1 else np.take_along_axis(N, wanted, axis=1)

    def capacity_in(self, frame: Frame, values: Values) -> Array:
        return self._evaluate(self.compiled_capacity, frame, values)

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        return relaxation(self, frame, values)

    def greatest_yield(self, K: Array, values: Values) -> Array:
        return np.asarray(values["r"] * K / 4)


class Coupled(Compiled):
    """The system N' = N f(N, K), K' = K g(N, K)."""

    f: Callable[..., Any]
    g: Callable[..., Any]
    has_unknown_turns = True

    @cached_property
    def compiled_rates(self) -> tuple[Formula, Formula]:
        return self._formula(self.f), self._formula(self.g)

    def population_in(self, frame: Frame, values: Values) -> Array:
        return _from_logarithms(self._integrate(frame, values)[0], frame, values.get("N0", 1.0))

    def capacity_in(self, frame: Frame, values: Values) -> Array:
        logarithms = self._integrate(frame, values, of_capacity=True)[0]
        return _from_logarithms(logarithms, frame, values.get("K0", 1.0))

    def dynamics(self, frame: Frame, values: Values) -> Dynamics:
        f, g = self.compiled_rates
        moves = self.capacity_kind == "changing"
        return Dynamics.of_formulas(RATES, f, g if moves else None, self.slots(frame, values))

    def collapse_time(self, frame: Frame, values: Values) -> Array:
        """When the population reaches 0, or NaN if a long integration sees no such time."""
        span = frame.t.max()  # Of the data, if there are any.
        t = np.array([6 * span]) if span else np.logspace(-6, 12, 7)
        distant = Frame(t, frame.t0, tolerance=frame.tolerance, budget=4000)
        return self._integrate(distant, values)[1][:, None]

    def rate_along(self, sample: Sample, values: Values) -> Array:
        """f at the sample's times, with K integrated along the observed N."""
        t, D, origin, wanted = sample.frame.mesh
        f, g = self.compiled_rates
        slots = self.slots(sample.frame, {**values, "N0": sample.N[0]})
        observed = np.interp(t, sample.t, np.log(sample.N))
        k, _ = integrate(
            f.address, g.address, slots, t, D, observed, origin, 1e-4, 200, False, of_capacity=True
        )
        return f.tabulate(slots, t, D, np.exp(observed), np.exp(k))[:, wanted]

    def _integrate(
        self, frame: Frame, values: Values, *, of_capacity: bool = False
    ) -> tuple[Array, Array]:
        t, D, origin, _ = frame.mesh
        f, g = self.compiled_rates
        slots, unobserved = self.slots(frame, values), np.empty(0)
        # Interpolation is less accurate, and long steps could miss a brief change in time.
        heeds_time = frame.drivers or "t" in (*f.arguments, *g.arguments)
        stride = frame.tolerance > 1e-8 and not heeds_time
        return integrate(
            f.address,
            g.address,
            slots,
            t,
            D,
            unobserved,
            origin,
            frame.tolerance,
            frame.budget,
            stride,
            of_capacity=of_capacity,
        )


def _from_logarithms(logarithms: Array, frame: Frame, first: Any) -> Array:
    """The curve at the frame's times, which starts at exactly its `first` value."""
    with np.errstate(over="ignore"):
        curve = np.exp(logarithms, out=logarithms)
    curve[:, frame.mesh.origin, None] = first
    return curve.take(frame.mesh.wanted, axis=1)


def relaxation(model: Model, frame: Frame, values: Values) -> Dynamics:
    """The exact steps of logistic growth under a K(t) that does not depend on N.

    1/N is linear in its start, so one solution shows what each step adds to every other.
    """
    decay = values["r"] * frame.gaps
    inverse = 1 / np.atleast_2d(model.population_in(frame, {**values, "N0": np.inf}))
    added = np.maximum(inverse[:, 1:] - np.exp(-decay) * inverse[:, :-1], 0)
    return Dynamics.of_bernoulli(frame.t, decay, -np.expm1(-decay) / added)
