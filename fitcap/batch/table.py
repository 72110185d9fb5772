"""Outcomes as one tidy table."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from fitcap.batch.outcome import Outcome

_COLUMNS: dict[str, Any] = {
    "model": str,
    "noise": str,
    "parameter": str,
    "value": float,
    "stderr": float,
    "low": float,
    "high": float,
    "status": str,
    "points": "Int64",
    "t0": float,
    "loglik": float,
    "aicc": float,
    "warnings": str,
    "error": str,
    "messages": str,
    "notes": str,
}


def tidy_table(outcomes: Mapping[Any, Outcome]) -> pd.DataFrame:
    """One row for each parameter of each series, and one for each series that failed."""
    rows = [{"series": name, **row} for name, found in outcomes.items() for row in _rows(found)]
    return pd.DataFrame(rows, columns=["series", *_COLUMNS]).astype(_COLUMNS)


def _rows(outcome: Outcome) -> Iterator[dict[str, object]]:
    shared = vars(outcome) | {
        "warnings": " ".join(dict.fromkeys(warning["code"] for warning in outcome.warnings)),
        "messages": " ".join(warning["message"] for warning in outcome.warnings),
        "notes": "; ".join(outcome.notes),
    }
    if outcome.error:
        yield {**shared, "parameter": "", "status": "failed"}
    for name, interval in outcome.params.items():
        yield {**shared, "parameter": name, **interval}
