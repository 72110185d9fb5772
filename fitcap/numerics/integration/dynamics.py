"""One step of a population's dynamics on the scale of logarithms, with its derivatives.

The state is n = ln N and k, which is ln K where K follows an equation of its own, or else the
logarithm of a factor on K or on r. A step is returned as n, k and the four derivatives
dn/dn, dn/dk, dk/dn, dk/dk.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fitcap._types import Array
from fitcap.numerics.compilation.compiled import (
    CAPACITY,
    DRIVER,
    POPULATION,
    TIME,
    Formula,
    call,
    inlined,
    inner,
    jit,
)

Step: TypeAlias = tuple[float, float, float, float, float, float]

#: How a step is taken: by Bernoulli's closed form, with k as a factor on K or on r; by that form
#: for N/K; by the model's own closed forms; or by integrating its rates.
BERNOULLI, BERNOULLI_IN_RATE, BERNOULLI_IN_RATIO, CLOSED_FORMS, RATES = range(5)

# Wide for a difference, so that rounding does not roughen the likelihood. Its bias is smooth.
_NUDGE = 1e-4
_NUDGED = math.exp(_NUDGE)
_STRIDE = 0.4  # Of the fastest time scale: a Runge-Kutta step then errs by about 1e-4 of its move.
_MOST_STRIDES = 60
_GOMPERTZ = 1e-100  # An exponent that no double can tell from the limit at 0.
_NONE = np.empty((0, 0))
_ONE_SET = np.empty((1, 1))
#: The number removed in unit time, and the share of the population that is.
Harvest: TypeAlias = tuple[float, float]


class Dynamics(NamedTuple):
    """How each of several parameter sets moves between increasing times. Arrays have a row a set.

    Attributes:
        method: How a step is taken.
        theta, decay, level: For Bernoulli's equation: its exponent and, for each step, the
            integral of r and the logarithm of the constant K that would have the same effect.
        f, g, slots: Otherwise: the addresses of the formulas for N and for K, and what they read.
            `g` is 0 if K does not move.
        speeds: Where N/K follows Bernoulli's equation: the rates at which the room left raises
            ln N and lowers ln K. `theta` is then given too, and the formulas are the rates.
        removed: None, or a row for each step in the columns of `removing.py`.
    """

    method: int
    theta: Array = _NONE
    decay: Array = _NONE
    level: Array = _NONE
    f: int = 0
    g: int = 0
    slots: Array = _NONE
    speeds: Array = _NONE
    removed: Array | None = None

    @classmethod
    def of_bernoulli(
        cls, t: Array, decay: Any, K: Any, theta: Any = 1.0, method: int = BERNOULLI
    ) -> "Dynamics":
        """N' = (r/theta) N (1 - (N/K)^theta), with r and K constant within each step."""
        rows = np.broadcast(decay, K, theta, _ONE_SET).shape[0]
        thetas, (decays, levels) = np.empty((rows, 1)), np.empty((2, rows, len(t) - 1))
        thetas[:], decays[:], levels[:] = theta, decay, np.log(K)
        return cls(method, thetas, decays, levels)

    @classmethod
    def of_formulas(cls, method: int, f: Formula, g: Formula | None, slots: Array) -> "Dynamics":
        """From rates, or from closed forms in which `t` is the length of the step."""
        return cls(method, f=f.address, g=0 if g is None else g.address, slots=slots)

    def in_ratio(self, r: Any, b: Any, theta: Any) -> "Dynamics":
        """These rates, known to be n' = r x and k' = -b x, where x = (1 - (N/K)^theta)/theta."""
        thetas, speeds = np.empty((len(self.slots), 1)), np.empty((len(self.slots), 2))
        thetas[:], speeds[:, :1], speeds[:, 1:] = theta, r, b
        return self._replace(method=BERNOULLI_IN_RATIO, theta=thetas, speeds=speeds)

    def of_sets(self, part: slice) -> "Dynamics":
        """For some of the sets. An array of one row serves them all."""
        names = "theta", "decay", "level", "slots", "speeds"
        arrays = {name: getattr(self, name) for name in names}
        return self._replace(**{n: a if len(a) < 2 else a[part] for n, a in arrays.items()})


