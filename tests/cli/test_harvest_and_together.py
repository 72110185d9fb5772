"""Removals, several drivers and joint fits from the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fitcap
from benchmarks.surveys import stock
from benchmarks.together import study
from tests.cli.test_commands import assert_documented
from tests.models.test_drivers import BOTH, FOOD, TRUTH, WARMTH
from tests.models.test_drivers import T as YEARS
from tests.models.test_removals import CATCH, T, herd


def table(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)


@pytest.mark.parametrize("where", ["--removals catch", "--value index --removals-file catch.csv"])
def test_an_index_with_a_catch_and_a_plan(cli, where):
    series = herd("pulse", sigma=0.005, scale=0.01)
    table("stock.csv", year=T, index=series.N, catch=CATCH.N)
    table("catch.csv", year=T, tonnes=CATCH.N)
    table("plan.csv", year=[2020, 2021], tonnes=[5, 40])
    line = f"fit stock.csv {where} --timing pulse --model logistic --noise lognormal --free scale"
    record = cli(f"{line} --forecast-to 2030 --harvest plan.csv --threshold 100 --json").json
    assert_documented(record)
    fit = fitcap.fit(series, "logistic", noise="lognormal", free=["scale"])
    assert record["params"]["K"]["value"] == approx(fit.values["K"])
    risk = fit.chance_below(100, [2030], removals=fitcap.Series([2020, 2021], [5, 40]))
    assert record["chance_below"][-1]["ever"] == approx(risk["ever"].item())
    assert (record["forecast_of"], record["data"]["timing"]) == ("population", "pulse")
    text = cli(
        f"{line} --forecast-to 2060 --harvest 40 --threshold 100 --plot a.png --report a.html"
    ).out
    assert "With removals of 40 a year, the chance that the population is below 100" in text
    assert cli(f"{line} --fix N0=K --json").json["params"]["N0"]["status"] == "tied"


def test_drivers_from_columns_and_from_files(cli):
    N = fitcap.get_model("drivers").population(YEARS, t0=1970, driver=BOTH, **TRUTH)
    table("moose.csv", year=FOOD.t, moose=np.pad(N, 10, constant_values=np.nan), food=FOOD.N)
    table("warmth.csv", year=WARMTH.t, degrees=WARMTH.N)
    table("future.csv", year=[2021, 2030], food=[90, 90], warmth=[0, 0])
    line = "fit moose.csv --driver food --driver-file warmth=warmth.csv --model drivers"
    options = "--noise lognormal --free lag_food --forecast-to 2030 --scenario future.csv --json"
    record = cli(f"{line} {options}").json
    assert_documented(record)
    found = [record["params"][name]["value"] for name in ("q_food", "q_warmth", "lag_food")]
    assert found == approx([0.8, -0.05, 2.4], rel=1e-5)
    assert [*record["scenarios"]] == [*record["driver_effects"]] == ["food", "warmth"]
    assert "needs the driver" in cli(f"{line} --noise normal --forecast-to 2030").err


def test_together(cli):
    series = study(8, 0, 0, ratio=3.0)[0]
    parts = [
        pd.DataFrame({"plot": n, "soil": "ab"[i // 4], "day": s.t, "weight": s.N})
        for i, (n, s) in enumerate(series.items())
    ]
    parts.append(pd.DataFrame({"plot": "flooded", "soil": "a", "day": [0, 1], "weight": 0}))
    pd.concat(parts).to_csv("plots.csv", index=False)
    line = "together plots.csv --by plot --by soil --noise lognormal --shared r,sigma --random K"
    record = cli(f"{line} --differ K --group soil --forecast-to 25 --save joint.json --json").json
    assert_documented(record)
    [test] = record["differences"]
    assert (test["differs"], test["between"]) == (True, ["soil b", "soil a"])
    assert test["low"] < 3 < test["high"]
    assert ([*record["left_out"]], len(record["series"])) == (["flooded / a"], 8)
    assert fitcap.load("joint.json").values["r"] == approx(record["params"]["r"]["value"])
    outcome = cli(f"{line} --plot a.png --plot-estimates b.svg --report c.html")
    assert "The centre of K is" in outcome.out
    assert all(Path(name).stat().st_size > 10_000 for name in ("a.png", "b.svg", "c.html"))
    assert "Unknown label for groups 'sun'" in cli(f"{line} --differ K --group sun").err


def test_from_surveys_and_a_catch_to_a_table_of_options(cli):
    world = stock(0, 0)
    columns = {name: pd.Series(each.N, each.t) for name, each in world.surveys.items()}
    pd.DataFrame(columns).to_csv("surveys.csv", index_label="year")
    table("catch.csv", year=world.catch.t, tonnes=world.catch.N)
    line = (
        "fit surveys.csv --surveys s0,s1,s2 --removals-file catch.csv --model logistic --fix N0=K "
        "--noise process --harvest-options 0,100 --harvest-rates 0.2 --limit 0.3 --forecast-to 2030"
    )
    record = cli(f"{line} --json").json
    assert_documented(record | {"params": {}, "noise_params": {}})
    assert record["params"]["K"]["low"] < world.truth["K"] < record["params"]["K"]["high"]
    assert [plan["rate"] for plan in record["harvest_options"]["plans"]] == [None, None, 0.2]
    assert (record["t0"], record["status"][0]["t"]) == (1970, 1970)
    text = cli(f"{line} --status-plot kobe.png").out
    assert "Harvest options in 2030" in text and "ever below 0.3 K" in text
    assert Path("kobe.png").stat().st_size > 10_000
    for command in ("read", "batch", "together"):
        assert cli(f"{command} surveys.csv --surveys s0,s1").status == 2
