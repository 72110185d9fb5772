"""Güngör and Torres's two families of Basener-Ross coefficients that can be integrated.

Both are stated on the clock tau, the integral of r, on which r is 1 and the other rates are
c/r and h/r. With B = c/(r kappa):

- First family: h/r and B are constant, and c/r = 1/2 + (4 h/r - 3) n, where n solves
  dn/dtau = n/2 - (2 h/r - 1) n^2.
- Second family: h/r = 3/4, and B is proportional to exp(tau - 2 (integral of c)).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.numerics.special import exprel, logrel, quasi_random
from fitcap.series.frame import as_times
from fitcap.theory.coefficients import Coefficient, constant, tabulate
from fitcap.theory.varying import basener_ross_model

Family = Literal["first", "second"]
Method = Literal["closed form", "quadrature", "integration"]

_TOLERANCE = 1e-9
# Uneven, so that no periodic coefficient can pass for a constant.
_PROBES = np.union1d([0, 1], quasi_random(100, 1))


class Solution(NamedTuple):
    """The population `N` and its resource `K` at the times asked for, and how they were found."""

    N: Array
    K: Array
    method: Method


def integrable_families(
    *,
    r: Coefficient,
    c: Coefficient,
    h: Coefficient,
    kappa: Coefficient,
    span: tuple[float, float] | None = None,
) -> tuple[Family, ...]:
    """The families to which the coefficients belong: ``"first"``, ``"second"``, both or neither.

    Each coefficient is a number or a function of time. Functions are tested to one part in 1e9,
    at a hundred times within `span`, which is (start, end).
    """
    if span is None:
        if any(map(callable, (r, c, h, kappa))):
            raise DataError("A coefficient changes in time, so give span=(start, end) to test.")
        span = (0, 1 / constant("r", r))
    ends = as_times(span)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise DataError(f"span is {span!r}; give (start, end) with start < end.")
    return _Coefficients(r, c, h, kappa).along(ends[0] + np.ptp(ends) * _PROBES).families()


def integrable_solution(
    t: ArrayLike,
    *,
    r: Coefficient,
    c: Coefficient,
    h: Coefficient,
    kappa: Coefficient,
    K0: float,
    N0: float,
    t0: float = 0.0,
) -> Solution:
    """N(t) and K(t) for coefficients in one of the two families.

    The second family has one formula, with a quadrature unless c/r or kappa is constant. The
    first has one at h = r and at h = 3r/4; for any other h it is integrated numerically.
    """
    times, t0, K0, N0 = as_times(t), float(as_times(t0)), constant("K0", K0), constant("N0", N0)
    coefficients = _Coefficients(r, c, h, kappa)
    wanted = np.append(t0, times)
    probed = coefficients.along(np.append(t0, wanted.min() + np.ptp(wanted) * _PROBES))
    families, path = probed.families(), coefficients.along(wanted)
    if not families:
        raise DataError(
            "These coefficients belong to neither integrable family. "
            "Solve the model numerically, with fitcap.basener_ross_model."
        )

    with np.errstate(all="ignore"):
        method: Method = "closed form"
        if "second" in families:
            psi, S, method = _second_clock(coefficients, probed, path)
            N, K = _second_family(path, psi, S, K0, N0)
        elif _agree(probed.h, 1):
            N, K = _first_family_at_unit_harvest(path, K0, N0)
        else:
            model = basener_ross_model(r=r, c=c, h=h, kappa=kappa)
            N = model.population(wanted, t0=t0, K0=K0, N0=N0)
            K, method = model.capacity(wanted, t0=t0, K0=K0, N0=N0), "integration"
    # Run backwards, K may pass through a pole; the solution has no value beyond that.
    N, K = (np.where(K < 0, np.nan, curve)[1:].reshape(times.shape) for curve in (N, K))
    return Solution(N, K, method)


@dataclass(frozen=True)
class _Coefficients:
    r: Coefficient
    c: Coefficient
    h: Coefficient
    kappa: Coefficient

    def along(self, t: Array) -> _Path:
        r, c, h, kappa = (tabulate(name, given, t) for name, given in vars(self).items())
        if np.isinf(kappa).any():
            raise DataError("kappa is infinite; in the integrable families it must be finite.")
        return _Path(t, _integral(self.r, t), _integral(self.c, t), c / r, h / r, kappa)


@dataclass(frozen=True)
class _Path:
    """The coefficients on the clock `tau`. It and `regrowth`, the integral of c, start at t[0]."""

    t: Array
    tau: Array
    regrowth: Array
    c: Array
    h: Array
    kappa: Array

    @property
    def B(self) -> Array:
        return self.c / self.kappa

    def families(self) -> tuple[Family, ...]:
        with np.errstate(all="ignore"):
            steady = _agree(self.h, self.h[0]) and _agree(self.B, self.B[0])
            drift = np.log(self.B / self.B[0]) - self.tau + 2 * self.regrowth
            belongs: dict[Family, bool] = {
                "first": steady and _agree(self.c, 0.5 + (4 * self.h[0] - 3) * self.n()),
                "second": _agree(self.h, 0.75) and _agree(np.exp(drift), 1),
            }
        return tuple(family for family, holds in belongs.items() if holds)

    def n(self) -> Array:
        """The solution of the first family's Riccati equation that matches c at the start."""
        # n = 0 is unstable, so rounding in c/r must not be mistaken for a start beside it.
        if abs(self.c[0] - 0.5) < 1e-15 or _agree(self.h[0], 0.75):
            return np.zeros_like(self.tau)
        n0, decay = (self.c[0] - 0.5) / (4 * self.h[0] - 3), -self.tau / 2
        return np.asarray(n0 / (np.exp(decay) - 2 * (2 * self.h[0] - 1) * n0 * np.expm1(decay)))


