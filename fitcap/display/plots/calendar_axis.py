"""Ticks at round dates, on an axis whose data stay in decimal years or days."""

from collections.abc import Sequence
from datetime import datetime

from matplotlib.dates import AutoDateLocator, num2date
from matplotlib.ticker import Formatter, Locator

from fitcap.series import dates


class DateLocator(Locator):
    """Few enough ticks for whole ISO dates to fit."""

    def __init__(self, unit: str) -> None:
        self._unit = unit

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        first, last = (dates.as_date(t, self._unit) for t in sorted(self.axis.get_view_interval()))
        if first is None or last is None or first == last:
            return []
        ticks = num2date(AutoDateLocator(minticks=2, maxticks=6).tick_values(first, last))  # type: ignore[no-untyped-call]
        return [dates.as_time(tick.replace(tzinfo=None), self._unit) for tick in ticks]


class DateFormatter(Formatter):
    """ISO dates, as short as the ticks allow."""

    def __init__(self, unit: str) -> None:
        self._unit = unit

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        return dates.labels([dates.as_date(t, self._unit) or datetime.max for t in values])
