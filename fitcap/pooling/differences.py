"""Does a parameter differ between series, or between groups of them, and by how much?

Likelihood-ratio tests, referred to F. Groups are judged against the scatter between the series
within them, since replicates of one series' own quirks are no evidence about its group.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array, Mask
from fitcap.errors import DataError
from fitcap.numerics.optimisers.charts import Chart, Log
from fitcap.pooling.intervals import Uncertainty
from fitcap.pooling.joint import Joint
from fitcap.pooling.request import Request
from fitcap.pooling.starts import RUNAWAY, Assembly, optimum
from fitcap.uncertainty.intervals import Interval

#: With so many series and no groups, their difference is a spread; with fewer, each is a group.
FEWEST_FOR_A_SPREAD = 6


class Finding(NamedTuple):
    """The outcome of one test.

    Attributes:
        kind: Whether `size` is a "ratio" or a "difference" of two groups, or a "spread" or a
            "relative spread" of the series.
        between: The two groups that differ most clearly, the higher first; empty for a spread.
        levels: Each group's value, or each series'.
    """

    p_value: float
    kind: str
    size: Interval
    between: tuple[str, ...]
    levels: dict[str, Interval]


def between_series(assembly: Assembly, request: Request, name: str, level: float) -> Finding:
    """Shared against random."""
    null = _refitted(assembly, _as_shared(request, name))
    alternative = _refitted(assembly, _as_random(request, name))
    parameters, rise = alternative.parameters, max(null.deviance - alternative.deviance, 0)
    place = parameters.place_of(name)
    spread = Uncertainty(alternative).spread_interval([*parameters.random].index(place), level)
    # A spread of 0 lies on the boundary, where half of all estimates fall.
    p_value = special.chdtrc(1, rise) / 2 if rise > 1e-6 else 1.0
    is_relative = isinstance(parameters.common[place].chart, Log)
    return Finding(float(p_value), "relative spread" if is_relative else "spread", spread, (), {})


def between_groups(
    assembly: Assembly, request: Request, name: str, groups: Mapping[str, str], level: float
) -> Finding:
    """One level against one for each group."""
    labels = [*dict.fromkeys(groups[each] for each in assembly.likelihoods)]
    if len(labels) < 2:
        raise DataError(f"Every series is in the group {labels[0]!r}. Give at least two groups.")
    has_replicates = len(labels) < len(assembly.likelihoods)
    base = (
        _as_random(request, name)
        if has_replicates and name not in request.shared
        else _as_shared(request, name)
    )
    numbers = {each: labels.index(groups[each]) for each in assembly.likelihoods}
    null = _refitted(assembly, base)
    alternative = _refitted(assembly, replace(base, groups={name: numbers}))
    uncertainty, parameters = Uncertainty(alternative), alternative.parameters
    column = parameters.place_of(name)
    places, chart = np.unique(parameters.levels[:, column]), parameters.common[column].chart
    freedom, extra = uncertainty.freedom[places[0]], len(labels) - 1
    count = freedom * uncertainty.inflation[places].max()
    F = np.expm1(max(null.deviance - alternative.deviance, 0) / count) * freedom / extra

    def interval(weights: Array, tail: float, value_of: Callable[[Array], Array]) -> Interval:
        at = weights @ alternative.whole[places]
        error = np.sqrt(weights @ uncertainty.covariance[np.ix_(places, places)] @ weights)
        value, low, high = value_of(
            at + special.stdtrit(freedom, 1 - tail) * error * np.array([0, -1, 1])
        ).tolist()
        return Interval(value, np.nan, low, high, "ok" if np.isfinite(high) else "open")

    each = np.eye(len(labels))
    levels = {
        label: interval(row, (1 - level) / 2, chart.value)
        for label, row in zip(labels, each, strict=True)
    }
    # Where a series alone sets no limit, a group's curvature may promise one that is not there.
    for label in {groups[series] for series in _unlimited(assembly, name, chart)}:
        levels[label] = uncertainty.level_interval(places[labels.index(label)], chart, level)
    is_open = np.array([found.status == "open" for found in levels.values()])
    covariance = uncertainty.covariance[np.ix_(places, places)]
    top, bottom = _clearest_pair(alternative.whole[places], covariance, is_open)
    # The pair is picked by its contrast, so its interval has Bonferroni's correction.
    tail, is_ratio = (1 - level) / (len(labels) * extra), isinstance(chart, Log)
    size = interval(
        each[top] - each[bottom], tail, np.exp if is_ratio else lambda gap: chart.unit * gap
    )
    if levels[labels[top]].high == np.inf or levels[labels[bottom]].low in (0, -np.inf):
        size = replace(size, high=np.inf, status="open")
    kind = "ratio" if is_ratio else "difference"
    return Finding(
        float(special.fdtrc(extra, freedom, F)), kind, size, (labels[top], labels[bottom]), levels
    )


def _clearest_pair(levels: Array, covariance: Array, is_open: Mask) -> tuple[int, int]:
    """The higher and the lower of the two groups whose contrast has the greatest z-score."""
    same, variances = np.eye(len(levels)), np.diag(covariance)
    errors = np.sqrt(np.add.outer(variances, variances) - 2 * covariance + same)
    scores = np.subtract.outer(levels, levels) / errors - same
    if (~is_open).sum() > 1:
        scores[is_open] = scores[:, is_open] = -np.inf
    return divmod(int(np.nanargmax(scores)), len(levels))


def _unlimited(assembly: Assembly, name: str, chart: Chart) -> list[str]:
    """The series whose separate fit has run the parameter towards a limit, or that have none."""
    return [
        series
        for series, optima in assembly.alone.items()
        if not (optima and abs(chart.coordinate(optima[0].get(name, chart.unit))) < RUNAWAY)
    ]


def _as_shared(request: Request, name: str) -> Request:
    random = {other: kind for other, kind in request.random.items() if other != name}
    return replace(request, shared=(*dict.fromkeys([*request.shared, name]),), random=random)


def _as_random(request: Request, name: str) -> Request:
    shared = tuple(other for other in request.shared if other != name)
    return replace(request, shared=shared, random={name: None, **request.random})


def _refitted(assembly: Assembly, request: Request) -> Joint:
    # Correlations would count as a difference too, and few series can estimate them.
    return optimum(assembly, replace(request, correlated=False), lambda share: None)
