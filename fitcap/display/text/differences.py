"""The test of a difference, in words."""

from __future__ import annotations

import numpy as np

from fitcap.display.document import Document, Section, TextTable
from fitcap.display.text import tables
from fitcap.display.views import DifferenceView
from fitcap.display.wording import percent, printable
from fitcap.support.digits import estimate, number

_WIDE = 0.4  # From this spread of a logarithm, a factor says more than a percentage.


def verdict(found: DifferenceView) -> str:
    """Whether the parameter differs, and by how much."""
    p = "p < 0.001" if found.p_value < 0.001 else f"p = {found.p_value:.2g}"
    claim = f"{found.name} differs between the {found.among}"
    opening = (
        f"{claim} ({p})." if found.differs else f"There is no clear evidence that {claim} ({p})."
    )
    size, interval = (
        estimate(found.value, found.low, found.high),
        f"{percent(found.level)} interval",
    )
    value, limits = size.value, size.interval or "not limited"
    if found.kind == "relative spread":
        value, low, high = (typical_gap(each) for each in (found.value, found.low, found.high))
        limits = f"{low} to {high}"
    if not found.between:
        return f"{opening} A series typically lies {value} from the centre ({interval}: {limits})."
    top, bottom = found.between
    gap = (
        f"{value} times as great in {top} as in"
        if found.kind == "ratio"
        else f"{value} greater in {top} than in"
    )
    if len(found.table) > 2:
        interval += ", for all pairs at once"
        return f"{opening} Most clearly, it is {gap} {bottom} ({interval}: {limits})."
    return f"{opening} It is {gap} {bottom} ({interval}: {limits})."


def typical_gap(spread: float) -> str:
    """A standard deviation of a logarithm, as ``12%`` or ``a factor of 2.5``."""
    if spread < _WIDE:
        return f"{number(100 * np.expm1(spread), 2)}%"
    return f"a factor of {number(np.exp(spread), 2)}" if spread < np.inf else "any distance"


def section(found: DifferenceView) -> Section:
    """Each group's value."""
    each = "group" if found.among == "groups" else "series"
    rows = tables.cell_rows(tables.estimates(found.table))
    table = TextTable.of([each, *tables.header(found.level)], rows, "<><<")
    return Section(f"{found.name} by {each}", [table] if rows else [])


def of_difference(found: DifferenceView) -> Document:
    """The test in full."""
    return Document(f"Does {found.name} differ?", [Section("", [found.verdict]), section(found)])


def line(found: DifferenceView) -> str:
    """The verdict alone."""
    return printable(f"<Difference: {found.verdict}>")
