"""The picture of a fit: data, curve, K(t) and forecast, with the driver and residuals below."""

from __future__ import annotations

from itertools import cycle
from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.display import axis, checks, marks, style
from fitcap.display.findings import capacity_is_arbitrary
from fitcap.display.summaries import fit_title
from fitcap.display.wording import percent
from fitcap.inference.result import Fit
from fitcap.series import Series

_MOST_RIVALS = 3
_MOST_FOLLOWED = 400


class Curves(Protocol):
    """Whatever gives a fit's three curves with bands: the fit itself, or its posterior."""

    def population(
        self, t: ArrayLike | None = ..., level: float = ..., *, driver: Series | None = ...
    ) -> pd.DataFrame: ...

    def capacity(
        self, t: ArrayLike | None = ..., level: float = ..., *, driver: Series | None = ...
    ) -> pd.DataFrame: ...

    def predict(
        self, t: ArrayLike | None = ..., level: float = ..., *, driver: Series | None = ...
    ) -> pd.DataFrame: ...


def plot_fit(
    fit: Fit,
    ax: Axes | None = None,
    forecast_to: float | None = None,
    driver: Series | None = None,
    *,
    level: float = 0.95,
    log: bool = False,
    residuals: bool = True,
    posterior: Curves | None = None,
    width: float = 7.0,
) -> Figure:
    """See `Fit.plot`. With a `posterior`, the curves and bands are its own."""
    series, curves = fit.series, posterior or fit
    # Everything is computed first, so that a refusal leaves the user's axes untouched.
    ahead = None
    if forecast_to is not None:
        ahead = curves.predict(forecast_times(series, forecast_to), level, driver=driver)
    N = curves.population(axis.drawn([fit]), level, driver=driver)
    K = curves.capacity(axis.drawn([fit], forecast_to), level, driver=driver)
    alone = K if posterior is None else fit.capacity(K.index, level, driver=driver)
    K = K.assign(value=K["value"].where(np.isfinite(alone["high"])))

    main, below = (ax, {}) if ax is not None else _panels(series, residuals, width)
    canvas = marks.Canvas(main, series, log=log)
    has_capacity = fit.model.capacity_kind != "none"
    canvas.view([K] * has_capacity, [N] if ahead is None else [N, ahead])
    canvas.observations()
    _draw_population(canvas, fit, N, curves)
    if has_capacity:
        _draw_capacity(canvas, fit, K, driver)
        if posterior is not None:
            canvas.mark_open(alone, "Upper limit of K set by the prior")
    if ahead is not None:
        canvas.mark_end_of_data()
        canvas.curve(ahead, "Forecast", style.GREEN)

    if "driver" in below:
        _draw_driver(below["driver"], canvas, fit, driver)
    if "residuals" in below:
        checks.draw_residuals(below["residuals"], fit)
    if ax is None:
        marks.title(main, fit_title(fit))
        bands = f"{percent(level)} {'bands' if posterior is None else 'posterior bands'}"
        main.set_title(bands if width > 5 else "", loc="right", fontsize="small", color=style.GREY)
        for panel in (main, *below.values()):
            marks.label_times(panel, series)
            panel.label_outer()
        style.figure_of(main).align_ylabels()
    canvas.legend.place(main, outside=ax is None)
    return style.figure_of(main)


def wanders(fit: Fit) -> bool:
    """Whether the noise lets the population stray from the curve for long spells."""
    return "correlation_time" in fit.noise_values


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


def _draw_population(canvas: marks.Canvas, fit: Fit, N: pd.DataFrame, curves: Curves) -> None:
    if fit.model.is_map:
        canvas.curve(N, "Model, one step ahead", style.BLUE, linewidth=1.0)
    elif wanders(fit):
        # The curve is then only a trend, from which the population may stray for long.
        followed = curves.predict(axis.spread(fit.series.t, _MOST_FOLLOWED))["value"]
        canvas.legend.add(
            "Model N(t) alone", canvas.line(N.index, N["value"], style.BLUE, linewidth=1.2)
        )
        # Its wide band is only outlined, so as not to muddy those of K and the forecast.
        for end in ("low", "high"):
            edge = canvas.line(N.index, N[end], style.BLUE, linewidth=0.7, linestyle=":")
        canvas.legend.add("Its band", edge)
        line = canvas.line(followed.index, followed, style.GREEN, zorder=3)
        canvas.legend.add(f"Model with its {fit.noise} noise", line)
    else:
        canvas.curve(N, "Model N(t)", style.BLUE, shade=0.25)


def _draw_capacity(canvas: marks.Canvas, fit: Fit, K: pd.DataFrame, driver: Series | None) -> None:
    if capacity_is_arbitrary(fit):
        canvas.capacity(K.assign(value=np.nan), "Range of K(t), which is unidentifiable")
        return
    canvas.capacity(K, "Capacity K" + "(t)" * (fit.model.capacity_kind == "changing"))
    t = K.index.to_numpy()
    frame = fit._problem.frame_at(t, driver)
    for values, dashes in zip(fit.alternatives[:_MOST_RIVALS], cycle([":", "-."]), strict=False):
        with np.errstate(all="ignore"):
            rival = fit.model._capacity_in(
                frame, {k: np.full((1, 1), v) for k, v in values.items()}
            )
        rival = np.broadcast_to(rival, (1, len(t)))[0]
        if (rival <= canvas.ax.get_ylim()[1]).any():
            line = canvas.line(t, rival, style.PURPLE, linestyle=dashes)
            canvas.legend.add("K(t) of a fit about as good", line)


def _draw_driver(ax: Axes, canvas: marks.Canvas, fit: Fit, scenario: Series | None) -> None:
    known = fit.series.driver
    assert known is not None
    span = canvas.ax.get_xlim()
    for series, dashes in ((known, "-"), (scenario, "--")):
        if series is not None:
            t = np.unique(np.clip(series.t, *span))
            [line] = ax.plot(t, np.interp(t, series.t, series.N), dashes, color=style.GREY, lw=1.2)
            if series is scenario:
                canvas.legend.add("Driver scenario", line)
    ax.set_xlim(span)
    marks.label_values(ax, axis.value_label(known, "driver"))
    ax.yaxis.label.set_fontsize("small")
    if not fit.model.needs_driver:
        note = "not used by this model"
        ax.set_title(note, loc="right", fontsize="x-small", color=style.GREY, pad=2)
