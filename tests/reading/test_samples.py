"""Real downloads, read in place when they are present."""

import json
import zipfile

import pytest

from fitcap import DataError, read, read_all

POPULATION, FOOD = "API_SP.POP.TOTL_DS2_en_csv_v2_38144.csv", "API_AG.PRD.FOOD.XD_DS2_en_csv_v2.csv"
INDIA = {"select": "India"}

# File, options, number of points, and the first and last of them.
DOWNLOADS = [
    (POPULATION, INDIA, 65, (1960, 435990338), (2024, 1450935791)),
    (FOOD, {"select": "ind"}, 53, (1961, 32.17), (2013, 138.76)),
    (
        "API_SP.POP.TOTL_DS2_en_excel_v2_5871620.xls",
        INDIA,
        63,
        (1960, 445954579),
        (2022, 1417173173),
    ),
    ("databank_Population_Data.csv", INDIA, 91, (1960, 445954579), (2050, 1670490596)),
    (
        "P_Data_Extract_From_World_Development_Indicators.xlsx",
        {"select": "Albania"},
        7,
        (2015, 10),
        (2021, 7.5),
    ),
    (
        "faostat_production_indices_trimmed.csv",
        {"select": ["France", "Wheat", "Element Code=432"]},
        21,
        (2003, 82.36),
        (2023, 97.27),
    ),
    (
        "owid_population-long-run-with-projections_trimmed.csv",
        {"select": "World", "value": "Population (historical)"},
        261,
        (-10000, 4501152),
        (2023, 8091734933),
    ),
    (
        "WPP2019_TotalPopulationBySex_UK.csv",
        {"select": ["United Kingdom", "Medium"], "value": "PopTotal"},
        151,
        (1950, 50616.019),
        (2100, 78053.263),
    ),
    ("eurostat_tps00001.tsv", {"select": "DE"}, 12, (2006, 82437995), (2017, 82521653)),
    ("fred_POPTHM_1959-2020.csv", {}, 733, (1959, 175818), (2020, 329423)),
    ("Rat42.dat", {}, 9, (9, 8.93), (79, 67.08)),
    ("Rat43.dat", {}, 15, (1, 16.08), (15, 717.41)),
    (
        "serengeti_wildebeest.csv",
        {"value": "Nhat", "sigma": "sehat", "driver": "rain"},
        12,
        (1961, 0.263),
        (1989, 1.686),
    ),
]
JUNE_1981, DECEMBER_2023 = 1981 + 151 / 365, 2023 + 334 / 365
DOWNLOADS += [
    (f"as_found/{name}", *rest)
    for name, *rest in [
        ("amiga_wells_in_rows.txt", {"select": "A1"}, 34, (0, 0.102682), (59400, 0.420102)),
        ("tecan_icontrol.xlsx", {"select": ["OD", "A1"]}, 52, (0, 0.11), (42680.8, 0.5989)),
        ("biotek_gen5.xlsx", {"value": "A2"}, 19, (0, 0.187), (60, 1.29)),
        (
            "abs_310104.xlsx",
            {"value": "A2060842F"},
            35,
            (JUNE_1981, 14923260),
            (DECEMBER_2023, 26966789),
        ),
        ("gapminder_suffixes.csv", {"select": "Cyprus"}, 32, (1990, 767000), (2021, 1220000)),
        ("ibge_long.csv", {"select": "Ariquemes (RO)"}, 15, (2002, 78039), (2018, 106168)),
        (
            "estat_census.csv",
            {"select": "全国", "value": "人口総数"},
            20,
            (1920, 55963053),
            (2015, 127094745),
        ),
        (
            "jhu_china_provinces.csv",
            {"select": "China", "total": "Province/State", "time_unit": "days"},
            60,
            (18283, 548),
            (18342, 81305),
        ),
    ]
]


@pytest.mark.parametrize(("name", "options", "count", "first", "last"), DOWNLOADS)
def test_downloads(samples, name, options, count, first, last):
    series = read(samples / name, **options)
    assert len(series) == count
    assert (series.t[0], series.N[0]) == pytest.approx(first, rel=0, abs=5e-7)
    assert (series.t[-1], series.N[-1]) == pytest.approx(last, rel=0, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "count"), [(POPULATION, 265), ("gpdd_sample.csv", 126), ("bactgrowth.csv", 72)]
)
def test_every_series(samples, name, count):
    assert len(read_all(samples / name)) == count


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("amiga_wells_in_rows.txt", {}, 12),
        ("lesions.csv", {"time": "T_weeks", "value": "Lesion_vol", "by": "Subject_ID"}, 8),
        ("gapminder_suffixes.csv", {}, 7),
        ("ibge_long.csv", {}, 2),
        ("biotek_gen5.xlsx", {}, 8),
    ],
)
def test_every_series_as_found(samples, name, options, count):
    assert len(read_all(samples / "as_found" / name, **options)) == count


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ibge_one_year.csv", "holds one time only, 2020"),
        ("namibian_hake.txt", r"--value I\)"),
    ],
)
def test_refusals_as_found(samples, name, message):
    with pytest.raises(DataError, match=message):
        read(samples / "as_found" / name)


def test_a_zipped_download_with_its_metadata(samples, tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("Metadata_Country.csv", '"Country Code","TableName",\n"IND","India",\n')
        archive.write(samples / POPULATION, POPULATION)
    assert read(tmp_path / "download.zip", **INDIA) == read(samples / POPULATION, **INDIA)


def test_a_driver_from_a_second_download(samples):
    series = read(samples / POPULATION, **INDIA).with_driver(read(samples / FOOD, **INDIA))
    assert (series.span, series.driver.span) == ("1960 to 2024", "1961 to 2013")


TRIED = {
    "value_before_days.csv": {},
    "cycle_above_time.csv": {"select": "A2"},
    "bird_count_report.csv": {"select": "Canada Goose", "value": "how_manyCW"},
    "popestimate_and_rates.csv": {"select": "Alaska"},
    "list_then_plate_blocks.txt": {"select": "A02"},
    "other_stock_ragged.csv": {"select": "cod.27.5a", "value": "StockSize"},
    "same_labels_rows.csv": {"select": "row 2"},
    "indented_labels.csv": {"select": ["02 Albacete", "Ambos sexos"]},
}


@pytest.mark.parametrize("name", TRIED)
def test_files_as_users_tried_them(samples, name):
    right = json.loads((samples / "tried/right_values.json").read_text(encoding="utf-8"))[name]
    series = read(samples / "tried" / name, **TRIED[name])
    assert series.t.tolist() == pytest.approx(right["t"], rel=0, abs=5e-5)
    assert series.N.tolist() == right["N"]
