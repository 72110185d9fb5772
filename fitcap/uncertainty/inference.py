"""What follows from an optimum, each part computed on first use and kept."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from fitcap._types import Array
from fitcap.estimation.estimate import Estimation
from fitcap.estimation.search import Search
from fitcap.likelihoods.base import Curve
from fitcap.scenario import AS_KNOWN, Scenario
from fitcap.uncertainty import circumstances, diagnostics, yields
from fitcap.uncertainty.bands import VAST, band
from fitcap.uncertainty.derived import derived_intervals, landmark_intervals
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.ensemble import forecaster, noise_weights
from fitcap.uncertainty.forecast import Forecaster, capacity_limits
from fitcap.uncertainty.identifiability import unidentifiable
from fitcap.uncertainty.intervals import Interval
from fitcap.uncertainty.parameters import parameter_intervals, with_ties
from fitcap.uncertainty.region import Explored, Region, check_level

LEVEL = 0.95
_SIZE = (1, 0, 0)  # The dimension of a population.
_SAME_LEVEL = 0.05  # Sizes so near are read as one quantity.
_NAMES = {"population": ("N0",), "capacity": ("K", "K0"), "rate": ("r",)}


class ModelAverage(Protocol):
    """The other models that the fit's was chosen from, with their weights."""

    def capacity_limits(self, t: Array, level: float, scenario: Scenario) -> Array: ...
    def forecasters(self, t: Array, scenario: Scenario) -> list[tuple[float, Forecaster]]: ...


