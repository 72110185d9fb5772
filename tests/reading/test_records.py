"""Stata, Parquet and JSON, which pandas loads."""

import gzip
import io
import json
import sys

import pandas as pd
import pytest

from fitcap import DataError, Series, read, read_all
from fitcap.reading import grid
from tests.reading.test_forms import TIDY, archive

AUN = Series([1990, 1991, 1993], [1.234, 20, 40])
FRAME = pd.DataFrame(
    {"site": [*["Île"] * 3, "Bel"], "year": [1990, 1991, 1993, 1990], "birds": [*AUN.N, 7]}
)
RECORDS = FRAME.to_dict("records")


def stata(frame, **options):
    frame.to_stata(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def parquet(frame):
    pytest.importorskip("pyarrow")
    return frame.to_parquet()


WRITERS = {
    "Stata 10": lambda frame: stata(frame, version=114),
    "Stata 14": lambda frame: stata(frame, version=118, write_index=False),
    "Stata, big-endian": lambda frame: stata(frame, byteorder=">"),
    "Stata, labelled codes": lambda frame: stata(frame.astype({"site": "category"})),
    "Parquet": parquet,
    "Parquet with an index": lambda frame: parquet(frame.set_index(["site", "year"])),
    "records": lambda frame: frame.to_json(orient="records"),
    "records in UTF-16": lambda frame: frame.to_json(orient="records").encode("utf-16"),
    "records, compressed": lambda frame: gzip.compress(frame.to_json(orient="records").encode()),
    "lines": lambda frame: frame.to_json(orient="records", lines=True),
    "columns": lambda frame: frame.to_json(),
    "a schema and records": lambda frame: frame.to_json(orient="table", index=False),
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.filterwarnings("ignore:The default.*epoch")
def test_what_pandas_writes(write, form, dated):
    frame = FRAME
    if dated and form != "Parquet with an index":
        dates = pd.to_datetime(frame["year"].astype(str))
        frame = frame.assign(year=dates).rename(columns={"year": "date"})
    path = write(WRITERS[form](frame), "download")
    assert read(path, select="Île") == AUN
    assert list(read_all(path)) == ["Île", "Bel"]


@pytest.mark.parametrize(
    "document",
    [
        [{"page": 1}, [record | {"site": {"name": record["site"]}} for record in RECORDS]],
        {"sources": [{"name": "wardens"}, {"name": "ringers"}], "result": {"rows": RECORDS}},
        FRAME.to_dict("list"),
    ],
)
def test_what_web_services_send(write, document):
    assert read(write(json.dumps(document)), select="Île") == AUN


def test_two_lists_of_records_are_not_chosen_between(write):
    with pytest.raises(DataError, match="holds 2 lists of records"):
        read(write(json.dumps({"geese": RECORDS, "swans": RECORDS})))


def test_records_and_columns_count_from_one(write):
    path = write('[{"t": 1, "n": 5}, {"t": 2, "n": "3S"}, {"t": 3, "n": 7}]')
    with pytest.raises(DataError, match="row 2: '3S'"):
        read(path, time="1", value="2")


def test_a_description_in_an_archive_is_no_rival_to_its_table(write):
    path = write(archive(about=json.dumps(RECORDS), birds=TIDY))
    assert read(path) == read(write(TIDY, "tidy.csv"))
    assert read(path, sheet="about.csv", select="Île") == AUN


def test_parquet_names_the_extra_that_it_needs(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(DataError, match=r"pip install 'fitcap\[parquet\]'"):
        read(write(b"PAR1\x15 and so on"))


def test_parquet_is_measured_before_it_is_loaded(write, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 11)
    with pytest.raises(DataError, match=r"more than 11 cells.*Export only"):
        read(write(parquet(FRAME)), select="Bel")


@pytest.mark.parametrize(("build", "kind"), [(stata, "Stata"), (parquet, "Parquet")])
def test_a_file_that_is_cut_short(write, build, kind):
    with pytest.raises(DataError, match=f"cannot be read as a {kind} file"):
        read(write(build(FRAME)[:200]))
