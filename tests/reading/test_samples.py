"""Real downloads, read in place when they are present."""

import zipfile

import pytest

from fitcap import read, read_all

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


@pytest.mark.parametrize(("name", "options", "count", "first", "last"), DOWNLOADS)
def test_downloads(samples, name, options, count, first, last):
    series = read(samples / name, **options)
    assert len(series) == count
    assert (series.t[0], series.N[0]) == first
    assert (series.t[-1], series.N[-1]) == last


@pytest.mark.parametrize(
    ("name", "count"), [(POPULATION, 265), ("gpdd_sample.csv", 126), ("bactgrowth.csv", 72)]
)
def test_every_series(samples, name, count):
    assert len(read_all(samples / name)) == count


def test_a_zipped_download_with_its_metadata(samples, tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("Metadata_Country.csv", '"Country Code","TableName",\n"IND","India",\n')
        archive.write(samples / POPULATION, POPULATION)
    assert read(tmp_path / "download.zip", **INDIA) == read(samples / POPULATION, **INDIA)


def test_a_driver_from_a_second_download(samples):
    series = read(samples / POPULATION, **INDIA).with_driver(read(samples / FOOD, **INDIA))
    assert (series.span, series.driver.span) == ("1960 to 2024", "1961 to 2013")
