"""What the plots over time are drawn with: observations, bands, open ends, scales and legends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import cycle, pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fitcap._types import Array
from fitcap.display import axis
from fitcap.display.history_axis import HistoryScale
from fitcap.display.plots import style
from fitcap.display.plots.calendar_axis import DateFormatter, DateLocator
from fitcap.errors import DataError
from fitcap.series import Series
from fitcap.support.digits import number

_REACH = 3.0  # Times the greatest observation: the highest curve that the view takes in.
_LOG_REACH = 30.0  # The same on a logarithmic axis, where the data stay legible for longer.
_OUTBREAK = 30.0  # A count so many times their 90th percentile would flatten the rest.
_VAST = 10.0  # A long history that grows by more has a logarithmic axis.
_SHADE = 0.18  # The opacity of a band.
_FADE_STEPS = 24  # Strips in a band with no upper limit: enough to look like a gradient.
_ARROWS = 12  # Along the top of such a band, if it is open throughout.
_CROWD = 2000  # Beyond this many points, a vector file holds them as an image.
_SURVEY_MARKERS = "os^vDPX"
# Blue and vermilion are left out, since the curves have them.
_SURVEY_COLOURS = (style.BLACK, style.GREEN, style.PURPLE, style.ORANGE, style.GREY)
_LETTERS = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))
_UNITS = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"))


class Legend:
    """Entries gathered from several axes. An entry may overlay a line and its band."""

    def __init__(self) -> None:
        self._entries: dict[str, tuple[Artist, ...]] = {}

    def add(self, label: str, *artists: Artist) -> None:
        """Enter the artists, and label the last so that the user's own `ax.legend` finds it."""
        if artists:
            artists[-1].set_label(label)
            self._entries[label] = artists

    def place(self, ax: Axes, *, outside: bool, heading: str | None = None) -> None:
        """Draw it below the panels, where it hides nothing, or else within the axes."""
        handles: list[Any] = list(self._entries.values())
        labels = list(self._entries)
        look: dict[str, Any] = {"fontsize": "small", "handlelength": 2.4}
        look |= {"title": heading, "title_fontsize": "small"}
        if outside:
            width = style.figure_of(ax).get_figwidth()
            fitting = int(width / (0.6 + 0.065 * max(map(len, labels))))
            rows = -(-len(labels) // max(fitting, 1))
            look |= {"ncols": -(-len(labels) // rows), "frameon": False}
            ax.figure.legend(handles, labels, loc="outside lower center", **look)
        else:
            ax.legend(handles, labels, loc="best", edgecolor="none", **look)


class Canvas:
    """Axes for one series over time. Set the view first, since open bands run to its top."""

    def __init__(self, ax: Axes, series: Series, *, log: bool = False) -> None:
        if log and series.N.min() <= 0:
            raise DataError(
                f"{series.place(int(np.argmax(series.N <= 0)))}: the population is not positive, "
                "so a logarithmic axis cannot show it. Leave out log (--log)."
            )
        is_vast = series.is_long_history and series.N.max() > _VAST * series.N.min() > 0
        self.ax, self.series, self.log = ax, series, log or is_vast
        self.legend = Legend()

    def view(self, wanted: Iterable[pd.DataFrame], also: Iterable[pd.DataFrame] = ()) -> None:
        """Show the data, and as much of the `wanted` curves as leaves the data legible.

        Curves in `also` get room for their values, but little for their bands.
        """
        series = self.series
        seen = np.append(series.N, [] if series.capacity is None else series.capacity.N)
        most = seen.max() * (_LOG_REACH if self.log else _REACH)
        top, least = seen.max(), seen.min()
        for curves, leeway in ((wanted, 1.5), (also, 1.15)):
            for curve in curves:
                value, low, high = _columns(curve)
                core = np.where((value <= most) & np.isfinite(high), value, 1.25 * low)
                near = core <= 1.25 * most
                if near.any():
                    room = leeway * max(core[near].max(), seen.max())
                    top = max(top, np.fmin(high[near], room).max())
                    least = min(least, np.fmax(low, core / leeway)[near].min())
        if self.log:
            self.ax.set_yscale("log")
            least = max(least, series.N.min() / _LOG_REACH)
            margin = (top / least) ** 0.07 * 1.01
            self.ax.set_ylim(least / margin, top * margin)
        elif seen.min() >= 0 and seen.max() > _OUTBREAK * (usual := np.quantile(seen, 0.9)) > 0:
            # An outbreak would flatten all the rest, so above that the axis is logarithmic.
            self.ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual)))
            self.ax.set_ylim(-0.02 * usual, 2 * top)
        else:
            # A series that varies little is shown close up; any other from zero.
            floor = least if least > 0.4 * top else min(seen.min(), 0)
            room = (top - floor) or top
            self.ax.set_ylim(floor - (0.05 if floor else 0.02) * room, top + 0.08 * room)
        label_values(self.ax, axis.value_label(series, "population"))
        label_times(self.ax, series)

    def observations(self) -> None:
        """The data, and any measurements of K."""
        if self.series.surveys is None:
            self.legend.add("Observed", points(self.ax, self.series, style.BLACK))
        for name, marker in by_survey(self.ax, self.series, self.series.N).items():
            self.legend.add(style.literal(name), marker)
        if self.series.capacity is not None:
            measured = points(self.ax, self.series.capacity, style.VERMILION, "s")
            self.legend.add("Measured K", measured)

    def line(self, t: Any, values: Any, colour: str, **look: Any) -> Artist:
        """A curve, broken where it is infinite."""
        finite = np.where(np.isfinite(values), self._clipped(values), np.nan)
        look.setdefault("linewidth", 1.6)
        return self.ax.plot(t, finite, color=colour, **look)[0]

    def band(self, curve: pd.DataFrame, colour: str, shade: float = _SHADE) -> Artist:
        """The band. Where it has no upper limit it fades upwards, under a row of arrows."""
        t, (_, low, high) = curve.index.to_numpy(), _columns(curve)
        is_open = np.isinf(high)
        look: dict[str, Any] = {"color": colour, "linewidth": 0}
        closed = _widened(~is_open & ~np.isnan(high))
        patch = self.ax.fill_between(
            t, self._clipped(low), self._clipped(high), closed.tolist(), alpha=shade, **look
        )
        if is_open.any():
            self._fade(t, low, is_open, colour, shade)
            self.line(t, np.where(is_open & (low > 0), low, np.nan), colour, linewidth=0.8)
        return patch

    def curve(
        self, curve: pd.DataFrame, label: str, colour: str, shade: float = _SHADE, **look: Any
    ) -> None:
        """A curve in its band, with one entry in the legend."""
        patch = self.band(curve, colour, shade)
        self.legend.add(label, patch, self.line(curve.index, curve["value"], colour, **look))

    def capacity(
        self,
        curve: pd.DataFrame,
        label: str,
        colour: str = style.VERMILION,
        inner: Sequence[pd.DataFrame] = (),
        **look: Any,
    ) -> None:
        """K(t), with what the picture cannot show put in words. A NaN value draws no line.

        A posterior has `inner` bands, and a median that means something even in an open band.
        """
        t, (median, low, high) = curve.index.to_numpy(), _columns(curve)
        value, top = median if inner else estimated(curve), self.ax.get_ylim()[1]
        shade = look.pop("shade", _SHADE)
        artists = [self.band(curve, colour, shade)]
        for each in inner:
            self.band(each, colour, shade)
        if (value <= top).any():
            artists.append(self.line(t, value, colour, **{"linestyle": (0, (4, 1.5))} | look))
        if (low >= top).all() and np.isfinite(low).any():
            label += f": above the plot, at least {number(low.min())}"
        elif np.isfinite(high).all() and high.max() > 1.1 * top:
            label += f"; band reaches {number(high.max(), 2)}"
        self.legend.add(label, *artists)
        self.mark_open(curve, "No upper limit on K", colour)

    def mark_open(self, curve: pd.DataFrame, label: str, colour: str = style.VERMILION) -> None:
        """Arrows along the top, wherever the band has no upper limit."""
        t, is_open = curve.index.to_numpy(), np.isinf(curve["high"].to_numpy())
        if is_open.any():
            slots = np.floor((t[is_open] - t[0]) / (t[-1] - t[0]) * _ARROWS * 0.999)
            at = [np.median(t[is_open][slots == slot]) for slot in np.unique(slots)]
            place = self.ax.get_xaxis_transform()
            arrows = self.ax.plot(at, [0.975] * len(at), "^", c=colour, ms=4.5, transform=place)
            self.legend.add(label, *arrows)

    def mark_event(self, name: str, t: float) -> None:
        """A rule at its time, with its name."""
        self.ax.axvline(t, color=style.GREY, linewidth=0.7)
        place, look = self.ax.get_xaxis_transform(), {"color": style.GREY, "fontsize": "small"}
        self.ax.text(t, 0.02, f" {style.literal(name)}", look, transform=place)

    def mark_peak(self, table: pd.DataFrame, label: str) -> None:
        """A marker at the peak's time and size, with a bar for the interval of each."""
        (t, N), lows, highs = _columns(table)
        look: dict[str, Any] = {"linewidth": 0.9, "zorder": 6}
        self.line([lows[0], highs[0]], [N, N], style.PURPLE, **look)
        self.line([t, t], [lows[1], highs[1]], style.PURPLE, **look)
        self.legend.add(label, self.line([t], [N], style.PURPLE, marker="D", ms=5, **look))

    def mark_end_of_data(self) -> None:
        """A rule between what was observed and what is forecast."""
        self.ax.axvline(self.series.t[-1], color=style.GREY, linewidth=0.7, linestyle=":")

    def _fade(self, t: Array, low: Array, where: Any, colour: str, shade: float) -> None:
        """Strips from `low` to the top of the view, each paler than the one below it."""
        bottom, top = self.ax.get_ylim()
        between = np.geomspace if self.log else np.linspace
        edges = between(np.clip(low, bottom, top), top, _FADE_STEPS + 1)
        look: dict[str, Any] = {"color": colour, "linewidth": 0, "antialiased": False}
        for step, strip in enumerate(pairwise(edges)):
            alpha = shade * (1 - step / _FADE_STEPS)
            self.ax.fill_between(t, *strip, where=where.tolist(), alpha=alpha, **look)

    def _clipped(self, values: Any) -> Array:
        """Vast numbers upset renderers, so they are brought to well outside the view."""
        bottom, top = self.ax.get_ylim()
        floor = bottom / 1e3 if self.log else -np.inf
        return np.asarray(np.clip(np.asarray(values, dtype=np.float64), floor, 1e3 * top))