@inner
def bernoulli_step(
    n: float, k: float, theta: float, decay: float, level: float, in_rate: bool
) -> tuple[float, float, float]:
    """n, dn/dn and dn/dk by the closed form, in which N^-theta relaxes exponentially."""
    if in_rate:
        decay = decay * math.exp(k)
    else:
        level = level + k
    theta = max(theta, _GOMPERTZ)
    (kept, change), (crowding, excess) = _exponentials(-decay), _exponentials(theta * (n - level))
    # A ratio near 1 has lost digits of its rise, which a small theta would bring to light.
    rise = -change * excess
    if abs(rise) < 0.5:
        ratio = 1 + rise
        moved = (math.log(ratio) + (rise - (ratio - 1)) / ratio) / theta
    else:
        ratio = kept - change * crowding
        moved = math.log(ratio) / theta
    slope = kept / ratio
    return n - moved, slope, -slope * excess / theta * decay if in_rate else 1 - slope


@inner
def _ratio_step(n: float, k: float, theta: float, r: float, b: float, gap: float) -> Step:
    """The closed form of `Dynamics.in_ratio`. It holds down to theta = 0, and for r + b = 0."""
    theta, speed = max(theta, _GOMPERTZ), r + b
    (kept, change), (crowding, excess) = _exponentials(-speed * gap), _exponentials(theta * (n - k))
    lapse, rise = -change / speed if speed else gap, -change * excess
    ratio = 1 + rise if abs(rise) < 0.5 else kept - change * crowding
    if ratio <= 0:  # The population has collapsed within the step.
        return -math.inf, k, 1.0, 0.0, 0.0, 1.0
    # The integral of x over the step, and its derivative by k. The quotient undoes any rounding.
    room = -lapse * excess / theta * (math.log(ratio) / (ratio - 1) if ratio != 1 else 1.0)
    slope = lapse * crowding / ratio
    return n + r * room, k - b * room, 1 - r * slope, r * slope, b * slope, 1 - b * slope


@inlined
def _exponentials(x: float) -> tuple[float, float]:
    """exp(x), and exp(x) - 1 to thirteen digits. expm1 is slow, and is needed only near 0."""
    if abs(x) < 1e-3:
        rise = math.expm1(x)
        return 1 + rise, rise
    power = math.exp(x)
    return power, power - 1


# It and `integrated_step` are kept on disk, or the filter and the paths would each compile them.
@jit
def _closed_step(f: int, g: int, row: Array, n: float, k: float, gap: float) -> Step:
    """The model's own closed forms, differenced."""
    N, K, row[TIME] = math.exp(n), math.exp(k), gap
    row[POPULATION], row[CAPACITY] = N, K
    next_N, next_K = call(f, row), call(g, row) if g else K
    if not next_N > 0:
        return -math.inf if next_N <= 0 else math.nan, k, 1.0, 0.0, 0.0, 1.0
    row[POPULATION] = N * _NUDGED
    nn = _elasticity(call(f, row), next_N)
    if not g:
        return math.log(next_N), k, nn, 0.0, 0.0, 1.0
    kn = _elasticity(call(g, row), next_K)
    row[POPULATION], row[CAPACITY] = N, K * _NUDGED
    nk, kk = _elasticity(call(f, row), next_N), _elasticity(call(g, row), next_K)
    return math.log(next_N), math.log(next_K), nn, nk, kn, kk


@inner
def _elasticity(nudged: float, plain: float) -> float:
    """The logarithm of their ratio, for each nudge. So near 1, its series' first term will do."""
    return 2 / _NUDGE * (nudged - plain) / (nudged + plain)


