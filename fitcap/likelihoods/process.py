"""Noise that acts on the population itself, so that a bad year changes the growth that follows."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.state_space import StateSpace

# Under process-shocks a step's noise is a mixture of normals. Beside the ordinary kind there is a
# *rough* step, with larger variances; a *jump* in ln N; and a *jolt* to the growth rate.
_ROUGH_CHANCE = 0.06
_ROUGH_VARIANCE = 12.0  # The factor on the ordinary variances.
# A record that has seen no upheaval does not rule one out. So their expected number is set for the
# length of a record, be it of years or of decades.
_JUMPS_PER_RECORD = 1.2
_JOLTS_PER_RECORD = 2.5
_RECORD_STEPS = (10, 40)  # The fewest and most steps that count as one record's length.
_JOLT_VARIANCE = 0.12  # Of a jolt's effect over one step, relative to that of a jump.


class _ProcessNoise(StateSpace):
    aliases: ClassVar[Mapping[str, str]] = {"sigma": "process_sigma"}


class Process(_ProcessNoise):
    """d ln N = f(N, K) dt + process_sigma dW, seen through lognormal error."""

    name = "process"
    summary = "chance acts on the population, and each count has an error"
    keywords = searched = ("process_sigma", "independent_sigma")


class ProcessDrift(_ProcessNoise):
    """As `Process`, and the growth rate departs from f by an Ornstein-Uhlenbeck process."""

    name = "process-drift"
    summary = "chance acts on the population, in good and bad spells"
    keywords = searched = ("process_sigma", "drift_sigma", "correlation_time", "independent_sigma")


class ProcessShocks(_ProcessNoise):
    """As `ProcessDrift`, and now and then a step is rough, ln N jumps, or the rate is jolted."""

    name = "process-shocks"
    summary = "chance acts on the population, in spells and rare shocks"
    keywords = searched = (*ProcessDrift.searched, "shock_sigma")
    # Official figures are often interpolated. Taken as exact, they would reward a model for being
    # smooth, and one kink would outweigh all the rest.
    least_error = 0.07

    @staticmethod
    def shocks(steps: int) -> Array:
        record = np.clip(steps, *_RECORD_STEPS)
        # The columns are the chance, and factors on the ordinary, the jump's and the jolt's
        # variance.
        rare = np.array(
            [
                [_ROUGH_CHANCE, _ROUGH_VARIANCE, 0, 0],
                [_JUMPS_PER_RECORD / record, 1, 1, 0],
                [_JOLTS_PER_RECORD / record, 1, 0, _JOLT_VARIANCE],
            ]
        )
        return np.vstack([[1 - rare[:, 0].sum(), 1, 0, 0], rare])


class ErrorAlone(StateSpace):
    """Lognormal noise, for a model whose own path is random, or for several surveys."""

    name = "lognormal"
    summary = "independent errors in proportion to N"
    keywords = searched = ("sigma",)
