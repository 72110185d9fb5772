"""The parametric bootstrap."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fitcap
from tests.emcee_bridge import cases
from tests.emcee_bridge.cases import assert_row_follows, codes


def test_for_a_linear_regression_it_gives_students_interval():
    series = cases.exponential(5)  # So few points that a normal interval would be far narrower.
    (a, r), covariance, s = cases.regression(series)
    result = fitcap.fit(series, "exponential", noise="lognormal").bootstrap(1000, seed=1)

    assert result.failures == 0 and result.warnings == []
    assert result.draws.shape == (1000, 3)
    assert_row_follows(result.params.loc["r"], stats.t(3, r, s * covariance[1, 1] ** 0.5).cdf, 1000)
    curve = stats.t(3, a + 9 * r, s * (np.array([1, 9]) @ covariance @ [1, 9]) ** 0.5)
    assert_row_follows(np.log(result.population([1999]).iloc[0]), curve.cdf, 1000)


def test_known_errors_are_used_as_given():
    rough = cases.exponential()
    series = fitcap.Series(rough.t, rough.N, sigma=0.5 * rough.N)
    (_, r), covariance, _ = cases.regression(series)
    result = fitcap.fit(series, "exponential", noise="lognormal").bootstrap(300, seed=1)
    cases.assert_follows(result.draws["r"], stats.norm(r, 0.5 * covariance[1, 1] ** 0.5).cdf, 300)


@pytest.mark.parametrize(
    ("noise", "sigma"), [("normal", 8), ("ar1", 0.1), ("drift", 0.005), ("negative-binomial", 0.2)]
)
def test_it_honours_the_noise_model(noise, sigma):
    fit = fitcap.fit(cases.logistic(range(50), noise, sigma), "logistic", noise=noise)
    result = fit.bootstrap(60, seed=1)

    assert list(result.draws) == ["r", "K", "N0", *fit.noise_values]
    spread = stats.iqr(result.draws["r"], scale="normal")
    assert spread == pytest.approx(fit.params.loc["r", "stderr"], rel=0.45)
    assert "few-replicates" in codes(result)


def test_measurements_of_the_capacity_are_simulated_too():
    series = cases.logistic(range(5)).with_capacity(fitcap.Series([0, 4], [490, 510], sigma=20))
    result = fitcap.fit(series, "logistic", noise="normal").bootstrap(60, seed=1)
    assert result.params.loc["K", "stderr"] == pytest.approx(20 / 2**0.5, rel=0.3)


def test_an_open_capacity_is_infinite_rather_than_huge():
    series = cases.exponential(15)
    result = fitcap.fit(series, "logistic", noise="lognormal").bootstrap(80, seed=1)

    K = result.draws["K"]
    assert np.isinf(K).any()
    assert K[np.isfinite(K)].max() < 1e6 * series.N.max()
    assert list(result.params.loc["K", ["high", "status"]]) == [np.inf, "open"]
    assert np.isinf(result.capacity()["high"]).all()
    assert np.isfinite(result.population()).all(axis=None)
    assert "bootstrap-unreliable" in codes(result)


def test_a_bound_that_ends_an_interval_is_reported():
    options = {"noise": "lognormal", "bounds": {"K": (None, 495)}, "fixed": {"N0": 10}}
    table = fitcap.fit(cases.logistic(), "logistic", **options).bootstrap(40, seed=1).params
    assert list(table["status"]) == ["ok", "at-bound", "fixed"]
    assert table.loc["K", "high"] == 495


def test_twins_are_both_spanned():
    result = fitcap.fit(cases.twins(), "meyer-ausubel", noise="lognormal").bootstrap(30, seed=1)
    assert 0.2 < (result.draws["r"] > result.draws["b"]).mean() < 0.8


def test_a_flat_direction_does_not_pass_for_a_narrow_one():
    fit = fitcap.fit(cases.logistic(), "gompertz-drift", noise="lognormal")
    result = fit.bootstrap(10, seed=1)
    flat = fit.params["status"] == "unidentifiable"
    assert flat.any()
    pd.testing.assert_frame_equal(result.params[flat], fit.params[flat])
    assert (result.capacity()["high"] >= fit.capacity()["high"]).all()


def test_series_that_cannot_be_fitted_are_counted():
    # So few individuals that some simulated series hold none at all.
    series = fitcap.Series(range(6), [0, 0, 1, 0, 0, 1])
    fit = fitcap.fit(series, "exponential", noise="negative-binomial", fixed={"r": 0})
    result = fit.bootstrap(40, seed=1)
    assert result.failures > 0
    assert len(result.draws) == 40 - result.failures
    assert f"{result.failures} of 40" in result.warnings[0].message


def test_a_seed_repeats_it_and_bad_options_are_named():
    fit = fitcap.fit(cases.logistic(), "logistic", noise="lognormal")
    assert fit.bootstrap(5, seed=1).draws.equals(fit.bootstrap(5, seed=1).draws)
    assert not fit.bootstrap(5, seed=1).draws.equals(fit.bootstrap(5, seed=2).draws)
    with pytest.raises(fitcap.DataError, match="n is 0"):
        fit.bootstrap(0)
    held = fitcap.fit(fit.series, "logistic", noise="lognormal", fixed=cases.LOGISTIC)
    with pytest.raises(fitcap.DataError, match="nothing to bootstrap"):
        held.bootstrap(10)


def test_a_phase_at_the_cut_of_the_circle_keeps_a_narrow_interval():
    truth = {"r": 1, "K0": 100, "eps": 30, "omega": 0.7, "phase": np.pi, "N0": 20}
    series = fitcap.get_model("periodic").simulate(range(40), sigma=0.03, seed=0, **truth)
    fit = fitcap.fit(series, "periodic", noise="lognormal")
    for phases in (fit.bootstrap(40, seed=1).draws["phase"], fit.sample(seed=1).draws["phase"]):
        assert np.ptp(phases) < 1
        assert phases.abs().min() < np.pi < phases.abs().max()
