"""Every model with every optional feature, and through every output.

All triples would take many minutes, so this covers the pairs. The features come in three sets, and
each model is fitted with each set. With one of them it gives every table; and one model, which has
a twin, gives the slow outputs too. The model's own parameters are held at the truth, for speed.
"""

import json
import pickle

import numpy as np
import pytest
from pytest import approx

import fitcap
from benchmarks.scenarios import scenario
from fitcap import Series
from fitcap.cli import records
from fitcap.display.plots import style

MODELS = fitcap.list_models()
SIGMA = 0.01


def optional(model, *names):
    return [name for name in names if model.optional(name)]


def as_a_reading(world, series, fixed):
    """A scale, a baseline, a lag, a bound, and measurements of K."""
    model, t = world.model, series.t[[1, 6]]
    if model.capacity_kind != "none" and model.path != "capacity":
        series = series.with_capacity(Series(t, world.curve("capacity", t)))
    return series, {
        "noise": "lognormal",
        "free": optional(model, "scale", "baseline"),
        "fixed": fixed | dict.fromkeys(optional(model, "lag"), 0.0),
        "bounds": dict.fromkeys(optional(model, "scale"), (0.5, 2)),
    }


def as_a_stock(world, series, fixed):
    """An index with known errors and a catch, under process noise."""
    series = series.replace(sigma=SIGMA * series.N).with_removals(Series(series.t, 1e-4 * series.N))
    if world.model.is_map:
        return series, {"noise": "lognormal", "fixed": fixed}
    return series, {"noise": "process", "fixed": fixed | {"scale": 1.0}}


def from_capacity(world, series, fixed):
    """N0 tied to the first K, with r free, and whatever the model holds by default."""
    held = [p.name for p in world.model.parameters if p.default is not None]
    fixed = {name: value for name, value in fixed.items() if name != "r"}
    tie = dict.fromkeys(["N0"] * bool({"K", "K0"} & {*fixed}), "K" if "K" in fixed else "K0")
    return series, {"noise": "lognormal", "free": held, "fixed": fixed | tie}


def fitted(name, features):
    rng = np.random.default_rng(0)
    world = scenario(name, rng, 12, even=True)
    fixed = {each: value for each, value in world.truth.items() if each != "N0"}
    series, options = features(world, world.simulate(rng, sigma=SIGMA), fixed)
    return fitcap.fit(series, name, **options), world


def assert_ordered(table):
    assert ((table["low"] <= table["value"]) & (table["value"] <= table["high"])).all(), table


def assert_tables(fit, folder):
    for table in (fit.params, fit.landmarks):
        assert_ordered(table)
    assert fit.model.equation in " ".join(str(fit).split())
    assert fit.lmfit_result.params["N0"].value == fit.values["N0"]
    fit.save(folder / "fit.json")
    for again in (fitcap.load(folder / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert again.values == approx(fit.values)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_takes_every_feature(name, tmp_path):
    reading, world = fitted(name, as_a_reading)
    stock, tied = fitted(name, as_a_stock)[0], fitted(name, from_capacity)[0]
    for fit in (reading, stock):
        assert np.median(np.abs(fit.residuals / fit.series.N)) < 3 * SIGMA
    for partner in tied.model.ties.values():
        assert tied.values["N0"] == world.truth[partner]
    assert_tables(reading, tmp_path)


@pytest.mark.parametrize("features", [as_a_reading, as_a_stock, from_capacity])
def test_every_feature_reaches_every_output(features, tmp_path, monkeypatch):
    blank = np.zeros((1, 1, 4), dtype=np.uint8)
    monkeypatch.setattr(style, "pixels", lambda figure: blank)  # Drawing is most of the time.
    fit = fitted("meyer-ausubel", features)[0]
    assert_tables(fit, tmp_path)
    record = json.loads(records.as_json(records.of_fit(fit, 0.95)))
    assert list(record["params"]) == list(fit.values)
    assert_ordered(fit.predict(fit.series.t[-1:] + 1))
    assert_ordered(fit.bootstrap(20, seed=0).params)
    assert_ordered(fit.sample(seed=0, ess=20, max_steps=40).params)
    fit.report(tmp_path / "report.html", retrospective=False)
    assert "Residual checks" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["meyer-ausubel", "basener-ross"])
def test_a_scale_and_a_baseline_change_no_twin(name):
    fit = fitted(name, as_a_reading)[0]
    own = {p.name: fit.values[p.name] for p in fit.model.own_parameters}
    assert fit.model.twin(fit.values) == fitcap.get_model(name).twin(own)


def test_a_comparison_with_a_free_scale_and_a_catch_has_its_table():
    series = fitted("meyer-ausubel", as_a_stock)[0].series
    names = ["logistic", "meyer-ausubel"]
    table = fitcap.compare(series, names, noise="lognormal", free=["scale"]).table
    assert sorted(table.index) == names and table["weight"].sum() == approx(1)
