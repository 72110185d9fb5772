"""Durbin and Koopman's (2002) simulation smoother, on the filter's history.

A path given the data is its smoothed mean, plus the error with which the smoother would follow
another path. That error is linear in the noise, so it is simulated through the filter's own gains
and folded into the history. The ordinary backward pass then gives the draw.
"""

import math

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import inner, jit
from fitcap.numerics.filters.filtering import (
    GAIN,
    INFORMATION,
    KEPT,
    MEANS,
    NOISE_IN_K,
    NOISE_IN_N,
    SCORE,
    TO_K,
    TO_N,
    WITH_N,
    History,
)
from fitcap.numerics.filters.states import DRIFT, LOG_K, LOG_N, OF_CAPACITY, ROUGHNESS, Observations
from fitcap.numerics.filters.vectors import dot, plus, stored


def disturb(
    history: History, data: Observations, settings: Array, rng: np.random.Generator
) -> None:
    """Alter the history, so that smoothing it gives a random path in the place of the mean."""
    first = history.nodes[:, 0]  # The first state's uncertainty is the noise of a step to it.
    first[:, NOISE_IN_N], first[:, NOISE_IN_N + 2] = first[:, WITH_N], settings[:, DRIFT]
    first[:, NOISE_IN_K + 2] = settings[:, ROUGHNESS]
    in_steps = rng.standard_normal((*history.nodes.shape[:2], 4))
    _forwards(history, data, in_steps, rng.standard_normal(history.observations.shape[:2]))


@jit
def _forwards(history: History, data: Observations, in_steps: Array, in_counts: Array) -> None:
    for member in range(len(in_steps)):
        error, j = (0.0, 0.0, 0.0, 0.0), data.first_scored
        for node in range(in_steps.shape[1]):
            record, normals = history.nodes[member, node], stored(in_steps[member, node], 0)
            to_n, to_k = stored(record, TO_N), stored(record, TO_K)
            n, d = _correlated(record, NOISE_IN_N, normals[0], normals[1])
            k, s = _correlated(record, NOISE_IN_K, normals[2], normals[3])
            error = (
                dot(to_n, error) + n + to_n[LOG_K] / 2 * k,
                record[KEPT] * error[1] + d,
                dot(to_k, error) + k + to_k[LOG_N] / 2 * n,
                record[KEPT + 1] * error[3] + s,
            )
            record[MEANS] += error[LOG_N]
            record[MEANS + 1] += error[LOG_K]
            while j < len(data.nodes) and data.nodes[j] == node:
                update, is_of_k = history.observations[member, j], data.kinds[j] == OF_CAPACITY
                gain, information = stored(update, GAIN), update[INFORMATION]
                if information > 0:
                    left = 1 - (gain[LOG_K] if is_of_k else gain[LOG_N])
                    noise = math.sqrt(max(left, 0.0) / information) * in_counts[member, j]
                    innovation = (error[LOG_K] if is_of_k else error[LOG_N]) + noise
                    update[SCORE] -= information * innovation
                    error = plus(error, -innovation, gain)
                j += 1
        for entry in range(4):
            history.last[member, 0, entry] += error[entry]


@inner
def _correlated(record: Array, at: int, first: float, second: float) -> tuple[float, float]:
    """Two standard normals, given the variance, covariance and variance that begin `at`."""
    spread = math.sqrt(max(record[at], 0.0))
    shared = record[at + 1] / spread if spread > 0 else 0.0
    return spread * first, shared * first + math.sqrt(max(record[at + 2] - shared**2, 0.0)) * second
