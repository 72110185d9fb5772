"""A small panel for each series of a joint fit."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from fitcap.display import axis
from fitcap.display.plots import marks, style
from fitcap.display.plots.fit import forecast_times
from fitcap.display.text.together import title
from fitcap.display.views import JointView
from fitcap.display.wording import percent

_MOST_PANELS, _MOST_COLUMNS = 96, 6
_TIMES = 60
_LONGEST_NAME = 26
_ALIKE = 4.0  # Series whose sizes lie within this factor share one scale.


class Panels:
    """The curves that `JointFit.plot` shows, ready to draw at any width."""

    def __init__(self, joint: JointView, until: float | None, level: float) -> None:
        self._joint, self._level, self._curves = joint, level, {}
        for name, fit in [*joint.fits.items()][:_MOST_PANELS]:
            series, ahead = fit.series, None
            t = axis.spread(axis.drawn([fit]), _TIMES)
            later = t
            if until is not None and until > series.t[-1]:
                times = axis.spread(forecast_times(series, until), _TIMES)
                ahead = fit.predict(times, level, observed=fit.model.is_seen_directly)
                later = np.union1d(t, times)
            self._curves[name] = fit.population(t, level), fit.capacity(later, level), ahead

    def draw(self, *, log: bool = False, columns: int = _MOST_COLUMNS) -> Figure:
        """A new figure."""
        joint, count = self._joint, len(self._curves)
        columns = min(columns, count if count <= 3 else int(np.ceil(np.sqrt(count))))
        rows, legend, canvases = -(-count // columns), marks.Legend(), []
        figure = style.new_figure(
            max(0.5 + 1.9 * columns, 4.4 if columns < 3 and count > 4 else 6.5),
            1.3 + (1.45 if rows > 1 else 2.4) * rows,
        )
        grid = figure.subplots(rows, columns, squeeze=False).ravel()
        for ax, (name, (N, K, ahead)) in zip(grid, self._curves.items(), strict=False):
            canvas = marks.Canvas(style.tidy(ax), axis.as_population(joint.fits[name]), log=log)
            canvas.legend = legend
            canvas.view([K] if ahead is None else [K, ahead], [N])
            canvases.append(canvas)
        tops = [canvas.ax.get_ylim()[1] for canvas in canvases]
        span = (
            min(c.series.t[0] for c in canvases),
            max(K.index[-1] for _, K, _ in self._curves.values()),
        )
        is_alike = max(tops) < _ALIKE * min(tops)
        view = min(canvas.ax.get_ylim()[0] for canvas in canvases), max(tops)
        for canvas, (name, (N, K, ahead)) in zip(canvases, self._curves.items(), strict=True):
            if is_alike:
                canvas.ax.set_ylim(view)
            legend.add(
                "Observed",
                marks.dots(canvas.ax, canvas.series.t, canvas.series.N, style.BLACK, largest=2.6),
            )
            canvas.curve(N, "Model N(t)", style.BLUE, shade=0.25, linewidth=1.1)
            if np.isfinite(K["low"]).any():
                line = canvas.line(
                    K.index,
                    marks.estimated(K),
                    style.VERMILION,
                    linestyle=(0, (4, 1.5)),
                    linewidth=1.1,
                )
                legend.add("Capacity", canvas.band(K, style.VERMILION), line)
                canvas.mark_open(K, "No upper limit on K")
            if ahead is not None:
                canvas.curve(ahead, "Forecast", style.GREEN, linewidth=1.1)
            short = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."
            canvas.ax.set_title(style.literal(short), loc="left", fontsize="small", pad=3)
            canvas.ax.set(xlabel="", ylabel="")
            canvas.ax.update_datalim([(end, view[1]) for end in span], updatey=False)
            canvas.ax.autoscale(axis="x")
            canvas.ax.tick_params(labelsize="x-small")
            marks.label_briefly(canvas.ax, canvas.series)
        for ax in grid[count:]:
            ax.remove()
        series, shown = canvases[0].series, f" (the first {count})" * (count < len(joint.fits))
        figure.suptitle(style.literal(title(joint) + shown), fontsize="medium", wrap=True)
        figure.supylabel(style.literal(axis.value_label(series, "population")), fontsize="medium")
        for canvas in canvases[-columns:]:
            canvas.ax.set_xlabel(style.literal(axis.time_label(series)), fontsize="small")
        legend.place(grid[0], outside=True, heading=f"{percent(self._level)} bands")
        return figure
