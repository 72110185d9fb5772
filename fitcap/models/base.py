"""The base of every model, as its user sees it. `core/` has the hooks that a model fills in."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.models import landmarks as marks
from fitcap.models.core.for_lmfit import ForLmfit
from fitcap.models.core.hooks import Hooks
from fitcap.models.core.simulation import observations
from fitcap.numerics.blocks import batches
from fitcap.series.base import Series
from fitcap.series.frame import Frame, as_times
from fitcap.series.scenario import Drivers, drivers_by_name

if TYPE_CHECKING:
    import lmfit

_LONG = 8000  # Times. Beyond this, a formula is evaluated in pieces.


class Model(Hooks):
    """A population curve N(t) with its carrying capacity K(t).

    Parameters may be arrays with one entry for each parameter set; the curves then have one row
    for each set. `N0` and `K0` are the values at `t0`. `driver` is a series, or several by name.
    The curves and `simulate` take `removals` and `timing` too, as in `Series.with_removals`.

    Attributes:
        name: The name by which `fit` knows the model.
        equation: Its dynamics, in one line.
        parameters: What it declares about each parameter.
        capacity_kind: Whether K is "none" (infinite), "constant" or "changing".
        needs_driver: Whether it depends on a driver D(t).
        is_map: Whether it moves in discrete steps, and so is fitted one step ahead.
        prior_weight: How much `compare` favours it beforehand, when it chooses the models.
        path: What follows a random path of no assumed form: "capacity", "rate" or None.
    """

    equation: str
    prior_weight: float = 1.0
    path: Literal["capacity", "rate"] | None = None

    def population(
        self, t: ArrayLike, *, t0: float = 0.0, driver: Drivers = None, **params: Any
    ) -> Array:
        """N(t), which is 0 after a collapse."""
        return self._tabulate("population", t, t0, driver, params)

    def capacity(
        self, t: ArrayLike, *, t0: float = 0.0, driver: Drivers = None, **params: Any
    ) -> Array:
        """K(t), which is infinite for a model without a capacity."""
        return self._tabulate("capacity", t, t0, driver, params)

    def landmarks(
        self, *, t0: float = 0.0, driver: Drivers = None, **params: float
    ) -> dict[str, float]:
        """The landmarks that occur after `t0`, by name, for one parameter set.

        Events such as ``inflexion`` and ``peak`` have a ``_time`` and a ``_population``. Others
        include ``limit``, ``collapse_time`` and ``maximum_sustainable_yield``.
        """
        model = self.adapted(drivers_by_name(driver), params)
        values = model.one_set(params)
        frame = (
            Frame(np.zeros(1), t0) if driver is None else model.frame_at(np.full(1, t0), t0, driver)
        )
        with np.errstate(all="ignore"):
            found = {**model.landmarks_in(frame, values)}
            for event, turn in model.turns(frame, values).items():
                found |= marks.event(event, turn.t, turn.value)
        numbers = {name: float(np.squeeze(value)) for name, value in found.items()}
        return {
            name: value + t0 if marks.is_time(name) else value
            for name, value in numbers.items()
            if not np.isnan(value)
        }

    def simulate(
        self,
        t: ArrayLike,
        *,
        noise: str | None = "lognormal",
        sigma: float = 0.05,
        seed: int | np.random.Generator | None = None,
        t0: float | None = None,
        driver: Drivers = None,
        correlation_time: float | None = None,
        independent_sigma: float = 0.0,
        **params: Any,
    ) -> Series:
        """A synthetic series. A map is disturbed at each step, and carries on from there.

        Args:
            t: The times of the observations.
            noise: A noise model's name, or None for the exact curve.
            sigma: The standard deviation: of N for ``normal``, of ln N for ``lognormal`` and
                ``ar1``, of the growth rate for ``drift``. For ``negative-binomial`` it is the
                coefficient of variation beyond Poisson's. For ``process`` and its variants it
                stands for `process_sigma`, unless that is given.
            seed: Makes the series repeatable.
            t0: The time at which N = N0; by default the first time, as in a fit.
            driver: D(t), which the series keeps.
            correlation_time: For a noise that has one; by default three median spacings.
            independent_sigma: Independent error on ln N, for a noise that has another part too.
            **params: The model's parameters, and any others of the noise.
        """
        times = np.sort(as_times(t).ravel())
        if not len(times):
            raise DataError("t is empty. Give at least one time.")
        model, frame, given = self._set_out(times, times[0] if t0 is None else t0, driver, params)
        settings = {"sigma": sigma, "correlation_time": correlation_time}
        settings["independent_sigma"] = independent_sigma
        N = observations(model, frame, noise, settings, params, np.random.default_rng(seed))
        return Series(
            times, N, drivers=drivers_by_name(driver), name=f"simulated {self.name}", **given
        )

    def to_lmfit(
        self, *, t0: float | None = None, driver: Drivers = None, prefix: str = ""
    ) -> lmfit.Model:
        """An `lmfit.Model` of N(t), whose `guess` is the integration-based estimate.

        Unless `t0` is given, it is 0 until `guess` sets it to the first time. The curve is N
        itself, with no removals. A `prefix` begins each parameter's name, as in lmfit.
        """
        from fitcap.lmfit_bridge.model import LmfitModel  # lmfit takes a second to import.

        return LmfitModel(ForLmfit(self, drivers_by_name(driver)), t0, prefix)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {self.equation}; {', '.join(self.parameter_names)}>"


class ClosedForm(Model):
    """A model whose curves are formulas in the time since t0."""

    #: Each takes the parameters by name; the curves take t first.
    population_formula: Callable[..., Array]
    capacity_formula: Callable[..., Array]
    landmark_formulas: Callable[..., Values]

    def population_in(self, frame: Frame, values: Values) -> Array:
        values = self._own(values)
        if len(frame.t) <= _LONG:
            return self.population_formula(frame.t, **values)
        # In pieces, since a formula's many temporary arrays would not stay in cache.
        N = np.empty((max(map(np.size, values.values())), len(frame.t)))
        for part in batches(len(frame.t), len(N), max(_LONG // len(N), 256)):
            N[:, part] = self.population_formula(frame.t[part], **values)
        return N

    def capacity_in(self, frame: Frame, values: Values) -> Array:
        if self.capacity_kind == "changing":
            return self.capacity_formula(frame.t, **self._own(values))
        return np.asarray(values["K"] if self.capacity_kind == "constant" else np.inf)

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        found = {**self.landmark_formulas(**self._own(values))}
        is_steady = self.capacity_kind == "constant" and self.path is None
        if is_steady and (most := self.greatest_yield(values["K"], values)) is not None:
            found["maximum_sustainable_yield"] = most
        return found

    def _own(self, values: Values) -> Values:
        """The values without any that were added, or any of a noise."""
        if len(values) == len(self.parameters) and not self.added:
            return values
        return {parameter.name: values[parameter.name] for parameter in self.own_parameters}
