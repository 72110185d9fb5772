"""`Fit.sample` as its user meets it."""

import io
import math
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fitcap
from benchmarks.scenarios import scenario
from tests.emcee_bridge import cases
from tests.emcee_bridge.cases import codes


@pytest.fixture(scope="module")
def fit():
    return fitcap.fit(cases.logistic(), "logistic", noise="lognormal")


@pytest.fixture(scope="module")
def posterior(fit):
    return fit.sample(seed=1)


def test_its_tables_have_the_form_of_the_fits_and_agree_with_them(fit, posterior):
    assert posterior.fit is fit
    assert posterior.converged and posterior.ess >= 1000 and posterior.warnings == []
    assert list(posterior.draws) == ["r", "K", "N0", "sigma"]
    assert list(posterior.noise_params.index) == ["sigma"]
    pd.testing.assert_frame_equal(posterior.params, fit.params, rtol=0.1)
    for name in ("population", "capacity", "predict"):
        ours, theirs = (getattr(result, name)([40, 3, 3], 0.8) for result in (posterior, fit))
        pd.testing.assert_frame_equal(ours, theirs, rtol=0.01)
        assert getattr(posterior, name)([]).empty


def test_a_seed_repeats_the_draws_and_no_global_state_is_touched(fit, posterior, capsys):
    before = pickle.dumps((np.random.get_state(), np.geterr()))  # noqa: NPY002
    assert fit.sample(seed=1).draws.equals(posterior.draws)
    assert not fit.sample().draws.equals(fit.sample().draws)
    assert pickle.dumps((np.random.get_state(), np.geterr())) == before  # noqa: NPY002
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("progress", [True, False])
def test_progress_is_shown_on_a_terminal(fit, monkeypatch, progress):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    fit.sample(seed=1, progress=progress)
    assert ("Sampling" in terminal.getvalue()) == progress


def test_units_change_nothing_even_where_the_prior_matters():
    series = cases.logistic(range(8), sigma=0.1)
    other = fitcap.Series(365 * series.t + 7e5, 1e-9 * series.N)
    first, second = (
        fitcap.fit(s, "logistic", noise="normal").sample(seed=1) for s in (series, other)
    )
    for name, factor in {"r": 365, "K": 1e9, "N0": 1e9, "sigma": 1e9}.items():
        draws = first.draws[name].to_numpy()
        cdf = cases.weighted_cdf(draws, np.ones(len(draws)))
        cases.assert_follows(second.draws[name] * factor, cdf, min(first.ess, second.ess) / 2)


@pytest.mark.parametrize("name", fitcap.list_models())
def test_every_model_gives_draws_that_follow_its_data(name):
    rng = np.random.default_rng(0)
    case = scenario(name, rng, 30)
    fit = fitcap.fit(case.simulate(rng, sigma=0.02), name, noise="lognormal")
    posterior = fit.sample(seed=1, max_steps=24)

    curve = posterior.population(case.t)
    np.testing.assert_allclose(curve["value"], fit.series.N - fit.residuals, rtol=0.03)
    assert (curve["low"] < curve["high"]).all()
    assert posterior.draws["sigma"].median() == pytest.approx(0.02, rel=0.5)
    assert not posterior.capacity().isna().any(axis=None)


def test_a_model_of_ones_own():
    def curve(t, top, speed):
        return top / (1 + 49 * np.exp(-speed * t))

    model = fitcap.model_from_curve(curve, {"top": (100, 1000), "speed": (-1, 1)})
    fit = fitcap.fit(cases.logistic(), model, noise="lognormal")
    pd.testing.assert_frame_equal(fit.sample(seed=1).params, fit.params, rtol=0.1)


def test_a_series_without_noise_gives_its_parameters():
    fit = fitcap.fit(cases.logistic(noise=None), "logistic", noise="lognormal")
    posterior = fit.sample(seed=1)
    for name, value in cases.LOGISTIC.items():
        np.testing.assert_allclose(posterior.draws[name], value, rtol=1e-6)
    assert posterior.warnings == []


def test_a_forecast_under_correlated_noise_starts_from_the_latest_observation():
    series = cases.logistic(range(40), "ar1", 0.1, correlation_time=8)
    N = series.N * np.append(np.ones(37), [1.1, 1.2, 1.3])
    posterior = fitcap.fit(fitcap.Series(series.t, N), "logistic", noise="ar1").sample(seed=1)

    soon, late = posterior.predict([39.01, 400]).to_dict("records")
    curve = posterior.population([39.01])["value"].iloc[0]
    assert abs(soon["value"] - N[-1]) < abs(curve - N[-1]) / 3
    assert soon["high"] - soon["low"] < (late["high"] - late["low"]) / 2


