"""What follows for one series from a joint fit, in the form that a `Fit` asks for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.estimation.estimate import Estimation
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import Curve
from fitcap.models.landmarks import is_time
from fitcap.numerics.blocks import batches
from fitcap.pooling.draws import draws_for
from fitcap.pooling.intervals import Uncertainty
from fitcap.scenario import Scenario
from fitcap.uncertainty import circumstances, diagnostics, yields
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.forecast import Forecaster, summarise
from fitcap.uncertainty.inference import LEVEL, Inference
from fitcap.uncertainty.intervals import Interval
from fitcap.uncertainty.parameters import with_ties
from fitcap.uncertainty.region import Region, check_level

_ONE_SIGMA = 0.6827


class MemberInference(Inference):
    """Its intervals and bands come from draws, which carry the uncertainty of the whole."""

    def __init__(self, index: int, uncertainty: Uncertainty) -> None:
        self._index, self._uncertainty = index, uncertainty
        self._member, mode = uncertainty.joint.members[index], uncertainty.joint.modes[index]
        x, shapes, scales = self._member.sets(mode.z[None])
        deviance = mode.deviance + self._member.likelihood.penalty(x[0])
        super().__init__(
            Estimation(Optimum(self._member.likelihood, x[0], shapes[0], deviance, x[:0]))
        )
        self.scale, self.rivals, self.combinations = float(scales[0]), [], {}

    @cached_property
    def region(self) -> Region:
        raise DataError(
            "This series is part of a joint fit, so it has no profile, posterior, bootstrap or "
            "file of its own. Use the joint fit's, or fit the series alone."
        )

    @cached_property
    def flat(self) -> tuple[list[str], int]:
        """Its own, unless other series inform one of them."""
        names, count = self._uncertainty.flat_alone(self._index)
        common = {each.name for each in self._uncertainty.joint.layout.common}
        return ([], 0) if common & {*names} - {*self._uncertainty.flat[0]} else (names, count)

    @cached_property
    def forecasters(self) -> list[tuple[float, Forecaster]]:
        return [(1.0, Forecaster(self.likelihood, draws_for(self._index, self._uncertainty)))]

    def profiled(self, level: float = LEVEL) -> dict[str, Interval]:
        check_level(level)
        model, drawn, layout = self.problem.model, self._drawn, self._uncertainty.joint.layout
        table = {name: Interval.fixed(value) for name, value in self.values.items()}
        for name in self.problem.space.names:
            chart = model.parameter(name).chart_in(self.problem.space.units)
            vast = VAST * chart.unit if chart.attains[1] else np.inf
            table[name] = _summary(self.values[name], drawn[name], level, vast)
        for common, place in zip(layout.common, layout.levels[self._index], strict=True):
            if common.name in table and not common.is_random:
                table[common.name] = self._uncertainty.level_interval(place, common.chart, level)
        for name in self.flat[0]:
            low, high = model.parameter(name).chart.limits
            table[name] = Interval(self.values[name], np.nan, low, high, "unidentifiable")
        return with_ties(table, model.ties)

    def of_noise(self, name: str, level: float) -> Interval:
        """One of the noise's parameters."""
        sets = self.forecasters[0][1].sets
        drawn = self.likelihood.noise_values(self._drawn, sets.shapes, sets.scales)[name]
        return _summary(self.noise_values[name], drawn, level, np.inf)

    def parameters(self, level: float = LEVEL) -> dict[str, Interval]:
        return self.profiled(level)

    def capacity(self, t: Array, level: float, scenario: Scenario) -> Array:
        return self.band("capacity", t, level, scenario)

    def _band(self, which: Curve, t: Array, level: float, scenario: Scenario) -> Array:
        value, x = self.best(which, t, scenario), self.forecasters[0][1].sets.x
        if (
            which == "capacity"
            and self.problem.model.capacity_kind == "constant"
            and "K" in self.values
        ):
            found = self.profiled(level)["K"]  # One quantity has one interval.
            return np.tile([[found.value], [found.low], [found.high]], len(t))
        low, high = np.empty((2, len(t)))
        for part in batches(len(t), len(x)):
            curves = self.likelihood.curve_at(which, self.problem.frame_at(t[part], scenario), x)
            low[part], high[part] = summarise(curves, level)[1:]
        if which == "capacity" and self.capacity_is_arbitrary:
            low[:], high[:] = 0, np.inf
        elif which == "capacity":
            high[high > VAST * self.problem.space.units.size] = np.inf
        return np.stack([value, np.fmin(low, value), np.fmax(high, value)])

    @cached_property
    def landmarks(self) -> dict[str, Interval]:
        """Those that have a formula."""
        model, frame = self.problem.model, self.problem.frame
        if frame.removals is not None:
            return yields.from_posterior(self.optimum, [self.forecasters[0][1]], LEVEL)
        drawn, table = model.landmarks_in(frame, self._drawn), {}
        best = model.landmarks_in(frame, {n: np.full((1, 1), v) for n, v in self.values.items()})
        for name, value in best.items():
            if not np.isnan(value):
                origin, value = frame.t0 * is_time(name), float(np.squeeze(value))
                vast = np.inf if is_time(name) else VAST * abs(value)
                table[name] = _summary(value + origin, drawn[name] + origin, LEVEL, vast)
        if "limit" in table and table["limit"].value == self.values.get("K"):
            table["limit"] = self.profiled()["K"]
        return table

    @cached_property
    def _drawn(self) -> dict[str, Array]:
        return self.likelihood.values(self.forecasters[0][1].sets.x)

    @property
    def standardised_residuals(self) -> Array:
        white = self._member.terms(self._uncertainty.joint.modes[self._index].z[None])[0][0]
        return (
            super().standardised_residuals
            if self.likelihood.has_state
            else white[: len(self.problem.series)]
        )

    def _cautions(self) -> Iterator[Caution]:
        parameters, series = self.problem.model.parameters, self.problem.series
        yield from diagnostics.about_straying(self.likelihood, self.fitted)
        yield from circumstances.cautions(self.problem, self.values, self.fitted, self.flat[0])
        yield from diagnostics.about_flat_directions(*self.flat, {})
        K = self.problem.model.observed(self.best("capacity", series.t[-1:])[0], self.values)
        yield from diagnostics.about_ceiling(series, K)
        ceilings = [p.name for p in parameters if p.chart.attains[1]]
        times = [p.name for p in parameters if p.is_instant]
        yield from diagnostics.about_intervals(self.parameters(), ceilings, times)


def _summary(value: float, draws: Array, level: float, vast: float) -> Interval:
    draws = np.reshape(draws, (-1, 1))
    _, low, high = summarise(draws, level)[:, 0].tolist()
    if high > vast:
        return Interval(np.inf if value > vast else value, np.nan, min(low, value), np.inf, "open")
    stderr = float(np.ptp(summarise(draws, _ONE_SIGMA)[1:]) / 2)
    return Interval(value, stderr, float(np.fmin(low, value)), float(np.fmax(high, value)), "ok")
