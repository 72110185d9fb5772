"""Outcomes as one tidy table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from fitcap.batch import summary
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


def table_of(outcomes: Mapping[Any, Outcome], summary_at: Sequence[float] | None) -> pd.DataFrame:
    """A summary with one row for each series; or, if it has no times, the `tidy_table`."""
    if summary_at is None:
        return tidy_table(outcomes)
    types = {name: _COLUMNS[name] for name in ("model", "noise", "points")}
    types |= summary.columns(summary_at)
    types |= dict.fromkeys(("warnings", "error", "messages", "notes"), str)
    blank = {"finding": "", "verdict": ""}
    rows = [{"series": n, **blank, **_shared(e), **e.summary} for n, e in outcomes.items()]
    return pd.DataFrame(rows, columns=["series", *types]).astype(types)


def tidy_table(outcomes: Mapping[Any, Outcome]) -> pd.DataFrame:
    """One row for each parameter of each series, and one for each series that failed."""
    rows = [{"series": name, **row} for name, found in outcomes.items() for row in _rows(found)]
    return pd.DataFrame(rows, columns=["series", *_COLUMNS]).astype(_COLUMNS)


def _shared(outcome: Outcome) -> dict[str, object]:
    return vars(outcome) | {
        "warnings": " ".join(dict.fromkeys(warning["code"] for warning in outcome.warnings)),
        "messages": " ".join(warning["message"] for warning in outcome.warnings),
        "notes": "; ".join(outcome.notes),
    }


def _rows(outcome: Outcome) -> Iterator[dict[str, object]]:
    shared = _shared(outcome)
    if outcome.error:
        yield {**shared, "parameter": "", "status": "failed"}
    for name, interval in outcome.params.items():
        yield {**shared, "parameter": name, **interval}
