import numpy as np
import pytest

from fitcap.numerics.optimisers.least_squares import minimise

OPEN = np.full(3, -np.inf), np.full(3, np.inf)


@pytest.fixture(params=range(5))
def regression(request):
    rng = np.random.default_rng(request.param)
    design, y = rng.normal(size=(40, 3)), rng.normal(size=40)
    return design, y, np.linalg.lstsq(design, y)[0]


def test_a_linear_problem_ends_at_its_exact_solution(regression):
    design, y, exact = regression
    starts = np.array([[0.0, 0, 0], [5, -5, 5]])
    found = minimise(lambda x, _: x @ design.T - y, starts, *OPEN, iterations=50, relative=1e-12)
    assert found.converged.all()
    assert found.x == pytest.approx(np.tile(exact, (2, 1)), abs=1e-7)


def test_a_start_at_the_minimum_costs_one_iteration(regression):
    design, y, exact = regression
    calls = []

    def residuals(x, members):
        calls.append(members)
        return x @ design.T - y

    minimise(residuals, exact[None], *OPEN, iterations=50, relative=1e-12)
    assert len(calls) == 2  # The Jacobian, and the trials.
