"""How landmarks are named."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fitcap.numerics.optimisers.turning import Turn


def event(name: str, t: Any, N: Any, occurs: Any = True) -> dict[str, Any]:
    """The time and population of an event, NaN unless it `occurs` after t0."""
    occurs = occurs & (t > 0) & np.isfinite(t)
    return {f"{name}_time": only_if(occurs, t), f"{name}_population": only_if(occurs, N)}


def pace(rate: Any) -> dict[str, Any]:
    """The greatest growth rate per head, and the time in which that doubles the population."""
    rate = only_if((rate > 0) & np.isfinite(rate), rate)
    return {"greatest_growth_rate": rate, "doubling_period": np.log(2) / rate}


def only_if(occurs: Any, value: Any) -> Any:
    """The value where the landmark occurs, and NaN elsewhere."""
    return np.where(occurs, value, np.nan)


def is_time(name: str) -> bool:
    """Whether the landmark is a point on the time axis."""
    return name.endswith("_time")


def name_turns(turns: Iterable[Turn]) -> dict[str, Turn]:
    """The first turn of each kind, and the second spurt if growth comes in two waves."""
    named: dict[str, Turn] = {}
    for turn in turns:
        if turn.order == 0:
            name = "peak" if turn.is_maximum else "trough"
        elif turn.is_maximum != turn.rising:
            name = "lull"
        elif not turn.rising:
            name = "falling_inflexion"
        elif "inflexion" in named and "peak" not in named:
            name = "second_inflexion"
        else:
            name = "inflexion"
        named.setdefault(name, turn)
    return named
