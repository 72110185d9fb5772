"""What every report is made with: pictures within the page, and the page itself."""

from __future__ import annotations

import platform
from base64 import b64encode
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from fitcap import __version__
from fitcap.display.document import Section, render
from fitcap.display.pages import png
from fitcap.display.plots import style
from fitcap.series import Series
from fitcap.support.output import Place, check_writable, write_atomically

_LIBRARIES = ("numpy", "scipy", "pandas", "lmfit", "emcee", "numba", "matplotlib")
PHONE = 4.4  # Inches: the width at which a plot's labels can still be read on a phone.
_PAGE_DPI = 110  # At this size a plot's labels match the page's text.


class _Image(NamedTuple):
    address: str
    width: int
    height: int


class Picture(NamedTuple):
    """A figure with its caption, and perhaps another of it for a phone."""

    name: str
    caption: str
    wide: _Image
    narrow: _Image | None = None


class Gallery(NamedTuple):
    """Small figures by name, which the page sets in as many columns as it has room for."""

    heading: str
    caption: str
    tiles: dict[str, _Image]
    legend: _Image


def check_target(path: Place, *read: Series) -> None:
    """Refuse a path that cannot be written, or that is one of the inputs."""
    # A series knows only the name of its file, so any file of that name is taken to be it.
    check_writable(path, inputs=[Path(path).parent / name for each in read for name in each.files])


def write_page(
    path: Place,
    title: str,
    finding: list[str],
    parts: Sequence[Section | Picture | Gallery],
    recipe: list[str],
) -> None:
    """Write the parts under the finding, with the lines that make the result again."""
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    versions = f"fitcap {__version__}, on Python {platform.python_version()} with {libraries}."
    page = render(
        "report.html", title=title, finding=finding, parts=parts, recipe=recipe, versions=versions
    )
    write_atomically(path, page.lstrip())


def responsive(name: str, caption: str, plot: Callable[..., Figure], **narrow: float) -> Picture:
    """The plot as it is, and again with the `narrow` arguments."""
    return Picture(name, caption, image(plot()), image(plot(**narrow)))


def image(figure: Figure) -> _Image:
    """The figure as an address that holds it."""
    encoded = b64encode(png.encode(style.pixels(figure))).decode("ascii")
    width, height = (round(_PAGE_DPI * inches) for inches in figure.get_size_inches())
    return _Image(f"data:image/png;base64,{encoded}", width, height)
