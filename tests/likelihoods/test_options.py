"""fixed, free, bounds and initial; and input that cannot be used."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import fitcap

YEAST = fitcap.dataset("carlson_yeast")


def logistic(t, r, K, N0):
    return K / (1 + (K / N0 - 1) * np.exp(-r * t))


def fit_yeast(model="logistic", **options):
    return fitcap.fit(YEAST, model, **{"noise": "normal", **options})


def test_a_fixed_parameter_is_held_and_not_counted():
    fit = fit_yeast(fixed={"K": 700})
    expected = optimize.curve_fit(
        lambda t, r, N0: logistic(t, r, 700, N0), YEAST.t, YEAST.N, [0.5, 9]
    )
    assert [fit.values["r"], fit.values["N0"]] == approx(expected[0], rel=1e-4)
    assert tuple(fit.params.loc["K"]) == (700, 0, 700, 700, "fixed")
    assert fit.params.at["r", "stderr"] == approx(np.sqrt(expected[1][0, 0]), rel=1e-3)


@pytest.mark.parametrize("noise", ["normal", "auto"])
def test_everything_can_be_fixed(noise):
    values = {"r": 0.55, "K": 660.0, "N0": 9.0}
    fit = fit_yeast(fixed=values, noise=noise)
    assert fit.rss == approx(((logistic(YEAST.t, **values) - YEAST.N) ** 2).sum())
    assert set(fit.params["status"]) == set(fit.landmarks["status"]) == {"fixed"}
    assert fit.predict([20]).at[20, "value"] == approx(660, rel=0.02)
    assert (fit.capacity() == 660).all().all()
    assert fit.lmfit_result.nvarys == 0
    assert "open" not in {warning.code for warning in fit.warnings}


def test_a_bound_that_binds_is_reported():
    fit = fit_yeast(bounds={"K": (None, 650)})
    assert fit.values == approx(fit_yeast(fixed={"K": 650}).values, rel=1e-6)
    assert tuple(fit.params.loc["K", ["high", "status"]]) == (650, "at-bound")
    assert "at-bound" in {warning.code for warning in fit.warnings}
    assert fit.capacity()["high"].max() == approx(650, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": {"r": (0, 1e20), "K": (1, np.inf), "N0": (-5, 100)}},
        {"initial": {"r": 1e4, "K": 1e-3}},
    ],
)
def test_loose_bounds_and_bad_suggestions_change_nothing(options):
    fit = fit_yeast(**options)
    assert fit.values == approx(fit_yeast().values, rel=1e-7)
    assert set(fit.params["status"]) == {"ok"}


def test_bounds_can_admit_a_negative_food_exponent():
    t = np.arange(40.0)
    driver = fitcap.Series(t, 100 + 30 * np.sin(t / 3))
    truth = {"r": 0.5, "p": 5e4, "q": -0.8, "N0": 100}
    series = fitcap.get_model("food-power").simulate(t, noise=None, driver=driver, **truth)
    assert fitcap.fit(series, "food-power", noise="lognormal").values["q"] == 0
    fit = fitcap.fit(series, "food-power", noise="lognormal", bounds={"q": (-3, 3)})
    assert fit.values == approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (YEAST.between(until=2), {}, "too few points: 3"),
        (fitcap.Series([1] * 9, range(9)), {}, "1 distinct times"),
        (fitcap.Series(range(9), [0] * 9), {}, "no positive value"),
        (YEAST, {"model": "logistc"}, "Unknown model 'logistc'. Did you mean 'logistic'"),
        (YEAST, {"noise": "poisson"}, "Unknown noise 'poisson'"),
        (YEAST, {"model": "food-power"}, "food-power needs a driver"),
        (YEAST, {"noise": "negative-binomial"}, "9.6.*whole counts"),
        (YEAST, {"fixed": {"k": 1}}, "Unknown logistic parameter 'k'. Did you mean 'K'"),
        (YEAST, {"fixed": {"K": -1}}, "K must be > 0"),
        (YEAST, {"fixed": {"K": "very many"}}, "must be a number"),
        (YEAST, {"fixed": {"K": 1}, "free": ["K"]}, "both fixed and free"),
        (YEAST, {"bounds": {"K": (9, 1)}}, "low must be below high"),
        (YEAST, {"bounds": {"K": (-9, -1)}}, "K must be > 0"),
        (YEAST, {"bounds": {"K": (1, 9)}, "initial": {"K": 20}}, "outside its bounds"),
        (YEAST, {"model": "thornley-france", "bounds": {"theta": (1, 2)}}, "Release it"),
        (YEAST, {"model": "auto", "fixed": {"b": 1}}, "Name the model"),
        (YEAST, {"model": "bi-logistic", "fixed": {"k1": 5, "k2": -9}}, r"k1 \+ k2 > 0"),
        (fitcap.Series([0, 1, 2.5, 3, 4.2], range(1, 6)), {"model": "logistic-map"}, "whole steps"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(fitcap.DataError, match=message):
        fitcap.fit(data, **{"model": "logistic", **options})


def test_nan_and_a_bad_level_are_named():
    with pytest.raises(fitcap.DataError, match=r"N\[1\] is NaN"):
        fitcap.Series([0, 1], [1, np.nan])
    with pytest.raises(fitcap.DataError, match="level is 95"):
        fit_yeast().intervals(95)


@pytest.mark.parametrize("noise", ["auto", "normal", "ar1", "drift", "negative-binomial"])
def test_a_constant_series_is_fitted_without_a_false_rate(noise):
    fit = fitcap.fit(fitcap.Series(range(12), [40] * 12), "logistic", noise=noise)
    assert np.abs(fit.residuals).max() < 1e-2
    assert fit.params.at["r", "status"] == "open"
    assert fit.predict([13]).iloc[0]["value"] == approx(40, abs=1)
