"""The base of every model: its public face, and the hooks that a model fills in."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fitcap._types import Array, Values
from fitcap.errors import DataError, unknown
from fitcap.models import landmarks as marks
from fitcap.models.aliases import give_hooks_both_names
from fitcap.models.estimator import Equation, Sample, Scan, estimate
from fitcap.models.formulas import formula_of, slots_of
from fitcap.models.frame import Frame, as_times
from fitcap.models.parameters import Parameter, Units
from fitcap.noises import likelihood_named
from fitcap.numerics.blocks import batches
from fitcap.numerics.dynamics import CLOSED_FORMS, RATES, Dynamics
from fitcap.numerics.turning import Turn, find_turns
from fitcap.series import Series

if TYPE_CHECKING:
    import lmfit

_LONG = 8000

#: Turns the true values at some of the times, given by index, into observations.
Disturbance: TypeAlias = Callable[[Any, Array], Array]


class Model(ABC):
    """A population curve N(t) with its carrying capacity K(t).

    Parameters may be arrays with one entry for each parameter set; the curves then have one row
    for each set. `N0` and `K0` are the values at `t0`.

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

    name: str
    equation: str
    parameters: tuple[Parameter, ...]
    capacity_kind: Literal["none", "constant", "changing"] = "changing"
    needs_driver: bool = False
    is_map: bool = False
    prior_weight: float = 1.0
    path: Literal["capacity", "rate"] | None = None

    #: Conditions that tie parameters together, by their text.
    conditions: Mapping[str, Callable[[Values], Any]] = {}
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

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the parameters, in order."""
        return tuple(parameter.name for parameter in self.parameters)

    def population(
        self, t: ArrayLike, *, t0: float = 0.0, driver: Series | None = None, **params: ArrayLike
    ) -> Array:
        """N(t), which is 0 after a collapse."""
        return self._tabulate(self.population_in, t, t0, driver, params)

    def capacity(
        self, t: ArrayLike, *, t0: float = 0.0, driver: Series | None = None, **params: ArrayLike
    ) -> Array:
        """K(t), which is infinite for a model without a capacity."""
        return self._tabulate(self.capacity_in, t, t0, driver, params)

    def landmarks(
        self, *, t0: float = 0.0, driver: Series | None = None, **params: float
    ) -> dict[str, float]:
        """The landmarks that occur after `t0`, by name, for one parameter set.

        Events such as ``inflexion`` and ``peak`` have a ``_time`` and a ``_population``. Others
        include ``limit``, ``collapse_time`` and ``maximum_sustainable_yield``.
        """
        values = self.one_set(params)
        frame = Frame(np.zeros(1), t0, driver if self.needs_driver else None)
        with np.errstate(all="ignore"):
            found = {**self.landmarks_in(frame, values)}
            for event, turn in self.turns(frame, values).items():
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
        driver: Series | None = None,
        correlation_time: float | None = None,
        independent_sigma: float = 0.0,
        **params: float,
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
        frame = self.frame_at(times, times[0] if t0 is None else t0, driver)
        likelihood = (
            likelihood_named(noise).suited_to(self) if noise else likelihood_named("normal")
        )
        given: dict[str, Any] = {
            name: params.pop(name)
            for name in {*likelihood.keywords} & {*params} - {*self.parameter_names}
        }
        given |= {
            "sigma": sigma if noise else 0.0,
            "correlation_time": correlation_time,
            "independent_sigma": independent_sigma,
        }
        with np.errstate(all="ignore"):
            values, rng = self.one_set(params), np.random.default_rng(seed)
            N = likelihood.generate(self, frame, values, rng, **given)
        return Series(times, N, driver=driver, name=f"simulated {self.name}")

    def to_lmfit(self, *, t0: float | None = None, driver: Series | None = None) -> lmfit.Model:
        """An `lmfit.Model` of N(t), whose `guess` is the integration-based estimate.

        Unless `t0` is given, it is 0 until `guess` sets it to the first time.
        """
        from fitcap.models.bridge import LmfitModel  # lmfit takes a second to import.

        return LmfitModel(self, t0, driver)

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

    #: (sample, **scanned) -> the model's equation for the estimator.
    integral_equation: Callable[..., Equation]

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        """The quantities that enter `integral_equation` nonlinearly."""
        return {}

    def dynamics(self, frame: Frame, values: Values) -> Dynamics | None:
        """How any state moves between the frame's increasing times; None if there are no rates."""
        method, f, g = RATES, self.f, self.g if self.g is not Model.g else None
        if self.next_population is not None:
            method, f, g = CLOSED_FORMS, self.next_population, self.next_capacity
        if f is None or (g is None and self.capacity_kind == "changing"):
            return None
        names, slots = self.parameter_names, slots_of(self.parameters, frame, values)
        return Dynamics.of_formulas(method, formula_of(f, names), g and formula_of(g, names), slots)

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

    def check(self, series: Series) -> None:  # noqa: B027
        """Raise a `DataError` if the model cannot be fitted to the series at all."""

    def objection(self, series: Series) -> str | None:
        """Why the model should not be tried on the series unless it is asked for."""
        return None

    def frame_for(self, series: Series) -> Frame:
        """The frame in which the model is fitted to the series."""
        driver = series.driver if self.needs_driver else None
        return Frame(
            series.t - series.t[0], float(series.t[0]), driver, tolerance=1e-9, budget=4000
        )

    def rebased(
        self, values: dict[str, float], t0: float, new_t0: float, driver: Series | None
    ) -> dict[str, float]:
        """The parameters of the same curve when the initial values refer to another time."""
        curves = {"N0": self.population_in, "K0": self.capacity_in}
        return values | {
            name: float(self._tabulate(curve, new_t0, t0, driver, values))
            for name, curve in curves.items()
            if name in values
        }

    def observe(self, frame: Frame, values: Values, disturb: Disturbance) -> Array:
        """One synthetic set of observations."""
        return disturb(slice(None), self.population_in(frame, values).ravel())

    # What the hooks make possible.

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

    def _tabulate(
        self,
        curve: Callable[[Frame, Values], Array],
        t: ArrayLike,
        t0: float,
        driver: Series | None,
        params: Values,
    ) -> Array:
        times = as_times(t)
        values = self.completed(params)
        sets = self.shape_of(values)
        columns = {name: np.broadcast_to(v, sets).reshape(-1, 1) for name, v in values.items()}
        if len(sets) > 1 and sets[-1] == 1:  # Columns, ready to broadcast against time.
            sets = sets[:-1]
        with np.errstate(all="ignore"):
            result = curve(self.frame_at(times.ravel(), t0, driver), columns)
        result = np.broadcast_to(result, (int(np.prod(sets)), times.size))
        # Run backwards, a curve may pass through a pole; it has no value beyond that.
        return np.where(result < 0, np.nan, result).reshape(sets + times.shape)

    @staticmethod
    def shape_of(values: Mapping[str, Array]) -> tuple[int, ...]:
        """The shape to which arrays of parameters broadcast."""
        try:
            return np.broadcast_shapes(*(value.shape for value in values.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {value.shape}" for name, value in values.items())
            raise DataError(f"The parameters' shapes do not broadcast: {shapes}.") from None

    def frame_at(self, times: Array, t0: float, driver: Series | None) -> Frame:
        """The frame for times on the user's axis."""
        self.check_driver(driver)
        return Frame(times - t0, float(t0), driver if self.needs_driver else None)

    def check_driver(self, driver: Series | None) -> None:
        """Raise a `DataError` if the model needs a driver and cannot use this one."""
        if self.needs_driver and not isinstance(driver, Series):
            raise DataError(
                f"The model {self.name} needs a driver D(t), such as a food index, as a Series. "
                "Give one with driver=, Series.with_driver, --driver COLUMN or --driver-file FILE."
            )

    def one_set(self, params: Values) -> dict[str, Array]:
        """One complete and valid set of parameters, as columns."""
        values = self.completed(params)
        for name, value in values.items():
            if value.size != 1:
                raise DataError(f"{name} has {value.size} values; give one number.")
        return {name: value.reshape(1, 1) for name, value in values.items()}

    def completed(self, params: Values) -> dict[str, Array]:
        """Every parameter, with defaults filled in, once all are known to be valid."""
        defaults = {p.name: p.default for p in self.parameters if p.default is not None}
        values = self.validated({**defaults, **params})
        if missing := [name for name in self.parameter_names if name not in values]:
            raise DataError(f"The model {self.name} needs a value for {', '.join(missing)}.")
        self.shape_of(values)  # The conditions need shapes that broadcast.
        for text, holds in self.conditions.items():
            if not np.all(holds(values)):
                raise DataError(f"The model {self.name} needs {text}, which these values break.")
        return values

    def validated(self, params: Values) -> dict[str, Array]:
        """Some of the parameters as arrays, each within its domain."""
        values = {}
        for name, given in params.items():
            parameter = self.parameter(name)
            try:
                value = values[name] = np.asarray(given, dtype=np.float64)
            except (TypeError, ValueError):
                raise DataError(f"{name} is {given!r}; it must be a number.") from None
            valid = parameter.domain.holds(value)
            if not np.all(valid):
                raise DataError(
                    f"{name} = {value[~valid].flat[0]:g} is outside the domain of {self.name}: "
                    f"{name} must be {parameter.domain.value}."
                )
            if np.isinf(value).any() and not parameter.chart.attains[1]:
                raise DataError(f"{name} is infinite; in {self.name} it must be finite.")
        return values

    def parameter(self, name: str) -> Parameter:
        """What the model declares about the named parameter."""
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise unknown(f"{self.name} parameter", name, self.parameter_names)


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
        return self.landmark_formulas(**self._own(values))

    def _own(self, values: Values) -> Values:
        """The values without any of a noise."""
        if len(values) == len(self.parameters):
            return values
        return {parameter.name: values[parameter.name] for parameter in self.parameters}
