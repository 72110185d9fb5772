"""Read series from files as people have them.

The stages, in order:

- bytes (`files`) become a grid of text cells (`text`, `workbooks`, `frames`);
- `header` finds the table in the grid, and `scanning` and `selection` keep the wanted rows;
- `reshaping`, `timeline` and `layout` bring it to long form and give each column its role;
- `decoding` turns cells into numbers, and `assembly` turns those into a `Series`.
"""

from fitcap.reading.reader import as_series, read, read_all, read_each

__all__ = ["as_series", "read", "read_all", "read_each"]
