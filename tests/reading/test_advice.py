"""Whoever does as a message says gets the series that was wanted."""

import re
import shlex

import pytest

from fitcap import DataError, Series, read, read_all
from tests.reading.test_forms import workbook

T, GROWTH = [0, 1, 2, 3, 4, 5], [10, 18, 30, 42, 48, 50]
WANTED = Series(T, GROWTH)
NOISE = [31, 29, 32, 28, 31, 29]


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [columns, *rows]) + "\n"


def follow(path, **options):
    """Read a file, taking the advice of each refusal as the command line spells it."""
    for refusals in range(3):
        try:
            return read(path, **options), refusals
        except DataError as refusal:
            for flags in re.findall(
                r"=\S.*? \((--\w+ .*?)\)(?:\.| and)", str(refusal).split(" If ")[0]
            ):
                words = shlex.split(flags)
                options[words[0][2:]] = words[1::2] if words[0] == "--select" else words[1]
    pytest.fail(f"The advice led nowhere: {options}")


def wide(**rows):
    return "".join(f"{name},{','.join(map(str, cells))}\n" for name, cells in rows.items())


FILES = {
    "a temperature": table(t=T, Temp=[20, 21, 22, 23, 24, 25], A1=GROWTH),
    "noise": table(t=T, a=NOISE, b=GROWTH),
    "a catch": table(t=T, catch=[1, 2, 4, 6, 8, 9], stock=GROWTH),
    "a rate": table(t=T, growth=[9, 8, 7, 6, 5, 4], herd=GROWTH),
    "a faulty column": table(t=T, a=[5, 6, "7x", 8, 9, 10], b=GROWTH),
    "negative values": table(t=T, a=[-3, -2, -1, 1, 2, 3], b=GROWTH),
    "an empty series": wide(site=T, A=[""] * 6, B=[7, *[""] * 5], C=GROWTH),
    "a blank well": wide(Time=T, Temp=[20, 21, 22, 23, 24, 25], A1=[3] * 6, A2=GROWTH),
    "two labels": "site,sex,0,1,2,3,4,5\n" + wide(**{"A,m": NOISE, "A,f": GROWTH, ",m": NOISE}),
    "a blank label": "site,sex,0,1,2,3,4,5\n" + wide(**{",m": GROWTH, "A,m": NOISE}),
    "a label and a column": table(
        site=[*"AAAAAABBBBBB"], t=T * 2, a=NOISE * 2, b=[*NOISE, *GROWTH]
    ),
    "stacked tables": f"One\n{table(t=T, a=NOISE)}\nTwo\n{table(t=T, a=NOISE, b=GROWTH)}",
}


@pytest.mark.parametrize("name", FILES)
def test_one_piece_of_advice_leads_to_the_population(write, name):
    assert follow(write(FILES[name])) == (WANTED, 1)


def test_advice_keeps_what_was_already_selected(write):
    rows = {"A,m": NOISE, "A,f": GROWTH, "B,f": NOISE}
    assert follow(write("site,sex,0,1,2,3,4,5\n" + wide(**rows)), select="A") == (WANTED, 1)


def test_the_sheet_that_is_advised_holds_a_series(tmp_path):
    index = [["series", "start", "rows"], ["a", "1990-01-01", 6], ["b", "1990-01-01", 7]]
    counts = [["t", "birds"], *map(list, zip(T, GROWTH, strict=True))]
    log = [["t", "temperature"], *map(list, zip(T, NOISE, strict=True))]
    assert follow(workbook(tmp_path / "a.xlsx", Index=index, Counts=counts)) == (WANTED, 0)
    path = workbook(tmp_path / "b.xlsx", Index=index, Log=log, Counts=counts)
    assert follow(path) == (WANTED, 1)
    assert follow(path, value="birds") == (WANTED, 0)


@pytest.mark.parametrize(
    "text",
    [
        table(t=T, temp=NOISE, pH=GROWTH),
        "site,year,n\nA,1990,1\nB,1990,2",
        "site,count\nAun,4\nBel,5",
        *(f"t,n\n1,5\n2,{cell}\n3,7" for cell in ("<10", "about 6", "6 kg", "5-7")),
        "t,n\n1,few\n2,many",
    ],
)
def test_no_example_is_better_than_a_wrong_one(write, text):
    with pytest.raises(DataError) as caught:
        read(write(text))
    assert not re.search(r"(select|value|time|missing)=", str(caught.value))


def test_a_mark_among_numbers_may_be_called_missing(write):
    assert follow(write("t,n\n1,5\n2,lost\n3,7")) == (Series([1, 3], [5, 7]), 1)


@pytest.mark.parametrize("column", [[4711] * 6, [1, 2, 3, 4, 5, 6]], ids=["constant", "counting"])
def test_bookkeeping_is_no_value(write, column):
    series = read(write(table(t=T, ref=column, birds=GROWTH)))
    assert series == WANTED
    assert "which value can name: 'ref'" in series.source.notes[-1]


@pytest.mark.parametrize("column", [[11] * 6 + [12] * 6, [*range(1, 13)], [*range(1, 7)] * 2])
def test_bookkeeping_is_no_value_in_a_long_table(write, column):
    path = write(table(site=[*"AAAAAABBBBBB"], ref=column, t=T * 2, birds=[*NOISE, *GROWTH]))
    assert read(path, select="B") == WANTED
    assert list(read_all(path)) == ["A", "B"]


def test_a_count_may_stay_the_same(write):
    assert read(write(table(t=T, birds=[3] * 6, se=NOISE))).N.tolist() == [3] * 6
    assert read(write(table(t=T, N=range(1, 7), K=GROWTH))).source.value_column == "N"
    assert list(read_all(write(table(t=T, A1=[3] * 6, A2=GROWTH)))) == ["A1", "A2"]
    path = write(table(site=[*"AAAAAABBBBBB"], t=T * 2, deer=[0] * 6 + GROWTH, elk=NOISE * 2))
    with pytest.raises(DataError, match="several columns"):
        read(path, select="A")


@pytest.mark.parametrize(
    "text",
    [
        "place,2020\nAun,5\nBel,7",
        "place,Year\nplace,2020\nAun,5\nBel,7",
        "id,place,2020\n4,Aun,5\n8,Bel,7",
    ],
)
def test_a_file_of_one_time(write, text):
    with pytest.raises(DataError, match="holds one time only, 2020"):
        read(write(text))
