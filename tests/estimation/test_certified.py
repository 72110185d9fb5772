"""Fits with no starting values, against certified and published answers."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

import fitcap

HARD = Path(__file__).parents[1] / "fixtures" / "hard_cases"


def hard(name, noise="normal"):
    return fitcap.fit(HARD / f"{name}.csv", "logistic", noise=noise)


def codes(fit):
    return {warning.code for warning in fit.warnings}


def test_nist_rat42():
    t = [9, 14, 21, 28, 42, 57, 63, 70, 79]
    N = [8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08]
    fit = fitcap.fit(fitcap.Series(t, N), "logistic", noise="normal")
    r, K, N0 = fit.values.values()
    found = [K, np.log(K / N0 - 1) + r * t[0], r]
    assert found == approx([7.2462237576e1, 2.6180768402, 6.7359200066e-2], rel=1e-7)
    assert fit.rss == approx(8.0565229338, rel=1e-10)
    assert fit.params.at["K", "stderr"] == approx(1.7340283401, rel=1e-5)
    assert fit.lmfit_result.params["K"].stderr == approx(1.7340283401, rel=1e-5)
    assert fit.lmfit_result.chisqr == approx(fit.rss)
    assert fit.lmfit_result.success


def test_nist_rat43():
    N = [16.08, 33.83, 65.8, 97.2, 191.55, 326.2, 386.87, 520.53, 590.03, 651.92, 724.93, 699.56]
    N += [689.96, 637.56, 717.41]
    fit = fitcap.fit(fitcap.Series(range(1, 16), N), "richards", noise="normal")
    r, K, theta, N0 = fit.values.values()
    found = [K, np.log((K / N0) ** theta - 1) + r, r, theta]
    assert found == approx([6.9964151270e2, 5.2771253025, 7.5962938329e-1, 1.2792483859], rel=5e-7)
    assert fit.rss == approx(8.7864049080e3, rel=1e-10)
    assert fit.params.at["K", "stderr"] == approx(1.6302297817e1, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "until", "unit", "expected", "rss"),
    [
        ("us_census", 1910, 1e6, (0.0313095, 198.534, 3.92138), 2.486449),
        ("us_census", 2020, 1e6, (0.0205630, 499.344, 8.39301), 531.3025),
        ("carlson_yeast", None, 1, (0.546995, 663.022, 9.13552), 194.3254),
    ],
)
def test_published_logistic_fits(name, until, unit, expected, rss):
    fit = fitcap.fit(fitcap.dataset(name).between(until=until), "logistic", noise="normal")
    r, K, N0 = fit.values.values()
    assert (r, K / unit, N0 / unit) == approx(expected, rel=5e-6)
    assert fit.rss / unit**2 == approx(rss, rel=5e-7)


def test_calendar_years():
    assert hard("calendar_years").values == approx(
        {"r": 0.43065, "K": 995.011, "N0": 256.599}, 1e-5
    )


def test_noise_free():
    fit = hard("noise_free")
    assert (fit.values["r"], fit.values["K"]) == approx((0.3, 0.7), rel=1e-9)
    assert np.isfinite([fit.loglik, fit.aicc]).all()
    assert set(fit.params["status"]) == {"ok"}


def test_pure_exponential_has_no_upper_limit():
    fit = hard("pure_exponential")
    assert fit.values["r"] == approx(0.09997, abs=5e-6)
    assert fit.values["K"] == np.inf
    assert tuple(fit.params.loc["K", ["value", "high", "status"]]) == (np.inf, np.inf, "open")
    assert np.isinf(fit.capacity()["high"]).all()
    assert any("no upper limit on K" in warning.message for warning in fit.warnings)


def test_zeros_then_step():
    fit = hard("zeros_then_step")
    assert fit.values["K"] == approx(1.10307, abs=5e-6)
    assert fit.params.at["r", "status"] == "open"


def test_negative_value():
    fit = hard("negative_value")
    assert (fit.values["r"], fit.values["K"]) == approx((1.8163, 34.6917), abs=5e-5)
    with pytest.raises(fitcap.DataError, match=r"negative_value.csv, row 2 .*-0.25.*lognormal"):
        hard("negative_value", "lognormal")


def test_descending_repeated_times():
    fit = hard("descending_repeated_times")
    assert len(fit.series) == 14
    assert fit.rss == approx(203.28, abs=0.005)
    assert list(fit.params.loc[["r", "K"], "value"]) == [0, 0]
    assert "at-limit" in codes(fit)
    assert np.isfinite(fit.landmarks.at["limit", "high"])


def test_rise_then_decline_prefers_a_changing_capacity():
    comparison = fitcap.compare(HARD / "rise_then_decline.csv", noise="normal")
    assert comparison.best.model.capacity_kind == "changing"
    assert comparison.capacity_changes


@pytest.mark.parametrize("path", sorted(HARD.glob("*.csv")), ids=lambda path: path.stem)
def test_the_default_noise_gives_a_result_on_every_hard_case(path):
    fit = fitcap.fit(path, "logistic")
    assert np.isfinite(fit.loglik)
    assert (fit.params["low"] <= fit.params["high"]).all()
    assert np.isfinite(fit.predict()["value"]).all()


def test_countries_against_many_starts(samples):
    from benchmarks.common import countries
    from benchmarks.optimum import best_of_twelve

    for code, series in list(countries().items())[::12]:
        assert fitcap.fit(series, "logistic", noise="normal").rss <= 1.001 * best_of_twelve(
            series
        ), code


def test_known_sigmas_weigh_the_points_and_set_the_errors():
    series = fitcap.dataset("carlson_yeast")
    sigma = 1 + 0.02 * series.N
    fit = fitcap.fit(fitcap.Series(series.t, series.N, sigma=sigma), "logistic", noise="normal")
    other = least_squares(
        lambda p: (p[1] / (1 + (p[1] / p[2] - 1) * np.exp(-p[0] * series.t)) - series.N) / sigma,
        [0.5, 600, 10],
        xtol=1e-14,
        ftol=1e-14,
    )
    assert list(fit.values.values()) == approx(other.x, rel=1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(other.jac.T @ other.jac)))
    assert list(fit.params["stderr"]) == approx(errors, rel=1e-4)
