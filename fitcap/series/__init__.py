"""The data: a validated `Series`, what comes with it, and the times and units of a fit to it."""

from fitcap.series.base import Series

__all__ = ["Series"]
