"""Paths, trends, changes, events and cycles."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal

import fitcap
from fitcap import DataError, Series
from fitcap.uncertainty.cycles import period_of
from tests.selection.worlds import WORLDS, T, codes, default, grown


def test_paths_agree_with_the_bands_and_the_forecast():
    fit, t = default("capacity-changed"), [50, 10, 24.5, 44]
    paths = fit.paths(t, n=3000)
    assert paths.N.shape == paths.K.shape == (3000, 4)
    assert paths.N.columns.tolist() == t
    for drawn, band in (
        (paths.K, fit.capacity(t, 0.8)),
        (paths.N, fit.predict(t, 0.8, observed=False)),
    ):
        assert drawn.quantile([0.5, 0.1, 0.9]).T.to_numpy() == approx(band.to_numpy(), rel=0.015)
    pd.testing.assert_frame_equal(paths.N, fit.paths(t, n=3000).N)
    change, ratios = fit.change(10, 44), paths.K[44] / paths.K[10]
    assert [change.value, change.low, change.high] == approx(
        ratios.quantile([0.5, 0.025, 0.975]).tolist(), rel=0.02
    )


def test_a_draw_with_no_capacity_has_no_k():
    fit = default("no-limit")
    weights = fit.comparison.weights
    unlimited = sum(
        w for name, w in weights.items() if fitcap.get_model(name).capacity_kind == "none"
    )
    assert fit.paths([44]).K[44].isna().mean() == approx(unlimited, abs=0.01)
    assert fit.comparison.probabilities["regulated"] < 0.9
    assert fit.trend().low < 0.05 * 1.2 and fit.trend().high > 0.05 * 0.8


def test_a_change_has_its_direction_its_size_and_its_time():
    fit = default("capacity-changed")
    change, before = fit.change(since=15), fit.change(10, 20)
    assert change.low < 0.5 < change.high < 0.65
    assert change.fell > 0.99 and change.rose < 0.01
    assert "the capacity fell" in change.verdict and "the capacity fell" in fit.comparison.verdict
    assert any(f" {t}" in change.verdict.split("half way")[1] for t in (24, 25, 26))
    assert before.fell < 0.1 and "the capacity fell" not in before.verdict


def test_the_trend_is_the_mean_growth_of_the_logarithm():
    census = fitcap.dataset("us_census")
    fit = fitcap.fit(census, "logistic", noise="process")
    trend = fit.trend(1900, 2000)
    assert trend.value == approx(np.log(census.N[21] / census.N[11]) / 100, rel=0.02)
    assert "From 1900 to 2000 the population rose by 1.3% a year" in str(trend)
    with pytest.raises(DataError, match="Give a span that begins within it"):
        fit.trend(2000, 1900)


@pytest.mark.parametrize("finding", ["decline", "collapse"])
def test_a_falling_population_is_said_to_fall_and_has_a_closed_band(finding):
    fit = default(finding)
    assert "fell" in fit.comparison.verdict.split(". ")[0]
    assert "no clear sign of any limit" not in str(fit)
    assert np.isfinite(fit.capacity()).all(axis=None)


def test_a_peak_in_the_data_is_reported_as_it_was():
    levels = np.minimum(0.02 * T, 0.75 - 0.01 * T) + np.random.default_rng(0).normal(0, 0.002, 45)
    verdict = fitcap.fit(Series(1970 + T, 2000 * np.exp(levels))).comparison.verdict
    assert re.match(
        r"The population rose to a peak of 3,[23]\d0 at t = 1995, and then fell by", verdict
    )


def test_wild_swings_about_one_level_put_the_capacity_there_and_not_at_the_greatest_count():
    swings = np.random.default_rng(0).normal(0, 1.5, len(T))
    fit = fitcap.fit(Series(T, 100 * np.exp(swings)))
    [(low, high)] = fit.capacity([44], 0.8)[["low", "high"]].to_numpy()
    assert 40 < low < 100 * np.exp(swings.mean()) * 1.2 and high < 4 * low
    assert not fit.comparison.capacity_changes


def test_a_first_overshoot_is_no_change_of_capacity():
    rng, t = np.random.default_rng(0), np.arange(60)
    boom = np.interp(t, [0, 1, 3, 12], np.log([10, 10, 230, 40]))
    spells = signal.lfilter([1], [1, -0.7], rng.normal(0, 0.25, len(t)))
    assert not fitcap.fit(Series(t, np.exp(boom + spells))).comparison.capacity_changes


def test_an_event_has_the_capacity_before_and_after_it(tmp_path):
    series = grown(**WORLDS["capacity-changed"]).with_events({"dam": 25, "road": 12})
    fit = fitcap.fit(series)
    dam, road = (fit.event_effects().loc[name] for name in ("dam", "road"))
    assert dam["matters"] and dam["low"] < 0.5 < dam["high"] < 1.5 * dam["low"]
    assert dam[["before", "after"]].tolist() == approx([500, 250], rel=0.1)
    assert not road["matters"] and road["low"] < 1 < road["high"]
    assert "the capacity fell with dam at t = 25" in " ".join(str(fit).split())
    assert fit.capacity([24.9, 25, 80])["value"].tolist() == approx([500, 250, 250], rel=0.08)
    assert [text.get_text() for text in fit.plot().axes[0].texts] == [" dam", " road"]
    fit.save(tmp_path / "fit.json")
    assert fitcap.load(tmp_path / "fit.json").series.events == {"dam": 25, "road": 12}


def test_a_driver_that_is_only_0_or_1_is_an_event_even_if_it_switches_off():
    series = grown(**WORLDS["capacity-changed"]).with_drivers({"fed": Series(T, T < 25)})
    [row] = fitcap.fit(series, "logistic", noise="lognormal").event_effects().itertuples()
    assert (row.time, row.ratio) == (25, approx(0.5, abs=0.06))
    assert "the capacity fell with fed" in row.verdict


@pytest.mark.parametrize(
    ("when", "message"),
    [
        (60, "lies outside the data"),
        (0, "has no data before it"),
        (44, "has no data after it"),
        ("x", "give a time"),
    ],
)
def test_an_event_needs_data_on_both_sides(when, message):
    with pytest.raises(DataError, match=message):
        grown().with_events({"dam": when})


def test_events_outlast_other_drivers():
    series = grown().with_events({"dam": 25}).with_driver(Series(T, T + 1))
    assert [*series.drivers] == ["driver", "dam"] and series.events == {"dam": 25}


def test_a_cycle_is_named_with_its_period_and_noise_is_not():
    rng, t = np.random.default_rng(0), np.arange(60.0)
    assert period_of(
        Series(t, np.exp(np.sin(2 * np.pi * t / 7.3) + rng.normal(0.02 * t, 0.4)))
    ) == approx(7.3, abs=0.2)
    noises = rng.normal(0, 0.3, (100, 60))
    named = [period_of(Series(t, np.exp(y))) for y in (*noises, *noises.cumsum(axis=1))]
    assert np.mean([period is not None for period in named]) < 0.05


def test_late_crowding_explains_a_cycle_that_the_logistic_is_warned_of():
    truth = {"r": 1.5, "K": 1000, "delay": 3, "N0": 400}
    series = fitcap.get_model("delayed").simulate(
        range(70), noise="process", sigma=0.15, independent_sigma=0.05, seed=0, **truth
    )
    fit = fitcap.fit(series)
    assert fit.model.name == "delayed" and not fit.comparison.capacity_changes
    assert "cycles with a period of about" in fit.comparison.verdict
    assert all(
        fit.params.at[name, "low"] < truth[name] < fit.params.at[name, "high"]
        for name in ("r", "K")
    )
    assert "cycle" in codes(fitcap.fit(series, "logistic", noise="process"))


def test_the_lynx(samples):
    fit = fitcap.fit(fitcap.read(samples / "gpdd_sample.csv", select="9371"))
    assert 9 < period_of(fit.series) < 11
    assert (fit.capacity().eval("high / low") < 4).all()
    forecast = fit.predict(np.arange(1935, 1947))["value"]
    assert forecast.min() < 0.9 * forecast.iloc[-1] < forecast.iloc[0]


def test_the_noise_does_not_carry_englands_growth(samples):
    series = fitcap.read(samples / "england_population.csv").between(since=1500)
    band = fitcap.compare(series, ["logistic", "free-capacity"]).capacity()
    assert (band["high"] < series.N)[series.t > 1700].mean() < 0.1


@pytest.mark.parametrize(
    ("file", "right"),
    [
        ("slowing_curve", {"K": 4530}),
        ("od_nine_points", {"r": 0.025, "K": 6.4}),
        ("s_curve_uneven", {"r": 0.85}),
        ("eight_hours", {"r": 0.95, "K": 10.3}),
    ],
)
def test_a_short_clean_curve_gets_limits_around_the_right_answer(samples, file, right):
    fit = fitcap.fit(samples / "tried" / f"{file}.csv")
    rows = {"K": fit.capacity().iloc[-1], "r": fit.params.loc["r"]}
    assert fit.comparison.probabilities["regulated"] > 0.9
    for name, value in right.items():
        assert value / 4 < rows[name]["low"] < value < rows[name]["high"] < 1.5 * value


def test_an_outbreak_does_not_flatten_the_rest_of_a_plot():
    N = np.where(T == 30, 90_000, np.random.default_rng(0).poisson(40, len(T)))
    ax = fitcap.fit(Series(T, N), "exponential", noise="lognormal").plot().axes[0]
    none, usual, most = ax.transData.transform([(0, 0), (0, 40), (0, 90_000)])[:, 1]
    assert (usual - none) / (most - none) > 0.1
