"""Real series cut in two: what a forecaster may see, and what came after.

Every collection is split into halves by the order of its series. Priors and constants were chosen
on the "tuning" half, and the figures are reported on the "test" half.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import fitcap
from benchmarks.common import countries, sample

COLLECTIONS = ("countries", "counties", "maddison", "wildlife", "un")
PEERS = ("random walk", "ARIMA", "damped trend")


class Holdout(NamedTuple):
    name: str
    past: fitcap.Series
    t: np.ndarray
    observed: np.ndarray
    offset: float = 0.0  # Added before taking logarithms, for a series with zeros.
    level: float = 0.9

    def judge(self, low, high) -> tuple[float, float]:
        """The share of the observations held, and the mean interval score on ln N."""
        with np.errstate(divide="ignore"):
            low, high, seen = np.log(np.maximum([low, high, self.observed], 0) + self.offset)
        miss = np.maximum(low - seen, 0) + np.maximum(seen - high, 0)
        return float(np.mean(miss <= 1e-12)), float(
            np.mean(high - low + 2 / (1 - self.level) * miss)
        )


def half_of(items: list, half: str, most: int | None = None) -> list:
    """Every other item, thinned evenly to `most`."""
    chosen = items[("tuning", "test").index(half) :: 2]
    if most is None or most >= len(chosen):
        return chosen
    return [chosen[i] for i in np.linspace(0, len(chosen) - 1, most).astype(int)]


def holdouts(collection: str, half: str, most: int | None = None) -> list[Holdout]:
    """`most` limits the number of series, each of which may be cut at two origins."""
    if collection == "un":
        rows = pd.read_csv(sample("un_wpp2012.csv")).groupby("m49")
        known = [part for _, part in rows if part["wpp2024"][part["year"] == 2020].notna().any()]
        return [_as_the_un_saw_it(part) for part in half_of(known, half, most)]
    if collection == "wildlife":
        return [_last_five(*pair) for pair in half_of(long_series("gpdd_more.csv"), half, most)]
    series, origins = {
        "countries": (lambda: list(countries().items()), (1990, 2004)),
        "counties": (lambda: long_series("us_counties_decennial.csv"), (1990,)),
        "maddison": (lambda: long_series("maddison_population.csv"), (1950, 1975, 2000)),
    }[collection]
    return [cut for pair in half_of(series(), half, most) for cut in _cuts(*pair, origins)]


def long_series(file: str) -> list[tuple[str, fitcap.Series]]:
    rows = pd.read_csv(sample(file), dtype={"id": str}).dropna(subset="value")
    return [
        (key, fitcap.Series(p["year"], p["value"])) for key, p in rows.groupby("id", sort=False)
    ]


def _cuts(name: str, series: fitcap.Series, origins: tuple[int, ...]) -> Iterator[Holdout]:
    for origin in origins:
        ahead = np.isin(series.t, [origin + 10, origin + 20])
        yield Holdout(
            f"{name} {origin}", series.between(until=origin), series.t[ahead], series.N[ahead]
        )


def _last_five(name: str, series: fitcap.Series) -> Holdout:
    offset = 0.0 if series.N.min() > 0 else series.N[series.N > 0].min()
    return Holdout(name, series.between(until=series.t[-6]), series.t[-5:], series.N[-5:], offset)


def _as_the_un_saw_it(rows: pd.DataFrame) -> Holdout:
    past, then = rows[rows["year"] <= 2010], rows[rows["year"] == 2020]
    series = fitcap.Series(past["year"], past["value"])
    return Holdout(
        rows["name"].iloc[0], series, np.array([2020.0]), then["wpp2024"].to_numpy(), level=0.8
    )


def peer_limits(case: Holdout) -> dict[str, np.ndarray]:
    """Each peer's low and high. They see ln N on an even grid, from 1820 at the earliest."""
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    t, step = case.past.t, np.median(np.diff(np.unique(case.past.t)))
    first = t[0] if t[-1] - t[0] < 300 else t[t >= 1820][0]
    grid = np.arange(t[-1], first - step / 2, -step)[::-1]
    y = pd.Series(np.interp(grid, t, np.log(case.past.N + case.offset)))
    ahead, alpha = np.round((case.t - t[-1]) / step).astype(int).clip(1), 1 - case.level
    with warnings.catch_warnings(action="ignore"):
        walk, arima = ARIMA(y, order=(0, 1, 0)).fit(), ARIMA(y, order=(1, 1, 0), trend="t").fit()
        damped = ETSModel(y, trend="add", damped_trend=True).fit(disp=False)
        ends = [fitted.get_forecast(int(ahead.max())).conf_int(alpha) for fitted in (walk, arima)]
        ends.append(damped.get_prediction(len(y), len(y) + ahead.max() - 1).pred_int(alpha))
    return {
        name: np.exp(np.asarray(end)[ahead - 1]).T - case.offset
        for name, end in zip(PEERS, ends, strict=True)
    }
