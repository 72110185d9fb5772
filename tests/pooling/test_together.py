"""Joint fits, against scipy, exact linear theory, and published fits."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import fitcap
from benchmarks.drivers import driven
from benchmarks.harvest import herd
from benchmarks.together import study, together
from fitcap import DataError, Series
from tests.conftest import ROOT

SIGMOID = fitcap.model_from_curve(
    lambda t, t0, Asym, xmid, scal: Asym / (1 + np.exp((xmid - t - t0) / scal)),
    {"Asym": (10, 400), "xmid": (10, 2000), "scal": (2, 1000)},
)
#: ln N is linear in ln N0, so with r held this is the one-way analysis of variance.
LEVELS = {"model": "exponential", "noise": "lognormal", "fixed": {"r": 0.0}}


@pytest.fixture(scope="module")
def plots():
    return study(12, 0, 0)


@pytest.fixture(scope="module")
def joint(plots):
    return together(plots[0])


def one_way(count, spread):
    rng = np.random.default_rng(4)
    y = rng.normal(3, spread, (count, 1)) + rng.normal(0, 0.2, (count, 6))
    return y, {f"s{i}": Series(range(6), np.exp(row)) for i, row in enumerate(y)}


@pytest.mark.parametrize("shares_sigma", [True, False])
def test_with_shared_parameters_alone_the_optimum_is_scipys(shares_sigma):
    series = dict([*study(8, 0, 1)[0].items()][:5])

    def residuals(x):
        r, K, *N0 = np.exp(x)
        pairs = zip(series.values(), N0, strict=True)
        return [np.log(s.N * (1 + (K / n - 1) * np.exp(-r * s.t)) / K) for s, n in pairs]

    x, weights = np.log([0.4, 1000, *(s.N[0] for s in series.values())]), np.ones(5)
    for _ in range(1 if shares_sigma else 60):
        x = optimize.least_squares(
            lambda x, w: np.ravel(residuals(x) * w[:, None]),
            x,
            args=(weights,),
            xtol=1e-15,
            ftol=1e-15,
            gtol=1e-15,
        ).x
        weights = np.mean(np.square(residuals(x)), axis=1) ** -0.5
    shared = ["r", "K", *["sigma"] * shares_sigma]
    found = fitcap.fit_together(series, "logistic", noise="lognormal", shared=shared)
    N0 = [fit.values["N0"] for fit in found.fits.values()]
    assert [found.values["r"], found.values["K"], *N0] == approx(np.exp(x), rel=1e-6)
    assert found.loglik == approx(sum(fit.loglik for fit in found.fits.values()))


def test_a_random_level_is_integrated_out_exactly():
    y, series = one_way(10, 0.3)
    found = fitcap.fit_together(series, shared=["sigma"], random=["N0"], **LEVELS)
    within, between = y.var(axis=1, ddof=1).mean(), y.mean(axis=1).var()
    spread = np.sqrt(between - within / 6)
    assert found.values == approx(
        {"sigma": within**0.5, "N0": np.exp(y.mean()), "N0_spread": spread}, 1e-5
    )
    normal = stats.multivariate_normal(np.full(6, y.mean()), spread**2 + within * np.eye(6))
    assert found.loglik == approx(normal.logpdf(y).sum() - y.sum())
    student = stats.ttest_1samp(y.mean(axis=1), 0).confidence_interval()
    assert np.log(found.params.loc["N0", ["low", "high"]].tolist()) == approx(student, abs=0.004)


def test_groups_are_compared_as_by_students_test_on_the_series_means():
    y, series = one_way(10, 0.3)
    found = fitcap.fit_together(series, shared=["sigma"], **LEVELS)
    test = found.difference("N0", {name: "ab"[i % 2] for i, name in enumerate(series)})
    first, second = sorted([y[::2].mean(axis=1), y[1::2].mean(axis=1)], key=np.mean)
    expected = stats.ttest_ind(second, first)
    assert test.p_value == approx(expected.pvalue, rel=1e-3)
    assert np.log([test.low, test.high]) == approx(expected.confidence_interval(), abs=0.003)
    assert "times as great in" in test.verdict


def test_a_few_series_are_compared_as_by_the_analysis_of_variance():
    y, series = one_way(3, 0.15)
    test = fitcap.fit_together(series, shared=["sigma"], **LEVELS).difference("N0")
    assert test.p_value == approx(stats.f_oneway(*y).pvalue, rel=1e-3)
    assert test.table["value"].to_numpy() == approx(np.exp(y.mean(axis=1)))


def test_many_series_differ_by_a_spread(joint):
    K, r = joint.difference("K"), joint.difference("r")
    assert (K.differs, r.differs, K.kind) == (True, False, "relative spread")
    assert K.low < 0.3 < K.high
    assert str(r).count("no clear evidence that r differs between the series") == 1


def test_the_orange_trees(samples):
    series = fitcap.read_all(samples / "orange_trees.csv", by="id")
    found = fitcap.fit_together(
        series, SIGMOID, noise="normal", shared=["xmid", "scal", "sigma"], random={"Asym": "normal"}
    )
    published = {"Asym": 192.053, "xmid": 727.906, "scal": 348.073, "Asym_spread": 31.646}
    assert found.values == approx(published | {"sigma": 7.843}, rel=2e-5)
    assert found.loglik == approx(-131.5719, abs=1e-4)


def test_the_soybean_plots_against_quadrature(samples):
    series = fitcap.read_all(samples / "soybean.csv", by="id", time="day", value="value")
    random = dict.fromkeys(["Asym", "xmid", "scal"], "normal")
    found = fitcap.fit_together(series, SIGMOID, noise="normal", shared=["sigma"], random=random)
    # Maximum likelihood by adaptive Gauss-Hermite quadrature on 343 nodes.
    exact = {"Asym": 19.83, "xmid": 55.76, "scal": 8.831, "sigma": 1.118}
    exact |= {"Asym_spread": 5.517, "xmid_spread": 4.526, "scal_spread": 1.427}
    assert found.values == approx(exact, rel=0.02)
    assert found.correlations.at["xmid", "scal"] > 0.9


def test_short_series_borrow_a_capacity(plots, joint):
    series, truth = plots
    K = joint.estimates("K", 0.999)
    assert ((K["low"] < pd.Series(truth)) & (pd.Series(truth) < K["high"])).all()
    stub = series["s1"].between(until=series["s1"].t[6])
    assert fitcap.fit(stub, "logistic", noise="lognormal").params.at["K", "high"] == np.inf
    pair = series["s3"].between(until=series["s3"].t[1])
    more = together(series | {"stub": stub, "pair": pair})
    for name in ("stub", "pair"):
        _, low, high = more.fits[name].capacity([5]).iloc[0]
        assert 300 < low < 1000 < high < 3000
        assert more.fits[name].predict([40])["high"].item() == approx(high, rel=0.1)


def test_each_series_reads_like_a_fit(joint, tmp_path):
    fit = joint.fits["s1"]
    assert isinstance(fit, fitcap.Fit)
    assert fit.params.loc["r"].equals(joint.params.loc["r"])
    assert fit.noise_values["sigma"] == approx(joint.values["sigma"])
    assert "fitted together with other series" in str(fit)
    fit.report(tmp_path / "one.html", forecast_to=30)
    for alone in (fit.sample, lambda: fit.save(tmp_path / "one.json"), lambda: fit.profile("K")):
        with pytest.raises(DataError, match="part of a joint fit"):
            alone()


@pytest.mark.parametrize(
    "noise", ["auto", "normal", "ar1", "drift", "negative-binomial", "process", "process-shocks"]
)
def test_any_noise(plots, noise):
    series = {name: s.replace(N=s.N.round()) for name, s in [*plots[0].items()][:6]}
    found = fitcap.fit_together(
        series, "logistic", noise=noise, shared=["r", "sigma"], random=["K"]
    )
    assert found.values["r"] == approx(0.4, rel=0.1)
    K = found.estimates("K")
    assert K["value"][::2].to_numpy() == approx([*plots[1].values()][:6:2], rel=0.08)
    assert (K["high"] < 3 * K["low"]).all()


def test_drivers_and_removals():
    cases = [driven("rough", 0, i) for i in range(4)]
    series = {
        i: c.population.with_drivers({"food": c.true.replace(N=c.true.N ** (c.q / 0.9))})
        for i, c in enumerate(cases)
    }
    q = (
        fitcap.fit_together(series, "drivers", noise="process", shared=["q_food"])
        .intervals(0.99)
        .loc["q_food"]
    )
    assert 0.7 < q["low"] < 0.9 < q["high"] < 1.1
    herds = [herd("pulse", 0, i) for i in range(4)]
    found = fitcap.fit_together(
        dict(enumerate(s for s, _ in herds)), "logistic", noise="process", random=["r"]
    )
    assert found.estimates("K")["value"].to_numpy() == approx([K for _, K in herds], rel=0.25)
    assert "population_over_capacity" in found.fits["0"].landmarks.index


def test_an_unusable_series_is_named_and_left_out(plots, joint):
    bad = {"empty": DataError("plots.csv has no values."), "dead": Series([0, 1, 2], [0, 0, 0])}
    found = together(bad | plots[0])
    assert [*found.left_out] == ["empty", "dead"]
    assert found.values == approx(joint.values)
    assert "dead is left out" in str(found)


def test_a_file_and_a_pickle_hold_the_whole(joint, tmp_path):
    joint.save(path := tmp_path / "joint.json")
    for again in (fitcap.load(path), pickle.loads(pickle.dumps(joint))):
        assert again.values == approx(joint.values)
        assert again.params["high"].to_numpy() == approx(joint.params["high"].to_numpy(), rel=1e-3)
        assert again.fits["s1"].predict([30]).to_numpy() == approx(
            joint.fits["s1"].predict([30]).to_numpy(), 1e-3
        )
    document = json.loads(path.read_text())
    document["results"]["values"]["r"] *= 2
    path.write_text(json.dumps(document))
    with pytest.raises(DataError, match="damaged"):
        fitcap.load(path)


def test_the_first_format_of_joint_fits_opens():
    path = ROOT / "tests" / "fixtures" / "saved_joint_fit_format_1.json"
    saved, loaded = json.loads(path.read_text())["results"], fitcap.load(path)
    assert (loaded.values, loaded.loglik) == (approx(saved["values"]), approx(saved["loglik"]))


def test_plots_keep_names_as_text(plots, tmp_path):
    series = {f"<b>${name}$": each for name, each in [*plots[0].items()][:4]}
    found = together(series)
    assert [ax.get_title("left") for ax in found.plot(30).axes] == [
        n.replace("$", r"\$") for n in series
    ]
    assert [ax.get_xlabel() for ax in found.plot_estimates().axes] == ["r", "K"]
    found.report(tmp_path / "page.html", [found.difference("K")])
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$s0$" in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shared": ["K"], "random": ["K"]}, "both shared and random"),
        ({"shared": ["rate"]}, "Unknown free parameter 'rate'"),
        ({"random": {"K": "gamma"}}, "Unknown distribution"),
        ({"shared": ["r"], "fixed": {"r": 1}}, "r is fixed"),
        ({"shared": ["N0"], "noise": "process"}, "integrated out"),
        ({"model": "auto"}, "needs a named model"),
        ({"model": "food-linear"}, "needs two usable series, and has 0. s0: .* needs a driver"),
    ],
)
def test_bad_requests_are_refused(plots, options, message):
    series = dict([*plots[0].items()][:2])
    with pytest.raises(DataError, match=message):
        fitcap.fit_together(series, **{"model": "logistic", "noise": "lognormal"} | options)


def test_a_bound_is_no_limit_of_the_data(plots):
    series = dict([*plots[0].items()][:3])
    found = fitcap.fit_together(
        series, "logistic", noise="lognormal", shared=["r"], bounds={"r": (0.1, 0.35)}
    )
    assert found.params.loc["r", ["value", "high", "status"]].tolist() == [0.35, 0.35, "at-bound"]
    assert "at-bound" in [w.code for w in found.warnings]


@pytest.mark.parametrize("shared", [["r"], ["r", "scale"]])
def test_sharing_does_not_identify_a_scale(plots, shared):
    series = dict([*plots[0].items()][:4])
    found = fitcap.fit_together(
        series, "logistic", noise="lognormal", shared=shared, free=["scale"]
    )
    assert {*found.estimates("K")["status"]} == {"unidentifiable"}
    assert found.params.at["r", "status"] == "ok"
    assert "unidentifiable" in [w.code for w in found.warnings]
    assert "scale-unidentified" in [w.code for w in found.fits["s0"].warnings]


def test_a_random_parameter_fits_no_worse_than_a_shared_one(samples):
    series = fitcap.read_all(samples / "orange_trees.csv", by="id")
    shared, random = (
        fitcap.fit_together(series, "logistic", noise="normal", **{role: ["K"]})
        for role in ("shared", "random")
    )
    assert random.loglik > shared.loglik - 0.01


def test_a_random_noise_has_its_estimates(plots):
    found = fitcap.fit_together(
        plots[0], "logistic", noise="lognormal", shared=["r"], random=["K", "sigma"]
    )
    assert found.estimates("sigma")["value"].to_numpy() == approx(0.05, rel=0.25)
