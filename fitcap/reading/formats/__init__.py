"""From bytes to grids of text cells: archives, delimited text, workbooks and data frames."""
