"""Intervals, bands, forecasts and warnings, from what a likelihood offers.

A fit asks an `Inference` for all of them. That of an optimum profiles the likelihood: `region.py`
and `ranges.py` find the limits, and `intervals.py` and `bands.py` interpret them. That of a
posterior or a bootstrap, in `drawn.py`, takes quantiles of `Draws`. Forecasts always use draws.
"""
