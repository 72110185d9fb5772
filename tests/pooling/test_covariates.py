"""Covariates between series, and the test of a driver that they share."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import fitcap
from benchmarks.people import with_a_trend
from tests.conftest import ROOT

FOOD = {f"jar {i}": amount for i, amount in enumerate([1, 2, 2, 4, 5, 8, 12, 20])}
SCATTER = np.random.default_rng(0).normal(0, 0.15, len(FOOD))
K = 50 * np.array([*FOOD.values()]) ** 0.8 * np.exp(SCATTER)


def jars(capacities=K):
    model = fitcap.get_model("logistic")
    return {
        name: model.simulate(range(25), r=0.5, K=each, N0=2, sigma=0.003, seed=i)
        for i, (name, each) in enumerate(zip(FOOD, capacities, strict=True))
    }


def together(series, covariates, **options):
    return fitcap.fit_together(
        series, "logistic", noise="lognormal", covariates=covariates, **options
    )


@pytest.fixture(scope="module")
def joint():
    return together(jars(), {"food": FOOD})


def test_with_each_capacity_well_known_it_is_a_regression_of_their_logarithms(joint):
    line = stats.linregress(np.log([*FOOD.values()]), np.log(K))
    reach, row = stats.t(len(K) - 2).ppf(0.975) * line.stderr, joint.params.loc["q_food"]
    expected = line.slope + np.array([0, -reach, reach])
    assert row[["value", "low", "high"]].tolist() == approx(expected, abs=0.04 * reach)
    assert joint.centre_by("food", [1])["value"].item() == approx(np.exp(line.intercept), rel=0.01)
    assert "Between the series, 10% more food goes with" in str(joint)


def test_a_covariate_that_reaches_zero_acts_by_its_value_even_on_a_shared_capacity():
    doses = dict(zip(FOOD, np.arange(8.0), strict=True))
    found = together(jars(100 * np.exp(-0.1 * np.arange(8))), {"dose": doses}, shared=["K"])
    assert found.values["q_dose"] == approx(-0.1, abs=0.001)
    assert found.estimates("K")["value"].to_numpy() == approx(
        100 * np.exp(-0.1 * np.arange(8)), rel=0.01
    )


def test_it_may_come_from_a_column(joint):
    rows = [(n, FOOD[n], t, N) for n, s in jars().items() for t, N in zip(s.t, s.N, strict=True)]
    table = pd.DataFrame(rows, columns=["jar", "food", "day", "count"])
    series = fitcap.read_all(table, by="jar", time="day", value="count", drivers=["food"])
    assert together(series, ["food"]).values == approx(joint.values)
    unused = fitcap.fit_together(series, "logistic", noise="lognormal", random=["K"])
    assert "constant-driver" in [warning.code for warning in unused.warnings]


def test_it_is_plotted_reported_and_saved(joint, tmp_path):
    [ax] = joint.plot_covariates().axes
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yscale()) == ("food", "log", "log")
    joint.report(tmp_path / "page.html")
    assert "against each covariate" in (tmp_path / "page.html").read_text(encoding="utf-8")
    joint.save(tmp_path / "joint.json")
    assert json.loads((tmp_path / "joint.json").read_text())["format_version"] == 2
    assert fitcap.load(tmp_path / "joint.json").values == approx(joint.values)


def test_the_second_format_of_joint_fits_opens():
    path = ROOT / "tests/fixtures/saved_joint_fit_format_2.json"
    saved, loaded = json.loads(path.read_text())["results"], fitcap.load(path)
    assert (loaded.values, loaded.loglik) == (approx(saved["values"]), approx(saved["loglik"]))
    assert "q_food" in loaded.values


def test_a_table_will_do_and_groups_must_not_repeat_it(joint):
    assert together(jars(), joint.covariates).values == approx(joint.values)
    rich = {name: float(amount > 4) for name, amount in FOOD.items()}
    with pytest.raises(fitcap.DataError, match="cannot tell apart"):
        together(jars(), {"rich": rich}).difference("K", rich)


def test_a_series_with_no_value_is_left_out():
    found = together(jars(), {"food": FOOD | {"jar 3": np.nan}})
    assert "no value of the covariate food" in found.left_out["jar 3"]


@pytest.mark.parametrize(
    ("covariates", "options", "cause"),
    [
        ({"food": dict.fromkeys(FOOD, 3)}, {}, "has one value"),
        ({"food": {"other": 1}}, {}, "has no value"),
        ({"food": FOOD | {"jar 0": "much"}}, {}, "is 'much' for jar 0"),
        ({"food": FOOD, "twice": {n: 2 * x for n, x in FOOD.items()}}, {}, "cannot tell apart"),
        (["food"], {}, "carry no 'food'"),
        ({"food": FOOD}, {"fixed": {"K": 100}}, "must be a free parameter"),
    ],
)
def test_faults_name_their_cause(covariates, options, cause):
    with pytest.raises(fitcap.DataError, match=cause):
        together(jars(), covariates, **options)


def test_a_common_trend_proves_nothing_but_ups_and_downs_do():
    spurious, real = with_a_trend(0.0, 2, 0), with_a_trend(0.5, 2, 0)
    assert not spurious["the test does"]
    assert real["the test does"]
