"""The parametric bootstrap: simulate from the fit, fit again, and look at the spread."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError, FitcapError, FitError
from fitcap.numerics.quiet import quiet
from fitcap.progress import progress_bar
from fitcap.results.draws import Draws, quantiles
from fitcap.sampling.replicates import Replicate, replicate
from fitcap.sampling.seeds import Seed, check_count, generator
from fitcap.scenario import Scenario
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.intervals import Interval

if TYPE_CHECKING:
    from fitcap.results.fit import Fit

_FEWEST_IN_A_TAIL = 5


class Bootstrap(Draws):
    """Fits to series simulated from a fit. Made by `Fit.bootstrap`.

    In its tables `value` is the fit's own estimate, `stderr` the standard deviation of the
    replicates, and `low` and `high` their percentiles. A side on which the data set no limit is
    0 or infinite, as in the fit, and so is a draw that ran to that limit.

    Attributes:
        fit: The fit that was resampled.
        failures: The number of simulated series that could not be fitted, and are left out.
    """

    def __init__(self, fit: Fit, replicates: list[Replicate], failures: int) -> None:
        values = {
            name: np.array([[one.values[name]] for one in replicates])
            for name in replicates[0].values
        }
        columns = {
            name: np.array([one.shown[name] for one in replicates]) for name in replicates[0].shown
        }
        super().__init__(fit, values, columns)
        self.failures = failures

    def _interval(self, name: str, level: float) -> Interval:
        profile, draws = self.fit._inference.profiled(level)[name], self._columns[name]
        if profile.status == "unidentifiable":  # Refits stay wherever they start.
            return profile
        _, low, high = quantiles(draws, level).tolist()
        if profile.status == "open":
            low = profile.low if profile.low in (0, -np.inf) else low
            high = profile.high if profile.high == np.inf else high
        held = {low, high} & {*self.fit.likelihood.problem.options.bounds.get(name, ())} - {
            -np.inf,
            np.inf,
        }
        if profile.status == "open" or ({low, high} - held) & {0, -np.inf, np.inf}:
            return Interval(profile.value, np.nan, low, high, "open")
        stderr = float(draws.std(ddof=1))
        return Interval(profile.value, stderr, low, high, "at-bound" if held else "ok")

    def _population(self, t: Array, level: float, scenario: Scenario) -> Array:
        rows = super()._population(t, level, scenario)
        rows[0] = self.fit._inference.best("population", t, scenario)
        return rows

    def _capacity(self, t: Array, level: float, scenario: Scenario) -> Array:
        _, low, high = super()._capacity(t, level, scenario)
        value, profile_low, profile_high = self.fit._inference.band("capacity", t, level, scenario)
        if self.fit._inference.flat[0]:
            low, high = np.minimum(low, profile_low), np.maximum(high, profile_high)
        vast = VAST * self.fit.likelihood.problem.space.units.size
        low = np.where((profile_low == 0) | (low > vast), profile_low, low)
        return np.stack(
            [value, low, np.where(np.isinf(profile_high) | (high > vast), np.inf, high)]
        )

    def _cautions(self) -> list[Caution]:
        found = []
        if self.failures:
            found.append(
                Caution(
                    "failed-replicates",
                    f"{self.failures} of {self.failures + self._count} simulated series could not "
                    "be fitted and are left out, so the intervals may be too narrow. Compare them "
                    "with the fit's own.",
                )
            )
        if 0.025 * self._count < _FEWEST_IN_A_TAIL:
            found.append(
                Caution(
                    "few-replicates",
                    f"{self._count} replicates place 95% limits only roughly. Use at least 200, "
                    "and 1000 for a result to publish.",
                )
            )
        table = self.intervals()
        if irregular := list(table.index[table["status"].isin(["open", "unidentifiable"])]):
            found.append(
                Caution(
                    "bootstrap-unreliable",
                    f"The data do not confine {', '.join(irregular)} on both sides, and a "
                    "bootstrap is unreliable near such a limit. Prefer the fit's own intervals.",
                )
            )
        return found


@quiet
def resample(fit: Fit, n: int, *, seed: Seed, progress: bool) -> Bootstrap:
    """See `Fit.bootstrap`."""
    check_count("n", n, 2)
    if not fit.likelihood.problem.space.names:
        raise DataError("Every parameter is fixed, so there is nothing to bootstrap.")
    replicates, fault = [], None
    with progress_bar("Bootstrapping", progress) as report:
        for done, rng in enumerate(generator(seed).spawn(n), start=1):
            try:
                replicates.append(replicate(fit._inference.region, rng))
            except FitcapError as error:  # Such as a population that died out under log noise.
                fault = error
            report(done / n)
    if len(replicates) < 2:
        raise FitError(
            f"{n - len(replicates)} of {n} simulated series could not be fitted, so there is no "
            f"bootstrap. Use the fit's own intervals. The last failure was: {fault}"
        )
    return Bootstrap(fit, replicates, n - len(replicates))
