"""A sheet's values as text. Writing out numbers is the slowest step in reading a workbook."""

from collections.abc import Iterator
from typing import Any, cast

from fitcap.reading.cells.text import as_cell
from fitcap.reading.grid import Row

_WIDE = 20  # columns, from which it pays to leave a row's numbers until they are needed
_REMEMBERED = 1 << 14


def text_rows(rows: Iterator[tuple[int, list[Any]]]) -> Iterator[Row]:
    """The same rows, with text in place of each value."""
    known = _Texts()
    for number, row in rows:
        if len(row) < _WIDE:
            cells = [v if type(v) is str else str(v) if type(v) is bool else known[v] for v in row]
            yield number, cells
        else:
            yield number, cast("list[str]", _LazyCells(row))


class _Texts(dict[object, str]):
    """Times and codes come again. It must not be asked for True, which is the same key as 1."""

    def __missing__(self, value: object) -> str:
        text = as_cell(value)
        if len(self) < _REMEMBERED:
            self[value] = text
        return text


class _LazyCells:
    """Stands for a list of text. Of most rows, a selection looks at the labels alone."""

    def __init__(self, values: list[Any]) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[str]:
        return map(as_cell, self._values)

    def __getitem__(self, at: int | slice) -> str | list[str]:
        found = self._values[at]
        return [*map(as_cell, found)] if isinstance(at, slice) else as_cell(found)

    def __add__(self, more: list[str]) -> list[str]:
        return [*self, *more]
