"""What a model declares about its parameters and drivers, and the checks that follow from it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError, unknown
from fitcap.models.core import surveyed
from fitcap.models.core.aliases import give_hooks_both_names
from fitcap.models.parameters import BASELINE, SCALE, Parameter
from fitcap.series import Series


class Declarations:
    """The part of a `Model` that draws no curve.

    Attributes:
        driver_names: The drivers that it asks for by name. Without any it takes the first.
        added: Optional parameters, such as `scale`, that the user has named. They come last.
        ties: For each tied parameter, the one whose value it takes.
        reference: The scale of the survey in whose unit the series is, if it has surveys.
        least_lags: Each lag's value, or the least that it may take, by the parameter's name.
    """

    name: str
    parameters: tuple[Parameter, ...]
    needs_driver: bool = False
    driver_names: tuple[str, ...] = ()
    added: tuple[Parameter, ...] = ()
    ties: Mapping[str, str] = {}
    reference: str | None = None
    least_lags: Mapping[str, float] = {}

    #: Optional parameters that are whole numbers and set the structure, with the values to try.
    orders: Mapping[str, range] = {}
    #: Conditions that tie parameters together, by their text.
    conditions: Mapping[str, Callable[[Values], Any]] = {}

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        give_hooks_both_names(cls)

    def optional(self, name: str) -> Parameter | None:
        """The parameter that the model gains if the user names it, or None."""
        return {"scale": SCALE, "baseline": BASELINE}.get(name) or surveyed.of_a_survey(name)

    def for_series(self, series: Series) -> Self:
        """The adapted model, with coordinates that suit the series' surveys and early removals."""
        surveys, K = series.surveys, self.first_capacity_name
        if surveys is None and series.start == series.t[0]:
            return self
        model, own = copy.copy(self), self.own_parameters
        if surveys is not None:
            model.added = tuple(surveyed.aligned(each, surveys) for each in self.added)
            model.reference = surveys.scale_names[0]
        if K and series.start < series.t[0]:
            own = tuple(surveyed.as_share_of(K, each) for each in own)
        model.parameters = (*own, *model.added)
        return model

    def for_drivers(self, drivers: Mapping[str, Series]) -> Self:
        """The model for these drivers, if its parameters depend on which there are."""
        return self

    def of_order(self, named: Values) -> Self:
        """The model with the structure that these values imply, if it has `orders`."""
        return self

    def adapted(
        self, drivers: Mapping[str, Series], named: Values, ties: Mapping[str, str] | None = None
    ) -> Self:
        """The model with the optional parameters among the `named`, given their least values."""
        model = self.for_drivers(drivers).of_order(named)
        own = {parameter.name: parameter for parameter in model.own_parameters}
        added = tuple(
            p for name in sorted(named) if name not in own and (p := model.optional(name))
        )
        lags = [p.name for p in (*own.values(), *added) if p.lag_of is not None]
        if not (added or lags or ties or model.added or model.ties):
            return model
        model = copy.copy(model)
        model.parameters, model.added, model.ties = (*own.values(), *added), added, ties or {}
        model.reference = None
        model.least_lags = {name: float(np.min(named.get(name, 0.0))) for name in lags}
        return model

    def drivers_among(self, drivers: Mapping[str, Series]) -> dict[str, Series]:
        """Those that the model uses, once each has passed `check_driver`."""
        if missing := [name for name in self.driver_names if name not in drivers]:
            if len(drivers) == len(self.driver_names) == 1:  # There is nothing else it could be.
                return self.drivers_among(dict(zip(missing, drivers.values(), strict=True)))
            raise DataError(
                f"The model {self.name} needs the driver {missing[0]!r}, but has "
                f"{', '.join(map(repr, drivers)) or 'none'}. Give it with Series.with_drivers, "
                "read(drivers=[...]) or --driver COLUMN."
            )
        first = [*drivers][:1] if self.needs_driver else []
        used = {name: drivers[name] for name in self.driver_names or first}
        for driver in used.values() or [None]:
            self.check_driver(driver)
        return used

    def check_driver(self, driver: Series | None) -> None:
        """Raise a `DataError` if the model needs a driver and cannot use this one."""
        if self.needs_driver and not isinstance(driver, Series):
            raise DataError(
                f"The model {self.name} needs a driver D(t), such as a food index, as a Series. "
                "Give one with driver=, Series.with_driver, --driver COLUMN or --driver-file FILE."
            )

    def lags_of(self, drivers: Mapping[str, Series]) -> dict[str, float]:
        """The least lag of each of the drivers in use that has one."""
        lags = {
            self.parameter(name).lag_of or next(iter(drivers)): least
            for name, least in self.least_lags.items()
        }
        if len(lags) < len(self.least_lags):
            raise DataError(f"{self.name} has one driver, and so one lag. For more, use drivers.")
        return lags

    def observed(self, N: Any, values: Values) -> Any:
        """What is seen of a population: baseline + scale N."""
        if scale := self.scale_name:
            N = N * values[scale]
        return N + values["baseline"] if BASELINE in self.added else N

    def behind(self, observed: Any, values: Values) -> Any:
        """The population behind an observation."""
        if BASELINE in self.added:
            observed = observed - values["baseline"]
        return observed / values[self.scale_name] if self.scale_name else observed

    @property
    def scale_name(self) -> str | None:
        """The parameter for what is observed of one individual, if there is one."""
        return self.reference or (SCALE.name if SCALE in self.added else None)

    @property
    def is_seen_directly(self) -> bool:
        """Whether N itself is observed."""
        return not self.scale_name and BASELINE not in self.added

    @property
    def own_parameters(self) -> tuple[Parameter, ...]:
        """The parameters without any that were added."""
        return self.parameters[: len(self.parameters) - len(self.added)]

    @property
    def first_capacity_name(self) -> str | None:
        """The parameter that `K` stands for in priors and bounds: K itself, or its first value."""
        return next((name for name in ("K", "K0") if name in self.parameter_names), None)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the parameters, in order."""
        return tuple(parameter.name for parameter in self.parameters)

    @staticmethod
    def shape_of(values: Mapping[str, Array]) -> tuple[int, ...]:
        """The shape to which arrays of parameters broadcast."""
        try:
            return np.broadcast_shapes(*(value.shape for value in values.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {value.shape}" for name, value in values.items())
            raise DataError(f"The parameters' shapes do not broadcast: {shapes}.") from None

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
        if (optional := self.optional(name)) is not None:
            return optional
        optionals = (each for each in ("scale", "baseline", "lag") if self.optional(each))
        raise unknown(
            f"{self.name} parameter", name, dict.fromkeys([*self.parameter_names, *optionals])
        )


give_hooks_both_names(Declarations)
