"""Colours, figures and labels for every plot. Nothing here touches matplotlib's global state."""

from __future__ import annotations

from io import BytesIO
from typing import Any, cast

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.typing import NDArray

from fitcap.display.plots import fonts
from fitcap.display.wording import printable

# Okabe and Ito's colours, which stay distinct under every common colour blindness.
BLACK = "#000000"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"
GREEN = "#009E73"
YELLOW = "#F0E442"
BLUE = "#0072B2"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
GREY = "#666666"

#: For several curves on one plot. Yellow is left out, since it is faint on white.
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK)
DPI = 200  # Sharp on a screen with two dots to the pixel.


class Figure(matplotlib.figure.Figure):
    """A figure that pyplot does not keep: it needs no display, and no closing.

    It appears as a notebook cell's value. In a script, call `show` or `savefig`.
    """

    def draw(self, renderer: RendererBase) -> None:
        fonts.add_fallbacks(self)
        super().draw(renderer)

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot and show it, as `pyplot.show` does."""
        from matplotlib import pyplot as plt

        if self.canvas.manager is None:
            plt.figure(FigureClass=cast(Any, lambda **_: self))
        plt.show()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return rendered(self), {"width": round(100 * self.get_figwidth())}


def new_figure(width: float = 7.0, height: float = 4.4) -> Figure:
    """An empty figure of that size in inches, which lays itself out."""
    return Figure(figsize=(width, height), layout="constrained")


def axes_for(ax: Axes | None, width: float = 7.0, height: float = 4.4) -> Axes:
    """The user's axes as they are, or those of a new figure."""
    return tidy(new_figure(width, height).add_subplot()) if ax is None else ax


def figure_of(ax: Axes) -> matplotlib.figure.Figure:
    """The whole figure that holds the axes, even if they lie in a subfigure, ready to draw."""
    fonts.add_fallbacks(ax)  # The figure may be the user's, which would not see to that.
    return ax.figure.figure


def tidy(ax: Axes) -> Axes:
    """Give axes that fitcap made the look that all its plots share."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small", length=3)
    ax.set_prop_cycle(color=list(PALETTE))
    return ax


def literal(label: object) -> str:
    """A user's label in characters that can be drawn, and not as mathematics between dollars."""
    return fonts.drawable(printable(label)).replace("$", r"\$")


def rendered(figure: matplotlib.figure.Figure, kind: str = "png", dpi: int = DPI) -> bytes:
    """The bytes of an image file of that kind."""
    buffer = BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def pixels(figure: matplotlib.figure.Figure) -> NDArray[np.uint8]:
    """A figure of fitcap's own, by row and column. `savefig` would draw it twice, to lay it out."""
    if not isinstance(canvas := figure.canvas, FigureCanvasAgg):
        canvas = FigureCanvasAgg(figure)
    figure.set_dpi(DPI)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
