"""Many small linear regressions at once, whose coefficients should be positive."""

import math
from collections.abc import Collection

import numpy as np

from fitcap._types import Array, Mask
from fitcap.numerics.compilation.compiled import jit
from fitcap.numerics.linear import inner_product, solve

_RIDGE = 1e-13
_SLIGHT = 1e-3  # The share of the response that a column of the wrong sign is given.


def regress(systems: Array, signed: Collection[int], first: Array) -> tuple[Array, Array]:
    """The coefficients and their misfit, for the rows (response, *columns) of each system.

    Systems are indexed by form and trial. Where a trial's `first` is not NaN, it is the first
    coefficient. Only those whose index is in `signed` may be negative. A system that is not finite
    gets finite coefficients, and an infinite misfit.
    """
    forms, trials, count = *systems.shape[:2], systems.shape[2] - 1
    results = np.empty((forms, trials, count)), np.empty((forms, trials))
    positive = np.array([i not in signed for i in range(count)], dtype=bool)
    _regress(systems, positive, first, np.empty((count, count + 1)), np.empty(count + 1), results)
    return results


@jit
def _regress(
    systems: Array,
    positive: Mask,
    first: Array,
    normal: Array,
    norms: Array,
    results: tuple[Array, Array],
) -> None:
    count = len(positive)
    for form in range(len(systems)):
        for trial in range(len(first)):
            rows, found, total = systems[form, trial], results[0][form, trial], 0.0
            for j in range(count + 1):
                norms[j] = math.sqrt(inner_product(rows[j], rows[j])) + 1e-300
                total += norms[j]
            for j in range(count):
                is_held = j == 0 and not math.isnan(first[trial])
                for k in range(count):
                    cosine = inner_product(rows[j + 1], rows[k + 1]) / norms[j + 1] / norms[k + 1]
                    normal[j, k] = 1.0 * (j == k) if is_held else cosine + _RIDGE * (j == k)
                pull = inner_product(rows[j + 1], rows[0]) / norms[j + 1]
                normal[j, count] = first[trial] * norms[1] if is_held else pull
            solve(normal, found)
            for j in range(count):
                # The wrong sign means a limit, such as K = infinity: start just short of it.
                if positive[j] and found[j] <= 0:
                    found[j] = _SLIGHT * max(norms[0], 1e-9)
                found[j] /= norms[j + 1]
                if not total < math.inf:
                    found[j] = _SLIGHT
            misfit = 0.0
            for i in range(rows.shape[1]):
                miss = -rows[0, i]
                for j in range(count):
                    miss += found[j] * rows[j + 1, i]
                misfit += miss * miss
            results[1][form, trial] = misfit if total < math.inf else math.inf
