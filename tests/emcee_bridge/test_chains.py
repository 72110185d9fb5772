"""The sampler and its diagnostics, on distributions that have nothing to do with populations."""

from unittest.mock import Mock

import emcee
import numpy as np
import pytest
from scipy import signal, stats

from fitcap.emcee_bridge.chains import WALKERS, run_chains
from fitcap.emcee_bridge.convergence import Ranks
from fitcap.emcee_bridge.mixture import Components, Mixture
from fitcap.emcee_bridge.moves import CYCLE, MixtureMove
from fitcap.support.progress import listening
from tests.emcee_bridge.cases import assert_follows, assert_probabilities


def run(density, start, ess=3000):
    rng = np.random.default_rng(1)
    return run_chains(density, start, rng, ess=ess, max_steps=4000, report=lambda share: None)


def banana(x):
    return -(x[:, 0] ** 2 + ((x[:, 1] - np.exp(x[:, 0] / 2)) / 0.01) ** 2) / 2


def on_banana(rng, count, spread=1.0):
    along = rng.normal(0, spread, count)
    return np.column_stack([along, np.exp(along / 2) + rng.normal(0, 0.01, count)])


def test_a_thin_curved_ridge_is_sampled_into_its_tails():
    chains = run(banana, on_banana(np.random.default_rng(0), WALKERS, spread=1.7))
    along, across, _ = chains.draws.reshape(-1, 3).T

    assert chains.converged
    assert_follows(along, stats.norm.cdf, chains.ess)
    assert_follows(across - np.exp(along / 2), stats.norm(0, 0.01).cdf, chains.ess)


