"""The sum of several series, at the times that they all have."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from fitcap.errors import DataError
from fitcap.reading.cells.vocabulary import is_summary
from fitcap.reading.options import listing, quote
from fitcap.reading.table import places_left_out
from fitcap.series.source import LeftOut

_ROUNDING = 1e-3  # A published total may differ from the sum of its rounded parts by this share.


@dataclass
class Points:
    """The usable cells of a column, by their index in the table, and the account of the rest."""

    indices: list[int] = field(default_factory=list)
    t: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    sigma: list[float] | None = None
    left_out: tuple[LeftOut, ...] = ()
    notes: list[str] = field(default_factory=list)


def add_up(origin: str, parts: Mapping[str, Points], time_of: Callable[[int], str]) -> Points:
    """The total of the parts, by name. Their errors are taken to be independent."""
    notes = [note for part in parts.values() for note in part.notes]
    if empty := [name for name, part in parts.items() if not part.t]:
        notes.append(f"The total lacks {listing(empty)}, with no values.")
    parts = {name: part for name, part in parts.items() if part.t}
    largest = max(parts, key=lambda name: math.fsum(parts[name].values) / len(parts[name].t))
    if len(parts) > 1 and is_summary(largest):
        notes.append(f"{quote(largest)} was not added, since it is a total itself.")
        del parts[largest]

    at = {name: _places(origin, name, part, time_of) for name, part in parts.items()}
    row_of = {t: i for part in parts.values() for t, i in zip(part.t, part.indices, strict=True)}
    shared = [t for t in row_of if all(t in places for places in at.values())]
    if not shared:
        raise DataError(
            f"{origin}: {listing(parts)} have no time in common, so they cannot be added. Give "
            "total (--total) a column of labels, and narrow it with select (--select)."
        )
    terms = [[part.values[at[name][t]] for name, part in parts.items()] for t in shared]
    total = Points([row_of[t] for t in shared], shared, [*map(math.fsum, terms)])
    if errors := {name: part.sigma for name, part in parts.items() if part.sigma}:
        total.sigma = [math.hypot(*(errors[name][at[name][t]] for name in parts)) for t in shared]

    partial = [row_of[t] for t in sorted(row_of.keys() - set(shared))]
    total.left_out = places_left_out("a time that some of the series added lack", partial, time_of)
    notes.append(f"The total of {len(parts)} series: {listing(parts)}.")
    if len(parts) > 2 and all(math.isclose(2 * max(x), sum(x), rel_tol=_ROUNDING) for x in terms):
        notes.append(
            f"{quote(largest)} equals the sum of the others. If it is their total, select it alone."
        )
    total.notes = list(dict.fromkeys(notes))
    return total


def _places(
    origin: str, name: str, part: Points, time_of: Callable[[int], str]
) -> dict[float, int]:
    places: dict[float, int] = {}
    for place, t in enumerate(part.t):
        if places.setdefault(t, place) != place:
            raise DataError(
                f"{origin}: {quote(name)} has two values for {time_of(part.indices[place])}, so "
                "its share of a total is in doubt. Remove one, or if both count, give total "
                "(--total) the column that tells them apart as well."
            )
    return places
