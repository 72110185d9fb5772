"""The posterior distribution of a fit's parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fitcap._types import Array
from fitcap.emcee_bridge.starts import starting_points
from fitcap.emcee_bridge.target import density_of
from fitcap.errors import unknown
from fitcap.estimation.beliefs import Given
from fitcap.estimation.density import Density
from fitcap.likelihoods.base import Sets
from fitcap.models.parameters import Parameter
from fitcap.numerics.monte_carlo.weighted import summarise
from fitcap.numerics.quiet import quiet
from fitcap.results.draws import Redrawn, Sampled
from fitcap.results.estimates import Estimates
from fitcap.results.tables import interval_table
from fitcap.series.scenario import Drivers, Outlook, Plan
from fitcap.support.checks import check_count
from fitcap.support.digits import estimate, limit
from fitcap.support.progress import progress_bar
from fitcap.support.seeds import Seed, generator
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.draws import Stratum
from fitcap.uncertainty.inference import Inference
from fitcap.uncertainty.intervals import Interval, Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.emcee_bridge.chains import Chains


class Posterior(Sampled):
    """Draws from the posterior distribution. Made by `Fit.sample`.

    In its tables `value` is the median and `stderr` the standard deviation. `status` is the fit's:
    where that is ``open`` or ``unidentifiable``, a finite limit here comes from the prior.

    Attributes:
        fit: The fit that was sampled.
        ess: The smallest effective sample size, over every parameter's centre and tails.
        converged: Whether that reached its target, with no sign that the walkers still drift.
    """

    def __init__(self, fit: Estimates, density: Density, chains: Chains) -> None:
        by_walker = chains.draws.transpose(1, 0, 2)
        points = by_walker.reshape(-1, density.size + 1)
        moved = np.append(True, (points[1:] != points[:-1]).any(axis=1))
        # A rejected proposal repeats a point, which need not be evaluated again.
        visited, stays = density.sets(points[moved, :-1]), moved.cumsum() - 1
        sets, self._log_density = Sets(*(part[stays] for part in visited)), points[:, -1]
        super().__init__(fit, _FromChains(fit.inference, density, sets, chains))
        self.ess: float = chains.ess
        self.converged: bool = chains.converged

    @property
    def noise_params(self) -> pd.DataFrame:
        """The noise model's parameters with 95% intervals: `value`, `stderr`, `low`, `high`."""
        columns = self.inference.columns
        table = {name: _summary(columns[name], 0.95, "ok") for name in self.likelihood.noise_names}
        return interval_table(self.fit._with_aliases(table), "parameter").drop(columns="status")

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
        """As `Fit.plot`, with the posterior's medians and bands."""
        from fitcap.display.plots.fit import FitPlot

        outlook = Outlook(forecast_to, self.fit._scenario(driver, removals), threshold)
        plot = FitPlot(self.fit, outlook, level, posterior=self)
        return plot.draw(ax, log=log, residuals=residuals)

    def corner(self, names: str | Iterable[str] | None = None) -> Figure:
        """Draw the named columns of `draws`, singly and in pairs; by default, the model's."""
        from fitcap.display.plots.corner import plot_corner

        return plot_corner(self, names)

    def to_arviz(self) -> Any:
        """The draws for ArviZ, with the observations, their log-likelihood and predictive draws.

        A chain is one of four independent ensembles, with its walkers' paths laid end to end.
        It is an `InferenceData` before ArviZ 1.0, and an `xarray.DataTree` from then on.
        """
        from fitcap.emcee_bridge.export import to_arviz

        [stratum] = self.inference.draws.strata
        return to_arviz(stratum, self.inference.columns, self._log_density)


