"""The models whose K or r has no assumed form, on data from an ODE solver."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import fitcap

T = np.arange(50.0)


def observed(r, K, error):
    solved = solve_ivp(lambda t, N: r(t) * N * (1 - N / K(t)), (0, 49), [10], t_eval=T, rtol=1e-9)
    return fitcap.Series(T, solved.y[0] * np.exp(np.random.default_rng(0).normal(0, error, 50)))


def test_free_capacity_follows_a_hump():
    def K(t):
        return 200 + 150 * np.exp(-(((t - 30) / 8) ** 2))

    fit = fitcap.fit(observed(lambda t: 0.5, K, 0.02), "free-capacity")
    band = fit.capacity(T[10:])
    assert band["value"].to_numpy() == approx(K(T[10:]), rel=0.06)
    assert ((band["low"] <= K(T[10:])) & (K(T[10:]) <= band["high"])).mean() > 0.9
    assert (band["high"] / band["low"]).median() < 1.25
    assert (
        fit.capacity([0]).iloc[0].tolist()
        == fit.params.loc["K0", ["value", "low", "high"]].tolist()
    )
    assert fit.capacity([70]).at[70, "high"] > 1.2 * band.at[49, "high"]


def test_free_rate_follows_a_falling_rate():
    def r(t):
        return 0.3 * np.exp(-t / 25)

    fit = fitcap.fit(observed(r, lambda t: 1000, 0.005), "free-rate", fixed={"K": 1000})
    assert fit.rate(T[2:30])["value"].to_numpy() == approx(r(T[2:30]), rel=0.1)
    assert "Growth rate r(t)" in str(fit)


def test_a_capacity_that_was_never_felt_is_said_to_come_from_the_prior():
    fit = fitcap.fit(observed(lambda t: 0.05, lambda t: np.inf, 0.01), "free-capacity")
    assert "prior-limit" in {warning.code for warning in fit.warnings}


def test_a_simulated_path_spreads_as_its_parameters_say():
    model, values = fitcap.get_model("free-capacity"), {"roughness": 0.02, "memory": 10}
    rng = np.random.default_rng(0)
    # So fast a population is its K.
    ends = [
        model.simulate(T[::7], sigma=0, seed=rng, r=50, K0=1, N0=1, **values).N[-1]
        for _ in range(400)
    ]
    assert np.std(np.log(ends)) == approx(0.2 * np.sqrt(2 * (4.9 + np.expm1(-4.9))), rel=0.12)


def test_other_models_have_a_constant_rate():
    fit = fitcap.fit(fitcap.dataset("carlson_yeast"), "logistic", noise="normal")
    assert fit.rate([3]).iloc[0].tolist() == fit.params.loc["r", ["value", "low", "high"]].tolist()


def test_noise_beside_a_curve_is_refused():
    with pytest.raises(fitcap.DataError, match=r"random path.*process"):
        fitcap.fit(fitcap.dataset("carlson_yeast"), "free-capacity", noise="ar1")