def _first_family_at_unit_harvest(path: _Path, K0: float, N0: float) -> tuple[Array, Array]:
    """N = N0 (psi/Q)^2, where Q = cosh(w s) + V sinh(w s)/w on a clock s with ds = psi dtau."""
    n, m = path.n(), 2 * np.expm1(path.tau / 2)
    s = m * logrel(n[0] * m) if n[0] else m
    log_psi = path.tau / 2 - n[0] * s
    V = N0 / K0 / 2 - n[0]
    w = np.sqrt(V**2 + path.B[0] * N0 / 2)
    rising, falling = np.log1p(V / w) + w * s, np.log1p(-V / w) - w * s  # ln 2Q's two terms
    log_N = np.log(N0) + 2 * (log_psi - np.logaddexp(rising, falling) + np.log(2))
    crowding = 2 * (n + np.exp(log_psi) * w * np.tanh((rising - falling) / 2))
    return np.exp(log_N), np.exp(log_N) / crowding


def _second_clock(
    coefficients: _Coefficients, probed: _Path, path: _Path
) -> tuple[Array, Array, Method]:
    """psi = exp(tau - integral of c), and its integral S over tau."""
    psi, c0 = np.exp(path.tau - path.regrowth), path.c[0]
    if _agree(probed.c, c0):
        return psi, path.tau * exprel((1 - c0) * path.tau), "closed form"
    if _agree(probed.kappa, path.kappa[0]):
        grown = np.expm1(path.tau)
        return psi, 2 * grown / (1 + np.sqrt(1 + 2 * c0 * grown)), "closed form"

    def integrand(t: float) -> float:
        r, c, kappa = (
            given(t) if callable(given) else given
            for given in (coefficients.r, coefficients.c, coefficients.kappa)
        )
        tau = _integral(coefficients.r, np.array([path.t[0], t]))[1]
        # The family's own condition gives the integral of c.
        return float(r * np.exp(tau / 2) * np.sqrt(c / (r * kappa) / path.B[0]))

    return psi, _integral(integrand, path.t), "quadrature"


def _second_family(path: _Path, psi: Array, S: Array, K0: float, N0: float) -> tuple[Array, Array]:
    """N = N0 exp(tau)/Q^2, where Q = (1 + a S)^2 + (b S)^2."""
    a, b = N0 / K0 / 4, np.sqrt(path.B[0] * N0) / 2
    root = np.hypot(1 + a * S, b * S)
    N = N0 * np.exp(path.tau - 4 * np.log(root))
    return N, N / (4 * psi / root * (a * (1 + a * S) + b * b * S) / root)


def _integral(integrand: float | Callable[[float], float], t: Array) -> Array:
    """The integral from t[0] to each time."""
    if not callable(integrand):
        return np.asarray(float(integrand) * (t - t[0]))
    knots, places = np.unique(t, return_inverse=True)
    # With full_output, quad keeps quiet when it reaches the limit of rounding.
    pieces = [
        quad(integrand, *ends, epsabs=0, epsrel=1e-13, limit=500, full_output=True)[0]
        for ends in pairwise(knots)
    ]
    before, after = pieces[: places[0]], pieces[places[0] :]
    return np.concatenate([-np.cumsum(before[::-1])[::-1], [0], np.cumsum(after)])[places]


def _agree(values: ArrayLike, expected: ArrayLike) -> bool:
    return bool(np.allclose(values, expected, rtol=_TOLERANCE, atol=0))
