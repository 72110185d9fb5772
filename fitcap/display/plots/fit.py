"""The picture of a fit: data, curve, K(t) and forecast, with what acts on them below."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitcap._types import Array
from fitcap.display import axis
from fitcap.display.plots import checks, marks, style
from fitcap.display.text.findings import is_averaged, posterior_of
from fitcap.display.text.outlook import peak_of
from fitcap.display.text.summaries import fit_title
from fitcap.display.views import FitView, PosteriorView
from fitcap.display.wording import percent
from fitcap.numerics.integration.removing import EVENLY
from fitcap.numerics.quiet import quiet
from fitcap.selection.verdicts import CLAIM, LIKELY
from fitcap.series import Series
from fitcap.series.removals import Removals
from fitcap.series.scenario import NO_OUTLOOK, Outlook

_INNER = (0.8, 0.5)  # The levels of a posterior's inner bands.
_LAYER = 0.13  # The opacity of each band of a posterior, which lie on one another.
_MOST_RIVALS = 3  # Other optima, about as good, whose K(t) is drawn too.
_LONGEST_LABEL = 12  # Beside a low panel. A longer one goes above it.
_MOST_FOLLOWED = 400  # Times on the line that adds correlated noise to the model's curve.


class FitPlot:
    """The curves that `Fit.plot` shows: slow to compute, and then quick to draw at any size.

    With a `posterior`, the curves and bands are its own.
    """

    @quiet
    def __init__(
        self,
        fit: FitView,
        outlook: Outlook = NO_OUTLOOK,
        level: float = 0.95,
        posterior: PosteriorView | None = None,
    ) -> None:
        self._fit, self._outlook, self._is_posterior = fit, outlook, posterior is not None
        self._level = level
        self._bands = f"{percent(level)} {'posterior ' * self._is_posterior}bands"
        series, source, given = fit.series, posterior or fit, outlook.scenario.keywords
        predict = partial(source.predict, observed=fit.model.is_seen_directly)
        self._ahead = self._followed = None
        if outlook.until is not None:
            self._ahead = predict(forecast_times(series, outlook.until), level, **given)
        self._peak = peak_of(fit, source, outlook, level)
        if fit.likelihood.wanders and not (fit.likelihood.has_state or fit.model.is_map):
            self._followed = predict(axis.spread(series.t, _MOST_FOLLOWED))["value"]
        self._N = source.population(axis.drawn([fit.likelihood]), level, driver=given["driver"])
        t, inference = axis.drawn([fit.likelihood], outlook.until), source.inference
        self._K_of_fit = fit.capacity(t, level, **given)
        self._K = self._K_of_fit if posterior is None else posterior.capacity(t, level, **given)
        #: A posterior's inner bands for K, the widest first.
        self._inner: dict[float, pd.DataFrame] = {}
        if not inference.keeps_optimum and (levels := [each for each in _INNER if each < level]):
            bands = inference.capacity(t, levels, outlook.scenario)
            for each, rows in zip(levels, bands, strict=True):
                self._inner[each] = pd.DataFrame(rows.T, self._K.index, self._K.columns)

    def draw(
        self, ax: Axes | None = None, *, log: bool = False, residuals: bool = True, width: float = 7
    ) -> Figure:
        """The main panel on `ax`, or the whole of a new figure."""
        fit, series = self._fit, self._fit.series
        drawers = [
            partial(self._draw_driver, name=name)
            for name in series.drivers
            if name not in series.events
        ]
        if series.outflow is not None or self._outlook.scenario.removals is not None:
            drawers.append(partial(self._draw_removals))
        main, *below = [ax] if ax is not None else _panels(len(drawers) + residuals, width)
        canvas = marks.Canvas(main, axis.as_population(fit), log=log)
        # The middle of a posterior sets the scale, since its tails would dwarf the data.
        K = next(
            (each for each in self._inner.values() if np.isfinite(each["high"]).all()), self._K
        )
        K = K if np.isfinite(K["high"]).all() or not self._inner else K.assign(high=K["value"])
        canvas.view([K] if self._ahead is None else [K, self._ahead], [self._N])
        canvas.observations()
        self._draw_population(canvas)
        if np.isfinite(self._K["low"]).any():
            self._draw_capacity(canvas)
        if self._ahead is not None:
            canvas.mark_end_of_data()
            canvas.curve(self._ahead, "Forecast", style.GREEN)
        if self._peak and self._peak.probability > LIKELY:
            canvas.mark_peak(
                self._peak.table, "Peak" + ", if there is one" * (self._peak.probability < CLAIM)
            )
        for name, t in series.events.items():
            canvas.mark_event(name, t)
        if (threshold := self._outlook.threshold) is not None:
            canvas.legend.add("Threshold", main.axhline(threshold, color=style.PURPLE, lw=1))

        for drawer, panel in zip(drawers, below, strict=False):
            drawer(panel, canvas)
        if below and residuals:
            checks.draw_residuals(below[-1], fit)
        has_room = ax is None and len(fit_title(fit) + self._bands) < 10.5 * width
        if ax is None:
            marks.title(main, fit_title(fit))
            if has_room:
                main.set_title(self._bands, loc="right", fontsize="small", color=style.GREY)
            for panel in (main, *below):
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
        name = "K(t)" if fit.model.capacity_kind == "changing" or is_averaged(fit) else "K"
        if self._K_of_fit.attrs["status"] == "unidentifiable":
            canvas.capacity(K.assign(value=np.nan), f"Range of {name}, which is unidentifiable")
        elif self._inner:
            levels = [percent(each) for each in (*reversed(self._inner), self._level)]
            is_sure = fit.comparison is None or fit.comparison.probabilities["regulated"] >= CLAIM
            label = f"{name}{'' if is_sure else ', if there is one'}: median, {', '.join(levels)}"
            canvas.capacity(K, label, inner=[*self._inner.values()], shade=_LAYER)
        else:
            canvas.capacity(K, f"Capacity {name}")
        if self._is_posterior:
            canvas.mark_open(self._K_of_fit, "Upper limit of K set by the prior")
        frame = fit.likelihood.problem.frame_at(K.index, self._outlook.scenario)
        # A hidden K(t) is no function of the parameters alone, and an average has its own band.
        has_lines = not (fit.likelihood.has_state or posterior_of(fit))
        for values in fit.alternatives[:_MOST_RIVALS] if has_lines else ():
            with np.errstate(all="ignore"):
                columns = {key: np.full((1, 1), value) for key, value in values.items()}
                rival = np.broadcast_to(fit.model.curve("capacity", frame, columns), (1, len(K)))[0]
            if (rival <= canvas.ax.get_ylim()[1]).any():
                line = canvas.line(K.index, rival, style.PURPLE, linestyle="-.")
                canvas.legend.add(f"{name} of a fit about as good", line)

    def _draw_driver(self, ax: Axes, canvas: marks.Canvas, name: str) -> None:
        span, fit = canvas.ax.get_xlim(), self._fit

        def trace(series: Series, dashes: str) -> Artist:
            t = np.unique(np.clip(series.t, *span))
            return ax.plot(t, np.interp(t, series.t, series.N), dashes, c=style.GREY, lw=1.2)[0]

        trace(known := fit.series.drivers[name], "-")
        if scenario := self._outlook.scenario.drivers.get(name):
            canvas.legend.add("Driver scenario", trace(scenario, "--"))
        _finish(ax, span, name, is_used=known in fit.likelihood.problem.frame.drivers.values())

    def _draw_removals(self, ax: Axes, canvas: marks.Canvas) -> None:
        span, problem = canvas.ax.get_xlim(), self._fit.likelihood.problem
        series, used = problem.series, problem.frame_at([], self._outlook.scenario).removals
        removals = used or Removals.of(series)
        end = self._outlook.until or series.t[-1]
        inner = removals.knots[(removals.knots > self._fit.t0) & (removals.knots < end)]
        t = np.union1d(inner, [self._fit.t0, series.t[-1], end])
        name, sign = ("removals", 1) if series.migration is None else ("net arrivals", -1)
        rates = sign * removals.steps(t)[:, EVENLY] / np.diff(t)
        for part, colour in (
            (t[1:] <= series.t[-1], style.GREY),
            (t[1:] > series.t[-1], style.GREEN),
        ):
            ax.bar(t[:-1][part], rates[part], np.diff(t)[part], align="edge", fc=colour, alpha=0.5)
        ax.vlines(removals.instants, 0, removals.pulses, color=style.GREY, linewidth=1.6)
        _finish(ax, span, name, is_used=used is not None)


def _finish(ax: Axes, span: tuple[float, float], name: str, *, is_used: bool) -> None:
    ax.set_xlim(span)
    is_long = len(name) > _LONGEST_LABEL
    marks.label_values(ax, "" if is_long else name)
    if is_long:
        ax.set_title(style.literal(name), loc="left", fontsize="small", pad=2)
    ax.yaxis.label.set_fontsize("small")
    if not is_used:
        note = "not used by this model"
        ax.set_title(note, loc="right", fontsize="x-small", color=style.GREY, pad=2)


def forecast_times(series: Series, until: float) -> Array:
    """The times at which to draw a forecast, which sets out from the last observation."""
    return np.append(series.t[-1], axis.future(series, until, 200))


def _panels(count: int, width: float) -> list[Axes]:
    heights = [3.6] + [0.9] * count
    figure = style.new_figure(width, sum(heights) + 1.0)
    grid = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
    return [style.tidy(panel) for panel in grid[:, 0]]
