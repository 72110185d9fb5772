"""The parts of one step of the filter, against scipy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import wrightomega

import fitcap
from fitcap.numerics.filters.scoring import as_gaussian
from fitcap.numerics.integration.dynamics import plain_step
from fitcap.series.frame import Frame
from tests.models.equations import room

GAP = np.array([0.0, 0.7])


def proportional_step(n, k, **values):
    dynamics = fitcap.get_model("thornley-france").dynamics(Frame(GAP), values | {"K0": 1, "N0": 1})
    return plain_step(dynamics, 0, n, k, GAP, np.empty((0, 2)), 0)


@pytest.mark.parametrize("theta", [0, 1e-9, 1, 3])
@pytest.mark.parametrize("b", [0, 2, -0.4, -0.9, -0.9 + 1e-12, -1.2])
@pytest.mark.parametrize("n", [-3, 0, 0.2])
def test_a_proportional_step_and_its_derivatives_are_those_of_an_ode_solver(n, b, theta):
    def rates(_, y):
        """With the variational equations."""
        share, derivatives = math.exp(y[0] - y[1]), y[2:].reshape(2, 2)
        speeds = np.array([0.9, -b])
        jacobian = np.outer(speeds, [-1, 1]) * share**theta
        left = room(share, 1, theta if theta > 1e-6 else 0)
        return np.append(speeds * left, jacobian @ derivatives)

    expected = solve_ivp(rates, GAP, [n, 0, 1, 0, 0, 1], rtol=1e-11, atol=1e-12).y[:, -1]
    assert proportional_step(n, 0.0, r=0.9, b=b, theta=theta) == pytest.approx(expected, abs=1e-8)


def test_a_population_that_outruns_its_falling_capacity_collapses_within_the_step():
    assert proportional_step(2.0, 0.0, r=1.0, b=-3.0, theta=1.0)[0] == -math.inf


@given(st.sampled_from([0, 1, 3, 1000, 1e7]), st.floats(-30, 30), st.floats(-20, 4))
def test_the_mode_behind_a_count_is_given_by_wrights_omega(count, mean, log_variance):
    variance = 10**log_variance
    rate = wrightomega(mean + variance * count + math.log(variance)) / variance
    assert as_gaussian(count, mean, variance)[1] == pytest.approx(1 / rate, rel=1e-9)
