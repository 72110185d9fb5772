"""The intervals of simulated series beside their truth."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from fitcap.display import axis
from fitcap.display.plots import marks, style
from fitcap.display.text import recoveries
from fitcap.display.views import RecoveryView
from fitcap.display.wording import percent

_REACH = 4.0  # Times the truth: how far the view goes.


def plot_recovery(found: RecoveryView) -> Figure:
    """See `Recovery.plot`."""
    has_horizons, legend = len(found.horizons) > 1, marks.Legend()
    figure = style.new_figure(6.0 + 3.0 * has_horizons, 4.0)
    panels = figure.subplots(1, 1 + has_horizons, squeeze=False)[0]
    _draw_intervals(style.tidy(panels[0]), found, legend)
    if has_horizons:
        _draw_horizons(style.tidy(panels[1]), found, legend)
    marks.title(panels[0], recoveries.title(found))
    legend.place(panels[0], outside=True)
    return figure


def _draw_intervals(ax: Axes, found: RecoveryView, legend: marks.Legend) -> None:
    name = found.subject or str(found.table.index[0])
    rows = found.estimates[found.estimates.index.get_level_values("parameter") == name]
    if rows["truth"].nunique() > 1:  # Chance has given each series its own.
        rows, name = rows.div(rows["truth"], axis=0), f"{name} over its truth"
    value, low, high, truths = rows.sort_values("value").to_numpy().T
    truth, x = truths[0], np.arange(1, len(rows) + 1)
    ends = np.quantile(
        np.clip([low, high], *np.sort([truth / _REACH**2, truth * _REACH])), [0.01, 0.99]
    )
    bottom, top = min(ends[0], truth), max(ends[1], truth)
    margin = 0.05 * (top - bottom) or 0.05 * abs(truth) or 1.0
    ax.set_ylim(view := (bottom - margin, top + margin))
    holds = (low <= truth) & (truth <= high)
    for part, colour, verb in ((holds, style.BLUE, "holds"), (~holds, style.VERMILION, "misses")):
        if part.any():
            bars = ax.vlines(x[part], low[part].clip(*view), high[part].clip(*view), colour, lw=0.9)
            legend.add(f"{percent(found.level)} interval that {verb}", bars)
    ax.plot(x, np.where(value < top, value, np.nan), ".", color=style.BLACK, ms=2)
    legend.add("Truth", ax.axhline(truth, color=style.BLACK, linewidth=0.8))
    ax.set_xlabel("simulated series, in the order of their estimates")
    marks.label_values(ax, name)


def _draw_horizons(ax: Axes, found: RecoveryView, legend: marks.Legend) -> None:
    curves = {
        "coverage": ("Holds it", style.GREY),
        "tight": (f"Holds it within a factor of {recoveries.TIGHT:g}", style.GREEN),
        "open": ("Is open", style.PURPLE),
    }
    for column, (label, colour) in curves.items():
        legend.add(label, ax.plot(found.horizons[column], "o-", color=colour, ms=3.5)[0])
    ax.axhline(recoveries.USUALLY, color=style.GREEN, linewidth=0.6, linestyle=":")
    ax.set_ylim(-0.03, 1.03)
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    ax.set_xlabel(style.literal(f"further time ({axis.duration_label(found.series)})"))
    ax.set_ylabel("share of intervals")
