"""Pictures of a comparison, a backtest, and the capacity that a growth rate implies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fitcap.display import axis
from fitcap.display.plots import marks, style
from fitcap.display.plots.fit import forecast_times
from fitcap.display.text.findings import likelihood_of
from fitcap.display.text.summaries import backtest_title, comparison_title
from fitcap.display.views import BacktestView, ComparisonView
from fitcap.display.wording import percent
from fitcap.series import Series
from fitcap.series.scenario import NO_OUTLOOK, Outlook
from fitcap.support.digits import share

#: Each model's colour and dashes, so that they differ in black and white too.
LOOKS = (
    (style.VERMILION, (0, (4, 1.5))),
    (style.BLUE, "-."),
    (style.PURPLE, ":"),
    (style.ORANGE, (0, (7, 2))),
    (style.SKY_BLUE, (0, (2, 1))),
)
_MOST_BARS = 8  # Of the models' weights; the table has them all.
_MOST_FANS = 6  # Of a backtest's forecasts; more would hide one another.


class ComparisonPlot:
    """The curves that `Comparison.plot` shows, ready to draw at any size."""

    def __init__(
        self,
        comparison: ComparisonView,
        outlook: Outlook = NO_OUTLOOK,
        level: float = 0.95,
    ) -> None:
        self._comparison, self._level, self._ahead = comparison, level, []
        given, observed = outlook.scenario.keywords, comparison.best.model.is_seen_directly
        if outlook.until is not None:
            times = forecast_times(comparison.series, outlook.until)
            self._ahead.append(comparison.predict(times, level, observed=observed, **given))
        t = axis.drawn(likelihood_of(comparison, name) for name in comparison.plausible)
        self._span = comparison.capacity(t, level, driver=given["driver"]).assign(value=np.nan)
        # Where the band is open, one model's K estimates nothing.
        self._each = {
            str(name): self._span.assign(value=K)
            for name, K in comparison.capacities(t, driver=given["driver"]).items()
        }

    def draw(self, ax: Axes | None = None, *, log: bool = False, width: float = 7) -> Figure:
        """The main panel on `ax`, or a new figure with the weights too."""
        comparison, main, bars = self._comparison, ax, None
        if main is None:
            height = 0.6 + 0.17 * min(len(comparison.weights), _MOST_BARS)
            figure = style.new_figure(width, 5.0 + height)
            # Subfigures keep the models' long names from narrowing the panel above them.
            parts = figure.add_gridspec(2, height_ratios=[5.0, height])
            main, bars = (style.tidy(figure.add_subfigure(parts[i]).add_subplot()) for i in (0, 1))
        canvas = marks.Canvas(main, axis.as_population(comparison.best), log=log)
        canvas.view([*list(self._each.values())[: len(LOOKS)], *self._ahead], [self._span])
        canvas.observations()
        if np.isfinite(self._span["low"]).any():
            label = f"K(t): {percent(self._level)} band across the models"
            canvas.capacity(self._span, label, style.GREY, shade=0.14)
        colours = self._draw_each(canvas)
        for forecast in self._ahead:
            canvas.mark_end_of_data()
            canvas.curve(forecast, "Model-averaged forecast", style.GREEN)
        if bars is not None:
            marks.title(main, comparison_title(comparison))
            _draw_weights(bars, comparison, colours)
        canvas.legend.place(main, outside=ax is None)
        return style.figure_of(main)

    def _draw_each(self, canvas: marks.Canvas) -> dict[str, str]:
        """Draw K(t) for the best models that have one in view, and return their colours."""
        lines = {name: marks.estimated(K) for name, K in self._each.items()}
        visible = [name for name, K in lines.items() if (K <= canvas.ax.get_ylim()[1]).any()]
        colours = {}
        for name, (colour, dashes) in zip(visible, LOOKS, strict=False):
            line = canvas.line(self._span.index, lines[name], colour, linestyle=dashes)
            canvas.legend.add(f"K(t) under {style.literal(name)}", line)
            colours[name] = colour
        return colours


def plot_backtest(backtest: BacktestView, ax: Axes | None = None, *, log: bool = False) -> Figure:
    """See `Backtest.plot`."""
    main = ax
    if main is None:
        panels = style.new_figure(7.0, 6.2).subplot_mosaic("FF;EC", height_ratios=[2, 1])
        main, error, coverage = map(style.tidy, panels.values())
    made = backtest.forecasts
    origins = axis.spread(made["origin"].to_numpy(), _MOST_FANS)
    fans = [_fan(backtest.series, made[made["origin"] == origin]) for origin in origins]
    canvas = marks.Canvas(main, backtest.series, log=log)
    canvas.view([], fans)
    canvas.observations()
    for fan in fans:
        canvas.curve(fan, f"Forecast, {percent(backtest.level)} interval", style.GREEN, shade=0.14)
    if ax is None:
        marks.title(main, backtest_title(backtest))
        _draw_scores(error, coverage, backtest, canvas.legend)
    canvas.legend.place(main, outside=ax is None)
    return style.figure_of(main)


def draw_implied_capacity(
    series: Series,
    K: pd.DataFrame,
    ax: Axes | None,
    r: float | Sequence[float],
    level: float,
    log: bool,
) -> Figure:
    """See `plot_implied_capacity`."""
    main = style.axes_for(ax)
    canvas = marks.Canvas(main, series, log=log)
    canvas.view([K])
    canvas.observations()
    rates = " to ".join(dict.fromkeys(f"{rate:g}" for rate in (np.min(r), np.max(r))))
    canvas.capacity(K, f"K(t) if r = {rates}, {percent(level)} band")
    if ax is None:
        marks.title(main, f"{axis.subject(series)}: capacity implied by the growth rate")
    canvas.legend.place(main, outside=ax is None)
    return style.figure_of(main)


def _draw_weights(ax: Axes, comparison: ComparisonView, colours: dict[str, str]) -> None:
    # The model that is reported comes first in the comparison, though another may weigh more.
    names = sorted(comparison.weights, key=lambda name: -comparison.weights[name])[:_MOST_BARS]
    weights = [comparison.weights[name] for name in names]
    rows = np.arange(len(names))
    bars = ax.barh(rows, weights, 0.7, color=[colours.get(name, "0.75") for name in names])
    ax.bar_label(bars, list(map(share, weights)), padding=3, fontsize="small")
    ax.set_yticks(rows, map(style.literal, names))
    ax.set(xlim=(0, 1.15 * weights[0]), ylim=(len(names) - 0.5, -0.5), xticks=[])
    ax.spines["bottom"].set_visible(False)
    marks.title(ax, f"Weight by {comparison.criterion}")


def _fan(series: Series, forecasts: pd.DataFrame) -> pd.DataFrame:
    """One origin's forecasts, set out from the last observation that it knew."""
    known = np.flatnonzero(series.t <= forecasts["origin"].iloc[0])[-1]
    start = pd.DataFrame(
        dict.fromkeys(("value", "low", "high"), series.N[series.t == series.t[known]].mean()),
        index=[series.t[known]],
    )
    return pd.concat([start, forecasts.drop_duplicates("t").set_index("t")[list(start)]])


def _draw_scores(error: Axes, coverage: Axes, backtest: BacktestView, legend: marks.Legend) -> None:
    table = backtest.table
    error.plot(table.index, table["error"], ".-", color=style.GREEN)
    [baseline] = error.plot(table.index, table["baseline_error"], ".--", color=style.ORANGE)
    legend.add("Baseline: recent growth continued", baseline)
    error.set(ylabel="error", ylim=(0, None))
    coverage.plot(table.index, table["coverage"], ".-", color=style.GREEN)
    target = coverage.axhline(backtest.level, color=style.GREY, linewidth=0.8, linestyle=":")
    legend.add("Intended coverage", target)
    coverage.set(ylabel="coverage", ylim=(-0.03, 1.05))
    for panel in (error, coverage):
        panel.set_xlabel(f"horizon ({style.literal(axis.duration_label(backtest.series))})")
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
