"""Times that were read as dates print and plot as dates."""

import re

import numpy as np
import pandas as pd
import pytest

import fitcap

DAYS = pd.date_range("2020-02-20", periods=60)


@pytest.fixture(params=[None, "days"])
def fit(request):
    N = (
        fitcap.get_model("logistic")
        .simulate(np.arange(60), sigma=0.005, seed=0, r=0.2, K=1000, N0=1000 / (1 + np.exp(4)))
        .N
    )
    series = fitcap.read(pd.DataFrame({"date": DAYS, "cases": N}), time_unit=request.param)
    return fitcap.fit(series, "logistic", noise="lognormal")


def test_they_print_as_dates(fit):
    text = str(fit)
    assert "2020-02-20 to 2020-04-19" in text
    assert "population on 2020-02-20" in text
    assert re.search(r"inflexion time +2020-03-11 ", text)  # Twenty days on, over a leap day.
    assert not re.search(r"2020\.\d|18,?33\d", text)


def test_they_plot_as_dates(fit):
    figure = fit.plot(residuals=False)
    figure.draw_without_rendering()
    ax = figure.axes[0]
    ticks = dict(
        zip((label.get_text() for label in ax.get_xticklabels()), ax.get_xticks(), strict=True)
    )
    [march] = (at for label, at in ticks.items() if label in ("2020-03", "2020-03-01"))
    assert march == pytest.approx(fit.series.t[10], abs=1e-9)
    assert ax.get_xlabel() == "date"
