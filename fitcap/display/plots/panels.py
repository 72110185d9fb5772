"""A small panel for each series of a joint fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from fitcap.display import axis
from fitcap.display.plots import marks, style
from fitcap.display.plots.fit import forecast_times
from fitcap.display.text.together import title
from fitcap.display.views import FitView, JointView
from fitcap.display.wording import percent
from fitcap.series import Series

_MOST_PANELS = 96  # The wells of a plate.
_MOST_COLUMNS = 6
_TIMES = 60  # Points on a curve, which is under two inches long.
_LONGEST_NAME = 26  # Characters that fit above a panel.
_ALIKE = 4.0  # Series whose sizes lie within this factor share one scale.
_WIDTH = 1.9  # Inches, for a panel with its labels.
_HEIGHT = 1.45
#: Left, bottom, right and top of the axes in a figure of one panel, as shares of that figure.
_FRAME = (0.21, 0.17, 0.96, 0.86)


class _Panel(NamedTuple):
    """One series' observations, its curves with their bands, and its forecast if it has one."""

    series: Series
    N: pd.DataFrame
    K: pd.DataFrame
    ahead: pd.DataFrame | None

    @classmethod
    def of(cls, fit: FitView, until: float | None, level: float) -> _Panel:
        t = axis.spread(axis.drawn([fit.likelihood]), _TIMES)
        later, ahead = t, None
        if until is not None and until > fit.series.t[-1]:
            times = axis.spread(forecast_times(fit.series, until), _TIMES)
            ahead = fit.predict(times, level, observed=fit.model.is_seen_directly)
            later = np.union1d(t, times)
        N, K = fit.population(t, level), fit.capacity(later, level)
        return cls(axis.as_population(fit), N, K, ahead)

    def framed(self, ax: Axes, *, log: bool) -> marks.Canvas:
        """The axes, with the view that suits this series alone."""
        canvas = marks.Canvas(ax, self.series, log=log)
        canvas.view([self.K] if self.ahead is None else [self.K, self.ahead], [self.N])
        return canvas


