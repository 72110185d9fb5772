"""What can be read from a fit without another run: tables, diagnostics and plots."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from fitcap._types import Array
from fitcap.display.text import effects
from fitcap.errors import DataError
from fitcap.estimation.lmfit_result import lmfit_result
from fitcap.likelihoods.base import Likelihood
from fitcap.models.base import Model
from fitcap.numerics.quiet import quiet
from fitcap.pooling.inference import MemberInference
from fitcap.results.advice import Advice
from fitcap.results.answers import Sensitivity
from fitcap.results.shown import Shown
from fitcap.results.tables import interval_table
from fitcap.saving import save
from fitcap.selection.association import Association
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.precision import Diagnostics
from fitcap.series import Series
from fitcap.series.scenario import Drivers, Outlook, Plan
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.inference import Inference
from fitcap.uncertainty.profiles import profile_curve

if TYPE_CHECKING:
    import lmfit
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.display.document import Document
    from fitcap.display.views import ComparisonView
    from fitcap.support.output import Place

T = TypeVar("T")


class Estimates(Advice, Shown):
    """The part of a `Fit` that its posterior, bootstrap and retrospective are built on."""

    def __init__(self, inference: Inference) -> None:
        self.inference, self.is_joint = inference, isinstance(inference, MemberInference)
        self.likelihood: Likelihood = inference.likelihood
        problem = self.likelihood.problem
        self.model: Model = problem.model
        self.noise: str = self.likelihood.name
        self.series: Series = problem.series
        self.t0: float = problem.frame.t0
        self.comparison: ComparisonView | None = None

    @property
    def noise_aicc(self) -> dict[str, float] | None:
        """If the noise was chosen for you, each candidate's AICc; for a posterior, only its own."""
        return self.inference.estimation.noise_aicc

    @property
    @quiet
    def values(self) -> dict[str, float]:
        """Every parameter, in the user's units; with `t0` an optimum's reproduce the fitted curve.

        Under process noise or with a free path, that is the curve without its random departures;
        `population` and `capacity` include them.

        A capacity that has run to infinity is `inf`. Where parameters run to a limit together,
        these are values close to it, and `params` shows the limit.
        """
        return dict(self.inference.values)

    @property
    @quiet
    def noise_values(self) -> dict[str, float]:
        """The noise model's parameters, named as in `Model.simulate`."""
        return self._with_aliases(self.inference.noise_values)

    def _with_aliases(self, named: Mapping[str, T]) -> dict[str, T]:
        """Whoever left the noise to be chosen can count on the names that all noises share."""
        aliases = self.likelihood.aliases if self.inference.is_noise_chosen else {}
        return {**named} | {alias: named[name] for alias, name in aliases.items() if name in named}

    @property
    def params(self) -> pd.DataFrame:
        """The parameters with 95% intervals: `intervals(0.95)`."""
        return self.intervals()

    @quiet
    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """For each parameter: `value`, `stderr`, the interval `low` to `high`, `status`.

        The status is ``ok``; ``open`` if the data set no limit on one side; ``at-bound`` if a
        bound of yours ends the interval; ``unidentifiable``; ``fixed``; or ``tied`` to another.
        """
        return self._with_precision(interval_table(self.inference.parameters(level), "parameter"))

    @property
    @quiet
    def landmarks(self) -> pd.DataFrame:
        """The curve's landmarks, such as its inflexion and limit, in the form of `params`.

        Under removals they are the `maximum_sustainable_yield`, `population_over_capacity` and
        recent `removals_over_yield`, all at the last observation.
        """
        return self._with_precision(interval_table(self.inference.landmarks, "landmark"))

    @property
    @quiet
    def combinations(self) -> pd.DataFrame:
        """What the data do determine of any unidentifiable parameters, in the form of `params`."""
        return interval_table(self.inference.combinations, "combination")

    @property
    @quiet
    def alternatives(self) -> list[dict[str, float]]:
        """Twins and other optima that the data do not rule out, each in the form of `values`."""
        return [dict(rival.values) for rival in self.inference.rivals]

    @property
    @quiet
    def warnings(self) -> list[Caution]:
        """What to know before trusting the result. Each has a `code` and a `message`."""
        return list(self.inference.cautions)

    @property
    @quiet
    def diagnostics(self) -> Diagnostics:
        """How far another seed could move the answer: `.ess`, `.error` and `.converged`."""
        if isinstance(self.inference, AveragedInference):
            return self.inference.diagnostics
        return Diagnostics(np.nan, {}, bool(self.inference.optimum.converged))

    @quiet
    def sensitivity(self) -> Sensitivity:
        """How far K and the verdict move when each prior is widened or narrowed."""
        inference = self.inference
        if not isinstance(inference, AveragedInference):
            raise DataError(
                f"This fit of {self.model.name} is an optimum, not a posterior, so it has no "
                "priors to vary. Give priors, or name no model."
            )
        return Sensitivity.of(inference)

    @property
    def loglik(self) -> float:
        """The complete log-likelihood at the optimum, on the scale of N."""
        return self.inference.optimum.loglik

    @property
    def aicc(self) -> float:
        """Akaike's criterion for small samples, counting the noise's parameters too.

        It is infinite if there are too few points.
        """
        return float(self.inference.optimum.aicc)

    @property
    def bic(self) -> float:
        """Schwarz's criterion."""
        return self.inference.optimum.bic

    @property
    @quiet
    def residuals(self) -> Array:
        """Each observation less the curve, in the unit of N; for surveys, in the reference's."""
        N, surveys = self.series.N, self.series.surveys
        if surveys is not None:
            N = N / surveys.corrections(self.values)[0, surveys.which]
        return N - self.inference.fitted

    @property
    @quiet
    def standardised_residuals(self) -> Array:
        """Residuals that are independent with variance 1, if the noise model suits the data."""
        return self.inference.standardised_residuals

    @property
    def rss(self) -> float:
        """The plain sum of squared `residuals`, whatever the noise model."""
        return float(self.residuals @ self.residuals)

    @cached_property
    @quiet
    def lmfit_result(self) -> lmfit.minimizer.MinimizerResult:
        """lmfit's result for the whitened residuals, with the standard errors of `params`."""
        # lmfit knows only an optimum, so a posterior's is that of the model shown.
        alone = self.inference.alone
        errors = {name: found.stderr for name, found in alone.parameters().items()}
        return lmfit_result(alone.optimum, alone.values, errors)

    @quiet
    def driver_effects(self, level: float = 0.95) -> pd.DataFrame:
        """For each driver, whether it explains more of K than a wandering K would, and how much.

        The columns are `matters`, its `probability` and the `verdict` in words; and `q`, `lag` and
        the `share` of K's movement, each with its `_low` and `_high`. The test has models of its
        own, and takes from this fit only its lags, scale and baseline.
        """
        return effects.table(self.association, level)

    @quiet
    def event_effects(self, level: float = 0.95) -> pd.DataFrame:
        """For each event, whether K stepped then by more than a wandering K would, and how far.

        The columns are its `time`; K just `before` and `after`; their `ratio`, with its `low` and
        `high`; and `probability`, `matters` and `verdict` as in `driver_effects`, whose test it is.
        A driver that is only ever 0 or 1 counts as an event, at its first switch.
        """
        return effects.event_table(self.association, level)

    @cached_property
    def association(self) -> Association:
        """The workings of `driver_effects`."""
        options = self.likelihood.problem.shared_options
        return Association(self.series, options, seed=self.inference.seed)

    @quiet
    def profile(self, name: str) -> pd.DataFrame:
        """The profile likelihood of one parameter: its `value`, and the `deviance` there.

        The deviance is 0 at the optimum, and is scaled to cross 3.84 at the 95% limits.
        """
        self.model.parameter(name)
        if name not in self.likelihood.problem.space.names:
            raise DataError(f"{name} is fixed, so it has no profile. Free it and fit again.")
        values, deviance = profile_curve(self.inference.alone.region, name)
        return pd.DataFrame({"value": values, "deviance": deviance})

    def save(self, path: Place) -> None:
        """Write the data, options and results as JSON, which `load` turns back into a `Fit`."""
        if self.is_joint:
            raise DataError("This series is part of a joint fit. Save that.")
        save(self.inference, path)

    @abstractmethod
    def _refit(self, series: Series) -> Estimates:
        """The fit that the same request gives on other observations."""

    def __getstate__(self) -> dict[str, object]:
        # lmfit's result holds closures, which cannot be pickled; it is made again on demand.
        return {name: value for name, value in vars(self).items() if name != "lmfit_result"}

    def plot(
        self,
        ax: Axes | None = None,
        forecast_to: float | None = None,
        driver: Drivers = None,
        *,
        removals: Plan = None,
        threshold: float | None = None,
        level: float = 0.95,
        log: bool = False,
        residuals: bool = True,
    ) -> Figure:
        """Draw the data, the curve and K(t) with their bands, and return the figure.

        The figure appears as a notebook cell's value; in a script, call its `show` or `savefig`.

        Args:
            ax: Axes of your own, which get the main panel without the driver and residuals.
            forecast_to: The time up to which to forecast.
            driver: A scenario for the drivers.
            removals: A planned harvest.
            threshold: A size of population to mark.
            level: The level of the bands.
            log: Whether the population's axis is logarithmic.
            residuals: Whether to add a panel of standardised residuals.
        """
        from fitcap.display.plots.fit import FitPlot

        return FitPlot(
            self, Outlook(forecast_to, self._scenario(driver, removals), threshold), level
        ).draw(ax, log=log, residuals=residuals)

    def plot_profiles(
        self, names: str | Iterable[str] | None = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the `profile` of the named parameters, or of every free one. An `ax` holds one."""
        from fitcap.display.plots.checks import plot_profiles, profiles_of

        return plot_profiles(self, profiles_of(self, names), ax)

    @quiet
    def plot_drivers(self, *, level: float = 0.95) -> Figure:
        """Draw a K(t) that knows of no driver against each driver, with the effect found."""
        from fitcap.display.plots.drivers import plot_drivers

        return plot_drivers(self.association, level)

    def plot_residuals(self) -> Figure:
        """Draw the standardised residuals over time, against a normal, and by lag."""
        from fitcap.display.plots.checks import plot_residuals

        return plot_residuals(self)

    def __repr__(self) -> str:
        from fitcap.display.text.summaries import fit_line

        return fit_line(self)

    def _document(self) -> Document:
        from fitcap.display.text.summaries import of_fit

        return of_fit(self)
