"""No answer depends on the origin or the unit of time, or on the unit of N."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

import fitcap
from fitcap import Series
from tests.selection.worlds import codes

T = np.arange(24.0)
#: Timed from 0, the first looks like a culture that sits on a blank.
SHAPES = {"step": 100 + 100 / (1 + np.exp(11 - T)), "rise": 100 / (1 + 30 * np.exp(-0.35 * T))}
ERRORS = np.exp(np.random.default_rng(0).normal(0, 0.04, len(T)))


@cache
def plain(shape):
    return fitcap.fit(Series(T, SHAPES[shape] * ERRORS))


@settings(max_examples=3)
@given(
    st.sampled_from([*SHAPES]),
    st.floats(-1e4, 1e4),
    st.floats(-4, 4).map(lambda power: 10**power),
    st.floats(-9, 9).map(lambda power: 10**power),
)
@example("step", 1990.0, 1.0, 1.0)
@example("rise", -40.0, 86400.0, 1e-6)
def test_the_default_is_the_same_in_any_units_from_any_origin(shape, origin, tick, unit):
    usual = plain(shape)
    other = fitcap.fit(Series(origin + tick * T, unit * usual.series.N))
    assert other.comparison.weights.keys() == usual.comparison.weights.keys()
    assert other.comparison.finding == usual.comparison.finding
    # Rounding can send the sampler another way, so only its own error is left.
    for name, chance in usual.comparison.probabilities.items():
        error = np.hypot(usual.diagnostics.error[name], other.diagnostics.error[name])
        assert other.comparison.probabilities[name] == approx(chance, abs=4 * error + 0.002)
    t = np.array([12.0, 23])
    for ask, at in (("capacity", t), ("predict", t + 4)):
        found = getattr(other, ask)(origin + tick * at, 0.8).to_numpy() / unit
        assert found == approx(getattr(usual, ask)(at, 0.8).to_numpy(), rel=0.04)
    assert other.trend().value * tick == approx(usual.trend().value, rel=0.02)


def test_a_step_from_time_0_is_a_change_and_no_blank():
    assert plain("step").comparison.capacity_changes
    assert "baseline" not in plain("step").values


@pytest.mark.parametrize("origin", [0, 1990])
def test_a_blank_is_freed_where_the_file_shows_a_culture(origin):
    frame = pd.DataFrame(
        {"time": origin + T, "OD600": 0.001 * (100 + 9 * SHAPES["rise"]) * ERRORS**0.2}
    )
    fit = fitcap.fit(frame)
    assert fit.params.at["baseline", "low"] < 0.11 and fit.params.at["baseline", "high"] > 0.09
    assert "blank-or-lag" in codes(fit)
    assert "The baseline is free, because the file shows a culture." in str(fit)


def test_a_blank_that_the_user_asks_for_is_called_that():
    fit = fitcap.compare(
        plain("rise").series, ["logistic"], free="baseline", noise="lognormal"
    ).best
    assert "The baseline is free, as you asked." in str(fit)
    assert "blank-or-lag" not in codes(fit)
