"""Intervals, bands, forecasts and warnings, from what a likelihood offers."""
