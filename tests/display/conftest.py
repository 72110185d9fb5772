from pathlib import Path

import numpy as np
import pytest

import fitcap
from fitcap.series.source import Source

HARD_CASES = Path(__file__).parent.parent / "fixtures" / "hard_cases"

#: A label that means something to HTML, to matplotlib, to rich and to a terminal.
HOSTILE = "<b>$x^$</b> [bold] \x1b[31m"


@pytest.fixture(scope="session")
def yeast():
    """A fit that the data determine well."""
    return fitcap.fit(fitcap.dataset("carlson_yeast"), "logistic", noise="normal")


@pytest.fixture(scope="session")
def unlimited():
    """A fit with no upper limit on K."""
    return fitcap.fit(HARD_CASES / "pure_exponential.csv", "logistic", noise="normal")


@pytest.fixture(scope="session")
def flat(yeast):
    """A fit with unidentifiable parameters."""
    return fitcap.fit(yeast.series, "gompertz-drift", noise="normal")


@pytest.fixture(scope="session")
def hostile(yeast):
    source = Source(file=HOSTILE, time_column=HOSTILE, value_column=HOSTILE)
    series = fitcap.Series(yeast.series.t, yeast.series.N, name=HOSTILE, source=source)
    return fitcap.fit(series, "logistic", noise="normal")


@pytest.fixture(scope="session")
def fed():
    """A fit with a driver."""
    t = np.arange(30.0)
    food = fitcap.Series(t, 10 + t / 5 + np.sin(t))
    series = fitcap.get_model("food-linear").simulate(
        t, driver=food, sigma=0.01, seed=1, r=0.6, p=10, N0=8
    )
    return fitcap.fit(series, "food-linear", noise="lognormal")


@pytest.fixture(scope="session")
def posterior(yeast):
    return yeast.sample(seed=1, ess=200)


@pytest.fixture(scope="session")
def comparison(yeast):
    return fitcap.compare(yeast.series, ["exponential", "logistic", "richards"], noise="normal")


@pytest.fixture(scope="session")
def backtest(yeast):
    return fitcap.backtest(yeast.series, "logistic", horizon=2, noise="normal", origins=[12, 15])
