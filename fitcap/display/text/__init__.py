"""Results in words and tables, for a terminal, a notebook or a report."""
