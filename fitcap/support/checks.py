"""Checks of the arguments that many public functions share."""

from numbers import Integral
from typing import Any

import numpy as np

from fitcap.errors import DataError


def check_level(level: float) -> None:
    """Refuse a confidence level that is not a probability."""
    if not (isinstance(level, float | np.floating) and 0 < level < 1):
        raise DataError(f"level is {level!r}; it must lie between 0 and 1, such as 0.95.")


def check_count(name: str, count: Any, least: int) -> None:
    """Refuse a count that is not a whole number of at least `least`."""
    if not isinstance(count, Integral) or int(count) < least:
        raise DataError(f"{name} is {count!r}; it must be a whole number, at least {least}.")
