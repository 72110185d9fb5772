"""Where the fits run: on this machine's cores through joblib, or on the user's executor.

Each series is a task of its own. A fit takes far longer than sending it does, and single tasks keep
every worker busy to the end and lose the least to an interruption.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, as_completed
from functools import partial
from numbers import Integral
from typing import Protocol, TypeAlias

import joblib

from fitcap.batch.outcome import Outcome
from fitcap.batch.plan import Plan
from fitcap.batch.vacancy import watching_workers
from fitcap.errors import DataError
from fitcap.series import Series
from fitcap.support.orphans import end_with

#: Series by their place in the batch, and their outcomes in the order in which they finish.
Tasks: TypeAlias = Mapping[int, Series]
Finished: TypeAlias = Generator[tuple[int, Outcome], None, None]
Workers: TypeAlias = Callable[[Plan, Tasks], Finished]


class DaskClient(Protocol):
    """The part of `dask.distributed.Client` that a batch uses."""

    def get_executor(self, *, pure: bool) -> Executor:
        """The cluster as a standard executor."""


def choose_workers(n_jobs: int | None, executor: Executor | DaskClient | None) -> Workers:
    """The workers that the arguments of `fit_many` ask for."""
    if executor is None:
        return partial(_on_cores, _count(n_jobs))
    if n_jobs is not None:
        raise DataError("An executor has its own workers, so give n_jobs or executor, not both.")
    if isinstance(executor, Executor):
        return partial(_on_executor, executor)
    if hasattr(executor, "get_executor"):
        return partial(_on_dask, executor)
    raise DataError(
        f"executor is {executor!r}; it must be a concurrent.futures.Executor or a Dask client, "
        "such as dask.distributed.Client(address)."
    )


def _count(n_jobs: int | None) -> int:
    if n_jobs is None:
        n_jobs = -1
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise DataError(
            f"n_jobs (--jobs) is {n_jobs!r}. Give a number of workers, -1 for all cores, or -2 "
            "for all but one."
        )
    return int(n_jobs if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + n_jobs))


def _on_cores(count: int, plan: Plan, tasks: Tasks) -> Finished:
    count = min(count, len(tasks))
    if count <= 1:
        yield from (_task(plan, place, series) for place, series in tasks.items())
        return
    plan.check_portable()
    waiting = dict(tasks)
    while waiting:
        try:
            for place, outcome in _in_processes(count, plan, dict(waiting)):
                del waiting[place]
                yield place, outcome
        except BrokenExecutor:
            # One dead worker takes the whole pool with it. To blame the right series, try those
            # that were under way one at a time.
            for place in list(waiting)[: 2 * count]:
                try:
                    yield from _in_processes(count, plan, {place: waiting.pop(place)})
                except BrokenExecutor as error:
                    yield place, Outcome.of_loss(error)


def _in_processes(count: int, plan: Plan, tasks: Tasks) -> Finished:
    parallel = joblib.Parallel(
        count,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=end_with,
        initargs=(os.getpid(),),
    )
    finished = parallel(joblib.delayed(_task)(plan, *task) for task in tasks.items())
    try:
        for result in finished:  # noqa: UP028  (`yield from` would close it before we can.)
            yield result
    finally:
        # After an interruption, joblib warns of the tasks that it cancels.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            finished.close()


def _task(plan: Plan, place: int, series: Series) -> tuple[int, Outcome]:
    return place, plan.apply(series)


def _on_dask(client: DaskClient, plan: Plan, tasks: Tasks) -> Finished:
    if tasks:
        with watching_workers(client):
            # Dask would otherwise hash every series in search of equal tasks.
            yield from _on_executor(client.get_executor(pure=False), plan, tasks)


def _on_executor(executor: Executor, plan: Plan, tasks: Tasks) -> Finished:
    if not isinstance(executor, ThreadPoolExecutor):
        plan.check_portable()
    places: dict[Future[Outcome], int] = {}
    try:
        for place, series in tasks.items():
            try:
                places[executor.submit(plan.apply, series)] = place
            except Exception as error:
                if not places:
                    raise DataError(
                        f"The executor takes no work ({error}). Pass one that is running."
                    ) from error
                yield place, Outcome.of_loss(error)
        for future in as_completed(places):
            yield places[future], _outcome(future)
    finally:
        # The executor is the user's: leave it running, with none of our tasks in its queue.
        for future in places:
            future.cancel()


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        return Outcome.of_loss(error)
