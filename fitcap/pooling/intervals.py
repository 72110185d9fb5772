"""Profile-likelihood intervals for the parameters of the whole.

Maximum likelihood understates variances, so the allowance is that of Student's t: on the number of
series for what varies between them, and on the number of observations for what does not. Where the
series disagree more than the model expects, it grows by the sandwich estimate.

A single fit's profiles, in `uncertainty/ranges.py`, need a sum of squares that is cheap at many
points at once. Laplace's deviance is no sum of squares, and each value of it refits every series.
So these take one coordinate at a time, with as few values as will do.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fitcap._types import Array, Mask
from fitcap.numerics.optimisers.charts import Chart, Linear
from fitcap.pooling.joint import ROUGH, Joint
from fitcap.support.checks import check_level
from fitcap.uncertainty.identifiability import Unidentifiable, unidentifiable
from fitcap.uncertainty.intervals import Interval

_FEWEST_FOR_SANDWICH = 8  # With fewer series, the sandwich estimate is itself too noisy.
_MOST_TRIALS = 20  # Points on the profile, for one limit.
_TOLERANCE = 0.03  # Relative, in the root of the rise in deviance.
_OVERSHOOT = 1.02  # By which a step overshoots, so as to bracket the limit.
_FAR = 12.0  # A coordinate so far from the estimate is as good as the limit.


class Uncertainty:
    """What is known of the parameters of the whole, about their optimum.

    Attributes:
        shortfall: The most by which any profile so far has bettered the optimum's deviance.
    """

    def __init__(self, joint: Joint) -> None:
        self.joint, self.shortfall = joint, 0.0
        self._limits: dict[tuple[int, float], tuple[float, float]] = {}

    @cached_property
    def _covariances(self) -> tuple[Array, Array]:
        return self.joint.surrogate.covariances()

    @cached_property
    def disagreement(self) -> Array:
        """For each parameter of the whole, its sandwich variance over the model's own."""
        parameters, (modelled, sandwich) = self.joint.parameters, self._covariances
        sizes = np.zeros(len(modelled))
        sizes[: parameters.level_count] = parameters.design.any(axis=1).sum(axis=0)
        ratios = np.diag(sandwich) / np.diag(modelled) * sizes / np.maximum(sizes - 1, 1)
        return np.where((sizes >= _FEWEST_FOR_SANDWICH) & ~self._varies, np.nan_to_num(ratios), 1.0)

    @cached_property
    def freedom(self) -> Array:
        """The degrees of freedom of each."""
        joint, parameters = self.joint, self.joint.parameters
        effects = parameters.series_count * len(parameters.random)
        freedom = np.full(
            len(joint.whole), joint.observation_count - joint.parameter_count - effects + 1.0
        )
        freedom = np.maximum(freedom, parameters.series_count - 1)
        for j in parameters.random:
            spread = parameters.level_count + [*parameters.random].index(j)
            places = np.flatnonzero(parameters.design[:, j].any(axis=0))
            freedom[[*places, spread]] = parameters.series_count - len(places)
        return np.asarray(np.maximum(freedom, 1))

    @cached_property
    def inflation(self) -> Array:
        """For each, the factor by which the likelihood understates its variance."""
        joint, series_count = self.joint, self.joint.parameters.series_count
        count = joint.observation_count - series_count * len(joint.parameters.random)
        understated = np.where(self._varies, series_count, count) / self.freedom
        if all(
            member.likelihood.known_scale and not member.of_noise.any() for member in joint.members
        ):
            understated = np.where(self._varies, understated, 1.0)
        return np.asarray(np.maximum(understated, 1) * np.maximum(self.disagreement, 1))

    @cached_property
    def covariance(self) -> Array:
        """To first order, with that inflation."""
        return np.asarray(self._covariances[0] * np.sqrt(np.outer(self.inflation, self.inflation)))

    @cached_property
    def flat(self) -> Unidentifiable:
        """The parameters that no series could identify, and how many of them must be fixed."""
        found = []
        for index in range(len(self.joint.members)):
            found.append(self.flat_alone(index))
            if not found[-1].names:
                break
        return min(found, key=lambda each: len(each.names))

    def flat_alone(self, index: int) -> Unidentifiable:
        """The same for one series by itself."""
        member = self.joint.members[index]
        problem, x = member.likelihood.problem, member.sets(self.joint.modes[index].z[None]).x
        return unidentifiable(problem, problem.space.encode(member.likelihood.values(x))[0])

    def level_interval(self, place: int, chart: Chart, level: float) -> Interval:
        """For a shared parameter or a centre."""
        parameters = self.joint.parameters
        common = parameters.common[int(np.argmax((parameters.levels == place).any(axis=0)))]
        name, (has_low, has_high) = common.name, common.bounded
        limits = (
            chart.low if has_low else chart.limits[0],
            chart.high if has_high else chart.limits[1],
        )
        found = self._interval(place, chart, level, limits)
        if found.status == "open" and not ({found.low, found.high} & {*chart.limits}):
            found = replace(found, status="at-bound")
        if name in self.flat.names:
            return replace(found, stderr=np.nan, status="unidentifiable")
        if (
            not name.endswith("sigma")
            or name in self.joint.members[0].likelihood.problem.space.names
        ):
            return found
        return replace(found, high=found.high * self.understatement())

    def understatement(self, index: int | None = None) -> float:
        """The factor by which the noise's estimate is too low: that of one series, or of all.

        It comes from what the series' own parameters have left of the residuals.
        """
        members, common = self.joint.members, len(self.joint.parameters.common)
        members = members if index is None else members[index : index + 1]
        if all(each.likelihood.known_scale for each in members):
            return 1.0
        count = sum(each.likelihood.count for each in members)
        own = sum(int((~each.of_noise[common:]).sum()) for each in members)
        return float(np.sqrt(count / max(count - own, 2)))

    def slope_interval(self, place: int, level: float) -> Interval:
        """For a covariate's coefficient."""
        chart = self.joint.parameters.slope_places[place].chart
        return self._interval(place, chart, level, chart.limits)

    def centre_by(self, place: int, values: Array, level: float) -> Array:
        """Rows of a centre and its limits, at values of one covariate and the rest typical."""
        parameters = self.joint.parameters
        slope = parameters.slope_places[place]
        places = [parameters.levels[0, slope.column], place]
        design = np.column_stack([np.ones(len(values)), slope.scores(values)])
        errors = np.sqrt(np.sum(design @ self.covariance[np.ix_(places, places)] * design, axis=1))
        reach = special.stdtrit(self.freedom[place], (1 + level) / 2) * errors
        x = design @ self.joint.whole[places] + np.outer([0, -1, 1], reach)
        return np.asarray(parameters.common[slope.column].chart.value(x))

    def spread_interval(self, j: int, level: float) -> Interval:
        """For the spread of the j-th random parameter: of its logarithm, or in its own unit."""
        parameters = self.joint.parameters
        unit = parameters.common[parameters.random[j]].spread_unit
        place = parameters.level_count + j
        return self._interval(place, Linear(unit, 0, np.inf), level, (0, np.inf))

    @property
    def _varies(self) -> Mask:
        """Whether each is a centre, a spread or a correlation."""
        parameters = self.joint.parameters
        varies = np.arange(len(self.joint.whole)) >= parameters.level_count
        varies[: parameters.level_count] = parameters.design[:, parameters.random].any(axis=(0, 1))
        return np.asarray(varies)

    def _interval(
        self, place: int, chart: Chart, level: float, limits: tuple[float, float]
    ) -> Interval:
        check_level(level)
        if (place, level) not in self._limits:
            self._limits[place, level] = self._limit(place, -1, level), self._limit(place, 1, level)
        at, ends = self.joint.whole[place], self._limits[place, level]
        is_open = np.isinf(ends)
        low, high = (float(limits[i] if is_open[i] else chart.value(ends[i])) for i in (0, 1))
        value, step = float(chart.value(at)), 1e-6 * min(abs(at) + 1e-9, 1)
        for side, edge in enumerate(self.joint.parameters.box):
            if abs(at - edge[place]) < 1e-9:
                value = limits[side]
        stderr = (
            np.sqrt(self.covariance[place, place])
            * (chart.value(at + step) - chart.value(at))
            / step
        )
        return Interval(
            value,
            float(stderr) if -np.inf < low < value < high < np.inf else np.nan,
            low,
            high,
            "open" if is_open.any() else "ok",
        )

    def _limit(self, place: int, side: int, level: float) -> float:
        """The coordinate at which the profile reaches its allowance; infinite if it never does."""
        best, freedom = self.joint, self.freedom[place]
        t = special.stdtrit(freedom, (1 + level) / 2)
        # In a normal linear model this allowance gives Student's interval exactly.
        goal = np.sqrt(self.inflation[place] * freedom * np.log1p(t**2 / freedom))
        held = np.arange(len(best.whole)) == place
        room = min(abs(best.parameters.box[side > 0][place] - best.whole[place]), _FAR)
        inside = best

        def rise(distance: float) -> float:
            nonlocal inside
            start = np.where(held, best.whole + side * distance, inside.whole)
            trial = inside.at(inside.surrogate.best(held, start), ROUGH).minimised(ROUGH, held)
            self.shortfall = max(self.shortfall, best.deviance - trial.deviance)
            share = float(np.sqrt(max(trial.deviance - best.deviance, 0)) / goal)
            inside = trial if share < 1 else inside
            return share

        first = min(t * np.sqrt(self.covariance[place, place]), 1.0)
        return float(best.whole[place] + side * crossing(rise, first, room))


class _OnProfile(NamedTuple):
    distance: float
    height: float


def crossing(rise: Callable[[float], float], distance: float, room: float) -> float:
    """Where `rise`, which is 0 at 0, reaches 1; infinite if it is still less at the end of `room`.

    The secant method from the first `distance`, and then false position.
    """
    near, far = _OnProfile(0.0, 0.0), None
    for trial in range(_MOST_TRIALS if room > 1e-9 else 0):
        distance = min(distance, room)
        height = rise(distance)
        if abs(height - 1) < _TOLERANCE:
            return min(distance / height, room)
        if height < 1 and distance == room:
            break
        if height < 1:
            near = _OnProfile(distance, height)
        else:
            far = _OnProfile(distance, height)
        if far is None:
            # The margin compounds, or a shelf just under 1 would use up the trials and seem open.
            distance *= min(_OVERSHOOT ** (2 ** min(trial, 7)) / max(height, 1e-9), 4.0)
        else:
            share = (1 - near.height) / (far.height - near.height)
            share = np.clip(share, 0.1, 0.9 if near.distance else 0.99)
            distance = near.distance + share * (far.distance - near.distance)
    return np.inf if far is None else distance
