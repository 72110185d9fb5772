"""Fit population models with a changing carrying capacity K(t), without starting values."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fitcap.datasets import dataset as dataset
    from fitcap.datasets import list_datasets as list_datasets
    from fitcap.errors import DataError as DataError
    from fitcap.errors import FitcapError as FitcapError
    from fitcap.errors import FitError as FitError
    from fitcap.reading import read as read
    from fitcap.reading import read_all as read_all
    from fitcap.series import Series as Series

__version__ = "0.1.0"

# Names load on first use, so that `fitcap --help` does not wait for numpy, lmfit or numba.
_HOMES = {
    "DataError": "errors",
    "FitError": "errors",
    "FitcapError": "errors",
    "Series": "series",
    "dataset": "datasets",
    "list_datasets": "datasets",
    "read": "reading",
    "read_all": "reading",
}

__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'fitcap' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"fitcap.{_HOMES[name]}"), name)
        return value
