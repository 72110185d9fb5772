"""From the columns of a table to a `Series`, settling how their numbers and times are written."""

from fitcap.reading.decoding.numbers import moment

__all__ = ["moment"]
