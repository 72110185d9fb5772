"""The one quadrature that solves N' = r N (1 - N/K) for any prescribed K(t).

Over a step d the equation is linear in 1/N:

    1/N(t + d) = exp(-r d)/N(t) + integral of r exp(-r (d - x))/K(t + x) for x from 0 to d

The integral is taken by adaptive Gauss-Lobatto panels with a Kronrod error estimate. The rule
includes both ends of a panel, so a sudden change in K cannot hide between its nodes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import DRIVER, POPULATION, TIME, call, jit

_NODES = (1 + np.array([-1, -((2 / 3) ** 0.5), -(0.2**0.5), 0, 0.2**0.5, (2 / 3) ** 0.5, 1])) / 2
_KRONROD = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
_MOST_PANELS = 100_000


def relax(
    capacity: int, slots: Array, rates: Array, times: Array, drivers: Array, tolerance: float
) -> Array:
    """N at the sorted `times`, which include 0, for each row of `slots`.

    `times` has one row, or one for each set, and `drivers` a block for each of those. Drivers are
    linear between the times. `capacity` is a `Formula.address`. Where K is not positive, N is NaN
    from there on.
    """
    N = np.empty((len(slots), times.shape[1]))
    # The estimate is the error of the sixth-order rule; the tenth-order result is far better.
    allowed, origins = 3 * tolerance**0.7, (times < 0).sum(axis=1)
    _relax(capacity, slots.copy(), rates, times, drivers, origins, allowed, np.ones(len(_NODES)), N)
    return N


@jit
def _relax(
    capacity: int,
    slots: Array,
    rates: Array,
    times: Array,
    drivers: Array,
    origins: NDArray[np.intp],
    allowed: float,
    decay: Array,
    N: Array,
) -> None:
    for member in range(len(slots)):
        row, r, own = slots[member], rates[member], min(member, len(times) - 1)
        t, D, origin, decay_width = times[own], drivers[own], origins[own], math.nan
        N[member, origin] = row[POPULATION]
        for direction, stop in ((1, len(t)), (-1, -1)):
            inverse = 1 / N[member, origin]
            for i in range(origin + direction, stop, direction):
                d = t[i] - t[i - direction]
                if d == 0:
                    N[member, i] = N[member, i - direction]
                    continue
                # March back from the step's end, where the weight is greatest.
                total, done, weight = 0.0, 0.0, 1.0
                width = math.copysign(min(abs(d), 0.5 / r), d)
                for _ in range(_MOST_PANELS):
                    last = abs(width) >= abs(d - done)
                    width = d - done if last else width
                    if width != decay_width:
                        for j in range(1, len(_NODES)):
                            decay[j] = math.exp(-r * width * _NODES[j])
                        decay_width = width
                    fine = coarse = 0.0
                    for j in range(len(_NODES)):
                        lag = done + width * _NODES[j]
                        row[TIME], share = t[i] - lag, lag / d
                        for m in range(-1, -len(D) - 1, -1):
                            row[DRIVER] = row[m] = D[m, i] - (D[m, i] - D[m, i - direction]) * share
                        K = call(capacity, row)
                        value = decay[j] / K if K > 0 else math.nan
                        fine += _KRONROD[j] * value
                        coarse += _LOBATTO[j] * value
                    scale = r * width * weight
                    error = abs(scale * (fine - coarse))
                    limit = allowed * abs(total + scale * fine)
                    if error > limit and abs(width) > 1e-12 * abs(d):
                        width *= max(0.2, 0.8 * (limit / error) ** (1 / 6))
                        continue
                    total += scale * fine
                    weight *= decay[-1]
                    done += width
                    if last or weight == 0 or math.isnan(total):
                        break
                    width *= min(3.0, 0.8 * (limit / error) ** (1 / 6)) if error > 0 else 3.0
                else:
                    total = math.nan
                inverse = weight * inverse + total
                N[member, i] = 1 / inverse
