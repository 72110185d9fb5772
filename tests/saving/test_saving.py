"""Saving a fit, and loading it again."""

import copy
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitcap
from benchmarks.scenarios import scenario
from tests.conftest import ROOT
from tests.emcee_bridge import cases

# Written by fitcap 0.1.0. Every later release must open it, so it is never made again.
FIRST_FORMAT = Path(__file__).parents[1] / "fixtures" / "saved_fit_format_1.json"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


@pytest.fixture
def document():
    return json.loads(FIRST_FORMAT.read_text())


def reloaded(fit, path, **options):
    fit.save(path)
    return fitcap.load(path, **options)


def assert_same(loaded, fit):
    assert loaded.series == fit.series
    assert loaded.series.describe() == fit.series.describe()
    assert (loaded.model.name, loaded.noise) == (fit.model.name, fit.noise)
    assert loaded.noise_aicc == fit.noise_aicc
    assert loaded.values == pytest.approx(fit.values, rel=1e-9)
    assert loaded.noise_values == pytest.approx(fit.noise_values, rel=1e-6)
    assert loaded.aicc == pytest.approx(fit.aicc, abs=1e-6)


def own_model(power=1):
    def curve(t, K, speed):
        return K / (1 + 49 * np.exp(-speed * t)) ** power

    return fitcap.model_from_curve(curve, {"K": (100, 1000), "speed": (0.1, 1)}, name="logistic")


def test_a_loaded_fit_behaves_like_the_original_without_fitting_again(path, monkeypatch):
    fit = fitcap.fit(fitcap.dataset("carlson_yeast"), "richards")
    with monkeypatch.context() as patch:
        patch.delattr("fitcap.estimation.search.Search.under")
        loaded = reloaded(fit, path)
        assert_same(loaded, fit)

    assert cases.codes(loaded) == cases.codes(fit)
    pd.testing.assert_frame_equal(loaded.params, fit.params, rtol=1e-4)
    for name in ("population", "capacity", "predict"):
        ours, theirs = (getattr(result, name)([3, 25]) for result in (loaded, fit))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-4)
    ours, theirs = (result.sample(seed=1).population() for result in (loaded, fit))
    pd.testing.assert_frame_equal(ours, theirs, rtol=0.03)
    assert loaded.plot().axes


@pytest.mark.parametrize("name", fitcap.list_models())
def test_every_model_survives_a_file_and_a_pickle(name, path):
    rng = np.random.default_rng(0)
    fit = fitcap.fit(scenario(name, rng, 30).simulate(rng, sigma=0.02), name, noise="lognormal")
    assert_same(reloaded(fit, path), fit)
    unpickled = pickle.loads(pickle.dumps(fit))
    assert_same(unpickled, fit)
    assert unpickled.lmfit_result.chisqr == pytest.approx(fit.lmfit_result.chisqr, rel=1e-4)


@pytest.mark.parametrize("extra", ["nothing", "sigma", "few K", "many K", "K with sigma"])
@pytest.mark.parametrize("noise", ["normal", "ar1", "drift", "negative-binomial"])
def test_every_noise_model_survives(noise, extra, path):
    series = cases.logistic(noise="negative-binomial", sigma=0.1)
    measured = 500 + 30 * np.random.default_rng(0).standard_normal(3 if extra == "few K" else 9)
    if extra == "sigma" and noise != "negative-binomial":
        series = fitcap.Series(series.t, series.N, sigma=0.1 * series.N)
    elif "K" in extra:
        sigma = 30 if extra == "K with sigma" else None
        series = series.with_capacity(fitcap.Series(range(len(measured)), measured, sigma=sigma))
    fit = fitcap.fit(series, "logistic", noise=noise)
    assert_same(reloaded(fit, path), fit)


def test_options_and_twins_survive(path):
    options = {"fixed": {"N0": 10}, "free": ["theta"], "bounds": {"b": (0.05, None)}}
    fit = fitcap.fit(cases.logistic(), "thornley-france", noise="lognormal", **options)
    assert reloaded(fit, path).likelihood.problem.options == fit.likelihood.problem.options

    fit = fitcap.fit(cases.twins(), "meyer-ausubel", noise="lognormal")
    assert reloaded(fit, path).alternatives[0] == pytest.approx(fit.alternatives[0], rel=1e-6)


@pytest.mark.parametrize("noise", ["lognormal", "ar1"])
def test_an_infinite_capacity_and_an_exact_fit_are_strict_json(path, noise):
    fit = fitcap.fit(cases.exponential(noise=None), "logistic", noise=noise)
    loaded = reloaded(fit, path)
    saved = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert saved["results"]["params"]["K"]["high"] == "inf"
    assert loaded.values == pytest.approx(fit.values)


def test_a_model_of_ones_own_must_be_given_and_must_be_the_same(path):
    fit = fitcap.fit(cases.logistic(), own_model(), noise="lognormal")
    assert_same(reloaded(fit, path, model=own_model()), fit)
    with pytest.raises(fitcap.DataError, match=r"your own model 'logistic'.*model=\.\.\."):
        fitcap.load(path)
    with pytest.raises(fitcap.DataError, match=r"another model.*does not give the saved curve"):
        fitcap.load(path, model=own_model(power=2))
    with pytest.raises(fitcap.DataError, match=r"another model.*parameters are"):
        fitcap.load(path, model=fitcap.get_model("gompertz"))


