"""The default answer: its verdicts, and that it is the same wherever it appears."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import fitcap
from fitcap import Series
from tests.conftest import ROOT
from tests.selection.worlds import WORLDS, T, default, grown


@pytest.mark.parametrize("finding", WORLDS)
def test_each_finding_is_told_apart_and_said_first(finding):
    fit = default(finding)
    assert fit.comparison.finding == finding
    assert fit.comparison.capacity_changes == (finding == "capacity-changed")
    assert fit.comparison.table.index[0] == fit.model.name
    assert " ".join(str(fit).split("\n\n")[1].split()).startswith(fit.comparison.verdict)
    assert len(str(fit).splitlines()) <= 45
    codes = [warning.code for warning in fit.warnings]
    assert len(codes) == len({*codes})


def test_the_band_holds_the_capacity():
    for finding, K in (
        ("no-change", [500, 500]),
        ("shock", [500, 500]),
        ("capacity-changed", [500, 250]),
    ):
        band = default(finding).capacity([18, 40])
        assert ((band["low"] < K) & (K < band["high"]) & (band["high"] < 1.4 * band["low"])).all()
    assert default("no-change").model.capacity_kind == "constant"
    assert "between 25 and 26" in default("shock").comparison.verdict
    unlimited = default("no-limit")
    assert unlimited.capacity([44]).attrs["status"] == "open"
    assert unlimited.capacity([44]).at[44, "low"] < np.inf


def test_the_estimate_is_the_median_and_the_model_shown_is_the_most_probable():
    fit = default("no-change")
    weights, named = fit.comparison.weights, fitcap.fit(fit.series, fit.model, noise=fit.noise)
    assert weights[fit.model.name] == max(weights.values())
    assert fit.values == fit.params["value"].to_dict() == approx(named.values, rel=0.03)
    assert fit.capacity([0])["value"].item() == approx(fit.paths([0]).K[0].median(), rel=0.003)
    assert (fit.params.eval("low < value < high")).all()
    assert fit.loglik == approx(named.loglik, abs=0.01)


@pytest.mark.parametrize("named", [False, True])
def test_one_quantity_has_one_interval(named):
    fit = fitcap.fit(fitcap.dataset("us_census"), "logistic") if named else default("no-change")
    columns = ["value", "low", "high"]
    K = fit.params.loc["K", columns].tolist()
    assert fit.capacity().iloc[-1].tolist() == fit.landmarks.loc["limit", columns].tolist() == K


def test_every_way_in_gives_the_same_answer(tmp_path):
    fit, t = default("capacity-changed"), [10, 50]
    fit.save(tmp_path / "fit.json")
    loaded, comparison = fitcap.load(tmp_path / "fit.json"), fitcap.compare(fit.series)
    assert json.loads((tmp_path / "fit.json").read_text())["format_version"] == 3
    assert str(loaded) == str(fit)
    assert loaded.comparison.weights == approx(comparison.weights)
    for other in (loaded, comparison):
        pd.testing.assert_frame_equal(other.capacity(t), fit.capacity(t), rtol=1e-6)
        pd.testing.assert_frame_equal(other.predict(t), fit.predict(t), rtol=1e-6)
    batch = fitcap.fit_many({"herd": fit.series}, n_jobs=1)
    assert batch["low"].tolist() == approx(fit.params["low"].tolist())
    longer = Series([*T, 45], [*fit.series.N, 250])
    [made] = fitcap.backtest(longer, horizon=1, origins=[44]).forecasts.itertuples()
    assert [made.value, made.low, made.high] == approx(fit.predict([45]).iloc[0].tolist())


def test_a_forecast_does_not_depend_on_the_other_times_asked_for():
    fit = default("shock")
    assert fit.predict([50]).iloc[0].tolist() == approx(fit.predict([47, 50, 70]).loc[50].tolist())


def test_a_capacity_that_never_moves_is_not_reported_as_changing():
    def crowding(N, K, r):
        return r * np.log(K / N)

    series = fitcap.get_model("gompertz").simulate(T, sigma=0.01, seed=0, r=0.2, K=500, N0=5)
    still = fitcap.model_from_rates(crowding, lambda N, K: 0.0, {"r": (0.05, 1)})
    assert still.capacity_kind == "constant"
    free_to_move = fitcap.model_from_rates(
        crowding, lambda b: b, {"r": (0.05, 1), "b": (-0.1, 0.1)}
    )
    late = fitcap.model_from_rates(crowding, lambda t: 0.1 * (t > 99), {"r": (0.05, 1)})
    for model in (still, free_to_move, late):
        for criterion in ("marginal likelihood", "AICc"):
            found = fitcap.compare(
                series, ["logistic", model], noise="lognormal", criterion=criterion
            )
            assert found.best.model is model
            assert not found.capacity_changes


def test_the_end_of_a_famine_is_no_leap_in_the_capacity():
    fit = fitcap.fit(fitcap.dataset("china_population_food"))
    assert not (fit.comparison.capacity_changes or fit.comparison.driver_matters)
    assert fit.capacity([1961, 1962])["value"].pct_change().iloc[1] == approx(0, abs=0.05)


def test_the_capacity_of_the_world_does_not_copy_its_population():
    fit = fitcap.fit(fitcap.dataset("world_population_food"))
    assert (fit.capacity()["low"] > 1.05 * fit.series.N).all()


def test_ten_points_give_no_precise_capacity(samples):
    fit = fitcap.fit(samples / "as_found" / "texas_2010_2019.csv")
    assert fit.comparison.finding == "no-limit"
    assert "harvested" in fit.comparison.skipped


def test_a_capacity_below_rising_counts_gets_a_warning():
    N = fitcap.get_model("gompertz").population(T, r=0.12, K=500, N0=1)
    codes = {w.code for w in fitcap.fit(Series(T, N), "logistic", noise="lognormal").warnings}
    assert "capacity-below-counts" in codes
    assert "capacity-below-counts" not in {w.code for w in default("no-change").warnings}


def test_public_files_show_one_interval_and_the_warning(samples):
    folder, columns = samples / "as_found", ["low", "high"]
    italy = fitcap.read(folder / "jhu_italy_first_wave.csv", select="Italy")
    fit = fitcap.fit(italy, "logistic", noise="normal")
    assert fit.values["K"] == approx(233_443, abs=1)
    assert "240,578" in next(w.message for w in fit.warnings if w.code == "capacity-below-counts")
    japan = fitcap.read(folder / "estat_census.csv", select="全国", value="人口総数")
    for series in (italy, japan, fitcap.read(folder / "wdi_world_food.csv")):
        fit = fitcap.fit(series, "logistic")
        K = fit.params.loc["K", columns].tolist()
        assert (
            fit.landmarks.loc["limit", columns].tolist()
            == fit.capacity().iloc[-1][columns].tolist()
            == K
        )


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/fixtures/hard_cases").glob("*.csv")), ids=lambda path: path.stem
)
def test_hard_cases_get_a_default_answer(path):
    fit = fitcap.fit(path)
    assert fit.comparison.verdict.split()[0] in str(fit)
    assert np.isfinite(fit.predict(fit.series.t[-1:] + fit.series.spacing)).all(axis=None)
    assert fit.comparison.table["weight"].sum() == approx(1)


def test_a_retrospective_finds_bands_that_hold_still_and_bands_that_do_not():
    steady = fitcap.retrospective(grown(), "logistic", noise="process")
    assert steady.holds_still and steady.table["agrees"].all()
    assert steady.table["dropped"].tolist() == ["none", "latest", "latest", "earliest", "earliest"]
    row = steady.table.iloc[2]
    part = fitcap.fit(grown().between(until=row["last"]), "logistic", noise="process")
    assert row[["value", "low", "high"]].tolist() == approx(
        part.capacity([row["t"]]).iloc[0].tolist()
    )

    moving = fitcap.retrospective(fitcap.dataset("us_census"), "logistic", noise="lognormal")
    assert not moving.holds_still
    assert "does not hold still" in str(moving)
    assert len(moving.plot().axes) == 2


def test_the_growth_rate_of_a_short_smooth_census_is_known_to_be_positive():
    steps = [0.017, 0.018, 0.016, 0.019, 0.018, 0.016, 0.014, 0.012, 0.013]
    fit = fitcap.fit(Series(np.arange(10.0), 1e6 * np.exp(np.cumsum([0, *steps]))))
    assert fit.params.at["r", "low"] > 0


def test_a_parameter_that_is_the_capacity_at_one_end_has_its_interval():
    fit = fitcap.compare(fitcap.dataset("us_census"), ["logistic", "free-capacity"]).best
    columns = ["value", "low", "high"]
    assert fit.model.name == "free-capacity"
    assert fit.params.loc["K0", columns].tolist() == fit.capacity([1790]).iloc[0].tolist()


def test_a_time_past_the_driver_changes_no_other_row():
    fit = fitcap.fit(fitcap.dataset("world_population_food"))
    for ask in (fit.capacity, fit.predict):
        alone, together = ask([2000]), ask([2000, 2050])
        assert together.loc[2000].tolist() == alone.loc[2000].tolist()
        assert "food-power" in together.attrs["left_out"]
        assert not alone.attrs["left_out"]
    table = fit.comparison.capacities([2000, 2050])
    driven = [name for name in table if fitcap.get_model(name).needs_driver]
    assert driven
    assert table.columns[table.isna().any()].tolist() == driven
    assert table.loc[2000].notna().all()


def test_sigma_can_be_read_and_given_a_prior_whatever_noise_is_chosen():
    fit = default("shock")
    assert fit.noise_values["sigma"] == fit.noise_values["process_sigma"]
    draws = fit.sample(priors={"sigma": stats.uniform(0.02, 0.01)}, ess=50, seed=0).draws
    assert draws["sigma"].between(0.02, 0.03).all()


def test_a_capacity_measured_before_the_first_count_is_used():
    def first_capacity(K):
        series = grown().with_capacity(Series([-3, 20], [K, 500], sigma=[10, 10]))
        return fitcap.fit(series, "free-capacity").capacity([0])["value"].item()

    assert first_capacity(350) < 0.8 * first_capacity(500)


def test_a_fixed_start_takes_the_place_of_the_first_count():
    def loglik(first):
        series = Series(T, np.append(first, grown().N[1:]))
        fixed = {"N0": 25, "process_sigma": 0.02}
        return fitcap.fit(series, "logistic", noise="process", fixed=fixed).loglik

    assert loglik(2.5) == approx(loglik(25), abs=1e-6)


def test_lmfit_reports_the_noise_and_the_start_as_the_fit_does():
    fit = fitcap.fit(grown(), "logistic", noise="process")
    params = fit.lmfit_result.params
    assert params["N0"].vary
    for name in fit.likelihood.noise_names:
        assert params[name].value == fit.noise_values[name]


def test_a_capacity_that_was_never_met_is_not_called_constant():
    comparison = fitcap.compare(fitcap.dataset("india_population_food").replace(drivers={}))
    assert comparison.probabilities["capacity"] < 0.05
    assert comparison.probabilities["capacity_or_rate"] > 0.5
    assert "has met it at different levels" in comparison.verdict
    assert "it or the growth rate may have changed" in comparison.verdict


def test_a_curve_that_threads_a_short_smooth_census_does_not_narrow_the_forecast():
    # Growth peaks and eases, and then recovers. A logistic misses plainly; a bi-logistic does not.
    t = np.arange(1950, 2025, 5)
    growth = np.interp(t[1:] - 2.5, [1950, 1980, 2005, 2020], [0.02, 0.038, 0.014, 0.022])
    growth = np.convolve(np.pad(growth, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    N = 400 * np.exp(np.append(0, np.cumsum(5 * growth)))
    fit = fitcap.fit(Series(t[:-2], N[:-2]))
    forecast = fit.predict(t[-1:], level=0.8)
    assert forecast.attrs["noise"]["process-shocks"] > 0.9
    assert forecast["low"].item() < N[-1] < forecast["high"].item()


def test_a_curve_that_threads_a_long_smooth_census_does_not_take_its_weight():
    fit = fitcap.fit(fitcap.dataset("india_population_food").replace(drivers={}))
    assert fit.predict([2040]).attrs["noise"]["process-shocks"] > 0.9


@pytest.mark.parametrize("seed", [0, 1])
def test_computed_figures_give_their_parameters(seed):
    # Their posterior is a needle, which the sampler must not lose while it looks for other modes.
    fit = fitcap.fit(ROOT / "tests/fixtures/hard_cases/noise_free.csv", seed=seed)
    assert fit.comparison.weights["logistic"] > 0.99
    assert (fit.values["r"], fit.values["K"]) == approx((0.3, 0.7), rel=1e-4)


def test_normal_noise_is_found_where_small_values_ruin_lognormal():
    exact = fitcap.get_model("logistic").population(T, r=0.4, K=1000, N0=0.5)
    N = np.abs(exact + np.random.default_rng(0).normal(0, 15, len(T)))
    assert fitcap.compare(Series(T, N), ["logistic", "exponential"]).best.noise == "normal"


def test_normal_noise_is_found_where_only_the_measurements_of_k_call_for_it():
    rng = np.random.default_rng(0)
    N = 100 + rng.normal(0, 1, len(T)) + 15 * np.isin(T, [12, 29])
    K = Series(np.linspace(0, 44, 200), np.abs(100 + rng.normal(0, 50, 200)))
    assert fitcap.compare(Series(T, N, capacity=K), ["logistic", "gompertz"]).best.noise == "normal"
