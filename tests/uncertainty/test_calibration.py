"""Small, seeded versions of the studies in benchmarks/, with limits wide enough for their size."""

import numpy as np
import pandas as pd
import pytest

import fitcap
from benchmarks import coverage, recovery, verdicts
from benchmarks.common import countries
from benchmarks.holdouts import holdouts

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("noise", ["lognormal", "ar1"])
@pytest.mark.parametrize(("name", "sets"), [("logistic", 100), ("food-power", 30)])
def test_intervals_cover_the_truth(name, sets, noise):
    trials = pd.DataFrame([coverage.trial(name, noise, noise, 0, i) for i in range(sets)])
    assert 0.88 <= trials.drop(columns="seconds").mean().mean() < 0.995


def test_independent_errors_do_not_cover_correlated_data():
    trials = pd.DataFrame([coverage.trial("logistic", "ar1", "lognormal", 0, i) for i in range(40)])
    assert trials["K"].mean() < 0.8


@pytest.mark.parametrize("noise", ["lognormal", "ar1"])
def test_exponential_growth_leaves_k_open(noise):
    assert np.mean([verdicts.is_open("exponential", noise, 0, i) for i in range(40)]) >= 0.85


def test_correlated_noise_is_rarely_taken_for_a_changing_capacity():
    models = ["logistic", "gompertz", "bi-logistic", "periodic"]
    series = [verdicts.simulate("logistic", "ar1", 0, i) for i in range(12)]
    assert sum(fitcap.compare(each, models).capacity_changes for each in series) <= 2


@pytest.mark.parametrize("name", ["safuan", "bi-logistic", "periodic", "linear-depletion"])
def test_hard_models_reach_the_optimum(name):
    assert max(recovery.trial(name, 0, i)["ratio"] for i in range(4)) <= 1.01


def test_forecasts_hold_real_countries(samples):
    held = []
    for series in list(countries().values())[::4]:
        forecast = fitcap.fit(series.between(until=2004), "logistic").predict([2014, 2024], 0.9)
        observed = series.N[[-11, -1]]
        held += [*((forecast["low"] <= observed) & (observed <= forecast["high"]))]
    assert 0.8 <= np.mean(held) <= 0.98


def test_forecasts_hold_real_wildlife(samples):
    held = []
    for case in holdouts("wildlife", "test", 32):
        forecast = fitcap.fit(case.past, "logistic").predict(case.t, 0.9)
        held += [*((forecast["low"] <= case.observed) & (case.observed <= forecast["high"]))]
    assert 0.8 <= np.mean(held) <= 0.98
