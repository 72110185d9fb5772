"""A posterior's parameters, singly and in pairs."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from fitcap._types import Array
from fitcap.display.plots import style
from fitcap.display.views import DrawsView
from fitcap.errors import DataError, unknown

_SHOWN = (0.002, 0.998)  # Long tails would squeeze everything else into one bin.
_BINS = 25


def plot_corner(posterior: DrawsView, names: str | Iterable[str] | None = None) -> Figure:
    """See `Posterior.corner`."""
    import corner

    model, aliases = posterior.fit.model, [*posterior.fit.likelihood.aliases]
    draws = posterior.draws.drop(columns=aliases, errors="ignore")
    if names is None:
        names = [name for name in model.parameter_names if name in draws] or list(draws.columns)
    chosen = [names] if isinstance(names, str) else list(names)
    if not chosen:
        raise DataError("names is empty. Name at least one parameter, or leave it out.")
    for name in chosen:
        if name not in draws:
            raise unknown("sampled parameter", name, draws.columns)
    labels, columns = zip(
        *(_rescaled(name, draws[name].to_numpy()) for name in chosen), strict=True
    )
    side = 1.3 + 1.35 * len(chosen)
    figure = style.Figure(figsize=(side, side))
    corner.corner(
        np.column_stack(columns),
        fig=figure,
        bins=_BINS,
        range=[_extent(column) for column in columns],
        labels=labels,
        color=style.BLUE,
        levels=(0.5, 0.95),
        smooth=1.0,
        fill_contours=True,
        plot_datapoints=False,
        max_n_ticks=3,
        labelpad=0.08,
        quiet=True,
    )
    for ax in figure.axes:
        ax.tick_params(labelsize="small")
    margin = 1.0 / side
    figure.subplots_adjust(margin, margin, 1 - 0.15 / side, 1 - 0.15 / side, 0.06, 0.06)
    return figure


def _rescaled(name: str, draws: Array) -> tuple[str, Array]:
    """The label and the draws: logarithms if they span decades, and else in a handy unit."""
    label = style.literal(name)
    low, high = np.quantile(draws, _SHOWN)
    if draws.min() > 0 and high > 20 * low:
        return rf"$\log_{{10}}$ {label}", np.log10(draws)
    size = max(abs(low), abs(high))
    if size == 0 or 1e-2 < size < 1e4:
        return label, draws
    power = 3 * int(np.floor(np.log10(size) / 3))
    return rf"{label} / $10^{{{power}}}$", draws / 10.0**power


def _extent(draws: Array) -> tuple[float, float]:
    low, high = np.quantile(draws, _SHOWN)
    margin = max(0.08 * (high - low), 1e-12 * abs(high)) or 1.0
    return low - margin, high + margin
