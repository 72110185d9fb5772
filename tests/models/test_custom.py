"""The user's own models, against the built-in ones that they restate."""

import math

import numpy as np
import pytest
from pytest import approx

import fitcap

T = np.linspace(1900, 1960, 50)


def saturating(D, Kmax, Dhalf):
    return Kmax * D / (Dhalf + D)


def uncompilable(N, b, c):
    return float(str(b - c * N))


CASES = {
    "rates": (
        "safuan",
        {"r": 0.3, "b": 0.12, "c": 0.004, "K0": 20.0, "N0": 3.0},
        lambda: fitcap.model_from_rates(
            lambda N, K, r: r * (1 - N / K),
            lambda N, b, c: b - c * N,
            {"r": (0.01, 5), "b": (0.01, 5), "c": (1e-4, 1)},
        ),
    ),
    "capacity": (
        "periodic",
        {"r": 0.3, "K0": 100.0, "eps": 30.0, "omega": 0.4, "phase": 1.0, "N0": 5.0},
        lambda: fitcap.model_from_capacity(
            lambda t, K0, eps, omega, phase: K0 + eps * math.sin(omega * t + phase),
            {"K0": (20, 500), "eps": (0, 100), "omega": (0.1, 1), "phase": (-3, 3)},
        ),
    ),
    "driven": (
        "food-saturating",
        {"r": 0.3, "Kmax": 300.0, "Dhalf": 80.0, "N0": 5.0},
        lambda: fitcap.model_from_capacity(saturating, {"Kmax": (10, 1e4), "Dhalf": (1, 1e3)}),
    ),
    "curve": (
        "gompertz",
        {"r": 0.08, "K": 900.0, "N0": 10.0},
        lambda: fitcap.model_from_curve(
            lambda t, r, K, N0: K * (N0 / K) ** np.exp(-r * t),
            {"r": (0.001, 1), "K": (10, 1e5), "N0": (0.1, 100)},
        ),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_restated_model_gives_the_same_answers(case):
    name, truth, build = CASES[case]
    driver = fitcap.Series(T, 60 + (T - 1900) * 2 + 20 * np.sin(T / 2))
    series = fitcap.get_model(name).simulate(T, sigma=0.02, seed=0, driver=driver, **truth)
    own, builtin = (fitcap.fit(series, model, noise="lognormal") for model in (build(), name))
    assert own.values == approx(builtin.values, rel=1e-4)
    for side in ("low", "high"):
        assert own.params[side].to_dict() == approx(builtin.params[side].to_dict(), rel=5e-3)
    np.testing.assert_allclose(own.capacity(T[::10]), builtin.capacity(T[::10]), rtol=5e-3)
    for landmark in {"inflexion_time", "peak_time"} & {*builtin.landmarks.index}:
        assert own.landmarks.at[landmark, "value"] == approx(
            builtin.landmarks.at[landmark, "value"], abs=0.01
        )


def test_the_search_may_leave_the_rough_ranges():
    series = fitcap.get_model("logistic").simulate(T, noise=None, r=0.2, K=5000, N0=20)
    model = fitcap.model_from_capacity(lambda top: top, {"top": (1, 100)})
    assert fitcap.fit(series, model).values == approx({"top": 5000, "r": 0.2, "N0": 20}, rel=1e-6)


def test_a_function_that_cannot_be_compiled_still_works():
    truth = CASES["rates"][1]
    ranges = {"r": (0.01, 5), "b": (0.01, 5), "c": (1e-4, 1)}
    model = fitcap.model_from_rates(lambda N, K, r: r * (1 - N / K), uncompilable, ranges)
    expected = fitcap.get_model("safuan").population(T - 1900, **truth)
    assert model.population(T - 1900, **truth) == approx(expected, rel=1e-10)


def test_a_redundant_parameter_is_unidentifiable():
    series = fitcap.get_model("logistic").simulate(T, sigma=0.02, seed=0, r=0.2, K=500, N0=20)
    model = fitcap.model_from_capacity(lambda a, b: a * b, {"a": (1, 100), "b": (1, 100)})
    status = fitcap.fit(series, model, noise="lognormal").params["status"]
    assert list(status) == ["unidentifiable", "unidentifiable", "ok", "ok"]


@pytest.mark.parametrize(
    ("function", "ranges", "message"),
    [
        (lambda t, a, b: a + b * t, {"a": (1, 2)}, "takes 'b', which has no range"),
        (lambda a: a, {"a": (1, 2), "z": (1, 2)}, "'z', which no function takes"),
        (lambda a: a, {"a": (2, 1)}, "low < high"),
        (lambda sigma: sigma, {"sigma": (1, 2)}, "reserved"),
        (lambda a: a.missing, {"a": (1, 2)}, "AttributeError"),
        (7, {}, "must be a function"),
    ],
)
def test_mistakes_are_named(function, ranges, message):
    with pytest.raises(fitcap.DataError, match=message):
        fitcap.model_from_capacity(function, ranges)


def test_a_capacity_that_ends_before_the_data_has_no_starting_values():
    model = fitcap.model_from_capacity(
        lambda t, a, b: a + b * math.sqrt(10 - t), {"a": (10, 200), "b": (0.1, 5)}
    )
    series = fitcap.get_model("logistic").simulate(range(15), seed=0, r=0.5, K=100, N0=5)
    with pytest.raises(fitcap.FitError, match="curve that is finite"):
        fitcap.starting_values(series, model)
