"""Populations with separate generations, which may cycle or be chaotic.

A chaotic orbit cannot be followed from its start, so in a fit each step sets out from the latest
observation.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.holder_rodrigo import Equation, Sample
from fitcap.models.base import Model
from fitcap.models.core.hooks import Disturbance
from fitcap.models.landmarks import only_if
from fitcap.models.parameters import N0, Parameter, Proxy, RatioTo, capacity, position, signed
from fitcap.numerics.compilation.compiled import jit
from fitcap.series import Series
from fitcap.series.frame import Frame, average_replicates, reversals
from fitcap.series.units import Units

_SLACK = 0.15  # Of a step: months and dates are not quite even in decimal years.


@dataclass(frozen=True)
class _ExcessOverOne(Proxy):
    def of(self, value: Any, others: Values, units: Units) -> Any:
        return value - 1

    def restore(self, proxy: Any, others: Values, units: Units) -> Any:
        return proxy + 1


_ALPHA = Parameter(
    "alpha",
    "growth factor of a small population",
    proxy=_ExcessOverOne(Parameter("alpha - 1", "growth in one step", typical=(0.01, 10))),
)


class Map(Model):
    """N[n+1] = N[n] (alpha - (alpha - 1) N[n]/K[n]), where K[n] depends on the parity of n."""

    is_map = True
    has_leading_rate = False

    def optional(self, name: str) -> Parameter | None:
        return None  # Each step sets out from an observation, which must therefore be N itself.

    @abstractmethod
    def even_and_odd(self, values: Values) -> tuple[Any, Any]:
        """K at even and at odd steps."""

    def steps_in(self, frame: Frame) -> NDArray[np.int64]:
        """The generation alive at each of the frame's times."""
        return _steps(frame, frame.t)

    def following(self, values: Values, N: Array, step: int) -> Array:
        """The next generation, for a column of sizes at one step."""
        alpha, K = values["alpha"], self.even_and_odd(values)[step % 2]
        return np.asarray(np.maximum(N, 0) * np.maximum(alpha - (alpha - 1) * N / K, 0))

    def population_in(self, frame: Frame, values: Values) -> Array:
        steps = _steps(frame, frame.t)
        if (steps < 0).any():
            raise DataError(f"The model {self.name} cannot run backwards from t0 = {frame.t0:g}.")
        seen, sizes = np.empty(0), np.empty(0)
        if frame.history is not None:
            seen = _steps(frame, frame.history.t - frame.t0).astype(np.float64)
            seen, sizes = average_replicates(seen, np.maximum(frame.history.N, 0))
        wanted, places = np.unique(steps, return_inverse=True)
        return _iterate(self.sets(values), wanted, seen, sizes)[:, places]

    def capacity_in(self, frame: Frame, values: Values) -> Array:
        return np.asarray(np.where(_steps(frame, frame.t) % 2 == 0, *self.even_and_odd(values)))

    def sets(self, values: Values) -> Array:
        columns = np.broadcast_arrays(values["alpha"], *self.even_and_odd(values), values["N0"])
        return np.hstack([np.reshape(column, (-1, 1)) for column in columns])

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        orbit = _iterate(self.sets(values), np.arange(1000), np.empty(0), np.empty(0))
        extinct = (orbit == 0) & (values["alpha"] > 1)
        first = extinct.argmax(axis=1, keepdims=True) * frame.step
        return {"collapse_time": only_if(extinct.any(axis=1, keepdims=True), first)}

    def observe(self, frame: Frame, values: Values, disturb: Disturbance) -> Array:
        sets, steps = self.sets(values), _steps(frame, frame.t)
        N = np.empty(len(steps))
        now = 0
        for step in np.unique(steps):
            expected = advance(sets[0, 3], now, step, *sets[0, :3])
            at = slice(*np.searchsorted(steps, [step, step + 1]))
            N[at] = disturb(at, np.full(at.stop - at.start, expected))
            sets[0, 3], now = max(N[at].mean(), 0), step
        return N

    def frame_for(self, series: Series) -> Frame:
        return replace(super().frame_for(series), history=series, step=_step_of(series))

    def check(self, series: Series) -> None:
        position = (series.t - series.t[0]) / _step_of(series)
        off = np.abs(position - np.round(position)) > _SLACK
        if off.any() or position[-1] > 20 * len(series):
            raise DataError(
                f"{series.place(int(np.argmax(off)))}: {self.name} needs times that are whole "
                f"steps of {_step_of(series):g} apart, with few missing. Use a continuous model."
            )

    def objection(self, series: Series) -> str | None:
        if reversals(series) < 0.55 * (len(np.unique(series.t)) - 2):
            return "the series does not zigzag from step to step"
        return None

    def _differences(self, sample: Sample, crowded: list[Any], solve: Any) -> Equation:
        """The map's counterpart of `Sample.per_capita`: sums take the place of integrals."""
        gaps = np.diff(_steps(sample.frame, sample.t))
        # The least value may stand for a 0, which the map cannot explain. Leave it out if there are
        # steps to spare.
        floor = sample.N.min() if len(gaps) > 8 else 0.0
        counted = (gaps == gaps.min()) & (sample.N[1:] > floor)
        N = sample.N[:-1] * counted
        columns = [N * gaps, *(-(N**2) * gaps * share for share in crowded)]
        return Equation(np.diff(sample.N) * counted, columns, solve)


