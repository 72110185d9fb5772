"""Checks of what a user gives a sampler."""

from typing import TypeAlias

import numpy as np

from fitcap.errors import DataError

Seed: TypeAlias = int | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    """A source of random numbers that is nobody else's."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError(f"seed is {seed!r}; give a whole number from 0 up, or None.") from None


def as_number(seed: Seed) -> int:
    """A seed that can be saved and used again. With none given, it is always the same."""
    if seed is None:
        return 0
    rng = generator(seed)
    return int(seed) if isinstance(seed, int | np.integer) else int(rng.integers(2**63))
