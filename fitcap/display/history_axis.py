"""A time axis for a long history, which is logarithmic in the time before its end."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.series import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS = 7


class HistoryScale(NamedTuple):
    """Linear within about `recent` of the `last` observation, and logarithmic further from it."""

    first: float
    last: float
    recent: float

    @classmethod
    def of(cls, series: Series) -> HistoryScale | None:
        """For a series with a sparse past. The closely observed part stays nearly linear."""
        if not (is_early := series.early_errors > 0).any():
            return None
        return cls(series.t[0], series.t[-1], (series.t[-1] - series.t[~is_early][0]) / 2)

    def forward(self, t: Array) -> Array:
        return np.asarray(np.arcsinh((t - self.last) / self.recent))

    def inverse(self, x: Array) -> Array:
        return np.asarray(self.last + self.recent * np.sinh(x))

    def spaced(self, first: float, last: float, count: int) -> Array:
        """Times that lie evenly on it."""
        start, stop = self.forward(np.array([first, last]))
        inner = self.inverse(np.linspace(start, stop, count)[1:-1])
        return np.concatenate([[first], inner, [last]])

    def apply(self, ax: Axes) -> None:
        """Set the axis to it, with round times as ticks."""
        from matplotlib.ticker import FixedLocator  # A printout needs the scale, but no plot.

        ax.set_xscale("function", functions=(self.forward, self.inverse))
        t = self.spaced(self.first, self.last, _TICKS)
        steps = 10 ** np.floor(np.log10(np.gradient(t) / 2))
        ax.xaxis.set_major_locator(FixedLocator(np.unique(np.round(t / steps) * steps).tolist()))
