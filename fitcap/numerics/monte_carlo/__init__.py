"""Importance sampling, its proposals, and weighted draws."""
