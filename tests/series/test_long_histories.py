"""Long histories: rough early estimates, partly known errors, waves and hyperbolic growth."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import fitcap
from benchmarks.people import with_pulses
from tests.conftest import ROOT

TIMES = np.r_[-4000:1000:1000, 1000:1900:100, 1900:2021:5].astype(float)
SIZES = np.exp(np.interp(TIMES, [-4000, 1000, 1700, 1900, 2020], np.log([5, 30, 60, 160, 600])))
HISTORY = fitcap.Series(TIMES, 1e5 * SIZES * np.random.default_rng(0).lognormal(0, 0.003, 39))


def test_an_ancient_estimate_is_not_taken_as_exact():
    fit = fitcap.fit(HISTORY, "free-capacity")
    N = fit.population([-4000, 2020])
    widths = np.log(N["high"] / N["low"])
    assert widths[-4000] > 0.5
    assert widths[2020] < 0.1
    assert "taken to be rough" in " ".join(str(fit).split())
    ax = fit.plot().axes[0]
    assert ax.get_yscale() == "log"
    first, modern, last = ax.transData.transform([(t, 1e6) for t in (-4000, 1900, 2020)])[:, 0]
    assert (last - modern) / (last - first) > 0.15


def test_that_depends_on_no_unit_and_spares_other_uneven_series():
    shifted = fitcap.Series(7 * TIMES + 1e5, HISTORY.N)
    assert shifted.early_errors == approx(HISTORY.early_errors)
    assert not fitcap.Series(-TIMES, HISTORY.N).is_long_history
    assert not fitcap.Series([1970, *range(1995, 2020)], np.ones(26)).is_long_history
    assert not fitcap.dataset("us_census").is_long_history


def test_partly_known_errors_give_the_textbook_likelihood():
    t, rng = np.arange(30.0), np.random.default_rng(1)
    relative = np.where(t < 10, 0.3, 0.02)
    N = 10 * np.exp(0.1 * t) * rng.lognormal(0, relative)
    table = pd.DataFrame({"t": t, "N": N, "se": np.where(t < 10, 0.3 * N, np.nan)})
    fit = fitcap.fit(fitcap.read(table, value="N", sigma="se"), "exponential", noise="lognormal")
    errors = np.where(t < 10, 0.3, fit.noise_values["sigma"])
    slope, intercept = np.polyfit(t, np.log(N), 1, w=1 / errors)
    assert fit.values["r"] == approx(slope, rel=1e-4)
    assert fit.noise_values["sigma"] == approx(0.02, rel=0.35)
    exact = stats.lognorm(errors, scale=np.exp(intercept + slope * t)).logpdf(N).sum()
    assert fit.loglik == approx(exact, abs=1e-3)


def test_partly_known_errors_are_saved_and_refused_by_a_noise_that_cannot_take_them(tmp_path):
    yeast = fitcap.dataset("carlson_yeast")
    series = yeast.replace(sigma=np.where(yeast.t < 5, 0.2 * yeast.N, np.nan))
    fitcap.fit(series, "logistic").save(tmp_path / "fit.json")
    np.testing.assert_equal(fitcap.load(tmp_path / "fit.json").series.sigma, series.sigma)
    assert np.isfinite(fitcap.implied_capacity(series, r=0.7)["value"]).all()
    with pytest.raises(fitcap.DataError, match="partly known errors"):
        fitcap.fit(series, "logistic", noise="ar1")
    assert yeast.replace(sigma=yeast.N * np.nan).sigma is None


def test_a_history_that_an_earlier_release_saved_stays_as_it_was(tmp_path):
    path = ROOT / "tests/fixtures/saved_fit_format_2_long_history.json"
    fit, saved = fitcap.load(path), json.loads(path.read_text())["results"]
    assert fit.loglik == approx(saved["loglik"], abs=1e-4)
    fit.save(tmp_path / "again.json")
    assert fitcap.load(tmp_path / "again.json").loglik == approx(fit.loglik)
    fresh = fitcap.fit(HISTORY, "logistic", noise="process")
    fresh.save(tmp_path / "fresh.json")
    assert fitcap.load(tmp_path / "fresh.json").loglik == approx(fresh.loglik)


def test_three_waves_are_counted():
    assert with_pulses(3, 2, 0)["and sizes and times"]


def test_the_number_of_pulses_may_be_set_and_is_saved(tmp_path):
    truth = {"r": 0.5, "k0": 10, "k1": 30, "a1": 0.3, "t1": 25, "N0": 4}
    series = fitcap.get_model("waves").simulate(range(50), sigma=0.01, seed=0, **truth)
    assert fitcap.fit(series, "waves", noise="lognormal").values["pulses"] == 1
    fit = fitcap.fit(series, "waves", noise="lognormal", bounds={"pulses": (2.5, 3)})
    fit.save(tmp_path / "fit.json")
    assert "t3" in fitcap.load(tmp_path / "fit.json").values
    with pytest.raises(fitcap.DataError, match="whole number from 1 to 6"):
        fitcap.fit(series, "waves", fixed={"pulses": 2.5})


def test_doomsday_is_where_the_curve_reaches_infinity():
    t = np.linspace(1000, 1960, 25)
    fit = fitcap.fit(fitcap.Series(t, 2e11 / (2026 - t)), "hyperbolic", noise="lognormal")
    assert fit.values["a"] == approx(1, rel=1e-6)
    assert fit.landmarks.at["singularity_time", "value"] == approx(2026, abs=1e-3)
    assert fit.population([2030])["value"].item() == np.inf


def test_japans_capacity_rose_over_two_millennia(samples):
    fit = fitcap.fit(samples / "japan_population.csv")
    assert fit.comparison.capacity_changes
    assert fit.change().low > 10
