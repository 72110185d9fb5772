"""Removals from before the first count; where a stock stands; and what each plan would do."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import fitcap
from fitcap import DataError, Series
from tests.conftest import ROOT

YEARS = np.arange(1970.0, 2010)
CATCH = Series(YEARS, np.interp(YEARS, [1970, 1990, 2000], [20, 120, 60]))
RATES = {
    "logistic": lambda N: 0.4 * (1 - N / 1000),
    "gompertz": lambda N: 0.4 * np.log(1000 / N),
}


def solved(model, years, N, taken):
    """N at the start of each year, by SciPy. `taken` gives the removals from a year and N."""
    path = [N]
    for year in years[:-1]:
        step = solve_ivp(
            lambda _, N, year=year: N * RATES[model](N) - taken(year, N),
            (0, 1),
            path[-1:],
            rtol=1e-10,
        )
        path.append(step.y[0, -1])
    return np.array(path)


def stock(model="logistic", error=0.0, since=1988):
    N = solved(model, YEARS, 1000, lambda year, _: CATCH.N[int(year - 1970)])
    counts = Series(YEARS, N * np.random.default_rng(0).lognormal(0, error, len(N)))
    return counts.between(since=since).with_removals(CATCH), N


@pytest.mark.parametrize("noise", ["lognormal", "process"])
def test_removals_before_the_first_count_act(noise):
    series, N = stock(error=0.002)
    index = series.replace(N=series.N / 50)
    fit = fitcap.fit(index, "logistic", noise=noise, free=["scale"], fixed={"N0": "K"})
    assert fit.t0 == 1970
    assert (fit.values["r"], fit.values["K"]) == approx((0.4, 1000), rel=0.03)
    assert fit.population([1975, 1985])["value"].tolist() == approx(N[[5, 15]], rel=0.03)


def test_a_fit_that_was_saved_when_they_did_not_act_is_as_it_was_and_says_so(tmp_path):
    path = ROOT / "tests/fixtures/saved_fit_format_2_early_removals.json"
    fit, saved = fitcap.load(path), json.loads(path.read_text())["results"]
    assert (fit.t0, len(fit.series.removals)) == (1988, 40)
    assert fit.values == approx(saved["values"])
    assert "early-removals-unused" in [each.code for each in fit.warnings]
    fit.save(tmp_path / "again.json")
    assert fitcap.load(tmp_path / "again.json").t0 == 1988


@pytest.mark.parametrize(("since", "share"), [(2000, (0.5, 0.6)), (1970, (0.9, 0.95))])
def test_a_prior_on_the_first_share_of_k(since, share):
    series = stock(error=0.1, since=since)[0]
    fit = fitcap.fit(series, "logistic", noise="process", priors={"N0/K": share})
    drawn = fit.inference.own_values
    assert np.quantile(drawn["N0"] / drawn["K"], [0.025, 0.975]) == approx(share, rel=0.02)


@pytest.mark.parametrize(("model", "best"), [("logistic", (500, 0.2)), ("gompertz", (367.88, 0.4))])
def test_status_and_options_follow_the_equation(model, best):
    series, N = stock(model, error=1e-4)
    fit = fitcap.fit(series, model, noise="lognormal", fixed={"N0": "K"})
    table = fit.status()
    assert table.index.tolist() == YEARS.tolist()
    assert table["N_over_K"].tolist() == approx(N / 1000, rel=2e-3)
    assert table["N_over_Nmsy"].tolist() == approx(N / best[0], rel=2e-3)
    assert table["F_over_Fmsy"].tolist() == approx(CATCH.N / N / best[1], rel=3e-3)
    assert table[["Nmsy", "Fmsy"]].iloc[-1].tolist() == approx(best, rel=2e-3)

    options, years = fit.harvest_options([90], [0.3], 2030, share=0.3), np.arange(2009, 2031)
    for row, plan in zip(options.itertuples(), (lambda _: 90, lambda N: 0.3 * N), strict=True):
        end = solved(model, years, N[-1], lambda y, N, plan=plan: 60 if y < 2010 else plan(N))[-1]
        assert (row.N, row.catch) == approx((end, plan(end)), rel=3e-3)
        assert (row.below_Nmsy, row.below_then) == approx(
            (1.0 * (end < best[0]), 1.0 * (end < 300))
        )


def test_the_risk_of_a_plan_is_that_of_chance_below():
    fit = fitcap.fit(stock(error=0.15)[0], "logistic", noise="process", fixed={"N0": "K"})
    options = fit.harvest_options([0, 110], t=2025, threshold=400)
    risk = fit.chance_below(400, [2025], removals=110).iloc[0]
    assert 0.1 < risk["then"] < 0.9
    assert options.loc[1, ["below_then", "below_ever"]].tolist() == approx(risk.tolist(), abs=0.04)
    assert options["N"].is_monotonic_decreasing
    assert fit.harvest_options()["removals"].tolist() == approx([0, 30, 60, 90])


def test_the_default_uses_process_noise_and_its_report_has_the_advice(tmp_path):
    fit = fitcap.fit(stock(error=0.05, since=1970)[0])
    assert fit.predict([2010]).attrs["noise"] == approx({"process-shocks": 1})
    last = fit.status([2009]).iloc[0][["N_over_K", "N_over_K_low", "N_over_K_high"]]
    stated = fit.landmarks.loc["population_over_capacity", ["value", "low", "high"]]
    assert last.tolist() == approx(stated.tolist(), rel=0.04)
    [course] = [line for line in fit.plot_status().axes[0].lines if len(line.get_xdata()) == 40]
    assert course.get_ydata() == approx(fit.status()["F_over_Fmsy"].to_numpy())
    fit.report(tmp_path / "a.html", retrospective=False, harvest_options=fit.harvest_options(77))
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "The Kobe plot" in page and "Harvest options" in page and ">77<" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rates": [-0.1]}, "from 0 up"),
        ({"removals": ["many"]}, "finite numbers"),
        ({"t": 2000}, "after the last observation"),
        ({"threshold": 5, "share": 0.2}, "Give one"),
        ({"share": 0}, "positive"),
    ],
)
def test_a_faulty_plan_is_refused(options, message):
    fit = fitcap.fit(stock(error=0.05)[0], "logistic", noise="lognormal", fixed={"N0": "K"})
    with pytest.raises(DataError, match=message):
        fit.harvest_options(**options)


def test_status_needs_a_capacity():
    with pytest.raises(DataError, match="has no capacity"):
        fitcap.fit(stock(error=0.05)[0], "exponential", noise="lognormal").status()
