"""The result of fitting one model to one series."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from fitcap._types import Array
from fitcap.display import effects
from fitcap.errors import DataError
from fitcap.estimation import account
from fitcap.estimation.beliefs import Given, Knowledge, Priors, check_names, read_priors
from fitcap.estimation.human import check_is_in_years
from fitcap.estimation.orders import estimate_with_order
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.options import FitOptions
from fitcap.models.base import Model
from fitcap.noises import noise_name
from fitcap.numerics.quiet import quiet
from fitcap.pooling.inference import MemberInference
from fitcap.progress import PATIENCE, progress_bar
from fitcap.results.advice import Advice
from fitcap.results.answers import Sensitivity
from fitcap.results.retrospection import look_back
from fitcap.results.shown import Shown
from fitcap.results.tables import interval_table
from fitcap.sampling.target import Target
from fitcap.saving import save
from fitcap.scenario import Drivers, Outlook, Plan
from fitcap.selection.association import Association
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.lineup import Lineup
from fitcap.selection.precision import Diagnostics
from fitcap.selection.weighing import weigh
from fitcap.series import Series
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.inference import Inference
from fitcap.uncertainty.profiles import profile_curve

if TYPE_CHECKING:
    import lmfit
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.display.document import Document
    from fitcap.output import Place
    from fitcap.results.bootstrap import Bootstrap
    from fitcap.results.comparison import Comparison
    from fitcap.results.posterior import Posterior
    from fitcap.sampling.seeds import Seed

T = TypeVar("T")


class Fit(Advice, Shown):
    """A fitted model. Made by `fit`; intervals and bands are computed on first use.

    A named model's estimates are its optimum, with profile intervals. With no model named, or with
    priors, they are the medians and central intervals of a posterior.

    Attributes:
        model: The model that was fitted; or the most probable.
        noise: The name of the noise model that was used; or that model's most probable.
        likelihood: The `Likelihood` that joins the series, the model and the noise.
        series: The observations that were used.
        t0: The time at which N = N0: that of the first observation.
        comparison: If no model was named, the comparison of all that were weighed.
        is_joint: Whether it is one of a `JointFit`'s. It then has no profile, posterior,
            bootstrap or file of its own.
    """

    def __init__(self, inference: Inference) -> None:
        self.inference, self.is_joint = inference, isinstance(inference, MemberInference)
        self.likelihood: Likelihood = inference.likelihood
        problem = self.likelihood.problem
        self.model: Model = problem.model
        self.noise: str = self.likelihood.name
        self.series: Series = problem.series
        self.t0: float = problem.frame.t0
        self.comparison: Comparison | None = None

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
        return [dict(values) for _, values in self.inference.rivals]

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
        return account.lmfit_result(alone.optimum, alone.values, errors)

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

    def sample(
        self,
        *,
        seed: Seed = None,
        priors: Priors | None = None,
        ess: int = 1000,
        max_steps: int = 4000,
        progress: bool = True,
        moves: str = "mixture",
    ) -> Posterior:
        """Draw from the posterior distribution, with emcee.

        Args:
            seed: Makes the draws repeatable.
            priors: As in `fit`, in addition to any that were given there.
            ess: Sampling goes on until every effective sample size is at least this.
            max_steps: The most steps for each of the 128 walkers. It stops sooner if they are
                plainly too few.
            progress: Whether to show a progress bar if standard error is a terminal.
            moves: "mixture" proposes from a mixture fitted to the draws, and is much the faster;
                "emcee" uses emcee's own moves alone.
        """
        from fitcap.results.posterior import sample_posterior

        return sample_posterior(
            self,
            seed=seed,
            priors=self._priors(priors),
            ess=ess,
            max_steps=max_steps,
            progress=progress,
            moves=moves,
        )

    @quiet
    def to_emcee(self, priors: Priors | None = None) -> Target:
        """The posterior as a target for a sampler of your own; `priors` are as in `sample`."""
        return Target(self.inference.alone.region, self._priors(priors))

    def _priors(self, more: Priors | None) -> dict[str, Given]:
        added, inference = read_priors(more), self.inference
        check_names(added.own, [self.likelihood])
        if added.human:
            check_is_in_years(self.series)
        given = inference.lineup.priors if isinstance(inference, AveragedInference) else Knowledge()
        return Knowledge({**given.own, **added.own}, added.human or given.human).about(self.series)

    def bootstrap(self, n: int = 1000, *, seed: Seed = None, progress: bool = True) -> Bootstrap:
        """Fit `n` series simulated from this fit and its noise model; arguments as in `sample`."""
        from fitcap.results.bootstrap import resample

        return resample(self, n, seed=seed, progress=progress)

    def save(self, path: Place) -> None:
        """Write the data, options and results as JSON, which `load` turns back into a `Fit`."""
        if self.is_joint:
            raise DataError("This series is part of a joint fit. Save that.")
        save(self.inference, path)

    def _refit(self, series: Series) -> Fit:
        """The fit that the same request gives on other observations."""
        inference = self.inference
        if self.comparison is not None:
            return self.comparison._refit(series)
        if isinstance(inference, AveragedInference):
            return fit_posterior(inference.lineup._replace(series=series))
        noise = "auto" if inference.is_noise_chosen else self.noise
        return fit_model(
            series, self.model, noise, self.likelihood.problem.options, Knowledge(), inference.seed
        )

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
        from fitcap.display.fit_plot import FitPlot

        return FitPlot(
            self, Outlook(forecast_to, self._scenario(driver, removals), threshold), level
        ).draw(ax, log=log, residuals=residuals)

    def plot_profiles(
        self, names: str | Iterable[str] | None = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the `profile` of the named parameters, or of every free one. An `ax` holds one."""
        from fitcap.display.checks import plot_profiles, profiles_of

        return plot_profiles(self, profiles_of(self, names), ax)

    @quiet
    def plot_drivers(self, *, level: float = 0.95) -> Figure:
        """Draw a K(t) that knows of no driver against each driver, with the effect found."""
        from fitcap.display.driver_plot import plot_drivers

        return plot_drivers(self.association, level)

    def plot_residuals(self) -> Figure:
        """Draw the standardised residuals over time, against a normal, and by lag."""
        from fitcap.display.checks import plot_residuals

        return plot_residuals(self)

    def report(
        self,
        path: Place,
        posterior: Posterior | None = None,
        *,
        bootstrap: Bootstrap | None = None,
        comparison: Comparison | None = None,
        level: float = 0.95,
        forecast_to: float | None = None,
        driver: Drivers = None,
        removals: Plan = None,
        threshold: float | None = None,
        log: bool = False,
        command: str | None = None,
        retrospective: bool = True,
        harvest_options: pd.DataFrame | None = None,
        progress: bool = True,
    ) -> None:
        """Write the whole result as one HTML file that needs no network.

        It covers the `posterior`, `bootstrap` and `comparison` if you pass them, and shows
        `command` as the way to reproduce it. The `retrospective` takes four more fits. With
        removals it has the status, and a table of `harvest_options`: yours, or else the usual one.
        The other arguments are those of `plot`.
        """
        from fitcap.display.reports import Request, write_fit_report

        request = Request(
            path,
            level,
            Outlook(forecast_to, self._scenario(driver, removals), threshold),
            log,
            command,
            harvest_options,
        )
        with progress_bar("Writing the report", progress, after=PATIENCE):
            write_fit_report(
                self,
                request,
                posterior,
                bootstrap,
                comparison or self.comparison,
                partial(look_back, self, level) if retrospective and not self.is_joint else None,
            )

    def __repr__(self) -> str:
        from fitcap.display.summaries import fit_line

        return fit_line(self)

    def _document(self) -> Document:
        from fitcap.display.summaries import of_fit

        return of_fit(self)


@quiet
def fit_model(
    series: Series,
    model: Model,
    noise: str,
    options: FitOptions,
    priors: Knowledge,
    seed: int,
) -> Fit:
    """The fit of one named model: its optimum, or its posterior if there are priors."""
    if not priors:
        return Fit(Inference.of(estimate_with_order(series, model, options, noise), seed))
    if model.orders:
        found = estimate_with_order(series, model, options, noise)
        options = found.optimum.likelihood.problem.options
    noise = noise_name(noise)
    return fit_posterior(Lineup(series, {model: 1.0}, {}, noise, options, priors, seed, False))


@quiet
def fit_posterior(lineup: Lineup) -> Fit:
    """The posterior of the lineup's one model."""
    return Fit(AveragedInference(lineup, weigh(lineup)))
