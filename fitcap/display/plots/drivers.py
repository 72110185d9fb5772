"""K against each driver.

A K that was fitted to a driver would lie on a line by construction. So the one drawn here comes
from a free path, which has seen only the population.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitcap._types import Array
from fitcap.display import axis
from fitcap.display.plots import marks, style
from fitcap.display.wording import percent
from fitcap.errors import DataError
from fitcap.numerics.monte_carlo.weighted import summarise
from fitcap.selection.association import Association, Effect
from fitcap.selection.odds import in_percent
from fitcap.support.checks import check_level

_MOST_POINTS = 120


def plot_drivers(association: Association, level: float, columns: int = 2) -> Figure:
    """See `Fit.plot_drivers`."""
    check_level(level)
    if not association.effects:
        raise DataError(
            "The series has no driver that could be tested. Give one with with_drivers."
        )
    series, (likelihood, sets, *_) = association.series, association.unaided
    t = axis.spread(series.t, _MOST_POINTS)
    K = summarise(likelihood.curve_at("capacity", likelihood.problem.frame_at(t), sets.x), level)
    count = len(association.effects)
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = style.new_figure(1.6 + 3.3 * columns, 1.1 + 3.0 * rows)
    panels, legend = (
        figure.subplots(rows, columns, sharey=True, squeeze=False).ravel(),
        marks.Legend(),
    )
    for ax, (name, effect) in zip(panels, association.effects.items(), strict=False):
        driver = series.drivers[name]
        D = np.interp(t - np.median(effect.lag), driver.t, driver.N)
        style.tidy(ax).vlines(D, K[1], K[2], color=style.GREY, alpha=0.3, linewidth=0.7)
        ax.plot(D, K[0], color=style.GREY, linewidth=0.4)
        dots = ax.scatter(D, K[0], c=t, s=14, cmap="viridis", zorder=3)
        legend.add("K, fitted without any driver", dots)
        _draw_effect(ax, effect, D, K[0], level, legend)
        ax.set_ylim(0.9 * max(K[1].min(), 0.3 * K[0].min()), 1.05 * min(K[2].max(), 2 * K[0].max()))
        ax.set_xlabel(style.literal(name) + ", lagged" * bool(effect.lag.any()))
        marks.title(ax, f"Chance that it matters: {in_percent(*effect.chance)}")
    for ax in panels[count:]:
        ax.remove()
    for ax in panels[:count:columns]:
        marks.label_values(ax, "capacity K")
    bar = figure.colorbar(dots, ax=panels[:count], label=style.literal(axis.time_label(series)))
    bar.ax.yaxis.set_major_formatter(lambda time, _: series.moment(time))
    legend.place(panels[0], outside=True)
    return figure


def _draw_effect(
    ax: Axes, effect: Effect, D: Array, K: Array, level: float, legend: marks.Legend
) -> None:
    """The slope that the test found, drawn through the middle of the points."""
    grid, term = np.linspace(D.min(), D.max(), 60), effect.term
    x = term.departure(grid) - term.departure(D).mean()
    value, low, high = summarise(np.exp(np.log(K).mean() + effect.q[:, None] * x), level)
    band = ax.fill_between(grid, low, high, color=style.VERMILION, alpha=0.15, linewidth=0)
    line = ax.plot(grid, value, color=style.VERMILION, linewidth=1.4)[0]
    legend.add(f"The driver's effect, {percent(level)} band", band, line)
