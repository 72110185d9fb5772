"""Which models the data support, and whether they show that the capacity changes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap.errors import DataError, FitcapError
from fitcap.likelihoods.options import FitOptions
from fitcap.models.base import Model
from fitcap.models.registry import get_model, list_models
from fitcap.models.starts import usable_part, within_driver
from fitcap.noises import noise_name
from fitcap.numerics.quiet import quiet
from fitcap.reading import as_series
from fitcap.results.fit import Fit, fit_model
from fitcap.results.shown import Shown
from fitcap.results.tables import curve_table
from fitcap.selection import evidence
from fitcap.series import Series
from fitcap.uncertainty import forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.display.document import Document
    from fitcap.output import Place
    from fitcap.reading.reader import Readable

_PLAUSIBLE = 0.95  # The share of the weight that the plausible models hold.
_IN_THE_AVERAGE = 0.99


class Comparison(Shown):
    """Models fitted to the same points, ranked by AICc. Made by `compare`.

    Attributes:
        series: The observations that every model was fitted to.
        fits: The ranked fits by model name, best first.
        weights: Akaike weights by model name; they sum to 1.
        criterion: "AICc", or "AIC" if the series is too short for any model's AICc.
        failures: Why each model that could not be ranked was not.
        skipped: Why each built-in model that was not tried does not suit the data.
    """

    @quiet
    def __init__(
        self,
        series: Series,
        fits: Iterable[Fit],
        failures: Mapping[str, str],
        skipped: Mapping[str, str],
    ) -> None:
        self.series, self.failures, self.skipped = series, dict(failures), dict(skipped)
        fits = list(fits)
        scores = {fit: fit.aicc for fit in fits if np.isfinite(fit.aicc)}
        self.criterion = "AICc" if scores else "AIC"
        scores = scores or {fit: fit._inference.optimum.aic for fit in fits}
        for fit in fits:
            if fit not in scores:
                count = fit._inference.optimum.parameter_count
                self.failures[fit.model.name] = (
                    f"Too few points for AICc: its {count} parameters, counting the noise's, "
                    f"need {count + 2}."
                )
        # Models with the same N(t) tie; the earlier, simpler one wins whatever the rounding.
        least = min(scores.values())
        ranked = sorted(scores, key=lambda fit: max(scores[fit] - least, 0.01))
        self.fits = {fit.model.name: fit for fit in ranked}
        self._deltas = {fit.model.name: scores[fit] - least for fit in ranked}
        odds = np.exp(-np.array(list(self._deltas.values())) / 2)
        self.weights = dict(zip(self.fits, map(float, odds / odds.sum()), strict=True))
        workings = {name: fit._inference for name, fit in self.fits.items()}
        self._capacity = evidence.about_capacity(workings, self._deltas)
        self._driver = evidence.about_driver(workings, self._deltas)

    @property
    def best(self) -> Fit:
        """The fit that ranks first."""
        return next(iter(self.fits.values()))

    @property
    def table(self) -> pd.DataFrame:
        """One row a model, best first. A model that could not be ranked has only its `reason`.

        `parameters` counts the noise's too, and `delta` is the criterion less the best one.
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

    @property
    def capacity_changes(self) -> bool:
        """Whether there is evidence that the capacity changes."""
        return self._capacity.found

    @property
    def verdict(self) -> str:
        """One sentence on whether there is evidence that the capacity changes."""
        return self._capacity.sentence

    @property
    def driver_matters(self) -> bool | None:
        """Whether the driver explains anything; None if no model that uses it was ranked."""
        return self._driver and self._driver.found

    @property
    def driver_verdict(self) -> str | None:
        """One sentence on whether the driver explains anything, or None."""
        return self._driver and self._driver.sentence

    @property
    def plausible(self) -> list[str]:
        """The fewest best models that hold 95% of the weight."""
        return _leaders(self.weights, _PLAUSIBLE)

    @quiet
    def capacities(
        self, t: ArrayLike | None = None, *, driver: Series | None = None
    ) -> pd.DataFrame:
        """The best K(t) of each plausible model, one a column."""
        times = self.best._times(t)
        columns = {}
        for name in self.plausible:
            fit = self.fits[name]
            columns[name] = fit._inference.best(
                "capacity", times, driver if fit.model.needs_driver else None
            )
        return pd.DataFrame(columns, index=pd.Index(times, name="t"))

    def capacity(
        self, t: ArrayLike | None = None, level: float = 0.95, *, driver: Series | None = None
    ) -> pd.DataFrame:
        """K(t) across the plausible models: their weighted median, and the union of their bands."""
        fits = [self.fits[name] for name in self.plausible]
        bands = np.stack(
            [
                fit.capacity(t, level, driver=driver if fit.model.needs_driver else None)
                for fit in fits
            ]
        )
        weights = [self.weights[name] for name in self.plausible]
        median = np.quantile(bands[:, :, 0], 0.5, axis=0, weights=weights, method="inverted_cdf")
        rows = np.stack([median, bands[:, :, 1].min(axis=0), bands[:, :, 2].max(axis=0)])
        return curve_table(self.best._times(t), rows)

    @quiet
    def predict(
        self, t: ArrayLike | None = None, level: float = 0.95, *, driver: Series | None = None
    ) -> pd.DataFrame:
        """A new observation, from the mixture of the models' forecasts by their weights.

        Past the driver's end, models that use it need a scenario. Without one they are left out
        if others are plausible, and ``attrs["left_out"]`` of the table names them.
        """
        times, usable, refusal = self.best._times(t), {}, None
        for name, fit in self.fits.items():
            frame = fit.likelihood.problem.frame_at(
                times, driver if fit.model.needs_driver else None
            )
            try:
                frame.mesh  # noqa: B018  (It checks that the driver covers the times.)
                usable[name] = self.weights[name]
            except DataError as error:
                refusal = error
        if refusal and (driver is not None or not usable.keys() & {*self.plausible}):
            raise refusal
        names = _leaders(usable, _IN_THE_AVERAGE)
        mixture = [
            (usable[name] * share, forecaster)
            for name in names
            for share, forecaster in self.fits[name]._inference.forecasters
        ]
        scenario = driver if any(self.fits[name].model.needs_driver for name in names) else None
        table = curve_table(times, forecast.predict(mixture, times, level, scenario))
        table.attrs["left_out"] = [name for name in self.fits if name not in usable]
        return table

    def plot(
        self,
        ax: Axes | None = None,
        forecast_to: float | None = None,
        driver: Series | None = None,
        *,
        level: float = 0.95,
        log: bool = False,
    ) -> Figure:
        """Draw K(t) under the plausible models, and their weights, like `Fit.plot`."""
        from fitcap.display.study_plots import ComparisonPlot

        return ComparisonPlot(self, forecast_to, driver, level).draw(ax, log=log)

    def report(
        self,
        path: Place,
        *,
        level: float = 0.95,
        forecast_to: float | None = None,
        driver: Series | None = None,
        log: bool = False,
        command: str | None = None,
    ) -> None:
        """Write the comparison and its best fit as one HTML file, like `Fit.report`."""
        from fitcap.display.reports import Request, write_comparison_report

        write_comparison_report(self, Request(path, level, forecast_to, driver, log, command))

    def __repr__(self) -> str:
        from fitcap.display.summaries import comparison_line

        return comparison_line(self)

    def _document(self) -> Document:
        from fitcap.display.summaries import of_comparison

        return of_comparison(self)


