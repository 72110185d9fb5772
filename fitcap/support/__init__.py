"""Tools that any layer may use: digits, files written whole, progress bars and seeds."""
