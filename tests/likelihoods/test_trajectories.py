"""Whole paths given the data, and each observation's own density, against exact results."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import fitcap
from fitcap import Series
from fitcap.likelihoods.base import Sets
from fitcap.numerics.quiet import quiet

T = np.array([0.0, 1, 2, 3, 6, 7, 7, 8, 9, 10])
Y = np.log(100) + np.random.default_rng(0).normal(0, 0.3, len(T))


def sets_at_the_optimum(fit, count=1):
    optimum = fit.inference.optimum
    return Sets(
        *(
            np.repeat([part], count, axis=0)
            for part in (
                optimum.x,
                optimum.shape,
                fit.inference.scale if fit.likelihood.has_scale else 1.0,
            )
        )
    )


@quiet
def test_paths_of_a_gompertz_population_have_the_exact_joint_distribution():
    """ln N is an Ornstein-Uhlenbeck process, so its posterior is a Gaussian process's."""
    r, process, error, t = 0.3, 0.25, 0.2, np.arange(14.0)
    fixed = {"r": r, "K": 100, "process_sigma": process, "independent_sigma": error}
    fit = fitcap.fit(Series(T, np.exp(Y)), "gompertz", noise="process", fixed=fixed)
    levels = np.log(fit.paths(t, n=20_000).N.to_numpy())

    apart, together = np.abs(t[:, None] - t), t[:, None] + t
    prior = process**2 / (2 * r) * (np.exp(-r * apart) - np.exp(-r * together))
    prior += 1e6 * np.exp(-r * together)  # A flat prior on the start.
    seen = T.astype(int)
    gain = np.linalg.solve(prior[np.ix_(seen, seen)] + error**2 * np.eye(len(T)), prior[seen]).T
    assert levels.mean(axis=0) == approx(np.log(100) + gain @ (Y - np.log(100)), abs=0.01)
    assert np.cov(levels.T) == approx(prior - gain @ prior[seen], abs=0.004)


@quiet
def test_paths_of_a_free_capacity_have_the_smoothers_margins_and_are_not_in_step():
    t = np.arange(30.0)
    series = Series(
        t, 100 * np.exp(np.sin(t / 4) / 2 + np.random.default_rng(0).normal(0, 0.05, 30))
    )
    fit = fitcap.fit(series, "free-capacity", noise="process-drift")
    sets, frame = sets_at_the_optimum(fit, 8000), fit.likelihood.problem.frame
    drawn = np.log(fit.likelihood.trajectories(frame, sets, np.random.default_rng(0)).K)
    states = fit.likelihood.smoothed(fit.likelihood.space.decode(sets.x[:1]), 1, frame)[1]
    assert drawn.mean(axis=0) == approx(np.log(fit.capacity()["value"]), abs=0.01)
    assert drawn.std(axis=0) == approx(np.sqrt(states.variances[0, 1]), rel=0.04)
    assert abs(np.corrcoef(drawn[:, 5], drawn[:, 25])[0, 1]) < 0.5


@pytest.mark.parametrize(
    "noise",
    ["normal", "lognormal", "negative-binomial", "ar1", "drift", "process", "process-shocks"],
)
@quiet
def test_the_pointwise_densities_sum_to_the_likelihood(noise):
    fit = fitcap.fit(Series(T, np.round(np.exp(Y + 0.1 * T))), "gompertz", noise=noise)
    [terms], N = fit.likelihood.pointwise(sets_at_the_optimum(fit)), fit.series.N
    first = -np.log(N[0]) if fit.likelihood.has_state else terms[0]  # The flat prior's Jacobian.
    assert np.isnan(terms[0]) == fit.likelihood.has_state
    assert first + terms[1:].sum() == approx(fit.loglik)
    if noise == "lognormal":
        exact = stats.lognorm(fit.noise_values["sigma"], scale=N - fit.residuals).logpdf(N)
        assert terms == approx(exact)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("noise", ["normal", "process"])
def test_arviz_can_check_and_compare_a_posterior(noise):
    arviz = pytest.importorskip("arviz")
    fit = fitcap.fit(fitcap.dataset("carlson_yeast"), "logistic", noise=noise)
    posterior = fit.sample(seed=0, ess=200)
    data = posterior.to_arviz()
    pointwise = next(iter(data.log_likelihood.data_vars.values())).to_numpy()
    loo = arviz.loo(data)
    assert fit.loglik - 10 < (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) < fit.loglik + 3
    assert pointwise.shape[-1] == len(fit.series) - (noise == "process")
    replicas = data.posterior_predictive["N"].to_numpy().reshape(-1, len(fit.series))
    low, high = np.quantile(replicas, [0.005, 0.995], axis=0)
    assert ((low < fit.series.N) & (fit.series.N < high)).all()
    assert abs(np.corrcoef(replicas[:, -1], replicas[:, -6])[0, 1]) < 0.9

    limit, columns = posterior.landmarks.loc["limit"], ["value", "low", "high"]
    assert limit[columns].tolist() == posterior.params.loc["K", columns].tolist()
    assert posterior.chance_below(limit["value"], [40])["then"].item() == approx(0.5, abs=0.06)
