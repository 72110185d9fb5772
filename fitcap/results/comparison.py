"""Which models the data support, and whether they show that the capacity changes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap.display import effects
from fitcap.errors import FitcapError, unknown
from fitcap.estimation.estimate import Estimation, estimate_from
from fitcap.likelihoods.options import Bounds, FitOptions, Fixed
from fitcap.models.base import Model
from fitcap.noises import noise_name
from fitcap.numerics.quiet import quiet
from fitcap.reading import as_series
from fitcap.results.fit import Fit, fit_model
from fitcap.results.retrospection import look_back
from fitcap.results.shown import Shown
from fitcap.results.tables import curve_table
from fitcap.scenario import Drivers, Outlook, Plan, Scenario
from fitcap.selection import verdicts
from fitcap.selection.association import MATTERS, Association
from fitcap.selection.average import Average, Weighed, refusal
from fitcap.selection.lineup import Lineup
from fitcap.selection.weighing import weigh, with_any_blank
from fitcap.series import Series
from fitcap.uncertainty import forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.display.document import Document
    from fitcap.output import Place
    from fitcap.reading.reader import Readable

BY_EVIDENCE = "marginal likelihood"
_PLAUSIBLE = 0.95  # The share of the weight that the plausible models hold.
_IN_THE_AVERAGE = 0.99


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
        return _weighed(self._lineup._replace(series=series), self._noise).best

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
        return _leaders(self.weights, _PLAUSIBLE)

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
    ) -> None:
        """Write the comparison and its best fit as one HTML file, like `Fit.report`."""
        from fitcap.display.reports import Request, write_comparison_report

        scenario = Scenario.of(self.series.drivers, driver, removals)
        request = Request(path, level, Outlook(forecast_to, scenario, threshold), log, command)
        write_comparison_report(
            self, request, partial(look_back, self.best, level) if retrospective else None
        )

    def __repr__(self) -> str:
        from fitcap.display.summaries import comparison_line

        return comparison_line(self)

    def _document(self) -> Document:
        from fitcap.display.summaries import of_comparison

        return of_comparison(self)


class _ByAICc(Comparison):
    """The ranking by AICc, of each model under its own best noise.

    A lead in AICc is weak evidence where many models are tried, so verdicts still come from the
    marginal likelihood, on first use.
    """

    def __init__(self, lineup: Lineup, noise: str) -> None:
        fits, errors = [], {}
        self.association = Association(lineup.series, lineup.options)
        for model in lineup.priors:
            try:
                fits.append(fit_model(lineup.series, model, noise, lineup.options.within(model)))
            except FitcapError as error:
                errors[model.name] = error
        if not fits:
            raise next(iter(errors.values()))
        failures: dict[str, object] = dict(errors)
        scores = {fit: fit.aicc for fit in fits if np.isfinite(fit.aicc)}
        self.criterion = "AICc" if scores else "AIC"
        scores = scores or {fit: fit._inference.optimum.aic for fit in fits}
        for fit in fits:
            if fit not in scores:
                count = fit.likelihood.parameter_count
                failures[fit.model.name] = (
                    f"Too few points for AICc: its {count} parameters, counting the noise's, "
                    f"need {count + 2}."
                )
        # Models with the same N(t) tie; the earlier, simpler one wins whatever the rounding.
        least = min(scores.values())
        ranked = sorted(scores, key=lambda fit: max(scores[fit] - least, 0.01))
        self._set_out(lineup, noise, {fit.model.name: scores[fit] for fit in ranked}, failures)
        self.fits, self._best = {fit.model.name: fit for fit in ranked}, ranked[0]

    @cached_property
    @quiet
    def _average(self) -> Average:  # type: ignore[override]
        priors = {model: weight for model, weight in self._lineup.priors.items() if weight}
        return Average(weigh(self._lineup._replace(priors=priors), self._noise)[0])

    def _refit(self, series: Series) -> Fit:
        return _ByAICc(self._lineup._replace(series=series), self._noise).best

    def capacity(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
    ) -> pd.DataFrame:
        """K(t) across the plausible models: their weighted median, and the union of their bands."""
        fits = [self.fits[name] for name in self.plausible]
        bands = np.stack(
            [
                fit.capacity(
                    t, level, driver=driver if fit.model.needs_driver else None, removals=removals
                )
                for fit in fits
            ]
        )
        weights = [self.weights[name] for name in self.plausible]
        median = np.quantile(bands[:, :, 0], 0.5, axis=0, weights=weights, method="inverted_cdf")
        rows = np.stack([median, bands[:, :, 1].min(axis=0), bands[:, :, 2].max(axis=0)])
        return curve_table(self.best._times(t), rows)

    @quiet
    def predict(
        self,
        t: ArrayLike | None = None,
        level: float = 0.95,
        *,
        driver: Drivers = None,
        removals: Plan = None,
        observed: bool = True,
    ) -> pd.DataFrame:
        times, scenario = self.best._times(t), Scenario.of(self.series.drivers, driver, removals)
        refusals = {
            n: refusal(fit.likelihood.problem, times, scenario) for n, fit in self.fits.items()
        }
        usable = {name: weight for name, weight in self.weights.items() if not refusals[name]}
        for error in filter(None, refusals.values()):
            if driver is not None or not usable.keys() & {*self.plausible}:
                raise error
        names = _leaders(usable, _IN_THE_AVERAGE)
        mixture = [
            (usable[name] * share, forecaster)
            for name in names
            for share, forecaster in self.fits[name]._inference.forecasters
        ]
        table = curve_table(
            times, forecast.predict(mixture, times, level, scenario, observed=observed)
        )
        table.attrs["left_out"] = [name for name in self.fits if name not in usable]
        return table


@quiet
def compare(
    series: Series | Readable,
    models: Iterable[str | Model] | None = None,
    *,
    noise: str = "auto",
    criterion: str = BY_EVIDENCE,
    fixed: Fixed | None = None,
    free: Iterable[str] = (),
    bounds: Bounds | None = None,
) -> Comparison:
    """Fit several models to the same points, and weigh them.

    Args:
        series: A `Series`, the path of a file, or a pandas object.
        models: Names or `Model`s, which start on equal terms. By default, every built-in model
            that suits the data, with the simpler ones favoured.
        noise: One noise model for all, or "auto" to weigh the noises too.
        criterion: "marginal likelihood", or "AICc".
        fixed: As in `fit`, for `scale`, `baseline` and lags, which any model may have.
        free: The same.
        bounds: The same.
    """
    series, noise = as_series(series), noise_name(noise)
    key = re.sub(r"[-_]", " ", str(criterion).strip().lower())
    if key not in (BY_EVIDENCE, "aicc"):
        raise unknown("criterion", criterion, [BY_EVIDENCE, "AICc"])
    lineup = Lineup.of(
        series, models, FitOptions.shared(fixed, free, bounds), by_aicc=key == "aicc"
    )
    if key == "aicc":
        return _ByAICc(lineup, noise)
    return _weighed(with_any_blank(lineup, noise) if models is None else lineup, noise)


@quiet
def _weighed(lineup: Lineup, noise: str) -> Comparison:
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


def _leaders(weights: Mapping[str, float], share: float) -> list[str]:
    running = np.cumsum(list(weights.values()))
    return list(weights)[: int(np.searchsorted(running, share * running[-1])) + 1]
