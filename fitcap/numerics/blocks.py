"""Work in blocks, so that memory stays bounded however long the series is."""

from collections.abc import Iterator

_BLOCK = 500_000  # Numbers in one array: few enough to stay in cache.


def batches(count: int, width: int, most: int | None = None) -> Iterator[slice]:
    """Slices of `count` rows, each few enough to hold in memory at `width` numbers a row."""
    size = min(max(_BLOCK // max(width, 1), 1), most or _BLOCK)
    return (slice(first, first + size) for first in range(0, count, size))
