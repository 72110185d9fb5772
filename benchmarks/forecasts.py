"""Whether 90% forecast intervals hold real populations: countries, and wildlife counts.

The interval score is on ln N: the width, plus 20 times any miss. Lower is better.
"""

import warnings

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import countries, parser, run_each, wildlife

LEVEL = 0.9


def score(low, high, observed):
    low, high, observed = (np.log(np.maximum(v, 1e-300)) for v in (low, high, observed))
    miss = np.maximum(low - observed, 0) + np.maximum(observed - high, 0)
    return high - low + 2 / (1 - LEVEL) * miss


def arima(past: fitcap.Series, horizons: np.ndarray) -> np.ndarray:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings(action="ignore"):
        fitted = ARIMA(np.log(past.N), order=(1, 1, 0), trend="t").fit()
        return np.exp(fitted.get_forecast(int(horizons.max())).conf_int(1 - LEVEL)[horizons - 1])


def country(series: fitcap.Series, origin: int, horizons: list[int], auto: bool) -> list[dict]:
    ahead = np.array([h for h in horizons if origin + h <= series.t[-1]])
    past, t = series.between(until=origin), origin + ahead
    forecasters = {"logistic": fitcap.fit(past, "logistic")}
    if auto:
        comparison = fitcap.compare(past)
        forecasters |= {"auto": comparison.best, "average": comparison}
    ends = {
        name: f.predict(t, LEVEL)[["low", "high"]].to_numpy() for name, f in forecasters.items()
    }
    ends["ARIMA"] = arima(past, ahead)
    return [
        {
            "method": name,
            "origin": origin,
            "horizon": h,
            "held": low <= N <= high,
            "score": score(low, high, N),
        }
        for name, limits in ends.items()
        for h, (low, high), N in zip(ahead, limits, np.interp(t, series.t, series.N), strict=True)
    ]


def held_out(series: fitcap.Series) -> dict:
    fit = fitcap.fit(series.between(until=series.t[-6]), "logistic")
    forecast, observed = fit.predict(series.t[-5:], LEVEL), series.N[-5:]
    held = (forecast["low"].to_numpy() <= observed) & (observed <= forecast["high"].to_numpy())
    return {"noise": fit.noise, "held": held.mean()}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--origins", type=int, nargs="+", default=[1990, 2004])
    options.add_argument("--horizons", type=int, nargs="+", default=[10, 20])
    options.add_argument("--logistic-only", action="store_true")
    args = options.parse_args()
    tasks = [
        (series, origin, args.horizons, not args.logistic_only)
        for origin in args.origins
        for series in countries().values()
    ]
    rows = pd.DataFrame([row for part in run_each(country, tasks, args.jobs) for row in part])
    for keys in (["horizon"], ["origin", "horizon"]):
        table = rows.groupby([*keys, "method"])[["held", "score"]].mean()
        table["median"] = rows.groupby([*keys, "method"])["score"].median()
        table["of ARIMA"] = table["score"] / table["score"].xs("ARIMA", level="method")
        print(table.round(3).to_string(), end="\n\n")

    counts = pd.DataFrame(run_each(held_out, [(s,) for s in wildlife().values()], args.jobs))
    print(f"Wildlife: {len(counts)} series, {counts['held'].mean():.3f} of the last five held")
    print(counts.groupby("noise")["held"].agg(["size", "mean"]).round(3).to_string())


if __name__ == "__main__":
    main()
