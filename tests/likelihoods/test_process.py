"""Process noise against dense matrices, a particle filter, the models' curves and real fits."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import fitcap
from benchmarks.scenarios import scenario
from fitcap import DataError, Series
from fitcap.uncertainty.parameters import parameter_quantities

GOMPERTZ, LOGISTIC = fitcap.get_model("gompertz"), fitcap.get_model("logistic")
#: Uneven, with replicates and a long gap.
T = np.sort(np.r_[np.random.default_rng(0).uniform(0, 20, 24), 0, 0, 11, 11, 11, 31, 32.5])
GIVEN = {"r": 0.3, "K": 400.0, "process_sigma": 0.12, "independent_sigma": 0.08}
WITH_RATES = [name for name in fitcap.list_models() if not fitcap.get_model(name).is_map]


def gompertz_series(seed=1):
    return GOMPERTZ.simulate(T, noise="process", seed=seed, N0=30, **GIVEN)


def given_the_first(series, t, r, K, process_sigma, independent_sigma):
    """The mean and covariance of the true ln N at `t`, given the first count and a flat ln N0."""
    kept, first = np.exp(-r * t), np.ravel(independent_sigma)[0]
    own = process_sigma**2 / (2 * r) * (np.exp(-r * abs(t[:, None] - t)) - np.outer(kept, kept))
    return np.log(K) + np.log(series.N[0] / K) * kept, own + first**2 * np.outer(kept, kept)


def dense_loglik(series, **values):
    mean, covariance = given_the_first(series, series.t[1:] - series.t[0], **values)
    errors = np.broadcast_to(values["independent_sigma"], len(series))[1:]
    normal = stats.multivariate_normal(mean, covariance + np.diag(errors**2))
    return normal.logpdf(np.log(series.N[1:])) - np.log(series.N).sum()


def searched(fit):
    return {"r": fit.values["r"], "K": fit.values["K"], **fit.noise_values}


@pytest.mark.parametrize("known", [False, True])
def test_for_gompertz_the_likelihood_is_the_dense_gaussian_one(known):
    series, extra = gompertz_series(), {}
    if known:
        extra = {"independent_sigma": np.linspace(0.04, 0.12, len(T))}
        series = Series(T, series.N, sigma=extra["independent_sigma"] * series.N)
    fit = fitcap.fit(series, "gompertz", noise="process")
    assert fit.loglik == approx(dense_loglik(series, **searched(fit), **extra), abs=1e-8)


def test_a_dense_search_finds_no_better_optimum():
    series = gompertz_series(seed=2)

    def cost(logs):
        return -dense_loglik(series, **dict(zip(GIVEN, np.exp(logs), strict=True)))

    other = optimize.minimize(cost, np.log([*GIVEN.values()]))
    fit = fitcap.fit(series, "gompertz", noise="process")
    assert fit.loglik == approx(-other.fun, abs=1e-5)
    assert list(searched(fit).values()) == approx(np.exp(other.x), rel=2e-3, abs=1e-3)


def test_smoothing_and_forecasts_are_dense_kriging():
    series, t = gompertz_series(), np.array([0, T[5], 11, 32.5, 36, 60])
    fit = fitcap.fit(series, "gompertz", noise="process", fixed=GIVEN)
    mean, joint = given_the_first(series, np.r_[T[1:], t], **GIVEN)
    n, error = len(T) - 1, GIVEN["independent_sigma"]
    gain = np.linalg.solve(joint[:n, :n] + error**2 * np.eye(n), joint[:n, n:]).T
    centre = mean[n:] + gain @ (np.log(series.N[1:]) - mean[:n])
    variance = np.diag(joint[n:, n:] - gain @ joint[:n, n:])

    assert np.log(fit.population(t[:4])["value"]).to_numpy() == approx(centre[:4], abs=1e-8)
    assert np.log(fit.values["N0"]) == approx(centre[0], abs=1e-8)
    _, low, high = np.log(fit.predict(t, 0.9)).to_numpy().T
    assert (high + low) / 2 == approx(centre, abs=0.015)
    assert (high - low) / 2 == approx(1.645 * np.sqrt(variance + error**2), rel=0.05)


def test_each_profile_gets_its_own_parameter_whether_that_is_hidden_or_not():
    series = gompertz_series()
    region = fitcap.fit(series, "gompertz", noise="process").inference.region
    axes = region.problem.space.axes
    x = region.optimum.x + np.random.default_rng(0).normal(0, 0.05, (4, 2, len(region.optimum.x)))
    quantities, which = parameter_quantities(region, axes), np.array([2, 0, 1, 2])
    for points, i, found in zip(x, which, quantities.own(x, which), strict=True):
        expected = region.likelihood.values(points)[axes[i].name].ravel()
        assert quantities.charts[i].value(found) == approx(expected, rel=1e-12)


def particle_loglik(series, values, kinds=((1, 1, 0, 0),), counts=False):
    """By a bootstrap filter on the logistic's differential equation, in ten Euler steps a unit."""
    rng, size, h = np.random.default_rng(0), 40_000, 0.1
    r, K, error = values["r"], values["K"], values["independent_sigma"]
    drift, tau = values.get("drift_sigma", 0), values.get("correlation_time", 1)
    first = np.log(rng.gamma(series.N[0] + 0.5, size=size)) if counts else np.log(series.N[0])
    n, departure = first + error * rng.standard_normal(size), drift * rng.standard_normal(size)
    total, kinds = -np.log(series.N[0] + 0.5 * counts), np.array(kinds, dtype=float)
    for N in series.N[1:]:
        _, usual, jump, jolt = np.sqrt(kinds[rng.choice(len(kinds), size, p=kinds[:, 0])].T)
        departure += values.get("shock_sigma", 0) * jolt * rng.standard_normal(size)
        for _ in range(10):
            middle = n + h / 2 * r * (1 - np.exp(n) / K)
            n += h * (r * (1 - np.exp(middle) / K) + departure)
            n += usual * values["process_sigma"] * h**0.5 * rng.standard_normal(size)
            if drift:
                fresh = usual * drift * np.sqrt(-np.expm1(-2 * h / tau)) * rng.standard_normal(size)
                departure = np.exp(-h / tau) * departure + fresh
        n += values.get("shock_sigma", 0) * jump * rng.standard_normal(size)
        if counts:
            weights = stats.poisson.pmf(N, np.exp(n + error * rng.standard_normal(size)))
        else:
            weights = stats.lognorm.pdf(N, error, scale=np.exp(n))
        total += np.log(weights.mean())
        kept = np.searchsorted(np.cumsum(weights), (np.arange(size) + 0.5) / size * weights.sum())
        n, departure = n[kept], departure[kept]
    return total


