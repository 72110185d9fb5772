"""Series through which a curve can pass exactly, and limits that are hard to find."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import fitcap
from fitcap import Series
from fitcap.pooling import starts
from fitcap.pooling.intervals import crossing

T = np.arange(0.0, 20, 2)
LOGISTIC = fitcap.get_model("logistic")
SIZES = np.array([310, 390, 420, 460, 520, 600])
PONDS = {
    f"pond {i}": LOGISTIC.simulate(T, r=0.4, K=K, N0=20, sigma=0.03, seed=i)
    for i, K in enumerate(SIZES)
}
EMPTY = {"empty": Series(T, [0] * 9 + [1])}


def messages(joint):
    return {warning.code: warning.message for warning in joint.warnings}


@pytest.mark.parametrize("roles", [{"shared": ["r"]}, {"shared": ["r"], "random": ["K"]}])
def test_a_nearly_empty_series_leaves_a_shared_rate_alone(roles):
    without, joint = (
        fitcap.fit_together(ponds, "logistic", noise="normal", **roles)
        for ponds in (PONDS, PONDS | EMPTY)
    )
    ends = ["value", "low", "high"]
    assert list(joint.params.loc["r", ends]) == approx(list(without.params.loc["r", ends]), 0.01)
    assert joint.params.at["r", "low"] < 0.4 < joint.params.at["r", "high"]
    assert joint.fits["empty"].noise_values["sigma"] == approx(stats.uniform.std())
    assert "through empty," in messages(joint)["no-scatter"]
    assert "no-scatter" not in messages(without)


@pytest.mark.parametrize(
    ("noise", "random"),
    [("auto", ["K"]), ("normal", ["K", "sigma"]), ("ar1", ["K"]), ("process", ["K"])],
)
def test_a_constant_series_counts_as_one_more_capacity(noise, random, tmp_path):
    ponds = PONDS | {"level": Series(T, np.full(len(T), 50))}
    joint = fitcap.fit_together(ponds, "logistic", noise=noise, shared=["r"], random=random)
    student = stats.ttest_1samp(np.log([*SIZES, 50]), 0).confidence_interval()
    assert list(joint.params.loc["K", ["low", "high"]]) == approx(np.exp(student), rel=0.05)
    assert "through level," in messages(joint)["no-scatter"]
    joint.save(tmp_path / "joint.json")
    assert fitcap.load(tmp_path / "joint.json").loglik == approx(joint.loglik)


def test_a_fit_that_was_saved_without_floors_still_opens(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(starts, "noise_floors", lambda series, _: [{} for _ in series])
        joint = fitcap.fit_together(PONDS | EMPTY, "logistic", noise="normal", shared=["r"])
    joint.save(tmp_path / "joint.json")
    assert joint.fits["empty"].noise_values["sigma"] < 0.01
    assert fitcap.load(tmp_path / "joint.json").loglik == approx(joint.loglik, abs=0.01)


def test_a_series_that_outweighs_the_rest_is_named():
    errors = {"a": 0.1, "b": 0.1, "c": 0.02}
    series = {name: Series(T, np.exp(T / 9), sigma=e * np.exp(T / 9)) for name, e in errors.items()}
    joint = fitcap.fit_together(series, "exponential", noise="lognormal", shared=["r"])
    # Weights go as 1/variance: 25 against 1 and 1.
    assert f"c has {25 / 27:.0%} of the weight in r" in messages(joint)["series-dominates"]


def test_an_open_limit_has_a_warning_and_no_standard_error():
    early = {name: pond.between(until=6) for name, pond in PONDS.items()}
    growing = {
        name: pond.replace(N=pond.N * np.exp(pond.t**2 / 200)) for name, pond in early.items()
    }
    joint = fitcap.fit_together(growing, "logistic", noise="lognormal", shared=["r", "K", "sigma"])
    K = joint.params.loc["K"]
    assert K["value"] < K["high"] == np.inf and np.isnan(K["stderr"])
    assert "no upper limit on K" in messages(joint)["open"]


def test_a_shelf_in_a_profile_is_not_taken_for_its_end():
    def rise(distance):
        return min(10 * distance, 0.95) + max(distance - 2, 0)

    found = crossing(rise, 0.1, 12.0)
    assert found == approx(optimize.brentq(lambda d: rise(d) - 1, 0, 12), rel=0.05)
    assert crossing(lambda distance: min(distance, 0.95), 0.1, 12.0) == np.inf
