"""Read series from files as people have them.

The rooms, in the order in which a file passes through them:

- `formats` turns bytes into a `grid` of text, and `cells` says what one cell of it holds;
- `layout` finds each `table` in a grid, brings it to long form, and gives each column its role;
- `selection` keeps the sheet, table and rows that are meant, or advises how to pick them;
- `decoding` turns the columns into numbers and times, and those into a `Series`.

`loading` leads the way for `reader`, and for `explanation`, which says what was decided.

Three rules hold throughout. An option is obeyed or refused. Where two readings are as likely,
neither is taken. A fault stops only the series that it lies in.
"""

from fitcap.reading.reader import as_series, read, read_all, read_each

__all__ = ["as_series", "read", "read_all", "read_each"]
