"""`recovery`: simulating from a known truth, and fitting again."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import fitcap


def test_a_study_of_a_straight_line_finds_what_theory_says():
    t, sigma = np.arange(12.0), 0.1
    found = fitcap.recovery("exponential", t, r=0.2, N0=5, sigma=sigma, n=300)
    error = sigma / np.sqrt(np.sum((t - t.mean()) ** 2))
    usual = np.sqrt(stats.chi2(10).median() / 10)
    row = found.table.loc["r"]
    assert list(found.table) == ["truth", "bias", "coverage", "width", "open"]
    assert row["coverage"] == approx(0.95, abs=0.04)
    assert row["width"] == approx(2 * stats.t(10).ppf(0.975) * usual * error, rel=0.06)
    assert abs(row["bias"]) < 0.25 * error
    assert (row["truth"], row["open"]) == (0.2, 0)


@pytest.mark.parametrize("noise", ["lognormal", "ar1"])
def test_intervals_for_k_hold_as_often_as_they_claim(noise):
    found = fitcap.recovery("logistic", range(40), r=0.25, K=500, N0=10, noise=noise, n=60)
    assert found.table["coverage"].min() > 0.85
    assert found.verdict.startswith("Data like these usually recover K")


def test_a_study_says_how_much_longer_a_short_series_must_be():
    found = fitcap.recovery("logistic", range(9), r=0.3, K=500, N0=10, n=40)
    assert found.table.at["K", "open"] > 0.3
    tight = found.horizons["tight"]
    assert tight.iloc[0] < 0.2 < 0.8 <= tight.iloc[-1]
    assert f"A further span of {tight.index[-1]:g} would do" in found.verdict
    assert len(found.plot().axes) == 2


def test_a_study_uses_the_fits_own_noise():
    model = fitcap.get_model("logistic")
    stated = {"r": 0.2, "K": 500, "N0": 20, "noise": "ar1", "correlation_time": 6, "seed": 1}
    series = model.simulate(range(60), **stated)
    fits = [fitcap.fit(series, model, noise=noise) for noise in ("ar1", "lognormal")]
    own, independent = (fitcap.recovery(each, n=15).table.at["K", "width"] for each in fits)
    assert own > 1.5 * independent
    longer = fitcap.recovery(fits[1], range(240), n=15)
    assert len(longer.series) == 240
    assert longer.table.at["K", "width"] < 0.6 * independent


def test_a_free_path_is_judged_by_each_series_own_capacity():
    fit = fitcap.fit(fitcap.dataset("us_census"), "free-capacity")
    latest = fitcap.recovery(fit, n=3).estimates.xs("latest K", level="parameter")
    assert latest["truth"].nunique() == 3
    assert latest["truth"].between(latest["low"] / 2, latest["high"] * 2).all()


def test_a_study_that_cannot_be_made_says_why():
    with pytest.raises(fitcap.DataError, match="no times of its own"):
        fitcap.recovery("logistic", r=1, K=2, N0=1)
    with pytest.raises(fitcap.DataError, match="Leave t0 out"):
        fitcap.recovery("logistic", range(5, 20), t0=0, r=1, K=2, N0=1)
    growing = fitcap.Series(range(9), np.exp(np.arange(9) ** 1.1))
    fit = fitcap.fit(growing, "logistic", noise="lognormal")
    with pytest.raises(fitcap.DataError, match="K at infinity"):
        fitcap.recovery(fit)
    with pytest.raises(fitcap.DataError, match="takes no K"):
        fitcap.recovery(fit, K=3)
