"""Known removals, against scipy's integration, published fits, and exact risks."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp

import fitcap
from benchmarks.scenarios import scenario
from fitcap import DataError, Series
from tests.models.equations import EQUATIONS

T = np.arange(1980.0, 2020)
CATCH = Series(T, 9 + 6 * np.sin(T) * (T > 1985))
TRUTH = {"r": 0.4, "K": 200.0, "N0": 60.0}
LOGISTIC = fitcap.get_model("logistic")


def herd(timing="spread", **noise):
    return LOGISTIC.simulate(T, removals=CATCH, timing=timing, seed=1, **TRUTH, **noise)


def codes(fit):
    return {w.code: w.message for w in fit.warnings}


def by_scipy(case, amounts, timing):
    equations, driver = EQUATIONS[case.model.name], case.driver
    p = SimpleNamespace(t0=case.t[0], **{"theta": 1, "Kref": 1} | case.truth)
    p.typical = driver and np.exp(np.log(driver.N).mean())

    def rates(t, x, h):
        D = driver and np.interp(t, driver.t, driver.N)
        K = x[1] if equations.dK else equations.K(x[0], None, t, D, p)
        return [
            equations.dN(x[0], K, t, D, p) - h,
            equations.dK(x[0], K, t, D, p) if equations.dK else 0,
        ]

    states = [np.array([p.N0, p.N0 if equations.lags else p.K0 if equations.dK else 1.0])]
    for span, amount in zip(pairwise(case.t), amounts, strict=False):
        start = states[-1] - [amount * (timing == "pulse"), 0]
        h = amount * (timing == "spread") / np.ptp(span)
        found = solve_ivp(
            rates, span, start, args=(h,), rtol=1e-10, atol=0 + 1e-300, max_step=np.ptp(span) / 8
        )
        states.append(found.y[:, -1])
    return np.transpose(states)


@pytest.mark.parametrize("timing", ["spread", "pulse"])
@pytest.mark.parametrize("name", EQUATIONS)
def test_every_model_with_rates_bears_removals_as_scipy_says(name, timing):
    rng = np.random.default_rng(3)
    case = scenario(name, rng, 30, even=True)
    bare = case.curve("population", case.t)
    amounts = 0.02 * np.minimum.accumulate(bare[::-1])[::-1] * rng.uniform(-1, 2, 30)
    given = {"t0": case.t[0], "driver": case.driver, "removals": Series(case.t, amounts)}
    N, K = by_scipy(case, amounts, timing)
    found = case.model.population(case.t, timing=timing, **given, **case.truth)
    assert found == approx(N, rel=1e-9 if name == "logistic" else 2e-4)
    assert np.abs(found / bare - 1).max() > 2e-3
    if EQUATIONS[name].dK and not EQUATIONS[name].lags:
        assert case.model.capacity(case.t, timing=timing, **given, **case.truth) == approx(K, 2e-4)


@pytest.mark.parametrize(
    ("stock", "expected"),
    [
        ("albacore", (0.32656, 238.56, 0.26330, 19.476)),
        ("hake", (0.37557, 2755.3, 4.2816e-4, 258.70)),
        ("lobster", (0.044366, 147064, 2.1245e-5, 1631.2)),
    ],
)
def test_polachecks_stocks(samples, stock, expected):
    series = fitcap.read(samples / "polacheck.csv", select=stock, value="index", removals="catch")
    fit = fitcap.fit(series, "logistic", noise="lognormal", free=["scale"], fixed={"N0": "K"})
    found = [fit.values[name] for name in ("r", "K", "scale")]
    assert [*found, fit.landmarks.at["maximum_sustainable_yield", "value"]] == approx(
        expected, 5e-5
    )
    assert fit.params.loc["N0"].tolist() == [*fit.params.loc["K"].tolist()[:4], "tied"]


@pytest.mark.parametrize("timing", ["spread", "pulse"])
def test_exact_data_give_the_exact_parameters_and_the_estimator_is_near(timing):
    series = herd(timing, noise=None)
    assert fitcap.fit(series, "logistic").values == approx(TRUTH, rel=1e-7)
    assert fitcap.starting_values(series, "logistic") == approx(TRUTH, rel=0.05)
    assert fitcap.starting_values(series.replace(removals=None), "logistic")["K"] < 185


@pytest.mark.parametrize(
    "noise",
    [
        "normal",
        "lognormal",
        "ar1",
        "drift",
        "negative-binomial",
        "process",
        "process-drift",
        "process-shocks",
    ],
)
def test_every_noise_takes_removals(noise):
    series = herd(sigma=0.02)
    fit = fitcap.fit(series.replace(N=series.N.round()), "logistic", noise=noise)
    assert fit.values == approx(TRUTH, rel=0.1)
    assert fit.landmarks.at["maximum_sustainable_yield", "value"] == approx(20, rel=0.1)
    assert fit.landmarks.at["population_over_capacity", "value"] == approx(series.N[-1] / 200, 0.1)
    rested, fished = (fit.predict([2030], removals=h)["value"].item() for h in (0, 15))
    assert (rested, fished) == approx((200, 152), rel=0.1)


@pytest.mark.parametrize("noise", ["lognormal", "process"])
def test_an_index_with_a_catch_gives_k_in_the_unit_of_the_catch(noise, tmp_path):
    index = herd(sigma=0.005, scale=3e-4)
    fit = fitcap.fit(index, "logistic", noise=noise, free=["scale"])
    assert fit.values == approx(TRUTH | {"scale": 3e-4}, rel=0.1)
    assert np.abs(fit.residuals / index.N).max() < 0.03
    seen, true = (fit.predict([2021], observed=o)["value"].item() for o in (True, False))
    assert seen / true == approx(3e-4, rel=0.1)
    fit.save(tmp_path / "fit.json")
    loaded = fitcap.load(tmp_path / "fit.json")
    assert (loaded.series, loaded.values) == (index, approx(fit.values))


def test_the_default_takes_removals_and_a_scale(tmp_path):
    fit = fitcap.fit(herd(sigma=0.02, scale=7.0), free=["scale"])
    _, low, high = fit.capacity([2000]).iloc[0]
    named = fitcap.fit(fit.series, "logistic", noise="lognormal", free=["scale"]).params.loc["K"]
    assert (low, high) == approx((named["low"], named["high"]), rel=0.2)
    assert "maximum sustainable yield" in str(fit)
    assert "its K answers to N" in fit.comparison.skipped["safuan"]
    fit.save(tmp_path / "fit.json")
    assert fitcap.load(tmp_path / "fit.json").landmarks[["low", "high"]].to_numpy() == approx(
        fit.landmarks[["low", "high"]].to_numpy(), 0.02
    )


def test_a_plan_takes_over_from_its_first_time():
    fit = fitcap.fit(herd(noise=None), "logistic")
    plan = Series([2020, 2021, 2022], [30, 0, 12])
    whole = Series([*T, *range(2020, 2027)], [*CATCH.N, 30, 0, 12, 14, 14, 14, 14])
    t = [2019, 2021, 2022.5, 2026]
    expected = LOGISTIC.population(t, t0=1980, removals=whole, **TRUTH)
    assert fit.population(t, removals=plan)["value"].to_numpy() == approx(expected, rel=1e-6)
    lately = fit.population([2030], removals=CATCH.N[-3:].mean())
    assert fit.population([2030])["value"].item() == approx(lately["value"].item())


def test_the_chance_of_falling_below_a_level_is_that_of_a_random_walk():
    values = {"r": -0.02, "process_sigma": 0.1, "independent_sigma": 0.0}
    series = Series(T, np.linspace(120, 100, len(T)))
    fit = fitcap.fit(series, "exponential", noise="process", fixed=values)
    risk = fit.chance_below(70, [2029])
    assert risk["then"].item() == approx(stats.norm.cdf(np.log(0.7), -0.2, 0.1 * 10**0.5), abs=0.02)
    walks = np.random.default_rng(0).normal(-0.02, 0.1, (100_000, 10)).cumsum(axis=1)
    assert risk["ever"].item() == approx((walks.min(axis=1) < np.log(0.7)).mean(), abs=0.02)


def test_a_harvest_above_the_greatest_yield_ends_the_population():
    fit = fitcap.fit(herd(sigma=0.02), "logistic")
    assert [fit.chance_below(20, [2060], removals=h)["ever"].item() for h in (10, 30)] == [0, 1]
    unharvested = fitcap.fit(LOGISTIC.simulate(T, noise=None, **TRUTH), "logistic")
    assert unharvested.population([2200], removals=15)["value"].item() == approx(150)


def test_each_fault_of_the_removals_is_named():
    series = herd(sigma=0.02)
    assert not codes(fitcap.fit(series, "logistic", noise="lognormal"))

    def warned(removals, model="logistic", **options):
        return codes(
            fitcap.fit(series.replace(removals=removals), model, noise="normal", **options)
        )

    assert (
        "between 1989 and 1993" in warned(CATCH.subset((T < 1990) | (T > 1992), ""))["removals-gap"]
    )
    assert "before 1990" in warned(CATCH.between(1990))["removals-gap"]
    vast = CATCH.replace(N=np.where(T == 2000, 5000, CATCH.N))
    assert "t = 2000: the removal, 5,000" in warned(vast)["removal-exceeds-population"]
    assert "unused-removals" in warned(CATCH, "logistic-map")
    assert "Give removals" in warned(None, free=["scale"])["scale-unidentified"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"N0": "r"}}, "different units"),
        ({"fixed": {"N0": "K", "K": "N0"}}, "tied to itself"),
        ({"fixed": {"N0": "K0"}}, "Unknown logistic parameter 'K0'"),
        ({"fixed": {"N0": "K"}, "bounds": {"N0": (1, 2)}}, "tied to K"),
        ({"bounds": {"scale": (1, 2)}}, "scale is not in use"),
    ],
)
def test_bad_ties_are_refused(options, message):
    with pytest.raises(DataError, match=message):
        fitcap.fit(herd(), "logistic", **options)


def test_draws_keep_a_tie():
    series = LOGISTIC.simulate(T, removals=CATCH, seed=1, sigma=0.02, r=0.3, K=200, N0=200)
    for noise in ("lognormal", "process"):
        fit = fitcap.fit(series, "logistic", noise=noise, fixed={"N0": "K"})
        for draws in (fit.sample(seed=0, ess=100), fit.bootstrap(20, seed=0)):
            assert draws.params.at["N0", "low"] == draws.params.at["K", "low"] == approx(200, 0.05)


def test_a_report_names_a_planned_series(tmp_path):
    fit = fitcap.fit(herd(sigma=0.02), "logistic", noise="lognormal")
    plan = Series([2020, 2021], [4, 6])
    fit.report(tmp_path / "a.html", forecast_to=2030, removals=plan, retrospective=False)
    assert "planned for 2020 to 2021, and then 5 in unit time" in (tmp_path / "a.html").read_text()


def test_one_cull_does_not_recur_in_full():
    series = LOGISTIC.simulate(
        T, noise=None, removals=Series([2019], [30]), timing="pulse", **TRUTH
    )
    fit = fitcap.fit(series, "logistic")
    assert fit.population([2200])["value"].item() == approx(100 + 100 * 0.5**0.5)


def test_the_implied_capacity_adds_the_removals_back():
    series = LOGISTIC.simulate(
        T, removals=Series(T, np.linspace(0, 15, len(T))), sigma=1e-3, seed=0, **TRUTH
    )
    assert fitcap.implied_capacity(series, r=0.4)["value"].to_numpy()[10:] == approx(200, rel=0.02)


def test_a_comparison_ties_each_model_to_its_first_capacity(tmp_path):
    series = LOGISTIC.simulate(T, removals=CATCH, seed=1, sigma=0.01, r=0.3, K=200, N0=200, scale=3)
    models = ["logistic", "free-capacity", "exponential"]
    comparison = fitcap.compare(series, models, free=["scale"], fixed={"N0": "K"})
    assert [fit.model.ties for fit in comparison.fits.values()] == [{"N0": "K"}, {"N0": "K0"}]
    assert "no first K" in comparison.skipped["exponential"]
    comparison.best.save(tmp_path / "fit.json")
    assert fitcap.load(tmp_path / "fit.json").comparison.weights == approx(comparison.weights)


@pytest.mark.parametrize("models", [["logistic", "gompertz"], ["free-capacity", "free-rate"]])
def test_a_scale_that_nothing_identifies_leaves_the_first_population_unlimited(models):
    how = {"r": 0.4, "K": 100, "N0": 10, "independent_sigma": 0.03, "seed": 1}
    index = fitcap.get_model("logistic").simulate(np.arange(25), noise="process", **how)
    fit = fitcap.compare(index, models, noise="process-shocks", free=["scale"]).best
    assert fit.params.loc["N0", ["low", "high"]].tolist() == [0, np.inf]


def index_of_a_stock(seed):
    spells = {"process_sigma": 0, "drift_sigma": 0.1, "correlation_time": 2, "independent_sigma": 0}
    stock = LOGISTIC.simulate(
        T, removals=CATCH, noise="process-drift", seed=seed, r=0.3, K=250, N0=250, **spells
    )
    return stock.replace(N=stock.N / 500)


@pytest.mark.parametrize("seed", range(3))
def test_a_tied_start_cannot_match_the_first_observation_for_an_unbounded_likelihood(seed):
    series, tie = index_of_a_stock(seed), {"N0": "K", "process_sigma": 0}
    fine, finer = (
        fitcap.fit(
            series,
            "logistic",
            noise="process-drift",
            free=["scale"],
            fixed=tie | {"independent_sigma": error},
        )
        for error in (1e-4, 1e-6)
    )
    assert finer.loglik == approx(fine.loglik, abs=0.05)
    stock = finer.landmarks.loc["population_over_capacity"]
    assert stock["high"] > 1.1 * stock["low"]


def test_a_forecast_of_the_stock_continues_its_curve_though_the_scale_is_uncertain():
    fit = fitcap.fit(index_of_a_stock(0), "logistic", noise="process", free=["scale"])
    now, ahead = fit.population(T[-1:]).iloc[0], fit.predict(T[-1:], observed=False).iloc[0]
    assert ahead["value"] == approx(now["value"], rel=0.02)
    assert ahead["high"] > 2 * ahead["low"]


def test_a_companion_that_could_not_be_read_says_why():
    with pytest.raises(DataError, match=r"could not be read, so leave it out\. No values"):
        herd().with_drivers({"food": DataError("No values")})


def test_a_stock_whose_optimum_has_no_curve_under_a_plausible_noise_gets_intervals(samples):
    file = samples / "ram_legacy.csv"
    series = fitcap.read(file, select={"id": "LOBSTERGB"}, value="value", removals="catch")
    fit = fitcap.fit(series, "logistic")
    assert fit.params.at["N0", "low"] < series.N[0] < fit.params.at["N0", "high"]
    assert "removal-exceeds-population" in codes(fit)
