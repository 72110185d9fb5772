"""Tables one under another, and headers of many rows."""

import pytest

from fitcap import DataError, Series, read, read_all

OD = "OD\nCycle Nr.,1,2,3\nTime [s],0,600,1200\nTemp. [°C],30,31,30\nA1,1,2,4\nA2,1,3,5\n"
GFP = "GFP\nCycle Nr.,1,2,3\nTime [s],9,609,1209\nTemp. [°C],30,31,30\nA1,10,20,40\nA2,10,30,50\n"
STACKS = {
    "across": f"Device:,reader\nWavelength,,595,nm\n\n{OD}\n{GFP}\nEnd Time:,2020-01-01 10:00",
    "across, close": OD + GFP,
    "across, empty corner": "OD\n,0,600,1200\nA1,1,2,4\nA2,1,3,5\n\n"
    "GFP\n,9,609,1209\nA1,10,20,40\nA2,10,30,50",
    "down": "Date,2020-01-01\nTime,10:22:33\n\nOD\n\n,Time,A1,A2\n,0,1,1\n,600,2,3\n,1200,4,5\n\n"
    "GFP\n\n,Time,A1,A2\n,9,10,10\n,609,20,30\n,1209,40,50",
    "down, with units and captions": "Label: OD\nTime,A1,A2\ns,AU,AU\n0,1,1\n600,2,3\n1200,4,5\n"
    "Label: GFP\nTime,A1,A2\ns,AU,AU\n9,10,10\n609,20,30\n1209,40,50",
    "down, between maps of the plate": "Layout\n,1,2,3,4\nA,wt,wt,ko,ko\nB,wt,wt,ko,ko\n\n"
    "OD\nTime,A1,A2\n0,1,1\n600,2,3\n1200,4,5\n\nGFP\nTime,A1,A2\n9,10,10\n609,20,30\n1209,40,50\n\n"
    "Results\n,1,2,3,4\nA,0.1,0.2,0.3,0.4\nB,0.1,0.2,0.3,0.4",
    "down, long": "OD\nwell,t,n\nA1,0,1\nA1,600,2\nA1,1200,4\nA2,0,1\nA2,600,3\nA2,1200,5\n\n"
    "GFP\nwell,t,n\nA1,9,10\nA1,609,20\nA1,1209,40\nA2,9,10\nA2,609,30\nA2,1209,50",
}


@pytest.mark.parametrize("stack", STACKS)
def test_each_table_keeps_its_own_times(write, stack):
    path = write(STACKS[stack])
    od, gfp = Series([0, 600, 1200], [1, 2, 4]), Series([9, 609, 1209], [10, 30, 50])
    assert read(path, select=["od", "A1"]) == read(path, select=["table 1", "A1"]) == od
    assert read(path, select=["table=GFP", "A2"]) == read_all(path, select="GFP")["A2"] == gfp
    [name] = [name for name, series in read_all(path).items() if series == gfp]
    assert name.endswith("GFP / A2")
    with pytest.raises(DataError, match=r"several tables: '.*OD', '.*GFP'"):
        read(path, select="A1")


def test_a_column_in_one_table_needs_no_title(write):
    path = write("600\nTime,A1,A2\n0,1,2\n1,3,4\n\n600\nTime,E1,E2\n0,5,6\n1,7,8")
    assert read(path, value="E2") == read(path, select="E2") == Series([0, 1], [6, 8])
    assert list(read_all(path)) == ["A1", "A2", "E1", "E2"]
    with pytest.raises(DataError, match="no series labelled 'F1'"):
        read(path, select="F1")


def test_tables_with_other_years(write):
    path = write("Deer\nsite,1990,1991\nAun,1,2\n\nElk\nsite,1995,1996,1997\nAun,3,4,5")
    assert read_all(path) == {
        "Deer / Aun": Series([1990, 1991], [1, 2]),
        "Elk / Aun": Series([1995, 1996, 1997], [3, 4, 5]),
    }


