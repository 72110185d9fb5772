"""Running a batch."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
from numpy.typing import ArrayLike

from fitcap.batch.journal import Journal
from fitcap.batch.outcome import Outcome
from fitcap.batch.plan import Plan
from fitcap.batch.table import table_of
from fitcap.batch.workers import DaskClient, Workers, choose_workers
from fitcap.errors import DataError
from fitcap.estimation.beliefs import Priors
from fitcap.likelihoods.options import Bounds
from fitcap.models.base import Model
from fitcap.reading import as_series, read_each
from fitcap.series import Series
from fitcap.support.progress import progress_bar
from fitcap.support.seeds import Seed

if TYPE_CHECKING:
    from fitcap.reading.reader import Readable

_Name = TypeVar("_Name")


def fit_many(
    series_by_name: Mapping[Any, Series | Readable | DataError] | Readable,
    model: str | Model = "auto",
    *,
    noise: str = "auto",
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    bounds: Bounds | None = None,
    initial: Mapping[str, float] | None = None,
    priors: Priors | None = None,
    seed: Seed = None,
    level: float = 0.95,
    summary: bool = False,
    at: ArrayLike = (),
    n_jobs: int | None = None,
    executor: Executor | DaskClient | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Fit each series on its own, in parallel. The results do not depend on the workers.

    Args:
        series_by_name: The result of `read_all` or `read_each`, or any mapping to what `fit`
            takes. A path or a DataFrame stands for every series in it.
        model: As for `fit`.
        noise: As for `fit`.
        fixed: As for `fit`.
        free: As for `fit`.
        bounds: As for `fit`.
        initial: As for `fit`.
        priors: As for `fit`.
        seed: As for `fit`.
        level: The confidence level of the intervals.
        summary: Whether to give one row for each series, with its answers, in place of parameters.
        at: The times at which a summary gives K and N; by default each series' last.
        n_jobs: The number of worker processes: by default one for each core, and -2 for all but
            one. With 1, the fits run in this process.
        executor: A `concurrent.futures.Executor` or a Dask client to use instead. It stays open.
        progress: Whether to show a progress bar if standard error is a terminal.

    Returns:
        One row for each parameter of each series, in the order given. The columns are `series`,
        `model`, `noise` and `parameter`; those of `Fit.params`; `points`, `t0`, `loglik` and
        `aicc`; `warnings` (their codes), `error`, `messages` (the warnings in words) and `notes`
        (what was left out or assumed). A series that could not be read or fitted has one row, with
        the status ``failed`` and the reason in `error`.

        A summary has `finding`, `verdict`, and each probability as `p_NAME`; and `trend`, `change`,
        `K` and `N`, or `K_2020` and so on, each with its `_low` and `_high`.

    Raises:
        DataError: If an option cannot be used, before anything is fitted.
    """
    plan = Plan.of(model, noise, fixed, free, bounds, initial, level, priors, seed)
    plan = plan.summarised(summary, at)
    workers = choose_workers(n_jobs, executor)
    outcomes = run_batch(_entries(series_by_name), plan, workers, progress=progress)
    return table_of(outcomes, plan.summary_at)


def run_batch(
    entries: Mapping[_Name, Series | Exception],
    plan: Plan,
    workers: Workers,
    *,
    progress: bool,
    journal: Journal | None = None,
) -> dict[_Name, Outcome]:
    """The outcome of each entry, in their order. What the journal holds is not fitted again."""
    plan.check_drivers([entry for entry in entries.values() if isinstance(entry, Series)])
    outcomes: dict[int, Outcome] = {}
    tasks: dict[int, Series] = {}
    for place, entry in enumerate(entries.values()):
        if not isinstance(entry, Series):
            outcomes[place] = Outcome.of_error(entry)
        elif journal and (known := journal.recall(entry)):
            outcomes[place] = known
        else:
            tasks[place] = entry
    with (
        progress_bar(f"Fitting {len(entries):,} series", progress) as show,
        closing(workers(plan, tasks)) as finished,
    ):
        for place, outcome in finished:
            outcomes[place] = outcome
            if journal and not outcome.lost:
                journal.keep(tasks[place], outcome)
            show(len(outcomes) / len(entries))
    return {name: outcomes[place] for place, name in enumerate(entries)}


def _entries(given: object) -> Mapping[Any, Series | Exception]:
    if isinstance(given, Mapping):
        return {name: _entry(data) for name, data in given.items()}
    if isinstance(given, str | PathLike | pd.DataFrame) or hasattr(given, "read"):
        return read_each(given)  # type: ignore[arg-type]
    raise DataError(
        f"series_by_name is a {type(given).__name__}, but each series needs a name. Pass a dict "
        "of them, such as read_all gives, or a path. For one series, use fit."
    )


def _entry(data: Series | Readable | Exception) -> Series | Exception:
    try:
        return data if isinstance(data, Exception) else as_series(data)
    except Exception as error:
        return error
