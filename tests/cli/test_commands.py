import io
import re
import sys
from pathlib import Path

import pytest

import fitcap
from fitcap.uncertainty.status import Status
from tests.cli.conftest import QUICK
from tests.conftest import ROOT


def keys(value):
    """Every key, apart from those that are the user's or a model's names."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item)}
    if not isinstance(value, dict):
        return set()
    named = {"params", "landmarks", "combinations", "drivers", "driver_effects", "series", "groups"}
    free = {"selection", "noise_params", "noise_aicc", "failures", "skipped", "alternatives"}
    free |= {"scenarios", "roles", "correlations", *["left_out"] * ("roles" in value)}
    inner = [[*v.values()] if k in named else v for k, v in value.items() if k not in free]
    return {*value} | keys(inner)


def assert_documented(record):
    manual = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    names = set(re.findall(r"`(\w+)`", manual))
    of_a_status = {name + end for name in Status._fields for end in ("_low", "_high")}
    assert keys(record) <= names | of_a_status


def test_fit_prints_what_python_prints(cli):
    expected = fitcap.fit("yeast.csv", "logistic", noise="normal")
    assert cli(f"fit yeast.csv {QUICK}") == (0, f"{expected}\n", "")


def test_fit_as_json(cli):
    record = cli(f"fit yeast.csv {QUICK} --json --level 0.8 --forecast-to 21 --until 17").json
    fit = fitcap.fit(fitcap.read("yeast.csv", until=17), "logistic", noise="normal")
    assert set(record) == {
        *("model", "noise", "level", "t0", "params", "noise_params", "combinations"),
        *("alternatives", "landmarks", "capacity", "population", "loglik", "aicc", "bic", "rss"),
        *("noise_aicc", "comparison", "warnings", "data", "forecast", "scenario", "seed"),
        *("posterior", "bootstrap", "rate", "driver_effects", "forecast_of", "scenarios"),
        *("harvest", "chance_below", "trend", "change", "event_effects", "diagnostics"),
        *("sensitivity", "status", "harvest_options", "peak", "slowing"),
    }
    assert record["params"] == fit.intervals(0.8).to_dict("index")
    assert [row["t"] for row in record["forecast"]] == [18, 19, 20, 21]
    assert record["forecast"][-1]["high"] == pytest.approx(fit.predict([21], 0.8)["high"][21])
    assert (record["data"]["points"], record["data"]["left_out"][0]["count"]) == (18, 1)
    assert_documented(record)


def test_an_infinite_limit_is_null(cli):
    record = cli(f"fit exponential.csv {QUICK} --json").json
    for found in (record["params"]["K"], record["capacity"][0]):
        assert (found["high"], found["status"]) == (None, "open")
    assert "open" in [warning["code"] for warning in record["warnings"]]
    assert_documented(record)


def test_constraints(cli):
    params = cli(
        "fit yeast.csv --model thornley-france --noise normal --json --free theta --fix b=0 "
        "--bound K0=:650 --initial r=0.5"
    ).json["params"]
    assert (params["b"]["value"], params["b"]["status"]) == (0, "fixed")
    assert (params["K0"]["high"], params["K0"]["status"]) == (pytest.approx(650), "at-bound")
    assert params["theta"]["status"] != "fixed"


def test_sampling_can_be_repeated_from_the_seed_that_it_reports(cli):
    first = cli(f"fit yeast.csv {QUICK} --json --mcmc --bootstrap 5").json
    again = cli(f"fit yeast.csv {QUICK} --json --mcmc --bootstrap 5 --seed {first['seed']}").json
    assert again == first
    assert first["posterior"]["params"]["K"]["value"] == pytest.approx(663, rel=0.01)
    assert first["bootstrap"]["draws"] == 5
    assert_documented(first)


def test_files_are_written_and_standard_output_stays_json(cli):
    line = f"fit yeast.csv {QUICK} --json --plot k.pdf --report k.html --save k.json"
    outcome = cli(line)
    assert outcome.err.splitlines() == ["Wrote k.pdf", "Wrote k.html", "Wrote k.json"]
    assert Path("k.pdf").read_bytes().startswith(b"%PDF")
    assert f"<pre>fitcap {line}</pre>" in Path("k.html").read_text(encoding="utf-8")
    assert fitcap.load("k.json").values["K"] == pytest.approx(outcome.json["params"]["K"]["value"])


def test_compare(cli):
    line = "compare yeast.csv --model exponential,logistic --model gompertz --noise normal"
    record = cli(f"{line} --json --forecast-to 20").json
    assert [row["model"] for row in record["models"]] == ["logistic", "gompertz", "exponential"]
    assert (record["best"], record["capacity_changes"]) == ("logistic", False)
    assert_documented(record)
    assert record["verdict"] in " ".join(cli(f"{line} --plot c.svg").out.split())
    assert "<svg" in Path("c.svg").read_text(encoding="utf-8")


def test_backtest(cli):
    line = f"backtest yeast.csv {QUICK} --horizon 2 --origin 12 --origin 15"
    record = cli(f"{line} --json").json
    assert [row["t"] for row in record["forecasts"]] == [13, 14, 16, 17]
    assert [row["horizon"] for row in record["horizons"]] == [1, 2]
    assert_documented(record)
    assert "4 forecasts from 2 origins" in cli(line).out


def test_capacity(cli):
    record = cli("capacity yeast.csv --r 0.4:0.9 --json").json
    expected = fitcap.implied_capacity("yeast.csv", r=(0.4, 0.9))
    assert record["capacity"][-1]["value"] == pytest.approx(expected["value"][18])
    assert record["capacity"][0]["high"] is None
    assert_documented(record)
    assert "depends on the assumed r = 0.7" in cli("capacity yeast.csv --r 0.7").out


def test_a_simulation_can_be_piped_into_a_fit(cli, monkeypatch):
    table = cli("simulate logistic r=5 K=100 N0=2 --times 0:2:0.1 --noise none").out
    assert [line.split(",")[0] for line in table.splitlines()][:5] == [
        "t",
        "0",
        "0.1",
        "0.2",
        "0.3",
    ]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(table.encode())))
    record = cli(f"fit - {QUICK} --json").json
    assert record["data"]["points"] == 21
    assert record["params"]["r"]["value"] == pytest.approx(5)


def test_a_simulation_keeps_its_driver_and_its_seed(cli):
    line = (
        "simulate food-linear r=0.3 p=2 N0=20 --times 1970:1980 --seed 4 "
        "--driver-file japan.csv --driver-value food_index"
    )
    assert cli(f"{line} --output made.csv").out == ""
    assert Path("made.csv").read_text() == cli(line).out != cli(f"{line} --seed 5").out
    assert len(fitcap.read("made.csv", driver="driver").driver) == 11


def test_models(cli):
    record = cli("models --json").json
    assert [model["name"] for model in record["models"]] == fitcap.list_models()
    assert_documented(record)
    listing = cli("models").out
    assert all(f"  {name}  " in listing for name in fitcap.list_models())
    assert re.search(r"theta .* 1\n", cli("models thornley-france").out)


def test_the_world_bank_download(cli, samples):
    population, food = (next(samples.glob(f"API_{code}*.csv")) for code in ("SP", "AG"))
    line = f"fit '{population}' --select IND --driver-file '{food}' --model food-linear"
    data = cli(f"{line} --noise lognormal --json").json["data"]
    assert (data["name"], data["driver"]["name"], data["first"]) == ("India", "India", 1961)


def test_retrospective(cli):
    record = cli(f"retrospective yeast.csv {QUICK} --json --plot back.png").json
    expected = fitcap.retrospective("yeast.csv", "logistic", noise="normal")
    assert record["verdict"] == expected.verdict
    assert [row["low"] for row in record["fits"]] == expected.table["low"].tolist()
    assert_documented(record)


def test_process_noise_from_simulation_to_fit(cli):
    made = "simulate logistic r=0.4 K=100 N0=5 drift_sigma=0.01 --noise process-drift --seed 1"
    assert cli(f"{made} --times 0:40 --output herd.csv")[0] == 0
    record = cli(
        "fit herd.csv --model free-rate --noise process --fix independent_sigma=0 --json"
    ).json
    assert record["params"]["K"]["low"] < 100 < record["params"]["K"]["high"]
    assert len(record["rate"]) == 41
    assert_documented(record)
