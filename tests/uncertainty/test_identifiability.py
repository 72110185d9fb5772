"""Flat directions and twins, and measurements of K that resolve them."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import fitcap

T = np.linspace(0, 40, 60)
THORNLEY = {"r": 0.2, "b": 0.1, "K0": 20.0, "N0": 2.0}
TWINS = {
    "meyer-ausubel": (
        {"r": 0.5, "b": 0.2, "c": 0.002, "K0": 20, "N0": 15},
        {"r": 0.2, "b": 0.5, "c": 0.005, "K0": 40, "N0": 15},
    ),
    "basener-ross": (
        {"r": 0.5, "c": 0.42, "h": 0.3, "kappa": 10, "K0": 2, "N0": 1},
        {"r": 0.3, "c": 0.38, "h": 0.18, "kappa": 38 / 7, "K0": 6, "N0": 1},
    ),
}


def simulate(name, truth, sigma=0.01):
    return fitcap.get_model(name).simulate(T, sigma=sigma, seed=0, **truth)


def measured(name, truth, t, sigma=0.02):
    K = fitcap.get_model(name).capacity(t, **truth)
    return fitcap.Series(t, K * np.exp(np.random.default_rng(1).normal(0, sigma, len(t))))


def holds(table, truth):
    return all(
        table.at[key, "low"] <= value <= table.at[key, "high"] for key, value in truth.items()
    )


def test_thornley_france_is_flat_only_with_theta_free():
    series = simulate("thornley-france", THORNLEY)
    held = fitcap.fit(series, "thornley-france", noise="lognormal")
    assert list(held.params["status"]) == ["ok", "ok", "fixed", "ok", "ok"]
    assert held.combinations.empty

    free = fitcap.fit(series, "thornley-france", noise="lognormal", free=["theta"])
    assert list(free.params["status"]) == ["unidentifiable"] * 4 + ["ok"]
    assert free.loglik == approx(held.loglik, abs=1e-4)
    assert list(free.combinations["value"]) == approx([0.3, 0.2, 2 * 10 ** (2 / 3)], rel=0.1)
    assert set(free.combinations["status"]) == {"ok"}
    (warning,) = free.warnings
    assert warning.code == "unidentifiable"
    assert "r + b" in warning.message and "Fix 1 of them" in warning.message
    start = free.capacity([0]).iloc[0]
    assert start["low"] < 2.1 and start["high"] == np.inf


def test_gompertz_drift_is_flat_until_r_is_fixed():
    truth = {"r": 0.05, "b": -0.04, "K0": 20.0, "N0": 2.0}
    series = simulate("gompertz-drift", truth)
    fit = fitcap.fit(series, "gompertz-drift", noise="lognormal")
    assert list(fit.params["status"]) == ["unidentifiable"] * 3 + ["ok"]
    assert fit.combinations.at["r b", "value"] == approx(-0.002, rel=0.02)
    fixed = fitcap.fit(series, "gompertz-drift", noise="lognormal", fixed={"r": 0.05})
    assert list(fixed.params["status"]) == ["fixed", "ok", "ok", "ok"]


def test_a_constant_driver_cannot_show_its_own_effect():
    series = simulate("logistic", {"r": 0.3, "K": 50, "N0": 2})
    fit = fitcap.fit(
        series.with_driver(fitcap.Series([0, 40], [9, 9])), "food-power", noise="lognormal"
    )
    assert list(fit.params["status"]) == ["ok", "unidentifiable", "unidentifiable", "ok"]


@pytest.mark.parametrize("name", TWINS)
def test_intervals_and_bands_span_both_twins(name):
    model, (one, other) = fitcap.get_model(name), TWINS[name]
    assert model.population(T, **one) == approx(model.population(T, **other), rel=1e-9)
    fit = fitcap.fit(simulate(name, one, 0.002), name, noise="lognormal")
    assert "twin" in {warning.code for warning in fit.warnings}
    assert [fit.values["r"], fit.alternatives[0]["r"]] == approx([one["r"], other["r"]], rel=0.15)
    band = fit.capacity(T[::6], 0.999)
    for twin in (one, other):
        assert holds(fit.intervals(0.999), twin)
        K = model.capacity(T[::6], **twin)
        assert ((band["low"] <= K) & (K <= band["high"])).all()


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.parametrize("which", [0, 1])
def test_measurements_of_k_choose_between_twins(name, which):
    truth = TWINS[name][which]
    series = simulate(name, truth).with_capacity(measured(name, truth, T[::5]))
    fit = fitcap.fit(series, name, noise="lognormal")
    assert fit.values == approx(truth, rel=0.15)
    assert not fit.alternatives
    assert fit.noise_values["capacity_sigma"] == approx(0.02, rel=0.6)


@pytest.mark.parametrize("noise", ["normal", "lognormal", "ar1", "auto"])
@pytest.mark.parametrize("sigma", [None, 0.2])
def test_one_measurement_of_k_ends_a_flat_direction(noise, sigma):
    series = simulate("thornley-france", THORNLEY).with_capacity(
        fitcap.Series([0], [20], sigma=sigma)
    )
    fit = fitcap.fit(series, "thornley-france", noise=noise, free=["theta"])
    assert set(fit.params["status"]) == {"ok"}
    assert holds(fit.intervals(0.999), THORNLEY | {"theta": 1})
    assert fit.predict([50]).iloc[0]["value"] == approx(2 * 10 ** (2 / 3), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_ridge_of_gompertz_drift_has_no_ends(seed):
    series = fitcap.get_model("exponential").simulate(T, sigma=0.02, seed=seed, r=0.05, N0=5)
    fit = fitcap.fit(series, "gompertz-drift", noise="lognormal")
    # ln N is a parabola, whose curvature is r b.
    (half, *_), covariance = np.polyfit(T, np.log(series.N), 2, cov=True)
    expected = stats.t(len(T) - 3, 2 * half, 2 * covariance[0, 0] ** 0.5).interval(0.95)
    product = fit.combinations.loc["r b", ["low", "high"]]
    assert list(product) == approx(expected, abs=0.01 * np.ptp(expected))
    ends = fit.params.loc[["r", "b", "K0"], ["low", "high"]].to_numpy().tolist()
    assert ends == [[0, np.inf], [-np.inf, np.inf], [0, np.inf]]
    assert fit.capacity([20]).iloc[0][["low", "high"]].tolist() == [0, np.inf]


@pytest.mark.parametrize("noise", ["lognormal", "process"])
def test_a_free_scale_leaves_every_size_unidentifiable_and_no_time(noise):
    series = simulate("logistic", {"r": 0.3, "K": 50, "N0": 2})
    plain, free = (fitcap.fit(series, "logistic", noise=noise, free=f) for f in ([], ["scale"]))
    sizes = ["inflexion_population", "limit", "maximum_sustainable_yield"]
    for _, row in free.landmarks.loc[sizes].iterrows():
        assert (row["low"], row["high"], row["status"]) == (0, np.inf, "unidentifiable")
    rest = free.landmarks.drop(sizes)
    assert set(rest["status"]) == {"ok"}
    assert list(rest["value"]) == approx(list(plain.landmarks.drop(sizes)["value"]), rel=1e-3)


def test_a_yield_that_only_bounds_limit_is_as_unidentifiable_as_k():
    series = simulate("logistic", {"r": 0.3, "K": 50, "N0": 2}, sigma=0.001)
    fit = fitcap.fit(
        series, "logistic", noise="lognormal", free=["scale"], bounds={"scale": (0.5, 2)}
    )
    K, most = fit.params.loc["K"], fit.landmarks.loc["maximum_sustainable_yield"]
    assert K["status"] == most["status"] == "unidentifiable"
    assert [K["low"], K["high"]] == approx([25, 100], rel=0.01)
    assert [most["low"], most["high"]] == approx([0.3 * 25 / 4, 0.3 * 100 / 4], rel=0.01)
