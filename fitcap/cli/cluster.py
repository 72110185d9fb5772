"""Connecting to a running Dask cluster."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from fitcap.cli import terminal
from fitcap.errors import DataError

_PATIENCE = 10  # Seconds.
_BETWEEN_CHECKS = 2  # Seconds: soon enough for a person, and no load on the scheduler.


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    client = _connect(address)
    # Dask logs a traceback if the scheduler goes away; the command says so in its own words.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with client, _watching_workers(client, address):
            yield client
    finally:
        log.setLevel(level)


@contextmanager
def _watching_workers(client: Any, address: str) -> Iterator[None]:
    """Say so whenever no worker is there, since Dask waits for one in silence."""
    advice = f"Start some with: dask worker {address}"
    done = threading.Event()

    def watch(had_workers: bool) -> None:
        while not done.wait(_BETWEEN_CHECKS):
            with suppress(Exception):  # The loss of the scheduler fails the tasks, which say so.
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    terminal.note(f"The last worker is gone, so the batch is waiting. {advice}")
                had_workers = has_workers

    if not (has_workers := bool(client.nthreads())):
        terminal.note(f"Waiting for workers. {advice}")
    threading.Thread(target=watch, args=(has_workers,), daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise DataError("--scheduler needs Dask. Run: pip install 'fitcap[dask]'") from None
    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise DataError(
            f"--scheduler: {address!r} is not an address. Write it as in tcp://127.0.0.1:8786."
        ) from None
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise DataError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with 'dask scheduler', "
            "and give the address that it prints."
        ) from None
