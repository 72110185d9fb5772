import logging
import logging.handlers
import multiprocessing
import os
import queue
import sys
import threading
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fitcap
from fitcap import DataError, Series, fit_many
from fitcap.batch.blas import one_blas_thread


def own_model():
    slope = 1.0  # A closure, and a lambda: plain pickle can send neither.
    return fitcap.model_from_curve(
        lambda t, K, r, half: K / (1 + np.exp(-slope * r * (t - half))),
        {"K": (50, 1000), "r": (0.1, 1), "half": (1, 20)},
    )


@pytest.fixture(scope="module")
def agrees(flasks):
    """Asserts that some workers give the very table that this process does."""
    given = flasks | {"short": Series([0, 1], [1, 2])}
    models = ["logistic", own_model()]
    expected = [fit_many(given, model, n_jobs=1) for model in models]
    for table in expected:
        K = table[table.parameter == "K"].value
        assert list(K) == pytest.approx([100, 200, 300, 400, 500, 600], rel=0.05)

    def check(**workers):
        for model, table in zip(models, expected, strict=True):
            found = fit_many(given, model, **workers)
            pd.testing.assert_frame_equal(found, table, check_exact=True)

    return check


def test_joblib(agrees):
    agrees(n_jobs=2)


def test_a_series_that_kills_its_worker_stops_nothing(flasks):
    class Fatal(Series):
        def __reduce__(self):
            return os._exit, (1,)

    given = {"a": flasks["flask 1"], "fatal": Fatal([0, 1], [1, 2]), "b": flasks["flask 2"]}
    table = fit_many(given, "logistic", n_jobs=2)
    assert list(table.status) == ["ok"] * 3 + ["failed"] + ["ok"] * 3
    assert table.error[3].startswith("No result came from the worker")


def test_threads(agrees):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)  # So that the fits really interleave.
    try:
        with ThreadPoolExecutor(4) as threads:
            agrees(executor=threads)
    finally:
        sys.setswitchinterval(interval)


def test_threads_that_compile_one_model_leave_the_warning_filters_alone(agrees):
    model, before = own_model(), list(warnings.filters)
    with ThreadPoolExecutor(4) as threads:
        found = list(
            threads.map(lambda K: model.population([5], K=K, r=1, half=5)[0], [2, 4, 6, 8])
        )
    assert found == [1, 2, 3, 4]
    assert warnings.filters == before


def test_plain_processes(agrees):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        agrees(executor=processes)


def test_dask(agrees, cluster):
    with cluster.get_client() as client:
        agrees(executor=client)
        assert client.status == "running"


def test_a_cluster_without_workers_is_reported_and_waited_for(flasks, monkeypatch):
    distributed = pytest.importorskip("distributed")
    records, seen = queue.Queue(), threading.Event()
    handlers = [logging.handlers.QueueHandler(records)]
    monkeypatch.setattr(logging.getLogger("fitcap.batch"), "handlers", handlers)
    monkeypatch.setattr("fitcap.batch.vacancy._BETWEEN_CHECKS", 0.02)
    with (
        ThreadPoolExecutor(1) as caller,
        distributed.LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as own,
        own.get_client() as client,
    ):
        count = client.nthreads

        def nthreads():
            if workers := count():
                seen.set()
            return workers

        monkeypatch.setattr(client, "nthreads", nthreads)
        # No worker has this resource at first, so the batch outlasts the one that comes and goes.
        executor = client.get_executor(pure=False, resources={"key": 1})
        monkeypatch.setattr(client, "get_executor", lambda pure: executor)
        batch = caller.submit(fit_many, {"a": flasks["flask 1"]}, "logistic", executor=client)
        advice = f"Start some with: dask worker {own.scheduler_address}"
        assert records.get(timeout=60).message == f"Waiting for workers. {advice}"
        own.scale(1)
        assert seen.wait(60)
        own.scale(0)
        assert records.get(timeout=60).message.startswith("The last worker is gone")
        own.new_spec["options"]["resources"] = {"key": 1}
        own.scale(1)
        assert set(batch.result(60).status) == {"ok"}
    assert records.empty()


def test_a_model_that_cannot_travel_is_refused_but_runs_on_threads(flasks):
    lock = threading.Lock()
    model = fitcap.model_from_curve(lambda t, a: a + t + lock.locked(), {"a": (1, 100)})
    with pytest.raises(DataError, match="cannot be sent"):
        fit_many(flasks, model, n_jobs=2)
    with ThreadPoolExecutor(1) as threads:
        table = fit_many({"a": flasks["flask 1"]}, model, noise="normal", executor=threads)
    assert list(table.status) == ["ok"]


def test_a_closed_executor_is_refused(flasks):
    threads = ThreadPoolExecutor(1)
    threads.shutdown()
    with pytest.raises(DataError, match="takes no work"):
        fit_many(flasks, "logistic", executor=threads)


class Stalled(Executor):
    """Its first task fails with the given error, and the rest never start."""

    def __init__(self, error):
        self.error, self.futures = error, []

    def submit(self, function, *arguments):
        self.futures.append(Future())
        if len(self.futures) == 1:
            self.futures[0].set_exception(self.error)
        return self.futures[-1]


def test_an_interruption_withdraws_the_waiting_tasks(flasks):
    executor = Stalled(KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        fit_many(flasks, "logistic", executor=executor)
    assert [future.cancelled() for future in executor.futures] == [False] + [True] * 5


def test_the_blas_limit_lasts_until_its_last_user_leaves():
    def threads():
        return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}

    first, second = one_blas_thread(), one_blas_thread()
    with one_blas_thread():  # This loads the libraries.
        if not threads():
            pytest.skip("this BLAS has no thread pool to control")
    with threadpool_limits(2):
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
