"""Intervals, bands and forecasts, against linear regression and a plain constrained optimiser."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import fitcap

YEAST = fitcap.dataset("carlson_yeast")


@pytest.fixture(scope="module")
def yeast():
    return fitcap.fit(YEAST, "logistic", noise="normal")


@pytest.fixture(scope="module")
def regression():
    """An exponential with lognormal noise is a straight line in ln N."""
    series = fitcap.get_model("exponential").simulate(range(12), sigma=0.1, seed=0, r=0.2, N0=5)
    line = stats.linregress(series.t, np.log(series.N))
    return fitcap.fit(series, "exponential", noise="lognormal"), line


def range_over_region(fit, quantity, level=0.95):
    """The least and most of a quantity while the F test accepts the logistic's parameters."""
    freedom = len(YEAST) - 3
    allowed = fit.rss * (1 + stats.f(1, freedom).ppf(level) / freedom)
    best, errors = fit.params["value"].to_numpy(), fit.params["stderr"].to_numpy()

    def slack(z):
        r, K, N0 = best + errors * z
        return 1 - ((K / (1 + (K / N0 - 1) * np.exp(-r * YEAST.t)) - YEAST.N) ** 2).sum() / allowed

    def extreme(sign):
        found = optimize.minimize(
            lambda z: -sign * 100 * quantity(*(best + errors * z)) / quantity(*best),
            np.full(3, 0.01),
            constraints={"type": "ineq", "fun": slack},
            tol=1e-12,
        )
        return quantity(*(best + errors * found.x))

    return np.array([extreme(-1), extreme(1)])


def assert_same_range(row, expected):
    assert [row["low"], row["high"]] == approx(expected, abs=1e-3 * np.ptp(expected))


@pytest.mark.parametrize("level", [0.68, 0.95, 0.999])
def test_parameter_intervals_are_the_profile_of_the_f_test(yeast, level):
    for i, (_, row) in enumerate(yeast.intervals(level).iterrows()):
        assert_same_range(row, range_over_region(yeast, lambda *p, i=i: p[i], level))


def test_bands_and_landmarks_are_profiled_too(yeast):
    for t in (0, 7.5, 30):
        expected = range_over_region(
            yeast, lambda r, K, N0, t=t: K / (1 + (K / N0 - 1) * np.exp(-r * t))
        )
        assert_same_range(yeast.population([t]).iloc[0], expected)
    inflexion = range_over_region(yeast, lambda r, K, N0: np.log(K / N0 - 1) / r)
    assert_same_range(yeast.landmarks.loc["inflexion_time"], inflexion)
    most = range_over_region(yeast, lambda r, K, N0: r * K / 4)
    assert_same_range(yeast.landmarks.loc["maximum_sustainable_yield"], most)


def test_a_band_on_a_fine_grid_agrees_with_single_times(yeast):
    fine = yeast.population(np.linspace(0, 18, 181))
    for t in fine.index[[33, 77, 128]]:
        alone = yeast.population([t]).iloc[0]
        width = alone["high"] - alone["low"]
        assert list(fine.loc[t]) == approx(list(alone), abs=0.05 * width)


def test_the_profile_crosses_the_critical_value_at_the_limits(yeast):
    profile, row = yeast.profile("K"), yeast.params.loc["K"]
    crossings = np.interp([row["low"], row["high"]], profile["value"], np.sqrt(profile["deviance"]))
    assert crossings == approx([1.96, 1.96], abs=0.01)


def test_a_linear_model_gets_students_interval(regression):
    fit, line = regression
    assert fit.params.at["r", "stderr"] == approx(line.stderr, rel=1e-6)
    assert_same_range(fit.params.loc["r"], stats.t(10, line.slope, line.stderr).interval(0.95))


def test_a_linear_model_gets_students_prediction_interval(regression):
    fit, line = regression
    t = fit.series.t
    spread = ((t - t.mean()) ** 2).sum()
    for ahead in (5, 20):
        scale = line.stderr * np.sqrt(spread * (1 + 1 / len(t)) + (ahead - t.mean()) ** 2)
        exact = stats.t(10, line.intercept + line.slope * ahead, scale)
        found = np.log(fit.predict([ahead], 0.9).iloc[0])
        assert list(found) == approx(exact.ppf([0.5, 0.05, 0.95]), abs=0.08 * scale)


