"""Compiled lanes against NumPy and the C library, and the filter's sets against each alone."""

import numpy as np
import pytest

import fitcap
from fitcap.numerics import elementary, lanes
from fitcap.numerics.compiled import inner, jit

ULP = np.finfo(float).eps
AWKWARD = [0.0, -0.0, 1.0, -2.5, 1e-300, 1e300, np.inf, -np.inf, np.nan]


@inner
def everything(x, y):
    exp, expm1 = elementary.exponentials(x)
    chosen = lanes.where(x < y, 1, lanes.where(x > y, 2.0, lanes.where(x >= y, x, -y)))
    exact = x + y, x - 1, 2 * y, x / y, abs(x), lanes.sqrt(x), lanes.copysign(x, y)
    return (exp, expm1, elementary.log(x), chosen, lanes.at_least(x, 0.5)) + exact  # noqa: RUF005


@jit
def _tabulate(pairs, table):
    for first in range(0, len(pairs), lanes.WIDTH):
        group, count = lanes.filled((1.0, 1.0)), min(lanes.WIDTH, len(pairs) - first)
        for lane in range(count):
            group = lanes.with_lane(group, lane, pairs[first + lane])
        results = everything(*group)
        for lane in range(count):
            lanes.write_lane(results, lane, table[first + lane])


def tabulated(x, y=1.0, loop=_tabulate):
    table = np.empty((len(x), 12))
    with np.errstate(all="ignore"):
        loop(np.column_stack(np.broadcast_arrays(x, y)), table)
    return table.T


def test_exponentials_are_right_to_the_last_digits():
    small = np.geomspace(1e-200, 700, 4001)
    x = np.concatenate([small, -small, np.linspace(-3, 3, 4001)])
    exp, expm1 = tabulated(x)[:2]
    np.testing.assert_allclose(exp, np.exp(x), rtol=2 * ULP)
    np.testing.assert_allclose(expm1, np.expm1(x), rtol=4 * ULP)


def test_logarithms_are_right_to_the_last_digits():
    small = np.geomspace(1e-16, 0.9, 2001)
    x = np.concatenate([np.geomspace(1e-307, 1e307, 4001), 1 + small, 1 - small])
    np.testing.assert_allclose(tabulated(x)[2], np.log(x), rtol=4 * ULP)


@pytest.mark.parametrize("loop", [_tabulate, _tabulate.py_func], ids=["compiled", "python"])
def test_awkward_numbers_behave_as_in_numpy(loop):
    x, y = map(np.ravel, np.meshgrid(AWKWARD, AWKWARD))
    with np.errstate(all="ignore"):
        chosen = np.select([x < y, x > y, x == y], [1, 2, x], -y)
        expected = [np.exp(x), np.expm1(x), np.log(x), chosen, np.maximum(x, 0.5), x + y, x - 1]
        expected += [2 * y, x / y, abs(x), np.sqrt(x)]
    found = tabulated(x, y, loop)
    np.testing.assert_allclose(found[:-1], expected, rtol=4 * ULP)
    np.testing.assert_array_equal(found[-1], np.copysign(x, y))


@pytest.mark.parametrize("model", ["richards", "free-rate", "linear-depletion", "safuan"])
def test_no_set_feels_its_neighbours(model):
    """Among them are some with no curve, and the last lanes are empty."""
    likelihood = fitcap.fit(fitcap.dataset("us_census"), model, noise="process-shocks").likelihood
    space = likelihood.space
    x = np.random.default_rng(0).normal(0, 1, (2 * lanes.WIDTH + 3, len(space.names)))
    x = x.clip(space.lower, space.upper)
    x[1] = np.nan
    shapes, excess = np.empty((len(x), 0)), np.zeros(len(x))
    with np.errstate(all="ignore"):
        together = likelihood.log_likelihood(x, shapes, excess)[0]
        alone = [likelihood.log_likelihood(row[None], shapes[:1], excess[:1])[0][0] for row in x]
    assert np.isfinite(together).any()
    np.testing.assert_allclose(together, alone, rtol=1e-9)
