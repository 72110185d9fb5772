"""The human priors."""

import html

import numpy as np
import pytest
from pytest import approx

import fitcap
from fitcap.estimation import human


def census(name):
    return fitcap.dataset(f"{name}_population_food").replace(drivers=None)


@pytest.fixture(scope="module")
def china():
    return fitcap.fit(census("china"), priors="human")


def codes(fit):
    return {warning.code for warning in fit.warnings}


def test_china_gets_a_rate_that_people_can_have_and_a_finite_capacity(china):
    assert 0.02 < china.params.at["r", "low"] < china.params.at["r", "high"] <= 0.07
    K = china.capacity([2024]).iloc[0]
    assert 1e9 < K["low"] < K["high"] < 2e9
    assert "rate-beyond-people" not in codes(china)
    assert "Crowding" not in str(china)
    assert "World Population Prospects" in " ".join(str(china).split())


def test_no_draw_has_an_impossible_rate_even_where_the_data_ask_for_one():
    boom = fitcap.get_model("logistic").simulate(
        np.arange(1960, 2020), r=0.15, K=3e6, N0=3e4, sigma=0.002, seed=0
    )
    fit = fitcap.fit(boom, "logistic", priors="human")
    assert 0.04 < fit.intervals(0.9999).at["r", "high"] <= 0.07


def test_a_prior_of_ones_own_has_the_last_word():
    fit = fitcap.fit(census("india"), "logistic", priors=["human", {"r": (0.0499, 0.0501)}])
    assert fit.values["r"] == approx(0.05, rel=0.01)
    assert fit.noise == "process-shocks"


def test_a_census_with_an_impossible_rate_gets_a_hint_and_no_yield():
    fit = fitcap.fit(census("japan"), "logistic", noise="lognormal", fixed={"N0": 60e6})
    assert fit.values["r"] > 0.07
    assert 'priors="human"' in next(w.message for w in fit.warnings if w.code.startswith("rate"))
    assert "yield" not in str(fit)
    assert "maximum_sustainable_yield" in fit.landmarks.index
    yeast = fitcap.fit(fitcap.dataset("carlson_yeast"), "logistic")
    assert "rate-beyond-people" not in codes(yeast)
    assert "yield" in str(yeast)


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (fitcap.dataset("carlson_yeast"), "in hours"),
        (fitcap.Series(np.arange(12), fitcap.dataset("us_census").N[:12]), "in unit time"),
    ],
)
@pytest.mark.parametrize("model", ["auto", "logistic"])
def test_time_must_be_in_years(series, cause, model):
    with pytest.raises(fitcap.DataError, match=f"time in years, but .*{cause}"):
        fitcap.fit(series, model, priors="human")


def test_an_unknown_set_of_priors_is_refused():
    with pytest.raises(fitcap.DataError, match="or 'human'"):
        fitcap.fit(census("china"), priors="animal")


def test_a_saved_fit_keeps_the_priors_that_it_had(china, tmp_path, monkeypatch):
    china.save(tmp_path / "china.json")
    monkeypatch.setattr("fitcap.estimation.beliefs.shipped", pytest.fail)
    again = fitcap.load(tmp_path / "china.json")
    assert again.inference.lineup.priors.human == human.shipped()
    assert again.comparison.verdict == china.comparison.verdict
    assert again.predict([2050]).to_numpy() == approx(china.predict([2050]).to_numpy(), rel=1e-6)


def test_the_report_tells_how_to_make_it_again(china, tmp_path):
    china.report(tmp_path / "china.html", retrospective=False, forecast_to=2060)
    page = html.unescape((tmp_path / "china.html").read_text(encoding="utf-8"))
    assert "priors='human'" in page
    assert "peaked" in page
