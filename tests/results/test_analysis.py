"""Comparing models, backtests, and the capacity that a growth rate implies."""

import numpy as np
import pytest
from pytest import approx

import fitcap

LOGISTIC = fitcap.get_model("logistic")
T = np.arange(50.0)
FEW = ["exponential", "logistic", "richards", "bi-logistic", "meyer-ausubel"]
WAVES = {"r": 0.4, "k1": 100, "k2": 120, "am": 0.5, "tm": 32, "N0": 5}


@pytest.fixture(scope="module")
def two_waves():
    series = fitcap.get_model("bi-logistic").simulate(T, sigma=0.02, seed=0, **WAVES)
    return fitcap.compare(series, FEW, criterion="AICc")


@pytest.fixture(scope="module")
def fed():
    driver = fitcap.Series(T[5:45], 100 + 30 * np.sin(T[5:45] / 4))
    model = fitcap.get_model("food-linear")
    inside = model.simulate(T[5:45], sigma=0.02, seed=0, driver=driver, r=0.4, p=3, N0=40)
    return fitcap.Series([0, *inside.t, 49], [9, *inside.N, 300], driver=driver)


def test_the_true_model_ranks_first_and_the_change_is_found(two_waves):
    table = two_waves.table
    assert table.index[0] == two_waves.best.model.name == "bi-logistic"
    assert table["aicc"].is_monotonic_increasing
    odds = np.exp(-table["delta"] / 2)
    assert list(table["weight"]) == approx(list(odds / odds.sum()))
    assert two_waves.capacity_changes
    assert "there is evidence that the capacity rose" in two_waves.verdict
    assert two_waves.driver_verdict is None
    K = fitcap.get_model("bi-logistic").capacity([20, 49], **WAVES)
    assert list(two_waves.capacity([20, 49])["value"]) == approx(K, rel=0.03)


def test_a_model_never_fits_worse_than_one_that_it_includes(two_waves):
    series, noise = two_waves.series, "ar1"
    least = fitcap.fit(series, "logistic", noise=noise).loglik - 0.01
    for name in ("richards", "harvested", "thornley-france", "linear-feedback", "safuan"):
        assert fitcap.fit(series, name, noise=noise).loglik > least, name


def test_the_average_forecast_is_the_mixture_of_its_members():
    series = LOGISTIC.simulate(T[:16], sigma=0.05, seed=1, r=0.3, K=100, N0=5)
    comparison = fitcap.compare(series, ["logistic", "gompertz"], noise="lognormal")
    average = comparison.predict([30], 0.8).iloc[0]
    levels = np.linspace(0.002, 0.998, 60)
    below = np.zeros(2)
    for name, fit in comparison.fits.items():
        ends = np.array([fit.predict([30], level).iloc[0, 1:] for level in levels])
        quantiles = np.r_[ends[::-1, 0], ends[:, 1]]
        chances = np.r_[1 - levels[::-1], 1 + levels] / 2
        below += comparison.weights[name] * np.interp(average[["low", "high"]], quantiles, chances)
    assert below == approx([0.1, 0.9], abs=0.015)


def test_all_models_share_the_points_that_the_driver_covers(fed):
    comparison = fitcap.compare(fed, ["logistic", "food-linear"], noise="lognormal")
    assert [len(fit.series) for fit in comparison.fits.values()] == [40, 40]
    assert comparison.driver_matters
    with pytest.raises(fitcap.DataError, match="scenario"):
        comparison.predict([60])


def test_an_unrelated_driver_explains_nothing(fed):
    series = LOGISTIC.simulate(T[5:45], sigma=0.02, seed=0, driver=fed.driver, r=0.3, K=90, N0=5)
    comparison = fitcap.compare(series, ["logistic", "food-power"], noise="lognormal")
    assert comparison.driver_matters is False
    assert comparison.predict([60]).attrs["left_out"] == ["food-power"]


def test_models_that_cannot_be_ranked_are_listed_with_the_reason():
    series = LOGISTIC.simulate(T[:6] * 4, sigma=0.02, seed=0, r=0.3, K=100, N0=5)
    table = fitcap.compare(series, [*FEW, "food-linear"], criterion="AICc").table
    assert table.index[0] == "logistic"
    assert "Too few points for AICc" in table.at["richards", "reason"]
    assert "too few points" in table.at["bi-logistic", "reason"]
    assert "needs a driver" in table.at["food-linear", "reason"]


def test_a_series_too_short_for_aicc_still_gets_a_fit():
    fit = fitcap.fit(fitcap.Series([0, 1, 2, 3], [10, 21, 39, 82]))
    assert fitcap.compare(fit.series, criterion="AICc").criterion == "AIC"
    assert "few-points" in {warning.code for warning in fit.warnings}
    assert np.abs(fit.residuals).max() < 2


def test_a_backtest_repeats_what_fit_and_predict_give():
    census = fitcap.dataset("us_census")
    result = fitcap.backtest(
        census, "logistic", horizon=20, noise="lognormal", origins=[1900, 2010]
    )
    assert list(result.table.index) == [10, 20]
    assert list(result.table["forecasts"]) == [2, 1]
    row, past = result.forecasts.iloc[1], census.between(until=1900)
    expected = fitcap.fit(past, "logistic", noise="lognormal").predict([1920]).iloc[0]
    assert list(row[["value", "low", "high"]]) == approx(list(expected))
    assert row["baseline"] == approx(past.N[-1] * (past.N[-1] / past.N[-6]) ** (2 / 5))
    assert result.table.at[20, "error"] == approx(abs(row["value"] / row["observed"] - 1))
    with pytest.raises(fitcap.DataError, match="10 apart"):
        fitcap.backtest(census, "logistic", horizon=2)


def test_the_right_r_implies_the_true_capacity():
    t = np.linspace(0, 50, 120)
    model = fitcap.get_model("bi-logistic")
    implied = fitcap.implied_capacity(model.simulate(t, sigma=0.002, seed=0, **WAVES), r=0.4)
    K = model.capacity(t, **WAVES)
    assert ((implied["low"] <= K) & (K <= implied["high"])).mean() > 0.9
    assert implied["value"].to_numpy()[20:] == approx(K[20:], rel=0.05)
    assert "depends on the assumed r = 0.4" in implied.attrs["note"]


def test_implied_capacity_is_infinite_where_growth_reaches_r():
    census = fitcap.dataset("us_census")
    slow, fast, both = (fitcap.implied_capacity(census, r=r) for r in (0.02, 0.05, (0.02, 0.05)))
    assert np.isinf(slow.loc[1810, ["value", "low", "high"]]).all()
    assert census.N[-3] < fast.at[2000, "value"] < slow.at[2000, "value"] < np.inf
    assert (both["low"] == fast["low"]).all() and (both["high"] == slow["high"]).all()
    with pytest.raises(fitcap.DataError, match="positive growth rate"):
        fitcap.implied_capacity(census, r=0)


def test_one_outlier_is_no_evidence_that_the_capacity_changes():
    world, models = fitcap.dataset("world_population_food"), ["logistic", "meyer-ausubel"]
    comparison = fitcap.compare(world.between(1961, 2013), models, criterion="AICc")
    assert comparison.table.at["logistic", "delta"] > 20
    assert not comparison.capacity_changes
