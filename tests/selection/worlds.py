"""Small stochastic populations, and their default fits, which several tests share."""

from functools import cache

import numpy as np

import fitcap
from fitcap import Series

T = np.arange(45.0)
#: Enough to tell the findings apart, and a few times quicker than all the models.
FEW = ["exponential", "logistic", "free-capacity"]


def grown(K=lambda t: 500, r=lambda t: 0.5, kill=1.0, process=0.03, error=0.03):
    """A stochastic logistic by Euler's method, of which a share is left after time 25."""
    rng, N = np.random.default_rng(0), [25.0]
    for i, t in enumerate(np.arange(0, 44, 0.1)):
        change = 0.1 * r(t) * (1 - N[-1] / K(t)) + process * 0.1**0.5 * rng.normal()
        N.append(N[-1] * np.exp(change) * (kill if i == 255 else 1))
    return Series(T, np.array(N[::10]) * np.exp(rng.normal(0, error, len(T))))


WORLDS = {
    "no-change": {},
    "capacity-changed": {"K": lambda t: 500 if t < 25 else 250},
    "shock": {"kill": 0.4},
    "no-limit": {"K": lambda t: np.inf, "r": lambda t: 0.05},
    "decline": {"K": lambda t: np.inf, "r": lambda t: -0.02},
    "collapse": {"K": lambda t: np.inf, "r": lambda t: -0.12},
    "capacity-or-rate-changed": {
        "r": lambda t: 0.11 + 0.06 * np.cos(t / 3),
        "K": lambda t: 6000,
        "process": 0,
        "error": 0.003,
    },
}


@cache
def default(finding):
    return fitcap.fit(grown(**WORLDS[finding]))


def codes(result):
    return {warning.code for warning in result.warnings}
