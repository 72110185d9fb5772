"""Basener-Ross with changing coefficients, and Güngör and Torres's integrable families."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from joblib.externals.loky.backend.reduction import dumps
from numpy import cos, exp, expm1, sin
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import fitcap
from fitcap import DataError, basener_ross_model
from fitcap.theory import integrable_families, integrable_solution
from tests.models.test_reference import REFERENCE

CASES = {
    case["name"]: case
    for kind in ("basener_ross_time_varying", "basener_ross_constant")
    for case in REFERENCE["models"][kind]
}
FIRST, SECOND, BOTH = ("first",), ("second",), ("first", "second")
EXPECTED = {
    "Theorem 3.1, h=0.3": (FIRST, "integration"),
    "Theorem 3.1, h=1": (FIRST, "closed form"),
    "Theorem 4.1, constant c": (SECOND, "closed form"),
    "Theorem 4.1, constant c, a=0.1": (SECOND, "closed form"),
    "Theorem 4.1, periodic c": (SECOND, "quadrature"),
    "Theorem 4.1, constant kappa, c0=0.2": (SECOND, "closed form"),
    "Theorem 4.1, constant kappa, c0=1.5": (SECOND, "closed form"),
    "A=2: h=1/4, c=5/2": (FIRST, "integration"),
    "A=0: h=3/4, c=1/2": (BOTH, "closed form"),
    "A=0 with a=0.04": (BOTH, "closed form"),
    "c=1/2, h=0.3": (FIRST, "integration"),
    "c=1/2, h=1/2 (A=1)": (FIRST, "integration"),
    "h=1, c=1": (FIRST, "closed form"),
    "h=1, c=1/2": (FIRST, "closed form"),
    "c=1/2, h=3/2 (collapse)": (FIRST, "integration"),
    "on the curve, c=5/4, h=3/2 (collapse)": (FIRST, "integration"),
    "generic, no closed form": ((), None),
}


def reference_coefficients(a, h, x0, y0, *, c=None, kappa=None, **more):
    """The coefficients as each reference case states them."""
    if "n0" in more:
        n0, B = more["n0"], more["B"]

        def c(t):
            return 0.5 + (4 * h - 3) * n0 * exp(t / 2) / (1 + 2 * (2 * h - 1) * n0 * expm1(t / 2))

        return {"r": a, "c": c, "h": h, "kappa": lambda t: c(t) / B}
    if "kappa0" in more:
        kappa0 = more["kappa0"]
        return {"r": a, "c": c, "h": h, "kappa": lambda t: kappa0 * exp((2 * c - a) * t)}
    if "lam" in more:
        lam, q = more["lam"], more["q"]
        return {
            "r": a,
            "c": lambda t: 0.5 + lam * cos(t),
            "h": h,
            "kappa": lambda t: (0.5 + lam * cos(t)) * exp(2 * lam * sin(t)) / (4 * q),
        }
    if "c0" in more:
        c0 = more["c0"]
        return {"r": a, "c": lambda t: 1 / (2 + (1 / c0 - 2) * exp(-t)), "h": h, "kappa": kappa}
    return {"r": a, "c": c, "h": h, "kappa": kappa}


def by_scipy(t, t0, K0, N0, **coefficients):
    def rates(now, state):
        v = {name: x(now) if callable(x) else x for name, x in coefficients.items()}
        N, K = state
        return v["r"] * N * (1 - N / K), v["c"] * K * (1 - K / v["kappa"]) - v["h"] * N

    ends = [
        solve_ivp(rates, (t0, end), [N0, K0], "DOP853", rtol=1e-13, atol=0).y[:, -1] for end in t
    ]
    return np.transpose(ends)


def curves(model, t, **params):
    return model.population(t, **params), model.capacity(t, **params)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("Theorem")])
def test_the_model_reproduces_the_reference(name):
    case, p = CASES[name], CASES[name]["params"]
    model = basener_ross_model(**reference_coefficients(**p))
    assert_allclose(curves(model, case["t"], K0=p["x0"], N0=p["y0"]), [case["N"], case["K"]], 1e-8)


@pytest.mark.parametrize("name", CASES)
def test_the_families_reproduce_the_reference(name):
    case, p, (families, method) = CASES[name], CASES[name]["params"], EXPECTED[name]
    coefficients = reference_coefficients(**p)
    assert integrable_families(**coefficients, span=(0, case["t"][-1])) == families
    if families:
        N, K, used = integrable_solution(case["t"], **coefficients, K0=p["x0"], N0=p["y0"])
        assert used == method
        assert_allclose([N, K], [case["N"], case["K"]], 1e-8 if used == "integration" else 1e-10)


@pytest.mark.parametrize(
    "name",
    [
        "Theorem 3.1, h=1",
        "Theorem 4.1, constant c",
        "Theorem 4.1, periodic c",
        "Theorem 4.1, constant kappa, c0=0.2",
    ],
)
def test_a_family_survives_a_change_of_clock(name):
    given = reference_coefficients(**CASES[name]["params"])

    def on_new_clock(key):
        def coefficient(year):
            tau, r = 0.1 * (year - 1990) + 0.2 * sin(year / 4), 0.1 + 0.05 * cos(year / 4)
            value = given[key](tau) if callable(given[key]) else given[key]
            return value if key == "kappa" else value * r

        return coefficient

    coefficients, t = {key: on_new_clock(key) for key in given}, [2030, 1998.5, 2010, 2010]
    assert integrable_families(**coefficients, span=(1995, 2030)) == EXPECTED[name][0]
    solution = integrable_solution(t, **coefficients, K0=4, N0=2, t0=2000)
    assert solution.method == EXPECTED[name][1]
    assert_allclose(solution[:2], by_scipy(t, 2000, 4, 2, **coefficients), rtol=1e-10)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("Theorem")])
def test_a_small_departure_leaves_the_family(name):
    given = reference_coefficients(**CASES[name]["params"])
    for key, value in given.items():

        def departed(t, value=value):
            return (value(t) if callable(value) else value) * (1 + 1e-6 * sin(t))

        assert integrable_families(**given | {key: departed}, span=(0, 8)) == ()


def test_constant_coefficients_need_no_span():
    assert integrable_families(r=2, c=1.6, h=2 * 1.2 / 1.4, kappa=3) == FIRST
    assert integrable_families(r=2, c=1.6, h=1.5, kappa=3) == ()


def test_closed_forms_hold_late_and_keep_the_shape_of_the_times():
    for c, h in [(1, 1), (0.5, 0.75)]:
        given = {"r": 1, "c": c, "h": h, "kappa": 10, "K0": 8, "N0": 1}
        N, K, _ = integrable_solution([[100.0]], **given)
        assert N.shape == K.shape == (1, 1)
        assert_allclose([N[0], K[0]], by_scipy([100], 0, **given), rtol=1e-10)


def harvest(year):
    return 0.02 if year < 1950.3 else 0.06


@cache
def regulated():
    return basener_ross_model(h=harvest, kappa=lambda year: 100 + (year - 1900) / 2)


TRUTH = {"r": 0.1, "c": 0.12, "K0": 80, "N0": 5}


def test_functions_take_the_users_own_time_and_may_jump():
    t = [1899, 1930, 1950, 1951, 2000]
    expected = by_scipy(t, 1900, **TRUTH, h=harvest, kappa=lambda year: year / 2 - 850)
    assert regulated().parameter_names == tuple(TRUTH)
    assert_allclose(curves(regulated(), t, t0=1900, **TRUTH), expected, rtol=1e-8)


def test_plain_functions_are_compiled():
    assert all(formula._compile() for formula in regulated().compiled_rates)


def test_a_function_that_numba_cannot_compile():
    spline = CubicSpline([0, 3, 6, 10], [1, 0.4, 0.9, 1.2])
    params, t = {"c": 1, "h": 0.3, "kappa": 10, "K0": 8, "N0": 1}, [3, 6, 10]
    found = curves(basener_ross_model(r=spline), t, **params)
    assert_allclose(found, by_scipy(t, 0, r=spline, **params), rtol=1e-8)


def test_a_table_that_ends_does_not_trouble_the_landmarks(capfd):
    table = np.full(6, 1.5)
    model = basener_ross_model(r=1, c=0.5, kappa=10, h=lambda t: table[int(t)])
    expected = CASES["c=1/2, h=3/2 (collapse)"]["landmarks"]["collapse_time"]
    assert model.landmarks(K0=8, N0=1)["collapse_time"] == pytest.approx(expected, rel=1e-8)
    assert "collapse_time" not in model.landmarks(K0=8, N0=1e-4)
    assert capfd.readouterr() == ("", "")


def test_the_model_can_be_sent_to_another_process():
    model = basener_ross_model(c=lambda t: 1 + 0.5 * sin(t), r=1, h=0.3, kappa=10)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).population(5, K0=8, N0=1))"
    sent = bytes(dumps(model))  # By cloudpickle, as joblib sends it.
    answer = subprocess.run(
        [sys.executable, "-c", code], input=sent, capture_output=True, check=True
    )
    assert float(answer.stdout) == model.population(5, K0=8, N0=1)


def test_the_other_parameters_are_fitted_without_starting_values():
    series = regulated().simulate(np.arange(1900, 2021, 2), sigma=0.01, seed=0, **TRUTH)
    fit = fitcap.fit(series, regulated(), noise="lognormal")
    assert (
        fit.loglik
        >= fitcap.fit(series, regulated(), noise="lognormal", initial=TRUTH).loglik - 1e-4
    )
    assert [fit.values["r"], fit.values["c"]] == pytest.approx([0.1, 0.12], rel=0.1)


GENERIC = {"r": 1, "c": 1, "h": 0.6, "kappa": 10}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: basener_ross_model(c=-1), "c must be > 0"),
        (lambda: basener_ross_model(h="heavy"), "h is 'heavy'"),
        (
            lambda: regulated().population(1, **TRUTH),
            r"kappa\(t\) is -850 at t = 0, but kappa must",
        ),
        (lambda: regulated().population(1950, t0=1900, h=1, **TRUTH), "Unknown .* parameter 'h'"),
        (lambda: integrable_families(**GENERIC | {"h": harvest}), "give span"),
        (lambda: integrable_families(**GENERIC, span=(2, 1)), "start < end"),
        (lambda: integrable_families(**GENERIC | {"c": lambda: 1}, span=(0, 1)), r"c\(t\) failed"),
        (lambda: integrable_solution([1], **GENERIC, K0=8, N0=1), "neither integrable family"),
        (lambda: integrable_solution([1], **GENERIC, K0=8, N0=0), "N0 must be > 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(DataError, match=message):
        call()