@jit
def integrated_step(
    f: int, g: int, row: Array, n: float, k: float, t: Array, D: Array, i: int, harvest: Harvest
) -> Step:
    """Classical Runge-Kutta strides from `t[i]`, each as long as the local Jacobian allows."""
    nn, nk, kn, kk, done, gap = 1.0, 0.0, 0.0, 1.0, 0.0, t[i + 1] - t[i]
    _move_to(row, t, D, i, 0.0)
    for _ in range(_MOST_STRIDES):
        n1, k1 = _rates(f, g, row, n, k, harvest)
        a, b, c, d = _jacobian(f, g, row, n1, k1, harvest)
        pace = max(abs(a) + abs(d) + math.sqrt(abs(b * c)), abs(n1) / 2, abs(k1) / 2)
        is_last = pace * (gap - done) <= _STRIDE
        h = gap - done if is_last else _STRIDE / pace
        _move_to(row, t, D, i, done + h / 2)
        n2, k2 = _rates(f, g, row, n + h / 2 * n1, k + h / 2 * k1, harvest)
        n3, k3 = _rates(f, g, row, n + h / 2 * n2, k + h / 2 * k2, harvest)
        a, b, c, d = _jacobian(f, g, row, n3, k3, harvest)
        _move_to(row, t, D, i, done + h)
        n4, k4 = _rates(f, g, row, n + h * n3, k + h * k3, harvest)
        n, k = n + h / 6 * (n1 + 2 * n2 + 2 * n3 + n4), k + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        # The exponential of the Jacobian at the middle, by Horner's rule, times the product so far.
        p, q, r, s = nn, nk, kn, kk
        for share in (1 / 5, 1 / 4, 1 / 3, 1 / 2, 1.0):
            w = h * share
            p, q, r, s = (
                nn + w * (a * p + b * r),
                nk + w * (a * q + b * s),
                kn + w * (c * p + d * r),
                kk + w * (c * q + d * s),
            )
        nn, nk, kn, kk, done = p, q, r, s, done + h
        if is_last:
            return n, k, nn, nk, kn, kk
        if not math.isfinite(n + k):
            break
    # Out of strides: a population that is plunging has collapsed, and any other is undefined.
    return -math.inf if n1 * gap < -_MOST_STRIDES else math.nan, k, 1.0, 0.0, 0.0, 1.0


@inlined
def _move_to(row: Array, t: Array, D: Array, i: int, since: float) -> None:
    row[TIME] = t[i] + since
    for j in range(-1, -len(D) - 1, -1):
        row[DRIVER] = row[j] = D[j, i] + (D[j, i + 1] - D[j, i]) * since / (t[i + 1] - t[i])


@inner
def _rates(f: int, g: int, row: Array, n: float, k: float, harvest: Harvest) -> tuple[float, float]:
    row[POPULATION], row[CAPACITY] = math.exp(n), math.exp(k)
    taken = harvest[0] / row[POPULATION] if harvest[0] else 0.0
    return call(f, row) - taken - harvest[1], call(g, row) if g else 0.0


@inner
def _jacobian(
    f: int, g: int, row: Array, dn: float, dk: float, harvest: Harvest
) -> tuple[float, float, float, float]:
    """Of the rates, at the state in `row`, where they are `dn` and `dk`."""
    N = row[POPULATION]
    taken = harvest[0] / N if harvest[0] else 0.0
    row[POPULATION], dn = N * _NUDGED, dn + taken + harvest[1]
    a = (call(f, row) - dn) / _NUDGE + taken
    if not g:
        return a, 0.0, 0.0, 0.0
    c = (call(g, row) - dk) / _NUDGE
    row[POPULATION], row[CAPACITY] = N, row[CAPACITY] * _NUDGED
    return a, (call(f, row) - dn) / _NUDGE, c, (call(g, row) - dk) / _NUDGE


@inlined
def plain_step(
    dynamics: Dynamics, row: int, n: float, k: float, t: Array, D: Array, i: int
) -> Step:
    """The step from `t[i]` to `t[i + 1]`, with nothing removed."""
    method = dynamics.method
    if method <= BERNOULLI_IN_RATE:
        theta, decay, level = dynamics.theta[row, 0], dynamics.decay[row, i], dynamics.level[row, i]
        n, nn, nk = bernoulli_step(n, k, theta, decay, level, method == BERNOULLI_IN_RATE)
        return n, k, nn, nk, 0.0, 1.0
    f, g, gap = dynamics.f, dynamics.g, t[i + 1] - t[i]
    if method == BERNOULLI_IN_RATIO:
        r, b = dynamics.speeds[row, 0], dynamics.speeds[row, 1]
        return _ratio_step(n, k, dynamics.theta[row, 0], r, b, gap)
    if method == CLOSED_FORMS:
        return _closed_step(f, g, dynamics.slots[row], n, k, gap)
    return integrated_step(f, g, dynamics.slots[row], n, k, t, D, i, (0.0, 0.0))
