"""Marginal likelihoods against exact values and sums over a grid, and their stated errors."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import fitcap
from fitcap.numerics.monte_carlo.importance import ImportanceSampler, SoftplusBounds
from fitcap.numerics.monte_carlo.proposals import Proposal
from fitcap.numerics.monte_carlo.weighted import quantiles
from fitcap.numerics.quiet import quiet


def run(log_density, centres, seed, bounds=None, ess=1500):
    count, size = np.shape(centres)
    first = Proposal(
        np.full(count, 1 / count), np.array(centres), np.tile(np.eye(size), (count, 1, 1))
    )
    bounds = bounds or SoftplusBounds([], np.empty(0), np.empty(0))
    sampler = ImportanceSampler(log_density, first, bounds, np.random.default_rng(seed))
    while sampler.ess < ess:
        sampler.advance()
    return sampler


def banana_and_spot(x):
    bent = x[:, 1] - 0.5 * x[:, 0] ** 2
    banana = stats.norm.logpdf(x[:, 0]) + stats.norm.logpdf(bent, scale=0.3)
    return 7 + np.logaddexp(banana, stats.norm.logpdf(x, [0, -6], 0.5).sum(axis=1))


def test_the_sampler_integrates_a_banana_with_two_modes_and_knows_its_error():
    samplers = [run(banana_and_spot, [[0.0, 0], [0, -6]], seed) for seed in range(30)]
    misses = np.array([each.log_integral for each in samplers]) - 7 - np.log(2)
    stated = np.sqrt(np.mean([each.error**2 for each in samplers]))
    assert stated < 0.02
    assert np.sqrt(np.mean(misses**2)) / stated == approx(1, abs=0.4)
    assert np.mean(samplers[0].resample(1000)[0][:, 1] < -3) == approx(0.5, abs=0.04)


def test_the_sampler_follows_a_density_that_piles_up_against_a_bound():
    def log_density(x):
        return -200 * (x[:, 0] - 1) + stats.norm.logpdf(x[:, 1], 100 * (x[:, 0] - 1))

    sampler = run(log_density, [[1.0, 0]], 0, SoftplusBounds([0], np.array([1.0]), np.array([3.0])))
    assert sampler.log_integral == approx(-np.log(200), abs=3 * sampler.error)
    assert sampler.resample(2000)[0][:, 0].mean() == approx(1.005, abs=4e-4)


def test_a_weight_counts_as_so_many_copies_of_a_draw():
    draws, copies = np.array([3.0, np.nan, 1, np.inf, 2]), np.array([2, 9, 5, 1, 4])
    repeated = np.repeat(draws, copies)
    for p in (0.01, 0.3, 0.6, 0.8, 0.99):
        expected = np.nanquantile(repeated, p, method="inverted_cdf")
        assert quantiles(draws, p, copies / 21) == quantiles(repeated, p) == expected


@quiet
def log_evidence(series, model, noise, **options):
    """By the public door: the prior of a single model is 1."""
    found = fitcap.compare(series, [model], noise=noise, **options)
    return found.best.inference.average.log_evidence


def on_grid(centre, width, low, high):
    """Nodes about a centre, and the log-weights on them of a normal prior with this central 95%."""
    nodes = np.linspace(centre - width, centre + width, 81)
    prior = stats.norm((low + high) / 2, (high - low) / 3.92)
    return nodes, prior.logpdf(nodes) + np.log(nodes[1] - nodes[0])


@pytest.mark.parametrize(
    ("unit", "priors"),
    [
        (1.0, {}),
        (1e6, {}),
        (1.0, {"r": (0.1, 0.3), "sigma": (0.05, 0.5)}),
        # The same, but as functions that are far from normalised.
        (
            1.0,
            {
                "r": lambda r: 40 + stats.lognorm(np.log(3) / 3.92, scale=0.03**0.5).logpdf(r),
                "sigma": lambda s: stats.lognorm(np.log(10) / 3.92, scale=0.025**0.5).logpdf(s) - 9,
            },
        ),
    ],
)
def test_the_evidence_of_an_exponential_is_its_integral_under_the_priors(unit, priors):
    t = np.arange(12.0)
    series = fitcap.get_model("exponential").simulate(t, sigma=0.1, seed=0, r=0.15, N0=5 * unit)
    y, most = np.log(series.N), np.log(series.N.max())
    step = np.sqrt(np.mean(np.diff(y) ** 2))
    if priors:
        rates, on_rates = on_grid(np.log(0.15), 0.5, *np.log([0.1, 0.3]))
        rates, ends = np.exp(rates), [0.05, 0.5]
    else:
        rates, on_rates = on_grid(np.arcsinh(1.65), 0.5, *np.arcsinh([-15, 15]))
        rates, ends = np.sinh(rates) / 11, [0.003 * step, 6 * step]
    starts, on_starts = on_grid(np.log(5 * unit), 0.5, *(most + np.log([1e-6, 100])))
    sigmas, on_sigmas = on_grid(np.log(0.09), 1.5, *np.log(ends))
    means = starts[None, :, None] + rates[:, None, None] * t
    squares = ((y - means) ** 2).sum(axis=2)[:, :, None]
    loglik = -squares / 2 * np.exp(-2 * sigmas) - 12 * sigmas - 6 * np.log(2 * np.pi) - y.sum()
    expected = special.logsumexp(loglik + on_rates[:, None, None] + on_starts[:, None] + on_sigmas)
    found = log_evidence(series, "exponential", "lognormal", priors=priors)
    assert found == approx(expected, abs=0.06)


@pytest.mark.parametrize("start", [{}, {"N0": (2, 20)}])
def test_a_hidden_state_and_a_curve_are_weighed_alike(start):
    """Process noise of next to nothing is lognormal noise, though it integrates N0 another way."""
    series = fitcap.get_model("gompertz").simulate(range(25), sigma=0.05, seed=0, r=0.3, K=90, N0=5)
    hidden = log_evidence(series, "gompertz", "process", priors={"sigma": (1e-7, 1e-6)} | start)
    assert hidden == approx(log_evidence(series, "gompertz", "lognormal", priors=start), abs=0.12)
