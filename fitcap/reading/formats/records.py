"""Files of records, which pandas loads: Stata, Parquet and JSON."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import pandas as pd

from fitcap.errors import DataError
from fitcap.reading.cells.vocabulary import mentions_date
from fitcap.reading.formats.encodings import detect_encoding
from fitcap.reading.formats.files import File, Format
from fitcap.reading.formats.frames import records_grid
from fitcap.reading.grid import Grid, NoTableError, check_cells

_MILLISECONDS_FROM = 1e10  # As a count of seconds this would be in the year 2286.


def load_records(file: File, origin: str, encoding: str | None) -> Grid:
    """The records of a file. `encoding` is that of JSON."""
    with _faults_named(origin, file.format):
        file.stream.seek(0)
        content = file.stream.read()
        if file.format is Format.JSON:
            frame = _json(origin, content.decode(encoding or detect_encoding(content)))
        else:
            frame = _stata(content) if file.format is Format.STATA else _parquet(origin, content)
    return records_grid(origin, frame)


def _stata(content: bytes) -> pd.DataFrame:
    try:
        return pd.read_stata(BytesIO(content))
    except ValueError:  # pandas refuses two codes with one label. The codes still select.
        return pd.read_stata(BytesIO(content), convert_categoricals=False)


def _parquet(origin: str, content: bytes) -> pd.DataFrame:
    try:
        from pyarrow.parquet import read_metadata
    except ImportError:
        raise DataError(
            f"{origin} is a Parquet file, which needs pyarrow: pip install 'fitcap[parquet]'."
        ) from None
    size = read_metadata(BytesIO(content))  # A small file may unpack to any number of cells.
    check_cells(origin, size.num_rows * size.num_columns, "Export only the rows you need")
    return pd.read_parquet(BytesIO(content), engine="pyarrow")


def _json(origin: str, text: str) -> pd.DataFrame:
    """The one table in a document, however deep a web service has put it."""
    tables = list(_tables(_document(text.removeprefix("\ufeff"))))
    if not tables:
        raise NoTableError(
            f"{origin} is JSON without records. Give each observation an object, as in "
            '[{"year": 1990, "count": 5}, ...].'
        )
    if len(tables) > 1:  # Lists of sources and of footnotes have no column of numbers.
        tables = [table for table in tables if _has_numbers(table)] or tables[:1]
    if len(tables) > 1:
        raise DataError(f"{origin} holds {len(tables)} lists of records. Give each its own file.")
    return tables[0].apply(_with_dates)


def _document(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in text.split("\n") if line.strip()]  # JSON Lines


def _tables(node: Any) -> Iterator[pd.DataFrame]:
    """Each list of records within a node, and each object of columns of one length."""
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        yield pd.json_normalize(node)
    elif isinstance(node, dict) and len(node) > 1 and _are_columns([*node.values()]):
        yield pd.DataFrame(node).reset_index(drop=True)
    elif isinstance(node, list | dict):
        for item in node.values() if isinstance(node, dict) else node:
            yield from _tables(item)


def _are_columns(items: list[Any]) -> bool:
    """Whether all are lists of plain values, or objects of them by row as pandas writes."""
    if not all(isinstance(item, list | dict) for item in items):
        return False
    shapes = {len(item) if isinstance(item, list) else tuple(item) for item in items}
    cells = (c for item in items for c in (item.values() if isinstance(item, dict) else item))
    is_by_row = isinstance(items[0], list) or all(key.isdecimal() for key in items[0])
    return len(shapes) == 1 and is_by_row and not any(isinstance(c, list | dict) for c in cells)


def _has_numbers(table: pd.DataFrame) -> bool:
    return len(table) > 1 and not table.select_dtypes("number").empty


def _with_dates(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """JSON has no dates, so pandas and JavaScript write the milliseconds since 1970."""
    is_stamp = mentions_date(str(column.name)) and pd.api.types.is_numeric_dtype(column)
    if is_stamp and column.abs().max() > _MILLISECONDS_FROM:
        return pd.to_datetime(column, unit="ms")
    return column


@contextmanager
def _faults_named(origin: str, kind: Format) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about encodings and partial labels
            yield
    except (DataError, MemoryError):
        raise
    except Exception as error:  # Each library has its own for a damaged file.
        cause = " ".join(str(error).split())
        raise DataError(
            f"{origin} cannot be read as {kind.value} ({cause}). Export it again, or as CSV."
        ) from None
