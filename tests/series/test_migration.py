"""Net migration, given directly or through births and deaths."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import fitcap

R, K, YEARS = 0.04, 5e6, np.arange(1950, 2021)
NET = np.where(YEARS < 1990, 4e4, -2e4)


def growth(t, state, arrivals):
    """N, and the births so far: crowding lowers the birth rate, and the death rate is 1%."""
    born = (0.01 + R * (1 - state[0] / K)) * state[0]
    return [born - 0.01 * state[0] + arrivals, born]


@pytest.fixture(scope="module")
def table():
    N, births = [1e6], []
    for arrivals in NET:
        last = solve_ivp(growth, (0, 1), [N[-1], 0], args=(arrivals,), rtol=1e-11).y[:, -1]
        N.append(last[0])
        births.append(last[1])
    deaths = np.array(births) + NET - np.diff(N)
    columns = {"year": YEARS, "people": N[:-1], "net": NET, "born": births, "died": deaths}
    return pd.DataFrame(columns)


def test_with_migration_the_true_curve_is_found(table):
    series = fitcap.read(table, value="people", migration="net")
    fit = fitcap.fit(series, "logistic", noise="lognormal")
    assert [fit.values["r"], fit.values["K"]] == approx([R, K], rel=1e-5)
    assert fit.landmarks.empty
    assert "yield" not in str(fit)
    assert "net arrivals" in [ax.get_ylabel().split(" (")[0] for ax in fit.plot().axes]
    ignored = fitcap.fit(series.replace(migration=None), "logistic", noise="lognormal")
    assert ignored.values["K"] < 0.95 * K


def test_births_and_deaths_give_the_migration_and_the_cause_of_slowing(table):
    series = fitcap.read(table, value="people", births="born", deaths="died")
    np.testing.assert_allclose(series.migration.N, NET[:-1], rtol=1e-6)
    words = " ".join(str(fitcap.fit(series, "logistic", noise="lognormal")).split())
    assert "mostly through fewer births" in words

    # The same natural growth, from a steady birth rate and a rising death rate.
    more = 0.05 * table["people"] - table["born"]
    dying = table.assign(born=table["born"] + more, died=table["died"] + more)
    series = fitcap.read(dying, value="people", births="born", deaths="died")
    words = " ".join(str(fitcap.fit(series, "logistic", noise="lognormal")).split())
    assert "mostly through more deaths" in words


def test_yearly_births_between_censuses_give_the_right_total(table):
    births, deaths = (fitcap.Series(YEARS, table[name]) for name in ("born", "died"))
    series = fitcap.Series(YEARS[::10], table["people"][::10])
    net = series.with_births_and_deaths(births, deaths).migration
    assert net.N.reshape(-1, 10).sum(axis=1) == approx(NET[:-1].reshape(-1, 10).sum(axis=1))


def test_migration_past_the_data_is_the_forecasts_scenario(table):
    past = fitcap.read(table, value="people", migration="net").between(until=1985)
    forecast = fitcap.fit(past, "logistic", noise="lognormal").population([2020])
    assert forecast["value"].item() == approx(table["people"].iloc[-1], rel=1e-4)


def test_it_is_saved_in_a_version_that_older_releases_refuse(table, tmp_path):
    series = fitcap.read(table, value="people", births="born", deaths="died")
    fitcap.fit(series, "logistic", noise="lognormal").save(tmp_path / "fit.json")
    assert '"format_version": 4' in (tmp_path / "fit.json").read_text()
    assert fitcap.load(tmp_path / "fit.json").series == series


def test_faults_name_the_way_out(table):
    series, born = fitcap.Series(YEARS, table["people"]), fitcap.Series(YEARS, table["born"])
    with pytest.raises(fitcap.DataError, match="not as rates or in thousands"):
        series.with_births_and_deaths(born.replace(N=born.N / 1e5), born.replace(N=born.N / 2e5))
    with pytest.raises(fitcap.DataError, match="not as rates or in thousands"):
        series.with_births_and_deaths(born.replace(N=born.N / 1e3), born.replace(N=born.N / 2e3))
    holed = born.subset((YEARS < 1970) | (YEARS > 1974), "lost")
    for deaths, where in ((born, "at 1970"), (holed, "after 1969")):
        with pytest.raises(fitcap.DataError, match=f"missing {where}"):
            series.with_births_and_deaths(holed, deaths)
    with pytest.raises(fitcap.DataError, match="no harvest"):
        fitcap.fit(series.with_migration(born.replace(N=NET)), "logistic", noise="normal").status()
    with pytest.raises(fitcap.DataError, match="no period has all three"):
        series.with_births_and_deaths(born, born.replace(t=born.t + 100))
    with pytest.raises(fitcap.DataError, match="deaths is -"):
        series.with_births_and_deaths(born, born.replace(N=-born.N))
    with pytest.raises(fitcap.DataError, match="removals or migration, not both"):
        series.with_migration(born).with_removals(born)
    with pytest.raises(fitcap.DataError, match="Give both"):
        fitcap.read(table, value="people", births="born")


@pytest.mark.parametrize("name", ["Qatar", "Latvia"])
def test_migration_is_not_read_as_a_change_of_capacity(samples, name):
    path = samples / "wpp2024_vital.csv"
    series = fitcap.read(path, select=name, value="pop_jan1", migration="net_migration")
    assert not fitcap.compare(series).capacity_changes


def test_implied_migration_follows_the_counts_that_are_kept_and_the_births_that_are_given(table):
    series = fitcap.read(table, value="people", births="born", deaths="died")
    assert series.between(until=1985).migration.t[-1] == 1984
    more = series.births.replace(N=series.births.N + 100)
    again = series.with_births_and_deaths(more, series.deaths)
    np.testing.assert_allclose(again.migration.N, series.migration.N - 100)