def test_one_table_among_other_matter(write):
    text = "Time,A1\n0,1\n1,2\n2,4\n\nResults\n,1,2,3\nA,0.1,0.2,0.3"
    assert read(write(text)) == Series([0, 1, 2], [1, 2, 4])


def test_a_fault_in_a_table_keeps_its_row(write):
    with pytest.raises(DataError, match="row 12: '2O'"):
        read(write(OD + GFP.replace("A2,10,30", "A2,10,2O")), select=["GFP", "A2"])


def test_pages_are_one_table(write):
    down = "Birds\nyear,n\n1990,1\n1991,2\n\nContinued\nyear,n\n1992,3\n1993,4"
    assert read(write(down)).N.tolist() == [1, 2, 3, 4]
    across = write("site,1990,1991\nAun,1,2\nsite,1990,1991\nBel,3,4")
    assert list(read_all(across)) == ["Aun", "Bel"]
    assert read(across, total="site").N.tolist() == [4, 6]


def test_a_label_that_sounds_like_time_starts_no_table(write):
    path = write("geo,1990,1991,1992\nDE,1,2,3\n\nHR,4,5,6\nIT,7,8,9\nSE,1,1,2")
    assert read(path, select="SE") == Series([1990, 1991, 1992], [1, 1, 2])


TALL = """\
,Birds of Aun,Birds of Bel
Unit,Pairs,Pairs
Frequency,Year,Year
Month counted,5,5
First count,1990-01-01,1991-01-01
{}
1990-01-01,10,
1991-01-01,20,21
1992-01-01,30,31
"""


@pytest.mark.parametrize("last", ["Counts,3,2\nSeries ID,X1,X2", "Series ID,X1,X2\nCounts,3,2"])
def test_any_row_of_a_tall_header_names_the_column(write, last):
    path, bel = write(TALL.format(last)), Series([1991, 1992], [21, 31])
    assert read(path, value="X2") == read(path, value="birds of bel") == bel
    assert read(path, select="Birds of Bel") == read_all(path)["X2"] == bel
    with pytest.raises(DataError, match="'Pairs' stands over several columns"):
        read(path, value="Pairs")


def test_a_heading_over_a_group_of_columns(write):
    path = write(",Males,,Females,\nyear,young,old,young,old\n1990,1,2,3,4\n1991,5,6,7,8")
    old_females = Series([1990, 1991], [4, 8])
    assert read(path, select=["Females", "old"]) == read(path, value="Females old") == old_females
    assert read(path, select="old").N.tolist() == [2, 6]
    assert len(read_all(path, select="Males")) == 2


def test_a_mistyped_first_time_is_no_heading(write):
    with pytest.raises(DataError, match="row 2: 'start' in 't' is not a time"):
        read(write("t,n\nstart,5\n1,6\n2,7"))


@pytest.mark.parametrize("margin", ["", ";"])
def test_times_written_with_thousands_beat_the_cycles(write, margin):
    rows = ["Cycle;1,0;2,0;3,0", "Time;0;600,5;1.200,5", "A1;1;2;4"]
    text = "\n".join(margin + row for row in ["OD", *rows, "GFP", *rows])
    expected = Series([0, 600.5, 1200.5], [1, 2, 4])
    assert read_all(write(text)) == {"OD / A1": expected, "GFP / A1": expected}


def test_headings_under_the_names(write):
    path = write("Time,A1,A2\nStrain,wt,ko\nDose,0,5\n0,1,2\n1,2,3\n2,3,5")
    assert read(path, value="ko") == read(path, value="A2") == Series([0, 1, 2], [2, 3, 5])


def test_a_title_among_settings(write):
    plates = (f"Plate:,P{k},1.3,Kinetic\nTime,A1\n0,{k}\n1,9\n\n~End\n" for k in (1, 2))
    assert read(write("".join(plates)), select="P2") == Series([0, 1], [2, 9])
