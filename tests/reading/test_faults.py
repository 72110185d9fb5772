"""Each fault is one `DataError` with the file, the row where there is one, and the cause."""

import gzip

import pytest

from fitcap import DataError, read
from fitcap.reading import grid
from fitcap.reading.formats import files
from tests.reading.test_forms import TIDY, archive


@pytest.mark.parametrize("row", [2, 3, 5])
@pytest.mark.parametrize(
    "cell", ["3S", "1O0", "3B", "2 m", "3 bn", "about 7", "<10", "1.2.3", "12-15", "#DIV/0!", "1_0"]
)
def test_a_cell_that_is_no_number(write, cell, row):
    lines = TIDY.splitlines()
    lines[row - 1] = f"1992,{cell}"
    with pytest.raises(DataError) as caught:
        read(write("\n".join(lines)))
    assert f"counts.csv, row {row}: {cell!r} in 'count' is not a number" in str(caught.value)


FAULTS = {
    "": "counts.csv is empty",
    " \n\n": "counts.csv is empty",
    "year,count\n": "no rows of data",
    "year\n1990\n1991": "no rows of data",
    "Dear reader, there is no table here.": "no rows of data",
    "year,count\n1990,\n1991,NA": "no values of 'count'",
    "year,birds\n1990,few\n1991,many": "row 2: 'few' in 'birds' is not a number",
    "site,count\nAun,4\nBel,5": "no column of times",
    "t,n\n1,5\n2,inf": "row 3: 'inf' in 'n' is infinite",
    "t,n\n1,5\n2,1e999": "row 3: '1e999' in 'n' is infinite",
    "t,n\n1,5\ninf,6\n3,7": "row 3: 'inf' in 't' is not a time",
    "t,n\n199O,5\n1991,6\n1992,7": "row 2: '199O' in 't' is not a time",
    "t,n\n1990,5\n1991,6\n199Z,7": "row 4: '199Z' in 't' is not a time",
    "t,n\n1,5\n2,6\nthree,7": "row 4: 'three' in 't' is not a time",
    "t,n\n1990,5\n1991,6\n1990-1991,11": "row 4: '1990-1991' overlaps 1990",
    "t,n\n0,1.5 ± 0.2\n1,2.5 ± 0.3": "row 2: '1.5 ± 0.2' in 'n' is not a number",
    "t,a,t,b\n1,5,2,6\n2,7,4,8": "several columns of times",
    "site,1990,1991,1990,1991\nAun,1,2,3,4": "two columns for the same time",
    "1990,3S\n1991,6\n1992,7": "row 1: '3S'",
    "t;n\n1;1,5\n2;2,5\n3;3.5": "row 4: '3.5' in 'n' is not a number with a decimal comma",
    "t,n\n1990,950\n1991,1,200": "row 3: '200' stands beyond the table's 2 columns",
    "t,n\n1,1,100\n2,1,200": "row 2: '100' stands beyond",
    "t n\n1 1 100\n2 1 200": "row 2: '100' stands beyond",
    't,n,note\n1,5,"wet\n2,6,\n3,7,': "row 2: a cell does not end",
    "t,n\n1,5\n2,6\nSite B\n1,7\n2,8": "row 4: the times begin again after 'Site B'",
    "t,n\n1,5\n2,6\n\nt,n\n1,7\n2,8": "row 5: the times begin again",
    "t,n\n1,5\n2,6\n\nmonth,rain\n3,70\n4,80": "there are several tables",
    "<!DOCTYPE html><p>Sign in, 1, 2</p>": "is a web page",
    '{"error": "sign in"}': "is JSON without records",
    '[{"year": 1990, "n": 5}': "cannot be read as JSON",
    bytes(range(256)) * 4: "is a binary file",
    b"PK\x03\x04 and no more": "damaged",
    b"\xd0\xcf\x11\xe0 and no more": "cannot be read as a workbook",
    gzip.compress(TIDY.encode(), mtime=0)[:-12]: "cut short",
}


@pytest.mark.parametrize(("content", "cause"), FAULTS.items(), ids=range(len(FAULTS)))
def test_faulty_files(write, content, cause):
    with pytest.raises(DataError) as caught:
        read(write(content))
    assert str(caught.value).startswith("counts.csv")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"value": "cout"}, "Unknown column 'cout'. Did you mean 'count'"),
        ({"time": "count", "value": "count"}, "both the time and the value"),
        ({"select": "Aun"}, "no series labelled 'Aun'"),
        ({"since": 2000}, "no values of 'count' from 2000 on"),
        ({"until": "soon"}, "--until"),
        ({"decimal": ";"}, "decimal mark"),
        ({"date_order": "dym"}, "date order"),
        ({"delimiter": "::"}, "one character"),
        ({"encoding": "rot13"}, "Unknown encoding"),
    ],
)
def test_faulty_options(write, options, cause):
    with pytest.raises(DataError, match=cause):
        read(write(TIDY), **options)


@pytest.mark.parametrize("cell", ["-1", "0"])
def test_a_faulty_standard_error(write, cell):
    with pytest.raises(DataError, match="row 3: the standard error in 'se'"):
        read(write(f"t,n,se\n1,5,1\n2,6,{cell}"), sigma="se")


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(DataError, match=r"absent\.csv: no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="is a folder"):
        read(tmp_path)
    with pytest.raises(DataError, match=r"Cannot read a list"):
        read([1, 2, 3])


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: archive(big=content)])
def test_the_limit_counts_unpacked_bytes(write, monkeypatch, pack):
    monkeypatch.setattr(files, "MAX_TEXT_BYTES", 1000)
    assert len(read(write(pack(b"t,n\n" + b"1,2\n" * 200)))) == 200
    with pytest.raises(DataError, match="larger than the limit"):
        read(write(pack(b"t,n\n" + b"1,2\n" * 300)))


def test_only_selected_cells_count_towards_their_limit(write, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 7000)
    path = write("site,t,n\n" + "".join(f"s{i % 3},{i},1\n" for i in range(3000)))
    assert len(read(path, select="s1")) == 1000
    with pytest.raises(DataError, match="--select"):
        read(path)


def test_too_many_cells_are_refused_without_reading_them(write, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 7000)
    rows = "".join(f"{i},1\n" for i in range(1000, 4000))
    assert len(read(write("t,n\n" + rows + ",\n" * 3000))) == 3000
    # Reading would stop at the faulty row.
    with pytest.raises(DataError, match="more than 7,000 cells"):
        read(write("t,n\n" + rows + "1,2,3\n" + rows))


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 6"])
@pytest.mark.parametrize("time", ["year", "age_days"])
def test_a_faulty_first_cell_is_no_comment_or_caption(write, cell, time):
    with pytest.raises(DataError, match=f"row 2: '{cell}' in 'weight' is not a number"):
        read(write(f"weight,{time}\n{cell},1990\n7,1991\n9,1993\n12,1994"))
