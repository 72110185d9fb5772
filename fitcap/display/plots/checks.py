"""Plots that test a fit: its residuals and its profile likelihoods."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from scipy import special

from fitcap.display.plots import marks, style
from fitcap.display.text.tables import parameter_estimates
from fitcap.display.views import FitView
from fitcap.errors import DataError
from fitcap.series.frame import average_replicates
from fitcap.uncertainty.cycles import autocorrelations

_NORMAL_95 = 1.959964
_CHI_SQUARED_95 = _NORMAL_95**2
_MOST_LAGS = 15


def draw_residuals(ax: Axes, fit: FitView) -> None:
    """Standardised residuals over time, on the range that should hold 95% of them."""
    residuals = fit.standardised_residuals
    ax.axhspan(-_NORMAL_95, _NORMAL_95, color=style.GREY, alpha=0.1, linewidth=0)
    ax.axhline(0, color=style.GREY, linewidth=0.7)
    if not marks.by_survey(ax, fit.series, residuals):
        marks.dots(ax, fit.series.t, residuals, style.BLACK)
    reach = max(3.0, 1.2 * np.abs(residuals[np.isfinite(residuals)]).max(initial=0))
    ax.set_ylim(-reach, reach)
    ax.yaxis.set_major_locator(MaxNLocator(4, symmetric=True, integer=True))
    ax.set_ylabel("standardised\nresidual", fontsize="small")


def plot_residuals(fit: FitView, columns: int = 3) -> Figure:
    """See `Fit.plot_residuals`."""
    over_time, quantiles, lags = _grid(3, columns)
    draw_residuals(over_time, fit)
    marks.label_times(over_time, fit.series)
    marks.title(over_time, "Over time")

    ordered = np.sort(fit.standardised_residuals)
    expected = special.ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    quantiles.axline((0, 0), slope=1, color=style.GREY, linewidth=0.7)
    marks.dots(quantiles, expected, ordered, style.BLACK)
    quantiles.set(xlabel="normal quantile", ylabel="residual")
    marks.title(quantiles, "Against a normal")

    means = average_replicates(fit.series.t, fit.standardised_residuals)[1]
    chance = _NORMAL_95 / np.sqrt(len(means))
    steps = np.arange(1, np.clip(len(means) // 3, 1, _MOST_LAGS) + 1)
    found = autocorrelations(means, len(steps))
    lags.axhspan(-chance, chance, color=style.GREY, alpha=0.1, linewidth=0)
    lags.axhline(0, color=style.GREY, linewidth=0.7)
    lags.bar(steps, found, width=0.35, color=style.BLUE)
    lags.set(xlabel="lag", ylabel="correlation", ylim=(-1, 1), xlim=(0.3, steps[-1] + 0.7))
    lags.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    marks.title(lags, "Autocorrelation")
    return style.figure_of(lags)


def profiles_of(fit: FitView, names: str | Iterable[str] | None = None) -> dict[str, pd.DataFrame]:
    """The named parameters' profiles; by default, every free one's."""
    if names is None:
        names = [
            name for name in fit.model.parameter_names if name in fit.likelihood.problem.space.names
        ]
    return {name: fit.profile(name) for name in ([names] if isinstance(names, str) else names)}


def plot_profiles(
    fit: FitView, profiles: Mapping[str, pd.DataFrame], ax: Axes | None = None, columns: int = 3
) -> Figure:
    """See `Fit.plot_profiles`."""
    if not profiles:
        raise DataError("There is no free parameter to profile. Name one, or fix fewer.")
    if ax is not None and len(profiles) > 1:
        raise DataError(f"One ax holds one profile. Name one parameter of {', '.join(profiles)}.")
    columns = min(columns, 2) if len(profiles) == 4 else columns
    panels = [ax] if ax is not None else _grid(len(profiles), columns)
    for panel, (name, profile) in zip(panels, profiles.items(), strict=True):
        _draw_profile(panel, fit, name, profile)
    for panel in panels[::columns]:
        panel.set_ylabel("deviance")
    return style.figure_of(panels[0])


def _draw_profile(ax: Axes, fit: FitView, name: str, profile: pd.DataFrame) -> None:
    profile = profile[np.isfinite(profile["value"])].sort_values("value")
    x, deviance = profile["value"].to_numpy(), profile["deviance"].to_numpy()
    ax.plot(x, deviance, color=style.BLUE, linewidth=1.6)
    ax.axhline(_CHI_SQUARED_95, color=style.GREY, linewidth=0.8, linestyle="--")
    if len(x) and x[0] > 0 and x[-1] > 30 * x[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(numticks=4))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.ticklabel_format(axis="x", scilimits=(-3, 5), useMathText=True, useOffset=False)
    ax.set_ylim(-0.3, 8.5)
    ax.set_xlabel(style.literal(name))
    found = parameter_estimates(fit)[name]
    words = found.remark if found.remark == "unidentifiable" else found.interval or found.remark
    ax.set_title(words, loc="left", fontsize="small", color=style.GREY)


def _grid(count: int, columns: int) -> list[Axes]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = style.new_figure(max(2.5 * columns, 4.0), 2.3 * rows)
    return [style.tidy(figure.add_subplot(rows, columns, i + 1)) for i in range(count)]
