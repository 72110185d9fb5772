"""Several series in one likelihood, with shared, random and separate parameters."""
