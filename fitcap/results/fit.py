"""The result of fitting one series, and the further studies that start from it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from fitcap.emcee_bridge.target import Target
from fitcap.estimation.beliefs import Given, Knowledge, Priors, check_names, read_priors
from fitcap.estimation.human import check_is_in_years
from fitcap.estimation.orders import estimate_with_order
from fitcap.likelihoods.options import FitOptions
from fitcap.models.base import Model
from fitcap.models.core.noises import noise_name
from fitcap.numerics.quiet import quiet
from fitcap.results.bootstrap import Bootstrap, resample
from fitcap.results.estimates import Estimates
from fitcap.results.posterior import Posterior, sample_posterior
from fitcap.results.ranking import Ranking
from fitcap.results.retrospection import look_back
from fitcap.selection.averaged import AveragedInference
from fitcap.selection.lineup import Lineup
from fitcap.selection.weighing import weigh
from fitcap.series import Series
from fitcap.series.scenario import Drivers, Outlook, Plan
from fitcap.support.progress import PATIENCE, progress_bar
from fitcap.uncertainty.inference import Inference

if TYPE_CHECKING:
    from fitcap.support.output import Place
    from fitcap.support.seeds import Seed


class Fit(Estimates):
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

    comparison: Ranking[Fit] | None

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
        return resample(self, n, seed=seed, progress=progress)

    def _refit(self, series: Series) -> Fit:
        inference = self.inference
        if self.comparison is not None:
            return self.comparison._refit(series)
        if isinstance(inference, AveragedInference):
            return fit_posterior(inference.lineup._replace(series=series))
        noise = "auto" if inference.is_noise_chosen else self.noise
        return fit_model(
            series, self.model, noise, self.likelihood.problem.options, Knowledge(), inference.seed
        )

    def report(
        self,
        path: Place,
        posterior: Posterior | None = None,
        *,
        bootstrap: Bootstrap | None = None,
        comparison: Ranking[Fit] | None = None,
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
        from fitcap.display.pages.reports import ReportRequest, write_fit_report

        request = ReportRequest(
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
