"""`fitcap read`."""

from typing import TYPE_CHECKING, Any

from fitcap.cli import inputs, outputs, terminal
from fitcap.errors import DataError

if TYPE_CHECKING:
    from fitcap.display.document import Document, Section
    from fitcap.reading.explanation import Explanation, TableAccount
    from fitcap.series import Series

# The most that is shown of each, so that the account of a file fits on a screen or two.
_TABLES = 4
_SERIES = 10
_COLUMNS = 6
_POINTS_AT_EACH_END = 5
_CELL_WIDTH = 16


def run(
    file: inputs.File,
    *,
    by: inputs.By = None,
    as_json: outputs.AsJson = False,
    reading: inputs.Reading,
) -> None:
    """Show what is taken for the header, the time, the value and the labels, and why.

    \b
    Examples:
      fitcap read world_bank.csv --select India
      fitcap read report.csv --header-row 12 --rows 14:40
    """
    from fitcap.reading.explanation import explain
    from fitcap.reading.options import Options

    if reading.surveys or reading.absolute:
        raise DataError("fitcap read shows one column at a time. Name a survey's with --value.")
    found = explain(file, Options(by=by or None, **reading.keywords()))
    if as_json:
        from fitcap.cli import records

        terminal.write(records.as_json(_record(found)))
    elif found.tables:
        terminal.show(_document(found))
    if found.refusal:
        raise found.refusal


def _document(found: "Explanation") -> "Document":
    from fitcap.display.document import Document, Section

    sections = [section for table in found.tables[:_TABLES] for section in _table(table)]
    if hidden := found.tables[_TABLES:]:
        sections.append(Section("", [f"{len(hidden)} more tables are not shown."]))
    match [*found.series.values()]:
        case [only] if not isinstance(only, DataError) and not found.advice:
            sections.append(_points(only))
        case [_, *_]:
            sections += [_list(found), Section("To fit one", [*filter(None, [found.advice])])]
    return Document("What is read", sections)


def _table(table: "TableAccount") -> list["Section"]:
    from fitcap.display.document import Section, TextTable

    name = ", ".join(filter(None, [table.origin, table.title]))
    width = max((len(cells) for _, cells in table.rows), default=0)
    shown = min(width, _COLUMNS)
    rows = [
        [
            "header" if number == table.header_row else "",
            str(number),
            *(_short(cells[j]) if j < len(cells) else "" for j in range(shown)),
            "..." if any(cells[shown:]) else "",
        ]
        for number, cells in table.rows
    ]
    header = ["", "row", *(str(j + 1) for j in range(shown)), ""]
    reasons = [f"{role}: {taken}, since {why}." for role, taken, why in table.decisions]
    return [
        Section(name, [TextTable.of(header, rows, "<>" + "<" * (shown + 1))]),
        Section("What was taken", reasons),
    ]


def _short(cell: str) -> str:
    return cell if len(cell) <= _CELL_WIDTH else cell[: _CELL_WIDTH - 3] + "..."


def _points(series: "Series") -> "Section":
    from fitcap.display.document import Section, TextTable

    numbers = [""] * len(series) if series.rows is None else map(str, series.rows)
    rows = [
        [number, f"{t:.10g}", f"{N:.10g}"]
        for number, t, N in zip(numbers, series.t, series.N, strict=True)
    ]
    if len(rows) > 2 * _POINTS_AT_EACH_END + 1:
        rows[_POINTS_AT_EACH_END:-_POINTS_AT_EACH_END] = [["..."] * 3]
    return Section("The series", [*series.describe(), TextTable(["row", "t", "N"], rows, ">>>")])


def _list(found: "Explanation") -> "Section":
    from fitcap.display.document import Section

    lines = [
        f"{name}: {each}"
        if isinstance(each, DataError)
        else f"{name}: {len(each)} points, {each.span}"
        for name, each in [*found.series.items()][:_SERIES]
    ]
    more = len(found.series) - len(lines)
    return Section(f"{len(found.series)} series", lines + [f"and {more} more"] * bool(more))


def _record(found: "Explanation") -> dict[str, Any]:
    return {
        "tables": [
            {
                "file": table.origin,
                "title": table.title or None,
                "header_row": table.header_row,
                "decisions": [decision._asdict() for decision in table.decisions],
            }
            for table in found.tables
        ],
        "series": {name: _series_record(each) for name, each in found.series.items()},
        "advice": found.advice,
        "error": found.refusal and str(found.refusal),
    }


def _series_record(series: "Series | DataError") -> dict[str, Any]:
    from fitcap.cli import records

    if isinstance(series, DataError):
        return {"data": None, "t": None, "N": None, "error": str(series)}
    data = records.of_series(series)
    return {"data": data, "t": series.t.tolist(), "N": series.N.tolist(), "error": None}
