import io
import sys

import pandas as pd
import pytest

import fitcap
from fitcap import DataError, Series, fit_many
from fitcap.batch.plan import Plan

COLUMNS = (
    "series model noise parameter value stderr low high status points t0 loglik aicc "
    "warnings error messages notes"
)


def test_rows_are_those_of_single_fits(flasks):
    options = {"noise": "lognormal", "fixed": {"N0": 5}, "bounds": {"K": (None, 250)}}
    table = fit_many(flasks, "logistic", level=0.8, n_jobs=1, **options)
    assert list(table) == COLUMNS.split()
    assert list(table.series.unique()) == list(flasks)
    for name in ("flask 1", "flask 3"):
        fit = fitcap.fit(flasks[name], "logistic", **options)
        rows, expected = table[table.series == name].set_index("parameter"), fit.intervals(0.8)
        pd.testing.assert_frame_equal(rows[list(expected)], expected)
        row = rows.loc["K"]
        assert (row.model, row.noise, row.points, row.error) == ("logistic", "lognormal", 25, "")
        assert (row.loglik, row.aicc) == pytest.approx((fit.loglik, fit.aicc))
        assert set(row.warnings.split()) == {warning.code for warning in fit.warnings}
        assert all(warning.message in row.messages for warning in fit.warnings)
    assert "at-bound" in row.warnings


def test_auto_gives_each_series_its_own_model(monkeypatch, flasks):
    monkeypatch.setattr("fitcap.selection.lineup.list_models", lambda: ["exponential", "logistic"])
    boom = fitcap.get_model("exponential").simulate(range(20), sigma=0.05, seed=3, r=0.1, N0=50)
    table = fit_many({"boom": boom, "flask": flasks["flask 1"]}, n_jobs=1)
    assert dict(zip(table.series, table.model, strict=True)) == {
        "boom": "exponential",
        "flask": "logistic",
    }


def test_a_file_with_faulty_series(tmp_path):
    path = tmp_path / "ponds.csv"
    path.write_text(
        "year,good,typo,short,empty\n2000,,1,1,\n2001,5,3S,2,\n2002,11,3,,\n2003,19,4,,\n"
        "2004,30,5,,\n2005,36,6,,\n2006,39,7,,\n2007,40,8,,\n"
    )
    table = fit_many(path, "logistic", n_jobs=1)
    failed = table[table.status == "failed"].set_index("series")
    assert "3S" in failed.error["typo"]
    assert "too few points" in failed.error["short"]
    assert failed.value.isna().all()
    good = table[table.series == "good"]
    assert list(good.parameter) == ["r", "K", "N0"]
    assert good[["points", "t0"]].iloc[0].tolist() == [7, 2001]
    assert good.notes.str.startswith("1 left out: no value").all()


def test_any_exception_is_a_row(monkeypatch, flasks, tmp_path):
    original = Plan._fit
    monkeypatch.setattr(
        Plan, "_fit", lambda plan, s: 1 / 0 if s is flasks["flask 1"] else original(plan, s)
    )
    given = {1: flasks["flask 1"], 2: tmp_path / "absent.csv", 3: None, 4: flasks["flask 2"]}
    table = fit_many(given, "logistic", n_jobs=1)
    assert list(table.series) == [1, 2, 3, 4, 4, 4]
    assert list(table.status) == ["failed"] * 3 + ["ok"] * 3
    assert table.error[0] == "ZeroDivisionError: division by zero"
    assert "absent.csv" in table.error[1]


def test_the_columns_and_types_hold_without_any_fit(flasks):
    usual = fit_many({"a": flasks["flask 1"]}, "logistic", n_jobs=1).dtypes.drop("series")
    for given in ({}, {"a": DataError("unreadable")}):
        assert fit_many(given, "logistic").dtypes.drop("series").equals(usual)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "logistik"}, "Did you mean 'logistic'"),
        ({"model": "auto", "fixed": {"b": 1}}, "Name the model"),
        ({"model": "food-power"}, "driver"),
        ({"noise": "pink"}, "Unknown noise"),
        ({"fixed": {"Q": 1}}, "'Q'"),
        ({"bounds": {"K": (-2, -1)}}, "Raise the upper bound"),
        ({"level": 95}, "between 0 and 1"),
        ({"n_jobs": 0}, "number of workers"),
        ({"n_jobs": 1.5}, "number of workers"),
        ({"executor": "threads"}, "Executor or a Dask client"),
        ({"executor": object(), "n_jobs": 2}, "not both"),
    ],
)
def test_a_mistake_in_the_options_is_refused(flasks, options, message):
    with pytest.raises(DataError, match=message):
        fit_many(flasks, **{"model": "logistic", **options})


@pytest.mark.parametrize("name", fitcap.list_models())
def test_sound_bounds_are_accepted_for_every_model(name):
    held = {p.name for p in fitcap.get_model(name).parameters if p.default is not None}
    bounds = dict.fromkeys(fitcap.get_model(name).parameter_names, (1.5, 1e9))
    assert fit_many({}, name, bounds=bounds, free=held).empty


@pytest.mark.parametrize("given", [Series([1, 2], [1, 2]), [Series([1, 2], [1, 2])]])
def test_series_without_names_are_refused(given):
    with pytest.raises(DataError, match="needs a name"):
        fit_many(given, "logistic")


@pytest.mark.parametrize(("terminal", "wanted"), [(True, True), (True, False), (False, True)])
def test_progress_shows_only_on_a_terminal(monkeypatch, capsys, flasks, terminal, wanted):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    fit_many({"a": flasks["flask 1"]}, "logistic", n_jobs=1, progress=wanted)
    assert ("Fitting 1 series" in screen.getvalue()) == (terminal and wanted)
    assert capsys.readouterr().out == ""
