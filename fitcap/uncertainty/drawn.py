"""Estimates, intervals, bands and landmarks that are all read from one set of draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fitcap._types import Array, Values
from fitcap.estimation.descent import FOR_DESCENT
from fitcap.likelihoods.base import Curve
from fitcap.models.landmarks import is_time
from fitcap.series.scenario import AS_KNOWN, Scenario
from fitcap.support.checks import check_level
from fitcap.uncertainty import yields
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.derived import as_multiple, landmarks_near, on_the_axis
from fitcap.uncertainty.draws import Draws, Stratum
from fitcap.uncertainty.forecast import by_reach
from fitcap.uncertainty.inference import LEVEL, Inference, OnCurve, centred_on
from fitcap.uncertainty.intervals import Interval
from fitcap.uncertainty.parameters import with_ties

_NEAR_A_BOUND = 0.03  # A limit within this share of the interval's width of a bound is set by it.
_KEPT_BANDS = 8  # The latest bands are cached.


class DrawnInference(Inference):
    """A subclass supplies `draws`. Curves come from them all, and parameters from the model's."""

    keeps_optimum = False

    @cached_property
    def alone(self) -> Inference:
        return Inference.of(self.estimation, self.seed)

    @cached_property
    def own(self) -> Draws:
        """The draws of the fit's own model."""
        return (
            self.draws.given(lambda each: each.model.name == self.problem.model.name) or self.draws
        )

    @cached_property
    def limited(self) -> Draws:
        """The draws that have a capacity, if any has."""
        return self.draws.given(lambda each: each.model.capacity_kind != "none") or self.draws

    @cached_property
    def own_values(self) -> dict[str, Array]:
        """The model's parameters in each of its `own` draws, as columns."""
        names, found = self.problem.model.parameter_names, []
        for likelihood, sets, *_ in self.own.strata:
            values = likelihood.values(sets.x)
            found.append([np.broadcast_to(values[name], (len(sets.x), 1)) for name in names])
        return dict(zip(names, map(np.vstack, zip(*found, strict=True)), strict=True))

    @cached_property
    def values(self) -> dict[str, float]:
        if self.keeps_optimum:
            return super().values
        return {name: row.value for name, row in self.parameters().items()}

    @cached_property
    def noise_values(self) -> dict[str, float]:
        if self.keeps_optimum:
            return super().noise_values
        return {name: float(np.median(drawn)) for name, drawn in self.noise_draws.items()}

    @cached_property
    def noise_draws(self) -> dict[str, Array]:
        """The parameters of the fit's own noise, in equally plausible draws."""
        likelihood, sets, *_ = next(
            filter(self._has_own_noise, self.own.strata), self.own.strata[0]
        )
        found = likelihood.noise_values(likelihood.space.decode(sets.x), sets.shapes, sets.scales)
        return {name: np.broadcast_to(np.ravel(v), len(sets.x)) for name, v in found.items()}

    def _has_own_noise(self, stratum: Stratum) -> bool:
        return stratum.likelihood.name == self.likelihood.name

    @cached_property
    def fitted(self) -> Array:
        return (
            super().fitted if self.keeps_optimum else self.best("observed", self.problem.series.t)
        )

    def parameters(self, level: float = LEVEL) -> dict[str, Interval]:
        check_level(level)
        if level not in self._known_tables:
            self._known_tables[level] = self._table(level)
        return dict(self._known_tables[level])

    @cached_property
    def _known_tables(self) -> dict[float, dict[str, Interval]]:
        return {}

    def _table(self, level: float) -> dict[str, Interval]:
        model, free = self.problem.model, self.problem.space.names
        table = {
            name: self._parameter(name, level) if name in free else Interval.fixed(drawn.item(0))
            for name, drawn in self.own_values.items()
        }
        if self.capacity_parameter:  # One quantity has one interval.
            name, t = self.capacity_parameter
            table[name] = self._as_capacity(table[name], t, level)
        return with_ties(table, model.ties)

    @cached_property
    def capacity_parameter(self) -> OnCurve | None:
        """The free parameter that is K at some time, if there is one; and that time."""
        model, series = self.problem.model, self.problem.series
        name = model.first_capacity_name
        t = series.t[-1] if model.capacity_kind == "constant" else self.problem.frame.t0
        if name is None or name not in self.problem.space.names:
            return None
        likelihood, x = self.own.strata[0].likelihood, self.own.strata[0].sets.x[:2]
        K = likelihood.curve_at("capacity", self.problem.frame_at([t]), x)
        is_same = np.allclose(K, likelihood.space.decode(x)[name], rtol=1e-9, atol=0)
        return OnCurve(name, float(t)) if is_same else None

    def _parameter(self, name: str, level: float) -> Interval:
        """The row of one free parameter."""
        chart = self.problem.model.parameter(name).chart_in(self.problem.space.units)
        value = self.values[name] if self.keeps_optimum else None
        vast = VAST * chart.unit if chart.attains[1] else np.inf
        row = Interval.of_draws(self.own_values[name][:, 0], self.own.weights, level, value, vast)
        if name in self.flat.names and not self._is_informed(name):
            return replace(row, stderr=np.nan, status="unidentifiable")
        low, high = self.problem.options.bounds.get(name, (-np.inf, np.inf))
        is_pressed = min(row.low - low, high - row.high) < _NEAR_A_BOUND * (row.high - row.low)
        return replace(row, status="at-bound") if is_pressed and row.status == "ok" else row

    def _is_informed(self, name: str) -> bool:
        """Whether something besides these data bears on a parameter that they cannot identify."""
        return False

    def best(self, which: Curve, t: Array, scenario: Scenario = AS_KNOWN) -> Array:
        if self.keeps_optimum:
            return super().best(which, t, scenario)
        return np.asarray(self.band(which, t, LEVEL, scenario)[0])

    def band(self, which: Curve, t: Array, level: float, scenario: Scenario) -> Array:
        if which == "capacity":
            return np.asarray(self.capacity(t, [level], scenario)[0])
        draws = self.own if which == "rate" else self.draws
        return np.asarray(self._bands(draws, which, t, [level], scenario)[0])

    def capacity(self, t: Array, levels: Sequence[float], scenario: Scenario) -> Array:
        return self._vast_as_infinite(self._bands(self.limited, "capacity", t, levels, scenario))

    def _bands(
        self, draws: Draws, which: Curve, t: Array, levels: Sequence[float], scenario: Scenario
    ) -> Array:
        key = which, t.tobytes(), [*levels], scenario
        for known, bands in self._known_bands:  # Tables, statuses and sentences ask for the same.
            if known == key:
                return bands.copy()
        bands = np.empty((len(levels), 3, len(t)))
        for part, reaching in by_reach(draws, t, scenario):
            bands[..., part] = reaching.band(which, t[part], levels, scenario)
        if self.keeps_optimum:
            bands = centred_on(self.best(which, t, scenario), bands)
        self._known_bands[:] = [(key, bands), *self._known_bands[: _KEPT_BANDS - 1]]
        return bands.copy()

    @cached_property
    def _known_bands(self) -> list[tuple[object, Array]]:
        return []

    @cached_property
    def landmarks(self) -> dict[str, Interval]:
        """Those of a central curve, over the draws in which they occur."""
        if self.problem.series.migration is not None:
            return {}
        if self.problem.frame.removals is not None:
            return yields.drawn(self.limited, LEVEL, self.optimum if self.keeps_optimum else None)
        central = self.values if self.keeps_optimum else self._medians
        table = self._derived(*landmarks_near(self.problem, central, FOR_DESCENT))
        return on_the_axis(table, self.problem.frame.t0)

    @cached_property
    def combinations(self) -> dict[str, Interval]:
        formulas = self.problem.model.combinations if self.flat.names else {}
        central = self.values if self.keeps_optimum else self._medians
        central = {name: np.float64(value) for name, value in central.items()}
        return self._derived(
            {text: float(formula(central)) for text, formula in formulas.items()},
            lambda sets: {text: formula(sets) for text, formula in formulas.items()},
        )

    @property
    def _medians(self) -> dict[str, float]:
        return {n: self.own.summary(drawn, LEVEL).item(0) for n, drawn in self.own_values.items()}

    def _derived(
        self, estimates: Mapping[str, float], evaluate: Callable[[Values], Values]
    ) -> dict[str, Interval]:
        """Intervals for functions of the parameters. One that often fails to occur is open."""
        if not estimates:
            return {}
        drawn, weights, table = evaluate(self.own_values), self.own.weights, {}
        parameters = self.parameters()
        for name, estimate in estimates.items():
            seen = np.broadcast_to(drawn[name], (len(weights), 1))[:, 0]
            value = estimate if self.keeps_optimum else None
            vast = np.inf if is_time(name) else VAST * abs(estimate) or np.inf
            row = Interval.of_draws(seen, weights, LEVEL, value, vast)
            if weights @ np.isnan(seen) > (1 - LEVEL) / 2:
                row = replace(row, status="open")
            multiple = None if is_time(name) else as_multiple(seen, self.own_values, parameters)
            if not np.isnan(row.value):
                table[name] = multiple or row
        return table
