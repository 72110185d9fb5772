"""The picture of a fit: data, curve, K(t) and forecast, with the driver and residuals below."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitcap._types import Array
from fitcap.display import axis, checks, marks, style
from fitcap.display.findings import is_averaged
from fitcap.display.summaries import fit_title
from fitcap.display.views import FitView, PosteriorView
from fitcap.display.wording import percent
from fitcap.series import Series

_MOST_RIVALS = 3
_MOST_FOLLOWED = 400


class FitPlot:
    """The curves that `Fit.plot` shows: slow to compute, and then quick to draw at any size.

    With a `posterior`, the curves and bands are its own.
    """

    def __init__(
        self,
        fit: FitView,
        forecast_to: float | None = None,
        driver: Series | None = None,
        level: float = 0.95,
        posterior: PosteriorView | None = None,
    ) -> None:
        self._fit, self._is_posterior = fit, posterior is not None
        self._bands = f"{percent(level)} {'posterior ' * self._is_posterior}bands"
        series, source = fit.series, posterior or fit
        self._ahead = self._followed = None
        own = self._scenario = driver if fit.model.needs_driver or not is_averaged(fit) else None
        if forecast_to is not None:
            self._ahead = source.predict(
                forecast_times(series, forecast_to), level, driver=own if posterior else driver
            )
        if fit.likelihood.wanders and not (fit.likelihood.has_state or fit.model.is_map):
            self._followed = source.predict(axis.spread(series.t, _MOST_FOLLOWED))["value"]
        self._N = source.population(axis.drawn([fit]), level, driver=own)
        self._K = self._K_of_fit = fit.capacity(
            axis.drawn([fit], forecast_to), level, driver=driver
        )
        if posterior is not None:
            K = posterior.capacity(self._K.index, level, driver=own)
            self._K = K.assign(value=K["value"].where(np.isfinite(self._K_of_fit["high"])))

    def draw(
        self, ax: Axes | None = None, *, log: bool = False, residuals: bool = True, width: float = 7
    ) -> Figure:
        """The main panel on `ax`, or the whole of a new figure."""
        fit, series = self._fit, self._fit.series
        main, below = (ax, {}) if ax is not None else _panels(series, residuals, width)
        canvas = marks.Canvas(main, series, log=log)
        canvas.view([self._K] if self._ahead is None else [self._K, self._ahead], [self._N])
        canvas.observations()
        self._draw_population(canvas)
        if np.isfinite(self._K["low"]).any():
            self._draw_capacity(canvas)
        if self._ahead is not None:
            canvas.mark_end_of_data()
            canvas.curve(self._ahead, "Forecast", style.GREEN)

        if series.driver is not None and ax is None:
            self._draw_driver(below["driver"], canvas, series.driver)
        if "residuals" in below:
            checks.draw_residuals(below["residuals"], fit)
        has_room = ax is None and len(fit_title(fit) + self._bands) < 10.5 * width
        if ax is None:
            marks.title(main, fit_title(fit))
            if has_room:
                main.set_title(self._bands, loc="right", fontsize="small", color=style.GREY)
            for panel in (main, *below.values()):
                marks.label_times(panel, series)
                panel.label_outer()
            style.figure_of(main).align_ylabels()
        canvas.legend.place(main, outside=ax is None, heading=None if has_room else self._bands)
        return style.figure_of(main)

    def _draw_population(self, canvas: marks.Canvas) -> None:
        N, followed = self._N, self._followed
        if self._fit.model.is_map:
            canvas.curve(N, "Model, one step ahead", style.BLUE, linewidth=1.0)
        elif followed is None:
            label = "Smoothed N(t)" if self._fit.likelihood.has_state else "Model N(t)"
            canvas.curve(N, label, style.BLUE, shade=0.25)
        else:
            # The curve is only a trend here. Its wide band is outlined, so as not to muddy K's.
            trend = canvas.line(N.index, N["value"], style.BLUE, linewidth=1.2)
            canvas.legend.add("Model N(t) alone", trend)
            for end in ("low", "high"):
                edge = canvas.line(N.index, N[end], style.BLUE, linewidth=0.8, linestyle=":")
            canvas.legend.add("Its band", edge)
            line = canvas.line(followed.index, followed, style.GREEN, zorder=3)
            canvas.legend.add(f"Model with its {self._fit.noise} noise", line)

    def _draw_capacity(self, canvas: marks.Canvas) -> None:
        fit, K = self._fit, self._K
        name = "K(t)" if fit.model.capacity_kind == "changing" else "K"
        if self._K_of_fit.attrs["status"] == "unidentifiable":
            canvas.capacity(K.assign(value=np.nan), f"Range of {name}, which is unidentifiable")
        else:
            canvas.capacity(K, f"Capacity {name}")
        if self._is_posterior:
            canvas.mark_open(self._K_of_fit, "Upper limit of K set by the prior")
        frame = fit.likelihood.problem.frame_at(K.index, self._scenario)
        # A hidden K(t) is no function of the parameters alone, and an average has its own band.
        has_lines = not (fit.likelihood.has_state or is_averaged(fit))
        for values in fit.alternatives[:_MOST_RIVALS] if has_lines else ():
            with np.errstate(all="ignore"):
                columns = {key: np.full((1, 1), value) for key, value in values.items()}
                rival = np.broadcast_to(fit.model.capacity_in(frame, columns), (1, len(K)))[0]
            if (rival <= canvas.ax.get_ylim()[1]).any():
                line = canvas.line(K.index, rival, style.PURPLE, linestyle="-.")
                canvas.legend.add(f"{name} of a fit about as good", line)

    def _draw_driver(self, ax: Axes, canvas: marks.Canvas, known: Series) -> None:
        span = canvas.ax.get_xlim()

        def trace(series: Series, dashes: str) -> Artist:
            t = np.unique(np.clip(series.t, *span))
            return ax.plot(t, np.interp(t, series.t, series.N), dashes, c=style.GREY, lw=1.2)[0]

        trace(known, "-")
        if self._scenario is not None:
            canvas.legend.add("Driver scenario", trace(self._scenario, "--"))
        ax.set_xlim(span)
        name = axis.value_label(known, "driver")
        marks.label_values(ax, "driver" if name.casefold() == "value" else name)
        ax.yaxis.label.set_fontsize("small")
        if not self._fit.model.needs_driver:
            note = "not used by this model"
            ax.set_title(note, loc="right", fontsize="x-small", color=style.GREY, pad=2)


def forecast_times(series: Series, until: float) -> Array:
    """The times at which to draw a forecast, which sets out from the last observation."""
    return np.append(series.t[-1], axis.future(series, until, 200))


def _panels(series: Series, residuals: bool, width: float) -> tuple[Axes, dict[str, Axes]]:
    names = ["driver"] * (series.driver is not None) + ["residuals"] * residuals
    heights = [3.6] + [0.9] * len(names)
    figure = style.new_figure(width, sum(heights) + 1.0)
    grid = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
    main, *others = map(style.tidy, grid[:, 0])
    return main, dict(zip(names, others, strict=True))
