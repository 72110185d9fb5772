"""`compare`, and its ranking by AICc."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.errors import DataError, FitcapError, unknown
from fitcap.estimation.beliefs import Priors, read_priors
from fitcap.likelihoods.options import Bounds, FitOptions, Fixed
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.core.noises import noise_name
from fitcap.numerics.quiet import quiet
from fitcap.reading import as_series
from fitcap.results.comparison import Comparison, weighed
from fitcap.results.fit import Fit, fit_model
from fitcap.results.ranking import BY_EVIDENCE, leaders
from fitcap.results.tables import curve_table
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.lineup import Lineup
from fitcap.series import Series
from fitcap.series.scenario import Drivers, Plan, Scenario
from fitcap.support.progress import PATIENCE, progress_bar, tracked
from fitcap.support.seeds import Seed, as_number
from fitcap.uncertainty import forecast
from fitcap.uncertainty.draws import Draws

if TYPE_CHECKING:
    from fitcap.reading.reader import Readable

_IN_THE_AVERAGE = 0.99  # The share of the Akaike weight that a forecast's models hold.


class _ByAICc(Comparison):
    """The ranking by AICc, of each model under its own best noise.

    A lead in AICc is weak evidence where many models are tried, so verdicts still come from the
    marginal likelihood, on first use.
    """

    def __init__(self, lineup: Lineup) -> None:
        fits, errors = [], {}
        for model in tracked([*lineup.weights], "Fitting each model"):
            try:
                options = lineup.options.within(model)
                request = lineup.noise, options, lineup.priors, lineup.seed
                fits.append(fit_model(lineup.series, model, *request))
            except FitcapError as error:
                errors[model.name] = error
        if not fits:
            raise next(iter(errors.values()))
        failures: dict[str, object] = dict(errors)
        scores = {fit: fit.aicc for fit in fits if np.isfinite(fit.aicc)}
        self.criterion = "AICc" if scores else "AIC"
        scores = scores or {fit: fit.inference.optimum.aic for fit in fits}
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
        self._set_out(lineup, {fit.model.name: scores[fit] for fit in ranked}, failures)
        self.fits, self._best = {fit.model.name: fit for fit in ranked}, ranked[0]

    @cached_property
    @quiet
    def _posterior(self) -> AveragedInference:  # type: ignore[override]
        weights = {model: weight for model, weight in self._lineup.weights.items() if weight}
        return weighed(self._lineup._replace(weights=weights))._posterior

    def _refit(self, series: Series) -> Fit:
        return _ByAICc(self._lineup._replace(series=series)).best

    def _problem_of(self, model: str) -> Problem:
        return self.fits[model].likelihood.problem

    def _capacity_under(self, model: str, t: Array, scenario: Scenario) -> Array:
        return self.fits[model].inference.best("capacity", t, scenario)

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
            n: forecast.refusal(fit.likelihood.problem, times, scenario)
            for n, fit in self.fits.items()
        }
        usable = {name: weight for name, weight in self.weights.items() if not refusals[name]}
        for error in filter(None, refusals.values()):
            if driver is not None or not usable.keys() & {*self.plausible}:
                raise error
        names = leaders(usable, _IN_THE_AVERAGE)
        mixture = Draws(
            each._replace(weight=usable[name] * each.weight)
            for name in names
            for each in self.fits[name].inference.draws.strata
        )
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
    priors: Priors | None = None,
    seed: Seed = None,
    progress: bool = True,
) -> Comparison:
    """Fit several models to the same points, and weigh them.

    Args:
        series: A `Series`, the path of a file, or a pandas object.
        models: Names or models, which start on equal terms. By default, every built-in model
            that suits the data, with the simpler ones favoured.
        noise: One noise model for all, or "auto" to weigh the noises too.
        criterion: "marginal likelihood", or "AICc".
        fixed: As in `fit`, for `r`, `K`, `scale`, `baseline` and lags, which any model may have.
        free: The same.
        bounds: The same.
        priors: As in `fit`. Each reaches every model or noise that has the parameter.
        seed: As in `fit`.
        progress: As in `fit`.
    """
    series, noise = as_series(series), noise_name(noise)
    key = re.sub(r"[-_]", " ", str(criterion).strip().lower())
    if key not in (BY_EVIDENCE, "aicc"):
        raise unknown("criterion", criterion, [BY_EVIDENCE, "AICc"])
    if priors and key == "aicc":
        raise DataError("AICc has no place for priors. Leave out the priors, or the criterion.")
    given = FitOptions.shared(fixed, free, bounds), read_priors(priors), as_number(seed)
    lineup = Lineup.of(series, models, noise, *given, by_aicc=key == "aicc")
    with progress_bar("Comparing models", progress, after=PATIENCE):
        return _ByAICc(lineup) if key == "aicc" else weighed(lineup)
