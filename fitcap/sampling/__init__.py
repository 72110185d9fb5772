"""Uncertainty by simulation: the posterior and the bootstrap."""
