"""Known worlds: stochastic logistic populations whose K(t) is known, and which no model here made.

Each is simulated on a fine grid, with 30 to 60 observations, r from 0.15 to 0.8 a step, process
noise from 0.02 to 0.10, error from 0.02 to 0.12, and a start at 5% to 60% of K. A K that changes
does so by a factor of 1.6 to 3, up or down.
"""

from typing import NamedTuple

import numpy as np

import fitcap

CONSTANT = ("plain", "catastrophe", "slower", "census")
CHANGING = ("step", "trend", "hump", "rising census")
#: Kinds that played no part in choosing any prior.
FURTHER = ("cycle", "gaps", "small counts")
_FINE = 20


class World(NamedTuple):
    series: fitcap.Series
    times: np.ndarray  # The three at which a band is judged.
    K: np.ndarray  # The truth at those.


def world(kind: str, seed: int, index: int) -> World:
    rng = np.random.default_rng([seed, (CONSTANT + CHANGING + FURTHER).index(kind), index])
    n = int(rng.integers(30, 61))
    x = np.linspace(0, 1, (n - 1) * _FINE + 1)
    r, process, error = rng.uniform(0.15, 0.8), rng.uniform(0.02, 0.1), rng.uniform(0.02, 0.12)
    change, middle = np.log(rng.uniform(1.6, 3)) * rng.choice([-1, 1]), rng.uniform(0.35, 0.65)
    spell = 0.0
    if "census" in kind:
        r, process, error, change = rng.uniform(2.5, 5) / n, 0.0, 5e-4, abs(change)
        spell = r * rng.uniform(0.03, 0.12)
    shapes = {
        "step": 1.0 * (x > middle),
        "trend": x,
        "rising census": x,
        "hump": np.exp(-0.5 * ((x - middle) / 0.15) ** 2),
        "cycle": np.sin(2 * np.pi * rng.uniform(1.5, 3) * x) / 2,
    }
    size = rng.uniform(4, 12) if kind == "small counts" else 10 ** rng.uniform(2, 7)
    K = size * np.exp(change * shapes.get(kind, 0 * x))
    rates = r * np.where((kind == "slower") & (x > middle - 0.15), 0.25, 1.0)
    jolts = process * rng.standard_normal(len(x)) / np.sqrt(_FINE)
    if kind == "catastrophe":
        jolts[int(middle * len(x))] += np.log(rng.uniform(0.3, 0.67))
    N, departure, kept = [K[0] * rng.uniform(0.05, 0.6)], spell * rng.normal(), np.exp(-0.2 / _FINE)
    for i in range(1, len(x)):
        N.append(N[-1] * np.exp((rates[i] * (1 - N[-1] / K[i]) + departure) / _FINE + jolts[i]))
        departure = kept * departure + spell * np.sqrt(1 - kept**2) * rng.normal()
    t, seen = 1950.0 + np.arange(n), np.array(N[::_FINE]) * np.exp(error * rng.standard_normal(n))
    seen = rng.poisson(seen) if kind == "small counts" else seen
    kept_times = (rng.random(n) < 0.6) | (t == t[0]) | (t == t[-1]) if kind == "gaps" else t > 0
    at = np.round(np.array([0.2, 0.55, 0.9]) * (n - 1)).astype(int)
    return World(fitcap.Series(t[kept_times], seen[kept_times]), t[at], K[::_FINE][at])


def band_score(low: np.ndarray, high: np.ndarray, K: np.ndarray) -> np.ndarray:
    """On true K over stated K, capped at 3: the band's width, plus 40 times its distance from 1."""
    with np.errstate(divide="ignore"):
        least, most = np.minimum(K / high, 3), np.minimum(K / low, 3)
    return most - least + 40 * (np.maximum(least - 1, 0) + np.maximum(1 - most, 0))
