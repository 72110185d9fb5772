"""Connecting to a running Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fitcap.errors import DataError

_PATIENCE = 10  # Seconds.


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    client = _connect(address)
    # Dask logs a traceback if the scheduler goes away; the command says so in its own words.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with client:
            yield client
    finally:
        log.setLevel(level)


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
