"""What the user knows beforehand: priors, bounds and fixed values; and the seed."""

import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import fitcap
from fitcap import DataError, Series
from fitcap.cli import app
from fitcap.selection.odds import in_percent, strength
from fitcap.support.digits import estimate
from fitcap.uncertainty.draws import Chance
from tests.conftest import ROOT
from tests.selection.worlds import FEW, T, codes, default, grown

EARLY = grown(r=lambda t: 0.05)  # It never nears its capacity.


@cache
def with_a_prior_on_k():
    return fitcap.fit(EARLY, priors={"K": (300, 900)})


def test_a_named_model_with_priors_gives_the_exact_posterior():
    """With r and sigma known, ln N0 is the mean of a normal, whose prior is conjugate."""
    y = np.log(40) + 0.1 * T[:8] + np.random.default_rng(1).normal(0, 0.3, 8)
    series = Series(T[:8], np.exp(y), sigma=0.3 * np.exp(y))
    fit = fitcap.fit(
        series, "exponential", noise="lognormal", fixed={"r": 0.1}, priors={"N0": (40, 80)}
    )
    precisions = np.array([8 / 0.3**2, (3.92 / np.log(2)) ** 2])
    mean = np.average([np.mean(y - 0.1 * T[:8]), np.log(3200) / 2], weights=precisions)
    expected = np.exp(mean + np.array([0, -1.96, 1.96]) / np.sqrt(precisions.sum()))
    assert fit.params.loc["N0", ["value", "low", "high"]].tolist() == approx(expected, rel=0.015)
    assert fit.values["N0"] == fit.params.at["N0", "value"]
    assert fit.comparison is None
    assert "Your priors: N0 (40 to 80)" in str(fit)
    assert "The likelihood alone peaks at" in " ".join(str(fit).split())


def test_a_prior_on_k_reaches_the_first_capacity_of_every_model_and_closes_the_band():
    fit = with_a_prior_on_k()
    given = {c.model.name: [*c.density.given] for c in fit.inference.average.candidates}
    assert (given["logistic"], given["free-capacity"], given["bi-logistic"]) == (
        ["K"],
        ["K0"],
        ["k1"],
    )
    assert given["exponential"] == []
    first = fit.capacity([0]).iloc[0]
    assert 250 < first["low"] < 500 < first["high"] < 1100
    assert "prior-conflict" not in codes(fit)


def test_a_limit_that_is_the_priors_is_called_that_and_one_that_is_the_datas_is_not():
    loose = fitcap.fit(EARLY.between(until=10), "logistic", priors={"K": (300, 3000)})
    assert "owe more to the prior on K than to the data" in loose.sensitivity().verdict
    assert "prior-limit" in codes(loose)
    assert not {"prior-limit", "prior-verdict"} & codes(default("no-change"))


def test_sensitivity_foretells_a_fit_under_the_changed_prior():
    def under(spread):
        """Several fits, since a far tail of one rests on a few draws."""
        early, priors = EARLY.between(until=12), {"K": stats.lognorm(spread, scale=1000)}
        options = {"noise": "lognormal", "priors": priors}
        return [fitcap.fit(early, "logistic", seed=seed, **options) for seed in range(6)]

    tables = [fit.sensitivity().table.loc["K", ["value", "low", "high"]] for fit in under(0.5)]
    table = sum(tables) / len(tables)
    for change, spread in (("narrower", 0.5 / 2**0.5), ("wider", 0.5 * 2**0.5)):
        again = np.mean([fit.capacity([12]).iloc[0] for fit in under(spread)], axis=0)
        assert table.loc[change].tolist() == approx(again, rel=0.1)
    assert table.at["wider", "high"] > 1.5 * table.at["narrower", "high"]


def test_the_sensitivity_of_the_default_starts_from_its_own_answer():
    fit = default("capacity-changed")
    found = fit.sensitivity()
    as_given = found.table.loc[("all", "as given")]
    assert as_given[["value", "low", "high"]].tolist() == approx(
        fit.capacity([44]).iloc[0].tolist()
    )
    assert as_given[[*fit.comparison.probabilities]].to_dict() == fit.comparison.probabilities
    assert {"r", "K", "models"} <= {*found.table.index.get_level_values("prior")}
    assert "capacity-changed" in str(found)


def test_a_prior_that_the_data_contradict_gets_a_warning_in_the_first_lines():
    fit = fitcap.fit(grown(), "logistic", priors={"r": (0.02, 0.045), "K": (300, 900)})
    [message] = [w.message for w in fit.warnings if w.code == "prior-conflict"]
    assert re.search(r"prior on r \(0.02 to 0.045\): without it they give 0\.[45]", message)
    assert "which the data contradict" in str(fit).split("What was read")[0]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("auto", {"priors": {"k": (1, 2), "rr": (1, 2)}}, "Unknown parameter in priors 'rr'"),
        ("logistic", {"priors": {"theta": (1, 2)}}, "Unknown parameter in priors 'theta'"),
        ("auto", {"priors": {"K": (-9, -1)}}, r"prior for K \(-9 to -1\) is 0, or nearly"),
        ("logistic", {"priors": {"r": stats.uniform(-2, 1)}}, "is 0, or nearly, wherever r"),
        ("auto", {"priors": {"r": (0.3, 0.1)}}, "two finite numbers, the lower first"),
        ("auto", {"priors": {"r": 0.3}}, r"Give its central 95% as \(low, high\)"),
        ("auto", {"priors": {"r": (1, 2)}, "fixed": {"r": 1}}, "r is fixed"),
        ("auto", {"priors": {"scale": (1, 2)}}, "Release it with free="),
        ("logistic", {"priors": {"r": (1, 2)}, "bounds": {"r": (0, 0.1)}}, "is 0, or nearly"),
        ("auto", {"seed": -1}, "seed is -1"),
    ],
)
def test_a_prior_that_cannot_be_used_is_refused(model, options, message):
    with pytest.raises(DataError, match=message):
        fitcap.fit(grown().between(until=12), model, **options)


