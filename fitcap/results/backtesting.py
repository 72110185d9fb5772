"""How well a model would have forecast the series' own later values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fitcap._types import Array, Mask
from fitcap.errors import DataError, FitError
from fitcap.estimation.beliefs import Priors
from fitcap.likelihoods.options import Bounds, Fixed
from fitcap.models.base import Model
from fitcap.models.core.starts import within_drivers
from fitcap.models.registry import get_model
from fitcap.reading import as_series
from fitcap.results.fitting import fit, is_auto
from fitcap.results.shown import Shown
from fitcap.series import Series
from fitcap.series.frame import average_replicates
from fitcap.support.checks import check_level
from fitcap.support.progress import PATIENCE, progress_bar
from fitcap.support.seeds import Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.display.document import Document
    from fitcap.reading.reader import Readable

_MOST_ORIGINS = 20
_RECENT = 5  # Intervals over which the baseline measures growth.


@dataclass(frozen=True, eq=False)
class Backtest(Shown):
    """Rolling-origin forecasts beside what happened. Made by `backtest`.

    Attributes:
        series: The observations.
        model: The model's name, or "auto".
        level: The level of the forecast intervals.
        table: By horizon: the number of `forecasts`, their `error`, the `baseline_error` of
            continuing the recent growth rate, and the `coverage` of the intervals. An error is
            the sum of absolute misses over the sum of the observations.
        forecasts: One row a forecast: `origin`, `t`, `horizon`, `observed`, `value`, `low`,
            `high`, `baseline`, and the `model` used.
        notes: Origins that failed, and anything else to know in reading the table.
    """

    series: Series
    model: str
    level: float
    table: pd.DataFrame
    forecasts: pd.DataFrame
    notes: tuple[str, ...]

    def plot(self, ax: Axes | None = None, *, log: bool = False) -> Figure:
        """Draw some of the forecasts; and, unless `ax` is given, error and coverage by horizon."""
        from fitcap.display.plots.studies import plot_backtest

        return plot_backtest(self, ax, log=log)

    def __repr__(self) -> str:
        from fitcap.display.text.summaries import backtest_line

        return backtest_line(self)

    def _document(self) -> Document:
        from fitcap.display.text.summaries import of_backtest

        return of_backtest(self)


def backtest(
    series: Series | Readable,
    model: str | Model = "auto",
    *,
    horizon: float,
    noise: str = "auto",
    level: float = 0.95,
    origins: Iterable[float] | None = None,
    fixed: Fixed | None = None,
    free: Iterable[str] = (),
    bounds: Bounds | None = None,
    priors: Priors | None = None,
    seed: Seed = None,
    progress: bool = True,
) -> Backtest:
    """Fit the series up to each of several origins, and forecast what followed.

    Args:
        series: A `Series`, the path of a file, or a pandas object.
        model: As in `fit`. "auto" chooses afresh at each origin.
        horizon: How far ahead to forecast, in the series' unit of time.
        noise: As in `fit`.
        level: The level of the forecast intervals.
        origins: The last time of each fit; by default up to 20 in the series' later half.
        fixed: As in `fit`.
        free: As in `fit`.
        bounds: As in `fit`.
        priors: As in `fit`.
        seed: As in `fit`.
        progress: As in `fit`.
    """
    check_level(level)
    series = as_series(series)
    if series.surveys is not None:
        raise DataError(
            "A backtest scores the forecasts of one series, and this is made of surveys. Backtest "
            "one of them, or use retrospective on them all."
        )
    named = None if is_auto(model) else get_model(model)
    driven = series.driver is not None and (named is None or named.needs_driver)
    series = within_drivers(series) if driven else series
    fewest = 4 if named is None else len(named.parameters) + 2
    origins = _origins(series, origins, fewest, horizon)
    parts, notes, free = [], [], tuple([free] if isinstance(free, str) else free)
    with progress_bar("Fitting at each origin", progress, after=PATIENCE) as report:
        for done, origin in enumerate(origins):
            report(done / len(origins))
            ahead = (series.t > origin) & (series.t <= origin + horizon + 0.1 * series.spacing)
            if not ahead.any():
                continue
            past = _known_at(series, origin)
            try:
                fitted = fit(
                    past,
                    model,
                    noise=noise,
                    fixed=fixed,
                    free=free,
                    bounds=bounds,
                    priors=priors,
                    seed=seed,
                    progress=False,
                )
            except FitError as error:
                notes.append(f"No fit through {origin:.10g}: {error}")
                continue
            forecast = fitted.predict(series.t[ahead], level)
            rows = _beside_observations(forecast, series, ahead, origin)
            baseline = _recent_growth(past, series.t[ahead])
            parts.append(rows.assign(baseline=baseline, model=fitted.model.name))
    if not parts:
        raise DataError(
            f"No origin gave a forecast within {horizon:g}; the series covers {series.span}. "
            + (notes[0] if notes else "Choose earlier origins or a longer horizon.")
        )
    notes += _hindsight(series, driven=driven)
    forecasts = pd.concat(parts, ignore_index=True)
    name = "auto" if named is None else named.name
    return Backtest(series, name, level, _by_horizon(forecasts), forecasts, tuple(notes))


def _origins(
    series: Series, given: Iterable[float] | None, fewest: int, horizon: float
) -> list[float]:
    """The given origins, or the usual ones, once it is clear that the series can be tested."""
    times = np.unique(series.t)
    if len(times) <= fewest:
        raise DataError(
            f"A backtest needs more than {fewest} distinct times, and has {len(times)}."
        )
    if not series.spacing * 0.9 <= horizon < np.inf:
        raise DataError(
            f"The horizon is {horizon:g}, but the observations are {series.spacing:g} apart. "
            "Give it in the series' unit of time, and at least one spacing."
        )
    if given is not None:
        return [*given]
    later = times[max(fewest, len(times) // 2) - 1 : -1]
    return [*later[np.unique(np.linspace(0, len(later) - 1, _MOST_ORIGINS).round().astype(int))]]


def _beside_observations(
    forecast: pd.DataFrame, series: Series, ahead: Mask, origin: float
) -> pd.DataFrame:
    """One origin's forecasts, after their times, their horizons and what was observed."""
    t, spacing = series.t[ahead], series.spacing
    horizons = np.maximum(np.round((t - origin) / spacing), 1) * spacing
    known = {"origin": origin, "t": t, "horizon": horizons, "observed": series.N[ahead]}
    return pd.concat([pd.DataFrame(known), forecast.reset_index(drop=True)], axis=1)