def test_a_forecast_sets_out_from_the_latest_observation():
    census = fitcap.dataset("us_census")
    fit = fitcap.fit(census, "logistic", noise="drift")
    assert abs(fit.residuals[-1]) > 0.1 * census.N[-1]
    forecast = fit.predict([2020, 2030, 2060])
    assert forecast.at[2020, "value"] == approx(census.N[-1], rel=0.005)
    assert np.all(np.diff(forecast["high"] / forecast["low"]) > 0)
    with pytest.raises(fitcap.DataError, match="before the first observation"):
        fit.predict([1700])


def test_a_chaotic_map_is_fitted_and_forecast_step_by_step():
    model = fitcap.get_model("logistic-map")
    series = model.simulate(range(80), sigma=0.003, seed=0, alpha=3.8, K=100, N0=30)
    fit = fitcap.fit(series.between(until=59), "logistic-map", noise="lognormal")
    assert fit.values["alpha"] == approx(3.8, rel=0.005)
    forecast = fit.predict([60, 79], 0.99)
    assert forecast.at[60, "low"] < series.N[60] < forecast.at[60, "high"]
    width = forecast["high"] - forecast["low"]
    assert width[60] < 5 < 60 < width[79]


def test_a_food_forecast_needs_a_scenario_past_the_driver():
    japan = fitcap.dataset("japan_population_food")
    fit = fitcap.fit(japan, "food-power", noise="lognormal")
    assert (fit.series.t[0], fit.series.t[-1]) == (1961, 2022)
    with pytest.raises(fitcap.DataError, match=r"needs the driver at t = 2040.*scenario"):
        fit.predict([2040])
    lean, rich = (fitcap.Series([2023, 2040], [level, level]) for level in (80, 120))
    assert fit.predict([2040], driver=lean).iloc[0, 0] < fit.predict([2040], driver=rich).iloc[0, 0]
    K = fit.capacity([2040], driver=rich).iloc[0, 0]
    assert K == approx(fit.values["p"] * 120 ** fit.values["q"])


def test_a_parameter_that_reaches_its_limit_slowly_is_open():
    series = fitcap.get_model("exponential").simulate(range(20), sigma=0.02, seed=3, r=0.1, N0=5)
    table = fitcap.fit(series, "gompertz", noise="lognormal").params
    assert (table.at["r", "low"], table.at["K", "high"]) == (0, np.inf)
    assert list(table["status"]) == ["open", "open", "ok"]


def accelerating(sigma=0.01):
    """Growth that speeds up, so that a logistic would fit better beyond K = infinity."""
    t = np.arange(30.0)
    errors = np.random.default_rng(0).normal(0, sigma, len(t))
    return fitcap.Series(t, 100 * np.exp(0.03 * t + 0.0006 * t**2 + errors))


@pytest.mark.parametrize("bounds", [None, {"K": (0, 2000)}], ids=["infinity", "a bound"])
def test_limits_are_the_f_tests_when_the_optimum_is_held_back(bounds):
    series = accelerating()
    fit = fitcap.fit(series, "logistic", noise="normal", bounds=bounds)
    least = 1 / bounds["K"][1] if bounds else 0.0
    best = np.array([fit.values["r"], 1 / fit.values["K"], fit.values["N0"]])
    assert best[1] == approx(least)

    def least_squares(held, value):
        def residuals(free):
            r, crowding, N0 = np.insert(free, held, value)
            return 1 / (crowding + (1 / N0 - crowding) * np.exp(-r * series.t)) - series.N

        start, lower, size = (np.delete(x, held) for x in (best, [0, least, 0], [0.01, 1e-4, 10]))
        return (
            2 * optimize.least_squares(residuals, start, bounds=(lower, np.inf), x_scale=size).cost
        )

    (r_low, r_high), (K_low, _), (N0_low, N0_high) = fit.params[["low", "high"]].to_numpy()
    for end in [(0, r_low), (0, r_high), (1, 1 / K_low), (2, N0_low), (2, N0_high)]:
        assert least_squares(*end) / fit.rss - 1 == approx(stats.f(1, 27).ppf(0.95) / 27, rel=0.02)


@pytest.mark.parametrize("noise", ["lognormal", "ar1"])
def test_a_logistic_at_infinite_k_knows_what_the_exponential_knows(noise):
    fits = [fitcap.fit(accelerating(), name, noise=noise) for name in ("logistic", "exponential")]
    assert fits[0].values["K"] == np.inf
    rates = [fit.params.loc["r"] for fit in fits]
    assert rates[0]["value"] - rates[0]["low"] == approx(rates[1]["value"] - rates[1]["low"], 0.1)
    ahead = [fit.predict([30]).iloc[0] for fit in fits]
    assert ahead[0]["high"] - ahead[0]["low"] == approx(ahead[1]["high"] - ahead[1]["low"], 0.15)
