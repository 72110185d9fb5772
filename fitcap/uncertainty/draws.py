"""Weighted parameter sets, from any number of models, and what is read from them over time.

A posterior, a bootstrap and a joint fit's member all come to this. Whatever is random in a reading
is seeded, so it is the same on every call.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fitcap._types import Array, Mask
from fitcap.errors import DataError
from fitcap.likelihoods.base import Curve, Likelihood, Sets, Trajectories
from fitcap.models.base import Model
from fitcap.numerics.blocks import batches
from fitcap.numerics.monte_carlo.weighted import quantiles, summarise, systematic
from fitcap.series.frame import Frame
from fitcap.series.scenario import AS_KNOWN, Scenario
from fitcap.support.checks import check_level

# The most numbers in the curves of all the sets. Each further batch of times takes another pass of
# the smoother, which costs the same however few times are wanted.
_MOST_NUMBERS = 20_000_000


class Chance(NamedTuple):
    """A probability, and its Monte Carlo standard error."""

    value: float
    error: float = 0.0


class Stratum(NamedTuple):
    """Equally plausible sets of one likelihood's parameters.

    Attributes:
        weight: Of them all together.
        importance: If they were resampled, the share that each had among those it was drawn from.
        cache: Their curves at the times of the observations, which are asked for again and again.
    """

    likelihood: Likelihood
    sets: Sets
    weight: float = 1.0
    importance: Array | None = None
    cache: dict[Curve, Array] | None = None

    @property
    def model(self) -> Model:
        return self.likelihood.problem.model

    def curves(self, which: Curve, t: Array, scenario: Scenario) -> Array:
        """With a row for each set."""
        problem, seen = self.likelihood.problem, np.unique(self.likelihood.problem.series.t)
        is_usual = scenario == AS_KNOWN and np.isin(t, seen).all()
        if self.cache is None or not is_usual or len(seen) * len(self.sets.x) > _MOST_NUMBERS:
            return self.likelihood.curve_at(which, problem.frame_at(t, scenario), self.sets.x)
        if which not in self.cache:
            self.cache[which] = self.likelihood.curve_at(which, problem.frame_at(seen), self.sets.x)
        return self.cache[which][:, np.searchsorted(seen, t)]

    def frame_from_start(self, t: Array, scenario: Scenario) -> Frame:
        """The frame at increasing times, none of which may come before the data."""
        frame = self.likelihood.problem.frame_at(t, scenario)
        if frame.t[0] < 0:
            raise DataError(
                f"A prediction cannot be made for t = {t[0]:.10g}, before the first observation "
                f"at {frame.t0:.10g}. Use population for the curve itself."
            )
        return frame


class Draws:
    """The sets of all the strata in turn.

    Attributes:
        strata: Those that have any sets, with weights that sum to 1.
        weights: Of each set.
        ess: The effective sample size.
    """

    def __init__(self, strata: Iterable[Stratum]) -> None:
        strata = [each for each in strata if len(each.sets.x)]
        total = sum(each.weight for each in strata)
        self.strata = [
            each._replace(
                weight=each.weight / total, cache={} if each.cache is None else each.cache
            )
            for each in strata
        ]
        self.weights = self.gather(lambda each: each.weight / len(each.sets.x))
        self._before = self.gather(
            lambda each: 0.0 if each.importance is None else each.weight * each.importance
        )
        self._stratum = np.repeat(range(len(strata)), [len(each.sets.x) for each in strata])
        self.ess = float(1 / (self.weights @ (self._before + self.weights)))

    def __len__(self) -> int:
        return len(self.weights)

    def gather(self, function: Callable[[Stratum], Array | float]) -> Array:
        """The function of each stratum, with a row for each set."""
        found = [(np.asarray(function(each)), len(each.sets.x)) for each in self.strata]
        return np.concatenate([np.broadcast_to(a, (count, *a.shape[1:])) for a, count in found])

    def given(self, holds: Callable[[Stratum], bool]) -> Draws | None:
        """The strata of which something holds, or None if there are none."""
        kept = [each for each in self.strata if holds(each)]
        return self if len(kept) == len(self.strata) else Draws(kept) if kept else None

    def resampled(self, count: int) -> Draws:
        """So many sets of equal weight."""
        chosen, strata, first = systematic(self.weights, count), [], 0
        for likelihood, sets, *_ in self.strata:
            own = chosen[(chosen >= first) & (chosen < first + len(sets.x))] - first
            strata.append(Stratum(likelihood, Sets(*(part[own] for part in sets)), len(own)))
            first += len(sets.x)
        return Draws(strata)

    def chance(self, holds: Array | Mask, factors: Array | float = 1.0) -> Chance:
        """The probability of what `holds` of each set, once its weight has been multiplied.

        Its variance has a term for importance sampling, by the delta method (Owen 2013, section
        9.2), and one for resampling. That leaves each stratum's weight as it was, so it adds only
        the scatter within the strata.
        """
        total = float((self.weights * factors).sum())
        value = float(np.clip((self.weights * factors) @ holds / total, 0, 1))
        departures = factors * (holds - value)
        means = np.bincount(self._stratum, departures) / np.bincount(self._stratum)
        within = departures - means[self._stratum]
        variance = self.weights @ (self._before * departures**2 + self.weights * within**2)
        return Chance(value, float(np.sqrt(variance) / total))

    def error_of_quantile(self, values: Array, probability: float) -> float:
        """The Monte Carlo standard error of its logarithm (Vehtari and others 2021)."""
        error = self.chance(values <= quantiles(values, probability, self.weights)).error
        less, more = quantiles(values, [probability - error, probability + error], self.weights)
        return float(np.log(more / less) / 2) if more > less else 0.0

    def curves(self, which: Curve, t: Array, scenario: Scenario = AS_KNOWN) -> Array:
        """N, K, r or what is observed. A hidden one is marginal at each time, not joint."""
        return self.gather(lambda each: each.curves(which, t, scenario))

    def band(self, which: Curve, t: Array, levels: Sequence[float], scenario: Scenario) -> Array:
        """For each level, rows of the curve's median, low and high."""
        for level in levels:
            check_level(level)
        probabilities = [[0.5, (1 - level) / 2, (1 + level) / 2] for level in levels]
        rows = np.empty((3 * len(probabilities), len(t)))
        for part in batches(len(t), 1, _MOST_NUMBERS // len(self)):
            curves = self.curves(which, t[part], scenario)
            # Run backwards, a curve may pass through a pole; it has no value beyond that.
            is_lost = (curves < 0) & (t[part] < self.strata[0].likelihood.problem.frame.t0)
            curves = np.where(is_lost, np.nan, curves if which == "observed" else curves.clip(0))
            for few in batches(curves.shape[1], len(self)):
                rows[:, part][:, few] = quantiles(curves[:, few], probabilities, self.weights)
        return rows.reshape(len(probabilities), 3, len(t))

    def summary(self, values: Array, level: float) -> Array:
        """The median, low and high of values that have a row for each set."""
        return summarise(values, level, self.weights)

    def trajectories(self, t: Array, scenario: Scenario = AS_KNOWN) -> Trajectories:
        """One whole history for each set, at increasing times. The rate is 1 unless it changes."""
        found, generators = [], np.random.default_rng(0).spawn(len(self.strata))
        for each, rng in zip(self.strata, generators, strict=True):
            one = each.likelihood.trajectories(each.frame_from_start(t, scenario), each.sets, rng)
            found.append(one._replace(rate=np.ones_like(one.N)) if one.rate is None else one)
        return Trajectories(*map(np.concatenate, zip(*found, strict=True)))
