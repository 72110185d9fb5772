"""Every model in the registry gives back the parameters that made its data."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fitcap
from benchmarks.scenarios import scenario

#: A random path has no parameters to recover; tests/models/test_free.py has those models.
MODELS = [name for name in fitcap.list_models() if not fitcap.get_model(name).path]
#: Models whose every parameter enters the estimator's equations linearly.
LINEAR = [
    *("exponential", "birth-death", "square-root", "logistic", "gompertz", "harvested"),
    *("gompertz-drift", "food-linear", "food-saturating", "logistic-map", "alternating-map"),
]


def best_capacity(fit):
    with np.errstate(all="ignore"):
        return fit.inference.best("capacity", fit.series.t)


def case_for(name, points, seed=0, **options):
    rng = np.random.default_rng([seed, MODELS.index(name)])
    return scenario(name, rng, points, **options), rng


@pytest.mark.parametrize("name", MODELS)
def test_exact_data_give_the_exact_parameters(name):
    case, rng = case_for(name, 60)
    series = case.simulate(rng, noise=None)
    # Only products with r are identifiable in this model.
    fixed = {"r": case.truth["r"]} if name == "gompertz-drift" else None
    fit = fitcap.fit(series, name, noise="lognormal", fixed=fixed)
    candidates = [
        {key: values[key] for key in case.truth} for values in [fit.values, *fit.alternatives]
    ]
    assert any(values == approx(case.truth, rel=1e-6, abs=0) for values in candidates), candidates


@pytest.mark.parametrize("name", MODELS)
def test_noisy_data_give_intervals_that_hold_the_truth(name):
    case, rng = case_for(name, 80, seed=1)
    fit = fitcap.fit(case.simulate(rng, noise="lognormal", sigma=0.02), name, noise="lognormal")
    # Over a hundred intervals are checked here, so each must be all but certain.
    table = fit.intervals(0.9995)
    for key, value in case.truth.items():
        assert table.at[key, "low"] <= value <= table.at[key, "high"], table
    assert table.at["N0", "high"] < 1.5 * table.at["N0", "low"]
    t = case.t[[0, 40, -1]]
    band, K = fit.capacity(t, 0.9995), case.curve("capacity", t)
    assert ((band["low"] <= K) & (K <= band["high"])).all()
    assert not fit.landmarks[["value", "low", "high"]].isna().any().any()


@pytest.mark.parametrize("name", LINEAR)
def test_the_estimator_alone_is_close_on_dense_data(name):
    case, rng = case_for(name, 400, even=True)
    series = case.simulate(rng, noise=None)
    found, truth = fitcap.starting_values(series, name), case.truth
    if name == "gompertz-drift":
        found, truth = (
            {k: f(v) for k, f in case.model.combinations.items()} for v in (found, truth)
        )
    assert found == approx(truth, rel=0.01, abs=0)


@pytest.mark.parametrize("name", MODELS)
def test_lmfit_converges_from_the_guess(name):
    case, rng = case_for(name, 150, seed=2, even=True)
    if case.model.is_map:  # lmfit follows one orbit from N0, which only a stable map allows.
        case.truth["alpha"] = 1.3
    series = case.simulate(rng, noise=None)
    model = case.model.to_lmfit(driver=case.driver)
    result = model.fit(series.N, model.guess(series.N, t=series.t), t=series.t)
    assert np.abs(result.best_fit - series.N).max() < 2e-3 * series.N.max()


def test_the_estimator_takes_replicates():
    truth = {"r": 0.4, "K": 50.0, "N0": 2.0}
    t = np.repeat(np.linspace(0, 20, 200), 2)
    N = fitcap.get_model("logistic").population(t, **truth) * np.tile([0.8, 1.2], 200)
    assert fitcap.starting_values(fitcap.Series(t, N), "logistic") == approx(truth, rel=0.01)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "exact-class"])
@settings(max_examples=3)
@given(
    size=st.floats(-9, 9),
    time=st.floats(-3, 3),
    origin=st.floats(-2000, 2000),
    noise=st.sampled_from(["normal", "lognormal", "ar1"]),
)
def test_units_change_no_curve(name, size, time, origin, noise):
    case, rng = case_for(name, 40, seed=3)
    series = case.simulate(rng, noise="lognormal", sigma=0.02)

    def converted(t):
        return (t + origin + 0.5) * 10 ** (time + 0.5)

    factor = 10 ** (size + 0.5)
    driver = series.driver and fitcap.Series(converted(series.driver.t), 7 * series.driver.N)
    other = fitcap.Series(converted(series.t), factor * series.N, driver=driver)
    one, two = (fitcap.fit(s, name, noise=noise) for s in (series, other))
    np.testing.assert_allclose(
        (other.N - two.residuals) / factor, series.N - one.residuals, rtol=1e-5
    )
    np.testing.assert_allclose(
        factor / best_capacity(two),
        1 / best_capacity(one),
        rtol=1e-3,
    )
    assert two.loglik + len(series) * np.log(factor) == approx(one.loglik, abs=1e-3)


def test_each_lmfit_result_keeps_its_own_t0():
    census, model = fitcap.dataset("us_census"), fitcap.get_model("logistic").to_lmfit()
    first = model.fit(census.N, model.guess(census.N, t=census.t), t=census.t)
    by_hand = model.fit(census.N, t=census.t, **first.best_values)
    before = first.eval(t=1950)
    later = census.between(since=1900)
    second = model.fit(later.N, model.guess(later.N, t=later.t), t=later.t)
    assert before == approx(157e6, rel=0.01)
    for result in (first, by_hand, copy.copy(first)):
        assert result.eval(t=1950) == approx(before, rel=1e-4)
    assert copy.deepcopy(model).eval(copy.deepcopy(first.params), t=1950) == before
    assert second.eval(t=1900) == approx(second.best_values["N0"])


@pytest.mark.parametrize("seed", range(6))
def test_an_interval_reaches_the_twins_of_points_far_from_the_optimum(seed):
    # Any logistic curve is also a population that keeps up, at once, with a logistic capacity.
    series = fitcap.get_model("logistic").simulate(range(40), r=0.2, K=100, N0=2, seed=seed)
    table = fitcap.fit(series, "meyer-ausubel", noise="lognormal").intervals(0.999)
    assert table.at["r", "high"] == float("inf")


def test_rounding_does_not_decide_where_a_fit_ends_on_a_ridge_with_no_summit():
    case, rng = case_for("linear-depletion", 40, seed=3)
    series = case.simulate(rng, noise="lognormal", sigma=0.02)
    scaled = (series.replace(N=factor * series.N) for factor in np.linspace(1, 2, 12))
    fits = [fitcap.fit(each, "linear-depletion", noise="normal") for each in scaled]

    assert fits[0].params.at["r", "high"] == np.inf
    assert np.std([np.log(best_capacity(fit)[0] / fit.series.N[0]) for fit in fits]) < 2.5e-4
