"""The user's own models, from plain Python functions.

A function names what it needs as its arguments: any of the model's parameters, and the variables
`N`, `K`, `t` (time since the first observation), `t0` (that observation's time) and `D` (the
driver), and any of the `drivers` that the model lists. `ranges` gives a rough (low, high) for each
parameter. The search starts within these and may leave them; a range above zero declares its
parameter positive.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.base import Model
from fitcap.models.numerical import Compiled, Coupled, Prescribed
from fitcap.models.parameters import K0, N0, Parameter, rate, signed, strength
from fitcap.numerics.compilation.compiled import VARIABLES
from fitcap.numerics.special import quasi_random
from fitcap.series.frame import Frame

Function: TypeAlias = Callable[..., Any]
Ranges: TypeAlias = Mapping[str, tuple[float, float]]

# The keywords of `Model.simulate`, which a parameter's name would clash with.
_RESERVED = ("driver", "noise", "sigma", "seed", "correlation_time", "independent_sigma")
_PROBES = 256  # The points at which g must be 0, for K to count as constant.
_ANY_SIZE = Scan(1e-6, 1e12, log=True)


def model_from_rates(
    f: Function, g: Function, ranges: Ranges, *, name: str = "custom", drivers: Iterable[str] = ()
) -> Model:
    """The model N' = N f, K' = K g, from its per-capita rates. It gains `K0` and `N0`.

    Args:
        f: The population's rate, such as ``lambda N, K, r: r * (1 - N / K)``.
        g: The capacity's rate. Either rate may also name `t`, `t0` and `D`.
        ranges: A rough (low, high) for each parameter, in the data's units.
        name: A label for results.
        drivers: The names of the series' drivers that its functions take as arguments.
    """
    return _FromRates(name, {"f": f, "g": g}, ranges, drivers)


def model_from_capacity(
    K: Function, ranges: Ranges, *, name: str = "custom", drivers: Iterable[str] = ()
) -> Model:
    """Logistic growth under a capacity of your own. The model gains `r` and `N0`.

    Args:
        K: The capacity, such as ``lambda t, K0, slope: K0 + slope * t``. Here `t` is the time
            since the first observation; `t0` and the driver `D` may be named too.
        ranges: A rough (low, high) for each parameter, in the data's units.
        name: A label for results.
        drivers: The names of the series' drivers that its functions take as arguments.
    """
    return _FromCapacity(name, {"K": K}, ranges, drivers)


def model_from_curve(
    N: Function,
    ranges: Ranges,
    *,
    capacity: Function | None = None,
    name: str = "custom",
    drivers: Iterable[str] = (),
) -> Model:
    """A model from a closed-form curve.

    Args:
        N: The population, such as ``lambda t, top, half: top * (t + 1) / (t + half)``. Here `t` is
            the time since the first observation; `t0` and the driver `D` may be named too.
        ranges: A rough (low, high) for each parameter, in the data's units.
        capacity: K(t) in the same form. Without it, a parameter named `K` is the capacity.
        name: A label for results.
        drivers: The names of the series' drivers that its functions take as arguments.
    """
    return _FromCurve(
        name, {"N": N} | ({"capacity": capacity} if capacity else {}), ranges, drivers
    )


class _Custom(Compiled):
    #: The variables that its functions may name, and the parameters that it adds to theirs.
    _variables: Collection[str] = ("t", "t0", "D")
    _added: tuple[Parameter, ...] = ()
    _cacheable = False
    has_unknown_turns = True
    has_leading_rate = False
    trials = 2048
    candidates_polished = 10

    def __init__(
        self, name: str, functions: Mapping[str, Function], ranges: Ranges, drivers: Iterable[str]
    ) -> None:
        self.name, self._functions = str(name), functions
        self.driver_names = (drivers,) if isinstance(drivers, str) else tuple(drivers)
        taken = {*VARIABLES, *ranges, *(parameter.name for parameter in self._added)}
        for driver in self.driver_names:
            if driver in taken or not str(driver).isidentifier():
                raise DataError(f"{driver!r} cannot name both a driver and an argument. Rename it.")
        self._variables = (*self._variables, *self.driver_names)
        named = {role: self._arguments(role, f, ranges) for role, f in functions.items()}
        used = dict.fromkeys(argument for arguments in named.values() for argument in arguments)
        added = {parameter.name: parameter for parameter in self._added}
        for key in ranges:
            if key in _RESERVED or key in self._variables:
                raise DataError(f"{key!r} is reserved, and cannot be a parameter. Rename it.")
            if key not in used and key not in added:
                raise DataError(f"ranges has {key!r}, which no function takes. Remove or use it.")
        self._ranges = {key: _scan(key, ends) for key, ends in ranges.items()}
        own = [_parameter(key, self._ranges[key]) for key in used if key in ranges]
        self.parameters = (*(p for p in own if p.name not in added), *added.values())
        self.needs_driver = "D" in used or bool(self.driver_names)
        self.equation = "; ".join(f"{role}({', '.join(names)})" for role, names in named.items())
        self._probe(named)

    def _arguments(self, role: str, function: Function, ranges: Ranges) -> list[str]:
        if not callable(function):
            raise DataError(f"{role} is {function!r}; it must be a function.")
        known = {*self._variables, *ranges, *(parameter.name for parameter in self._added)}
        signature = inspect.signature(function).parameters
        for name, argument in signature.items():
            if name not in known and argument.default is argument.empty:
                raise DataError(
                    f"{role} takes {name!r}, which has no range. Add ranges={{{name!r}: (low, "
                    f"high)}}, or use one of the variables {', '.join(self._variables)}. "
                    f"If it is a driver, add drivers=[{name!r}]."
                )
        return [name for name in signature if name in known]

    def _probe(self, named: Mapping[str, list[str]]) -> None:
        """Call each function once, since compiled loops cannot report a mistake in it."""
        middle = {key: float(scan.at(np.array(0.5))) for key, scan in self._ranges.items()}
        for role, function in self._functions.items():
            try:
                with np.errstate(all="ignore"):
                    float(function(**{name: middle.get(name, 1.0) for name in named[role]}))
            except (ArithmeticError, ValueError):
                continue  # The probe may lie outside the function's domain.
            except Exception as error:
                raise DataError(
                    f"{role} failed on plain numbers ({type(error).__name__}: {error}). "
                    "It must take numbers and return one number."
                ) from error

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        return self._ranges

    def tie_break(self, x: Array) -> Array:
        # Of equivalent values, such as phases a turn apart, those nearest the rough ranges.
        return np.asarray(-np.abs(x).sum(axis=1))


class _FromRates(_Custom, Coupled):
    _variables = VARIABLES
    _added = (K0, N0)

    def __init__(
        self, name: str, functions: Mapping[str, Function], ranges: Ranges, drivers: Iterable[str]
    ) -> None:
        super().__init__(name, functions, ranges, drivers)
        self.f, self.g = functions["f"], functions["g"]
        # Built now, so that every copy sent to a worker shares one compilation.
        self.compiled_rates = self._formula(self.f), self._formula(self.g)
        if self._capacity_never_moves():
            self.capacity_kind = "constant"

    def _capacity_never_moves(self) -> bool:
        """Whether g is 0 throughout the ranges, for states of any size, and heeds no time."""
        names = self.compiled_rates[1].arguments
        if {"t", "t0", "D", *self.driver_names} & {*names}:
            return False
        scans = [self._ranges.get(name, _ANY_SIZE) for name in names]
        try:
            with np.errstate(all="ignore"):
                return not any(
                    self.g(
                        **{n: float(s.at(u)) for n, s, u in zip(names, scans, point, strict=False)}
                    )
                    for point in quasi_random(_PROBES, len(names) + 1)
                )
        except Exception:  # A function that fails somewhere is at least not plainly 0.
            return False

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        return {} if self.needs_driver else {"collapse_time": self.collapse_time(frame, values)}

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        scans = {"K0": Scan(0.3 * sample.N[0], 10 * sample.units.size, log=True), **self._ranges}
        return {name: scan for name, scan in scans.items() if name != "N0"}

    def integral_equation(self, sample: Sample, /, **trial: Array) -> Equation:
        return sample.per_capita([], lambda N0: trial, known=self.rate_along(sample, trial))


class _FromCapacity(_Custom, Prescribed):
    _added = (rate(), N0)
    has_leading_rate = True

    def __init__(
        self, name: str, functions: Mapping[str, Function], ranges: Ranges, drivers: Iterable[str]
    ) -> None:
        super().__init__(name, functions, ranges, drivers)
        self.compiled_capacity = self._formula(functions["K"])
        if not {"t", "D", *self.driver_names} & {*self.compiled_capacity.arguments}:
            self.capacity_kind = "constant"

    def integral_equation(self, sample: Sample, /, **trial: Array) -> Equation:
        K = self.capacity_in(sample.frame, {"N0": sample.N[0], **trial})
        return sample.per_capita([1 - sample.N / K], lambda N0, r: {**trial, "r": r})


class _FromCurve(_Custom):
    def __init__(
        self, name: str, functions: Mapping[str, Function], ranges: Ranges, drivers: Iterable[str]
    ) -> None:
        super().__init__(name, functions, ranges, drivers)
        if "capacity" not in functions:
            self.capacity_kind = "constant" if "K" in ranges else "none"
        self._curves = {role: self._formula(function) for role, function in functions.items()}

    def population_in(self, frame: Frame, values: Values) -> Array:
        return self._evaluate(self._curves["N"], frame, values)

    def capacity_in(self, frame: Frame, values: Values) -> Array:
        if "capacity" in self._curves:
            return self._evaluate(self._curves["capacity"], frame, values)
        return np.asarray(values.get("K", np.inf))

    def integral_equation(self, sample: Sample, /, **trial: Array) -> Equation:
        # The curve is its own integral, so the weights apply to its changes directly. They
        # cannot see its level, which the last interval therefore carries as well.
        curve = self.population_in(sample.frame, {"N0": sample.N[0], **trial})
        gap = sample.N - curve if sample.additive else np.log(sample.N / curve)
        change = np.diff(gap)
        change[:, -1] += gap.mean(axis=1) * np.sqrt(len(sample.N))
        return Equation(change, [], lambda N0: trial)


def _scan(name: str, ends: tuple[float, float]) -> Scan:
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        raise DataError(f"The range of {name} is {ends!r}; give (low, high).") from None
    if not -np.inf < low < high < np.inf:
        raise DataError(f"The range of {name} is {ends!r}; give finite ends with low < high.")
    return Scan(low, high, log=low > 0)


def _parameter(name: str, scan: Scan) -> Parameter:
    """A parameter whose rough range stands in for its dimension."""
    if scan.log:
        unit = (scan.low * scan.high) ** 0.5
        reach = scan.high / unit
        extent, typical = (1e-6 / reach, 1e6 * reach), (0.1 / reach, 10 * reach)
        return Parameter(name, "", extent=extent, typical=typical, scale=unit)
    unit = max(-scan.low, scan.high)
    if scan.low == 0:
        return strength(name, "", (0, 0, 0)).but(typical=(1e-3, 10), scale=unit)
    return signed(name, "", (0, 0, 0)).but(typical=(-4, 4), scale=unit)
