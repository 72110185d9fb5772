"""What is known of people, as priors with time in years.

`benchmarks/human_priors.py` learns them from the world's countries, and writes `human.json`.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.series import Series
from fitcap.series.frame import average_replicates
from fitcap.support.digits import number

#: A year. No people has been seen to grow by births at much over half of this.
GREATEST_RATE = 0.07
#: The population at which a prior has its `median`.
REFERENCE_SIZE = 5e6
# A population outside these is taken to lie at the nearer, since its unit may be thousands.
_LEARNT_SIZES = (1e4, 1e9)
_IMPOSSIBLE_GROWTH = 0.2  # Over most of a series: more than any town's boom.
_SHORTER_UNITS = re.compile(r"\b(second|minute|hour|day|week|month)s?\b", re.IGNORECASE)
# What a census looks like.
_CENSUS_YEARS = (1500, 2200)  # It ends at a time that could be a calendar year.
_CENSUS_MOST_SCATTER = 0.01  # The median change in its growth rate: wild populations' is more.
_CENSUS_LEAST_SIZE = 1000  # Low, since it may be counted in thousands.


class Pooled(NamedTuple):
    """A lognormal prior, whose median goes as a `power` of the population's size."""

    median: float
    power: float
    sigma: float

    def median_at(self, size: float) -> float:
        return float(self.median * (np.clip(size, *_LEARNT_SIZES) / REFERENCE_SIZE) ** self.power)


class HumanPriors(NamedTuple):
    """Priors on parameters and weights of models, by name, and where they were learnt."""

    source: str
    parameters: Mapping[str, Pooled]
    weights: Mapping[str, float]

    @classmethod
    def of(cls, record: Mapping[str, object]) -> HumanPriors:
        """From their form in JSON."""
        found = cls(**record)  # type: ignore[arg-type]
        return found._replace(parameters={n: Pooled(*p) for n, p in found.parameters.items()})

    def distributions(self, series: Series) -> dict[str, _Lognormal]:
        """For a population of this one's latest size."""
        return {
            name: _Lognormal(
                each.median_at(series.N[-1]), each.sigma, GREATEST_RATE if name == "r" else np.inf
            )
            for name, each in self.parameters.items()
        }


@dataclass(frozen=True)
class _Lognormal:
    """Cut off above the `most`, with as much of scipy's interface as a prior needs."""

    median: float
    sigma: float
    most: float

    def logpdf(self, x: Array) -> Array:
        scores = np.log(x / self.median) / self.sigma
        return np.where(x <= self.most, -(scores**2) / 2 - np.log(x), -np.inf)

    def ppf(self, shares: Array) -> Array:
        return np.asarray(self.median * np.exp(self.sigma * special.ndtri(shares)))


@cache
def shipped() -> HumanPriors:
    """Those that ``priors="human"`` names."""
    text = resources.files(__package__).joinpath("human.json").read_text(encoding="utf-8")
    return HumanPriors.of(json.loads(text))


def check_is_in_years(series: Series) -> None:
    """Refuse a series whose time is plainly in another unit."""
    source, growth = series.source, _growth(series)
    unit = source.dates or source.time_column or ""
    if found := _SHORTER_UNITS.search(unit.replace("_", " ")):
        cause = f"time here is in {found[1].lower()}s"
    elif len(growth) and (usual := np.median(np.abs(growth))) > _IMPOSSIBLE_GROWTH:
        cause = f"this population changes by {number(100 * np.expm1(usual), 2)}% in unit time"
    else:
        return
    raise DataError(
        f"{source.file or series.name or 'The series'}: the human priors are for people, with time "
        f"in years, but {cause}. Give the times in years, or leave those priors out."
    )


def looks_like_a_census(series: Series) -> bool:
    """Whether it is large, slow and smooth, and timed in calendar years. It changes no number."""
    growth, (earliest, latest) = _growth(series), _CENSUS_YEARS
    return bool(
        len(growth) > 2
        and earliest < series.t[-1] < latest
        and series.N.max() > _CENSUS_LEAST_SIZE
        and series.removals is None
        and np.median(np.abs(growth)) < GREATEST_RATE
        and np.median(np.abs(np.diff(growth))) < _CENSUS_MOST_SCATTER
    )


def _growth(series: Series) -> Array:
    t, N = average_replicates(series.t, series.N)
    return np.asarray(np.diff(np.log(N[N > 0])) / np.diff(t[N > 0]))
