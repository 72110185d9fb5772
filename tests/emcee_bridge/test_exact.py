"""Posteriors against answers that are known in closed form, or by quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fitcap
from tests.emcee_bridge import cases
from tests.emcee_bridge.cases import assert_follows, assert_row_follows, weighted_cdf


def default_prior(low, high):
    """Of the logarithm, as docs/method.md states it."""
    return stats.norm(np.log(low * high) / 2, np.log(high / low) / (2 * 1.96))


def test_exponential_growth_with_flat_priors_is_a_linear_regression():
    series = cases.exponential()
    (a, r), covariance, s = cases.regression(series)
    fit = fitcap.fit(series, "exponential", noise="lognormal")
    flat = {"r": lambda r: 0.0, "N0": lambda N0: -np.log(N0), "sigma": lambda s: -np.log(s)}
    posterior = fit.sample(seed=1, priors=flat, ess=8000)
    draws, ess, freedom = posterior.draws, posterior.ess, len(series) - 2

    assert posterior.converged and ess >= 8000
    slope = stats.t(freedom, r, s * covariance[1, 1] ** 0.5)
    assert_follows(draws["r"], slope.cdf, ess)
    assert_row_follows(posterior.params.loc["r"], slope.cdf, ess)
    assert posterior.params.loc["r", "stderr"] == pytest.approx(slope.std(), rel=0.05)
    assert_follows(np.log(draws["N0"]), stats.t(freedom, a, s * covariance[0, 0] ** 0.5).cdf, ess)
    assert_follows(freedom * s**2 / draws["sigma"] ** 2, stats.chi2(freedom).cdf, ess)

    leverage = np.array([1, 12]) @ covariance @ [1, 12]
    for table, variance in [(posterior.population, leverage), (posterior.predict, 1 + leverage)]:
        exact = stats.t(freedom, a + 12 * r, s * variance**0.5)
        assert_row_follows(np.log(table([2002]).iloc[0]), exact.cdf, ess)


def test_normal_priors_with_known_errors_are_conjugate():
    rough = cases.exponential()
    series = fitcap.Series(rough.t, rough.N, sigma=0.1 * rough.N)
    best, covariance, _ = cases.regression(series)
    means, deviations = np.array([np.log(40), 0.05]), np.array([0.08, 0.01])
    from_data, from_prior = np.linalg.inv(covariance) / 0.1**2, np.diag(deviations**-2)
    joint = np.linalg.inv(from_data + from_prior)
    a, r = joint @ (from_data @ best + from_prior @ means)

    priors = {"N0": stats.lognorm(0.08, scale=40), "r": stats.norm(0.05, 0.01)}
    posterior = fitcap.fit(series, "exponential", noise="lognormal").sample(seed=1, priors=priors)

    assert list(posterior.draws) == ["r", "N0"]
    assert_follows(posterior.draws["r"], stats.norm(r, joint[1, 1] ** 0.5).cdf, posterior.ess)
    log_N0 = np.log(posterior.draws["N0"])
    assert_follows(log_N0, stats.norm(a, joint[0, 0] ** 0.5).cdf, posterior.ess)


def test_a_logistic_whose_capacity_is_open_matches_a_grid_integral():
    series = cases.logistic(range(8), sigma=0.1)
    span, top = 7, series.N.max()
    grids = [np.linspace(-2.2, 0.2, 130), np.linspace(2.5, 15, 200), np.linspace(1.8, 2.8, 70)]
    r, K, N0 = (np.exp(grid) for grid in np.meshgrid(*grids, indexing="ij", sparse=True))
    squares = sum(
        np.log(N * (1 + (K / N0 - 1) * np.exp(-r * t)) / K) ** 2
        for t, N in zip(series.t, series.N, strict=True)
    )
    weights = squares ** (-len(series) / 2)  # Sigma is integrated out under Jeffreys' prior.
    weights *= default_prior(0.8, 80).pdf(np.log(r * span))
    weights *= default_prior(0.15, 20).pdf(np.log(K / top))
    weights *= default_prior(1e-6, 100).pdf(np.log(N0 / top))

    fit = fitcap.fit(series, "logistic", noise="lognormal")
    posterior = fit.sample(seed=1, ess=4000, priors={"sigma": lambda s: -np.log(s)})

    for axis, name in enumerate(["r", "K", "N0"]):
        marginal = weights.sum(axis=tuple({0, 1, 2} - {axis}))
        cdf = weighted_cdf(grids[axis], marginal)
        assert_follows(np.log(posterior.draws[name]), cdf, posterior.ess)
    (caution,) = posterior.warnings
    assert caution.code == "prior-limit"
    assert "upper limit on K" in caution.message


def test_twins_get_the_weights_that_the_priors_give_them():
    series = cases.twins()
    posterior = fitcap.fit(series, "meyer-ausubel", noise="lognormal").sample(seed=1, ess=4000)
    draws, span, top = posterior.draws, 30, series.N.max()

    steps, levels = np.diff(np.log(series.N)), pd.Series(np.log(series.N / top)).rolling(16).mean()
    levelness, lately = 1 - steps.mean() ** 2 / np.mean(steps**2), levels[79] - levels[47]
    rising = np.array([(0.8, 80), (0.4, 30), (0.05, 30), (0.15, 2.3)])
    K0 = 0.4 * np.exp(levels.min()), 2.5 * np.exp(levels.max() + 2 * lately)
    ends = rising ** (1 - levelness) * np.array([(6, 2.5 * 79), *rising[1:3], K0]) ** levelness

    def prior(r, b, c, K0):
        scaled = np.log([r * span, b * span, c * span * top, K0 / top]).T
        return default_prior(*ends.T).pdf(scaled).prod(axis=1)

    # The twin has the same likelihood, so one mode's shape alone gives the other's mass.
    is_fast = draws["r"] > draws["b"]
    r, b, c, K0, N0 = draws.loc[~is_fast, ["r", "b", "c", "K0", "N0"]].to_numpy().T
    twin_K0 = N0 / (1 - r / b * (1 - N0 / K0))
    jacobian = r / b * twin_K0 / K0
    odds = np.mean(prior(b, r, c * r / b, twin_K0) * jacobian / prior(r, b, c, K0))

    assert abs(odds / (1 + odds) - 0.5) > 0.1  # Or walkers that never crossed would pass.
    cases.assert_probabilities(is_fast.mean(), odds / (1 + odds), posterior.ess)


@pytest.mark.parametrize("noise", ["ar1", "drift"])
def test_priors_on_correlated_noise_match_a_dense_likelihood(noise):
    series = cases.exponential(8, noise, 0.05, independent_sigma=0.03)
    priors = {
        "sigma": stats.lognorm(0.4, scale=0.05),
        "correlation_time": stats.lognorm(0.4, scale=3),
        "independent_sigma": stats.uniform(0.02, 0.04),
    }
    rng, t = np.random.default_rng(0), series.t - series.t[0]
    tried = {name: prior.rvs(40_000, random_state=rng) for name, prior in priors.items()}
    sigma, tau, error = (values[:, None, None] for values in tried.values())
    shared = np.exp(-np.abs(t[:, None] - t) / tau)
    if noise == "drift":
        ends = np.exp(-t[:, None] / tau) + np.exp(-t / tau)
        shared = tau * (2 * np.minimum(t[:, None], t) + tau * (ends - 1 - shared))
    covariance = sigma**2 * shared + error**2 * np.eye(len(t))
    residuals = np.log(series.N / 50) - 0.08 * t
    squares = np.linalg.inv(covariance) @ residuals @ residuals
    weights = np.exp(-(squares + np.linalg.slogdet(covariance)[1]) / 2)

    fit = fitcap.fit(series, "exponential", noise=noise, fixed={"r": 0.08, "N0": 50})
    posterior = fit.sample(seed=1, priors=priors, ess=3000)

    for name, values in tried.items():
        cdf = weighted_cdf(values, weights)
        assert_row_follows(posterior.noise_params.loc[name], cdf, posterior.ess)


def test_counts_match_a_grid_integral():
    series = cases.exponential(12, "negative-binomial", 0.4)
    log_N0, log_sigma = np.linspace(3, 5.2, 200), np.linspace(-3, 1, 200)
    k = np.exp(-2 * log_sigma)[:, None]
    mean = np.exp(log_N0[:, None, None] + 0.08 * (series.t - 1990))
    weights = stats.nbinom.pmf(series.N, k, k / (k + mean)).prod(axis=2)
    weights *= stats.halfcauchy.pdf(np.exp(log_sigma)) * np.exp(log_sigma)
    weights *= default_prior(1e-6, 100).pdf(log_N0 - np.log(series.N.max()))[:, None]

    fit = fitcap.fit(series, "exponential", noise="negative-binomial", fixed={"r": 0.08})
    posterior = fit.sample(seed=1, ess=3000)

    draws = np.log(posterior.draws)
    assert_follows(draws["N0"], weighted_cdf(log_N0, weights.sum(axis=1)), posterior.ess)
    assert_follows(draws["sigma"], weighted_cdf(log_sigma, weights.sum(axis=0)), posterior.ess)


def test_a_bound_truncates_the_posterior():
    rough = cases.exponential()
    series = fitcap.Series(rough.t, rough.N, sigma=0.1 * rough.N)
    (_, r), covariance, _ = cases.regression(series)
    error = 0.1 * covariance[1, 1] ** 0.5
    fit = fitcap.fit(series, "exponential", noise="lognormal", bounds={"r": (None, r - error)})

    posterior = fit.sample(seed=1, priors={"r": lambda r: 0.0, "N0": lambda N0: -np.log(N0)})

    assert posterior.params.loc["r", "status"] == "at-bound"
    assert_follows(posterior.draws["r"], stats.truncnorm(-np.inf, -1, r, error).cdf, posterior.ess)


def test_measurements_of_the_capacity_get_an_error_of_their_own():
    K = 500 * np.exp(0.2 * np.random.default_rng(0).standard_normal(9))
    series = cases.logistic().with_capacity(fitcap.Series(np.arange(9), K))
    fit = fitcap.fit(series, "logistic", noise="lognormal", fixed=cases.LOGISTIC)

    posterior = fit.sample(seed=1)

    scatter = (np.log(K / 500) ** 2).sum() / posterior.draws["capacity_sigma"] ** 2
    assert_follows(scatter, stats.chi2(9).cdf, posterior.ess)
