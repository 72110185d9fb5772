"""A model's scalar functions, as compiled loops call them."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fitcap._types import Array, Values
from fitcap.models.parameters import Parameter
from fitcap.numerics.compilation.compiled import VARIABLES, Formula
from fitcap.series.frame import Frame


@lru_cache(maxsize=256)
def formula_of(function: Callable[..., Any], names: tuple[str, ...]) -> Formula:
    """The function, reading the named parameters. Only fitcap's own are kept on disk."""
    is_ours = getattr(function, "__module__", "").startswith("fitcap.models.")
    return Formula(function, (*VARIABLES, *names), cache=is_ours)


def slots_of(parameters: Sequence[Parameter], frame: Frame, values: Values) -> Array:
    """One row for each parameter set, laid out as the formulas read it."""
    columns = [values.get("N0", 1.0), values.get("K0", 1.0), frame.t0]
    columns += [
        values[p.name] - frame.t0 if p.is_instant else values.get(p.name, np.nan)
        for p in parameters
    ]
    rows = max([getattr(column, "size", 1) for column in columns])
    slots = np.zeros((rows, 2 + len(columns) + len(frame.drivers)))
    for i, column in enumerate(columns, 2):
        slots[:, i : i + 1] = column
    return slots
