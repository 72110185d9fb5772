"""Random but plausible parameters for every model, in arbitrary units and calendar years."""

from dataclasses import dataclass

import numpy as np

import fitcap


@dataclass(frozen=True)
class Scenario:
    model: fitcap.Model
    t: np.ndarray
    driver: fitcap.Series | None
    truth: dict[str, float]

    def simulate(self, rng: np.random.Generator, **noise) -> fitcap.Series:
        return self.model.simulate(self.t, driver=self.driver, seed=rng, **noise, **self.truth)

    def curve(self, which: str, t: np.ndarray) -> np.ndarray:
        return getattr(self.model, which)(t, t0=self.t[0], driver=self.driver, **self.truth)


def scenario(name: str, rng: np.random.Generator, points: int, *, even: bool = False) -> Scenario:
    """A draw whose population neither dies out nor spans more than four powers of ten."""
    model = fitcap.get_model(name)
    while True:
        t0, span, size = rng.integers(1800, 2000), rng.uniform(20, 200), 10 ** rng.uniform(-2, 9)
        t = t0 + span * np.sort(np.append([0, 1], rng.uniform(size=points - 2)))
        if even:
            t = np.linspace(t[0], t[-1], points)
        if model.is_map:
            steps = np.arange(points if even else int(1.2 * points))
            t = t0 + np.sort(np.append([0, 1], rng.choice(steps[2:], points - 2, replace=False)))
        level = 10 ** rng.uniform(0, 3)
        driver = _driver(rng, t[0], t[-1], level) if model.needs_driver else None
        truth = _draw(name, rng)
        model = fitcap.get_model(name).for_drivers({"driver": driver} if driver else {})
        for parameter in model.parameters:
            if parameter.name in truth:
                powers = np.array(parameter.dimension, dtype=float)
                truth[parameter.name] *= np.prod(np.array([size, span, level]) ** powers)
                truth[parameter.name] += t0 if parameter.is_instant else 0
        if "q" in truth:
            truth["p"] /= level ** truth["q"]
        if name == "hyperbolic":
            truth["r"] /= size ** truth["a"]
        if name == "exact-class":  # Its dynamics depend on the unit, since Kref is held at 1.
            truth["K0"], truth["N0"] = truth["K0"] / size, truth["N0"] / size
        drawn = Scenario(model, t.astype(float), driver, {k: float(v) for k, v in truth.items()})
        N = drawn.curve("population", drawn.t)
        if np.isfinite(N).all() and N.min() > 1e-4 * N.max():
            return drawn


def _driver(rng: np.random.Generator, first: float, last: float, level: float) -> fitcap.Series:
    """An index that trends upwards with good and bad years, and averages about `level`."""
    x = np.linspace(0, 1, 40)
    index = np.exp(rng.uniform(0.3, 1.5) * (x - 0.5) + np.cumsum(rng.normal(0, 0.08, len(x))))
    return fitcap.Series(np.linspace(first, last, len(x)), level * index / index.mean())


def _draw(name: str, rng: np.random.Generator) -> dict[str, float]:
    """Parameters for a span of 1, a size of about 1 and a driver of about 1."""
    between = rng.uniform

    def around(low: float, high: float) -> float:
        return low * (high / low) ** rng.uniform()

    r, N0 = around(5, 20), around(0.01, 0.3)
    theta, b = around(0.3, 4), around(2, 12)
    alpha = between(1.5, 3.6)
    draws = {
        "exponential": {"r": between(-3, 5)},
        "birth-death": {"r": between(-3, 3), "s": between(-4, 4)},
        "square-root": {"k": between(-0.1, 3)},
        "logistic": {"r": r, "K": 1},
        "gompertz": {"r": r / 2, "K": 1},
        "richards": {"r": r * max(theta, 0.6), "K": 1, "theta": theta},
        "harvested": {"r": r, "K": 1, "h": r * between(0.02, 0.27), "N0": between(0.1, 1.3)},
        "thornley-france": {"r": r, "b": r * between(-0.6, 1.5), "K0": 1},
        "linear-depletion": {"r": r / 2, "c": between(r / 8, r / 2 + 0.95 / N0), "K0": 1},
        "gompertz-drift": {"r": around(0.5, 4), "b": between(-6, 2), "K0": 1},
        "exact-class": {"r": around(0.5, 5), "K0": around(1, 30), "N0": around(0.5, 10)},
        "safuan": {"r": r, "b": b, "c": b, "K0": around(0.3, 2)},
        "meyer-ausubel": {"r": 1.5 * r, "b": b, "c": b, "K0": around(0.1, 0.6), "N0": N0 / 3},
        "bi-logistic": {
            "r": 2.5 * r,
            "k1": between(0.2, 0.6),
            "k2": between(0.3, 1),
            "am": around(10, 40),
            "tm": between(0.4, 0.8),
            "N0": N0 / 3,
        },
        "linear-feedback": {"r": r, "c": between(-1, 1.1), "K0": between(0.4, 1)},
        "periodic": {
            "r": 2 * r,
            "K0": 1,
            "eps": between(0.15, 0.6),
            "omega": 2 * np.pi * between(1.5, 7),
            "phase": between(-np.pi, np.pi),
        },
        "food-linear": {"r": r, "p": 1},
        "food-power": {"r": r, "p": 1, "q": around(0.3, 2)},
        "food-saturating": {"r": r, "Kmax": 2, "Dhalf": around(0.3, 3)},
        "drivers": {"r": r, "K": 1, "q_driver": theta / 2 * np.sign(alpha - 2)},
        "baranyi": {"r": 1.5 * r, "K": 1, "lag": theta / 15 + 0.08},
        "delayed": {"r": 1.5 * r, "K": 1, "delay": theta / r / 2 + 0.02},
        "allee": {"r": 3 * r, "K": 1, "A": N0 * (alpha - 2.9), "N0": N0 + 0.1},
        "hyperbolic": {"r": (1 - N0 ** (a := alpha / 3)) / (a * N0**a), "a": a},
        "waves": {
            "r": 20 + 2 * r,
            "k0": 0.2,
            "k1": alpha / 8,
            "k2": 0.2 + theta / 8,
            "a1": 20 + b,
            "a2": 40 - b,
            "t1": 0.25 + alpha / 30,
            "t2": 0.8 - b / 100,
        },
        "basener-ross": {
            "r": r,
            "c": b,
            "h": b * between(0.2, 1.1),
            "kappa": 1,
            "K0": between(0.5, 1),
        },
        "free-capacity": {"r": r, "K0": 1, "roughness": around(0.3, 2), "memory": around(0.1, 1)},
        "free-rate": {"r": r, "K": 1, "roughness": around(0.3, 2), "memory": around(0.1, 1)},
        "logistic-map": {"alpha": alpha, "K": 1},
        "alternating-map": {"alpha": between(1.5, 2.6), "K0": 1, "eps": between(-0.2, 0.2)},
    }
    return {"N0": N0} | draws[name]
