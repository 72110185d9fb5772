"""Read series from files."""

import csv
from pathlib import Path
from typing import Any

from fitcap.errors import DataError
from fitcap.series import Series
from fitcap.source import Source

__all__ = ["as_series", "read", "read_all", "read_each"]


def read_each(
    path: Any,
    *,
    time: str | None = None,
    value: str | None = None,
    sigma: str | None = None,
    driver: str | None = None,
    capacity: str | None = None,
) -> dict[str, Series | DataError]:
    """Every series in a tidy or wide CSV file, or the reason why it cannot be read."""
    file = Path(path)
    try:
        text = file.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise DataError(f"{file}: {error.strerror}.") from None
    rows = [(n, row) for n, row in enumerate(csv.reader(text.splitlines()), 1) if row]
    width = max(len(row) for _, row in rows)
    (_, header), *body = [(n, row) for n, row in rows if len(row) == width]
    years = [j for j, name in enumerate(header) if name.isdigit()]
    if years:
        found: dict[str, Series | DataError] = {}
        for _, row in body:
            points = [(float(header[j]), float(row[j])) for j in years if row[j]]
            found[row[0]] = (
                Series(*zip(*points, strict=True), name=row[0], source=Source(file.name))
                if points
                else DataError(f"{file.name}: {row[0]} has no values.")
            )
        return found

    def column(name: str, **extras: Any) -> Series:
        i, j = header.index(time or header[0]), header.index(name)
        kept = [(n, row) for n, row in body if row[j]]
        if sigma and extras:
            extras["sigma"] = [float(row[header.index(sigma)]) for _, row in kept]
        return Series(
            [float(row[i]) for _, row in kept],
            [float(row[j]) for _, row in kept],
            rows=[n for n, _ in kept],
            source=Source(file.name, header[i], name),
            name=name,
            **extras,
        )

    name = value or header[1]
    return {
        name: column(
            name,
            driver=column(driver) if driver else None,
            capacity=column(capacity) if capacity else None,
        )
    }


def read_all(path: Any, **options: Any) -> dict[str, Series]:
    """Every series in a file."""
    return {k: v for k, v in read_each(path, **options).items() if isinstance(v, Series)}


def read(
    path: Any,
    *,
    select: str | None = None,
    since: float | None = None,
    until: float | None = None,
    **options: Any,
) -> Series:
    """One series from a file."""
    found = read_all(path, **options)
    name = select or next(iter(found))
    if name not in found or (select is None and len(found) > 1):
        raise DataError(f"{path}: pick one of its series with select.")
    return found[name].between(since, until)


def as_series(data: Any) -> Series:
    """A `Series` as it is, or the one that a path holds."""
    return data if isinstance(data, Series) else read(data)
