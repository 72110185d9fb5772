"""Each series' K against each covariate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fitcap.display.plots import marks, style
from fitcap.display.views import JointView
from fitcap.display.wording import percent
from fitcap.errors import DataError

_POINTS = 60


def plot_covariates(joint: JointView, level: float, columns: int = 2) -> Figure:
    """See `JointFit.plot_covariates`."""
    if not (count := len(joint.covariates.columns)):
        raise DataError(
            "This joint fit has no covariates. Give them with covariates= or --covariate."
        )
    columns, legend = min(columns, count), marks.Legend()
    rows = -(-count // columns)
    figure = style.new_figure(2.2 + 3.3 * columns, 1.1 + 3.0 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for ax, name in zip(panels, joint.covariates, strict=False):
        _draw(style.tidy(ax), joint, str(name), level, legend)
    for ax in panels[count:]:
        ax.remove()
    legend.place(panels[0], outside=True, heading=f"{percent(level)} intervals")
    return figure


def _draw(ax: Axes, joint: JointView, name: str, level: float, legend: marks.Legend) -> None:
    x, K = joint.covariates[name].to_numpy(), str(joint.model.first_capacity_name)
    spaced = np.geomspace if x.min() > 0 else np.linspace
    line = joint.centre_by(name, spaced(x.min(), x.max(), _POINTS), level)
    band = ax.fill_between(line.index, line["low"], line["high"], color=style.VERMILION, alpha=0.15)
    band.set_linewidth(0)
    legend.add("Centre", band, ax.plot(line["value"], color=style.VERMILION, linewidth=1.4)[0])
    own = joint.estimates(K, level)
    ax.vlines(x, own["low"], own["high"].clip(upper=1e300), color=style.BLUE, linewidth=0.8)
    legend.add("In the joint fit", ax.plot(x, own["value"], "o", color=style.BLUE, ms=3.5)[0])
    alone = ax.plot(x, joint.separately(K), "o", mfc="none", color=style.GREY, ms=5, mew=0.7)
    legend.add("Fitted alone", alone[0])
    ax.set_yscale("log")
    ax.set_xscale("log" if x.min() > 0 else "linear")
    seen = np.concatenate([own["value"], line["low"], line["high"]])
    seen = seen[np.isfinite(seen) & (seen > 0)]
    ax.set_ylim(seen.min() / 1.3, seen.max() * 1.3)
    for side in (ax.yaxis, *[ax.xaxis] * bool(x.min() > 0)):
        side.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=8))
        side.set_major_formatter(FuncFormatter(lambda value, _: marks.brief(value)))
        side.set_minor_formatter(NullFormatter())
    ax.set_xlabel(style.literal(name))
    ax.set_ylabel(f"capacity {K}")
