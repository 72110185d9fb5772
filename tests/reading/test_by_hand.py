"""The way out for any layout: `fitcap read` shows the rows, and two options place the table."""

import json

import pandas as pd
import pytest

from fitcap import DataError, Series, read, read_all
from fitcap.cli.app import run
from tests.reading.test_forms import workbook

BIRDS = Series([1, 2, 4], [10, 20, 40])
MUDDLE = """\
run,7,7
3,3,9
when,birds,wind
d,pairs,knots
1,10,5
2,20,3
4,40,4
9,9,9
"""


@pytest.mark.parametrize("rows", ["5:7", "5-7", "5,6:7", (4, 7), (5, 7), range(5, 8), "3:7"])
def test_the_header_and_the_rows(write, rows):
    assert read(write(MUDDLE), header_row=3, rows=rows, value="birds") == BIRDS


def test_the_header_alone_reads_to_the_tables_end(write):
    assert read(write(MUDDLE), header_row=3, value="birds").t.tolist() == [1, 2, 4, 9]
    stack = write("Time,1,2,4\nA1,10,20,40\nTime,1,2,5\nA1,7,8,9")
    assert read(stack, header_row=1) == BIRDS
    assert read(stack, header_row=3) == Series([1, 2, 5], [7, 8, 9])


def test_rows_alone_keep_their_tables_header(write):
    path = write("t,deer\n1,5\n2,6\n\nt,birds\n0,1\n1,10\n2,20\n3,3S\n4,40\n5,junk")
    series = read(path, rows="7:8,10")
    assert (series, series.name) == (BIRDS, "birds")
    assert "Only rows 7 to 8, 10 were read." in series.source.notes
    assert read(write(MUDDLE), rows="3:7", value="birds") == BIRDS


def test_rows_alone_keep_merged_labels(write):
    path = write("site,t,n\nAun,0,1\n,1,10\n,2,20\n,4,40\nBel,0,1")
    assert read(path, rows="3:5", select="Aun") == BIRDS


def test_no_header(write):
    assert read(write("1,1990,1991\n2,1992,1993"), header_row=0, value="2").N.tolist() == [
        1990,
        1992,
    ]


def test_times_across_in_any_order_and_under_their_rows(write):
    assert read(write("A1,40,10,20\nA2,1,2,3\nwell,4,1,2"), header_row=3, rows=1) == BIRDS


def test_a_header_under_a_long_preamble(write):
    path = write("gain,1,2\n" * 3000 + "t;birds\n1;10\n2;20\n4;40")
    assert read(path, header_row=3001) == BIRDS


def test_a_workbook_and_a_frame(tmp_path):
    path = workbook(tmp_path / "b.xlsx", S=[line.split(",") for line in MUDDLE.splitlines()])
    assert read_all(path, header_row=3, rows="5:7")["birds"] == BIRDS
    frame = pd.DataFrame({"t": [0, 1, 2, 4], "n": [1, 10, 20, 40]})
    assert read(frame, rows="1:") == BIRDS


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"header_row": 99}, "row 99: nothing stands there"),
        ({"header_row": 8}, "no rows of data"),
        ({"header_row": -1}, "Give the number of a row"),
        ({"rows": "50:60"}, "no data in rows 50 to 60"),
        ({"rows": "7:5"}, "first row first"),
        ({"rows": "five"}, "as in 5:20"),
        ({"rows": [5, 7]}, "as in 5:20"),
    ],
)
def test_faulty_places(write, options, cause):
    with pytest.raises(DataError, match=cause):
        read(write(MUDDLE), **options)


@pytest.mark.parametrize(
    "text",
    [
        "no table here",
        "site,count\nAun,4\nBel,5",
        "t,n\n1,5\nsoon,6\n3,7",
        "t,n\n1,5\n2,1,200",
        "t,n\n1,5\n2,6\nSite B\n1,7\n2,8",
        "site,1990,1991,1990,1991\nAun,1,2,3,4",
    ],
)
def test_refusals_point_the_way(write, text):
    with pytest.raises(DataError, match=r"fitcap read FILE.*--header-row.*--rows"):
        read(write(text))


@pytest.fixture
def command(write, capsys):
    def call(text, *options):
        return run(["read", str(write(text)), *options]), *capsys.readouterr()

    return call


LONG = "Birds\nsite,age_days,count,wind\nAun,1,10,3\nAun,2,20,9\nAun,4,40,4\nBel,1,5,2\nBel,2,6,8"


def test_the_command_says_what_was_taken_and_why(command):
    status, out, err = command(LONG, "--select", "Aun")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert (status, err) == (0, "")
    assert {
        "header 2 site age_days count wind",
        "header: row 2, since it names the columns of the data, which begin in row 3.",
        "time: 'age_days', since its name speaks of time.",
        "value: 'count', since it alone is named as a population.",
        "labels: 'site', since select (--select) found its label there.",
        "5 4 40",
    } <= set(lines)


def test_the_command_lists_several_series(command):
    status, out, _ = command(LONG)
    assert status == 0
    assert "Bel: 2 points, 1 to 2" in out
    assert "--select site=Aun" in " ".join(out.split())


@pytest.mark.parametrize("text", ["one\n\nsite,count\nAun,4\nBel,5", "one\n\nsite,count"])
def test_a_refusal_comes_with_the_numbered_rows(command, text):
    status, out, err = command(text)
    assert status == 2
    assert "3 site count" in " ".join(out.split())
    assert "--header-row" in err


def test_the_command_as_json(command):
    _, out, _ = command(MUDDLE, "--header-row", "3", "--rows", "5:7", "--value", "birds", "--json")
    record = json.loads(out)
    [table], birds = record["tables"], record["series"]["birds"]
    assert (table["header_row"], birds["t"], birds["N"]) == (3, [1, 2, 4], [10, 20, 40])
    assert [each["role"] for each in table["decisions"]] == ["header", "time", "value", "labels"]
    assert record["error"] is record["advice"] is None
