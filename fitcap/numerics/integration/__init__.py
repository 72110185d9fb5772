"""Solving a population's differential equations, for many parameter sets at once."""
