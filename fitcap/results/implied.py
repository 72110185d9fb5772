"""The capacity that a growth rate implies, with no form assumed for it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.estimation.search import Search
from fitcap.estimation.tangent import Tangent
from fitcap.likelihoods.correlated import Drift
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.models.families.unlimited import Exponential
from fitcap.numerics.blocks import batches
from fitcap.numerics.monte_carlo.weighted import summarise
from fitcap.numerics.quiet import quiet
from fitcap.numerics.special import even_draws
from fitcap.reading import as_series
from fitcap.results.tables import curve_table
from fitcap.series import Series
from fitcap.series.removals import Removals
from fitcap.support.checks import check_level
from fitcap.uncertainty import forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.reading.reader import Readable

_FEWEST_TIMES = 5


@quiet
def implied_capacity(
    series: Series | Readable, *, r: float | Sequence[float], level: float = 0.95
) -> pd.DataFrame:
    """K(t) = N/(1 - g/r) at the series' times, where g is the smoothed growth rate N'/N.

    Any removals are added back to that rate.

    The data cannot choose r: every large enough r reproduces them exactly, each with its own K(t).
    K is infinite wherever growth reaches r.

    Args:
        series: A `Series`, the path of a file, or a pandas object.
        r: The intrinsic growth rate, or a range (low, high). For a range, `value` is that of its
            geometric middle, and the band spans all of it.
        level: The level of the band.

    Returns:
        `value`, `low` and `high`, indexed by time. ``attrs["note"]`` states the dependence on r.
    """
    check_level(level)
    least, most = _range(r)
    series = as_series(series)
    _check_has_a_growth_rate(series)
    removals, series = Removals.of(series), series.replace(capacity=None, removals=None)
    times = np.unique(series.t)
    if series.sigma is not None:  # The smoother needs an error at every point.
        series = series.replace(sigma=np.nan_to_num(series.sigma, nan=np.nanmedian(series.sigma)))
    # An exponential with drift noise is a smoothing spline whose stiffness the data choose.
    model = Exponential()
    problem = Problem(series, model, FitOptions.of(model))
    optimum = Search(problem).under(Drift.name)
    tangent = Tangent(optimum.likelihood, optimum.x, optimum.shape)
    parts, is_harvested = [], removals.totals.any() or removals.pulses.any()
    for part in batches(len(times), forecast.DRAWS):
        N, growth = _smoothed(tangent, Drift(problem), times[part])
        if is_harvested:
            sides = times[part, None] + np.array([-0.5, 0.5]) * series.spacing
            growth += np.array([removals.mean(*ends) for ends in sides.clip(*times[[0, -1]])]) / N
        bands = [
            summarise(N / np.maximum(1 - growth / one, 0), level)
            for one in (np.sqrt(least * most), least, most)
        ]
        parts.append([bands[0][0], np.min(bands, axis=0)[1], np.max(bands, axis=0)[2]])
    table = curve_table(times, np.hstack(parts))
    assumed = f"r = {least:g}" if least == most else f"r from {least:g} to {most:g}"
    table.attrs["note"] = (
        f"This K(t) depends on the assumed {assumed}, which the data cannot check: a larger r puts "
        "K closer to N. K is infinite where growth reaches r."
    )
    return table


def plot_implied_capacity(
    series: Series | Readable,
    ax: Axes | None = None,
    *,
    r: float | Sequence[float],
    level: float = 0.95,
    log: bool = False,
) -> Figure:
    """Draw the data and the K(t) of `implied_capacity`, and return the figure.

    Args:
        series: A `Series`, the path of a file, or a pandas object.
        ax: Axes of your own to draw on.
        r: The intrinsic growth rate, or a range (low, high).
        level: The level of the band.
        log: Whether the population's axis is logarithmic.
    """
    from fitcap.display.plots.studies import draw_implied_capacity

    series = as_series(series)
    K = implied_capacity(series, r=r, level=level)
    return draw_implied_capacity(series, K, ax, r, level, log)


def _check_has_a_growth_rate(series: Series) -> None:
    if series.surveys is not None:
        raise DataError(
            "The implied capacity is read from the growth of one series, and this is made of "
            "surveys. Give one of them, or fit them all with free-capacity."
        )
    if (count := len(np.unique(series.t))) < _FEWEST_TIMES:
        raise DataError(
            f"Smoothing the growth rate needs at least {_FEWEST_TIMES} distinct times, and the "
            f"series has {count}. Fit a model instead."
        )
    if series.N.min() <= 0:
        index = int(np.argmax(series.N <= 0))
        raise DataError(
            f"{series.place(index)}: the population is {series.N[index]:g}, so it has no growth "
            "rate there. Use a span without such values, or fit a model instead."
        )


def _range(r: float | Sequence[float]) -> tuple[float, float]:
    try:
        rates = np.asarray(r, dtype=np.float64)
        if rates.size and np.all((rates > 0) & (rates < np.inf)):
            return float(rates.min()), float(rates.max())
    except (TypeError, ValueError):
        pass
    raise DataError(f"r is {r!r}; give a positive growth rate, or a range (low, high) of them.")


def _smoothed(tangent: Tangent, noise: Drift, t: Array) -> tuple[Array, Array]:
    """Draws of the true N and of its growth rate at the times."""
    mixture, observed = tangent.mixture, noise.series.t
    nodes, uniforms = mixture.nodes(forecast.DRAWS), even_draws(forecast.DRAWS, 2)
    # The curve and its directions are straight lines in time, on the scale of ln N.
    lines = np.vstack([tangent.directions, noise.link(tangent.expected)])
    slopes = (lines[:, -1:] - lines[:, :1]) / (observed[-1] - observed[0])
    columns, draws = np.vstack([tangent.directions, noise.departures(tangent.expected)]), []
    for is_rate, own in enumerate([lines[:, :1] + slopes * (t - observed[0]), slopes]):
        carried, variance = noise.smooth(columns[None], mixture.shapes, t, of_rate=bool(is_rate))
        # An error in the line counts only as far as the smoother does not make up for it.
        leverage = own[:-1] - carried[:, :-1]
        centre = own[-1] + carried[:, -1] + np.einsum("gd,gdt->gt", mixture.means, leverage)
        variance += ((mixture.roots.transpose(0, 2, 1) @ leverage) ** 2).sum(axis=1)
        spread = mixture.scales[:, None] * np.sqrt(variance)
        draws.append(centre[nodes] + spread[nodes] * tangent.student(uniforms[:, [is_rate]]))
    return noise.observe(draws[0], mixture.shapes[nodes], uniforms[:, 0]), draws[1]
