"""A driver or a scenario from a second file."""

from pathlib import Path

import pytest

FED = "--model food-linear --noise normal --json"


def table(name, header, rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


@pytest.fixture(autouse=True)
def files(cli):
    years, sizes = range(2000, 2010), [10, 16, 25, 37, 50, 63, 74, 83, 91, 96]
    places = [("Atlantis", "ATL"), ("Lemuria", "LEM")]
    counts = [(*p, t, N) for p in places for t, N in zip(years, sizes, strict=True)]
    table("people.csv", "country,code,year,population", counts)
    food = [(p, t, 50 + t % 100) for p, _ in places for t in years]
    table("food.csv", "area,year,index", food)
    table("elsewhere.csv", "area,year,index", food[10:])
    table("plain.csv", "year,index", [row[1:] for row in food[:10]])
    crops = [(p, crop, t, D) for crop in ("rice", "yams") for p, t, D in food]
    table("crops.csv", "area,item,year,index", crops)
    table("future.csv", "year,index", [(2010, 30), (2040, 30)])


@pytest.mark.parametrize(
    ("options", "selection"),
    [
        ("--select Atlantis --driver-file food.csv", {"area": "Atlantis"}),
        ("--select code=LEM --driver-file food.csv", {"area": "Lemuria"}),
        ("--select ATL --driver-file food.csv --driver-select Lemuria", {"area": "Lemuria"}),
        ("--select ATL --driver-file plain.csv", {}),
        (
            "--select ATL --driver-file crops.csv --driver-select yams",
            {"area": "Atlantis", "item": "yams"},
        ),
    ],
)
def test_the_driver_is_for_the_same_place_unless_told_otherwise(cli, options, selection):
    assert cli(f"fit people.csv {FED} {options}").json["data"]["driver"]["selection"] == selection


def test_another_places_driver_is_never_taken_unasked(cli):
    status, _, err = cli(f"fit people.csv {FED} --select Atlantis --driver-file elsewhere.csv")
    assert status == 2
    assert "no series labelled 'Atlantis'" in err


def test_advice_about_the_drivers_file_names_its_own_options(cli):
    err = cli(f"fit people.csv {FED} --select ATL --driver-file crops.csv").err
    assert "--driver-select item=rice" in err
    assert "--select" not in err


def test_a_forecast_past_the_driver_needs_a_scenario(cli):
    line = f"fit people.csv {FED} --select ATL --driver-file food.csv --forecast-to 2040"
    assert "--scenario" in cli(line).err
    record = cli(f"{line} --scenario future.csv").json
    expected = 30 * record["params"]["p"]["value"]
    assert record["forecast"][-1]["value"] == pytest.approx(expected, rel=0.02)
    assert record["scenario"]["file"] == "future.csv"


def test_a_total_in_days_with_a_driver_in_days(cli):
    days = [f"1970-01-{day}" for day in range(11, 21)]
    sizes = dict(zip(days, [10, 16, 25, 37, 50, 63, 74, 83, 91, 96], strict=True))
    table("wards.csv", "ward,date,count", [(w, day, sizes[day]) for w in "AB" for day in days])
    table("beds.csv", "date,beds", [(day, 100) for day in days])
    found = cli(f"fit wards.csv --total ward --time-unit days --driver-file beds.csv {FED}").json
    assert (found["data"]["first"], found["data"]["last"]) == (10, 19)
    assert found["params"]["p"]["value"] == pytest.approx(2, rel=0.1)
