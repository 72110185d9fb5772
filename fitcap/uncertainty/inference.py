"""What follows from an optimum, each part computed on first use and kept."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.estimation.estimate import Estimation
from fitcap.estimation.optimum import Optimum
from fitcap.estimation.search import Search
from fitcap.likelihoods.base import Curve, Likelihood
from fitcap.series.scenario import AS_KNOWN, Scenario
from fitcap.support.checks import check_level
from fitcap.uncertainty import circumstances, diagnostics, surveying, yields
from fitcap.uncertainty.bands import VAST, band
from fitcap.uncertainty.derived import derived_intervals, landmark_intervals
from fitcap.uncertainty.diagnostics import Caution, Rival
from fitcap.uncertainty.draws import Draws
from fitcap.uncertainty.ensemble import noise_weights, plausible_sets
from fitcap.uncertainty.histories import Histories
from fitcap.uncertainty.identifiability import Unidentifiable, unidentifiable
from fitcap.uncertainty.intervals import Interval
from fitcap.uncertainty.parameters import parameter_intervals, with_ties
from fitcap.uncertainty.region import Explored, Region

LEVEL = 0.95
# The parameters that may equal each curve at some time.
_PARAMETERS_OF = {"population": ("N0",), "capacity": ("K", "K0"), "rate": ("r",)}


class OnCurve(NamedTuple):
    """A free parameter that equals a curve at the time `t`, so that both need one interval."""

    name: str
    t: float


class Inference:
    """The workings of a `Fit`: estimates, profile intervals, bands, draws and cautions.

    Attributes:
        is_noise_chosen: Whether the user left the noise to be chosen.
        seed: Of whatever has to be sampled.
        keeps_optimum: Whether the estimates are the optimum's, rather than the draws' medians.
        is_comparison: Whether the model was one of several.
    """

    keeps_optimum, is_comparison = True, False

    def __init__(self, likelihood: Likelihood, *, is_noise_chosen: bool, seed: int = 0) -> None:
        self.likelihood, self.problem = likelihood, likelihood.problem
        self.is_noise_chosen, self.seed = is_noise_chosen, seed
        self._profiles: dict[float, tuple[dict[str, Interval], Explored]] = {}
        self._last_band: tuple[object, Array] = None, np.empty(0)

    #: The maximum-likelihood fit. A subclass may find it only when it is asked for.
    estimation: Estimation

    @property
    def optimum(self) -> Optimum:
        return self.estimation.optimum

    @property
    def centre(self) -> Optimum:
        """The one point at which residuals are judged."""
        return self.optimum

    @staticmethod
    def of(estimation: Estimation, seed: int = 0) -> Inference:
        """What follows from a maximum-likelihood fit."""
        is_chosen = estimation.noise_aicc is not None
        inference = Inference(estimation.optimum.likelihood, is_noise_chosen=is_chosen, seed=seed)
        inference.estimation = estimation
        return inference

    @property
    def alone(self) -> Inference:
        """The optimum's own inference, which is this one unless it is read from draws."""
        return self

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
        return self.optimum.scale_at(self.optimum.x) + 1e-300

    @property
    def standardised_residuals(self) -> Array:
        return self.centre.likelihood.standardised(self.centre.x, self.centre.shape)

    @cached_property
    def draws(self) -> Draws:
        """Plausible sets under each noise that was tried and is not ruled out."""
        contenders = self.estimation.contenders
        if not contenders:  # A fit that was loaded has only the names of the other noises.
            search, own = Search(self.problem), self.likelihood.name
            names = self.estimation.noise_aicc or [own]
            contenders = [self.optimum if name == own else search.under(name) for name in names]
        rng = np.random.default_rng(self.seed)
        weighted = noise_weights(contenders)
        return Draws(plausible_sets(each, rng)._replace(weight=weight) for weight, each in weighted)

    @cached_property
    def histories(self) -> Histories:
        """Those of the draws, over the whole series."""
        return Histories(self.draws)

    @cached_property
    def flat(self) -> Unidentifiable:
        """The unidentifiable parameters, and how many of them must be fixed."""
        values = self.centre.likelihood.values_at(self.centre.x)
        return unidentifiable(self.problem, self.problem.space.encode(values)[0])

    def profiled(self, level: float = LEVEL) -> dict[str, Interval]:
        """The parameters' intervals under this model alone."""
        return self._profiled(level)[0]

    def parameters(self, level: float = LEVEL) -> dict[str, Interval]:
        """The parameters' intervals. One that is K at some time has that of `capacity`."""
        table = dict(self.profiled(level))
        if self._has_free_capacity and (K := self._parameter_for("capacity")):
            table[K.name] = self._as_capacity(table[K.name], K.t, level)
        return with_ties(table, self.problem.model.ties)

    def _as_capacity(self, found: Interval, t: float, level: float) -> Interval:
        value, low, high = self.capacity(np.array([t]), [level], AS_KNOWN)[0, :, 0].tolist()
        status = found.status
        if status == "ok" or status == "open":
            status = "open" if low == 0 or high == np.inf else "ok"
        stderr = found.stderr if high < np.inf else np.nan
        return Interval(value, stderr, low, high, status)

    @property
    def _has_free_capacity(self) -> bool:
        """Whether K's band must come from a posterior, since the path's roughness is unsure."""
        return self.problem.model.path == "capacity"

    def _parameter_for(self, which: Curve) -> OnCurve | None:
        """The free parameter that is the curve at some time, if there is one; and that time."""
        model, series = self.problem.model, self.problem.series
        is_constant = model.path != which and (
            which == "rate" or (which == "capacity" and model.capacity_kind == "constant")
        )
        t = series.t[-1] if is_constant else self.problem.frame.t0
        frame = self.problem.frame_at([t])
        space = self.likelihood.space  # A second point shows that the equality is no coincidence.
        x = np.vstack([self.optimum.x, self.optimum.x + 1e-3]).clip(space.lower, space.upper)
        curve, values = self.likelihood.curve_at(which, frame, x), self.likelihood.values(x)
        for name in {*_PARAMETERS_OF[which]} & {*self.problem.space.names}:
            if np.allclose(curve, values[name], rtol=1e-9, atol=0):
                return OnCurve(name, float(t))
        return None

    def explored(self, level: float = LEVEL) -> Explored:
        """The points of the region that the parameters' profiles passed through."""
        return self._profiled(level)[1]

    def _profiled(self, level: float) -> tuple[dict[str, Interval], Explored]:
        check_level(level)
        if level not in self._profiles:
            table, explored = parameter_intervals(self.region, level, self.flat.names)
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
        parameter = self._parameter_for(which)
        if parameter and is_constant:
            rows = np.tile(self.best(which, t, scenario), (3, 1))
        else:
            rows = band(self.region, which, frame, level, explored, constant=is_constant)
        if parameter:  # One quantity has one interval.
            found = self.profiled(level)[parameter.name]
            rows[:, is_constant | (t == parameter.t)] = [[found.value], [found.low], [found.high]]
        return rows

    def capacity(self, t: Array, levels: Sequence[float], scenario: Scenario) -> Array:
        """`band` for K, at each level."""
        if not self._has_free_capacity:
            return np.stack([self.band("capacity", t, level, scenario) for level in levels])
        bands = self.draws.band("capacity", t, levels, scenario)
        return self._vast_as_infinite(centred_on(self.best("capacity", t, scenario), bands))

    def left_out(self, t: Array, scenario: Scenario) -> list[str]:
        """Any other models that cannot reach the times, for want of a scenario for their driver."""
        return []

    def _vast_as_infinite(self, bands: Array) -> Array:
        """Bands for K, with infinity for whatever is as good as that."""
        bands[:, ::2][bands[:, ::2] > VAST * self.problem.space.units.size] = np.inf
        return bands

    @cached_property
    def capacity_is_arbitrary(self) -> bool:
        """Whether other values of unidentifiable parameters give another K(t) as good a fit."""
        if self.problem.model.capacity_kind == "constant":
            return "K" in self.flat.names or "K0" in self.flat.names
        return bool(self.flat.names)

    @cached_property
    def landmarks(self) -> dict[str, Interval]:
        if self.problem.series.migration is not None:
            return {}
        if self.problem.frame.removals is not None:  # The bare curve's would describe nothing.
            if self._has_free_capacity:
                return yields.drawn(self.draws, LEVEL, self.optimum)
            table = yields.profiled(self.region, LEVEL, self.explored(), self.parameters())
            if self.likelihood.has_state and yields.STOCK in table:
                table[yields.STOCK] = yields.with_state(table[yields.STOCK], self.draws, LEVEL)
            return table
        return landmark_intervals(
            self.region, self.values, LEVEL, self.explored(), self.parameters()
        )

    @cached_property
    def combinations(self) -> dict[str, Interval]:
        """What the data do determine of the unidentifiable parameters."""
        formulas = self.problem.model.combinations if self.flat.names else {}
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
    def rivals(self) -> list[Rival]:
        """Other optima within the region, each with whether its N(t) is the very same."""
        problem, (points, excess) = self.problem, self.region.rivals
        if self.flat.names or not len(points):
            return []
        allowance = np.median(self.region.tangent.critical(np.eye(points.shape[1]), LEVEL)) ** 2
        N = self.likelihood.curve_at(
            "population", problem.frame, np.vstack([self.optimum.x, points])
        )
        same = np.abs(N[1:] - N[0]).max(axis=1) < 1e-4 * problem.space.units.size
        return [
            Rival(bool(same[i]), self.model_values(points[i]))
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
        yield from self._about_the_curve()
        if self._has_free_capacity:
            yield from diagnostics.about_reach(self.problem.series, self._ceiling())
        times = [p.name for p in self.problem.model.parameters if p.is_instant]
        yield from diagnostics.about_rivals([] if self._has_free_capacity else self.rivals, times)
        yield from self._about_intervals()
        yield from diagnostics.about_residuals(self.centre, chosen_by_user=not self.is_noise_chosen)

    def _about_the_curve(self) -> Iterator[Caution]:
        likelihood, x = self.centre.likelihood, self.centre.x
        values = likelihood.values_at(x)
        fitted = likelihood.curve_at("observed", self.problem.frame, x[None])[0]
        yield from diagnostics.about_straying(likelihood, fitted)
        yield from circumstances.cautions(self.problem, values, fitted, self.flat.names)
        yield from circumstances.about_people(self.problem, self.values)
        yield from surveying.cautions(self.problem, values, fitted)
        yield from diagnostics.about_ceiling(self.problem.series, self._ceiling()[-1])
        yield from diagnostics.about_flat_directions(*self.flat, self.combinations)

    def _about_intervals(self) -> Iterator[Caution]:
        parameters = self.problem.model.parameters
        ceilings = [p.name for p in parameters if p.chart.attains[1]]
        times = [p.name for p in parameters if p.is_instant]
        surveys = self.problem.series.surveys
        # That a survey may have no further error is no news.
        table = {
            n: v for n, v in self.parameters().items() if not (surveys and n in surveys.sigma_names)
        }
        yield from diagnostics.about_intervals(table, ceilings, times)

    def _ceiling(self) -> Array:
        """What would be observed of a population at its capacity, at the times of the series."""
        K = self.best("capacity", self.problem.series.t)
        return np.asarray(self.problem.model.observed(K, self.values))


def centred_on(value: Array, bands: Array) -> Array:
    """The bands with that value in the place of their medians, and widened to hold it."""
    low, high = np.fmin(bands[:, 1], value), np.fmax(bands[:, 2], value)
    return np.stack([np.broadcast_to(value, low.shape), low, high], axis=1)
