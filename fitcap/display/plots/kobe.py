"""The Kobe plot: the rate of removal against the population, each over its value at the MSY."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fitcap._types import Array
from fitcap.display import axis
from fitcap.display.plots import marks, style
from fitcap.errors import DataError
from fitcap.numerics.monte_carlo.weighted import systematic
from fitcap.selection.odds import in_percent
from fitcap.series import Series
from fitcap.uncertainty.status import Status

_RED = "#C8102E"
#: By whether N is above Nmsy, and whether F is above Fmsy.
_QUADRANTS = {
    (True, False): ("Healthy", style.GREEN),
    (True, True): ("Overharvested", style.ORANGE),
    (False, False): ("Depleted", style.YELLOW),
    (False, True): ("Depleted and overharvested", _RED),
}
_SHOWN = 600  # Draws of the latest status: enough to show their spread as a cloud.
_LABELLED = 5  # About how many times along the track are written beside it.


def plot_kobe(
    series: Series, table: pd.DataFrame, latest: Status, weights: Array, ax: Axes | None
) -> Figure:
    """The course of a `status` table, over the `latest` time's draws and their weights."""
    x, y = (table[name].to_numpy() for name in ("N_over_Nmsy", "F_over_Fmsy"))
    if not np.isfinite(x + y).any():
        raise DataError(
            "This fit has no maximum sustainable yield to plot the population against. Use a "
            "model whose K is finite and does not answer to N, such as logistic."
        )
    is_own, ax, legend = ax is None, style.axes_for(ax, 6.0, 5.6), marks.Legend()
    N, F = latest.N_over_Nmsy[:, 0], latest.F_over_Fmsy[:, 0]
    shown = systematic(weights, _SHOWN)
    right, top = (
        1.08 * max(np.nanmax(course[np.isfinite(course)]), np.nanquantile(cloud[shown], 0.9), 1.85)
        for course, cloud in ((x, N), (y, F.clip(max=1e3)))
    )
    last = series.moment(table.index[-1])
    for (is_large, is_heavy), (name, colour) in _QUADRANTS.items():
        size = (right - 1 if is_large else 1), (top - 1 if is_heavy else 1)
        patch = Rectangle((float(is_large), float(is_heavy)), *size, color=colour, alpha=0.3, lw=0)
        chance = weights @ (((N >= 1) == is_large) & ((F > 1) == is_heavy))
        legend.add(f"{name}: {in_percent(chance)}", ax.add_patch(patch))
    cloud = ax.plot(N[shown], F[shown], ".", color=style.GREY, markersize=2.5, alpha=0.4)
    legend.add("Median course", *ax.plot(x, y, "o-", color=style.BLACK, lw=1, markersize=2.5))
    legend.add(f"Draws for {last}", *cloud)
    ax.plot(x[-1], y[-1], "o", color="white", markeredgecolor=style.BLACK, markersize=8)
    for i in _evenly_along(x / right, y / top):
        label = series.moment(table.index[i])
        ax.annotate(label, (x[i], y[i]), (5, 5), textcoords="offset points", fontsize="small")
    ax.set(xlim=(0, right), ylim=(0, top), xlabel="N / Nmsy", ylabel="F / Fmsy")
    if is_own:
        marks.title(ax, f"{axis.subject(series)}: status against the greatest yield")
    legend.place(ax, outside=is_own, heading=f"Chances for {last}")
    return style.figure_of(ax)


def _evenly_along(x: Array, y: Array) -> list[int]:
    """The last point, the first, and a few more that are well apart from all of those."""
    chosen = [len(x) - 1]
    for i in (0, *np.linspace(0, len(x) - 1, 3 * _LABELLED).astype(int).tolist()):
        if np.hypot(x[chosen] - x[i], y[chosen] - y[i]).min() > 1 / _LABELLED / 1.5:
            chosen.append(i)
    return chosen