class LogisticMap(Map):
    """The logistic map, with cycles from alpha = 3 and chaos from about 3.57."""

    name = "logistic-map"
    equation = "N[n+1] = N[n] (alpha - (alpha - 1) N[n]/K)"
    parameters = (_ALPHA, capacity(), N0)
    capacity_kind = "constant"

    def even_and_odd(self, values: Values) -> tuple[Any, Any]:
        return values["K"], values["K"]

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        settles = (values["alpha"] > 1) & (values["alpha"] <= 3)
        found = super().landmarks_in(frame, values)
        return {**found, "limit": only_if(settles & np.isnan(found["collapse_time"]), values["K"])}

    def integral_equation(self, sample: Sample) -> Equation:
        return self._differences(
            sample, [1.0], lambda N0, gain, crowding: {"alpha": 1 + gain, "K": gain / crowding}
        )


class AlternatingMap(Map):
    """The logistic map with good and bad seasons in turn, after Dose and others."""

    name = "alternating-map"
    equation = "N[n+1] = N[n] (alpha - (alpha - 1) N[n]/K[n]), K[n] = K0 + eps (-1)^n"
    parameters = (
        _ALPHA,
        capacity("K0", "mean capacity"),
        signed("eps", "excess capacity at even steps", (1, 0, 0)).but(
            proxy=RatioTo(
                position("eps / K0", "depth of the cycle", -0.999, 0.999).but(is_confined=True),
                "K0",
            )
        ),
        N0,
    )
    conditions = {"|eps| < K0": lambda v: np.abs(v["eps"]) < v["K0"]}

    def even_and_odd(self, values: Values) -> tuple[Any, Any]:
        return values["K0"] + values["eps"], values["K0"] - values["eps"]

    def integral_equation(self, sample: Sample) -> Equation:
        def solve(N0: Array, gain: Array, even: Array, odd: Array) -> Values:
            K0, eps = (gain / even + gain / odd) / 2, (gain / even - gain / odd) / 2
            return {"alpha": 1 + gain, "K0": K0, "eps": eps}

        parity = _steps(sample.frame, sample.t[:-1]) % 2
        return self._differences(sample, [1 - parity, parity], solve)


def _steps(frame: Frame, t: Array) -> NDArray[np.int64]:
    """The generation alive at each time since t0."""
    return np.floor(t / frame.step + _SLACK).astype(np.int64)


def _step_of(series: Series) -> float:
    gaps = np.diff(np.unique(series.t))
    typical = np.mean(gaps[gaps < 1.5 * gaps.min()])
    return float(gaps.sum() / np.round(gaps / typical).sum())


@jit
def advance(N: float, start: int, stop: int, alpha: float, even: float, odd: float) -> float:
    """The population at step `stop`, from N at step `start`."""
    for step in range(start, stop):
        N = max(N * (alpha - (alpha - 1) * N / (odd if step % 2 else even)), 0.0)
    return N


def _iterate(sets: Array, wanted: NDArray[np.int64], seen: Array, sizes: Array) -> Array:
    """N at the increasing steps `wanted`, restarting from the size at each step `seen`."""
    orbits = np.empty((len(sets), len(wanted)))
    _fill_orbits(sets, wanted, seen, sizes, orbits)
    return orbits


@jit
def _fill_orbits(
    sets: Array, wanted: NDArray[np.int64], seen: Array, sizes: Array, orbits: Array
) -> None:
    for member in range(len(sets)):
        alpha, even, odd, N = sets[member]
        now = latest = 0
        for i, step in enumerate(wanted):
            while latest < len(seen) and seen[latest] < step:
                N, now = sizes[latest], int(seen[latest])
                latest += 1
            N, now = advance(N, now, step, alpha, even, odd), step
            orbits[member, i] = N
