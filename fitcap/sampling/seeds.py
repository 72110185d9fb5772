"""Checks of what a user gives a sampler."""

from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from fitcap.errors import DataError

Seed: TypeAlias = int | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    """A source of random numbers that is nobody else's."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError(f"seed is {seed!r}; give a whole number from 0 up, or None.") from None


def check_count(name: str, count: Any, least: int) -> None:
    """Refuse a count that is not a whole number of at least `least`."""
    if not isinstance(count, Integral) or int(count) < least:
        raise DataError(f"{name} is {count!r}; it must be a whole number, at least {least}.")
