"""Which sheet, table and rows are meant, and what to advise when that is left open."""
