"""Marginal likelihoods against sums over a grid."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import fitcap
from fitcap.estimation.evidence import Evidence
from fitcap.numerics.importance import Components, ImportanceSampler
from fitcap.numerics.quiet import quiet


def test_the_sampler_integrates_a_banana_with_two_modes():
    def log_density(x):
        bent = x[:, 1] - 0.5 * x[:, 0] ** 2
        banana = stats.norm.logpdf(x[:, 0]) + stats.norm.logpdf(bent, scale=0.3)
        return 7 + np.logaddexp(banana, stats.norm.logpdf(x, [0, -6], 0.5).sum(axis=1))

    first = Components(
        np.full(2, 0.5), np.array([[0.0, 0], [0, -6]]), np.tile(np.eye(2), (2, 1, 1))
    )
    sampler = ImportanceSampler(log_density, first)
    for _ in range(10):
        sampler.advance()
    assert sampler.log_integral == approx(7 + np.log(2), abs=0.05)
    assert np.mean(sampler.resample(1000)[:, 1] < -3) == approx(0.5, abs=0.03)


@quiet
def sampled(series, model, noise, **options):
    fit = fitcap.fit(series, model, noise=noise, **options)
    evidence = Evidence(fit.likelihood, fit.inference.optimum.points, 3)
    for _ in range(6):
        evidence.advance()
    return evidence.log_evidence


def on_grid(centre, width, low, high):
    """Nodes about a centre, and the log-weights on them of a normal prior with this central 95%."""
    nodes = np.linspace(centre - width, centre + width, 81)
    prior = stats.norm((low + high) / 2, (high - low) / 3.92)
    return nodes, prior.logpdf(nodes) + np.log(nodes[1] - nodes[0])


@pytest.mark.parametrize("unit", [1.0, 1e6])
def test_the_evidence_of_an_exponential_is_its_integral_under_the_stated_priors(unit):
    t = np.arange(12.0)
    series = fitcap.get_model("exponential").simulate(t, sigma=0.1, seed=0, r=0.15, N0=5 * unit)
    y, most = np.log(series.N), np.log(series.N.max())
    step = np.sqrt(np.mean(np.diff(y) ** 2))
    rates, on_rates = on_grid(np.arcsinh(1.65), 0.5, *np.arcsinh([-15, 15]))
    starts, on_starts = on_grid(np.log(5 * unit), 0.5, *(most + np.log([1e-6, 100])))
    sigmas, on_sigmas = on_grid(np.log(0.09), 1.5, *np.log([0.003 * step, 6 * step]))
    means = starts[None, :, None] + np.sinh(rates)[:, None, None] * t / 11
    squares = ((y - means) ** 2).sum(axis=2)[:, :, None]
    loglik = -squares / 2 * np.exp(-2 * sigmas) - 12 * sigmas - 6 * np.log(2 * np.pi) - y.sum()
    expected = special.logsumexp(loglik + on_rates[:, None, None] + on_starts[:, None] + on_sigmas)
    assert sampled(series, "exponential", "lognormal") == approx(expected, abs=0.06)


def test_a_hidden_state_and_a_curve_are_weighed_alike():
    """Process noise of 0 is lognormal noise, though it integrates N0 out by another way."""
    series = fitcap.get_model("gompertz").simulate(range(25), sigma=0.05, seed=0, r=0.3, K=90, N0=5)
    hidden = sampled(series, "gompertz", "process", fixed={"process_sigma": 0})
    assert hidden == approx(sampled(series, "gompertz", "lognormal"), abs=0.12)