SPELLS = {"drift_sigma": 0.04, "correlation_time": 3.0}


@pytest.mark.parametrize(
    ("noise", "more", "slack"),
    [
        ("process", {}, 0.1),
        ("process-drift", SPELLS, 0.15),
        ("process-shocks", SPELLS | {"shock_sigma": 0.3}, 0.5),
    ],
)
def test_for_the_logistic_it_agrees_with_a_particle_filter(noise, more, slack):
    values = {"r": 0.4, "K": 400.0, "process_sigma": 0.08, "independent_sigma": 0.08, **more}
    series = LOGISTIC.simulate(np.arange(25), noise=noise, seed=3, N0=30, **values)
    fit = fitcap.fit(series, "logistic", noise=noise, fixed=values)
    kinds = fit.likelihood.shocks(24)
    assert fit.loglik == approx(particle_loglik(series, values, kinds), abs=slack)


# Laplace's approximation is at its worst while the counts are 0 or 1.
@pytest.mark.parametrize(("N0", "slack"), [(2, 0.3), (0.2, 1.0)])
def test_counts_with_zeros_agree_with_a_particle_filter(N0, slack):
    values = {"r": 0.3, "K": 6.0, "process_sigma": 0.15, "independent_sigma": 0.1}
    true = LOGISTIC.simulate(np.arange(30), noise="process", seed=3, N0=N0, **values)
    counts = np.random.default_rng(1).poisson(true.N)
    counts[1] = 0  # Only a series with a zero is taken as counts.
    series = Series(true.t, counts)
    fit = fitcap.fit(series, "logistic", noise="process", fixed=values)
    assert fit.loglik == approx(particle_loglik(series, values, counts=True), abs=slack)
    assert (fit.predict([30, 35]) % 1 == 0).all(axis=None)


@pytest.mark.parametrize("name", WITH_RATES)
def test_without_chance_every_model_steps_along_its_own_curve(name):
    case = scenario(name, np.random.default_rng(0), 25)
    truth = case.truth | {"roughness": 1e-12} if case.model.path else case.truth
    quiet = case.model.simulate(case.t, noise="process", sigma=0, driver=case.driver, **truth)
    assert quiet.N == approx(case.curve("population", case.t), rel=2e-4)


@pytest.mark.parametrize("name", ["harvested", "thornley-france", "safuan", "food-power"])
def test_the_filter_recovers_models_of_each_kind(name):
    rng = np.random.default_rng(1)
    case = scenario(name, rng, 60, even=True)
    noise = {"process_sigma": 0.05 / np.ptp(case.t) ** 0.5, "independent_sigma": 0.01}
    fit = fitcap.fit(case.simulate(rng, noise="process", **noise), name, noise="process")
    table = fit.intervals(0.999)
    for key, value in case.truth.items():
        assert table.at[key, "low"] <= value <= table.at[key, "high"], table


