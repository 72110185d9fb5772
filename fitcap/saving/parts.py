"""What every saved file holds, read back: series and options."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitcap.likelihoods.options import FitOptions
from fitcap.models.base import Model
from fitcap.saving.schema import DamagedFile
from fitcap.series.base import COMPANIONS, SPREAD, Series
from fitcap.series.source import LeftOut, Source
from fitcap.series.surveys import Surveys


def read_options(document: Mapping[str, Any], model: Model) -> FitOptions:
    """The options of the document, checked against the model."""
    saved = {**document["options"]}
    saved["fixed"] = saved["fixed"] | (saved.pop("tied") or {})
    return FitOptions.of(model, **saved, noise=document["noise"])


def read_series(saved: Mapping[str, Any]) -> Series:
    """A series with its companions."""
    left_out = tuple(LeftOut(**entry) for entry in saved["source"]["left_out"])
    others: dict[str, Any] = {
        role: read_series(saved[role]) for role in ("driver", *COMPANIONS) if saved[role]
    }
    others["drivers"] = {name: read_series(each) for name, each in (saved["drivers"] or {}).items()}
    others["timing"] = saved["timing"] or SPREAD
    if saved["rows"] is not None and len(saved["rows"]) != len(saved["t"]):
        raise DamagedFile("rows and t differ in length")
    source = Source(**saved["source"] | {"left_out": left_out})
    if (surveys := saved["surveys"]) is not None:
        others["surveys"] = _surveys(surveys, len(saved["t"]))
    fields = {name: value for name, value in saved.items() if name not in ("start", "long_history")}
    series = Series(**{**fields, **others, "source": source})
    # Before version 4, ancient estimates were exact, and early removals did not act.
    if series.is_long_history and not saved["long_history"]:
        series = series.replace(may_be_history=False)
    start = series.t[0] if saved["start"] is None else saved["start"]
    return series if start == series.start else series.replace(first_time=start)


def _surveys(saved: Mapping[str, Any], count: int) -> Surveys:
    factors, which, errors = (np.array(saved[name]) for name in ("factors", "which", "errors"))
    is_whole = len(which) == len(errors) == count > 0 and len(factors) == len(saved["names"])
    if not (is_whole and which.max() < len(factors) and factors.min() > 0 <= errors.min()):
        raise DamagedFile("its surveys do not match its observations")
    return Surveys(saved["names"], saved["is_absolute"], factors, which.astype(np.intp), errors)
