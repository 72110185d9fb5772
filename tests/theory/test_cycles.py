"""Bifurcations and Lyapunov exponents, against Table 1 of Dose et al. and plain iteration."""

from itertools import pairwise

import numpy as np
import pytest

import fitcap
from fitcap import DataError, bifurcation_points, lyapunov_exponent
from tests.models.test_reference import REFERENCE


def iterate(alpha, eps, N, pairs):
    for _ in range(pairs):
        for K in (1 + eps, 1 - eps):
            N = N * (alpha - (alpha - 1) * N / K)
            N = N * (N > 0)
    return N


def periods_met(eps, stops):
    """The period at each alpha in turn, of a population whose alpha rises slowly between them."""
    N, periods = 0.05, []
    for start, stop in pairwise([1.5, *stops]):
        for alpha in np.linspace(start, stop, 100).tolist():
            N = iterate(alpha, eps, N * (1 + 1e-6), 20)
        N = iterate(alpha, eps, N, 20_000)
        returns = [n for n in (2, 4, 8, 16) if abs(iterate(alpha, eps, N, n // 2) - N) < 1e-6]
        periods.append(min(returns, default=None))
    return periods


@pytest.mark.parametrize(
    "row", REFERENCE["bifurcations"]["onsets"], ids="{0[eps]} {0[event]}".format
)
def test_table_1(row):
    key = row["event"] if row["event"] == "extinction" else int(row["event"].split("-")[0])
    found = bifurcation_points("alternating-map", K0=1, eps=row["eps"])
    assert found[key] == pytest.approx(row["computed"], abs=1e-10)


def test_the_logistic_map():
    found = bifurcation_points(fitcap.get_model("logistic-map"))
    assert list(found) == [2, 4, 8, 16, "extinction"]
    assert [found[2], found[4], found["extinction"]] == pytest.approx([3, 1 + 6**0.5, 4], abs=1e-10)


def test_only_the_depth_of_the_seasons_matters():
    fitted = {"alpha": 2.2, "K0": 5e7, "eps": -1.5e7, "N0": 12}
    expected = bifurcation_points("alternating-map", eps=0.3)
    assert bifurcation_points("alternating-map", **fitted) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("eps", [0.01, 0.07, 0.106, 0.15, 0.25, 0.9])
def test_the_period_doubles_at_each_point(eps):
    found = bifurcation_points("alternating-map", eps=eps)
    stops = [found[n] + side * 4e-3 / n for n in (4, 8, 16) for side in (-1, 1)]
    assert periods_met(eps, stops) == [2, 4, 4, 8, 8, 16]


@pytest.mark.parametrize("eps", [0.03, 0.15, 0.2, 0.6])
def test_small_founders_all_survive_only_below_the_extinction_point(eps):
    alpha = bifurcation_points("alternating-map", eps=eps)["extinction"]
    founders = np.linspace(1e-3, 0.2, 2000)
    assert iterate(alpha - 1e-4, eps, founders, 300).all()
    assert not iterate(alpha + 1e-4, eps, founders, 300).all()


def test_a_cycle_that_never_appears_is_nan():
    found = bifurcation_points("alternating-map", eps=0.116)
    assert np.isnan([found[8], found[16]]).all()
    assert set(periods_met(0.116, np.linspace(found[4] + 0.01, found["extinction"], 15))) == {4}


def test_lyapunov_exponents_that_are_known_exactly():
    alpha = np.array([[0.5, 2.5], [3.2, 3.4]])
    two_cycle = np.log(np.abs(4 + 2 * alpha[1] - alpha[1] ** 2)) / 2
    expected = np.array([np.log([0.5, 0.5]), two_cycle])
    assert lyapunov_exponent("logistic-map", alpha=alpha, K=70) == pytest.approx(expected, rel=1e-9)
    assert lyapunov_exponent("logistic-map", alpha=4) == pytest.approx(np.log(2), abs=1e-3)
    assert np.isnan(lyapunov_exponent("logistic-map", alpha=4.1))


def test_the_exponent_is_the_rate_at_which_orbits_part():
    N, total = iterate(3.24, 0.1, 0.5, 500), 0
    for _ in range(10_000):
        N, beside = iterate(3.24, 0.1, np.array([N, N + 1e-9]), 1)
        total += np.log(abs(beside - N) / 1e-9)
    found = lyapunov_exponent("alternating-map", alpha=3.24, eps=0.1, steps=200_000)
    assert found == pytest.approx(total / 20_000, abs=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bifurcation_points("logistic"), "Use logistic-map or alternating-map"),
        (lambda: bifurcation_points("alternating-map"), "needs a value for eps"),
        (lambda: bifurcation_points("alternating-map", eps=1), r"\|eps\| < K0"),
        (lambda: bifurcation_points("alternating-map", eps=[0.1, 0.2]), "give one number"),
        (lambda: bifurcation_points("logistic-map", K=np.inf), "infinite capacity"),
        (lambda: lyapunov_exponent("logistic-map"), "needs a value for alpha"),
        (lambda: lyapunov_exponent("logistic-map", alpha=3, steps=0.5), "steps is 0.5"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(DataError, match=message):
        call()
