"""The workings of a fit that is a posterior: the default's, or a named model's under priors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fitcap._types import Array
from fitcap.estimation.estimate import Estimation, estimate_from
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.binding import bind
from fitcap.models.base import Model
from fitcap.models.core.cultures import optical_label
from fitcap.selection import conflicts
from fitcap.selection.average import Average
from fitcap.selection.lineup import Lineup
from fitcap.selection.precision import Diagnostics, Errors
from fitcap.selection.sensitivity import Reweighting
from fitcap.selection.verdicts import Verdict
from fitcap.series.scenario import Scenario
from fitcap.uncertainty import diagnostics
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.drawn import DrawnInference
from fitcap.uncertainty.forecast import refusal
from fitcap.uncertainty.histories import Histories
from fitcap.uncertainty.intervals import Interval

_FEW_POINTS = 6  # With fewer, a logistic and its noise leave at most one to spare.


class AveragedInference(DrawnInference):
    """Everything is read from the draws of an `Average`. The model shown is the most probable.

    Attributes:
        lineup, average: What was asked, and what came of it.
    """

    def __init__(
        self,
        lineup: Lineup,
        average: Average,
        optimum: Estimation | None = None,
        *,
        keeps_optimum: bool = False,
    ) -> None:
        """A saved fit brings its `optimum`, which so names the model that is shown."""
        self.lineup, self.average, self.keeps_optimum = lineup, average, keeps_optimum
        if optimum is None:
            self._shown = average.best_of(next(iter(average.log_weights)))
            likelihood = bind(self._shown.likelihood.name, self._shown.likelihood.problem)
        else:
            self.estimation, likelihood = optimum, optimum.optimum.likelihood
            self._shown = average.best_of(likelihood.problem.model.name)
        super().__init__(likelihood, is_noise_chosen=lineup.noise == "auto", seed=lineup.seed)
        self.draws, self.is_comparison = average.draws, lineup.is_comparison

    @cached_property
    def estimation(self) -> Estimation:  # type: ignore[override]
        return estimate_from(
            self._shown.likelihood, self._shown.modes, is_chosen=self.is_noise_chosen
        )

    def of_one(self, model: Model) -> AveragedInference:
        """The posterior given that one of the models is true."""
        own = Average((each for each in self.average.candidates if each.model is model), {})
        return AveragedInference(self.lineup, own)

    @cached_property
    def centre(self) -> Optimum:
        """The posterior's mode."""
        likelihood, modes, shapes = (
            self._shown.likelihood,
            self._shown.modes,
            self._shown.sets.shapes,
        )
        return Optimum(likelihood, modes[0], np.median(shapes, axis=0), np.nan, modes[1:])

    @property
    def verdict(self) -> Verdict:
        return self.average.verdict

    @cached_property
    def histories(self) -> Histories:
        return self.average.histories

    @cached_property
    def errors(self) -> Errors:
        may_be_open = self.lineup.may_be_open(self.problem.model)
        return Errors.of(self.draws, self.verdict, may_be_open=may_be_open)

    @cached_property
    def reweighting(self) -> Reweighting:
        return Reweighting(self.average, self.histories, self.verdict)

    @property
    def led_by_priors(self) -> list[str]:
        """The model's parameters, other than K, of which a limit is mostly their prior's."""
        model = self.problem.model
        names = (name for name in self.problem.space.names if name != model.first_capacity_name)
        return [n for n in names if self.reweighting.leads(model.name, n, self.own_values[n][:, 0])]

    def capacity(self, t: Array, levels: Sequence[float], scenario: Scenario) -> Array:
        """Given that there is one. It has no upper limit while growth shows no sign of ending."""
        bands = super().capacity(t, levels, scenario)
        if self.is_open:
            tails = (1 - np.array(levels)) / 2
            bands[tails < self.verdict.chances["no_limit"].value, 2] = np.inf
        return bands

    def left_out(self, t: Array, scenario: Scenario) -> list[str]:
        problems = {each.model.name: each.likelihood.problem for each in self.average.candidates}
        return [name for name, problem in problems.items() if refusal(problem, t, scenario)]

    def _parameter(self, name: str, level: float) -> Interval:
        """Limits that only a default prior sets are not given."""
        row = super()._parameter(name, level)
        if row.status != "unidentifiable" or self.problem.options.bounds:
            return row
        low, high = self.problem.model.parameter(name).chart.limits
        return replace(row, low=low, high=high)

    def _is_informed(self, name: str) -> bool:
        return bool(self._shown.density.given.keys() & {*self.flat.names})

    @cached_property
    def capacity_is_arbitrary(self) -> bool:
        """Across several models, only a scale that nothing identifies leaves K so."""
        if self._is_informed("K"):
            return False
        is_unscaled = self.problem.model.scale_name in self.flat.names
        return is_unscaled if self.is_comparison else super().capacity_is_arbitrary

    @cached_property
    def diagnostics(self) -> Diagnostics:
        chances = self.verdict.chances if self.is_comparison else {}
        errors = {name: chance.error for name, chance in chances.items()}
        return Diagnostics(self.draws.ess, errors, not self.errors.too_large)

    def _cautions(self) -> Iterator[Caution]:
        if too_large := self.errors.too_large:
            yield Caution(
                "monte-carlo-error",
                f"With an effective sample size of {self.errors.ess:,.0f}, another seed could move "
                f"{diagnostics.listed(too_large, 'and')}. Try a few seeds, or give "
                "priors.",
            )
        if (count := len(self.problem.series)) < _FEW_POINTS:
            yield Caution(
                "few-points",
                f"{count} points are too few to check any model, so the answer owes much to the "
                "priors. Add observations, or give priors of your own.",
            )
        yield from conflicts.cautions(self.lineup, self.average)
        if self.lineup.infers_blank:
            yield Caution(
                "blank-or-lag",
                f"The label {optical_label(self.problem.series)!r} shows a culture, so its level "
                "start was taken for a blank, and K is counted above that. A lag gives almost the "
                "same curve, so if the blank was already taken off, fix baseline at 0.",
            )
        for caution in self._about_the_curve():
            is_answered = {  # By the other models, or by the user's prior.
                "unused-driver": self._weighs_drivers,
                "unidentifiable": self._is_informed("K"),
                "scale-unidentified": self._is_informed("scale")
                and not self.problem.series.surveys,
            }
            if not is_answered.get(caution.code):
                yield caution
        yield from self._about_intervals()
        yield from self.reweighting.cautions(is_open=self.is_open)
        yield from diagnostics.about_residuals(self.centre, chosen_by_user=not self.is_noise_chosen)

    @property
    def _weighs_drivers(self) -> bool:
        return self.is_comparison and any(m.needs_driver for m in self.lineup.weights)

    @property
    def is_open(self) -> bool:
        """Whether K has no upper limit."""
        return self.lineup.may_be_open(self.problem.model) and self.verdict.has_no_limit_in_sight
