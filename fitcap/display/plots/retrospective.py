"""A retrospective as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fitcap.display import axis
from fitcap.display.plots import marks, style
from fitcap.display.plots.studies import LOOKS
from fitcap.display.text.retrospective import spans_of, title_of
from fitcap.display.views import RetrospectiveView
from fitcap.display.wording import percent
from fitcap.support.digits import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_retrospective(
    found: RetrospectiveView, ax: Axes | None = None, *, log: bool = False, width: float = 7
) -> Figure:
    """See `Retrospective.plot`."""
    main, below = ax, None
    if main is None:
        figure = style.new_figure(width, 6.4)
        parts = figure.add_gridspec(2, height_ratios=[4.8, 1.6])
        main, below = (style.tidy(figure.add_subfigure(parts[i]).add_subplot()) for i in (0, 1))
    canvas, labels = marks.Canvas(main, found.series, log=log), spans_of(found)
    whole, *others = found.capacities
    canvas.view(found.capacities)
    canvas.observations()
    if np.isfinite(whole["low"]).any():
        canvas.capacity(whole, f"K(t) from {labels[0]}, {percent(found.level)} band")
    for label, K, (colour, dashes) in zip(labels[1:], others, LOOKS[1:], strict=False):
        if np.isfinite(line := marks.estimated(K)).any():
            canvas.legend.add(f"From {label}", canvas.line(K.index, line, colour, linestyle=dashes))
    if below is not None:
        marks.title(main, title_of(found))
        table, size = found.table, np.abs(found.series.N).max()
        ends = table[["low", "high"]].to_numpy()
        right = 1.15 * ends[np.isfinite(ends)].max(initial=size)
        for row, (colour, _) in zip(table.index, LOOKS, strict=False):
            value, low, high = table.loc[row, ["value", "low", "high"]]
            below.plot([min(low, right), min(high, right)], [row, row], color=colour, linewidth=2)
            is_open = np.isinf(high)
            below.plot(
                right if is_open else value, row, ">" if is_open else "o", color=colour, ms=5
            )
        below.set_yticks(table.index, labels)
        below.set(ylim=(len(table) - 0.5, -0.5), xlim=(0, 1.02 * right))
        below.xaxis.set_major_formatter(lambda x, _: number(x))
        below.locator_params(axis="x", nbins=4)
        marks.title(below, f"K {axis.when(found.series, table['t'].iloc[0])}")
    canvas.legend.place(main, outside=ax is None)
    return style.figure_of(main)
