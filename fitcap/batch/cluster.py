"""Connecting to a running Dask cluster."""

from typing import Any

from fitcap.errors import DataError

_PATIENCE = 10  # Seconds.


def connect(address: str) -> Any:
    """A client of the scheduler at `address`, to be closed by the caller."""
    try:
        from distributed import Client
    except ImportError:
        raise DataError("--scheduler needs Dask. Run: pip install 'fitcap[dask]'") from None
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DataError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with 'dask scheduler', "
            "and give the address that it prints."
        ) from None
