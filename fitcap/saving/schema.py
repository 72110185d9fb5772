"""The layout of a saved fit, and a check of a document against it.

A layout is a dict of required fields, a one-item list of like entries, a tuple of fixed length, or
a `Leaf`, `Keyed`, `Nullable` or `Omittable`. Fields that it does not name are ignored, so a later
release may add some without a new version.
"""

from __future__ import annotations

import math
import reprlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

FORMAT = "fitcap-fit"
JOINT_FORMAT = "fitcap-joint-fit"


class DamagedFile(Exception):
    """What is wrong with a document, as a clause."""


@dataclass(frozen=True)
class Leaf:
    """One value: its kind in words, a test for it, and its conversion."""

    kind: str
    accepts: Callable[[Any], bool]
    convert: Callable[[Any], Any] = lambda value: value


@dataclass(frozen=True)
class Keyed:
    """An object with any keys, and like entries."""

    entry: Any


@dataclass(frozen=True)
class Nullable:
    """A value or null."""

    entry: Any


class Omittable(Nullable):
    """A field that earlier releases did not write. If it is absent, it is null."""


def _is_finite(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


TEXT = Leaf("text", lambda value: isinstance(value, str))
FLAG = Leaf("true or false", lambda value: isinstance(value, bool))
WHOLE = Leaf("a whole number", lambda value: type(value) is int and 0 <= value < 2**63)
FINITE = Leaf("a finite number", _is_finite, float)
#: Strict JSON has no infinity, so it is written as text.
NUMBER = Leaf("a number", lambda value: _is_finite(value) or value in ("inf", "-inf"), float)

_SERIES: dict[str, Any] = {
    "name": Nullable(TEXT),
    "t": [FINITE],
    "N": [FINITE],
    "sigma": Nullable([Nullable(FINITE)]),
    "rows": Nullable([WHOLE]),
    "source": {
        "file": Nullable(TEXT),
        "time_column": Nullable(TEXT),
        "value_column": Nullable(TEXT),
        "sigma_column": Nullable(TEXT),
        "selection": [(TEXT, TEXT)],
        "left_out": [{"reason": TEXT, "count": WHOLE, "places": [TEXT]}],
        "notes": [TEXT],
        "dates": Omittable(Leaf("'years' or 'days'", lambda value: value in ("years", "days"))),
    },
}
_SERIES |= {
    "driver": Nullable(_SERIES),
    "capacity": Nullable(_SERIES),
    "drivers": Omittable(Keyed(_SERIES)),
    "removals": Omittable(_SERIES),
    "timing": Omittable(TEXT),
    **dict.fromkeys(("migration", "births", "deaths"), Omittable(_SERIES)),
    "surveys": Omittable(
        {
            "names": [TEXT],
            "is_absolute": FLAG,
            "factors": [FINITE],
            "which": [WHOLE],
            "errors": [FINITE],
        }
    ),
    "start": Omittable(FINITE),
    "long_history": Omittable(FLAG),
}
_OPTIONS = {
    "fixed": Keyed(NUMBER),
    "free": [TEXT],
    "bounds": Keyed((NUMBER, NUMBER)),
    "initial": Keyed(NUMBER),
    "tied": Omittable(Keyed(TEXT)),
}

HEADER = {"format": TEXT, "format_version": WHOLE}
DOCUMENT: dict[str, Any] = HEADER | {
    "fitcap_version": TEXT,
    "model": {"name": TEXT, "built_in": FLAG, "equation": TEXT},
    "noise": TEXT,
    "options": _OPTIONS,
    "seed": Omittable(WHOLE),
    "results": {
        "values": Keyed(NUMBER),
        "noise_values": Keyed(FINITE),
        "other_optima": [Keyed(NUMBER)],
        "converged": FLAG,
        "loglik": NUMBER,
        "noise_aicc": Nullable(Keyed(NUMBER)),
        "params": Keyed(
            dict.fromkeys(("value", "stderr", "low", "high"), Nullable(NUMBER)) | {"status": TEXT}
        ),
        "curve": [FINITE],
    },
    "data": _SERIES,
}
_CANDIDATE = {
    "model": TEXT,
    "noise": TEXT,
    "log_prior": FINITE,
    "log_evidence": NUMBER,
    "modes": Keyed([NUMBER]),
    "draws": Keyed([NUMBER]),
}
_COMPARISON = {
    "noise": TEXT,
    "models": Keyed({"built_in": FLAG, "prior": FINITE}),
    "options": Omittable(_OPTIONS),
    "skipped": Keyed(TEXT),
    "failures": Keyed(TEXT),
    "candidates": [_CANDIDATE],
}
_PRIOR = {"ends": Nullable((FINITE, FINITE)), "values": [FINITE], "log_densities": [NUMBER]}
_POSTERIOR = _COMPARISON | {
    "is_comparison": FLAG,
    "infers_blank": FLAG,
    "priors": Keyed(_PRIOR),
    "human": Omittable(
        {"source": TEXT, "parameters": Keyed((FINITE, FINITE, FINITE)), "weights": Keyed(FINITE)}
    ),
    "optimum": {"values": Keyed(NUMBER), "noise_values": Keyed(FINITE)},
    "candidates": [_CANDIDATE | {"importance": [FINITE]}],
}
#: The layout of each version.
LAYOUTS = {
    1: DOCUMENT,
    2: DOCUMENT | {"comparison": Nullable(_COMPARISON)},
    3: DOCUMENT | {"posterior": _POSTERIOR},
    4: DOCUMENT | {"posterior": Omittable(_POSTERIOR)},
}
JOINT_LAYOUTS = {
    1: HEADER
    | {key: DOCUMENT[key] for key in ("fitcap_version", "model", "noise", "options")}
    | {
        "roles": Keyed(TEXT),
        "correlated": FLAG,
        "results": {
            "values": Keyed(NUMBER),
            "correlations": [FINITE],
            "converged": FLAG,
            "loglik": FINITE,
        },
        "series": Keyed({"data": _SERIES, "values": Keyed(NUMBER), "alone": [Keyed(NUMBER)]}),
        "left_out": Keyed(TEXT),
    }
}
JOINT_LAYOUTS[2] = JOINT_LAYOUTS[1] | {"covariates": Omittable(Keyed(Keyed(FINITE)))}


def checked(value: Any, layout: Any, place: str = "") -> Any:
    """The part of the value that the layout describes, with numbers as floats."""

    def require(holds: bool, kind: str) -> None:
        if not holds:
            raise DamagedFile(f"{place} is {reprlib.repr(value)}, but must be {kind}")

    match layout:
        case Leaf():
            require(layout.accepts(value), layout.kind)
            return layout.convert(value)
        case Nullable():
            return None if value is None else checked(value, layout.entry, place)
        case Keyed():
            require(isinstance(value, dict), "an object")
            return checked(value, dict.fromkeys(value, layout.entry), place)
        case dict():
            require(isinstance(value, dict), "an object")
            places = {key: f"{place}.{key}" if place else key for key in layout}
            required = (key for key in layout if not isinstance(layout[key], Omittable))
            if missing := [places[key] for key in required if key not in value]:
                raise DamagedFile(f"{missing[0]} is missing")
            return {key: checked(value.get(key), layout[key], places[key]) for key in layout}
    require(isinstance(value, list), "a list")
    entries = layout if isinstance(layout, tuple) else layout * len(value)
    require(len(value) == len(entries), f"a list of {len(entries)}")
    return tuple(checked(value[i], entry, f"{place}[{i}]") for i, entry in enumerate(entries))


def strict(value: Any) -> Any:
    """The value with each infinity as text and each NaN as null."""
    if isinstance(value, dict):
        return {key: strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(float(value))
    return value
