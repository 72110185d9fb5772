"""Where a series came from, and what was left out on the way."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

#: Day 0 when dates are read as days. It is the same for all files, so that their times agree.
EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class LeftOut:
    """Entries that were not used, all for one reason.

    `places` names the first few of the `count` entries, such as ``"row 14"``.
    """

    reason: str
    count: int
    places: tuple[str, ...] = ()

    def __str__(self) -> str:
        more = ", ..." if self.count > len(self.places) else ""
        where = f" ({', '.join(self.places)}{more})" if self.places else ""
        return f"{self.count} left out: {self.reason}{where}"


@dataclass(frozen=True)
class Source:
    """What was read: the file, its columns, the selection and the entries left out.

    If the times were dates, `dates` says what they became: decimal ``"years"``, or ``"days"``
    since `EPOCH`.
    """

    file: str | None = None
    time_column: str | None = None
    value_column: str | None = None
    sigma_column: str | None = None
    selection: tuple[tuple[str, str], ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    dates: Literal["years", "days"] | None = None
