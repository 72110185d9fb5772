"""Noise that acts on the population itself, so that a bad year changes the growth that follows."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.state_space import StateSpace

# A rough step: its chance, and its factor on the usual variances.
_ROUGH_CHANCE, _ROUGH = 0.06, 12.0
# A record that has seen no upheaval does not rule one out. So many are expected in a record's
# length, be it of years or of decades: jumps of ln N, and jolts to the growth rate.
_JUMPS, _JOLTS = 1.2, 2.5
_RECORD = (10, 40)  # The fewest and most steps that count as one record's length.
_JOLT = 0.12  # The variance of a jolt's effect over one step, relative to that of a jump.


class _Shaken(StateSpace):
    aliases: ClassVar[Mapping[str, str]] = {"sigma": "process_sigma"}


class Process(_Shaken):
    """d ln N = f(N, K) dt + process_sigma dW, seen through lognormal error."""

    name = "process"
    summary = "chance acts on the population, and each count has an error"
    keywords = searched = ("process_sigma", "independent_sigma")


class ProcessDrift(_Shaken):
    """As `Process`, and the growth rate departs from f by an Ornstein-Uhlenbeck process."""

    name = "process-drift"
    summary = "chance acts on the population, in good and bad spells"
    keywords = searched = ("process_sigma", "drift_sigma", "correlation_time", "independent_sigma")


class ProcessShocks(_Shaken):
    """As `ProcessDrift`, and now and then a step is rough, ln N jumps, or the rate is jolted."""

    name = "process-shocks"
    summary = "chance acts on the population, in spells and rare shocks"
    keywords = searched = (*ProcessDrift.searched, "shock_sigma")
    # Official figures are often interpolated. Taken as exact, they would reward a model for being
    # smooth, and one kink would outweigh all the rest.
    least_error = 0.07

    @staticmethod
    def shocks(steps: int) -> Array:
        record = np.clip(steps, *_RECORD)
        rare = np.array(
            [
                [_ROUGH_CHANCE, _ROUGH, 0, 0],
                [_JUMPS / record, 1, 1, 0],
                [_JOLTS / record, 1, 0, _JOLT],
            ]
        )
        return np.vstack([[1 - rare[:, 0].sum(), 1, 0, 0], rare])


class ErrorAlone(StateSpace):
    """Lognormal noise, for a model whose own path is random, or for several surveys."""

    name = "lognormal"
    summary = "independent errors in proportion to N"
    keywords = searched = ("sigma",)
