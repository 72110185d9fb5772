"""The state given all the data, by de Jong's backward pass over the filter's history."""

from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.numerics.blocks import batches
from fitcap.numerics.compilation.compiled import inner, jit
from fitcap.numerics.filters.filtering import (
    BRIDGE,
    COVARIANCE,
    GAIN,
    INFORMATION,
    KEPT,
    MEANS,
    NODE,
    NORMALISER,
    RESIDUAL,
    SCORE,
    SHOCKED,
    STATE,
    TO_K,
    TO_N,
    WITH_K,
    WITH_N,
    History,
    innovations,
)
from fitcap.numerics.filters.simulation_smoother import disturb
from fitcap.numerics.filters.states import OF_CAPACITY, Observations
from fitcap.numerics.filters.vectors import (
    WHOLE,
    Symmetric,
    Vector,
    dot,
    plus,
    plus_outer,
    stored,
    times,
)
from fitcap.numerics.integration.dynamics import Dynamics

_IN_CACHE = 64  # Sets whose history is kept at once.
# The unit vectors of the state's entries.
_N = (1.0, 0.0, 0.0, 0.0)
_D = (0.0, 1.0, 0.0, 0.0)
_K = (0.0, 0.0, 1.0, 0.0)
_S = (0.0, 0.0, 0.0, 1.0)


class Smoothed(NamedTuple):
    """The state given all the data, with a row for each parameter set.

    Attributes:
        means, variances: Of ln N and of k, indexed by (set, which of the two, node).
        bridges: The variance that white noise adds over the step to each node.
        shocks: For each observation, the chance that its step was no ordinary one.
        log_densities: That of each observation given those before it, less a constant.
        last_mean, last_covariance: The whole state at the last node.
    """

    means: Array
    variances: Array
    bridges: Array
    shocks: Array
    log_densities: Array
    last_mean: Array
    last_covariance: Array


def smooth(
    dynamics: Dynamics,
    data: Observations,
    settings: Array,
    shocks: Array,
    rng: np.random.Generator | None = None,
) -> Smoothed:
    """The state of each set at every node. Its means are NaN for a set that has no curve.

    Given `rng`, one whole path for each set is drawn, and takes the place of the means.
    """
    sets, nodes, count = len(settings), len(data.t), len(data.nodes)
    means, variances = np.empty((2, sets, 2, nodes))
    bridges, last = np.empty((sets, nodes)), np.empty((sets, STATE))
    chances, densities = np.empty((2, sets, count))
    is_lost = np.empty(sets, dtype=bool)
    for part in batches(sets, NODE * nodes, most=_IN_CACHE):
        history = History.of(len(settings[part]), nodes, count)
        log_det = innovations(dynamics.of_sets(part), data, settings[part], shocks, history)[1]
        if rng is not None:
            disturb(history, data, settings[part], rng)
        _backwards(history, data, means[part], variances[part])
        seen = history.observations
        bridges[part], chances[part] = history.nodes[..., BRIDGE], seen[..., SHOCKED]
        normalisers = np.where(seen[..., NORMALISER] > 0, seen[..., NORMALISER], np.nan)
        densities[part] = np.log(normalisers) - seen[..., RESIDUAL] ** 2 / 2
        last[part], is_lost[part] = history.last[:, 0], np.isnan(log_det)
    for each in (variances, bridges, chances, last):
        each[is_lost] = 0.0
    means[is_lost] = last[is_lost, :COVARIANCE] = np.nan
    mean, covariance = last[:, :COVARIANCE], last[:, COVARIANCE:][:, WHOLE]
    return Smoothed(means, variances, bridges, chances, densities, mean, covariance)


@jit
def _backwards(history: History, data: Observations, means: Array, variances: Array) -> None:
    for member in range(len(means)):
        score, j = (0.0, 0.0, 0.0, 0.0), len(data.nodes) - 1
        information = Symmetric(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        for node in range(means.shape[2] - 1, -1, -1):
            while j >= data.first_scored and data.nodes[j] == node:
                record, seen = (
                    history.observations[member, j],
                    _K if data.kinds[j] == OF_CAPACITY else _N,
                )
                gain = stored(record, GAIN)  # The map of an update is I - gain seen'.
                by_n, by_k = plus(_N, -seen[0], gain), plus(_K, -seen[2], gain)
                score, information = _carried_back(score, information, by_n, _D, by_k, _S)
                score = plus(score, record[SCORE], seen)
                information = plus_outer(information, record[INFORMATION], seen)
                j -= 1
            record = history.nodes[member, node]
            for which in range(2):
                shared = stored(record, WITH_K if which else WITH_N)
                explained = dot(shared, times(information, shared))
                means[member, which, node] = record[MEANS + which] + dot(shared, score)
                variances[member, which, node] = max(shared[2 * which] - explained, 0.0)
            n, k = stored(record, TO_N), stored(record, TO_K)
            score, information = _carried_back(
                score,
                information,
                (n[0], 0.0, k[0], 0.0),
                (n[1], record[KEPT], k[1], 0.0),
                (n[2], 0.0, k[2], 0.0),
                (n[3], 0.0, k[3], record[KEPT + 1]),
            )


@inner
def _carried_back(
    score: Vector, information: Symmetric, n: Vector, d: Vector, k: Vector, s: Vector
) -> tuple[Vector, Symmetric]:
    """F' score and F' information F, given the columns of F."""
    a, b, c = times(information, n), times(information, d), times(information, k)
    nn, nd, nk, ns, ss = dot(a, n), dot(a, d), dot(a, k), dot(a, s), dot(times(information, s), s)
    return (
        (dot(n, score), dot(d, score), dot(k, score), dot(s, score)),
        Symmetric(nn, nd, nk, ns, dot(b, d), dot(b, k), dot(b, s), dot(c, k), dot(c, s), ss),
    )
