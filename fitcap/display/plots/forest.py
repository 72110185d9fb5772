"""Each series' estimate beside the common one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fitcap.display.plots import marks, style
from fitcap.display.views import JointView
from fitcap.display.wording import percent
from fitcap.errors import DataError

_MOST_NAMED = 100
_WIDE = 12.0  # A ratio between estimates from which their axis is logarithmic.


def plot_estimates(joint: JointView, names: Sequence[str] | None, level: float) -> Figure:
    """See `JointFit.plot_estimates`."""
    free = next(iter(joint.fits.values())).likelihood.problem.space.names
    names = names or [name for name in free if name in joint.roles] or free
    if not names:
        raise DataError("Every parameter is fixed, so there is nothing to draw.")
    count, legend = len(joint.fits), marks.Legend()
    height = 1.7 + (0.17 if count > 12 else 0.3) * min(count, _MOST_NAMED)
    figure = style.new_figure(max(1.8 + 2.3 * len(names), 6.0), height)
    panels = figure.subplots(1, len(names), squeeze=False)[0]
    for ax, name in zip(panels, names, strict=True):
        _draw(style.tidy(ax), joint, name, level, legend)
        ax.set(yticks=[], ylim=(count - 0.4, -0.6))  # Shared axes would each make every tick.
    labels = [style.literal(name) for name in joint.fits] if count <= _MOST_NAMED else []
    panels[0].set_yticks(range(len(labels)), labels, fontsize="x-small" if count > 12 else "small")
    legend.place(panels[0], outside=True, heading=f"{percent(level)} intervals")
    return figure


def _draw(ax: Axes, joint: JointView, name: str, level: float, legend: marks.Legend) -> None:
    table, alone = joint.estimates(name, level), joint.separately(name).to_numpy()
    rows, role = np.arange(len(table)), joint.roles.get(name)
    seen = table[["value", "low", "high"]].to_numpy()
    left, right = _view(
        ax,
        seen
        if role != "shared"
        else np.append(seen, np.nanquantile(alone, [0.1, 0.9], method="nearest")),
    )
    if role is not None:
        common: pd.Series[float] = joint.intervals(level).loc[name]  # type: ignore[assignment]
        low, high = np.clip([common["low"], common["high"]], left, right)
        band = ax.axvspan(low, high, color=style.VERMILION, alpha=0.18, linewidth=0)
        line = ax.axvline(
            np.clip(common["value"], left, right), color=style.VERMILION, linewidth=1.1
        )
        legend.add("Shared value, or centre", band, line)
    if role != "shared":
        value, low, high = np.clip(seen.T, left, right)
        ax.hlines(rows, low, high, color=style.BLUE, linewidth=1.2)
        legend.add("In the joint fit", ax.plot(value, rows, "o", color=style.BLUE, ms=3.5)[0])
    if role is not None:
        legend.add(
            "Fitted alone",
            ax.plot(
                np.where((alone >= left) & (alone <= right), alone, np.nan),
                rows,
                "o",
                mfc="none",
                color=style.GREY,
                ms=4,
                mew=0.7,
            )[0],
        )
        for beyond, edge, mark in ((alone < left, left, "<"), (alone > right, right, ">")):
            ax.plot(
                np.full(beyond.sum(), edge),
                rows[beyond],
                mark,
                mfc="none",
                color=style.GREY,
                ms=4,
                mew=0.7,
                clip_on=False,
                in_layout=False,
            )
    ax.set_xlim(left, right)
    ax.set_xlabel(style.literal(name))


def _view(ax: Axes, values: np.ndarray) -> tuple[float, float]:
    """Limits that hold all but the wildest of the values, on a scale that suits them."""
    finite = values[np.isfinite(values)]
    left, right = np.quantile(finite, [0.005, 0.995]) if len(finite) else (0.0, 1.0)
    ax.locator_params(axis="x", nbins=4)
    if left > 0 and right > _WIDE * left:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(numticks=4))
        ax.xaxis.set_minor_formatter(NullFormatter())
        left, right = left / 1.3, right * 1.3
    else:
        margin = 0.1 * (right - left) or 0.1 * abs(right) or 1.0
        left, right = left - margin, right + margin
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: marks.brief(x)))
    return float(left), float(right)
