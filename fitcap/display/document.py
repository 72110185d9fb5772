"""A result as headed sections of paragraphs and tables, to be set as text or as HTML."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Literal, TypeAlias

from fitcap.display.wording import printable

if TYPE_CHECKING:
    import jinja2

WIDTH = 100
_INDENT = "  "
_COLUMN_GAP = "  "

Role: TypeAlias = Literal["title", "heading", "header", "warning", "plain"]


@dataclass(frozen=True)
class TextTable:
    """Rows of text under a header. `align` has a ``<`` or a ``>`` for each column."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str

    @classmethod
    def of(cls, header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> TextTable:
        """The table without its empty columns."""
        kept = [i for i in range(len(header)) if any(row[i] for row in rows)]
        return cls(
            [header[i] for i in kept],
            [[row[i] for i in kept] for row in rows],
            "".join(align[i] for i in kept),
        )


@dataclass(frozen=True)
class Section:
    """Paragraphs and tables under a heading, which may be empty."""

    heading: str
    blocks: Sequence[str | TextTable]
    warns: bool = False


@dataclass(frozen=True)
class Document:
    """What is said of one result. Sections with nothing in them are not shown."""

    title: str
    sections: Sequence[Section]

    def __str__(self) -> str:
        return "\n".join(text for _, text in self.lines())

    def lines(self, width: int = WIDTH) -> Iterator[tuple[Role, str]]:
        """Each line as plain text, with its role for a terminal to colour."""
        yield "title", printable(self.title)
        for section in self.sections:
            if section.blocks:
                yield "plain", ""
                yield from _section_lines(section, width)

    def html(self) -> str:
        """A fragment for a notebook."""
        return render("notebook.html", document=self)


def render(template: str, **context: object) -> str:
    """One of the package's HTML templates, filled in. All that goes into it is escaped."""
    return _templates().get_template(template).render(context)


@cache
def _templates() -> jinja2.Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fitcap.display"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    return environment


def _section_lines(section: Section, width: int) -> Iterator[tuple[Role, str]]:
    if section.heading:
        yield "heading", printable(section.heading)
    indent = _INDENT if section.heading else ""
    for block in section.blocks:
        if isinstance(block, TextTable):
            yield from _table_lines(block, indent)
            continue
        for line in textwrap.wrap(
            printable(block),
            width,
            initial_indent=indent + "! " * section.warns,
            subsequent_indent=2 * indent,
            break_long_words=False,
            break_on_hyphens=False,
        ):
            yield "warning" if section.warns else "plain", line


def _table_lines(table: TextTable, indent: str) -> Iterator[tuple[Role, str]]:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for i, row in enumerate(rows):
        cells = zip(row, table.align, widths, strict=True)
        line = _COLUMN_GAP.join(f"{cell:{side}{size}}" for cell, side, size in cells)
        yield "plain" if i else "header", (indent + line).rstrip()
