"""What every saved file holds, read back: series and options."""

from collections.abc import Mapping
from typing import Any

from fitcap.likelihoods.options import FitOptions
from fitcap.models.base import Model
from fitcap.saving.schema import Damage
from fitcap.series import SPREAD, Series
from fitcap.source import LeftOut, Source


def read_options(document: Mapping[str, Any], model: Model) -> FitOptions:
    """The options of the document, checked against the model."""
    saved = {**document["options"]}
    saved["fixed"] = saved["fixed"] | (saved.pop("tied") or {})
    return FitOptions.of(model, **saved, noise=document["noise"])


def read_series(saved: Mapping[str, Any]) -> Series:
    """A series with its companions."""
    left_out = tuple(LeftOut(**entry) for entry in saved["source"]["left_out"])
    others: dict[str, Any] = {
        role: read_series(saved[role]) for role in ("driver", "capacity", "removals") if saved[role]
    }
    others["drivers"] = {name: read_series(each) for name, each in (saved["drivers"] or {}).items()}
    others["timing"] = saved["timing"] or SPREAD
    if saved["rows"] is not None and len(saved["rows"]) != len(saved["t"]):
        raise Damage("rows and t differ in length")
    source = Source(**saved["source"] | {"left_out": left_out})
    return Series(**{**saved, **others, "source": source})
