"""Would data like these recover K? Simulate from a known truth, fit again, and count."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.display.text import recoveries
from fitcap.errors import DataError, FitcapError, FitError
from fitcap.estimation.beliefs import Knowledge
from fitcap.models.base import Model
from fitcap.models.registry import get_model
from fitcap.numerics.quiet import quiet
from fitcap.resampling.truths import Fitted, Stated, Truth
from fitcap.results.fit import Fit, fit_model
from fitcap.results.shown import Shown
from fitcap.selection.averaged import AveragedInference
from fitcap.series import Series
from fitcap.series.frame import as_times
from fitcap.support.checks import check_count, check_level
from fitcap.support.progress import PATIENCE, progress_bar
from fitcap.support.seeds import Seed, as_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fitcap.display.document import Document

#: The row for a K that is no parameter.
LATEST = "latest K"
_FURTHER_SPANS = (0.25, 0.5, 1.0, 2.0)  # Those that are tried, as shares of the series' span.
_FURTHER_SETS_DIVISOR = 4  # Each of those gets fewer simulated sets, to keep the study quick,
_FEWEST_FURTHER_SETS = 20  # but enough for a rough share.


class Recovery(Shown):
    """How well fits to simulated series find the truth behind them. Made by `recovery`.

    Attributes:
        table: For each parameter: its `truth`; the median error of its estimates, `bias`; the share
            of intervals that hold it, `coverage`; their median `width`; and the share that are
            `open`.
        estimates: Every fit's `value`, `low` and `high` and the `truth`, by set and parameter.
        model, noise, level: What was simulated and fitted, and the level of the intervals.
        series: One of the simulated series.
        subject: The row that stands for K, if the model has one.
        failures: The number of series that could not be fitted, and are left out.
    """

    def __init__(self, trial: _Trial, t: Array, n: int, *, is_one_of_many: bool = False) -> None:
        self._trial, self._n, self.is_one_of_many = trial, n, is_one_of_many
        self.model, self.noise, self.level = trial.truth.model, trial.truth.noise, trial.level
        self.series = trial.truth.simulate(t, np.random.default_rng(trial.seed))
        self.estimates = trial.run(t, n)
        self.table = _summary(self.estimates)
        self.failures = n - self.estimates.index.get_level_values("set").nunique()
        rows = (LATEST, self.model.first_capacity_name)
        self.subject = next((name for name in rows if name in self.table.index), None)

    @cached_property
    @quiet
    def horizons(self) -> pd.DataFrame:
        """K's row of `table` as the series goes on, by the further time; computed on first use.

        `tight` is the share of intervals that hold K and lie within a factor of 2. It stops once
        that is 80%, or where the drivers end.
        """
        t, spacing, rows = self.series.t, self.series.spacing, {}
        steps = {max(round(share * np.ptp(t) / spacing), 1) for share in _FURTHER_SPANS}
        for count in [0, *sorted(steps)] if self.subject else ():
            longer = np.append(t, t[-1] + spacing * np.arange(1, count + 1))
            sets = min(max(self._n // _FURTHER_SETS_DIVISOR, _FEWEST_FURTHER_SETS), self._n)
            try:
                found = self._trial.run(longer, sets) if count else self.estimates
            except FitcapError:
                break
            K = found[found.index.get_level_values("parameter") == self.subject]
            tight = (_holds(K) & (K["high"] < recoveries.TIGHT * K["low"])).mean()
            rows[count * spacing] = {**_summary(found).loc[self.subject], "tight": tight}
            if tight >= recoveries.USUALLY:
                break
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("further")

    @property
    def verdict(self) -> str:
        """In words, whether such data recover K, and how much longer they would have to be."""
        return " ".join(recoveries.sentences(self))

    def plot(self) -> Figure:
        """Draw each set's interval for K beside the truth, and how that improves with time."""
        from fitcap.display.plots.recovery import plot_recovery

        return plot_recovery(self)

    def __repr__(self) -> str:
        return f"<Recovery of {recoveries.title(self)}>"

    def _document(self) -> Document:
        return recoveries.of_recovery(self)


