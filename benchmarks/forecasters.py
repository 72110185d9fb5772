"""The default with a forecast, against statsforecast's AutoARIMA and Prophet, after warm-up.

Every fifth country is fitted to 2004, and forecast with 90% intervals for 2014 and 2024. The peers
keep their default settings, and fit ln N.
"""

import logging
import time

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import countries
from benchmarks.holdouts import Holdout

AHEAD = np.array([10, 20])


def ours(case: Holdout) -> np.ndarray:
    return fitcap.fit(case.past).predict(case.t, case.level)[["low", "high"]].to_numpy().T


def auto_arima(case: Holdout) -> np.ndarray:
    from statsforecast.models import AutoARIMA

    found = AutoARIMA().forecast(np.log(case.past.N), int(AHEAD[-1]), level=[90])
    return np.exp([np.asarray(found[end])[AHEAD - 1] for end in ("lo-90", "hi-90")])


def prophet(case: Holdout) -> np.ndarray:
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = True
    past, future = (pd.to_datetime(t.astype(int), format="%Y") for t in (case.past.t, case.t))
    model = Prophet(interval_width=case.level, yearly_seasonality=False)
    found = model.fit(pd.DataFrame({"ds": past, "y": np.log(case.past.N)})).predict(
        pd.DataFrame({"ds": future})
    )
    return np.exp(found[["yhat_lower", "yhat_upper"]].to_numpy().T)


def rows() -> list[tuple[str, str, float, str]]:
    cases = [
        Holdout(code, series.between(until=2004), 2004.0 + AHEAD, series.N[2004 - 1960 + AHEAD])
        for code, series in list(countries().items())[::5]
    ]
    methods = {"fitcap": ours, "AutoARIMA": auto_arima, "Prophet": prophet}
    found: dict[str, list[tuple[float, float, float]]] = {name: [] for name in methods}
    for case in (cases[0], *cases):
        for name, method in methods.items():
            started = time.perf_counter()
            limits = method(case)
            found[name].append((time.perf_counter() - started, *case.judge(*limits)))
    means = {name: np.mean(results[1:], axis=0) for name, results in found.items()}
    said = {n: f"{m[0]:.2f} s, holds {m[1]:.0%}, scores {m[2]:.2f}" for n, m in means.items()}
    return [
        (
            f"The default with a forecast ({said['fitcap']})",
            f"time of {name} ({said[name]})",
            means["fitcap"][0] / means[name][0],
            "",
        )
        for name in list(methods)[1:]
    ]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
