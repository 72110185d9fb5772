"""The parametric bootstrap: simulate from the fit, fit again, and look at the spread."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError, FitcapError, FitError
from fitcap.likelihoods.base import Sets
from fitcap.numerics.monte_carlo.weighted import summarise
from fitcap.numerics.quiet import quiet
from fitcap.resampling.replicates import Replicate, replicate
from fitcap.results.draws import Redrawn, Sampled
from fitcap.results.estimates import Estimates
from fitcap.series.scenario import Scenario
from fitcap.support.checks import check_count
from fitcap.support.progress import progress_bar
from fitcap.support.seeds import Seed, generator
from fitcap.uncertainty.bands import VAST
from fitcap.uncertainty.diagnostics import Caution
from fitcap.uncertainty.draws import Stratum
from fitcap.uncertainty.inference import Inference
from fitcap.uncertainty.intervals import Interval

_FEWEST_IN_A_TAIL = 5


class Bootstrap(Sampled):
    """Fits to series simulated from a fit. Made by `Fit.bootstrap`.

    In its tables `value` is the fit's own estimate, `stderr` the standard deviation of the
    replicates, and `low` and `high` their percentiles. A side on which the data set no limit is
    0 or infinite, as in the fit, and so is a draw that ran to that limit.

    Attributes:
        fit: The fit that was resampled.
        failures: The number of simulated series that could not be fitted, and are left out.
    """

    def __init__(self, fit: Estimates, replicates: list[Replicate], failures: int) -> None:
        super().__init__(fit, _FromReplicates(fit.inference, replicates, failures))
        self.failures = failures


class _FromReplicates(Redrawn):
    keeps_optimum = True

    def __init__(self, fit: Inference, replicates: list[Replicate], failures: int) -> None:
        first, likelihood = replicates[0], fit.likelihood
        values = {
            name: np.array([[one.values[name]] for one in replicates]) for name in first.values
        }
        columns = {name: np.array([one.shown[name] for one in replicates]) for name in first.shown}
        shapes = np.array([one.shape for one in replicates])
        scales = np.array([one.scale for one in replicates])
        sets = Sets(likelihood.encode(values), shapes, scales)
        super().__init__(fit, Stratum(likelihood, sets), columns)
        self._failures = failures

    def _parameter(self, name: str, level: float) -> Interval:
        profile, draws = self.alone.profiled(level)[name], self.columns[name]
        if profile.status == "unidentifiable":  # Refits stay wherever they start.
            return profile
        _, low, high = summarise(draws, level).tolist()
        if profile.status == "open":
            low = profile.low if profile.low in (0, -np.inf) else low
            high = profile.high if profile.high == np.inf else high
        bounds = {*self.problem.options.bounds.get(name, ())} - {-np.inf, np.inf}
        held = {low, high} & bounds
        if profile.status == "open" or ({low, high} - held) & {0, -np.inf, np.inf}:
            return Interval(profile.value, np.nan, low, high, "open")
        stderr = float(draws.std(ddof=1))
        return Interval(profile.value, stderr, low, high, "at-bound" if held else "ok")

    def capacity(self, t: Array, levels: Sequence[float], scenario: Scenario) -> Array:
        bands, vast = super().capacity(t, levels, scenario), VAST * self.problem.space.units.size
        for rows, level in zip(bands, levels, strict=True):
            (_, low, high), alone = rows, self.alone.band("capacity", t, level, scenario)
            if self.flat.names:
                low, high = np.minimum(low, alone[1]), np.maximum(high, alone[2])
            low = np.where((alone[1] == 0) | (low > vast), alone[1], low)
            rows[:] = alone[0], low, np.where(np.isinf(alone[2]), np.inf, high)
        return bands

    def _cautions(self) -> Iterator[Caution]:
        count = len(self.draws)
        if self._failures:
            yield Caution(
                "failed-replicates",
                f"{self._failures} of {self._failures + count} simulated series could not be "
                "fitted and are left out, so the intervals may be too narrow. Compare them with "
                "the fit's own.",
            )
        if 0.025 * count < _FEWEST_IN_A_TAIL:
            yield Caution(
                "few-replicates",
                f"{count} replicates place 95% limits only roughly. Use at least 200, and 1000 for "
                "a result to publish.",
            )
        table = self.parameters()
        if irregular := [n for n, row in table.items() if row.status in ("open", "unidentifiable")]:
            yield Caution(
                "bootstrap-unreliable",
                f"The data do not confine {', '.join(irregular)} on both sides, and a bootstrap is "
                "unreliable near such a limit. Prefer the fit's own intervals.",
            )


@quiet
def resample(fit: Estimates, n: int, *, seed: Seed, progress: bool) -> Bootstrap:
    """See `Fit.bootstrap`."""
    check_count("n", n, 2)
    if not fit.likelihood.problem.space.names:
        raise DataError("Every parameter is fixed, so there is nothing to bootstrap.")
    replicates, fault = [], None
    with progress_bar("Bootstrapping", progress) as report:
        for done, rng in enumerate(generator(seed).spawn(n), start=1):
            try:
                replicates.append(replicate(fit.inference.alone.region, rng))
            except FitcapError as error:  # Such as a population that died out under log noise.
                fault = error
            report(done / n)
    if len(replicates) < 2:
        raise FitError(
            f"{n - len(replicates)} of {n} simulated series could not be fitted, so there is no "
            f"bootstrap. Use the fit's own intervals. The last failure was: {fault}"
        )
    return Bootstrap(fit, replicates, n - len(replicates))
