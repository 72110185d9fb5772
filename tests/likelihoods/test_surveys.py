"""Several surveys of one population, as terms of one likelihood."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import fitcap
from benchmarks import surveys as study
from fitcap import DataError, Series
from tests.conftest import ROOT

T = np.arange(30.0)
TRUTH = {"r": 0.3, "K": 1000, "N0": 60}
LOGISTIC = fitcap.get_model("logistic")


def seen(t, scale, error, seed, drift=0.0):
    noise = np.random.default_rng(seed).normal(drift * (t - t.mean()), error)
    return Series(t, scale * LOGISTIC.population(t, **TRUTH) * np.exp(noise))


def three(absolute="ground", drift=0.0):
    air = seen(T[5:] + 0.5, 0.4, 0.15, 1, drift)
    surveys = {"air": air, "ground": seen(T[::2], 1, 0.05, 2), "dung": seen(T[3:25], 70, 0.1, 3)}
    return Series.from_surveys(surveys, absolute)


def codes(fit):
    return {each.code: each.message for each in fit.warnings}


@pytest.mark.parametrize("noise", ["lognormal", "process", "process-shocks"])
def test_a_survey_split_in_two_gives_the_fit_of_the_whole(noise):
    whole = LOGISTIC.simulate(T, noise="process", independent_sigma=0.08, seed=4, **TRUTH)
    halves = {"a": whole.subset(T % 2 == 0, ""), "b": whole.subset(T % 2 == 1, "")}
    ties = {"scale_b": "scale_a", "sigma_b": "sigma_a"}
    split = fitcap.fit(Series.from_surveys(halves, "a"), "logistic", noise=noise, fixed=ties)
    fit = fitcap.fit(whole, "logistic", noise=noise)
    assert split.loglik == approx(fit.loglik, abs=2e-3)
    assert [split.values[name] for name in TRUTH] == approx([*fit.values.values()], rel=3e-3)
    if noise != "process-shocks":  # There this series leaves K's limits to the widest allowance.
        limits = [each.params.loc["K", ["low", "high"]].tolist() for each in (split, fit)]
        assert limits[0] == approx(limits[1], rel=0.02)


def test_the_likelihood_is_that_of_a_dense_gaussian():
    """Exponential growth is linear in ln N, so the filter has nothing to approximate."""
    a, b = seen(T[::3], 2, 0.1, 5), seen(T[1:20] + 0.25, 30, 0.2, 6)
    series = Series.from_surveys({"a": a, "b": b.replace(sigma=0.1 * b.N)})
    values = {"r": 0.1, "N0": 70, "scale_a": 2, "scale_b": 33, "sigma_a": 0.12, "sigma_b": 0.07}
    fixed = values | {"process_sigma": 0.2}
    loglik = fitcap.fit(series, "exponential", noise="process", fixed=fixed).loglik

    t, y, is_a = np.append(a.t, b.t), np.append(a.N, b.N), np.arange(len(series)) < len(a)
    errors = np.where(is_a, 0.12**2, 0.07**2 + 0.1**2)
    # The state starts one spacing of chance away from N0.
    covariance = 0.2**2 * (series.spacing + np.minimum.outer(t, t)) + np.diag(errors)
    mean = np.log(70 * np.where(is_a, 2, 33)) + 0.1 * t
    dense = stats.multivariate_normal(mean, covariance).logpdf(np.log(y)) - np.log(y).sum()
    assert loglik == approx(dense, abs=1e-6)


def test_without_process_noise_it_is_the_optimum_that_scipy_finds():
    series = three()
    fit, surveys = fitcap.fit(series, "logistic", noise="lognormal"), series.surveys
    readings = series.N * surveys.factors[surveys.which]

    def cost(x):
        r, K, N0, air, dung, *errors = np.exp(x)
        curve = K / (1 + (K / N0 - 1) * np.exp(-r * series.t))
        means = curve * np.array([1, air, dung])[surveys.which]
        return -stats.lognorm(np.array(errors)[surveys.which], scale=means).logpdf(readings).sum()

    best = optimize.minimize(cost, np.log([0.3, 1000, 60, 0.4, 70, 0.05, 0.15, 0.1]))
    names = "r", "K", "N0", "scale_air", "scale_dung", "sigma_ground", "sigma_air", "sigma_dung"
    assert fit.loglik == approx(-best.fun, abs=1e-3)
    assert [fit.values[name] for name in names] == approx(np.exp(best.x), rel=5e-3)
    low, high = fit.params.loc["sigma_air", ["low", "high"]]
    assert 0.08 < low < fit.noise_values["sigma_air"] < high < 0.25
    assert not codes(fit)


def test_the_default_recovers_the_scales_and_prints_plots_and_saves(tmp_path):
    fit = fitcap.fit(three())
    for name, truth in {"scale_air": 0.4, "scale_dung": 70, "sigma_dung": 0.1}.items():
        assert fit.params.at[name, "low"] < truth < fit.params.at[name, "high"]
    assert fit.capacity([20]).eval("low < 1000 < high < 1.3 * low").item()
    assert "Survey ground: 15 points, 0 to 28, absolute" in str(fit)
    assert abs(np.mean(fit.residuals / fit.series.N)) < 0.03
    main, residuals = fit.plot().axes
    assert {"air", "ground", "dung"} <= {line.get_label() for line in main.lines}
    assert sorted(len(line.get_xdata()) for line in residuals.lines[1:]) == [15, 22, 25]
    fit.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["format_version"] == 4
    again = fitcap.load(tmp_path / "fit.json")
    assert again.series == fit.series
    pd.testing.assert_frame_equal(again.params, fit.params, rtol=0.02)


def test_draws_of_every_kind_agree_on_a_scale(tmp_path):
    fit = fitcap.fit(three(), "logistic", noise="lognormal")
    wanted = fit.params.loc["scale_air", ["value", "low", "high"]].tolist()
    for drawn in (fit.sample(seed=1, ess=300), fit.bootstrap(40, seed=1)):
        found = drawn.params.loc["scale_air", ["value", "low", "high"]].tolist()
        assert found == approx(wanted, rel=0.05)
    fit.report(tmp_path / "fit.html", retrospective=False)
    assert "Each of 3 surveys read its own scale" in (tmp_path / "fit.html").read_text("utf-8")


def test_measurements_of_k_are_one_more_term_and_give_the_scale():
    series = three(None).with_capacity(Series([10, 20], [1000, 1000], sigma=10))
    fit = fitcap.fit(series, "logistic", noise="process")
    assert fit.values["scale_air"] == approx(0.4, rel=0.1)
    assert "scale-unidentified" not in codes(fit)


def test_a_survey_with_zeros_is_counts():
    rare = Series(T, np.random.default_rng(0).poisson(0.005 * LOGISTIC.population(T, **TRUTH)))
    series = Series.from_surveys({"rare": rare, "all": seen(T, 1, 0.05, 1)}, "all")
    fit = fitcap.fit(series, "logistic", noise="process")
    assert rare.N.min() == 0
    assert (
        fit.params.loc["scale_rare"].to_frame().T.eval("0.003 < low < 0.005 < high < 0.007").item()
    )


def test_a_survey_that_contradicts_the_rest_is_named():
    found = codes(fitcap.fit(three(drift=0.04), "logistic", noise="lognormal"))
    assert "The survey air contradicts the rest: over its span it gains" in found["survey-conflict"]


def test_a_scale_that_nothing_identifies_is_held_and_the_cause_is_named():
    fit = fitcap.fit(three(None), "logistic", noise="lognormal")
    assert fit.values["K"] == approx(400, rel=0.1)
    assert "in the unit of air" in codes(fit)["scale-unidentified"]
    freed = fitcap.fit(three(None), "logistic", noise="lognormal", free=["scale_air"])
    assert freed.params.at["K", "status"] == "unidentifiable"


@pytest.mark.parametrize("absolute", [None, "once"])
def test_one_point_tells_something_only_if_its_scale_is_known(absolute):
    once = Series([25], LOGISTIC.population([25], **TRUTH), sigma=10)
    series = Series.from_surveys({"index": seen(T, 0.01, 0.05, 1), "once": once}, absolute)
    fit = fitcap.fit(series, "logistic", noise="lognormal", fixed={"sigma_once": 0})
    assert fit.values["K"] == approx(1000 if absolute else 10, rel=0.05)
    assert ("short-survey" in codes(fit)) == (absolute is None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Series.from_surveys([seen(T, 1, 0.1, 0)]), "as a dict"),
        (lambda: Series.from_surveys({"a": [1, 2]}), "needs its own times"),
        (lambda: Series.from_surveys({"a": Series(T, T - 3)}), "give their exponentials"),
        (lambda: Series.from_surveys({"a b": Series(T, T), "a-b": Series(T, T)}), "Rename one"),
        (lambda: three("grond"), "ground"),
        (lambda: fitcap.fit(three(), "logistic", noise="ar1"), "use the noise auto, lognormal"),
        (lambda: fitcap.fit(three(), "logistic", fixed={"scale_sea": 1}), "scale_dung"),
        (lambda: fitcap.fit(three(), "logistic", free=["scale"]), "scale_dung"),
        (lambda: fitcap.fit(seen(T, 1, 0.1, 0), "logistic", free=["scale_a"]), "has none"),
        (lambda: fitcap.backtest(three(), horizon=2), "made of surveys"),
    ],
)
def test_faults_are_named(call, message):
    with pytest.raises(DataError, match=message):
        call()


TABLE = (
    "year,catch,air,se_air,sea,se_sea\n1990,5,,,,\n1991,6,8,1,,\n1992,7,,,90,9\n1993,8,6,2,70,7\n"
)


@pytest.mark.parametrize("sigma", ["se_*", {"air": "se_air", "sea": "se_sea"}])
def test_columns_are_read_as_surveys(sigma):
    options = {"surveys": ["air", "sea"], "absolute": "sea", "removals": "catch"}
    air, sea = (
        Series([1991, 1993], [8, 6], sigma=[1, 2]),
        Series([1992, 1993], [90, 70], sigma=[9, 7]),
    )
    wanted = Series.from_surveys({"air": air, "sea": sea}, "sea")
    wanted = wanted.with_removals(Series(range(1990, 1994), [5, 6, 7, 8]))
    assert fitcap.read(io.StringIO(TABLE), sigma=sigma, **options) == wanted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surveys": ["air", "sea"], "value": "air"}, "Both"),
        ({"surveys": ["air", "sea"], "sigma": "se_air"}, "a column for each"),
        ({"surveys": ["air", "see"]}, "sea"),
        ({"value": "air", "absolute": "air"}, "need surveys"),
    ],
)
def test_an_option_of_surveys_is_obeyed_or_refused(options, message):
    with pytest.raises(DataError, match=message):
        fitcap.read(io.StringIO(TABLE), **options)


def test_the_fourth_format_still_opens():
    path = ROOT / "tests/fixtures/saved_fit_format_4.json"
    fit, saved = fitcap.load(path), json.loads(path.read_text())["results"]
    assert (fit.t0, fit.series.surveys.names) == (1970, ("s0", "s1", "s2"))
    assert fit.values == approx(saved["values"])
    assert fit.loglik == approx(saved["loglik"], abs=1e-4)


def test_the_seals_have_the_error_that_marss_finds(samples):
    assert study.seals().noise_values["sigma_SJF"] ** 2 == approx(0.0452, rel=0.02)


def test_the_swordfish_are_as_jabba_finds_them(samples):
    published = [[111_469, 78_494, 163_252], [13_978, 12_616, 15_370], [0.299, 0.218, 0.407]]
    assert study.estimates(study.swordfish()).to_numpy() == approx(np.array(published), rel=0.15)


@pytest.mark.parametrize("index", range(3))
def test_hidden_process_noise_widens_a_stocks_intervals_and_opens_none(index, monkeypatch):
    def fitted():
        series = study.stock(0, index).series()
        return fitcap.fit(series, "logistic", noise="process", fixed={"N0": "K"})

    fit = fitted()
    widened, last = study.estimates(fit), fit.status(fit.series.t[-1:]).iloc[0]
    assert widened.at[study.STOCK, "low"] <= last["N_over_K_low"] * 1.02
    assert widened.at[study.STOCK, "high"] >= last["N_over_K_high"] / 1.02
    monkeypatch.setattr("fitcap.uncertainty.process_noise._MOST_VARIANCE_RATIO", 1)
    plain = study.estimates(fitted())
    assert (widened["low"] <= plain["low"]).all() and (widened["high"] >= plain["high"]).all()
    assert (widened["high"] / widened["low"] > 1.02 * plain["high"] / plain["low"]).any()
    assert (np.isinf(widened["high"]) == np.isinf(plain["high"])).all()


def test_the_albacores_yield_is_finite_and_holds_spicts(samples):
    file = samples / "polacheck.csv"
    series = fitcap.read(file, select="albacore", value="index", removals="catch")
    found = fitcap.fit(series, "logistic", free=["scale"]).landmarks.loc[study.YIELD]
    assert 22.0 / 2 < found["low"] < 22.0 < found["high"] < 2 * 22.0
