"""Where a table ends, and something else begins."""

from collections.abc import Iterable, Iterator

from fitcap.reading.cells.kinds import Kind, is_datum, kind
from fitcap.reading.cells.text import clean, fold
from fitcap.reading.grid import Row, is_blank
from fitcap.reading.layout.header import Header
from fitcap.reading.layout.shape import cell_at

_STRAY_CELLS = 2  # A stray delimiter adds a cell or two to a row. More make it another table's.


def own_rows(rows: Iterable[Row], header: Header, others: list[int]) -> Iterator[Row]:
    """The rows of the table under `header` that are not blank. Other blocks go to `others`.

    Another block begins after a blank row. If it has a header of its own, it lasts until this
    table's header is repeated. If it is only much wider, it lasts as long as it is.
    """
    width, following = len(header.names), None
    heading: Row | None = None  # It may open another table; the next row will tell.
    is_apart = is_elsewhere = is_wider = is_in_doubt = False
    for row in rows:
        number, cells = row
        if is_blank(cells):
            continue
        if not is_in_doubt and (number == following or following is None):
            following = number + 1
            yield row
            continue

        is_apart, following = is_apart or number != following, number + 1
        text = [*map(clean, cells)]
        if heading:
            if heads_another_table([*map(clean, heading[1])], text, header):
                is_elsewhere = True
                others.append(heading[0])
            else:
                yield heading
            heading = None
        is_elsewhere = is_elsewhere and not _repeats(text, header.names)
        is_wider = (is_apart or is_wider) and _is_wider(text, width + _STRAY_CELLS * is_apart)
        if is_elsewhere or is_wider:
            others.append(number)
        elif is_apart and is_row_of_names(text):
            heading = row
        else:
            yield row
        is_apart = is_apart and sum(map(bool, text)) == 1  # A title stands between.
        is_in_doubt = is_apart or is_elsewhere or is_wider or heading is not None
    if heading:
        yield heading


def is_row_of_names(row: list[str]) -> bool:
    """Whether a row has several cells, all in words and no two alike."""
    names = [*filter(None, row)]
    return all(kind(name) is Kind.TEXT for name in names) and 1 < len(names) == len({*names})


def heads_another_table(row: list[str], below: list[str], header: Header) -> bool:
    """Whether a row of names stands over every cell below it, and `header` calls them otherwise."""
    data = [j for j, cell in enumerate(below) if is_datum(cell)]
    covers = all(cell_at(row, j) for j, cell in enumerate(below) if j and cell)
    differs = any(fold(cell_at(row, j)) != fold(cell_at(header.names, j)) for j in data)
    # Among series in rows, one word over one number is a subheading with its unit.
    return covers and differs and len(data) > bool(header.across)


def _repeats(row: list[str], names: list[str]) -> bool:
    return any(names) and [*map(fold, filter(None, row))] == [*map(fold, filter(None, names))]


def _is_wider(row: list[str], width: int) -> bool:
    return any(map(is_datum, row[width:]))