def compare(
    series: Series | Readable, models: Iterable[str | Model] | None = None, *, noise: str = "auto"
) -> Comparison:
    """Fit several models to the same points and rank them by AICc.

    Args:
        series: A `Series`, the path of a file, or a pandas object.
        models: Names or `Model`s; by default, every built-in model that suits the data.
        noise: One noise model for all, or "auto" for each model's own best.
    """
    series, noise = as_series(series), noise_name(noise)
    skipped: dict[str, str] = {}
    if models is None:
        builtin = [get_model(name) for name in list_models()]
        skipped = {m.name: reason for m in builtin if (reason := _unsuited(m, series))}
        chosen = [model for model in builtin if model.name not in skipped]
    else:
        chosen = _named(models)
    if any(model.needs_driver for model in chosen):
        series = within_driver(series)
    fits, failures = [], {}
    for model in chosen:
        try:
            fits.append(fit_model(series, model, noise, FitOptions.of(model)))
        except FitcapError as error:
            failures[model.name] = error
    if not fits:
        raise next(iter(failures.values()))
    return Comparison(series, fits, {name: str(e) for name, e in failures.items()}, skipped)


def _named(models: Iterable[str | Model]) -> list[Model]:
    given = [models] if isinstance(models, str | Model) else models
    chosen = list(dict.fromkeys(map(get_model, given)))
    names = [model.name for model in chosen]
    if not chosen:
        raise DataError("models is empty. Name at least one, or leave it out to try all that suit.")
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise DataError(f"Two models are named {twice!r}. Give each its own name=.")
    return chosen


def _unsuited(model: Model, series: Series) -> str | None:
    if model.needs_driver and series.driver is None:
        return "it needs a driver"
    if model.capacity_kind == "none" and series.capacity is not None:
        return "it has no capacity to compare with the measurements of K"
    if objection := model.objection(series):
        return objection
    if model.is_map or model.needs_driver:
        try:
            usable_part(model, series, 1)
        except DataError as error:
            return str(error)
    return None


def _leaders(weights: Mapping[str, float], share: float) -> list[str]:
    running = np.cumsum(list(weights.values()))
    return list(weights)[: int(np.searchsorted(running, share * running[-1])) + 1]
