"""Which models the data support, and what follows for the capacity."""
