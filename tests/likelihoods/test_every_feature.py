"""Each hidden-state fit, and one under a noise of the user's own, gets all that any fit has."""

import pickle

import emcee
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import fitcap
from fitcap import DataError, Series
from fitcap.series.scenario import AS_KNOWN

T = np.arange(30.0)
LOGISTIC, TRUTH = fitcap.get_model("logistic"), {"r": 0.4, "K": 400.0, "N0": 20.0}


@fitcap.register_noise
class SquareRoot(fitcap.Gaussian):
    name = "square-root"
    summary = "errors in proportion to the square root of N"
    transform, inverse = staticmethod(np.sqrt), staticmethod(np.square)
    slope = staticmethod(lambda N: 0.5 / np.sqrt(N))


def shaken(**more):
    return LOGISTIC.simulate(
        T, noise="process", sigma=0.05, independent_sigma=0.05, seed=1, **TRUTH, **more
    )


def with_zeros():
    return Series(T, np.random.default_rng(0).poisson(shaken().N / 60))


def with_capacity():
    return shaken().with_capacity(Series([4.5, 20, 31], [380, 420, 410]))


CASES = {
    "process": (shaken, "logistic", "process"),
    "spells": (shaken, "gompertz", "process-drift"),
    "shocks, known errors": (
        lambda: shaken().replace(sigma=0.05 * shaken().N),
        "logistic",
        "process-shocks",
    ),
    "zeros": (with_zeros, "logistic", "process"),
    "measured K": (with_capacity, "logistic", "process"),
    "free-capacity": (with_capacity, "free-capacity", "auto"),
    "free-rate": (shaken, "free-rate", "process"),
    "own noise": (
        lambda: LOGISTIC.simulate(T, noise="square-root", sigma=0.5, seed=1, **TRUTH),
        "logistic",
        "square-root",
    ),
}


@pytest.fixture(scope="module", params=CASES)
def fit(request):
    series, model, noise = CASES[request.param]
    return fitcap.fit(series(), model, noise=noise)


def assert_agrees(table, fit, share):
    """Each estimate is in the other's interval, and under Gaussian noise the widths are alike."""
    for name in {"r", "K", "K0"} & {*table.index}:
        own, other = fit.params.loc[name], table.loc[name]
        assert other["low"] <= own["value"] <= other["high"], (name, own, other)
        assert own["low"] <= other["value"] <= own["high"], (name, own, other)
        if fit.noise in ("process", "square-root") and fit.series.N.min() > 0:
            ratio = np.log(other["high"] / other["low"]) / np.log(own["high"] / own["low"])
            assert share < ratio < 1 / share, (name, own, other)


def test_it_prints_plots_and_reports(fit, tmp_path):
    assert fit.likelihood.summary in " ".join(str(fit).split())
    band = fit.population()
    assert ((band["low"] < band["value"]) & (band["value"] < band["high"])).all()
    assert np.std(fit.standardised_residuals[1:]) == approx(1, abs=0.45)
    assert fit.plot(forecast_to=40).axes
    fit.report(tmp_path / "report.html", retrospective=False)
    assert "Profiles" in (tmp_path / "report.html").read_text("utf-8")


def test_lmfit_says_what_the_table_says(fit):
    for name, row in fit.params.iterrows():
        assert fit.lmfit_result.params[name].value == approx(fit.values[name])
        assert fit.lmfit_result.params[name].stderr == (
            approx(row["stderr"]) if row["stderr"] > 0 else None
        )


