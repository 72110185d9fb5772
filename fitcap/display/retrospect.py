"""A retrospective in words and as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fitcap.digits import NO_VALUE, number
from fitcap.display import axis, sections, tables
from fitcap.display.document import Document, Section, TextTable
from fitcap.display.views import RetrospectiveView
from fitcap.display.wording import percent, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def of_retrospective(found: RetrospectiveView) -> Document:
    """The verdict, and K under each refit."""
    return Document(
        _title(found),
        [Section("", [found.verdict]), sections.reading(found.series), refits(found, "Refits")],
    )


def refits(found: RetrospectiveView, heading: str) -> Section:
    """One row a fit."""
    table, labels = found.table, _labels(found)
    rows = [
        [
            labels[i],
            str(table.at[i, "model"]),
            K.value or NO_VALUE,
            K.interval,
            str(table.at[i, "finding"]),
        ]
        for i, K in tables.estimates(table).items()
    ]
    when = axis.when(found.series, table["t"].iloc[0])
    header = ["fitted to", "model", f"K {when}", f"{percent(found.level)} interval", "finding"]
    return Section(heading, [TextTable.of(header, rows, "<<><<"), *found.notes])


def retrospective_line(found: RetrospectiveView) -> str:
    """Whether K(t) holds still."""
    outcome = "holds still" if found.holds_still else "does not hold still"
    return printable(f"<Retrospective of {axis.subject(found.series)}: K(t) {outcome}>")


def plot_retrospective(
    found: RetrospectiveView, ax: Axes | None = None, *, log: bool = False, width: float = 7
) -> Figure:
    """See `Retrospective.plot`."""
    from fitcap.display import marks, style  # matplotlib is imported only to draw.
    from fitcap.display.study_plots import LOOKS

    main, below = ax, None
    if main is None:
        figure = style.new_figure(width, 6.4)
        parts = figure.add_gridspec(2, height_ratios=[4.8, 1.6])
        main, below = (style.tidy(figure.add_subfigure(parts[i]).add_subplot()) for i in (0, 1))
    canvas, labels = marks.Canvas(main, found.series, log=log), _labels(found)
    whole, *others = found.capacities
    canvas.view(found.capacities)
    canvas.observations()
    if np.isfinite(whole["low"]).any():
        canvas.capacity(whole, f"K(t) from {labels[0]}, {percent(found.level)} band")
    for label, K, (colour, dashes) in zip(labels[1:], others, LOOKS[1:], strict=False):
        if np.isfinite(line := marks.estimated(K)).any():
            canvas.legend.add(f"From {label}", canvas.line(K.index, line, colour, linestyle=dashes))
    if below is not None:
        marks.title(main, _title(found))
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


def _title(found: RetrospectiveView) -> str:
    return f"{axis.subject(found.series)}: retrospective"


def _labels(found: RetrospectiveView) -> list[str]:
    spans = zip(found.table["first"], found.table["last"], strict=True)
    return [f"{found.series.moment(first)} to {found.series.moment(last)}" for first, last in spans]
