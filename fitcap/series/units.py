"""The natural units of a series, in which no result depends on the user's own."""

from dataclasses import dataclass, replace

import numpy as np

from fitcap._types import Array
from fitcap.numerics.windows import moving_mean
from fitcap.series.base import Series
from fitcap.series.frame import average_replicates
from fitcap.series.observed import without_zeros

_PARTS = 5  # A level is held if it is the mean over one of so many parts of the series.
_GROWTH_QUANTILE = 0.9  # The quantile of a series' growth rates that no one shock decides.


@dataclass(frozen=True)
class Units:
    """The natural units of one series: its span, its largest N and its typical driver.

    Attributes:
        scale: Roughly what is observed of one individual.
        lowest, highest: The levels that N held for a while, as shares of the `size`.
        prospect: The `highest`, after another span of any rise in the series' second half.
        levelness: From 0 for a steady rise, to 1 for a series that does not rise.
        first, fastest: Of a long history: its first N, as a share of the `size`, and its greatest
            lasting growth, per span. They are 0 for any other series.
    """

    t0: float
    time: float
    size: float
    driver: float
    spacing: float
    scale: float = 1.0
    lowest: float = 1.0
    highest: float = 1.0
    prospect: float = 1.0
    levelness: float = 0.0
    first: float = 0.0
    fastest: float = 0.0


def units_of(series: Series, scale: float = 1.0, t0: float | None = None) -> Units:
    """The units in which the series spans 1 from `t0` and peaks at 1, given its rough `scale`."""
    t, N = average_replicates(series.t, series.N)
    t0 = float(t[0]) if t0 is None else t0
    gaps = np.sort(t[1:] - t[:-1])
    driver = 1.0
    if series.driver is not None:
        driver = float(np.abs(np.interp(t, series.driver.t, series.driver.N)).mean()) or 1.0
    size, spacing = float(np.abs(series.N).max()) / scale, float(gaps[(len(gaps) - 1) // 2])
    # Removals explain a fall, and hold a population far from its capacity.
    shape = _shape(N) if series.outflow is None and N.max() > 0 else ()
    units = Units(t0, float(t[-1] - t0), size, driver, spacing, scale, *shape)
    if not (series.is_long_history and N.min() > 0):
        return units
    growth = float(np.quantile(np.abs(np.diff(np.log(N)) / np.diff(t)), _GROWTH_QUANTILE))
    return replace(units, first=float(N[0] / N.max()), fastest=growth * units.time)


def _shape(N: Array) -> list[float]:
    """The `lowest`, `highest`, `prospect` and `levelness` of `Units`."""
    logs = np.log(without_zeros(N) / N.max())
    window, steps = max(len(N) // _PARTS, 1), logs[1:] - logs[:-1]
    levels = moving_mean(logs, window)
    lately = max(levels[-1] - levels[: len(levels) // 2 + 1].max(), 0)
    rise = max(steps.sum() / len(steps), 0) ** 2 / ((steps**2).sum() / len(steps) + 1e-300)
    return [
        *np.exp([levels.min(), levels.max(), levels.max() + 2 * lately]).tolist(),
        float(1 - rise),
    ]
