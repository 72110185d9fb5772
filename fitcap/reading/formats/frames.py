"""A pandas Series or DataFrame as a grid."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from fitcap.reading.cells.text import as_cell
from fitcap.reading.grid import Grid, Row


def frame_grid(data: "pd.Series[Any] | pd.DataFrame") -> Grid:
    """The index and columns of a pandas object. Rows are numbered from 0, as by `iloc`."""
    origin = type(data).__name__
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    index = data.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    header = [_heading(name) for name in (*index.names, *data.columns)]
    cells = [_cells(pd.Series(level)) for level in levels]
    cells += [_cells(column) for _, column in data.items()]

    def rows() -> Iterator[Row]:
        yield -1, header
        yield from enumerate(map(list, zip(*cells, strict=True)))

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
