import numpy as np
import pytest

import fitcap


@pytest.fixture(scope="session")
def flasks():
    """Six logistic series, whose capacities are 100, 200, and so on."""
    logistic, t = fitcap.get_model("logistic"), np.arange(25.0)
    return {
        f"flask {i}": logistic.simulate(
            t, noise="lognormal", sigma=0.03, seed=i, r=0.5, K=100.0 * i, N0=5
        )
        for i in range(1, 7)
    }


@pytest.fixture(scope="session")
def cluster():
    """A Dask cluster of real processes, on loopback."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as running:
        yield running
