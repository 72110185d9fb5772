"""One series' answers as one row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fitcap.errors import DataError
from fitcap.results.fit import Fit

_PROBABILITIES = ("regulated", "no_limit", "capacity", "capacity_or_rate", "shock")
_ENDS = ("", "_low", "_high")


def columns(at: Sequence[float]) -> dict[str, Any]:
    """Their names and types, in order."""
    curves = [f"{curve}{suffix}" for suffix in _suffixes(at) for curve in "KN"]
    numbers = ["first", "last", *(f"p_{name}" for name in _PROBABILITIES)]
    numbers += [name + end for name in ("trend", "change", *curves) for end in _ENDS]
    return {"finding": str, **dict.fromkeys(numbers, float), "verdict": str}


def summary(fit: Fit, at: Sequence[float], level: float) -> dict[str, float | str]:
    """Those that the fit has. A time that it cannot reach is left out."""
    comparison, series = fit.comparison, fit.series
    row: dict[str, float | str] = {"first": float(series.t[0]), "last": float(series.t[-1])}
    if comparison is not None:
        row |= {f"p_{name}": chance for name, chance in comparison.probabilities.items()}
        row |= {"finding": comparison.finding, "verdict": comparison.verdict}
    for name, found in (("trend", fit.trend(level=level)), ("change", fit.change(level=level))):
        row |= _named(name, [found.value, found.low, found.high])
    for suffix, t in zip(_suffixes(at), at or series.t[-1:], strict=True):
        try:
            row |= _named(f"K{suffix}", _limits(fit, t, fit.capacity([t], level)))
            is_ahead = t > series.t[-1]
            N = fit.predict([t], level, observed=False) if is_ahead else fit.population([t], level)
            row |= _named(f"N{suffix}", _limits(fit, t, N))
        except DataError:  # Its driver ends sooner.
            continue
    return row


def _limits(fit: Fit, t: float, curve: pd.DataFrame) -> list[float]:
    """Before a series begins, a curve is only its model run backwards."""
    return curve.iloc[0].tolist() if t >= fit.t0 else [math.nan] * len(_ENDS)


def _named(name: str, values: Sequence[float]) -> dict[str, float | str]:
    return {name + end: float(value) for end, value in zip(_ENDS, values, strict=True)}


def _suffixes(at: Sequence[float]) -> list[str]:
    """With no times, the columns are those of each series' own last observation."""
    return [f"_{np.format_float_positional(t, trim='-')}" for t in at] or [""]
