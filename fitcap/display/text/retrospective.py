"""A retrospective in words and as a table."""

from __future__ import annotations

from fitcap.display import axis
from fitcap.display.document import Document, Section, TextTable
from fitcap.display.text import sections, tables
from fitcap.display.views import RetrospectiveView
from fitcap.display.wording import percent, printable
from fitcap.support.digits import NO_VALUE


def of_retrospective(found: RetrospectiveView) -> Document:
    """The verdict, and K under each refit."""
    return Document(
        title_of(found),
        [Section("", [found.verdict]), sections.reading(found.series), refits(found, "Refits")],
    )


def refits(found: RetrospectiveView, heading: str) -> Section:
    """One row a fit."""
    table, labels = found.table, spans_of(found)
    rows = [
        [
            labels[i],
            str(table.at[i, "model"]),
            K.value or NO_VALUE,
            K.interval,
            str(table.at[i, "finding"]),
        ]
        for i, K in tables.estimates(table).items()
    ]
    when = axis.when(found.series, table["t"].iloc[0])
    header = ["fitted to", "model", f"K {when}", f"{percent(found.level)} interval", "finding"]
    return Section(heading, [TextTable.of(header, rows, "<<><<"), *found.notes])


def retrospective_line(found: RetrospectiveView) -> str:
    """Whether K(t) holds still."""
    outcome = "holds still" if found.holds_still else "does not hold still"
    return printable(f"<Retrospective of {axis.subject(found.series)}: K(t) {outcome}>")


def title_of(found: RetrospectiveView) -> str:
    return f"{axis.subject(found.series)}: retrospective"


def spans_of(found: RetrospectiveView) -> list[str]:
    spans = zip(found.table["first"], found.table["last"], strict=True)
    return [f"{found.series.moment(first)} to {found.series.moment(last)}" for first, last in spans]
