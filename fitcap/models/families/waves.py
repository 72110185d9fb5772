"""A capacity that rises in several logistic pulses, as in Meyer, Yung and Ausubel's loglets."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Self

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.holder_rodrigo import Equation, Sample, Scan
from fitcap.models.numerical import Prescribed
from fitcap.models.parameters import (
    FIRST_SIZE,
    N0,
    Parameter,
    capacity,
    log_capacity,
    near_the_first_level,
    position,
    rate,
)
from fitcap.numerics.compilation.compiled import TIME, VARIABLES, SlotFormula
from fitcap.numerics.special import sigmoid
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.units import Units

_DEFAULT_PULSES = 2
_MOST_PULSES = 6  # Each adds three parameters.
PULSES = Parameter("pulses", "number of pulses; unless you fix it, the best by BIC")
_OF_A_PULSE = re.compile(rf"([kat])([1-{_MOST_PULSES}])")
_COUNT_SLOT = len(VARIABLES) - 1  # The slot of t0, which this formula does not need.
_LEAST_PULSE = 0.02  # At the start of a search, as a share of the capacity before it.


def _capacity(slots: Any) -> float:
    """After the variables come r and k0, and then each pulse's k, a and t."""
    K = slots[_COUNT_SLOT + 2]
    for j in range(_COUNT_SLOT + 3, _COUNT_SLOT + 3 + 3 * int(slots[_COUNT_SLOT]), 3):
        K += slots[j] / (1 + np.exp(-slots[j + 1] * (slots[TIME] - slots[j + 2])))
    return float(K)


def _pulse(j: int) -> tuple[Parameter, Parameter, Parameter]:
    return (
        log_capacity(f"k{j}", f"rise in capacity in pulse {j}").but(
            extent=(1e-9, 1e4), typical=(0.02, 3), if_level=None
        ),
        rate(f"a{j}", f"speed of pulse {j}").but(extent=(1e-2, 1e4), typical=(5, 400)),
        position(f"t{j}", f"middle of pulse {j}", -1, 2).but(
            dimension=(0, 1, 0), is_instant=True, typical=(0, 1)
        ),
    )


class Waves(Prescribed):
    """Growth in waves: the capacity rises in logistic pulses, whose number is estimated."""

    name = "waves"
    equation = "N' = r N (1 - N/K), K = k0 + the sum of kj/(1 + exp(-aj (t - tj)))"
    prior_weight = 0
    first_capacity_name = "k0"
    orders = {PULSES.name: range(1, _MOST_PULSES + 1)}
    has_unknown_turns = True
    compiled_capacity = SlotFormula(_capacity)

    def __init__(self, count: int = _DEFAULT_PULSES) -> None:
        self._pulses = range(1, count + 1)
        base = capacity("k0", "capacity before the first pulse").but(
            typical=FIRST_SIZE, if_level=None, if_history=near_the_first_level
        )
        self.parameters = (rate(), base, *(p for j in self._pulses for p in _pulse(j)), N0)
        self.trials = 768 * count
        self.candidates_polished = 6 + 3 * count
        self.conditions = {
            f"t{i} < t{j}": _InOrder(f"t{i}", f"t{j}") for i, j in pairwise(self._pulses)
        }

    def optional(self, name: str) -> Parameter | None:
        if found := _OF_A_PULSE.fullmatch(name):
            return _pulse(int(found[2]))["kat".index(found[1])]
        return PULSES if name == PULSES.name else super().optional(name)

    def of_order(self, named: Values) -> Self:
        numbered = [int(found[2]) for name in named if (found := _OF_A_PULSE.fullmatch(name))]
        least = max(numbered, default=1)
        count = np.max(named.get(PULSES.name, least if "k1" in named else len(self._pulses)))
        if PULSES.name in named and count not in range(least, _MOST_PULSES + 1):
            raise DataError(
                f"pulses is {count:g}; give a whole number from {least} to {_MOST_PULSES}, or "
                "leave it to be estimated."
            )
        count = max(int(count), least)
        return self if count == len(self._pulses) else type(self)(count)

    def slots(self, frame: Frame, values: Values) -> Array:
        slots = super().slots(frame, values)
        slots[:, _COUNT_SLOT] = len(self._pulses)
        return slots

    def landmarks_in(self, frame: Frame, values: Values) -> Values:
        return {"limit": sum(values[f"k{j}"] for j in (0, *self._pulses))}

    def objection(self, series: Series) -> str:
        return "a free path can draw its curves; name it to count the waves"

    def scans(self, sample: Sample) -> Mapping[str, Scan]:
        speed = Scan(5 / sample.units.time, 150 / sample.units.time, log=True)
        return {n: s for j in self._pulses for n, s in ((f"b{j}", speed), (f"at{j}", Scan(0, 1)))}

    def as_logistic(self, r: Array, K: Array, N0: Array, units: Units) -> Values:
        found: dict[str, Any] = {"r": r, "k0": K, "N0": N0}
        for j in self._pulses:
            middle = units.t0 + units.time * j / (len(self._pulses) + 1)
            found |= {f"k{j}": np.float64(0), f"a{j}": 20 / units.time, f"t{j}": middle}
        return found

    def integral_equation(self, sample: Sample, /, **scanned: Array) -> Equation:
        # While the pulses lie apart, 1/K moves from each level to the next by a sigmoid too. So the
        # levels are linear. Times are scanned by the points' ranks, and half of them evenly.
        ranks = np.sort([scanned[f"at{j}"] for j in self._pulses], axis=0)
        by_rank = np.interp(ranks, np.linspace(0, 1, len(sample.t)), sample.t)
        centres = np.where(np.arange(ranks.shape[1])[:, None] % 2, by_rank, ranks * sample.t[-1])
        speeds = [scanned[f"b{j}"] for j in self._pulses]
        passed = [sigmoid(a * (sample.t - t)) for a, t in zip(speeds, centres, strict=True)]
        shares = [1 - passed[0], *(one - other for one, other in pairwise(passed)), passed[-1]]

        def solve(N0: Array, r: Array, *crowdings: Array) -> Values:
            level, middles = r / crowdings[0], []
            found = {"r": r, "k0": level}
            for j, crowding in enumerate(crowdings[1:]):
                rise = np.maximum(r / crowding - level, _LEAST_PULSE * level)
                middles.append(centres[j] + np.log1p(rise / level) / speeds[j])
                found |= {f"k{j + 1}": rise, f"a{j + 1}": speeds[j]}
                level = level + rise
            times = sample.units.t0 + np.sort(middles, axis=0)
            return found | {f"t{j}": t for j, t in zip(self._pulses, times, strict=True)}

        return sample.per_capita([1.0, *(-sample.N * share for share in shares)], solve)


class _InOrder:
    """A condition that can be pickled."""

    def __init__(self, earlier: str, later: str) -> None:
        self._names = earlier, later

    def __call__(self, values: Values) -> Any:
        return values[self._names[0]] < values[self._names[1]]
