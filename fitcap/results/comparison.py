"""Which models the data support, and whether they show that the capacity changes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap.display import effects
from fitcap.estimation.estimate import Estimation, estimate_from
from fitcap.numerics.quiet import quiet
from fitcap.progress import PATIENCE, progress_bar
from fitcap.results.fit import Fit
from fitcap.results.retrospection import look_back
from fitcap.results.shown import Shown
from fitcap.scenario import Drivers, Outlook, Plan, Scenario
from fitcap.selection import verdicts
from fitcap.selection.association import MATTERS, Association
from fitcap.selection.average import Average, Weighed
from fitcap.selection.lineup import Lineup
from fitcap.selection.weighing import weigh
from fitcap.series import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.display.document import Document
    from fitcap.output import Place

BY_EVIDENCE = "marginal likelihood"
_PLAUSIBLE = 0.95  # The share of the weight that the plausible models hold.


class Comparison(Shown):
    """Models fitted to the same points, and weighed by marginal likelihood. Made by `compare`.

    Attributes:
        series: The observations that every model was fitted to.
        weights: Each model's posterior probability, or Akaike weight; they sum to 1. The first is
            the simplest that the data support, and the rest follow in order of weight.
        criterion: "marginal likelihood"; or "AICc", or "AIC" if the series is too short for that.
        failures: Why each model that could not be ranked was not.
        skipped: Why each built-in model that was not tried does not suit the data.
    """

    criterion: str = BY_EVIDENCE

    def __init__(self, weighed: Weighed, best: Estimation | None = None) -> None:
        lineup, noise, average, failures, association = weighed
        self._average = average
        self.association = association or Association(lineup.series, lineup.options)
        self._lineup = lineup
        first = best.optimum.likelihood.problem.model.name if best else None
        first = first or verdicts.simplest_supported(
            average, self._verdict, bool(self.driver_matters)
        )
        scores = {first: 0.0} | {name: -2 * log for name, log in average.log_weights.items()}
        self._set_out(lineup, noise, scores, failures)
        self._best = Fit(best or self._estimated(first, thoroughly=True), average)
        self._best.comparison, self._best.association = self, self.association

    def _set_out(
        self,
        lineup: Lineup,
        noise: str,
        scores: Mapping[str, float],
        failures: Mapping[str, object],
    ) -> None:
        """`scores` are in the unit of deviance, best first."""
        self._lineup, self._noise = lineup, noise
        self.series, self.skipped = lineup.series, dict(lineup.skipped)
        self.failures = {name: str(reason) for name, reason in failures.items()}
        self._deltas = {name: score - min(scores.values()) for name, score in scores.items()}
        odds = np.exp(-np.array(list(self._deltas.values())) / 2)
        self.weights = dict(zip(scores, map(float, odds / odds.sum()), strict=True))

    @quiet
    def _estimated(self, model: str, *, thoroughly: bool) -> Estimation:
        candidate = self._average.best_of(model)
        draws = candidate.sets.x if thoroughly else None
        return estimate_from(candidate.likelihood, candidate.modes, self._noise, draws=draws)

    @property
    def _record(self) -> Weighed:
        return Weighed(self._lineup, self._noise, self._average, self.failures, self.association)

    def _refit(self, series: Series) -> Fit:
        """The best fit of the same comparison on other observations."""
        return weighed(self._lineup._replace(series=series), self._noise).best

    @property
    def best(self) -> Fit:
        """The fit that ranks first. Its capacity's band and its forecasts allow for the others."""
        return self._best

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The ranked fits by model name, best first. Each has its most probable noise."""
        first, *others = self.weights
        return {first: self.best} | {n: Fit(self._estimated(n, thoroughly=False)) for n in others}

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
                "parameters": fit._inference.optimum.parameter_count,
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

    @cached_property
    @quiet
    def _verdict(self) -> verdicts.Verdict:
        return verdicts.about_capacity(self._average)

    @property
    def capacity_changes(self) -> bool:
        """Whether there is evidence that the capacity changes."""
        return self.finding == "capacity-changed"

    @property
    def finding(self) -> str:
        """The verdict as a stable code, such as ``capacity-changed`` or ``no-limit``."""
        return self._verdict.finding

    @property
    def probabilities(self) -> dict[str, float]:
        """Of a change in `capacity`, or in `capacity_or_rate`; of `no_limit`; of a `shock`."""
        return self._verdict.probabilities

    @property
    def verdict(self) -> str:
        """One sentence on what holds across the models, and how strongly."""
        return self._verdict.sentence

    @property
    @quiet
    def driver_matters(self) -> bool | None:
        """Whether any driver explains more than a wandering K would; None if that was not asked."""
        if not (_tests_drivers(self._lineup) and self.association.effects):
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
        return effects.table(self.association.effects, level)

    @property
    def plausible(self) -> list[str]:
        """The first model and the fewest others that hold 95% of the weight with it."""
        return leaders(self.weights, _PLAUSIBLE)

    @quiet
    def capacities(self, t: ArrayLike | None = None, *, driver: Drivers = None) -> pd.DataFrame:
        """The best K(t) of each plausible model, one a column.

        It is NaN where a model other than the best lacks a scenario for its driver.
        """
        times = self.best._times(t)
        scenario = Scenario.of(self.series.drivers, driver, None)
        columns = {name: np.full(len(times), np.nan) for name in self.plausible}
        for name, column in columns.items():
            fit = self.fits[name]
            is_optional = fit.model.needs_driver and driver is None and fit is not self.best
            part = fit.likelihood.problem.frame.reaches(times) | (not is_optional)
            if part.any():
                column[part] = fit._inference.best("capacity", times[part], scenario)
        return pd.DataFrame(columns, index=pd.Index(times, name="t"))

    def capacity(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame:
        """K(t): the best model's value, in a band that allows for every model by its weight."""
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
        from fitcap.display.study_plots import ComparisonPlot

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
        from fitcap.display.reports import Request, write_comparison_report

        scenario = Scenario.of(self.series.drivers, driver, removals)
        request = Request(path, level, Outlook(forecast_to, scenario, threshold), log, command)
        with progress_bar("Writing the report", progress, after=PATIENCE):
            write_comparison_report(
                self, request, partial(look_back, self.best, level) if retrospective else None
            )

    def __repr__(self) -> str:
        from fitcap.display.summaries import comparison_line

        return comparison_line(self)

    def _document(self) -> Document:
        from fitcap.display.summaries import of_comparison

        return of_comparison(self)


@quiet
def weighed(lineup: Lineup, noise: str) -> Comparison:
    """The comparison by marginal likelihood."""
    association = Association(lineup.series, lineup.options)
    most = association.any_matters if _tests_drivers(lineup) else 1.0
    candidates, failures = weigh(lineup, noise, most)
    return Comparison(
        Weighed(
            lineup,
            noise,
            Average(candidates),
            {n: str(e) for n, e in failures.items()},
            association,
        )
    )


def _tests_drivers(lineup: Lineup) -> bool:
    return len({model.needs_driver for model in lineup.priors}) == 2


def leaders(weights: Mapping[str, float], share: float) -> list[str]:
    """The first names, as many as hold that share of the weight."""
    running = np.cumsum(list(weights.values()))
    return list(weights)[: int(np.searchsorted(running, share * running[-1])) + 1]
