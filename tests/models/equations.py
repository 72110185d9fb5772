"""Each model's equations, typed apart from the package's, and their solution by scipy."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import OdeSolution, solve_ivp
from scipy.optimize import brentq


@dataclass(frozen=True)
class Equations:
    """N' and either K' or K, as functions of (N, K, t, D, p), with ranges for random parameters.

    `t` is on the user's axis, and `p` holds the parameters and t0. A range above 0 is logarithmic.
    If it `lags`, the state called K is a lagged N instead, and the capacity is constant.
    """

    ranges: dict
    dN: Callable = lambda N, K, t, D, p: p.r * N * (1 - N / K)
    dK: Callable | None = None
    K: Callable = lambda N, K, t, D, p: np.inf
    lags: bool = False


def constant(N, K, t, D, p):
    return p.K


def room(N, K, theta):
    return (1 - (N / K) ** theta) / theta if theta else np.log(K / N)


RATE, SIZE = (0.1, 2), (1, 100)
R, START = {"r": RATE, "N0": SIZE}, {"r": RATE, "K0": SIZE, "N0": SIZE}

PATH = {"roughness": (0.01, 1), "memory": (1, 9)}
EQUATIONS = {
    "exponential": Equations({"r": (-1, 1), "N0": SIZE}, lambda N, K, t, D, p: p.r * N),
    "birth-death": Equations(
        {"r": (-1, 1), "s": (-0.5, 0.5), "N0": SIZE}, lambda N, K, t, D, p: (p.r + p.s * D) * N
    ),
    "square-root": Equations({"k": (-3, 3), "N0": SIZE}, lambda N, K, t, D, p: p.k * np.sqrt(N)),
    "logistic": Equations(R | {"K": SIZE}, K=constant),
    # Before any data, a random path is level.
    "free-capacity": Equations(R | {"K0": SIZE} | PATH, K=lambda N, K, t, D, p: p.K0),
    "free-rate": Equations(R | {"K": SIZE} | PATH, K=constant),
    "gompertz": Equations(
        R | {"K": SIZE}, lambda N, K, t, D, p: -p.r * N * np.log(N / K), K=constant
    ),
    "richards": Equations(
        R | {"K": SIZE, "theta": (0.05, 4)},
        lambda N, K, t, D, p: p.r * N * room(N, K, p.theta),
        K=constant,
    ),
    "harvested": Equations(
        R | {"K": SIZE, "h": (0.1, 5)},
        lambda N, K, t, D, p: p.r * N * (1 - N / K) - p.h,
        K=constant,
    ),
    "thornley-france": Equations(
        START | {"b": (-1.5, 1.5), "theta": (0.05, 4)},
        lambda N, K, t, D, p: p.r * N * room(N, K, p.theta),
        lambda N, K, t, D, p: -p.b * K * room(N, K, p.theta),
    ),
    "linear-depletion": Equations(START | {"c": RATE}, dK=lambda N, K, t, D, p: p.r * K - p.c * N),
    "gompertz-drift": Equations(
        START | {"r": (0.05, 0.5), "b": (-0.5, 0.3)},
        lambda N, K, t, D, p: p.r * N * np.log(K / N),
        lambda N, K, t, D, p: K * (p.b + p.r * np.log(K / N)),
    ),
    "exact-class": Equations(
        START | {"r": (0.05, 0.5), "Kref": (1, 30)},
        dK=lambda N, K, t, D, p: -p.r * K + 2 * p.r * N * np.log(K / p.Kref),
    ),
    "safuan": Equations(
        START | {"b": RATE, "c": (0.005, 0.1)}, dK=lambda N, K, t, D, p: K * (p.b - p.c * N)
    ),
    "meyer-ausubel": Equations(
        START | {"b": RATE, "c": (0.005, 0.1)}, dK=lambda N, K, t, D, p: K * (p.b - p.c * K)
    ),
    "bi-logistic": Equations(
        R | {"k1": (20, 50), "k2": (-18, 90), "am": (0.3, 5), "tm": (-2, 12)},
        K=lambda N, K, t, D, p: p.k1 + p.k2 / (1 + np.exp(-p.am * (t - p.tm))),
    ),
    "linear-feedback": Equations(
        START | {"c": (-2, 3)}, dK=lambda N, K, t, D, p: p.c * p.r * N * (1 - N / K)
    ),
    "periodic": Equations(
        R | {"K0": (20, 50), "eps": (-19, 19), "omega": (0.3, 3), "phase": (-7, 7)},
        K=lambda N, K, t, D, p: p.K0 + p.eps * np.sin(p.omega * (t - p.t0) + p.phase),
    ),
    "food-linear": Equations(R | {"p": SIZE}, K=lambda N, K, t, D, p: p.p * D),
    "food-power": Equations(R | {"p": SIZE, "q": (-1, 3)}, K=lambda N, K, t, D, p: p.p * D**p.q),
    "food-saturating": Equations(
        R | {"Kmax": SIZE, "Dhalf": (0.1, 10)}, K=lambda N, K, t, D, p: p.Kmax * D / (p.Dhalf + D)
    ),
    "drivers": Equations(
        R | {"K": SIZE, "q_driver": (-2, 2)},
        K=lambda N, K, t, D, p: p.K * (D / p.typical) ** p.q_driver,
    ),
    "baranyi": Equations(
        R | {"K": SIZE, "lag": (0.5, 4)},
        lambda N, K, t, D, p: (
            p.r * N * (1 - N / K) / (1 + np.expm1(p.r * p.lag) * np.exp(-p.r * (t - p.t0)))
        ),
        K=constant,
    ),
    "delayed": Equations(
        R | {"K": (20, 100), "N0": (10, 100), "delay": (0.2, 3)},
        lambda N, M, t, D, p: p.r * N * (1 - M / p.K),
        lambda N, M, t, D, p: (N - M) / p.delay,
        lags=True,
    ),
    "allee": Equations(
        R | {"K": (40, 100), "A": (-30, 30)},
        lambda N, K, t, D, p: p.r * N * (1 - N / K) * (N - p.A) / K,
        K=constant,
    ),
    "hyperbolic": Equations(
        {"r": (0.001, 0.008), "a": (-0.9, 0.5), "N0": SIZE},
        lambda N, K, t, D, p: p.r * N ** (1 + p.a),
    ),
    "waves": Equations(
        R
        | dict.fromkeys(("k0", "k1", "k2"), (20, 50))
        | {"a1": (0.3, 5), "a2": (0.3, 5), "t1": (-3, 0), "t2": (0, 12)},
        K=lambda N, K, t, D, p: (
            p.k0 + p.k1 / (1 + np.exp(p.a1 * (p.t1 - t))) + p.k2 / (1 + np.exp(p.a2 * (p.t2 - t)))
        ),
    ),
    "basener-ross": Equations(
        START | {"c": RATE, "h": RATE, "kappa": (10, 100)},
        dK=lambda N, K, t, D, p: p.c * K * (1 - K / p.kappa) - p.h * N,
    ),
}


class Solved:
    """A solution from `p.t0` towards `end`, which it reaches unless it is singular on the way."""

    def __init__(self, equations, p, end, driver=None, longest_step=0.2):
        self.equations, self.p, self.driver = equations, p, driver
        p.typical = driver and np.exp(np.log(driver.N).mean())
        self.start = np.log([p.N0, p.N0 if equations.lags else p.K0 if equations.dK else 1.0])
        corners = [] if driver is None else [t for t in driver.t if (t - p.t0) * (end - t) > 0]
        stops = np.array(sorted([p.t0, *corners, end], reverse=bool(end < p.t0))) - p.t0

        def far(elapsed, moved):
            return 200 - np.abs(moved).max()

        far.terminal = True
        # The error of the interpolant between steps is not controlled, so keep steps short.
        how = {"method": "DOP853", "rtol": 3e-14, "atol": 3e-14, "max_step": longest_step}
        moved, self.steps, pieces = np.zeros(2), [0.0], []
        for span in pairwise(stops):
            with np.errstate(all="ignore"):
                leg = solve_ivp(self.velocity, span, moved, dense_output=True, events=far, **how)
            moved = leg.y[:, -1]
            self.steps += list(leg.sol.ts[1:])
            pieces += leg.sol.interpolants
            if leg.status:
                break
        self.moved, self.reach = OdeSolution(self.steps, pieces), self.steps[-1]
        self.is_singular, self.is_complete = leg.status == -1, leg.status == 0

    def state(self, elapsed, moved):
        t = self.p.t0 + elapsed
        D = None if self.driver is None else np.interp(t, self.driver.t, self.driver.N)
        N, K = np.exp(self.start[0] + moved[0]), np.exp(self.start[1] + moved[1])
        return N, K if self.equations.dK else self.equations.K(N, K, t, D, self.p), t, D, self.p

    def velocity(self, elapsed, moved):
        N, K, *_ = state = self.state(elapsed, moved)
        g = self.equations.dK(*state) / K if self.equations.dK else 0 * N
        return np.array([self.equations.dN(*state) / N, g])

    def curves(self, t):
        """N and K at times on the user's axis."""
        elapsed = t - self.p.t0
        N, K = self.state(elapsed, self.moved(elapsed))[:2]
        return np.broadcast_arrays(N, self.p.K if self.equations.lags else K)

    def slope(self, elapsed):
        return self.equations.dN(*self.state(elapsed, self.moved(elapsed)))

    def bend(self, elapsed):
        """N'', by a complex step along the flow, which is exact to rounding."""
        moved, step = self.moved(elapsed), 1e-30j
        ahead = self.state(elapsed + step, moved + step * self.velocity(elapsed, moved))
        return np.imag(self.equations.dN(*ahead)) / step.imag

    def events(self):
        """The time since t0 of the first turn or inflexion of each kind, before motion fades."""
        t = np.interp(np.arange(4 * len(self.steps) - 3) / 4, range(len(self.steps)), self.steps)
        t = t[t < self.reach * (1 - 1e-6)]
        found = []
        for quantity in (self.slope, self.bend):
            values = quantity(t)
            clear = np.abs(values) > 1e-7 * self.curves(t + self.p.t0)[0]
            for (a, before), (b, after) in pairwise(zip(t[clear], values[clear], strict=True)):
                if before * after < 0:
                    when = brentq(quantity, a, b, xtol=1e-15)
                    if quantity == self.slope:
                        found.append((when, "peak" if before > 0 else "trough"))
                    elif before * self.slope(when) < 0:
                        found.append((when, "lull"))
                    else:
                        found.append((when, "inflexion" if before > 0 else "falling_inflexion"))
        named = {}
        for when, name in sorted(found):
            if name == "inflexion" and name in named and "peak" not in named:
                name = "second_inflexion"
            named.setdefault(name, when)
        return named
