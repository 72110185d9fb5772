"""Open any input as a list of sheets: the places in it where a table may be."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from fitcap.errors import DataError
from fitcap.reading.formats.delimited import text_grid
from fitcap.reading.formats.files import File, Format, open_files
from fitcap.reading.grid import Grid
from fitcap.reading.options import Options, mention

#: The options that only some formats can obey, and which of them each format does.
_PARTICULAR = ("delimiter", "encoding", "header_row")
_OBEYED = {Format.TEXT: _PARTICULAR, Format.WORKBOOK: ("header_row",), Format.JSON: ("encoding",)}


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, a file in an archive, or all of the input if `name` is empty.

    `load` takes the name to use in messages. A pandas object has no `format`.
    """

    name: str
    load: Callable[[str], Grid]
    format: Format | None = None
    hidden: bool = False

    @property
    def holds_records(self) -> bool:
        """Whether it is a file that pandas loads."""
        return self.format in (Format.STATA, Format.PARQUET, Format.JSON)

    def grid(self, origin: str, options: Options) -> Grid:
        """Its rows, unless an option was given that cannot apply to them."""
        obeyed = _OBEYED.get(self.format, ()) if self.format else ()
        for option in _PARTICULAR:
            if getattr(options, option) is not None and option not in obeyed:
                kind = self.format.value if self.format else "a pandas object"
                raise DataError(
                    f"{origin} is {kind}, to which {mention(option)} does not apply. Leave it out."
                )
        return self.load(origin)


@contextmanager
def open_sheets(path: Any, options: Options) -> Iterator[tuple[str, list[Sheet]]]:
    """The input's name and its sheets."""
    # An object from pandas implies that pandas is loaded; a file need not wait for it.
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(path, pandas.Series | pandas.DataFrame):
        from fitcap.reading.formats.frames import frame_grid

        grid = frame_grid(path)
        yield grid.origin, [Sheet("", lambda _: grid)]
    else:
        with open_files(path) as files:
            yield files[0].origin, [sheet for file in files for sheet in _sheets_in(file, options)]


def _sheets_in(file: File, options: Options) -> list[Sheet]:
    if file.format is Format.TEXT:
        return [Sheet(file.member, partial(text_grid, file, options=options), file.format)]
    if file.format is not Format.WORKBOOK:
        from fitcap.reading.formats.records import load_records

        load = partial(load_records, file, encoding=options.encoding)
        return [Sheet(file.member, load, file.format)]

    from fitcap.reading.formats.workbooks.book import Workbook

    book, member = Workbook(file), PurePosixPath(file.member).name
    return [
        Sheet(
            f"{member}/{name}" if member else name,
            partial(book.grid, name),
            file.format,
            hidden=name in book.hidden,
        )
        for name in book.names
    ]
