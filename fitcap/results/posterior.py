"""The posterior distribution of a fit's parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap.digits import estimate, limit
from fitcap.errors import FitcapError, unknown
from fitcap.estimation.density import Density
from fitcap.estimation.priors import Priors
from fitcap.likelihoods.base import Sets
from fitcap.models.parameters import Parameter
from fitcap.numerics.quiet import quiet
from fitcap.progress import progress_bar
from fitcap.results.draws import Draws, quantiles
from fitcap.results.tables import curve_table, interval_table
from fitcap.sampling.seeds import Seed, check_count, generator
from fitcap.sampling.starts import starting_points
from fitcap.sampling.target import density_of
from fitcap.scenario import Drivers, Outlook, Plan
from fitcap.uncertainty import forecast
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.intervals import Interval, Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitcap.results.fit import Fit
    from fitcap.sampling.chains import Chains


class Posterior(Draws):
    """Draws from the posterior distribution. Made by `Fit.sample`.

    In its tables `value` is the median and `stderr` the standard deviation. `status` is the fit's:
    where that is ``open`` or ``unidentifiable``, a finite limit here comes from the prior.

    Attributes:
        fit: The fit that was sampled.
        ess: The smallest effective sample size, over every parameter's centre and tails.
        converged: Whether that reached its target, with no sign that the walkers still drift.
    """

    def __init__(self, fit: Fit, density: Density, chains: Chains) -> None:
        by_walker = chains.draws.transpose(1, 0, 2)
        self._steps = chains.steps
        points = by_walker.reshape(-1, density.size + 1)
        moved = np.append(True, (points[1:] != points[:-1]).any(axis=1))
        visited, stays = density.sets(points[moved, :-1]), moved.cumsum() - 1
        self._sets, self._log_density = Sets(*(part[stays] for part in visited)), points[:, -1]
        self._likelihood, self._given = density.likelihood, {*density.given}
        self._problem, self._noise_names = self._likelihood.problem, self._likelihood.noise_names
        super().__init__(fit, self._likelihood.values(self._sets.x), density.named(self._sets))
        self.ess: float = chains.ess
        self.converged: bool = chains.converged

    @property
    def noise_params(self) -> pd.DataFrame:
        """The noise model's parameters with 95% intervals: `value`, `stderr`, `low`, `high`."""
        table = {name: self._summary(name, 0.95, "ok") for name in self._noise_names}
        return interval_table(self.fit._with_aliases(table), "parameter").drop(columns="status")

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
        """A new observation given the data so far, in the form of `Fit.predict`."""
        times, only = (
            self.fit._times(t),
            forecast.Forecaster(self._likelihood, self._sets),
        )
        return curve_table(
            times,
            forecast.predict(
                [(1.0, only)], times, level, self.fit._scenario(driver, removals), observed=observed
            ),
        )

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
        from fitcap.display.fit_plot import FitPlot

        outlook = Outlook(forecast_to, self.fit._scenario(driver, removals), threshold)
        plot = FitPlot(self.fit, outlook, level, posterior=self)
        return plot.draw(ax, log=log, residuals=residuals)

    def corner(self, names: str | Iterable[str] | None = None) -> Figure:
        """Draw the named columns of `draws`, singly and in pairs; by default, the model's."""
        from fitcap.display.corner_plot import plot_corner

        return plot_corner(self, names)

    def to_arviz(self) -> Any:
        """The draws for ArviZ, and the observations.

        A chain is one of four independent ensembles, with its walkers' paths laid end to end.
        It is an `InferenceData` before ArviZ 1.0, and an `xarray.DataTree` from then on.
        """
        try:
            import arviz
        except ImportError as error:
            raise FitcapError("to_arviz needs ArviZ. Install it: pip install arviz") from error

        from fitcap.sampling.moves import GROUPS

        shape, series = (GROUPS, -1), self.fit.series
        groups = {
            "posterior": {name: c.reshape(shape).copy() for name, c in self._columns.items()},
            "sample_stats": {"lp": self._log_density.reshape(shape).copy()},
            "observed_data": {"N": series.N.copy()},
        }
        labels = {"coords": {"t": series.t}, "dims": {"N": ["t"]}}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups, **labels)
        return arviz.from_dict(groups, **labels)

    def _interval(self, name: str, level: float) -> Interval:
        return self._summary(name, level, self.fit._inference.profiled(level)[name].status)

    def _summary(self, name: str, level: float, status: Status) -> Interval:
        draws = self._columns[name]
        median, low, high = quantiles(draws, level).tolist()
        return Interval(median, float(draws.std(ddof=1)), low, high, status)

    def _cautions(self) -> list[Caution]:
        return [*self._about_convergence(), *self._about_priors()]

    def _about_convergence(self) -> Iterator[Caution]:
        if not self.converged:
            yield Caution(
                "chains-not-converged",
                f"The sampler had not converged when it stopped at {self._steps} steps, with an "
                f"effective sample size of {self.ess:.0f}, so the intervals may be wrong. Raise "
                "max_steps, fix a parameter, or give narrower priors.",
            )

    def _about_priors(self) -> Iterator[Caution]:
        shifted = []
        for name in self._problem.space.names:
            alone, found = self.fit._inference.profiled()[name], self._interval(name, 0.95)
            if alone.status in ("open", "unidentifiable"):
                parameter = self.fit.model.parameter(name)
                yield _limited_by_prior(parameter, alone, found, is_given=name in self._given)
            elif _disagree(alone, found) and not self.fit.model.parameter(name).period:
                shifted.append(name)
        if shifted:
            yield Caution(
                "prior-shift",
                f"The posterior of {', '.join(shifted)} lies mostly or far outside the interval "
                "that the data alone give, so it leans on the priors. Compare it with the fit's "
                "own, and try other priors.",
            )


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
    fit: Fit,
    *,
    seed: Seed,
    priors: Priors | None,
    ess: int,
    max_steps: int,
    progress: bool,
    moves: str,
) -> Posterior:
    """See `Fit.sample`."""
    from fitcap.sampling.chains import MOVES, WALKERS, run_chains  # emcee is slow to import.

    check_count("ess", ess, 1)
    check_count("max_steps", max_steps, 10)
    if moves not in MOVES:
        raise unknown("moves", moves, MOVES)
    rng, density = generator(seed), density_of(fit._inference.region, priors)
    with progress_bar("Sampling the posterior", progress) as report:
        start = starting_points(density, fit._inference.region, WALKERS, rng)
        chains = run_chains(
            density, start, rng, ess=ess, max_steps=max_steps, report=report, moves=moves
        )
    return Posterior(fit, density, chains)