def test_r_and_k_can_be_fixed_and_bounded_with_no_model_named():
    fit = fitcap.fit(EARLY, fixed={"r": 0.05}, bounds={"K": (400, 600)})
    assert fit.params.loc["r", ["value", "status"]].tolist() == [0.05, "fixed"]
    assert fit.paths([0]).K[0].between(400, 600).mean() > 0.98  # A cycling K has its mean bounded.
    assert "no capacity to hold or bound" in fit.comparison.skipped["exponential"]
    assert "square-root" in fit.comparison.skipped


@pytest.mark.parametrize("prior", [(300, 900), stats.uniform(300, 600)])
@pytest.mark.parametrize("named", [False, True])
def test_a_fit_with_priors_saves_and_loads(prior, named, tmp_path):
    options = {"priors": {"K": prior, "N0": (20, 30)}, "seed": 3, "noise": "process"}
    fit = (
        fitcap.fit(EARLY, "logistic", **options)
        if named
        else fitcap.compare(EARLY, FEW[:2], **options).best
    )
    fit.save(tmp_path / "fit.json")
    loaded = fitcap.load(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["format_version"] == 3
    assert (loaded.comparison is None) == named
    pd.testing.assert_frame_equal(loaded.params, fit.params, rtol=1e-6)
    pd.testing.assert_frame_equal(loaded.predict([50]), fit.predict([50]), rtol=1e-6)
    pd.testing.assert_frame_equal(
        loaded.sensitivity().table, fit.sensitivity().table, rtol=0.02, atol=0.01
    )


def test_a_seed_gives_other_draws_within_the_stated_error():
    series = grown(K=lambda t: 500 if t < 25 else 430)
    fits = [
        fitcap.compare(series, FEW, noise="process", seed=seed).best for seed in (None, *range(8))
    ]
    assert str(fits[0]) == str(fits[1]) != str(fits[2])
    changed = [fit.comparison.probabilities["capacity"] for fit in fits[1:]]
    stated = fits[0].diagnostics.error["capacity"]
    assert 0.05 < changed[0] < 0.95
    assert stated / 3 < np.std(changed, ddof=1) < 2 * stated < 0.04
    assert fits[0].diagnostics.converged and fits[0].diagnostics.ess > 1000


def test_too_few_draws_are_loud(monkeypatch):
    monkeypatch.setattr("fitcap.estimation.evidence._EVALUATIONS_PER_ESS", 0.01)
    fit = fitcap.fit(fitcap.dataset("japan_population_food").replace(drivers={}))
    assert not fit.diagnostics.converged
    assert "monte-carlo-error" in codes(fit)


def test_probabilities_are_worded_within_their_error():
    assert [in_percent(0.437, error) for error in (0.002, 0.012, 0.04)] == [
        "44%",
        "about 45%",
        "about 40%",
    ]
    assert in_percent(0.985, 0.01) == "over 95%"
    assert strength(Chance(0.51, 0.012), 0.5) == "borderline: probability about 50%"
    assert strength(Chance(0.76, 0.012), 0.5) == "weak to moderate: probability about 75%"
    assert strength(Chance(0.93, 0.004), 0.9) == "good: probability 93%"
    assert str(estimate(2712, 2330, 41870)) == "2,710 (2,330 to 41,900)"
    assert str(estimate(2712, 2330, 41870, ess=1000)) == "2,710 (2,330 to 40,000)"


def test_the_command_takes_priors_and_a_seed(capsys):
    census = str(ROOT / "data" / "us_census.csv")
    assert (
        app.run(
            [
                "fit",
                census,
                "--model",
                "logistic",
                "--prior",
                "r=0.02:0.045",
                "--seed",
                "4",
                "--json",
            ]
        )
        == 0
    )
    record = json.loads(capsys.readouterr().out)
    fit = fitcap.fit(census, "logistic", priors={"r": (0.02, 0.045)}, seed=4)
    assert record["params"]["r"]["value"] == fit.values["r"]
    assert record["diagnostics"]["ess"] == fit.diagnostics.ess
    assert app.run(["fit", census, "--prior", "r=0.02"]) == 2
    assert "Write both ends" in capsys.readouterr().err


def test_priors_reach_a_batch_a_backtest_and_a_retrospective():
    options = {"noise": "lognormal", "priors": {"K": (400, 410)}, "seed": 2}
    fit = fitcap.fit(EARLY, "logistic", **options)
    batch = fitcap.fit_many({"herd": EARLY}, "logistic", n_jobs=1, **options)
    assert batch["low"].tolist() == fit.params["low"].tolist()
    assert fitcap.retrospective(EARLY, "logistic", **options).table["value"].between(395, 415).all()
    longer = Series([*T, 45], [*EARLY.N, 200])
    [made] = fitcap.backtest(longer, "logistic", horizon=1, origins=[44], **options).forecasts[
        "value"
    ]
    assert made == fit.predict([45])["value"].item()