class Inference:
    """The workings of a `Fit`: estimates, intervals, bands, forecasters and cautions.

    Given an `average` over models, whatever is said of K allows for all of them.
    """

    def __init__(self, estimation: Estimation, average: ModelAverage | None = None) -> None:
        self.average = average
        self.optimum, self.noise_aicc, self._contenders = estimation
        self.likelihood = self.optimum.likelihood
        self.problem = self.likelihood.problem
        self._profiles: dict[float, tuple[dict[str, Interval], Explored]] = {}
        self._last_band: tuple[object, Array] = None, np.empty(0)

    @cached_property
    def region(self) -> Region:
        return Region(self.optimum)

    @cached_property
    def values(self) -> dict[str, float]:
        """The model's parameters, with infinity for any that has run there."""
        problem, values = self.problem, self.model_values(self.optimum.x)
        for axis in problem.space.axes:
            chart = axis.chart
            if chart.attains[1] and not axis.bounded[1] and values[axis.name] > 0.99 * chart.high:
                limit = values | {axis.name: np.inf}
                sets = {name: np.array([[values[name]], [limit[name]]]) for name in values}
                near, there = problem.expected(sets, 2)[:, : len(problem.series)]
                if np.allclose(there, near, rtol=1e-9, atol=0):
                    values = limit
        return values

    def model_values(self, x: Array) -> dict[str, float]:
        """The model's parameters at one point."""
        values = self.likelihood.values_at(x)
        return {name: values[name] for name in self.problem.model.parameter_names}

    @cached_property
    def noise_values(self) -> dict[str, float]:
        values = self.likelihood.values_at(self.optimum.x)
        found = self.likelihood.noise_values(values, self.optimum.shape, self.scale)
        return {name: float(value) for name, value in found.items()}

    @cached_property
    def fitted(self) -> Array:
        """What is expected of each observation."""
        return self.likelihood.curve_at(
            "observed", self.problem.frame, self.optimum.x[None]
        ).ravel()

    @cached_property
    def scale(self) -> float:
        """The standard deviation of the whitened residuals."""
        known = self.likelihood.known_scale
        return 1.0 if known else float(np.sqrt(np.mean(self._white**2))) + 1e-300

    @property
    def standardised_residuals(self) -> Array:
        return self.likelihood.standardised(self.optimum.x, self.optimum.shape)

    @cached_property
    def _white(self) -> Array:
        return self.likelihood.residuals(
            self.optimum.x[None, None], self.optimum.shape[None]
        ).ravel()

    @cached_property
    def forecasters(self) -> list[tuple[float, Forecaster]]:
        """A forecaster for each noise that was tried and is not ruled out, with its weight."""
        search, own = Search(self.problem), self.likelihood.name
        contenders = self._contenders or [
            self.optimum if name == own else search.under(name) for name in self.noise_aicc or [own]
        ]
        return [(weight, forecaster(optimum)) for weight, optimum in noise_weights(contenders)]

    @cached_property
    def flat(self) -> tuple[list[str], int]:
        """The unidentifiable parameters, and how many of them must be fixed."""
        return unidentifiable(
            self.problem, self.problem.space.encode(self.model_values(self.optimum.x))[0]
        )

    def profiled(self, level: float = LEVEL) -> dict[str, Interval]:
        """The parameters' intervals under this model alone."""
        return self._profiled(level)[0]

    def parameters(self, level: float = LEVEL) -> dict[str, Interval]:
        """The parameters' intervals. One that is K at some time has that of `capacity`."""
        table = dict(self.profiled(level))
        if not self._is_averaged:
            return table
        times = {
            name: self._end_at(table[name].value)
            for name in self.problem.space.names
            if name != "N0"
            and (p := self.problem.model.parameter(name)).dimension == _SIZE
            and not p.is_reading
        }
        times.update(filter(None, [self._parameter_for("capacity")]))
        table |= {name: self._as_capacity(table[name], t, level) for name, t in times.items()}
        return with_ties(table, self.problem.model.ties)

    def _end_at(self, size: float) -> float | None:
        """The end of the series, if any, at which K has all but that size."""
        ends = self.problem.series.t[[-1, 0]]
        is_near = np.abs(size / self.best("capacity", ends) - 1) < _SAME_LEVEL
        return next(iter(ends[is_near]), None)

    def _as_capacity(self, found: Interval, t: float | None, level: float) -> Interval:
        if t is None:
            return found
        _, low, high = self.capacity(np.array([t]), level, AS_KNOWN)[:, 0].tolist()
        status = found.status
        if status != "unidentifiable":
            status = "open" if low == 0 or high == np.inf else "ok"
        value = float(np.clip(found.value, low, high))
        return replace(found, value=value, low=low, high=high, status=status)

    @property
    def _is_averaged(self) -> bool:
        """Whether K's band comes from a posterior: over models, or over a free path's roughness."""
        return self.average is not None or self.problem.model.path == "capacity"

    def _parameter_for(self, which: Curve) -> tuple[str, float] | None:
        """The free parameter that is the curve at some time, if there is one; and that time."""
        model, series = self.problem.model, self.problem.series
        is_constant = model.path != which and (
            which == "rate" or (which == "capacity" and model.capacity_kind == "constant")
        )
        t = series.t[-1 if is_constant else 0]
        frame = self.problem.frame_at([t])
        x = np.vstack([self.optimum.x, self.optimum.x + 1e-3]).clip(
            self.likelihood.space.lower, self.likelihood.space.upper
        )
        curve, values = self.likelihood.curve_at(which, frame, x), self.likelihood.values(x)
        for name in {*_NAMES[which]} & {*self.problem.space.names}:
            if np.allclose(curve, values[name], rtol=1e-9, atol=0):
                return name, float(t)
        return None

    def explored(self, level: float = LEVEL) -> Explored:
        """The points of the region that the parameters' profiles passed through."""
        return self._profiled(level)[1]

    def _profiled(self, level: float) -> tuple[dict[str, Interval], Explored]:
        check_level(level)
        if level not in self._profiles:
            is_drawn = self.average is not None and self.likelihood.has_state
            drawn = self.forecasters[0][1] if is_drawn else None
            table, explored = parameter_intervals(self.region, level, self.flat[0], drawn)
            self._profiles[level] = with_ties(table, self.problem.model.ties), explored
        return self._profiles[level]

    def best(self, which: Curve, t: Array, scenario: Scenario = AS_KNOWN) -> Array:
        """N(t) or K(t) without its band."""
        frame = self.problem.frame_at(t, scenario)
        curve = self.likelihood.curve_at(which, frame, self.optimum.x[None])[0]
        vast = VAST * self.problem.space.units.size if which == "capacity" else np.inf
        return np.where(curve > vast, np.inf, curve)

    def band(self, which: Curve, t: Array, level: float, scenario: Scenario) -> Array:
        """Rows of value, low and high."""
        check_level(level)
        key = which, t.tobytes(), level, scenario
        if self._last_band[0] != key:  # A table and its statuses ask for the same band.
            self._last_band = key, self._band(which, t, level, scenario)
        return self._last_band[1].copy()

    def _band(self, which: Curve, t: Array, level: float, scenario: Scenario) -> Array:
        frame, explored = self.problem.frame_at(t, scenario), self.explored(level)
        kind = self.problem.model.capacity_kind if which == "capacity" else "changing"
        if kind == "none":
            return np.full((3, len(t)), np.inf)
        is_constant = kind == "constant" or (which == "rate" and self.problem.model.path != which)
        twin = self._parameter_for(which)
        if twin and is_constant:
            rows = np.tile(self.best(which, t, scenario), (3, 1))
        else:
            rows = band(self.region, which, frame, level, explored, constant=is_constant)
        if twin:  # One quantity has one interval.
            found = self.profiled(level)[twin[0]]
            rows[:, is_constant | (t == twin[1])] = [[found.value], [found.low], [found.high]]
        return rows

    def capacity(self, t: Array, level: float, scenario: Scenario) -> Array:
        """`band` for K, or its value between a posterior's limits."""
        if not self._is_averaged:
            return self.band("capacity", t, level, scenario)
        value = self.best("capacity", t, scenario)
        if self.average is not None:
            low, high = self.average.capacity_limits(t, level, scenario)
        else:
            low, high = capacity_limits([each for _, each in self.forecasters], t, level, scenario)
        return np.stack([value, np.fmin(low, value), np.fmax(high, value)])

    @cached_property
    def capacity_is_arbitrary(self) -> bool:
        """Whether other values of unidentifiable parameters give another K(t) as good a fit."""
        flat = self.flat[0]
        return (
            bool({"K", "K0"} & {*flat})
            if self.problem.model.capacity_kind == "constant"
            else bool(flat)
        )

    @cached_property
    def landmarks(self) -> dict[str, Interval]:
        if self.problem.frame.removals is not None:  # The bare curve's would describe nothing.
            if not self._is_averaged:
                return yields.profiled(self.region, LEVEL, self.explored(), self.parameters())
            drawn = (
                self.average.forecasters(np.empty(0), AS_KNOWN)
                if self.average
                else self.forecasters
            )
            return yields.from_posterior(self.optimum, [each for _, each in drawn], LEVEL)
        table = landmark_intervals(
            self.region, self.values, LEVEL, self.explored(), self.parameters()
        )
        if (
            self._is_averaged
            and "limit" in table
            and self.problem.model.capacity_kind == "changing"
        ):
            limit = table["limit"]
            table["limit"] = self._as_capacity(limit, self._end_at(limit.value), LEVEL)
        return table

    @cached_property
    def combinations(self) -> dict[str, Interval]:
        """What the data do determine of the unidentifiable parameters."""
        formulas = self.problem.model.combinations if self.flat[0] else {}
        values = {name: np.float64(v) for name, v in self.model_values(self.optimum.x).items()}
        return derived_intervals(
            self.region,
            {text: float(formula(values)) for text, formula in formulas.items()},
            lambda sets: {text: formula(sets) for text, formula in formulas.items()},
            LEVEL,
            self.explored(),
            {},
        )

    @cached_property
    def rivals(self) -> list[tuple[bool, dict[str, float]]]:
        """Other optima within the region, each with whether its N(t) is the very same."""
        problem, (points, excess) = self.problem, self.region.rivals
        if self.flat[0] or not len(points):
            return []
        allowance = np.median(self.region.tangent.critical(np.eye(points.shape[1]), LEVEL)) ** 2
        N = self.likelihood.curve_at(
            "population", problem.frame, np.vstack([self.optimum.x, points])
        )
        same = np.abs(N[1:] - N[0]).max(axis=1) < 1e-4 * problem.space.units.size
        return [
            (bool(same[i]), self.model_values(points[i]))
            for i in np.flatnonzero(excess < allowance)
        ]

    @cached_property
    def cautions(self) -> list[Caution]:
        return list(self._cautions())

    def _cautions(self) -> Iterator[Caution]:
        if not self.optimum.converged:
            yield Caution(
                "not-converged",
                "The search was still creeping along a flat valley when it stopped, so the "
                "estimates may be imprecise. Fix a parameter, or use a simpler model.",
            )
        if np.isinf(self.optimum.aicc):
            yield Caution(
                "few-points",
                f"{self.likelihood.count} points are too few to check this model or to compare "
                "it by AICc. Add observations, or fix a parameter.",
            )
        ceilings = [p.name for p in self.problem.model.parameters if p.chart.attains[1]]
        times = [p.name for p in self.problem.model.parameters if p.is_instant]
        yield from diagnostics.about_straying(self.likelihood, self.fitted)
        series, values = self.problem.series, self.model_values(self.optimum.x)
        yield from circumstances.cautions(
            self.problem, values, self.fitted, self.flat[0], is_default=self.average is not None
        )
        ceiling = self.problem.model.observed(self.best("capacity", series.t), values)
        yield from diagnostics.about_ceiling(series, ceiling[-1])
        if self._is_averaged and self.average is None:
            yield from diagnostics.about_reach(series, ceiling)
        yield from diagnostics.about_flat_directions(*self.flat, self.combinations)
        yield from diagnostics.about_rivals([] if self._is_averaged else self.rivals, times)
        yield from diagnostics.about_intervals(self.parameters(), ceilings, times)
        yield from diagnostics.about_residuals(
            self.region, self.fitted, chosen_by_user=self.noise_aicc is None
        )