def estimated(curve: pd.DataFrame) -> Array:
    """The curve's values, with NaN wherever they have run to a limit and so estimate nothing."""
    value, low, high = _columns(curve)
    return np.where(np.isinf(high) | ((low == 0) & (value <= high / 100)), np.nan, value)


def points(ax: Axes, series: Series, colour: str, marker: str = "o") -> Artist:
    """Observations, with their standard errors if known."""
    if series.sigma is not None and len(series) <= _CROWD:
        ends = series.N - series.sigma, series.N + series.sigma
        ax.vlines(series.t, *ends, color=colour, linewidth=0.7, zorder=4)
    return dots(ax, series.t, series.N, colour, marker)


def by_survey(ax: Axes, series: Series, y: Array) -> dict[str, Artist]:
    """A value for each observation, in its survey's own marker. Nothing, if it has no surveys."""
    drawn, looks = {}, zip(cycle(_SURVEY_MARKERS), cycle(_SURVEY_COLOURS))
    for index, name in enumerate(series.surveys.names) if series.surveys else ():
        assert series.surveys is not None
        (marker, colour), own = next(looks), series.surveys.which == index
        if own.any():
            drawn[name] = dots(ax, series.t[own], y[own], colour, marker, largest=4)
    return drawn


def dots(
    ax: Axes, x: Array, y: Array, colour: str, marker: str = "o", largest: float = 4.5
) -> Artist:
    """Points that shrink as they grow in number."""
    size = float(np.clip(26 / np.sqrt(len(x)), 1.0, largest))
    return ax.plot(
        x,
        y,
        marker,
        color=colour,
        markersize=size,
        markeredgewidth=0,
        zorder=5,
        rasterized=len(x) > _CROWD,
    )[0]


