"""Read series from files as people have them.

The stages, in order:

- bytes (`files`) become a grid of text cells (`text`, `workbooks`, `frames`);
- `stacks` and `header` find the tables in a grid, and `scanning` and `selection` keep the wanted
  rows;
- `reshaping`, `timeline`, `grouping` and `layout` bring each to long form and give each column its
  role;
- `decoding` and `chronology` turn cells into numbers, and `assembly` turns those into a `Series`.

Where a choice remains, `advice` tries the candidates before it suggests one.
"""

from fitcap.reading.reader import as_series, read, read_all, read_each

__all__ = ["as_series", "read", "read_all", "read_each"]
