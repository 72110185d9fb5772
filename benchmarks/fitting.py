"""The time of a fit against hand-written lmfit, on 60 points, after warm-up."""

import statistics
import time
from collections.abc import Callable

import lmfit
import numpy as np
from scipy.integrate import solve_ivp

import fitcap

T = np.linspace(0, 59, 60)
LOGISTIC = {"r": 0.15, "K": 1000.0, "N0": 30.0}
SAFUAN = {"r": 0.25, "b": 0.12, "c": 0.004, "K0": 20.0, "N0": 3.0}
SHAKEN = {"process_sigma": 0.03, "independent_sigma": 0.03}
SETS = 7


def logistic(t, r, K, N0):
    return K / (1 + (K / N0 - 1) * np.exp(-r * t))


def safuan(t, r, b, c, K0, N0):
    def rates(_, y):
        return r * y[0] * (1 - y[0] / y[1]), y[1] * (b - c * y[0])

    return solve_ivp(rates, (t[0], t[-1]), (N0, K0), t_eval=t, rtol=1e-8, atol=1e-10).y[0]


def data_set(name: str, truth: dict, seed: int, shaken: bool = False) -> fitcap.Series:
    model = fitcap.get_model(name)
    if shaken:
        return model.simulate(T, noise="process", seed=seed, **SHAKEN, **truth)
    scatter = 0.03 * model.population(T, **truth).mean()
    series = model.simulate(T, noise="normal", sigma=scatter, seed=seed, **truth)
    # Readings are kept positive so that `noise="auto"` has every candidate to try.
    return fitcap.Series(T, np.abs(series.N))


def time_ratio(
    ours: Callable, theirs: Callable, name: str, truth: dict, repeats: int, shaken: bool = False
) -> tuple[float, float]:
    """The median over data sets of our time over theirs, taken in turn; and our median time."""
    ratios, seconds = [], []
    for seed in range(SETS):
        series = data_set(name, truth, seed, shaken)
        times = np.empty((repeats + 1, 2))
        for row in times:
            for i, work in enumerate((ours, theirs)):
                started = time.perf_counter()
                work(series)
                row[i] = time.perf_counter() - started
        mine, peer = np.median(times[1:], axis=0)
        ratios.append(mine / peer)
        seconds.append(mine)
    return statistics.median(ratios), statistics.median(seconds)


def by_hand(curve: Callable, truth: dict) -> Callable:
    model = lmfit.Model(curve)
    start = model.make_params(**{name: 1.1 * value for name, value in truth.items()})
    return lambda series: model.fit(series.N, start, t=series.t)


def everything(series: fitcap.Series, noise: str = "auto") -> None:
    fit = fitcap.fit(series, "logistic", noise=noise)
    fit.intervals()
    fit.capacity()


def rows() -> list[tuple[str, str, float, str]]:
    plain, integrated = by_hand(logistic, LOGISTIC), by_hand(safuan, SAFUAN)
    first = time_ratio(
        lambda s: fitcap.fit(s, "logistic", noise="normal"), plain, "logistic", LOGISTIC, 25
    )
    second = time_ratio(
        lambda s: fitcap.fit(s, "safuan", noise="normal"), integrated, "safuan", SAFUAN, 11
    )
    third = time_ratio(everything, lambda s: plain(s).conf_interval(), "logistic", LOGISTIC, 3)
    fourth = time_ratio(
        lambda s: everything(s, "process"),
        lambda s: plain(s).conf_interval(),
        "logistic",
        LOGISTIC,
        3,
        shaken=True,
    )
    census, seconds = fitcap.dataset("us_census"), []
    for _ in range(4):
        started = time.perf_counter()
        fitcap.compare(census)
        seconds.append(time.perf_counter() - started)
    return [
        (f"Logistic fit ({1e3 * first[1]:.1f} ms)", "time of lmfit", first[0], "at most 0.8"),
        (
            f"Safuan fit ({1e3 * second[1]:.0f} ms)",
            "speed of lmfit and solve_ivp",
            1 / second[0],
            "at least 15",
        ),
        (
            f"Auto noise, intervals, band ({1e3 * third[1]:.0f} ms)",
            "time of lmfit and conf_interval",
            third[0],
            "at most 2",
        ),
        (
            f"Process noise, intervals, band ({1e3 * fourth[1]:.0f} ms)",
            "time of lmfit and conf_interval",
            fourth[0],
            "at most 0.3",
        ),
        ("compare on the US census", "seconds", statistics.median(seconds[1:]), "interactive"),
    ]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
