"""Progress bars that appear only on a terminal, and leave nothing behind."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

#: The seconds for which work that is often quick goes without a bar.
PATIENCE = 1.5
COMPILING = "Compiling fitcap's loops. This happens only once."

_Item = TypeVar("_Item")
# rich's display, while one is open; and who hears of delays in its stead.
_bars: ContextVar[Any] = ContextVar("bars", default=None)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)

if hasattr(os, "register_at_fork"):  # A worker must not draw on its parent's bars, or await a lock.
    os.register_at_fork(after_in_child=lambda: (_bars.set(None), _listener.set(None)))


@contextmanager
def progress_bar(
    label: str, wanted: bool = False, *, after: float = 0.0
) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share of the work that is done.

    Within another bar it is one more row of that. Otherwise it shows if `wanted`, `after` so long.
    """
    if (bars := _bars.get()) is not None:
        row = bars.add_task(label, total=None)
        try:
            yield lambda share: bars.update(row, completed=share, total=1.0)
        finally:
            bars.remove_task(row)
    elif wanted and sys.stderr is not None and sys.stderr.isatty():
        with _display(label, after) as report:
            yield report
    else:
        yield lambda share: None


def tracked(items: Sequence[_Item], label: str) -> Iterator[_Item]:
    """The items, which are counted off in any bar that is open."""
    with progress_bar(label) as report:
        for done, item in enumerate(items):
            report(done / len(items))
            yield item


def announce(delay: str) -> None:
    """Say why the work will take longer: to any listener, or else under any open bar."""
    if listener := _listener.get():
        listener(delay)
    elif (bars := _bars.get()) is not None and all(delay != row.description for row in bars.tasks):
        bars.add_task(delay, total=None)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Have the listener hear what is announced meanwhile."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def _display(label: str, after: float) -> Iterator[Callable[[float], None]]:
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    row, timer = bars.add_task(label, total=None), threading.Timer(after, bars.start)
    token = _bars.set(bars)
    timer.start()
    try:
        if not after:
            timer.join()
        yield lambda share: bars.update(row, completed=share, total=1.0)
    finally:
        _bars.reset(token)
        timer.cancel()
        timer.join()
        if bars.live.is_started:
            bars.stop()