class Panels:
    """The curves that `JointFit.plot` shows, ready to draw in one figure or in one for each."""

    def __init__(self, joint: JointView, until: float | None, level: float) -> None:
        shown = [*joint.fits.items()][:_MOST_PANELS]
        self._panels = {name: _Panel.of(fit, until, level) for name, fit in shown}
        self._which = f" (the first {len(shown)})" * (len(shown) < len(joint.fits))
        self._title, self._bands = title(joint), f"{percent(level)} bands"
        panels = [*self._panels.values()]
        self._span = min(p.series.t[0] for p in panels), max(p.K.index[-1] for p in panels)
        self._value_label = axis.value_label(panels[0].series, "population")
        self._time_label = axis.time_label(panels[0].series)

    @property
    def heading(self) -> str:
        """What the axes show, for panels that are drawn `one_by_one`."""
        return f"Each series{self._which}: {self._value_label} against {self._time_label}"

    def draw(self, *, log: bool = False, columns: int = _MOST_COLUMNS) -> Figure:
        """A new figure."""
        count = len(self._panels)
        columns = min(columns, count if count <= 3 else int(np.ceil(np.sqrt(count))))
        rows, legend = -(-count // columns), marks.Legend()
        figure = style.new_figure(
            max(0.5 + _WIDTH * columns, 4.4 if columns < 3 and count > 4 else 6.5),
            1.3 + (_HEIGHT if rows > 1 else 2.4) * rows,
        )
        grid = figure.subplots(rows, columns, squeeze=False).ravel()
        canvases = [
            panel.framed(_small(ax), log=log)
            for ax, panel in zip(grid, self._panels.values(), strict=False)
        ]
        view = _common_view([canvas.ax.get_ylim() for canvas in canvases])
        for canvas, name in zip(canvases, self._panels, strict=True):
            self._fill(canvas, name, view, legend)
        for ax in grid[count:]:
            ax.remove()
        figure.suptitle(style.literal(self._title + self._which), fontsize="medium", wrap=True)
        figure.supylabel(style.literal(self._value_label), fontsize="medium")
        for canvas in canvases[-columns:]:
            canvas.ax.set_xlabel(style.literal(self._time_label), fontsize="small")
        legend.place(grid[0], outside=True, heading=self._bands)
        return figure

    def one_by_one(self, legend: marks.Legend, *, log: bool) -> Iterator[tuple[str, Figure]]:
        """Each name with a figure of its panel alone, which lasts only until the next is asked for.

        To make axes and lay them out costs several times more than to draw in them, so one serves.
        """
        figure = style.Figure(figsize=(_WIDTH, _HEIGHT), dpi=style.DPI)
        figure.set_layout_engine("none")
        ax = _small(figure.add_subplot())
        views = [p.framed(_emptied(ax), log=log).ax.get_ylim() for p in self._panels.values()]
        view = _common_view(views)
        for name, panel in self._panels.items():
            self._fill(panel.framed(_emptied(ax), log=log), name, view, legend)
            _make_room_for_labels(ax)
            yield name, figure
        _emptied(ax)  # matplotlib 3.9 refuses a legend whose entries belong to another figure.

    def key(self, legend: marks.Legend) -> Figure:
        """A figure of the legend alone."""
        ax = style.new_figure(2 * _WIDTH + 0.6, 0.8).add_subplot(visible=False)
        legend.place(ax, outside=True, heading=self._bands)
        return style.figure_of(ax)

    def _fill(
        self,
        canvas: marks.Canvas,
        name: str,
        view: tuple[float, float] | None,
        legend: marks.Legend,
    ) -> None:
        (series, N, K, ahead), ax = self._panels[name], canvas.ax
        canvas.legend = legend
        if view is not None:
            ax.set_ylim(view)
        legend.add("Observed", marks.dots(ax, series.t, series.N, style.BLACK, largest=2.6))
        canvas.curve(N, "Model N(t)", style.BLUE, shade=0.25, linewidth=1.1)
        if np.isfinite(K["low"]).any():
            line = canvas.line(
                K.index, marks.estimated(K), style.VERMILION, linestyle=(0, (4, 1.5)), linewidth=1.1
            )
            legend.add("Capacity", canvas.band(K, style.VERMILION), line)
            canvas.mark_open(K, "No upper limit on K")
        if ahead is not None:
            canvas.curve(ahead, "Forecast", style.GREEN, linewidth=1.1)
        short = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."
        # Given its height, a title is not measured against the labels at every drawing.
        ax.set_title(style.literal(short), loc="left", fontsize="small", pad=3, y=1)
        ax.set(xlabel="", ylabel="")
        ax.update_datalim([(end, ax.get_ylim()[1]) for end in self._span], updatey=False)
        ax.autoscale(axis="x")
        marks.label_briefly(ax, series)


def _common_view(views: Sequence[tuple[float, float]]) -> tuple[float, float] | None:
    """One that holds them all, if they are alike."""
    bottoms, tops = zip(*views, strict=True)
    return (min(bottoms), max(tops)) if max(tops) < _ALIKE * min(tops) else None


def _small(ax: Axes) -> Axes:
    style.tidy(ax).tick_params(labelsize="x-small")
    return ax


def _emptied(ax: Axes) -> Axes:
    """Without the last panel's marks, limits and scales. `clear` would make every tick anew."""
    for artist in (*ax.lines, *ax.collections):
        artist.remove()
    ax.relim()
    ax.set_ylim(1, 2)  # A logarithmic scale would warn of limits that are not positive.
    ax.set(xscale="linear", yscale="linear")
    return ax


def _make_room_for_labels(ax: Axes) -> None:
    """Put the axes in the usual frame, less whatever a long label would stick out of the figure."""
    figure = style.figure_of(ax)
    ax.set_position(Bbox.from_extents(*_FRAME))
    taken = ax.get_tightbbox(bbox_extra_artists=[])
    assert taken is not None
    shares = np.array(taken.padded(2).transformed(figure.transFigure.inverted()).extents)
    ax.set_position(Bbox.from_extents(*(_FRAME + shares.clip(0, 1) - shares)))
