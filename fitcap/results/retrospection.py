"""Whether K(t) holds still when the latest observations are left out, or the earliest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fitcap.display.axis import as_population
from fitcap.errors import DataError, FitcapError
from fitcap.results.estimates import Estimates
from fitcap.results.shown import Shown
from fitcap.series import Series
from fitcap.support.digits import number
from fitcap.support.progress import tracked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.display.document import Document

_DROPPED = (0.1, 0.2)  # The shares of the times that are left out, at each end in turn.
_TIMES = 13  # At which the bands are set against each other.


@dataclass(frozen=True, eq=False)
class Retrospective(Shown):
    """Refits of parts of a series, beside the fit of all of it. Made by `retrospective`.

    Attributes:
        series: The observations, in the unit of N.
        level: The level of the bands.
        table: One row a fit: which end is `dropped` and how many `points`; the `first` and `last`
            time; its `model` and `finding`; K at a time `t` that all share, as `value`, `low` and
            `high`; and whether its band `agrees` with the whole series' at every time.
        capacities: K(t) of each row of the table, as a curve table.
        holds_still: Whether at no time do any two of the bands exclude each other.
        verdict: The same in a sentence.
        notes: Parts that could not be fitted.
    """

    series: Series
    level: float
    table: pd.DataFrame
    capacities: tuple[pd.DataFrame, ...]
    holds_still: bool
    verdict: str
    notes: tuple[str, ...]

    def plot(self, ax: Axes | None = None, *, log: bool = False) -> Figure:
        """Draw each fit's K(t) over the data; and, unless `ax` is given, the table's intervals."""
        from fitcap.display.plots.retrospective import plot_retrospective

        return plot_retrospective(self, ax, log=log)

    def __repr__(self) -> str:
        from fitcap.display.text.retrospective import retrospective_line

        return retrospective_line(self)

    def _document(self) -> Document:
        from fitcap.display.text.retrospective import of_retrospective

        return of_retrospective(self)


def look_back(whole: Estimates, level: float) -> Retrospective:
    """See `retrospective`."""
    series, fits, notes = whole.series, [("none", whole)], []
    for end, part in tracked([*_parts(series)], "Fitting parts of the series"):
        try:
            fits.append((end, whole._refit(part)))
        except FitcapError as error:
            notes.append(f"No fit from {part.span}: {error}")
    if len(fits) == 1:
        raise DataError(f"No part of the series could be fitted again. {' '.join(notes[:1])}")
    first = max(fit.series.t[0] for _, fit in fits)
    last = min(fit.series.t[-1] for _, fit in fits)
    times = np.unique(series.t)
    shared = times[times <= last][-1] if first <= last else times[len(times) // 2]
    ends = [fit.series.t[i] for _, fit in fits for i in (0, -1)]
    grid = np.union1d(times[np.linspace(0, len(times) - 1, _TIMES).astype(int)], [shared, *ends])

    def band_of(fit: Estimates) -> pd.DataFrame:
        is_inside = (grid >= fit.series.t[0]) & (grid <= fit.series.t[-1])
        return fit.capacity(grid[is_inside | (grid == shared)], level)

    bands = [band_of(fit) for _, fit in fits]
    rows = [
        {
            "dropped": end,
            "points": len(series) - len(fit.series),
            "first": fit.series.t[0],
            "last": fit.series.t[-1],
            "model": fit.model.name,
            "finding": fit.comparison.finding if fit.comparison else "",
            "t": shared,
            **band.loc[shared].to_dict(),
            "agrees": bool(_gaps([bands[0], band]).max() <= 1),
        }
        for (end, fit), band in zip(fits, bands, strict=True)
    ]
    table, gaps = pd.DataFrame(rows), _gaps(bands)
    verdict = _verdict(series, table, gaps)
    return Retrospective(
        as_population(whole), level, table, tuple(bands), bool(gaps.max() <= 1), verdict, (*notes,)
    )


def _parts(series: Series) -> Iterator[tuple[str, Series]]:
    times = np.unique(series.t)
    counts = sorted({max(round(share * len(times)), i + 1) for i, share in enumerate(_DROPPED)})
    counts = [count for count in counts if count < len(times)]
    yield from (("latest", _part(series, None, times[-count - 1])) for count in counts)
    yield from (("earliest", _part(series, times[count], None)) for count in counts)


def _part(series: Series, since: float | None, until: float | None) -> Series:
    part, measured = series.between(since, until), series.capacity
    if measured is None:
        return part
    inside = (measured.t >= (-np.inf if since is None else since)) & (
        measured.t <= (np.inf if until is None else until)
    )
    return part.replace(capacity=measured.subset(inside, "outside") if inside.any() else None)


def _gaps(bands: list[pd.DataFrame]) -> pd.Series[float]:
    """At each time, the highest low over the lowest high: above 1, two bands exclude each other."""
    together = pd.concat(bands).groupby(level=0)
    return (together["low"].max() / together["high"].min()).fillna(1.0)


def _verdict(series: Series, table: pd.DataFrame, gaps: pd.Series[float]) -> str:
    without = f"without up to {table['points'].max()} observations at either end"
    findings = ", but the verdict does not always hold" if table["finding"].nunique() > 1 else ""
    if gaps.max() > 1:
        return (
            f"K(t) does not hold still: {without}, the bands exclude each other, most of all at "
            f"{series.moment(gaps.index[int(gaps.argmax())])}. They are too narrow to rely on."
        )
    values = table["value"][np.isfinite(table["high"])]
    if len(values) < 2:
        return f"K(t) has no upper limit to hold still, but {without} the bands agree{findings}."
    estimates = f"{number(values.min())} to {number(values.max())}"
    return (
        f"K(t) holds still within its band: {without}, the bands overlap throughout{findings}. "
        f"The estimates at {series.moment(table['t'].iloc[0])} run from {estimates}."
    )