def label_times(ax: Axes, series: Series) -> None:
    """Name the time axis, and write years in full, or dates as dates."""
    ax.set_xlabel(style.literal(axis.time_label(series)))
    ax.set_xmargin(0.015)
    if series.has_dates:
        ax.xaxis.set_major_locator(DateLocator(str(series.source.dates)))
        ax.xaxis.set_major_formatter(DateFormatter(str(series.source.dates)))
        return
    if scale := HistoryScale.of(series):
        scale.apply(ax)
        ax.set_xlabel(f"{ax.get_xlabel()} (earlier times are compressed)")
        return
    is_whole = not (series.t % 1).any()
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=is_whole))
    ax.ticklabel_format(axis="x", useOffset=False)


def label_values(ax: Axes, name: str) -> None:
    """Name the value axis. Only the tick labels are scaled: the data keep the user's unit."""
    label, top = style.literal(name), max(map(abs, ax.get_ylim()))
    if ax.get_yscale() == "linear" and 1e-3 < top < 1e15:
        unit, word = next((pair for pair in _UNITS if top >= 2 * pair[0]), (1.0, ""))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{round(y / unit, 12) + 0:,.10g}"))
        label += f" ({word})" if word else ""
    ax.set_ylabel(label)


def label_briefly(ax: Axes, series: Series) -> None:
    """Few and short tick labels, for a small panel."""
    if not series.has_dates:
        ax.locator_params(axis="x", nbins=3)
    if ax.get_yscale() == "linear":
        ax.locator_params(axis="y", nbins=3)
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: brief(y)))


def brief(value: float) -> str:
    """``2.5M``."""
    unit, letter = next((pair for pair in _LETTERS if abs(value) >= pair[0]), (1.0, ""))
    return f"{value / unit + 0:.4g}{letter}"


def title(ax: Axes, text: str) -> None:
    """A title that may hold the user's labels."""
    ax.set_title(style.literal(text), loc="left", fontsize="medium", wrap=True)


def _columns(curve: pd.DataFrame) -> tuple[Array, Array, Array]:
    value, low, high = (curve[name].to_numpy() for name in ("value", "low", "high"))
    return value, low, high


def _widened(mask: Any) -> Any:
    """The mask with each run one longer at both ends, so that neighbouring fills meet."""
    return np.convolve(mask, [1, 1, 1])[1:-1] > 0