class _FromChains(Redrawn):
    def __init__(self, fit: Inference, density: Density, sets: Sets, chains: Chains) -> None:
        # The draws are autocorrelated. With these weights, `Draws.ess` is the chains' own.
        importance = np.full(len(sets.x), max(1 / max(chains.ess, 1) - 1 / len(sets.x), 0))
        stratum = Stratum(density.likelihood, sets, 1.0, importance)
        super().__init__(fit, stratum, density.named(sets))
        self._given, self._steps = {*density.given}, chains.steps
        self._ess, self._converged, self.capacity_is_arbitrary = chains.ess, chains.converged, False

    def _parameter(self, name: str, level: float) -> Interval:
        return _summary(self.columns[name], level, self.alone.profiled(level)[name].status)

    def _cautions(self) -> Iterator[Caution]:
        if not self._converged:
            yield Caution(
                "chains-not-converged",
                f"The sampler had not converged when it stopped at {self._steps} steps, with an "
                f"effective sample size of {self._ess:.0f}, so the intervals may be wrong. Raise "
                "max_steps, fix a parameter, or give narrower priors.",
            )
        yield from self._about_priors()

    def _about_priors(self) -> Iterator[Caution]:
        shifted = []
        for name in self.problem.space.names:
            alone, found = self.alone.profiled()[name], self._parameter(name, 0.95)
            if alone.status in ("open", "unidentifiable"):
                parameter = self.problem.model.parameter(name)
                yield _limited_by_prior(parameter, alone, found, is_given=name in self._given)
            elif _disagree(alone, found) and not self.problem.model.parameter(name).period:
                shifted.append(name)
        if shifted:
            yield Caution(
                "prior-shift",
                f"The posterior of {', '.join(shifted)} lies mostly or far outside the interval "
                "that the data alone give, so it leans on the priors. Compare it with the fit's "
                "own, and try other priors.",
            )


def _summary(draws: Array, level: float, status: Status) -> Interval:
    median, low, high = summarise(draws, level).tolist()
    return Interval(median, float(draws.std(ddof=1)), low, high, status)


def _limited_by_prior(
    parameter: Parameter, alone: Interval, found: Interval, *, is_given: bool
) -> Caution:
    name, is_time = parameter.name, parameter.is_instant
    below, above = alone.low in (0, -np.inf), alone.high == np.inf
    if below == above or alone.status == "unidentifiable":
        shown = estimate(found.value, found.low, found.high, is_time=is_time)
        claim = f"The limits on {name} ({shown.interval or shown}) come"
    elif above:
        claim = f"The upper limit on {name} ({limit(found.high, is_time=is_time)}) comes"
    else:
        claim = f"The lower limit on {name} ({limit(found.low, is_time=is_time)}) comes"
    if is_given:
        return Caution("prior-limit", f"{claim} from your prior, not from the data. Report it too.")
    return Caution(
        "prior-limit",
        f"{claim} from the default prior, not from the data. Give a prior if you know of one.",
    )


def _disagree(alone: Interval, found: Interval) -> bool:
    """Whether the median leaves the profile interval, or a limit overshoots it by its width."""
    if np.isclose(alone.low, alone.high, rtol=1e-6, atol=0):  # An exact fit.
        return False
    ends = np.array([alone.low, alone.high, found.low, found.value, found.high])
    low, high, lowest, median, highest = np.log(ends) if ends.min() > 0 else ends
    return bool(not low <= median <= high or max(low - lowest, highest - high) > high - low)


@quiet
def sample_posterior(
    fit: Estimates,
    *,
    seed: Seed,
    priors: Mapping[str, Given],
    ess: int,
    max_steps: int,
    progress: bool,
    moves: str,
) -> Posterior:
    """See `Fit.sample`."""
    from fitcap.emcee_bridge.chains import MOVES, WALKERS, run_chains  # emcee is slow to import.

    check_count("ess", ess, 1)
    check_count("max_steps", max_steps, 10)
    if moves not in MOVES:
        raise unknown("moves", moves, MOVES)
    rng, density = generator(seed), density_of(fit.inference.alone.region, priors)
    with progress_bar("Sampling the posterior", progress) as report:
        start = starting_points(density, fit.inference.alone.region, WALKERS, rng)
        chains = run_chains(
            density, start, rng, ess=ess, max_steps=max_steps, report=report, moves=moves
        )
    return Posterior(fit, density, chains)
