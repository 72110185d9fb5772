"""Series simulated from a fit and fitted again, for the bootstrap and for studies of recovery."""
