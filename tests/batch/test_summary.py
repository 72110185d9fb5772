"""One row for each series."""

import numpy as np
import pytest
from pytest import approx

import fitcap


def test_a_row_holds_what_the_series_own_fit_says():
    census = fitcap.dataset("us_census")
    series = {"US": census, "short": fitcap.Series([1], [1])}
    table = fitcap.fit_many(series, priors="human", summary=True, at=[1700, 1900, 2050], n_jobs=1)
    row, fit = table.set_index("series").loc["US"], fitcap.fit(census, priors="human")
    assert (row["finding"], row["verdict"]) == (fit.comparison.finding, fit.comparison.verdict)
    assert row["p_regulated"] == approx(fit.comparison.probabilities["regulated"])
    assert row["trend_low"] == approx(fit.trend().low)
    assert row["K_1900_high"] == approx(fit.capacity([1900])["high"].item())
    assert row["N_2050"] == approx(fit.predict([2050], observed=False)["value"].item())
    assert np.isnan(row["K_1700"])
    assert table["finding"][1] == ""
    assert "too few points" in table["error"][1]


def test_with_no_times_it_is_of_the_last_and_times_need_a_summary():
    series = {"yeast": fitcap.dataset("carlson_yeast")}
    table = fitcap.fit_many(series, "logistic", noise="normal", summary=True, n_jobs=1)
    assert table["K"].item() == approx(663.022, rel=1e-5)
    assert np.isnan(table["p_capacity"].item())
    with pytest.raises(fitcap.DataError, match="--summary"):
        fitcap.fit_many(series, at=[3])
