"""The options that say what to write, and the writing of plots."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitcap.cli import terminal
from fitcap.errors import DataError
from fitcap.support.output import check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMAGES = ("png", "pdf", "svg", "jpg", "jpeg", "tif", "tiff", "webp")


def output_option(name: str, text: str, metavar: str = "FILE") -> Any:
    """An option in the part of the help about output."""
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Output")


Plot = Annotated[str | None, output_option("--plot", "Write a plot: .png, .pdf or .svg.")]
Log = Annotated[bool, output_option("--log", "Plot the population on a logarithmic axis.", "")]
Report = Annotated[str | None, output_option("--report", "Write a self-contained HTML report.")]
AsJson = Annotated[bool, output_option("--json", "Print JSON in place of the text.", "")]


def check_targets(inputs: list[str], targets: Mapping[str, str | None]) -> None:
    """Refuse, before any long work, files that could not be written. `targets` is by option."""
    taken: dict[Path, str] = {}
    for option, path in targets.items():
        if path is None:
            continue
        if path == "-":
            raise DataError(f"{option} cannot write to standard output. Name a file.")
        other = taken.setdefault(check_writable(path, inputs=inputs), option)
        if other != option:
            raise DataError(f"{other} and {option} both name {path!r}. Give each its own file.")
        if "-plot" in option and _kind(path) not in _IMAGES:
            raise DataError(
                f"{option}: {path!r} names no kind of image. End it in .png, .pdf or .svg."
            )


def write_plot(path: str, draw: Callable[[], "Figure"]) -> None:
    """Draw a figure, and save it as the kind of image that the path names."""
    from fitcap.display.plots.style import rendered

    with writing(path):
        write_atomically(path, rendered(draw(), _kind(path)))


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Say afterwards that the file was written."""
    with terminal.working("Writing"):
        yield
    terminal.note(f"Wrote {path}")


def _kind(path: str) -> str:
    return Path(path).suffix.removeprefix(".").lower()