def test_distant_modes_get_their_weights_whatever_the_start():
    def density(x):
        near, far = stats.norm(0, 1e-3).logpdf(x), stats.norm(5, 1e-2).logpdf(x)
        return np.logaddexp(np.log(0.15) + near.sum(axis=1), np.log(0.85) + far.sum(axis=1))

    start = np.random.default_rng(0).normal(0, 1e-3, (WALKERS, 4))
    start[: WALKERS // 4] += 5
    chains = run(density, start)

    assert_probabilities((chains.draws[:, :, 0] < 1).mean(), 0.15, chains.ess)


def test_a_larger_sample_waits_for_a_better_mixture_unless_the_first_is_good(monkeypatch):
    def mixtures_fitted(density, start, ess):
        with monkeypatch.context() as patch:
            patch.setattr(Mixture, "fitted", fitted := Mock(wraps=Mixture.fitted))
            assert run(density, start, ess).converged
        return fitted.call_count

    def bananas(x):
        return banana(x[:, :2]) + banana(x[:, 2:])

    def bell(x):
        return -(x[:, 0] ** 2) / 2

    rng = np.random.default_rng(0)
    curved = np.hstack([on_banana(rng, WALKERS), on_banana(rng, WALKERS)])
    plain = rng.standard_normal((WALKERS, 1))

    assert mixtures_fitted(bananas, curved, 10_000) > mixtures_fitted(bananas, curved, 1000)
    assert mixtures_fitted(bell, plain, 10_000) == mixtures_fitted(bell, plain, 1000)


def test_the_move_leaves_a_distribution_unchanged_though_the_mixture_is_poor():
    rng = np.random.default_rng(0)
    mixture = Mixture.fitted(on_banana(rng, 500, spread=0.5) + np.array([0, 0.01]), 3, rng)
    start = on_banana(rng, 20_000)
    path = np.empty((2 * CYCLE + 3, len(start), 3))
    move = MixtureMove(mixture, path, rng)
    sampler = emcee.EnsembleSampler(len(start), 2, banana, moves=move, vectorize=True)
    with np.errstate(over="ignore"):
        x = sampler.run_mcmc(start, 3, store=False).coords

    np.testing.assert_array_equal(path[-1, :, :2], x)
    np.testing.assert_allclose(path[:, :, 2], [banana(row[:, :2]) for row in path])
    assert (x != start).mean() > 0.9
    assert_follows(x[:, 0], stats.norm.cdf, len(x))
    assert_follows(x[:, 1] - np.exp(x[:, 0] / 2), stats.norm(0, 0.01).cdf, len(x))


def test_both_kinds_of_proposal_leave_the_mixture_itself_unchanged():
    """So the ratio of its densities is the right one for the local steps too."""
    rng = np.random.default_rng(0)
    mixture = Mixture.fitted(on_banana(rng, 500), 3, rng)
    x, others = mixture.propose(np.zeros((20_000, 2)), 2, rng)[1][1:]
    for _ in range(20):
        x = mixture.propose(x, 0, rng)[1][0]

    assert stats.ks_2samp(x[:, 0], others[:, 0]).pvalue > 1e-3
    assert stats.ks_2samp(mixture.log_density(x), mixture.log_density(others)).pvalue > 1e-3


def test_a_component_learns_the_parabola_on_which_its_points_lie():
    rng = np.random.default_rng(0)
    along, across = rng.standard_normal((2, 20_000))
    points = np.array([5 + 3 * along**2 + 0.1 * across, along - 2])
    found = Components.of(points, np.ones((1, len(along))))

    assert found.axes[0] == 1
    np.testing.assert_allclose(found.bends[0], [3, 0], atol=0.01)
    np.testing.assert_allclose(found.centres[0], [5, -2], atol=0.03)
    offsets = points - found.centres.T
    straight = offsets - found.bends.T * offsets[1] ** 2
    np.testing.assert_allclose(found.roots[0] @ found.roots[0].T, np.cov(straight, ddof=0), 1e-6)


@pytest.mark.parametrize("distinct", [1, 2, 3, 5])
def test_a_mixture_can_be_fitted_to_walkers_that_are_stuck(distinct):
    rng = np.random.default_rng(0)
    for _ in range(50):
        places = rng.standard_normal((distinct, 4)) * 10 ** rng.uniform(-9, 2, (distinct, 4))
        x = rng.choice(places, 500, p=rng.dirichlet(np.full(distinct, 0.3)))

        assert np.isfinite(Mixture.fitted(x, 4, rng).log_density(x)).all()


def test_ranks_are_scipys():
    chains = np.random.default_rng(0).integers(9, size=(7, 5, 2)).astype(float)
    expected = (stats.rankdata(chains.reshape(-1, 2), axis=0) - 0.5) / 35

    np.testing.assert_allclose(Ranks(chains)._ranks.reshape(2, -1), expected.T)


def test_the_effective_size_of_autoregressive_chains():
    shocks = np.random.default_rng(0).standard_normal((1100, 100, 1))
    chains = signal.lfilter([1], [1, -0.8], shocks, axis=0)[100:]
    # The ranks of a normal pair with correlation c have the correlation (6/pi) asin(c/2).
    time = 1 + 2 * (6 / np.pi * np.arcsin(0.8 ** np.arange(1, 200) / 2)).sum()

    assert Ranks(chains).effective_size() == pytest.approx(100_000 / time, rel=0.1)
    assert Ranks(chains).is_settled()


def test_walkers_that_keep_to_their_own_modes_count_for_little():
    chains = np.random.default_rng(0).standard_normal((500, 100, 1))
    chains[:, :50] += 10
    assert Ranks(chains).effective_size() < 200


@pytest.mark.parametrize("trend", [np.add, np.multiply])
def test_chains_that_move_or_spread_are_not_settled(trend):
    chains = np.random.default_rng(0).standard_normal((60, 100, 2))
    assert not Ranks(trend(chains, np.linspace(1, 1.5, 60)[:, None, None])).is_settled()


def test_walkers_that_cannot_mix_are_announced_and_given_up():
    start = np.random.default_rng(0).normal(size=(WALKERS, 2))

    def needles(x):
        return np.where(np.isin(x[:, 0], start[:, 0]), 0.0, -np.inf)

    heard = []
    with listening(heard.append):
        chains = run(needles, start)
    assert not chains.converged and chains.steps < 2000
    assert "may not converge" in heard[0]


def test_walkers_that_mix_are_not_announced():
    heard = []
    with listening(heard.append):
        chains = run(banana, on_banana(np.random.default_rng(0), WALKERS, spread=1.7), ess=30_000)
    assert chains.converged and chains.steps > 250 and heard == []