def _hindsight(series: Series, *, driven: bool) -> Iterator[str]:
    """Notes on what the forecasts use that was not known at their origins."""
    if driven:
        yield "Forecasts use the driver as it turned out, which was not known at the origin."
    if series.removals is not None:
        yield "Forecasts use the removals as they turned out."
    if series.migration is not None and series.births is None:
        yield "Forecasts use the migration as it turned out."
    elif series.migration is not None:
        yield "Forecasts use migration that was given, but none implied by later counts."


def _known_at(series: Series, origin: float) -> Series:
    past, measured = series.between(until=origin), series.capacity
    if measured is None:
        return past
    return past.replace(
        capacity=measured.between(until=origin) if measured.t[0] <= origin else None
    )


def _recent_growth(past: Series, t: Array) -> Array:
    """The last value, continued at the growth rate of the last few intervals."""
    times, N = average_replicates(past.t, past.N)
    first = max(len(times) - 1 - _RECENT, 0)
    rate = np.log(N[-1] / N[first]) / (times[-1] - times[first]) if min(N[-1], N[first]) > 0 else 0
    return np.asarray(N[-1] * np.exp(np.minimum(rate * (t - times[-1]), 500)))


def _by_horizon(forecasts: pd.DataFrame) -> pd.DataFrame:
    observed = forecasts["observed"]
    sums = (
        pd.DataFrame(
            {
                "forecasts": 1,
                "error": (forecasts["value"] - observed).abs(),
                "baseline_error": (forecasts["baseline"] - observed).abs(),
                "coverage": observed.between(forecasts["low"], forecasts["high"]),
                "size": observed.abs(),
            }
        )
        .groupby(forecasts["horizon"])
        .sum()
    )
    return sums[["forecasts"]].assign(
        error=sums["error"] / sums["size"],
        baseline_error=sums["baseline_error"] / sums["size"],
        coverage=sums["coverage"] / sums["forecasts"],
    )
