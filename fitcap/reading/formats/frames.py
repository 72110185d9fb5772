"""A pandas Series or DataFrame as a grid."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import pandas as pd

from fitcap.reading.cells.text import as_cell
from fitcap.reading.grid import Grid, Row

_Named: TypeAlias = tuple[object, "pd.Series[Any]"]


def frame_grid(data: "pd.Series[Any] | pd.DataFrame") -> Grid:
    """The index and columns of a pandas object. Rows are numbered from 0, as by `iloc`."""
    origin = type(data).__name__
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    return _grid(origin, [*_levels(data.index), *data.items()], first_row=0)


def records_grid(origin: str, data: pd.DataFrame) -> Grid:
    """The records that pandas loaded from a file, numbered from 1, less an index that it added."""
    is_added = data.index.names == [None] and data.index.equals(pd.RangeIndex(len(data)))
    return _grid(origin, [*([] if is_added else _levels(data.index)), *data.items()], first_row=1)


def _levels(index: "pd.Index[Any]") -> list[_Named]:
    return [(name, pd.Series(index.get_level_values(k))) for k, name in enumerate(index.names)]


def _grid(origin: str, columns: list[_Named], first_row: int) -> Grid:
    header = [_heading(name) for name, _ in columns]
    cells = [_cells(column) for _, column in columns]

    def rows() -> Iterator[Row]:
        yield first_row - 1, header
        yield from enumerate(map(list, zip(*cells, strict=True)), first_row)

    return Grid(origin, rows, headed=True)


def _heading(name: object) -> str:
    if isinstance(name, tuple):
        return " ".join(map(_heading, name)).strip()
    return _cell(name)


def _cells(column: "pd.Series[Any]") -> list[str]:
    return [
        "" if absent else _cell(content)
        for content, absent in zip(column.tolist(), column.isna(), strict=True)
    ]


def _cell(content: object) -> str:
    if isinstance(content, pd.Period):
        return as_cell(content.start_time)
    return as_cell(content)
