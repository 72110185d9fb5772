"""Rodrigo and Zulkarnaen's construction, against formulas worked out for particular rates."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

import fitcap
from fitcap import DataError, RateSystem
from tests.models.test_ode import T0, random_sets
from tests.models.test_reference import CASES, arguments

AUTONOMOUS = {  # proportional, homogeneous, exact
    "logistic": (True, True, False),
    "gompertz": (True, True, False),
    "richards": (True, True, False),
    "harvested": (True, False, False),
    "allee": (True, False, False),
    "thornley-france": (True, True, False),
    "linear-depletion": (False, True, False),
    "gompertz-drift": (False, True, False),
    "exact-class": (False, False, True),
    "safuan": (False, False, False),
    "meyer-ausubel": (False, False, False),
    "bi-logistic": (False, False, False),
    "linear-feedback": (False, True, False),
    "basener-ross": (False, False, False),
}


def crowding(N, K):
    return 1 - N / K


def classes(system):
    found = system.classify()
    return found.proportional, found.homogeneous, found.exact


@pytest.mark.parametrize("name", fitcap.list_models())
def test_a_models_rates_give_its_own_curves(name):
    model, params = fitcap.get_model(name), random_sets(name)[0]
    if name not in AUTONOMOUS:
        with pytest.raises(DataError, match="not a pair of differential equations"):
            RateSystem.from_model(name, **params)
        return
    system = RateSystem.from_model(name, t0=T0, **params)
    assert classes(system) == AUTONOMOUS[name]
    orbit = system.orbit(until=5)
    early = orbit.t < 0.9 * orbit.t[-1]
    t = T0 + orbit.t[early]
    assert_allclose(orbit.N[early], model.population(t, t0=T0, **params), rtol=1e-8)
    assert_allclose(orbit.K[early], model.capacity(t, t0=T0, **params), rtol=1e-8)


def test_the_ratio_and_the_degree():
    found = RateSystem.from_model("thornley-france", r=0.2, b=0.1, theta=20).classify()
    assert (found.ratio, found.degree) == (pytest.approx(-0.5), 0)
    found = RateSystem(lambda N, K: (K - N) / K**0.5, lambda N, K: -math.sqrt(N)).classify()
    assert (found.ratio, found.degree) == (None, 0.5)


@pytest.mark.parametrize(
    ("f", "g", "expected"),
    [
        (lambda N, K: K - 2 * N, lambda N, K: 4 * N - K / 2, (False, True, True)),
        (lambda N, K: 3.0, lambda N, K: -3.0, (True, True, True)),
        (lambda N, K: K - N, crowding, (False, False, False)),  # The degrees differ.
        (crowding, lambda N, K: 2 * crowding(N, K) + 1e-6, (False, True, False)),
        (crowding, lambda N, K: 1 - N / K - K / 1e15, (False, False, False)),
        (crowding, lambda N, K: 2.00001 * N / K * math.log(K) - 1, (False, False, False)),
        (lambda N, K: math.log(10 - N), lambda N, K: 2 * math.log(10 - N), (True, False, False)),
    ],
)
def test_classes_of_plain_functions(f, g, expected):
    assert classes(RateSystem(f, g)) == expected


def test_a_model_of_the_users_own():
    model = fitcap.model_from_rates(
        lambda N, K, r: r * (1 - N / K), lambda N, wear: 1 - wear * N, {"r": (1, 9), "wear": (0, 1)}
    )
    (point,) = RateSystem.from_model(model, r=5, wear=0.25).equilibria()
    assert (point.N, point.K, point.kind) == (pytest.approx(4), pytest.approx(4), "stable node")
    seasonal = fitcap.model_from_rates(crowding, lambda t: math.sin(t), {})
    with pytest.raises(DataError, match="in N and K alone"):
        RateSystem.from_model(seasonal)


def test_the_orbit_and_time_of_proportional_rates():
    orbit = RateSystem.from_model("thornley-france", r=0.2, b=0.1).orbit(5, 20)
    N, limit = np.array([0.1, 3, 5, 8, 12.5]), 5 * 4 ** (2 / 3)
    logit = np.log((N / limit) ** 1.5 / (1 - (N / limit) ** 1.5))
    assert_allclose(orbit.capacity(N), 20 * np.sqrt(5 / N), rtol=1e-10)
    assert_allclose(orbit.time(N), (logit - logit[2]) / 0.3, rtol=1e-9, atol=1e-12)
    assert np.isnan([orbit.time(13), orbit.capacity(13), orbit.time(-1)]).all()


def test_each_branch_of_an_orbit_is_a_branch_of_lamberts_function():
    orbit = RateSystem(crowding, lambda N, K: 1 - 2 * N / K).orbit(1, 4)
    N = np.array([0.5, 2, 5])
    for branch, sheet in enumerate([-1, 0]):
        headroom = -lambertw(-4 * np.exp(-4) * N, sheet).real
        assert_allclose(orbit.capacity(N, branch=branch), N * headroom, rtol=1e-9)
        assert_allclose(orbit.time(N, branch=branch), 4 - headroom, rtol=1e-9)
    (peak,) = orbit.turns
    assert peak == pytest.approx((3, np.exp(3) / 4, np.exp(3) / 4), rel=1e-10)


@pytest.mark.parametrize(
    ("name", "case"),
    [
        case
        for case in CASES
        if case.values[0] in AUTONOMOUS and "inflexion" in str(case.values[1].get("landmarks"))
    ],
)
def test_the_criterion_finds_the_reference_inflexions(name, case):
    found = RateSystem.from_model(name, **arguments(name, case)).orbit().inflexions
    for key, expected in case["landmarks"].items():
        if key == "inflexion" and expected is None:
            assert not found
        elif key.startswith("inflexion") and expected:
            assert pytest.approx((expected["t"], expected["N"]), rel=1e-8) in [p[:2] for p in found]


def test_orbits_that_start_at_rest_or_at_a_turn():
    resting = RateSystem.from_model("logistic", r=1).orbit(3, 3)
    assert (resting.turns, resting.inflexions, resting.time(3)) == ([], [], 0)
    falling = RateSystem.from_model("gompertz-drift", r=1, b=-2).orbit(3, 3)
    assert not falling.turns
    assert falling.time(3 * np.exp(-4)) == pytest.approx(2)


def test_an_orbit_that_cycles_has_a_turn_every_half_period():
    orbit = RateSystem(lambda N, K: math.log(K), lambda N, K: -math.log(N)).orbit(1, 2, until=20)
    assert [turn.t for turn in orbit.turns] == pytest.approx(np.pi * np.arange(0.5, 6))


@pytest.mark.parametrize(
    ("name", "params", "size", "kind", "characteristic"),
    [
        ("safuan", {"r": 1, "b": 0.5, "c": 1e-9}, 5e8, "stable spiral", [1, 0.5]),
        ("safuan", {"r": 1, "b": 0.2, "c": 20}, 0.01, "stable node", [1, 0.2]),
        ("safuan", {"r": 4, "b": 1, "c": 1}, 1, "stable node", [4, 4]),
        ("exact-class", {"r": 3}, np.exp(0.5), "saddle", [0, -18]),
        ("basener-ross", {"r": 1, "c": 4, "h": 3, "kappa": 8}, 2, "unstable spiral", [-1, 1]),
        ("basener-ross", {"r": 1, "c": 7, "h": 6, "kappa": 7}, 1, "unstable node", [-4, 1]),
        ("basener-ross", {"r": 1, "c": 3, "h": 2, "kappa": 9}, 3, "centre", [0, 1]),
    ],
)
def test_isolated_equilibria(name, params, size, kind, characteristic):
    (point,) = RateSystem.from_model(name, **params).equilibria()
    assert (point.N, point.K) == pytest.approx((size, size), rel=1e-10)
    assert (point.kind, point.stable) == (kind, kind in ("stable node", "stable spiral"))
    assert_allclose(np.poly(point.eigenvalues)[1:], characteristic, atol=1e-9)


@pytest.mark.parametrize(
    ("g", "expected"),
    [
        (
            lambda N, K: -(K - 2) * (K - 5) * (K - 70),
            {2: "stable node", 5: "saddle", 70: "stable node"},
        ),
        (lambda N, K: -(K - 2.1) * (K - 2.2), {2.1: "saddle", 2.2: "stable node"}),
        (lambda N, K: -((K - 3) ** 2), {3: "degenerate"}),
        (lambda N, K: 1 / (K - 3), {}),
        (lambda N, K: 1 - 2 * N / K, {}),
    ],
)
def test_several_equilibria_or_none(g, expected):
    assert {round(e.N, 5): e.kind for e in RateSystem(crowding, g).equilibria()} == expected


@pytest.mark.parametrize(("b", "kind"), [(1, "stable"), (-2, "neutral"), (-3, "unstable")])
def test_proportional_rates_rest_on_a_line(b, kind):
    (line,) = RateSystem.from_model("thornley-france", r=2, b=b, within=(1, 50)).equilibria()
    assert line.kind == f"{kind} line"
    assert_allclose(line.K, line.N, rtol=1e-12)
    assert line.N[[0, -1]] == pytest.approx([1, 50], rel=0.03)


def test_a_line_changes_stability_at_its_fold():
    lower, upper = RateSystem.from_model("harvested", r=1, h=0.9, within=(0.5, 20)).equilibria()
    assert (lower.stable, upper.stable) == (False, True)
    assert np.interp(10, lower.K[::-1], lower.N[::-1]) == pytest.approx(1, rel=1e-3)
    assert np.interp(10, upper.K, upper.N) == pytest.approx(9, rel=1e-3)


LOGISTIC = RateSystem.from_model("logistic", r=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RateSystem(lambda N, K, r: r, crowding), "f failed on plain numbers"),
        (lambda: RateSystem(crowding, 0), "g failed on plain numbers"),
        (lambda: RateSystem(crowding, crowding, within=(0, 5)), "0 < low < high"),
        (lambda: RateSystem(lambda N, K: math.log(-N), crowding).classify(), "undefined at nearly"),
        (
            lambda: RateSystem(lambda N, K: math.log(-N), crowding).orbit(1, 2),
            "undefined at N0 = 1",
        ),
        (lambda: RateSystem.from_model("safuan", r=1), "need a value for b, c"),
        (lambda: RateSystem.from_model("logistic", r=-1), "r must be > 0"),
        (lambda: RateSystem.from_model("logistic", r=[1, 2]), "give one number"),
        (lambda: LOGISTIC.orbit(), "N0 is None"),
        (lambda: LOGISTIC.orbit(1, np.inf), "K0 is inf"),
        (lambda: LOGISTIC.orbit(1, 2).time(1.5, branch=1), "branch from 0 to 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(DataError, match=message):
        call()
