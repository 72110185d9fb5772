"""The hidden state of a population on which chance acts, and what is known of it beforehand.

Between observations

    d ln N = (f(N, K) + departure) dt + sigma dW,    dk = slope dt (or g dt),

where the departure and the slope are Ornstein-Uhlenbeck processes. Over one step their integrals
act as constants, and noise decays at the rate at which the step forgets its start. That is exact
for linear dynamics with white noise, such as Gompertz's.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import inner

#: The state's entries.
LOG_N, DEPARTURE, LOG_K, SLOPE = range(4)

#: The columns of a set's settings: the variance of white noise in unit time; the variances and
#: correlation times of the departure and the slope; the variances of a shock to ln N and to the
#: departure; the first n, or NaN to take it from the data, and its variance; the first k; and the
#: baseline of a reading.
PROCESS, DRIFT, DRIFT_TIME, ROUGHNESS, MEMORY, JUMP, JOLT = range(7)
FIRST_N, FIRST_VARIANCE, FIRST_K, BASELINE = range(7, 11)
#: Then a pair for each term of the likelihood: a factor on its errors' variances, and what it adds
#: to the state's entry. The terms are measured K, the series, and any further surveys.
K_ERROR, K_OFFSET, ERROR, N_OFFSET = range(11, 15)

#: The columns of a table of shocks: how often a step is of each kind, and its factors on the
#: variances of the usual process noise, of a shock to ln N, and of a shock to the departure.
CHANCE, ON_USUAL, ON_JUMP, ON_JOLT = range(4)

#: What an observation is: ln N with error, a Poisson count of N with error, or ln K with error.
MEASURED, COUNTED, OF_CAPACITY = range(3)


class Observations(NamedTuple):
    """Observations in order of time, on a mesh of times.

    Attributes:
        t, D: The mesh, and a row on it for each driver.
        nodes: The index in the mesh of each observation.
        kinds, values: What each one is, and its value.
        terms: The column of the settings at which its term's pair begins.
        variances, known: Its error's variance is variances times its term's factor, plus known.
        log_units: The logarithm of the N that one count stands for, or 0 if it is no count.
        first: The mean of ln N given the first observation alone, and any further variance.
        first_scored: The index of the first observation that the likelihood counts.
    """

    t: Array
    D: Array
    nodes: NDArray[np.intp]
    kinds: NDArray[np.intp]
    values: Array
    terms: NDArray[np.intp]
    variances: Array
    known: Array
    log_units: Array
    first: tuple[float, float]
    first_scored: int


@inner
def persistence(slope: float) -> tuple[float, float]:
    """The shares of a constant push, and of white noise's variance, that outlast a step.

    `slope` is the derivative of ln N at the step's end by ln N at its start.
    """
    slope = max(slope, 1e-300) if slope > 0 else 1e-2  # An overshoot has forgotten it too.
    push = (1 + slope) / 2 if abs(slope - 1) < 1e-5 else (slope - 1) / math.log(slope)
    return push, push * (1 + slope) / 2
