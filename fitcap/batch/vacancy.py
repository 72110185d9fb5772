"""Saying so when a Dask cluster has no worker, since Dask waits for one in silence."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_BETWEEN_CHECKS = 2  # Seconds: soon enough for a person, and no load on the scheduler.

# Unless logging is configured, this prints on standard error, and unlike a warning, every time.
_log = logging.getLogger("fitcap.batch")


@contextmanager
def watching_workers(client: Any) -> Iterator[None]:
    """Log a warning if there is no worker at the start, and whenever the last one goes."""
    done = threading.Event()

    def check(had_workers: bool, news: str) -> bool:
        with suppress(Exception):  # The loss of the scheduler fails the tasks, which say so.
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                _log.warning("%s Start some with: dask worker %s", news, client.scheduler.address)
            return has_workers
        return had_workers

    def watch(has_workers: bool) -> None:
        while not done.wait(_BETWEEN_CHECKS):
            has_workers = check(has_workers, "The last worker is gone, so the batch is waiting.")

    at_first = check(True, "Waiting for workers.")
    threading.Thread(target=watch, args=(at_first,), daemon=True).start()
    try:
        yield
    finally:
        done.set()
