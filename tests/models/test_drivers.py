"""Several drivers and their lags, against scipy's integration; and the test of each."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import fitcap
from benchmarks.drivers import driven
from fitcap import DataError, Series

YEARS, T = np.arange(1960.0, 2021), np.arange(1970.0, 2011)
_RNG = np.random.default_rng(0)
FOOD = Series(YEARS, 80 * np.exp(0.01 * (YEARS - 1960) + _RNG.normal(0, 0.2, len(YEARS))))
WARMTH = Series(YEARS + 0.5, _RNG.normal(-2, 3, len(YEARS)))
BOTH = {"food": FOOD, "mean temp.": WARMTH}
TRUTH = {"r": 0.6, "K": 500, "q_food": 0.8, "q_mean_temp": -0.05, "lag_food": 2.4, "N0": 90}
DRIVERS = fitcap.get_model("drivers")


def at(driver, t):
    return np.interp(t, driver.t, driver.N)


def capacity(t):
    food = at(FOOD, t - 2.4) / np.exp(np.log(FOOD.N).mean())
    return 500 * food**0.8 * np.exp(-0.05 * (at(WARMTH, t) - WARMTH.N.mean()))


def solved(K):
    how = {"t_eval": T, "rtol": 1e-11, "atol": 0, "max_step": 0.1}
    return solve_ivp(lambda t, N: 0.6 * N * (1 - N / K(t)), T[[0, -1]], [90], **how).y[0]


@pytest.fixture(scope="module")
def exact():
    return Series(T, solved(capacity)).with_drivers(BOTH)


def test_the_curves_match_scipys_for_each_of_several_lags(exact):
    given = TRUTH | {"lag_food": [0, 2.4, 5]}
    assert DRIVERS.population(T, t0=1970, driver=BOTH, **given)[1] == approx(exact.N, rel=1e-7)
    assert DRIVERS.capacity(T, t0=1970, driver=BOTH, **given)[1] == approx(capacity(T), rel=1e-12)


def test_a_lag_is_found_from_the_drivers_earlier_years(exact, tmp_path):
    fit = fitcap.fit(exact, "drivers", noise="lognormal", free=["lag_food"])
    assert fit.values == approx(TRUTH | {"lag_mean_temp": 0}, rel=1e-6)
    assert len(fit.series) == len(T)
    fit.save(tmp_path / "fit.json")
    for again in (fitcap.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (again.series, again.values) == (exact, approx(fit.values))


@pytest.mark.parametrize("name", ["lag", "lag_food"])
def test_the_food_models_take_a_lag(name):
    series = Series(T, solved(lambda t: 3 * at(FOOD, t - 3.7))).with_driver(FOOD)
    truth = {"r": 0.6, "p": 3, "N0": 90, name: 3.7}
    for options in ({"free": [name]}, {"fixed": {name: 3.7}}):
        fit = fitcap.fit(series, "food-linear", noise="lognormal", **options)
        assert fit.values == approx(truth, rel=1e-6)
    assert fit.capacity([2023])["value"].item() == approx(3 * at(FOOD, 2019.3))
    assert name not in fitcap.fit(series, "food-linear", noise="lognormal").values


def test_without_earlier_years_a_fixed_lag_cuts_and_a_free_one_warns():
    series = Series(T, solved(lambda t: 3 * at(FOOD, t - 5))).with_driver(FOOD.between(1970))
    assert fitcap.fit(series, "food-linear", noise="normal", fixed={"lag": 5}).t0 == 1975
    free = fitcap.fit(series, "food-linear", noise="normal", free=["lag"])
    assert (free.t0, "driver-held" in [w.code for w in free.warnings]) == (1970, True)


def test_a_scenario_sets_any_of_the_drivers(exact):
    fit = fitcap.fit(exact, "drivers", noise="lognormal", fixed={"lag_food": 2.4})
    plenty = {"food": FOOD.replace(N=2 * FOOD.N).between(2011)}
    assert fit.capacity([2018], driver=plenty)["value"].item() == approx(
        capacity(2018) * 2**0.8, 1e-6
    )
    with pytest.raises(DataError, match=r"needs the driver mean temp\. at t = 2022"):
        fit.predict([2022])
    with pytest.raises(DataError, match="does not say which driver"):
        fit.predict([2015], driver=FOOD)
    with pytest.raises(DataError, match="Unknown driver 'rain'"):
        fit.predict([2015], driver={"rain": FOOD})
    with pytest.raises(DataError, match="always positive"):
        fit.predict([2015], driver={"food": WARMTH})


@pytest.mark.parametrize("kind", ["capacity", "rates"])
def test_a_model_of_ones_own_names_its_drivers(kind):
    def K(food, warmth, a, b):
        return a * food * np.exp(b * warmth)

    def f(N, K, r, food, warmth, b):
        return r * (1 - N / (K * food * np.exp(b * warmth)))

    names, b = ["food", "warmth"], {"b": (-0.3, 0.3)}
    if kind == "capacity":
        model, level = fitcap.model_from_capacity(K, {"a": (0.1, 50)} | b, drivers=names), "a"
    else:
        ranges = {"r": (0.1, 2), "K0": (0.1, 50)} | b
        model, level = fitcap.model_from_rates(f, lambda K: 0.0, ranges, drivers=names), "K0"
    N = solved(lambda t: K(at(FOOD, t), at(WARMTH, t), 4, 0.1))
    series = Series(T, N).with_drivers(
        {"rain": FOOD.replace(N=FOOD.N[::-1]), "warmth": WARMTH, "food": FOOD}
    )
    fit = fitcap.fit(series, model, noise="lognormal")
    assert fit.values == approx({level: 4, "b": 0.1, "r": 0.6, "N0": 90}, rel=1e-5)
    assert "does not use rain" in fit.warnings[0].message
    quiet = model.simulate(T, noise="process", sigma=0, driver=series.drivers, **fit.values)
    assert quiet.N == approx(N, rel=3e-4)


def test_the_true_driver_is_told_from_one_that_shares_its_trend():
    case = driven("rough", 0, 0)
    fit = fitcap.fit(case.population.with_drivers({"food": case.true, "rain": case.unrelated}))
    food, rain = (fit.driver_effects().loc[name] for name in ("food", "rain"))
    assert (food["matters"], rain["matters"], fit.comparison.driver_matters) == (True, False, True)
    assert food["q_low"] < case.q < food["q_high"]
    assert food["share"] > 0.7 > 0.3 > rain["share"]
    low, high = (f"{1.1 ** food[end] - 1:.0%}" for end in ("q_low", "q_high"))
    assert f"10% more food goes with {low} to {high} more capacity" in food["verdict"]
    assert "association, not cause" in fit.comparison.driver_verdict
    assert fit.model.name == "drivers"
    assert [ax.get_xlabel() for ax in fit.plot_drivers().axes[:2]] == ["food", "rain"]


def test_two_series_that_merely_rise_together_prove_nothing():
    case = driven("steady", 0, 0)
    comparison = fitcap.compare(case.population.with_driver(case.unrelated))
    assert comparison.driver_matters is False
    assert not comparison.best.model.needs_driver
    share = sum(w for name, w in comparison.weights.items() if fitcap.get_model(name).needs_driver)
    assert share <= comparison.driver_effects()["probability"].item() + 1e-9


def test_collinear_and_unused_drivers_are_named(exact):
    twin = FOOD.replace(N=FOOD.N**2 * np.exp(0.02 * WARMTH.N))
    series = exact.with_drivers({"food": FOOD, "grain": twin})
    found = {w.code: w.message for w in fitcap.fit(series, "drivers", noise="lognormal").warnings}
    assert "food and grain are nearly collinear" in found["collinear-drivers"]
    found = {w.code: w.message for w in fitcap.fit(series, "harvested", noise="lognormal").warnings}
    assert "does not use food or grain" in found["unused-driver"]
    assert "collinear-drivers" not in {
        w.code for w in fitcap.fit(exact, "drivers", noise="normal").warnings
    }


def test_bad_names_are_refused(exact):
    with pytest.raises(DataError, match="Unknown drivers parameter 'lag_rain'"):
        fitcap.fit(exact, "drivers", free=["lag_rain"])
    with pytest.raises(DataError, match="Unknown lag 'lag_rain'"):
        fitcap.fit(exact, free=["lag_rain"])
    with pytest.raises(DataError, match="the same name, q_a_b"):
        exact.with_drivers({"a b": FOOD, "a-b": FOOD})
