"""The Basener-Ross model with coefficients that change in time, after Güngör and Torres."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.base import Model
from fitcap.models.numerical import Coupled
from fitcap.numerics.compilation.compiled import VARIABLES, Formula
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.scenario import Drivers
from fitcap.theory.coefficients import CONSTANT_MODEL, Coefficient, constant, tabulate

_COEFFICIENTS = ("r", "c", "h", "kappa")


def basener_ross_model(
    *,
    r: Coefficient | None = None,
    c: Coefficient | None = None,
    h: Coefficient | None = None,
    kappa: Coefficient | None = None,
    name: str = "basener-ross-varying",
) -> Model:
    """The model N' = r N (1 - N/K), K' = c K (1 - K/kappa) - h N, with changing coefficients.

    A coefficient given as a function takes one time, on the data's own axis. One that is left
    out stays a parameter, as do `K0` and `N0`. One given as a number is a parameter held at that
    value unless `free` releases it. Functions that numba can compile run fastest.

    Args:
        r: The population's growth rate.
        c: The regrowth rate of the resource.
        h: The harvest for each individual, such as ``lambda t: 0.1 if t < 1950 else 0.3``.
        kappa: The capacity of the resource itself.
        name: A label for results.
    """
    given = {"r": r, "c": c, "h": h, "kappa": kappa}
    functions = {key: value for key, value in given.items() if callable(value)}
    held = {k: constant(k, v) for k, v in given.items() if v is not None and k not in functions}
    return _Varying(str(name), functions, held)


class _Varying(Coupled):
    """Each coefficient is its slot times a function of time, and one of the two is 1."""

    trials, candidates_polished = 2048, 10
    has_leading_rate = False

    def __init__(
        self, name: str, functions: Mapping[str, Callable[[float], Any]], held: Mapping[str, float]
    ) -> None:
        self.name, self._functions = name, functions
        r, c, h, kappa = (f"{key}(t)" if key in functions else key for key in _COEFFICIENTS)
        self.equation = f"N' = {r} N (1 - N/K), K' = {c} K (1 - K/{kappa}) - {h} N"
        self.parameters = tuple(
            parameter.but(default=held.get(parameter.name))
            for parameter in CONSTANT_MODEL.parameters
            if parameter.name not in functions
        )
        f, g = _rates(*(_factor(functions[k]) if k in functions else _one for k in _COEFFICIENTS))
        slots = (*VARIABLES, *CONSTANT_MODEL.parameter_names)
        # Built now, so that every copy sent to a worker shares one compilation. A rate with no
        # function in it is the constant model's, whose machine code is already on disk.
        steady_f, steady_g = CONSTANT_MODEL.compiled_rates
        self.compiled_rates = (
            Formula(f, slots, cache=False) if "r" in functions else steady_f,
            Formula(g, slots, cache=False) if functions.keys() - {"r"} else steady_g,
        )
        self.f, self.g = (formula.function for formula in self.compiled_rates)

    def slots(self, frame: Frame, values: Values) -> Array:
        return CONSTANT_MODEL.slots(frame, {**values, **dict.fromkeys(self._functions, 1.0)})

    def frame_at(self, times: Array, t0: float, driver: Drivers) -> Frame:
        self._check_at(np.union1d(times, [t0]))
        return super().frame_at(times, t0, driver)

    def check(self, series: Series) -> None:
        self._check_at(np.unique(series.t))

    def _check_at(self, times: Array) -> None:
        """Compiled loops cannot report a mistake in a function, so look for one beforehand."""
        for name, function in self._functions.items():
            tabulate(name, function, times)

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        return {"collapse_time": self.collapse_time(frame, values)}

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        time, size = sample.units.time, sample.units.size
        scans = {
            "c": Scan(0.2 / time, 60 / time, log=True),
            "h": Scan(0.1 / time, 60 / time, log=True),
            "kappa": Scan(0.5 * size, 30 * size, log=True),
            "K0": Scan(0.3 * sample.N[0], 20 * size, log=True),
        }
        return {name: scan for name, scan in scans.items() if name not in self._functions}

    def integral_equation(self, sample: Sample, /, **trial: Array) -> Equation:
        # Along the observed N, K does not depend on r, which therefore enters linearly.
        rate = self.rate_along(sample, {**trial, "r": 1.0})
        if "r" in self._functions:
            return sample.per_capita([], lambda N0: trial, known=rate)
        return sample.per_capita([rate], lambda N0, r: {**trial, "r": r})


def _rates(r_at: Any, c_at: Any, h_at: Any, kappa_at: Any) -> tuple[Any, Any]:
    def f(t: float, t0: float, N: float, K: float, r: float) -> Any:
        return r * r_at(t0 + t) * (1 - N / K)

    def g(t: float, t0: float, N: float, K: float, c: float, h: float, kappa: float) -> Any:
        now = t0 + t
        return c * c_at(now) * (1 - K / (kappa * kappa_at(now))) - h * h_at(now) * N / K

    return f, g


def _one(t: float) -> float:
    return 1.0


def _factor(function: Callable[[float], Any]) -> Callable[[float], float]:
    """The function, but NaN wherever it fails.

    The search for landmarks goes far beyond the data, where a table has no entry.
    """

    def factor(t: float) -> float:
        try:
            return float(function(t))
        except Exception:
            return math.nan

    return factor