def test_the_input_is_never_overwritten(tmp_path):
    source = Path(shutil.copy(ROOT / "data" / "carlson_yeast.csv", tmp_path))
    before = source.read_bytes()
    with pytest.raises(fitcap.DataError, match="is an input"):
        fitcap.fit(source, "logistic", noise="normal").save(source)
    assert source.read_bytes() == before


def test_the_first_format_still_opens(document):
    fit, data, results = fitcap.load(FIRST_FORMAT), document["data"], document["results"]

    assert (fit.model.name, fit.noise, fit.t0) == ("food-power", "ar1", 1961)
    assert (fit.series.t.tolist(), fit.series.N.tolist()) == (data["t"], data["N"])
    assert fit.series.driver.N.tolist() == data["driver"]["N"]
    assert fit.series.source.file == "india_population_food.csv"
    assert fit.values == pytest.approx(results["values"], rel=1e-12)
    assert fit.params.loc["r", "status"] == "fixed"
    np.testing.assert_allclose(fit.population()["value"], results["curve"], rtol=1e-7)
    K = results["values"]["p"] * np.array(data["driver"]["N"]) ** results["values"]["q"]
    np.testing.assert_allclose(fit.capacity(data["driver"]["t"])["value"], K, rtol=1e-9)
    latest = fit.predict(data["t"][-1:]).iloc[0]
    assert latest["low"] < data["N"][-1] < latest["high"]


def fields(node, trail=()):
    """The trail of keys to every field, and to the first entry of every list."""
    keys = (
        node if isinstance(node, dict) else range(len(node[:1])) if isinstance(node, list) else ()
    )
    for key in keys:
        yield (*trail, key)
        yield from fields(node[key], (*trail, key))


def changed(document, trail, *value):
    """A copy with the field replaced or, if no value is given, removed."""
    result = parent = copy.deepcopy(document)
    for key in trail[:-1]:
        parent = parent[key]
    if value:
        (parent[trail[-1]],) = value
    else:
        del parent[trail[-1]]
    return json.dumps(result)


def test_any_missing_or_wrongly_typed_field_is_named(document, path):
    # Here the keys are the user's choice, so a file with one fewer is still whole.
    optional = [("options", "fixed"), ("options", "bounds"), ("results", "params")]
    for trail in fields(document):
        damaged = [changed(document, trail, wrong) for wrong in ([[[]]], float("nan"))]
        if isinstance(trail[-1], str) and trail[:-1] not in optional:
            damaged.append(changed(document, trail))
        for text in damaged:
            path.write_text(text)
            with pytest.raises(fitcap.DataError, match=rf"fit\.json.*{trail[-1]}"):
                fitcap.load(path)


@pytest.mark.parametrize(
    ("trail", "value", "message"),
    [
        (("format_version",), 5, "format_version 5.*Upgrade"),
        (("format_version",), 0, "format_version is 0"),
        (("format_version",), True, "whole number"),
        (("model", "name"), "os.system", "Unknown model"),
        (("noise",), "auto", "must name the one"),
        (("noise",), "normal", "noise_values are"),
        (("results", "noise_values", "sigma"), -1, "negative"),
        (("results", "values", "q"), 3.0, "saved curve"),
        (("results", "values", "N0"), "-inf", "saved curve"),
        (("results", "loglik"), 10**400, "must be a number"),
        (("results", "curve"), [], "saved curve"),
        (("data", "N"), [1, 2], "must match"),
        (("data", "rows"), [1], "differ in length"),
        (("data", "driver"), None, "needs a driver"),
        (("options", "bounds", "q"), [2, 1], "low must be below high"),
    ],
)
def test_fields_that_make_no_sense_are_explained(document, path, trail, value, message):
    path.write_text(changed(document, trail, value))
    with pytest.raises(fitcap.DataError, match=message):
        fitcap.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Cannot read"),
        (b"", "not JSON"),
        (b'{"format": "fitcap-fit", "format_', "damaged"),
        (pickle.dumps({"format": "fitcap-fit"}), "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1, 2]", "not a saved fit"),
    ],
    ids=["absent", "empty", "cut short", "pickle", "bottomless", "other JSON"],
)
def test_other_files_are_refused(path, content, message):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(fitcap.DataError, match=message):
        fitcap.load(path)


def test_dates_are_saved_and_older_files_have_none(path):
    days = pd.date_range("2020-03-01", periods=19)
    series = fitcap.read(pd.Series(fitcap.dataset("carlson_yeast").N, days), time_unit="days")
    fit = fitcap.fit(series, "logistic", noise="normal")
    assert fit.values["r"] == pytest.approx(0.546995, rel=1e-5)
    assert reloaded(fit, path).series.source.dates == "days"
    assert fitcap.load(FIRST_FORMAT).series.source.dates is None


@pytest.mark.parametrize(
    ("model", "noise"),
    [("thornley-france", "ar1"), ("richards", "normal"), ("logistic", "process")],
)
def test_no_limit_moves_on_loading(path, model, noise):
    t = np.arange(30.0)
    errors = np.random.default_rng(0).normal(0, 0.01, len(t))
    fit = fitcap.fit(
        fitcap.Series(t, 70 * np.exp(t / 20 - t**2 / 700 + errors)), model, noise=noise
    )
    loaded = reloaded(fit, path)
    for table in ("params", "landmarks"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(fit, table), check_exact=True)
