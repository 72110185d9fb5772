"""Everything about a fit that needs its confidence region, computed on first use and kept."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from fitcap._types import Array
from fitcap.inference import diagnostics
from fitcap.inference.bands import band
from fitcap.inference.derived import derived_intervals, landmark_intervals
from fitcap.inference.diagnostics import Caution
from fitcap.inference.identifiability import unidentifiable
from fitcap.inference.intervals import Interval
from fitcap.inference.optimum import Optimum
from fitcap.inference.parameters import parameter_intervals
from fitcap.inference.problem import Problem
from fitcap.inference.region import Explored, Region, check_level
from fitcap.models.frame import Frame

LEVEL = 0.95


class Uncertainty:
    """Intervals, bands and cautions for one optimum."""

    def __init__(self, problem: Problem, optimum: Optimum) -> None:
        self.problem, self.optimum = problem, optimum
        self.region = Region(problem, optimum)
        self._profiles: dict[float, tuple[dict[str, Interval], Explored]] = {}

    @cached_property
    def flat(self) -> tuple[list[str], int]:
        """The unidentifiable parameters, and how many of them must be fixed."""
        return unidentifiable(self.problem, self.optimum.x)

    def parameters(self, level: float = LEVEL) -> dict[str, Interval]:
        return self._profiled(level)[0]

    def explored(self, level: float = LEVEL) -> Explored:
        """The points of the region that the parameters' profiles passed through."""
        return self._profiled(level)[1]

    def _profiled(self, level: float) -> tuple[dict[str, Interval], Explored]:
        check_level(level)
        if level not in self._profiles:
            self._profiles[level] = parameter_intervals(self.region, level, self.flat[0])
        return self._profiles[level]

    def population(self, frame: Frame, level: float) -> Array:
        return band(self.region, self.problem.population, frame, level, self.explored(level))

    def capacity(self, frame: Frame, level: float) -> Array:
        kind, explored = self.problem.model.capacity_kind, self.explored(level)
        if kind == "none":
            return np.full((3, len(frame.t)), np.inf)
        curve = self.problem.capacity
        return band(self.region, curve, frame, level, explored, constant=kind == "constant")

    def landmarks(self, values: Mapping[str, float]) -> dict[str, Interval]:
        return landmark_intervals(self.region, values, LEVEL, self.explored())

    @cached_property
    def combinations(self) -> dict[str, Interval]:
        """What the data do determine of the unidentifiable parameters."""
        formulas = self.problem.model.combinations if self.flat[0] else {}
        values = {name: np.float64(v) for name, v in self.problem.values(self.optimum.x).items()}
        return derived_intervals(
            self.region,
            {text: float(formula(values)) for text, formula in formulas.items()},
            lambda sets: {text: formula(sets) for text, formula in formulas.items()},
            LEVEL,
            self.explored(),
        )

    @cached_property
    def rivals(self) -> list[tuple[bool, dict[str, float]]]:
        """Other optima within the region, each with whether its N(t) is the very same."""
        problem, (points, excess) = self.problem, self.region.rivals
        if self.flat[0] or not len(points):
            return []
        allowance = np.median(self.region.tangent.critical(np.eye(points.shape[1]), LEVEL)) ** 2
        N = problem.population(problem.frame, np.vstack([self.optimum.x, points]))
        same = np.abs(N[1:] - N[0]).max(axis=1) < 1e-4 * problem.space.units.size
        return [
            (bool(same[i]), problem.values(points[i])) for i in np.flatnonzero(excess < allowance)
        ]

    def cautions(self, *, noise_was_chosen: bool) -> Iterator[Caution]:
        if not self.optimum.converged:
            yield Caution(
                "not-converged",
                "The search was still creeping along a flat valley when it stopped, so the "
                "estimates may be imprecise. Fix a parameter, or use a simpler model.",
            )
        if np.isinf(self.optimum.aicc):
            yield Caution(
                "few-points",
                f"{self.optimum.noise.count} points are too few to check this model or to compare "
                "it by AICc. Add observations, or fix a parameter.",
            )
        ceilings = [p.name for p in self.problem.model.parameters if p.chart.attains[1]]
        times = [p.name for p in self.problem.model.parameters if p.is_instant]
        yield from diagnostics.about_straying(self.region)
        yield from diagnostics.about_flat_directions(*self.flat, self.combinations)
        yield from diagnostics.about_rivals(self.rivals, times)
        yield from diagnostics.about_intervals(self.parameters(), ceilings, times)
        yield from diagnostics.about_residuals(self.region, noise_was_chosen)
