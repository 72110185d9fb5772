"""Least squares, profile limits and searches on a grid, with the coordinates they work in."""
