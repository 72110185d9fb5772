"""Results as pandas tables."""

from collections.abc import Mapping
from dataclasses import astuple, fields

import pandas as pd

from fitcap._types import Array
from fitcap.uncertainty.intervals import Interval


def interval_table(intervals: Mapping[str, Interval], index: str) -> pd.DataFrame:
    """One row an interval: value, stderr, low, high and status."""
    return pd.DataFrame(
        [astuple(interval) for interval in intervals.values()],
        index=pd.Index(list(intervals), name=index),
        columns=[field.name for field in fields(Interval)],
    )


def curve_table(t: Array, rows: Array) -> pd.DataFrame:
    """One row a time: value, low and high."""
    return pd.DataFrame(rows.T, index=pd.Index(t, name="t"), columns=["value", "low", "high"])