def test_a_model_of_ones_own_gives_the_built_in_answer():
    series = LOGISTIC.simulate(np.arange(30), noise="process", seed=1, N0=30, **GIVEN)
    expected = fitcap.fit(series, "logistic", noise="process")
    from_rates = fitcap.model_from_rates(
        lambda N, K, r: r * (1 - N / K), lambda: 0, {"r": (0.1, 1)}
    )
    for model in (from_rates, fitcap.model_from_capacity(lambda top: top, {"top": (100, 1000)})):
        fit = fitcap.fit(series, model, noise="process")
        assert fit.loglik == approx(expected.loglik, abs=2e-3)
        assert fit.capacity([9]).to_numpy() == approx(expected.capacity([9]).to_numpy(), rel=0.02)


def test_the_likelihood_stays_bounded_as_the_error_vanishes():
    series = LOGISTIC.simulate(np.arange(30), noise="process", seed=1, N0=30, r=0.3, K=400)
    for held in ({}, {"N0": series.N[0]}):
        faint, fainter = (
            fitcap.fit(
                series, "logistic", noise="process", fixed=held | {"independent_sigma": size}
            )
            for size in (1e-4, 1e-8)
        )
        assert fainter.loglik == approx(faint.loglik, abs=1e-3)


@pytest.mark.parametrize("noise", ["ar1", "drift"])
def test_a_curve_gains_little_by_matching_the_first_point(noise):
    series = LOGISTIC.simulate(np.arange(40), noise=noise, sigma=0.02, seed=1, N0=30, r=0.3, K=400)
    fit = fitcap.fit(series, "logistic", noise=noise)
    spreads = abs(np.log(series.N / (series.N - fit.residuals)) / fit.standardised_residuals)
    # The first point's spread, against the one-step spread of the rest.
    assert spreads[0] > np.std(np.diff(np.log(series.N / (series.N - fit.residuals)), 2)) / 20


def test_the_redstarts(samples):
    series = fitcap.read(samples / "redstart.csv")

    def on_logs(**options):
        fit = fitcap.fit(series, "gompertz", noise="process", **options)
        return fit.loglik + np.log(series.N).sum(), list(searched(fit).values())

    point = {"r": 0.25, "K": 7, "process_sigma": 0.3, "independent_sigma": 0.5}
    assert on_logs(fixed=point)[0] == approx(-27.258754, abs=1e-6)
    loglik, values = on_logs(bounds={"process_sigma": (0.12, None)})
    assert loglik == approx(-26.60224, abs=1e-5)
    assert values == approx([0.1728, 4.847, 0.1556, 0.5529], rel=2e-3)
    assert on_logs(fixed={"independent_sigma": 0})[0] == approx(-26.77041, abs=1e-5)
    # Beyond a dip of 0.002 lies a higher maximum, which has no process noise.
    best = fitcap.fit(series, "gompertz", noise="process")
    assert best.loglik == approx(dense_loglik(series, **searched(best)), abs=1e-8)
    assert on_logs()[0] > loglik + 0.03


def test_the_theta_logistic_of_pedersen_and_others(samples):
    t, levels = pd.read_csv(samples / "thetalogistic_simulated.csv").to_numpy().T
    fit = fitcap.fit(Series(t, np.exp(levels)), "richards", noise="process")
    assert fit.values["K"] == approx(833, rel=0.03)
    assert fit.noise_values["independent_sigma"] ** 2 == approx(0.0412, rel=0.05)


def test_units_change_nothing():
    series = LOGISTIC.simulate(np.arange(30), noise="process", seed=1, N0=30, **GIVEN)
    other = Series(1900 + series.t / 365, series.N * 1e9)
    one, two = (fitcap.fit(each, "logistic", noise="process") for each in (series, other))
    assert two.params.loc["K"][:4].tolist() == approx(
        (1e9 * one.params.loc["K"][:4]).tolist(), rel=1e-3
    )
    assert two.noise_values["process_sigma"] == approx(
        one.noise_values["process_sigma"] * 365**0.5, rel=1e-3
    )


@pytest.mark.parametrize(
    ("series", "model", "options", "message"),
    [
        (Series(range(6), [1, 2, -1, 4, 5, 6]), "logistic", {}, r"t = 2.*is -1.*noise normal"),
        (Series(range(6), [1, 2, 3, 4, 5, 6]), "logistic-map", {}, "has no rates"),
        (
            Series(range(6), [1, 2, 3, 4, 5, 6]),
            "logistic",
            {"bounds": {"N0": (1, 2)}},
            "integrated out",
        ),
        (
            Series(range(6), [1, 2, 3, 4, 5, 6]),
            "logistic",
            {"fixed": {"process_sigma": -1}},
            "from 0 up",
        ),
    ],
)
def test_what_it_cannot_take_is_explained(series, model, options, message):
    with pytest.raises(DataError, match=message):
        fitcap.fit(series, model, noise="process", **options)
