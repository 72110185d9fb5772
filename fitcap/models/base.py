"""The base of every model: its public face, and the hooks that a model fills in."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.models import landmarks as marks
from fitcap.models.aliases import give_hooks_both_names
from fitcap.models.declarations import Declarations
from fitcap.models.estimator import Equation, Sample, Scan, estimate
from fitcap.models.formulas import formula_of, slots_of
from fitcap.models.frame import Frame, as_times
from fitcap.models.harvest import harvested
from fitcap.models.parameters import Parameter, Units
from fitcap.models.removals import Removals
from fitcap.models.simulation import observations
from fitcap.numerics.blocks import batches
from fitcap.numerics.dynamics import CLOSED_FORMS, RATES, Dynamics
from fitcap.numerics.turning import Turn, find_turns
from fitcap.scenario import Drivers
from fitcap.series import Series, named_drivers

if TYPE_CHECKING:
    import lmfit

_LONG = 8000

#: Turns the true values at some of the times, given by index, into observations.
Disturbance: TypeAlias = Callable[[Any, Array], Array]


class Model(Declarations, ABC):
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
    capacity_kind: Literal["none", "constant", "changing"] = "changing"
    is_map: bool = False
    prior_weight: float = 1.0
    path: Literal["capacity", "rate"] | None = None

    #: What N(t) determines when some parameters are unidentifiable, by its formula.
    combinations: Mapping[str, Callable[[Values], Any]] = {}
    #: Whether peaks and inflexions must be found numerically.
    has_unknown_turns = False
    #: How hard the optimum is to find: grid points to scan, and candidates to polish.
    trials, candidates_polished = 1, 3
    #: Whether the estimator's first coefficient is r.
    has_leading_rate = True

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        give_hooks_both_names(cls)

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
        model = self.adapted(_by_name(driver), params)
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
        return Series(times, N, drivers=_by_name(driver), name=f"simulated {self.name}", **given)

    def to_lmfit(
        self, *, t0: float | None = None, driver: Drivers = None, prefix: str = ""
    ) -> lmfit.Model:
        """An `lmfit.Model` of N(t), whose `guess` is the integration-based estimate.

        Unless `t0` is given, it is 0 until `guess` sets it to the first time. The curve is N
        itself, with no removals. A `prefix` begins each parameter's name, as in lmfit.
        """
        from fitcap.models.bridge import LmfitModel  # lmfit takes a second to import.

        return LmfitModel(self.for_drivers(_by_name(driver)), t0, _by_name(driver), prefix)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {self.equation}; {', '.join(self.parameter_names)}>"

    # What each model supplies. Values are floats, or columns with a row for each set.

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

    #: From the sample and any scanned values, the model's equation for the estimator.
    integral_equation: Callable[..., Equation]

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        """The quantities that enter `integral_equation` nonlinearly."""
        return {}

    def dynamics(self, frame: Frame, values: Values) -> Dynamics | None:
        """How any state moves between the frame's increasing times; None if there are no rates."""
        if self.next_population is None:
            return self.integrated_rates(frame, values)
        return self._stepped(CLOSED_FORMS, self.next_population, self.next_capacity, frame, values)

    def greatest_yield(self, K: Array, values: Values) -> Array | None:
        """The most that can be removed for ever in unit time at a capacity that N leaves alone."""
        return None

    def most_productive(self, K: Array, values: Values) -> Array:
        """The population that gives the `greatest_yield`."""
        return K / 2

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        """Landmarks that have a formula: NaN where one does not occur, and times since t0."""
        return {}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values | None:
        """Parameters that give a logistic curve, or nearly, if the model includes that."""
        return None

    def twin(self, values: Values) -> Values | None:
        """Other parameters with the same N(t), which may lie outside the domain."""
        return None

    def tie_break(self, x: Array) -> Array:
        """A score that picks one of several equally good points, whatever the rounding."""
        return np.zeros(len(x))

    def parameters_for(self, units: Units) -> tuple[Parameter, ...]:
        """The parameters, with any extent that depends on how the series was sampled."""
        return self.parameters

    def check(self, series: Series) -> None:
        """Raise a `DataError` if the model cannot be fitted to the series at all."""

    def objection(self, series: Series) -> str | None:
        """Why the model should not be tried on the series unless it is asked for."""
        return None

    def frame_for(self, series: Series) -> Frame:
        """The frame in which the model is fitted to the series."""
        frame = Model.frame_at(self, series.t, series.t[0], series.drivers)
        frame = self._with_removals(replace(frame, tolerance=1e-9, budget=4000), series)
        if frame.removals is None or not frame.reaches(np.array([series.start])).all():
            return frame
        return replace(frame, t=series.t - series.start, t0=series.start)

    def rebased(
        self, values: dict[str, float], t0: float, new_t0: float, driver: Drivers
    ) -> dict[str, float]:
        """The parameters of the same curve when the initial values refer to another time."""
        curves = {"N0": "population", "K0": "capacity"}
        return values | {
            name: float(self._tabulate(curve, new_t0, t0, driver, dict(values)))
            for name, curve in curves.items()
            if name in values
        }

    def observe(self, frame: Frame, values: Values, disturb: Disturbance) -> Array:
        """One synthetic set of observations."""
        return disturb(slice(None), self.curve("observed", frame, values).ravel())

    # What the hooks make possible.

    def curve(self, which: str, frame: Frame, values: Values) -> Array:
        """The "population", the "capacity" or what is "observed", with the frame's removals."""
        if frame.removals is not None:
            found = harvested(self, frame, values, capacity=which == "capacity")
        else:
            found = (self.capacity_in if which == "capacity" else self.population_in)(frame, values)
        return self.observed(found, values) if which == "observed" else found

    def integrated_rates(self, frame: Frame, values: Values) -> Dynamics | None:
        """`dynamics` from `f` and `g`, whatever closed form there is."""
        return self._stepped(RATES, self.f, None if self.g is Model.g else self.g, frame, values)

    def any_dynamics(self, frame: Frame) -> Dynamics | None:
        """`dynamics` at arbitrary values, to show their kind; None if chance has no N to act on."""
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

    def estimates(self, frame: Frame, N: Array, units: Units, fixed: Values) -> dict[str, Array]:
        """Candidate parameter sets from the integration-based estimator, one a row."""
        sample = Sample.of(frame, N, units, thin=not self.is_map)
        scans = self.scans(sample)
        return estimate(
            self.integral_equation,
            sample,
            scans,
            fixed,
            trials=self.trials,
            keep=max(64, 12 * self.candidates_polished),
            local=bool(scans) or self.needs_driver or self.is_map,
            leading_rate=self.has_leading_rate,
        )

    def turns(self, frame: Frame, values: Values) -> dict[str, Turn]:
        """The peaks and inflexions of one curve that have no formula, by name."""
        if not self.has_unknown_turns or self.needs_driver:
            return {}

        def curve(t: Array) -> Array:
            return self.population_in(Frame(t, frame.t0, budget=20_000), values).ravel()

        return marks.name_turns(find_turns(curve))

    def _set_out(
        self, times: Array, t0: float, driver: Drivers, params: dict[str, Any]
    ) -> tuple[Model, Frame, dict[str, Any]]:
        """The adapted model, its frame, and the removals and timing, which leave `params`."""
        # They are no keywords of their own, since a user's parameter may bear either name.
        given = {
            n: params.pop(n) for n in {"removals", "timing"} & {*params} - {*self.parameter_names}
        }
        model = self.adapted(_by_name(driver), params)
        frame = model.frame_at(times, t0, driver)
        if given.get("removals") is not None:
            frame = model._with_removals(frame, Series(times, np.ones(len(times)), **given))
            if frame.removals is None:
                raise DataError(f"{self.name} has no rates for removals to act on. Leave them out.")
        return model, frame, given

    def _with_removals(self, frame: Frame, series: Series) -> Frame:
        if series.outflow is None or self.any_dynamics(frame) is None:
            return frame
        return replace(frame, removals=Removals.of(series))

    def _tabulate(
        self, which: str, t: ArrayLike, t0: float, driver: Drivers, params: dict[str, Any]
    ) -> Array:
        times = as_times(t)
        model, frame, _ = self._set_out(times.ravel(), t0, driver, params)
        values = model.completed(params)
        sets = self.shape_of(values)
        columns = {name: np.broadcast_to(v, sets).reshape(-1, 1) for name, v in values.items()}
        if len(sets) > 1 and sets[-1] == 1:  # Columns, ready to broadcast against time.
            sets = sets[:-1]
        with np.errstate(all="ignore"):
            result = model.curve(which, frame, columns)
        result = np.broadcast_to(result, (int(np.prod(sets)), times.size))
        # Run backwards, a curve may pass through a pole; it has no value beyond that.
        return np.where(result < 0, np.nan, result).reshape(sets + times.shape)

    def frame_at(self, times: Array, t0: float, driver: Drivers) -> Frame:
        """The frame for times on the user's axis."""
        drivers = self.drivers_among(_by_name(driver)) if self.needs_driver else {}
        return Frame(times - t0, float(t0), drivers, lags=self.lags_of(drivers))


give_hooks_both_names(Model)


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


def _by_name(driver: Drivers) -> Mapping[str, Series]:
    return named_drivers(None, driver) if isinstance(driver, Mapping) else named_drivers(driver)
