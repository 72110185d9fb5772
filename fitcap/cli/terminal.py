"""Results go to standard output and all else to standard error. Users' text stays text."""

from __future__ import annotations

import io
import sys
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from fitcap.display.wording import printable
from fitcap.support.output import write_failure
from fitcap.support.progress import progress_bar

if TYPE_CHECKING:
    from fitcap.display.document import Document

_STYLES = {"title": "bold", "heading": "bold cyan", "header": "dim", "warning": "yellow"}
_NARROWEST = 40


def write(text: str) -> None:
    """Put the text on standard output as it is."""
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:
        raise  # typer ends quietly.
    except OSError as error:
        raise write_failure("to standard output", error) from None


def write_data(text: str) -> None:
    """As `write`, for what a program will read: in a file or a pipe it is UTF-8, in any locale."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    write(text)


def show(result: str | Document) -> None:
    """Print a document, in colour and to the width of a terminal; or JSON as it is."""
    from rich.console import Console
    from rich.text import Text

    from fitcap.display.document import WIDTH

    console = Console()
    if isinstance(result, str) or not console.is_terminal:
        write(f"{result}".rstrip("\n") + "\n")
        return
    lines = result.lines(max(min(console.width, WIDTH), _NARROWEST))
    styled = (Text(line, _STYLES.get(role, "")) for role, line in lines)
    console.print(Text("\n").join(styled), soft_wrap=True)


def note(message: str) -> None:
    """Say something that is not part of the result."""
    print(printable(message), file=sys.stderr)


def complain(message: str) -> None:
    """Say why the command failed."""
    note(f"Error: {message}")


def working(activity: str) -> AbstractContextManager[object]:
    """Show progress meanwhile, if standard error is a terminal."""
    return progress_bar(activity, wanted=True)
