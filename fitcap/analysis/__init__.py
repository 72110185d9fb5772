"""Studies built on fits and models."""