def test_a_chaotic_map_is_predictable_for_a_step_but_not_for_long():
    truth = {"alpha": 3.75, "K": 100, "N0": 20}
    series = fitcap.get_model("logistic-map").simulate(range(40), sigma=0.003, seed=0, **truth)
    posterior = fitcap.fit(series, "logistic-map", noise="lognormal").sample(seed=1)

    soon, late = posterior.predict([40, 80]).to_dict("records")
    last = series.N[-1]
    assert soon["low"] < last * (3.75 - 2.75 * last / 100) < soon["high"] < 1.03 * soon["low"]
    assert late["high"] > 3 * late["low"]


def test_a_fixed_parameter_is_listed_but_not_drawn():
    fit = fitcap.fit(cases.logistic(), "logistic", noise="lognormal", fixed={"K": 480})
    posterior = fit.sample(seed=1)
    assert list(posterior.params.loc["K"]) == [480, 0, 480, 480, "fixed"]
    assert "K" not in posterior.draws
    assert (posterior.capacity() == 480).all(axis=None)
    with pytest.raises(fitcap.DataError, match="K is fixed"):
        fit.sample(priors={"K": stats.norm(480, 10)})


def test_a_run_cut_short_says_so(fit):
    posterior = fit.sample(seed=1, ess=50_000, max_steps=60)
    assert not posterior.converged
    assert codes(posterior) == ["chains-not-converged"]
    assert "60 steps" in posterior.warnings[0].message


def test_priors_that_exclude_the_optimum_are_obeyed_and_reported(fit):
    def written_for_one_number(r):
        return -math.log(r) if 0.2 < r < 0.25 else -math.inf

    priors = {"r": written_for_one_number, "sigma": stats.uniform(0.5, 0.1)}
    posterior = fit.sample(seed=1, priors=priors)
    assert posterior.draws["r"].between(0.2, 0.25).all()
    assert posterior.draws["sigma"].between(0.5, 0.6).all()
    assert codes(posterior) == ["prior-shift"]


def test_a_prior_on_a_parameter_that_is_searched_through_a_proxy():
    series = fitcap.dataset("japan_population_food")
    prior = stats.norm(0.5, 1e-6)  # So narrow that the data cannot move it.
    fit = fitcap.fit(series, "food-power", noise="lognormal", fixed={"r": 0.05})
    posterior = fit.sample(seed=1, priors={"q": prior, "p": stats.uniform(1e6, 1e9)})
    cases.assert_follows(posterior.draws["q"], prior.cdf, posterior.ess)
    held = fitcap.fit(series, "food-power", noise="lognormal", fixed={"r": 0.05, "q": 0.5})
    np.testing.assert_allclose(
        posterior.params.loc["p", "high"], held.params.loc["p", "high"], 0.01
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"k": stats.norm(1, 1)}}, "Did you mean 'K'"),
        ({"priors": [stats.norm(1, 1)]}, "must be a dict"),
        ({"priors": {"K": (900, 100)}}, "prior for K is .900, 100."),
        ({"priors": {"K": stats.poisson(500)}}, "continuous"),
        ({"priors": {"K": lambda K: "wide"}}, "prior for K failed"),
        ({"priors": {"K": stats.uniform(-5, 1)}}, "0, or nearly, wherever K may lie"),
        ({"priors": {"sigma": stats.uniform(-5, 1)}}, "wherever sigma may lie"),
        ({"seed": -1}, "seed is -1"),
        ({"ess": 0}, "ess is 0"),
        ({"max_steps": 2.5}, "max_steps is 2.5"),
    ],
)
def test_bad_options_are_named(fit, options, message):
    with pytest.raises(fitcap.DataError, match=message):
        fit.sample(**options)


def test_a_bad_level_is_named(posterior):
    for method in (posterior.intervals, posterior.population, posterior.predict):
        with pytest.raises(fitcap.DataError, match="level is 95"):
            method(level=95)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_reads_the_draws_and_confirms_their_worth(posterior):
    arviz = pytest.importorskip("arviz")
    data = posterior.to_arviz()
    assert data.posterior["K"].dims == ("chain", "draw")
    np.testing.assert_array_equal(data.posterior["K"].values.ravel(), posterior.draws["K"])
    np.testing.assert_array_equal(data.observed_data["N"], posterior.fit.series.N)
    sizes = arviz.ess(data)
    assert min(float(sizes[name]) for name in posterior.draws) > 0.8 * posterior.ess
    assert data.posterior.sizes["chain"] == 4
    assert max(float(value) for value in arviz.rhat(data).values()) < 1.01
