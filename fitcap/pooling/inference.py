"""What follows for one series from a joint fit, in the form that a `Fit` asks for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError
from fitcap.estimation.estimate import Estimation
from fitcap.estimation.optimum import Optimum
from fitcap.pooling.draws import draws_for
from fitcap.pooling.intervals import Uncertainty
from fitcap.series.scenario import Scenario
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.drawn import DrawnInference
from fitcap.uncertainty.draws import Draws, Stratum
from fitcap.uncertainty.identifiability import Unidentifiable
from fitcap.uncertainty.intervals import Interval
from fitcap.uncertainty.region import Region


class MemberInference(DrawnInference):
    """Its intervals and bands come from draws, which carry the uncertainty of the whole."""

    keeps_optimum = True

    def __init__(self, index: int, uncertainty: Uncertainty) -> None:
        self._index, self._uncertainty = index, uncertainty
        self._member, mode = uncertainty.joint.members[index], uncertainty.joint.modes[index]
        likelihood, (x, shapes, scales) = self._member.likelihood, self._member.sets(mode.z[None])
        super().__init__(likelihood, is_noise_chosen=False)
        deviance = mode.deviance + likelihood.penalty(x[0])
        self.estimation = Estimation(Optimum(likelihood, x[0], shapes[0], deviance, x[:0]))
        self.scale, self.rivals, self.combinations = float(scales[0]), [], {}
        self.alone, self.capacity_parameter = self, None

    @cached_property
    def region(self) -> Region:
        raise DataError(
            "This series is part of a joint fit, so it has no profile, posterior, bootstrap or "
            "file of its own. Use the joint fit's, or fit the series alone."
        )

    @cached_property
    def flat(self) -> Unidentifiable:
        """Its own, unless other series inform one of them."""
        own = self._uncertainty.flat_alone(self._index)
        common = {each.name for each in self._uncertainty.joint.parameters.common}
        informed = common - {*self._uncertainty.flat.names}
        return Unidentifiable([], 0) if informed & {*own.names} else own

    @cached_property
    def draws(self) -> Draws:
        return Draws([Stratum(self.likelihood, draws_for(self._index, self._uncertainty))])

    def _parameter(self, name: str, level: float) -> Interval:
        parameters = self._uncertainty.joint.parameters
        if name in self.flat.names:
            low, high = self.problem.model.parameter(name).chart.limits
            return Interval(self.values[name], np.nan, low, high, "unidentifiable")
        sloped = {parameters.common[each.column].name for each in parameters.slopes}
        for common, place in zip(parameters.common, parameters.levels[self._index], strict=True):
            if common.name == name and not (common.is_random or name in sloped):
                return self._uncertainty.level_interval(place, common.chart, level)
        return super()._parameter(name, level)

    def of_noise(self, name: str, level: float) -> Interval:
        """One of the noise's parameters."""
        drawn, value = self.noise_draws[name], self.noise_values[name]
        return Interval.of_draws(drawn, self.draws.weights, level, value)

    def capacity(self, t: Array, levels: Sequence[float], scenario: Scenario) -> Array:
        if self.problem.model.capacity_kind == "constant" and "K" in self.values:
            rows = [self.parameters(level)["K"] for level in levels]  # One quantity, one interval.
            return np.tile([[[row.value], [row.low], [row.high]] for row in rows], len(t))
        bands = super().capacity(t, levels, scenario)
        if self.capacity_is_arbitrary:
            bands[:, 1], bands[:, 2] = 0, np.inf
        return bands

    @property
    def standardised_residuals(self) -> Array:
        white = self._member.terms(self._uncertainty.joint.modes[self._index].z[None])[0][0]
        return (
            super().standardised_residuals
            if self.likelihood.has_state
            else white[: len(self.problem.series)]
        )

    def _cautions(self) -> Iterator[Caution]:
        yield from self._about_the_curve()
        yield from self._about_intervals()
