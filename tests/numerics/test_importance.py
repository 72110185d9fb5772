"""The importance sampler, on densities whose integrals are known."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from fitcap.numerics.monte_carlo.importance import ImportanceSampler, SoftplusBounds
from fitcap.numerics.monte_carlo.proposals import Proposal

SIZE = 4
NO_BOUNDS = SoftplusBounds([], np.empty(0), np.empty(0))


def ball(spread):
    return Proposal(np.ones(1), np.zeros((1, SIZE)), spread * np.eye(SIZE)[None])


def spike_and_far_hill(x):
    """A quarter of the mass is at the highest point, and the rest far from it."""
    spike, hill = stats.norm(0, 0.05).logpdf(x), stats.norm(2, 0.4).logpdf(x)
    return np.logaddexp(np.log(0.25) + spike.sum(axis=1), np.log(0.75) + hill.sum(axis=1))


@pytest.mark.parametrize("seed", range(5))
def test_tempering_finds_the_mass_that_the_mode_does_not_lead_to(seed):
    sampler = ImportanceSampler(
        spike_and_far_hill, ball(0.05), NO_BOUNDS, np.random.default_rng(seed)
    )
    sampler.advance()
    assert np.exp(sampler.log_integral) == approx(0.25, rel=0.1)
    sampler.temper_from(ball(2.0))
    while sampler.ess < 1000:
        sampler.advance()
    assert sampler.log_integral == approx(0, abs=4 * sampler.error)
    assert np.mean(sampler.resample(1000)[0][:, 0] > 0.5) == approx(0.75, abs=0.05)
