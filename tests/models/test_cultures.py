"""Laboratory growth curves: a lag, and a blank."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import fitcap
from fitcap import Series

T = np.linspace(0, 24, 49)


def culture(blank, lag):
    N = fitcap.get_model("baranyi").population(T, r=0.8, K=0.9, N0=0.01, lag=lag)
    readings = blank + N + np.random.default_rng(0).normal(0, 0.002, len(T))
    return fitcap.read(pd.DataFrame({"hours": T, "OD600": readings}))


@pytest.mark.parametrize(
    ("curve", "expected"),
    [(1, (3.37135, 1.37722, 3.60033, 8.59070)), (4, (49.37966, 0.078128, 5.81275, 8.77860))],
)
def test_the_baranyi_fits_of_plate_counts(samples, curve, expected):
    rows = pd.read_csv(samples / "nlsmicrobio_growthcurves.csv").query(
        f"id == 'growthcurve{curve}'"
    )
    fit = fitcap.fit(Series(rows["t"], 10 ** rows["log10_value"]), "baranyi", noise="lognormal")
    lag, r, N0, K = (fit.values[name] for name in ("lag", "r", "N0", "K"))
    assert (lag, r, np.log10(N0), np.log10(K)) == approx(expected, rel=1e-5)
    assert fit.landmarks.at["doubling_period", "value"] == approx(np.log(2) / r)
    assert fit.landmarks.at["greatest_growth_rate", "low"] == fit.params.at["r", "low"]


def test_a_plate_readers_well(samples):
    series = fitcap.read(samples / "as_found" / "tecan_tidy_A1.csv", value="OD")
    values = fitcap.fit(series, "logistic", noise="normal", free=["baseline"]).values
    assert [values[n] for n in ("r", "K", "baseline")] == approx(
        [0.628047, 0.513929, 0.0918205], 2e-6
    )
    assert "possible-blank" in [w.code for w in fitcap.fit(series, "logistic").warnings]
    default = fitcap.fit(series)
    assert ("baseline" in default.values, default.comparison.capacity_changes) == (True, False)


@pytest.mark.parametrize("blank", [0.09, -0.004])
def test_a_baseline_is_scipys(blank):
    series, names = culture(blank, 0), ("r", "K", "N0", "baseline")

    def curve(t, r, K, N0, baseline):
        return baseline + K / (1 + (K / N0 - 1) * np.exp(-r * t))

    expected = optimize.curve_fit(
        curve, T, series.N, [0.8, 0.9, 0.01, blank], xtol=1e-14, ftol=1e-14
    )[0]
    fit = fitcap.fit(series, "logistic", noise="normal", free=["baseline"])
    assert [fit.values[name] for name in names] == approx(expected, rel=1e-5)
    assert fit.predict([30])["value"].item() == approx(curve(30, *expected), abs=1e-3)


def test_the_filter_reads_through_a_baseline_and_a_scale():
    values = {"r": 0.8, "K": 0.9, "N0": 0.01, "baseline": 0.1, "scale": 2.0}
    noise = {"process_sigma": 0.05, "independent_sigma": 0.02}
    series = fitcap.get_model("logistic").simulate(
        T[:24], noise="process", seed=2, **values, **noise
    )
    rng, loglik = np.random.default_rng(0), 0.0
    N = 0.01 * rng.lognormal(0, 0.05 * 0.5**0.5, 40_000)
    for seen in series.N:
        weights = stats.lognorm.pdf(seen, 0.02, scale=0.1 + 2 * N)
        loglik, N = (
            loglik + np.log(weights.mean()),
            rng.choice(N, len(N), p=weights / weights.sum()),
        )
        for _ in range(10):
            N = (
                0.9
                / (1 + (0.9 / N - 1) * np.exp(-0.04))
                * rng.lognormal(0, 0.05 * 0.05**0.5, len(N))
            )
    fit = fitcap.fit(series, "logistic", noise="process", fixed=values | noise)
    assert fit.loglik == approx(loglik, abs=0.2)
    assert np.abs(fit.residuals / series.N).max() < 0.06


@pytest.mark.parametrize(("blank", "lag"), [(0, 5), (0.1, 0), (0.1, 5)])
def test_the_default_calls_neither_a_lag_nor_a_blank_a_changing_capacity(blank, lag):
    fit = fitcap.fit(culture(blank, lag))
    assert not fit.comparison.capacity_changes
    assert fit.values.get("baseline", 0) == approx(blank, abs=0.012)
    assert fit.values["K"] == approx(0.9, rel=0.02)
    assert blank or fit.values["lag"] == approx(lag, rel=0.2)


def test_the_same_numbers_without_a_cultures_labels_are_given_no_lag_or_blank():
    series = culture(0.1, 5)
    comparison = fitcap.compare(Series(1900 + 2 * T, series.N))
    assert "baranyi" in comparison.skipped
    assert "baseline" not in comparison.best.values
