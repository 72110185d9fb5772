"""Which models the data support, and whether they show that the capacity changes."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.display.text import effects, people, verdicts
from fitcap.likelihoods.problem import Problem
from fitcap.numerics.quiet import quiet
from fitcap.results.estimates import Estimates
from fitcap.results.retrospection import look_back
from fitcap.results.shown import Shown
from fitcap.selection.association import MATTERS, Association
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.lineup import Lineup
from fitcap.series import Series
from fitcap.series.scenario import Drivers, Outlook, Plan, Scenario
from fitcap.support.progress import PATIENCE, progress_bar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.display.document import Document
    from fitcap.support.output import Place

F = TypeVar("F", bound=Estimates)

BY_EVIDENCE = "marginal likelihood"
_PLAUSIBLE = 0.95  # The share of the weight that the plausible models hold.


class Ranking(Shown, Generic[F]):
    """All of a `Comparison` but the making of its fits, so that a fit can hold the one it won."""

    criterion: str = BY_EVIDENCE
    association: Association
    _posterior: AveragedInference
    _best: F

    def _set_out(
        self, lineup: Lineup, scores: Mapping[str, float], failures: Mapping[str, object]
    ) -> None:
        """`scores` are in the unit of deviance, best first."""
        self._lineup, self.series, self.skipped = lineup, lineup.series, dict(lineup.skipped)
        self.association = association_of(lineup)
        self.failures = {name: str(reason) for name, reason in failures.items()}
        self._deltas = {name: score - min(scores.values()) for name, score in scores.items()}
        odds = np.exp(-np.array(list(self._deltas.values())) / 2)
        self.weights = dict(zip(scores, map(float, odds / odds.sum()), strict=True))

    @abstractmethod
    def _refit(self, series: Series) -> F:
        """The best fit of the same comparison on other observations."""

    @cached_property
    def fits(self) -> dict[str, F]:
        """By model name: `best`, and then each other's optimum under its most probable noise."""
        first, *others = self.weights
        return {first: self.best} | {name: self._optimum_of(name) for name in others}

    @abstractmethod
    def _optimum_of(self, model: str) -> F:
        """One model's own fit."""

    @property
    def best(self) -> F:
        """The fit that ranks first. Its curves and its forecasts allow for the others."""
        return self._best

    @property
    def table(self) -> pd.DataFrame:
        """One row a model, best first. A model that could not be ranked has only its `reason`.

        `parameters` counts the noise's too, and `delta` is twice the logarithm of the odds
        against the model beside the likeliest: for AICc, the difference in that.
        """
        rows = {
            name: {
                "noise": fit.noise,
                "capacity": fit.model.capacity_kind,
                "parameters": fit.inference.optimum.parameter_count,
                "loglik": fit.loglik,
                "aicc": fit.aicc,
                "delta": self._deltas[name],
                "weight": self.weights[name],
                "reason": "",
            }
            for name, fit in self.fits.items()
        }
        rows |= {name: {"weight": 0.0, "reason": reason} for name, reason in self.failures.items()}
        table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="model"))
        return table.astype({"parameters": "Int64"})

    @property
    def capacity_changes(self) -> bool:
        """Whether there is evidence that the capacity changes."""
        return self.finding == "capacity-changed"

    @property
    @quiet
    def finding(self) -> str:
        """The verdict as a stable code, such as ``capacity-changed`` or ``no-limit``."""
        return self._posterior.verdict.finding

    @property
    @quiet
    def probabilities(self) -> dict[str, float]:
        """That it is `regulated`, or has `no_limit`; of a `shock`; and of a change in `capacity`,
        or in `capacity_or_rate`."""
        return {name: chance.value for name, chance in self._posterior.verdict.chances.items()}

    @property
    @quiet
    def verdict(self) -> str:
        """In words, what holds across the models, and how strongly."""
        found, is_of_people = self._posterior, people.is_of_people(self.best)
        return verdicts.of_verdict(found.verdict, found.histories, is_of_people=is_of_people)

    @property
    @quiet
    def driver_matters(self) -> bool | None:
        """Whether any driver explains more than a wandering K would; None if that was not asked."""
        if not (tests_drivers(self._lineup) and self.association.effects):
            return None
        return self.association.any_matters >= MATTERS

    @property
    @quiet
    def driver_verdict(self) -> str | None:
        """In words, whether each driver explains anything and how much; or None."""
        return (
            None if self.driver_matters is None else " ".join(effects.sentences(self.association))
        )

    @quiet
    def driver_effects(self, level: float = 0.95) -> pd.DataFrame:
        """As `Fit.driver_effects`."""
        return effects.table(self.association, level)

    @property
    def plausible(self) -> list[str]:
        """The first model and the fewest others that hold 95% of the weight with it."""
        return leaders(self.weights, _PLAUSIBLE)

    @quiet
    def capacities(self, t: ArrayLike | None = None, *, driver: Drivers = None) -> pd.DataFrame:
        """The estimate of K(t) under each plausible model, one a column.

        It is NaN where a model other than the best lacks a scenario for its driver.
        """
        times = self.best._times(t)
        scenario = Scenario.of(self.series.drivers, driver, None)
        columns = {name: np.full(len(times), np.nan) for name in self.plausible}
        for name, column in columns.items():
            problem = self._problem_of(name)
            is_optional = (
                problem.model.needs_driver and driver is None and name != self.best.model.name
            )
            part = problem.frame.reaches(times) | (not is_optional)
            if part.any():
                column[part] = self._capacity_under(name, times[part], scenario)
        return pd.DataFrame(columns, index=pd.Index(times, name="t"))

    def _problem_of(self, model: str) -> Problem:
        return self._posterior.average.best_of(model).likelihood.problem

    def _capacity_under(self, model: str, t: Array, scenario: Scenario) -> Array:
        own = self._posterior.draws.given(lambda each: each.model.name == model)
        return own.band("capacity", t, [0.5], scenario)[0, 0] if own else np.full(len(t), np.nan)

    def capacity(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame:
        """K(t) across the models, given that there is a capacity."""
        return self.best.capacity(t, level, driver=driver, removals=removals)

    def predict(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
        observed: bool = True,
    ) -> pd.DataFrame:
        """A new observation, from the mixture of the models' forecasts by their weights.

        Past the driver's end, models that use it need a scenario. Without one they are left out
        unless the best is among them, and ``attrs["left_out"]`` of the table names them.
        """
        return self.best.predict(t, level, driver=driver, removals=removals, observed=observed)

    def plot(
        self,
        ax: Axes | None = None,
        forecast_to: float | None = None,
        driver: Drivers = None,
        *,
        removals: Plan = None,
        level: float = 0.95,
        log: bool = False,
    ) -> Figure:
        """Draw K(t) under the plausible models, and their weights, like `Fit.plot`."""
        from fitcap.display.plots.studies import ComparisonPlot

        return ComparisonPlot(
            self, Outlook(forecast_to, Scenario.of(self.series.drivers, driver, removals)), level
        ).draw(ax, log=log)

    def report(
        self,
        path: Place,
        *,
        level: float = 0.95,
        forecast_to: float | None = None,
        driver: Drivers = None,
        removals: Plan = None,
        threshold: float | None = None,
        log: bool = False,
        command: str | None = None,
        retrospective: bool = True,
        progress: bool = True,
    ) -> None:
        """Write the comparison and its best fit as one HTML file, like `Fit.report`."""
        from fitcap.display.pages.reports import ReportRequest, write_comparison_report

        scenario = Scenario.of(self.series.drivers, driver, removals)
        request = ReportRequest(
            path, level, Outlook(forecast_to, scenario, threshold), log, command
        )
        with progress_bar("Writing the report", progress, after=PATIENCE):
            write_comparison_report(
                self, request, partial(look_back, self.best, level) if retrospective else None
            )

    def __repr__(self) -> str:
        from fitcap.display.text.summaries import comparison_line

        return comparison_line(self)

    def _document(self) -> Document:
        from fitcap.display.text.summaries import of_comparison

        return of_comparison(self)


def association_of(lineup: Lineup) -> Association:
    """The test of the series' drivers, under the lineup's options and priors."""
    priors = lineup.priors.about(lineup.series)
    return Association(lineup.series, lineup.options, priors, lineup.seed)


def tests_drivers(lineup: Lineup) -> bool:
    """Whether models with a driver are compared with models without."""
    return len({model.needs_driver for model in lineup.weights}) == 2


def leaders(weights: Mapping[str, float], share: float) -> list[str]:
    """The first names, as many as hold that share of the weight."""
    running = np.cumsum(list(weights.values()))
    return list(weights)[: int(np.searchsorted(running, share * running[-1])) + 1]