class _Trial:
    """Simulating from a truth and fitting again."""

    def __init__(
        self, truth: Truth, priors: Knowledge, level: float, seed: int, progress: bool
    ) -> None:
        self.truth, self.level, self.seed = truth, level, seed
        self._priors, self._progress = priors, progress

    def run(self, t: Array, n: int) -> pd.DataFrame:
        found, fault = {}, None
        with progress_bar("Fitting simulated series", self._progress, after=PATIENCE) as report:
            for index, rng in enumerate(np.random.default_rng(self.seed).spawn(n)):
                report(index / n)
                try:
                    found[index] = self._estimates(*self.truth.with_latest_capacity(t, rng))
                except FitcapError as error:  # Such as a population that died out.
                    fault = error
        if len(found) < 2:
            raise FitError(f"Only {len(found)} of {n} simulated series could be fitted. {fault}")
        return pd.concat(found, names=["set", "parameter"])

    def _estimates(self, series: Series, latest: float) -> pd.DataFrame:
        truth, values = self.truth, self.truth.values
        fit = fit_model(series, truth.model, truth.noise, truth.options, self._priors, 0)
        free = [name for name in fit.likelihood.problem.space.names if name in values]
        rows = fit.intervals(self.level).loc[free, ["value", "low", "high"]]
        rows["truth"] = [values[name] for name in free]
        if fit.model.capacity_kind == "changing" and np.isfinite(latest):
            rows.loc[LATEST] = [*fit.capacity(series.t[-1:], self.level).iloc[0], latest]
        return rows


def _holds(rows: pd.DataFrame) -> pd.Series[bool]:
    return rows["truth"].between(rows["low"], rows["high"])


def _summary(estimates: pd.DataFrame) -> pd.DataFrame:
    low, high, truth = estimates["low"], estimates["high"], estimates["truth"]
    medians = {"truth": truth, "bias": estimates["value"] - truth, "width": high - low}
    means = {"coverage": _holds(estimates), "open": np.isinf(high - low) | (low == 0)}
    by_median, by_mean = (
        pd.DataFrame(each).groupby(level="parameter", sort=False) for each in (medians, means)
    )
    return by_median.median().join(by_mean.mean())[["truth", "bias", "coverage", "width", "open"]]


@quiet
def recovery(
    fit: Fit | Model | str,
    t: ArrayLike | None = None,
    *,
    n: int = 200,
    seed: Seed = None,
    level: float = 0.95,
    progress: bool = True,
    **stated: Any,
) -> Recovery:
    """Would data like these recover K? Simulate series from a fit, with its own noise, and refit.

    Each is fitted with the model and the noise that made it, so real data will do no better.

    Args:
        fit: A `Fit`. If no model was named, its most probable one with a capacity stands for it.
            Or else a model, whose values are `stated`.
        t: The times to observe; by default the fit's own.
        n: The number of series.
        seed: For other series. Without one, every call gives the same.
        level: That of the intervals.
        progress: As in `fit`.
        **stated: For a model, its values and noise, as `Model.simulate` takes them.
    """
    check_count("n", n, 2)
    check_level(level)
    t = fit.series.t if t is None and isinstance(fit, Fit) else t
    if t is None:
        raise DataError("A model has no times of its own. Give those to observe, as t.")
    times = np.sort(as_times(t).ravel())
    if len(times) < 2:
        raise DataError("t has fewer than two times. Give those at which to observe.")
    if not isinstance(fit, Fit):
        stated_truth = Stated(get_model(fit), times, stated)
        return Recovery(
            _Trial(stated_truth, Knowledge(), level, as_number(seed), progress), times, n
        )
    if stated:
        raise DataError(f"A fit has its own values, so it takes no {min(stated)}. Pass its model.")
    inference = fit.inference
    priors = inference.lineup.priors if isinstance(inference, AveragedInference) else Knowledge()
    trial = _Trial(_truth_of(fit), priors, level, as_number(seed), progress)
    return Recovery(trial, times, n, is_one_of_many=fit.comparison is not None)


def _truth_of(fit: Fit) -> Truth:
    inference = fit.inference
    if isinstance(inference, AveragedInference) and inference.is_comparison:
        inference = inference.of_one(inference.limited.strata[0].model)
    values = inference.values
    if limitless := [name for name, value in values.items() if not np.isfinite(value)]:
        raise DataError(
            f"This fit puts {limitless[0]} at infinity, so there is no value to recover. Give it a "
            "prior, or pass the model with values of your own."
        )
    return Fitted(inference.likelihood, values, inference.noise_values)
