"""Whether, when and how high a population peaks."""

import numpy as np
import pytest
from pytest import approx

import fitcap

SAFUAN = {"r": 0.3, "b": 0.1, "c": 0.001, "K0": 150, "N0": 5}


def test_a_peak_ahead_is_that_of_the_true_curve():
    model = fitcap.get_model("safuan")
    truth, t = model.landmarks(**SAFUAN), np.arange(0, 17, 0.25)
    assert truth["peak_time"] > t[-1] + 1
    fit = fitcap.fit(model.simulate(t, sigma=1e-4, seed=0, **SAFUAN), model, noise="lognormal")
    peak = fit.peak(40)
    assert peak.probability == approx(1)
    assert peak.table.at["time", "value"] == approx(truth["peak_time"], abs=0.25)
    assert peak.table.at["size", "value"] == approx(truth["peak_population"], rel=0.005)
    assert fit.peak(truth["peak_time"] - 1).probability == 0


def test_a_curve_that_levels_off_never_peaks():
    series = fitcap.get_model("logistic").simulate(range(20), r=0.3, K=100, N0=2, seed=0)
    peak = fitcap.fit(series, "logistic", noise="lognormal").peak(500)
    assert peak.probability == 0
    assert peak.table["value"].isna().all()
    assert str(peak).endswith("under 1%.")


def test_a_peak_that_is_only_chance_about_a_level_is_called_a_plateau():
    stated = {"r": 0.3, "K": 100, "N0": 2, "noise": "process", "sigma": 0.003, "seed": 0}
    series = fitcap.get_model("logistic").simulate(range(25), **stated)
    assert "plateau" in fitcap.fit(series, "logistic", noise="process").peak(150).verdict


@pytest.mark.parametrize(("model", "priors"), [("auto", "human"), ("logistic", None)])
def test_a_peak_in_the_data_is_given_as_it_was(model, priors):
    japan = fitcap.dataset("japan_population_food").replace(drivers=None)
    peak = fitcap.fit(japan, model, priors=priors).peak(2024)
    assert peak.probability == approx(1)
    assert peak.table["value"].tolist() == [japan.t[japan.N.argmax()], japan.N.max()]
    assert "peaked at 128.1 million in 2010" in peak.verdict


def test_the_chance_is_the_share_of_paths_that_turn_and_the_plot_marks_it():
    fit = fitcap.fit(fitcap.dataset("china_population_food").between(until=2015), priors="human")
    N = fit.paths(np.arange(1961, 2051), n=4000).N
    assert 0.2 < (share := (N.idxmax(axis=1) < 2050).mean()) < 0.95
    assert fit.peak(2050).probability == approx(share, abs=0.04)
    labels = [text.get_text() for text in fit.plot(forecast_to=2100).legends[0].get_texts()]
    assert any(label.startswith("Peak") for label in labels)
    with pytest.raises(fitcap.DataError, match="after its first"):
        fit.peak(1900)
