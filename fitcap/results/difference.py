"""The test of whether a parameter differs between series or groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from fitcap.display.text import differences
from fitcap.errors import DataError, unknown
from fitcap.pooling.differences import Finding
from fitcap.results.shown import Shown
from fitcap.results.tables import interval_table
from fitcap.series import Series

if TYPE_CHECKING:
    from fitcap.display.document import Document

#: Each series' group; or one column, or several, whose labels make the groups.
Groups: TypeAlias = Mapping[str, object] | str | Sequence[str] | None


class Difference(Shown):
    """Whether a parameter differs, and by how much. Made by `JointFit.difference`.

    Attributes:
        name: The parameter.
        among: "series" or "groups".
        level: The level of the intervals.
        p_value: The chance of so large a difference if there were none.
        differs: Whether that is below 1 - `level`.
        kind: What the size is: the "ratio" or "difference" of the two groups in `between`, which
            differ most clearly; or the "spread" or "relative spread" of the series.
        value, low, high: The size, and its interval.
        table: Each group's value, in the form of `Fit.params`. It is empty for a spread.
        verdict: All this in a sentence or two.
    """

    def __init__(self, name: str, among: str, level: float, found: Finding) -> None:
        self.name, self.among, self.level = name, among, level
        self.p_value, self.differs = found.p_value, found.p_value < 1 - level
        self.kind, self.between = found.kind, found.between
        self.value, self.low, self.high = found.size.value, found.size.low, found.size.high
        self.table = interval_table(found.levels, "group").drop(columns="stderr")
        self.verdict = differences.verdict(self)

    def __repr__(self) -> str:
        return differences.line(self)

    def _document(self) -> Document:
        return differences.of_difference(self)


def groups_of(series: Mapping[str, Series], groups: Groups) -> dict[str, str]:
    """Each series' group. Without any, each series is its own."""
    if groups is None:
        return {name: name for name in series}
    if isinstance(groups, Mapping):
        given = {str(name): str(group) for name, group in groups.items()}
        if missing := [name for name in series if name not in given]:
            raise DataError(
                f"groups does not say where {missing[0]!r} belongs. Give each series one."
            )
        return given
    columns, found = [groups] if isinstance(groups, str) else [*groups], {}
    for name, each in series.items():
        labels = dict(each.source.selection)
        for column in columns:
            if not labels:
                raise DataError(f"{name} has no labels. Give groups as a dict from name to group.")
            if column not in labels:
                raise unknown("label for groups", column, labels)
        found[name] = ", ".join(f"{column} {labels[column]}" for column in columns)
    return found