def test_it_survives_a_file_and_a_pickle(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    for again in (fitcap.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert again.noise_values == approx(fit.noise_values, rel=1e-6)
        assert again.loglik == approx(fit.loglik, abs=1e-6)
        pd.testing.assert_frame_equal(again.predict([35]), fit.predict([35]), rtol=0.03)


def test_its_posterior_agrees(fit):
    posterior = fit.sample(seed=1, ess=100)
    assert list(posterior.noise_params.index) == list(fit.noise_values)
    assert_agrees(posterior.params, fit, 0.35)
    assert posterior.predict([32])["value"].to_numpy() == approx(
        fit.predict([32])["value"], rel=0.2
    )
    value, low, high = fit.population([5]).loc[5]
    median, least, most = posterior.population([5]).loc[5]
    assert least < value < most
    # A skewed posterior's median is not the optimum, so it is set against the other sampler's.
    other = fit.inference.draws.band("population", np.array([5.0]), [0.95], AS_KNOWN)[0, 0, 0]
    assert median == approx(other, abs=(high - low) / 8)


def test_its_bootstrap_agrees(fit):
    bootstrap = fit.bootstrap(40, seed=1)
    assert bootstrap.failures == 0
    assert_agrees(bootstrap.params, fit, 0.2)
    assert not bootstrap.capacity(T[:3]).isna().any(axis=None)


def test_a_noise_of_ones_own_is_least_squares_on_its_scale():
    series = CASES["own noise"][0]()
    fit = fitcap.fit(series, "logistic", noise="square-root")

    def root(t, r, K, N0):
        return np.sqrt(LOGISTIC.population(t, r=r, K=K, N0=N0))

    best = optimize.curve_fit(root, T, np.sqrt(series.N), [*TRUTH.values()])[0]
    normal = stats.norm(root(T, *best), fit.noise_values["sigma"])
    assert list(fit.values.values()) == approx(best, rel=1e-5)
    assert fit.loglik == approx(
        (normal.logpdf(np.sqrt(series.N)) - np.log(2 * np.sqrt(series.N))).sum()
    )
    assert fit.noise_values["sigma"] == approx(0.5, rel=0.3)


def test_a_built_in_noise_cannot_be_replaced():
    with pytest.raises(DataError, match="name of its own"):
        fitcap.register_noise(type("Mine", (SquareRoot,), {"name": "normal"}))


def test_lmfit_has_the_standard_errors_of_the_table_under_drift():
    fit = fitcap.fit(fitcap.dataset("us_census"), "logistic", noise="drift")
    result = fit.lmfit_result
    errors = fit.params["stderr"][result.var_names].to_numpy()
    own = [result.params[name].stderr or np.nan for name in result.var_names]
    assert own == approx(errors, nan_ok=True)
    assert np.sqrt(np.diag(result.covar)) == approx(errors, nan_ok=True)
    assert errors[0] > 0


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["lognormal", "process"])
def test_a_sampler_of_ones_own_and_emcees_moves_find_the_same_posterior(noise):
    fit = fitcap.fit(shaken(), "logistic", noise=noise)
    target, expected = fit.to_emcee(), fit.sample(seed=1).draws
    start = target.initial_state(32, seed=1)
    assert target.log_prob(start[0]) == target.log_prob(start)[0]
    moves = emcee.moves.DEMove()
    sampler = emcee.EnsembleSampler(32, target.ndim, target.log_prob, moves=moves, vectorize=True)
    # These walkers mix slowly. At this length the tolerance below is about four standard errors.
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), 2400)
    for draws in (
        target.to_frame(sampler.get_chain(discard=400)),
        fit.sample(seed=1, ess=300, moves="emcee").draws,
    ):
        assert list(draws) == list(expected)
        for name in TRUTH:
            found, wanted = (np.quantile(d[name], [0.1, 0.5, 0.9]) for d in (draws, expected))
            assert found == approx(wanted, abs=0.15 * np.ptp(wanted))


def test_a_prior_on_a_hidden_n0_counts():
    fit = fitcap.fit(shaken(), "logistic", noise="process")
    value = 1.05 * fit.values["N0"]
    posterior = fit.sample(seed=1, ess=100, priors={"N0": stats.lognorm(0.005, scale=value)})
    assert posterior.params.at["N0", "value"] == approx(value, rel=0.01)


def test_a_batch_takes_process_noise():
    table = fitcap.fit_many({"herd": shaken()}, "logistic", noise="process", n_jobs=1)
    expected = fitcap.fit(shaken(), "logistic", noise="process").values
    assert dict(zip(table["parameter"], table["value"], strict=True)) == approx(expected)
