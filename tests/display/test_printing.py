"""To renew the golden files, run with FITCAP_RENEW_GOLDEN=1 and read the difference."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import fitcap
from fitcap.uncertainty.diagnostics import about_intervals
from fitcap.uncertainty.intervals import Interval
from tests.display.conftest import HOSTILE

GOLDEN = Path(__file__).parent / "golden"


def row(text, name):
    """The cells of the last table row that begins with the name."""
    lines = [line.strip() for line in str(text).splitlines() if line.startswith(f"  {name}  ")]
    return re.split(r"  +", lines[-1])


@pytest.fixture
def held(yeast):
    return fitcap.fit(yeast.series, "logistic", noise="normal", fixed={"r": 0.55})


@pytest.mark.parametrize("name", ["yeast", "held", "comparison"])
def test_golden(name, request):
    text, file = f"{request.getfixturevalue(name)}\n", GOLDEN / f"{name}.txt"
    if os.environ.get("FITCAP_RENEW_GOLDEN"):
        file.write_text(text, encoding="utf-8")
    assert text == file.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["yeast", "posterior", "comparison", "backtest"])
def test_each_result_has_three_forms(name, request, capsys):
    result = request.getfixturevalue(name)
    assert re.fullmatch(rf"<{type(result).__name__} of carlson_yeast.*logistic.*>", repr(result))
    assert "19 points, 0 to 18" in str(result)
    assert "19 points, 0 to 18" in result._repr_html_()
    assert "<table>" in result._repr_html_()
    assert capsys.readouterr() == ("", "")


def test_an_open_capacity_has_a_lower_limit_and_no_estimate(unlimited):
    _, value, interval, note, _ = row(unlimited, "K")
    assert (value, note) == ("-", "no upper limit")
    least = float(interval.removeprefix("at least ").replace(",", ""))
    assert least == pytest.approx(unlimited.params.loc["K", "low"], rel=0.01)
    assert f"K {interval}" in repr(unlimited)
    assert f"capacity is {interval}" in str(unlimited)


def test_warnings_write_numbers_as_the_tables_do():
    census = fitcap.dataset("us_census").between(until=1830)
    fit = fitcap.fit(census, "logistic", noise="lognormal")
    interval = row(fit, "K")[2]
    assert interval.endswith(" million")
    assert any(f"({interval} at 95%)" in warning.message for warning in fit.warnings)
    [from_prior] = [w for w in fit.sample(seed=1, ess=50).warnings if w.code == "prior-limit"]
    assert re.search(r"K \([\d.]+ [mb]illion\)", from_prior.message)


def test_a_time_in_a_warning_is_not_abridged():
    late = Interval(value=1900.0, stderr=np.nan, low=1448.2, high=np.inf, status="open")
    [warning] = about_intervals({"tm": late}, [], ["tm"])
    assert "at least 1448 " in warning.message


def test_the_range_of_a_driven_capacity_reaches_its_peak():
    t = np.arange(30.0)
    rain = fitcap.Series(t, np.where(t == 17, 5, 1))
    fit = fitcap.fit(
        fitcap.get_model("food-linear").simulate(
            t, driver=rain, sigma=1e-4, seed=1, r=0.3, p=100, N0=8
        ),
        "food-linear",
        noise="lognormal",
    )
    assert "ranges from 100 to 500." in " ".join(str(fit).split())


def test_the_finding_disowns_the_capacity_of_a_curve_that_strays(yeast):
    series = fitcap.dataset("us_census")
    held = fitcap.fit(series, "logistic", noise="drift", fixed={"K": 3e7, "r": 0.03})
    assert "That is no limit on this population" in str(held).split("What was read")[0]
    assert "no limit on this population" not in str(yeast)


def test_unidentifiable_values_are_not_estimates(flat):
    names = flat.params.index[flat.params["status"] == "unidentifiable"]
    assert len(names)
    for name in [*names, "18"]:  # The last is a row of K(t).
        assert row(flat, name)[1] == "-"
        assert "unidentifiable" in row(flat, name)


def test_a_limit_from_the_prior_is_named_as_one(unlimited):
    _, value, _, note, _ = row(unlimited.sample(seed=1, ess=50, max_steps=100), "K")
    assert (value, note) == ("-", "upper limit from the prior")


def test_a_bootstrap_prints_its_own_intervals(yeast):
    refits = yeast.bootstrap(10, seed=1)
    assert repr(refits).startswith("<Bootstrap of")
    assert "10 refits" in refits._repr_html_()
    ends = [float(end) for end in row(refits, "K")[2].split(" to ")]
    assert ends == pytest.approx(list(refits.params.loc["K", ["low", "high"]]), abs=0.06)


def test_automatic_choices_are_explained():
    series = fitcap.dataset("carlson_yeast")
    comparison = fitcap.compare(series, ["logistic", "exponential"])
    text = " ".join(str(comparison.best).split())
    assert "most probable of 2 models" in text
    assert "Chosen by AICc: it leads" in str(fitcap.fit(series, "logistic"))
    assert comparison.verdict in text


def test_labels_stay_text(hostile):
    assert "\x1b" not in str(hostile) + repr(hostile) + hostile._repr_html_()
    assert HOSTILE.replace("\x1b", r"\x1b") in str(hostile)
    assert "<b>" not in hostile._repr_html_()
    assert "&lt;b&gt;" in hostile._repr_html_()


def test_landmarks_of_a_curve_that_the_population_strays_from_say_so():
    t = np.arange(40.0)
    rise_and_fall = np.exp(np.where(t < 25, 0.01 * t, 0.25 - 0.015 * (t - 25)))
    errors = np.random.default_rng(0).normal(0, 1e-3, len(t))
    series = fitcap.Series(1960 + t, 2000 * rise_and_fall * np.exp(errors))
    strayed, kept = (
        " ".join(str(fitcap.fit(series, "gompertz-drift", noise=noise, fixed={"r": 0.1})).split())
        for noise in ("drift", "lognormal")
    )
    assert "own curve, without the departures of drift noise" in strayed
    assert "The observations themselves peaked at 2,570 at t = 1985." in strayed
    assert "peak population" in kept and "own curve" not in kept
