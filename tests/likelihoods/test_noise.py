"""Likelihoods and the Kalman filter, against dense matrices and SciPy's distributions."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import fitcap
from fitcap.likelihoods.binding import bind
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem

LOGISTIC = fitcap.get_model("logistic")
TRUTH = {"r": 0.3, "K": 400.0, "N0": 12.0}
#: Uneven, with replicates and one very short gap.
T = np.sort(np.r_[np.random.default_rng(0).uniform(0, 30, 30), 0, 0, 11, 11, 11, 11.0001])


def covariance(noise, t, sigma, correlation_time, independent_sigma=0.0):
    """Of ln N at times since the first, from the definition of each process."""
    a, b, tau = t[:, None], t[None, :], correlation_time
    process = np.exp(-np.abs(a - b) / tau)
    if noise == "drift":
        process = tau * (
            2 * np.minimum(a, b) + tau * (np.exp(-a / tau) + np.exp(-b / tau) - process - 1)
        )
    return sigma**2 * process + np.eye(len(t)) * independent_sigma**2


def dense_loglik(noise, series, curve, **parameters):
    departures = np.log(series.N / curve)
    normal = stats.multivariate_normal(cov=covariance(noise, series.t - series.t[0], **parameters))
    return normal.logpdf(departures) - np.log(series.N).sum()


def simulate(noise, seed=1):
    sigma = 0.02 if noise == "drift" else 0.1
    options = {"correlation_time": 4, "independent_sigma": 0.02}
    return LOGISTIC.simulate(T, noise=noise, sigma=sigma, seed=seed, **options, **TRUTH)


@pytest.mark.parametrize("noise", ["ar1", "drift"])
@pytest.mark.parametrize("known", [False, True])
def test_the_kalman_likelihood_equals_the_dense_one(noise, known):
    series, extra = simulate(noise), {}
    if known:
        extra = {"independent_sigma": np.linspace(0.01, 0.04, len(T))}
        series = fitcap.Series(T, series.N, sigma=extra["independent_sigma"] * series.N)
    fit = fitcap.fit(series, "logistic", noise=noise)
    expected = dense_loglik(noise, series, series.N - fit.residuals, **fit.noise_values, **extra)
    assert fit.loglik == approx(expected, abs=1e-7)


@pytest.mark.parametrize("noise", ["ar1", "drift"])
def test_no_better_optimum_is_found_by_a_dense_search(noise):
    series = simulate(noise)

    def cost(logs):
        r, K, N0, sigma, tau, error = np.exp(logs)
        curve = LOGISTIC.population(T, r=r, K=K, N0=N0)
        spread = {"sigma": sigma, "correlation_time": tau, "independent_sigma": error}
        return -dense_loglik(noise, series, curve, **spread)

    start = np.log([*TRUTH.values(), 0.05, 4, 0.02])
    other = optimize.minimize(cost, start, bounds=[(v - 3, v + 1.3) for v in start])
    assert fitcap.fit(series, "logistic", noise=noise).loglik > -other.fun - 0.01


@pytest.mark.parametrize("noise", ["ar1", "drift"])
def test_the_smoother_equals_dense_kriging(noise):
    series, t = simulate(noise), np.array([0, 3.3, 11, 29.99, 31, 45])
    bound, shape = bind(noise, Problem(series, LOGISTIC, FitOptions())), np.array([1.0, 0.5])
    curve, parameters = LOGISTIC.population(T, **TRUTH), bound.noise_values({}, shape, 1.0)
    joint = covariance(noise, np.r_[T, t], **parameters)
    n = len(T)
    gain = np.linalg.solve(joint[:n, :n], joint[:n, n:]).T
    mean, variance = bound.predictive_moments(curve[None], shape[None], t)
    assert mean[0] == approx(gain @ np.log(series.N / curve), abs=1e-9)
    assert variance[0] == approx(np.diag(joint[n:, n:] - gain @ joint[:n, n:]), rel=1e-7)


@pytest.mark.parametrize("noise", ["ar1", "drift"])
def test_simulated_noise_has_the_stated_covariance(noise):
    t, options = np.array([0, 1, 1, 4, 12.0]), {"correlation_time": 3, "independent_sigma": 0.05}
    model, rng = fitcap.get_model("exponential"), np.random.default_rng(0)
    paths = [
        np.log(model.simulate(t, noise=noise, sigma=0.1, seed=rng, r=0, N0=1, **options).N)
        for _ in range(3000)
    ]
    expected = covariance(noise, t, 0.1, **options)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert np.abs((np.cov(np.transpose(paths)) - expected) / scale).max() < 0.1


def test_independent_likelihoods_are_complete_and_on_the_scale_of_n():
    series = LOGISTIC.simulate(T, noise="negative-binomial", sigma=0.3, seed=2, **TRUTH)
    densities = {
        "normal": lambda mean, s: stats.norm(mean, s).logpdf,
        "lognormal": lambda mean, s: stats.lognorm(s, scale=mean).logpdf,
        "negative-binomial": lambda mean, s: stats.nbinom(s**-2, 1 / (1 + mean * s**2)).logpmf,
    }
    for noise, density in densities.items():
        fit = fitcap.fit(series, "logistic", noise=noise)

        def loglik(logs, density=density):
            r, K, N0, sigma = np.exp(logs)
            return density(LOGISTIC.population(T, r=r, K=K, N0=N0), sigma)(series.N).sum()

        best = np.log([*fit.values.values(), fit.noise_values["sigma"]])
        assert fit.loglik == approx(loglik(best), abs=1e-8)
        assert -optimize.minimize(lambda logs: -loglik(logs), best).fun < fit.loglik + 0.005
        n = len(T)
        assert fit.aicc == approx(-2 * fit.loglik + 8 + 40 / (n - 5))
        assert fit.bic == approx(-2 * fit.loglik + 4 * np.log(n))


def test_counts_are_a_candidate_only_with_a_zero():
    counts = LOGISTIC.simulate(T, noise="negative-binomial", sigma=0.3, seed=2, **TRUTH).N
    candidates = {
        (1, 1): {"normal", "lognormal", "ar1", "drift"},
        (0, 1): {"normal", "negative-binomial"},
        (0, 0.37): {"normal"},
    }
    for (first, factor), expected in candidates.items():
        fit = fitcap.fit(fitcap.Series(T, np.r_[first, counts[1:]] * factor), "logistic")
        assert set(fit.noise_aicc) == expected
        assert fit.aicc == min(fit.noise_aicc.values())


def test_an_unsuitable_noise_model_is_pointed_out():
    def codes(series, noise):
        return {warning.code for warning in fitcap.fit(series, "logistic", noise=noise).warnings}

    t = np.linspace(0, 30, 120)
    plain = LOGISTIC.simulate(t, sigma=0.1, seed=0, **TRUTH)
    wandering = LOGISTIC.simulate(t, noise="ar1", sigma=0.1, seed=0, **TRUTH)
    assert codes(plain, "lognormal") == codes(wandering, "ar1") == set()
    assert "uneven-scatter" in codes(plain, "normal")
    assert "correlated-residuals" in codes(wandering, "lognormal")
    assert "sigma-mismatch" in codes(fitcap.Series(t, plain.N, sigma=0.02 * plain.N), "lognormal")


def test_a_curve_that_leaves_the_trend_to_the_noise_is_pointed_out():
    fit = fitcap.fit(fitcap.dataset("china_population_food"), "logistic", noise="drift")
    assert fit.values["K"] < 0.6 * fit.series.N[-1]
    assert "curve-strays" in {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("noise", ["lognormal", "ar1"])
def test_a_long_series_is_fitted_on_all_its_points(noise):
    t = np.linspace(0, 30, 6000)
    series = LOGISTIC.simulate(t, noise=noise, sigma=0.1, independent_sigma=0.05, seed=0, **TRUTH)
    fit = fitcap.fit(series, "logistic", noise=noise)
    assert fit.loglik >= fitcap.fit(series, "logistic", noise=noise, fixed=TRUTH).loglik
    assert fit.noise_values["sigma"] == approx(0.1, rel=0.05)
    table = fit.intervals(0.999)
    assert (table["low"] < list(TRUTH.values())).all()
    assert (table["high"] > list(TRUTH.values())).all()
