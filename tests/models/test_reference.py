"""Curves and landmarks against 24-digit integration of each model's equations."""

import decimal
import json
from pathlib import Path

import numpy as np
import pytest

import fitcap

REFERENCE = json.loads((Path(__file__).parents[1] / "fixtures/reference_values.json").read_text())
MODELS = {
    "thornley_france_generalised": "thornley-france",
    "linear_depletion_example2": "linear-depletion",
    "gompertz_drift_example3": "gompertz-drift",
    "exact_class_example4": "exact-class",
    "safuan": "safuan",
    "meyer_ausubel": "meyer-ausubel",
    "meyer_ausubel_offset": "bi-logistic",
    "periodic_capacity": "periodic",
    "logistic": "logistic",
    "square_root_growth": "square-root",
    "logistic_harvest": "harvested",
    "basener_ross_constant": "basener-ross",
    "discrete_alternating_capacity": "alternating-map",
}
INTEGRATED = {"exact-class", "safuan", "basener-ross"}
PARAMETERS = {"a": "r", "x0": "K0", "y0": "N0"}
LANDMARKS = {
    "N_inf": "limit",
    "inflexion_rising": "inflexion",
    "inflexion_falling": "falling_inflexion",
    "invariant_H": "invariant",
    "equilibrium_computed": "saddle_equilibrium",
    "periodic_orbit_harmonic_mean": "cycle_harmonic_mean",
    "time_to_95_percent_of_K": "within_5_percent_time",
    "extinction_step": "collapse_time",
}
CASES = [
    pytest.param(name, case, id=f"{name}: {case['name']}")
    for family, name in MODELS.items()
    for case in REFERENCE["models"][family]
]


def arguments(name, case):
    params = {PARAMETERS.get(key, key): value for key, value in case["params"].items()}
    return params | ({"phase": 0.0} if name == "periodic" else {})


def tolerance(name):
    return 1e-8 if name in INTEGRATED else 1e-10


@pytest.mark.parametrize(("name", "case"), CASES)
def test_curves(name, case):
    model, params = fitcap.get_model(name), arguments(name, case)
    np.testing.assert_allclose(model.population(case["t"], **params), case["N"], tolerance(name))
    if case.get("K"):
        np.testing.assert_allclose(model.capacity(case["t"], **params), case["K"], tolerance(name))


@pytest.mark.parametrize(("name", "case"), [c for c in CASES if c.values[1].get("landmarks")])
def test_landmarks(name, case):
    found = fitcap.get_model(name).landmarks(**arguments(name, case))
    for key, expected in case["landmarks"].items():
        key = LANDMARKS.get(key, key)
        if key.endswith("_published"):
            continue
        if expected is None:
            assert not [mark for mark in found if mark.startswith(key)]
        elif isinstance(expected, dict):
            if key == "inflexion" and expected["N"] < case["N"][0]:
                key = "falling_inflexion"
            assert found[f"{key}_time"] == pytest.approx(expected["t"], rel=tolerance(name))
            assert found[f"{key}_population"] == pytest.approx(expected["N"], rel=tolerance(name))
        else:
            assert found[key] == pytest.approx(expected, rel=tolerance(name))


@pytest.mark.parametrize(
    ("name", "case"), [c for c in CASES if "collapse_time" in (c.values[1].get("landmarks") or {})]
)
def test_a_collapsed_population_stays_at_zero(name, case):
    end = case["landmarks"]["collapse_time"]
    times = end * np.array([0.999, 1.001, 2, 7, 50])
    N = fitcap.get_model(name).population(times, **arguments(name, case))
    assert N[0] > 0
    assert (N[1:] == 0).all()


def test_the_answers_of_the_lecture_notes():
    assert fitcap.get_model("square-root").population(12, k=1, N0=100) == 256
    rabbits = fitcap.get_model("logistic").landmarks(r=1 / 15, K=160, N0=120)
    assert round(rabbits["within_5_percent_time"], 2) == 27.69
    harvest = fitcap.get_model("harvested").landmarks(r=1, K=10, h=0.9, N0=4)
    assert harvest["harvest_threshold"] == pytest.approx(1, rel=1e-14)
    assert harvest["stable_equilibrium"] == pytest.approx(9, rel=1e-14)
    assert harvest["maximum_sustainable_yield"] == 2.5


@pytest.mark.parametrize("r", [1e-14, 1e-6, 0.3, 40.0])
@pytest.mark.parametrize("K", [1e-12, 0.5, 1.0, 1 + 1e-12, 3.0, 1e12, np.inf])
def test_the_logistic_keeps_its_digits_in_growth_and_in_decline(r, K):
    t = np.array([0, 1e-3, 1, 50])
    with decimal.localcontext(prec=60):
        left = [decimal.Decimal(-r * each).exp() for each in t]
        exact = [float(1 / (each + (1 - each) / decimal.Decimal(K))) for each in left]
    found = fitcap.get_model("logistic").population(t, r=r, K=K, N0=1.0)
    np.testing.assert_allclose(found, exact, rtol=1e-14)
