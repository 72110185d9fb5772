"""What was not asked for stops nothing: damaged rows, other blocks and rules. Labels may nest."""

import pytest

from fitcap import DataError, Series, read, read_all
from fitcap.reading import read_each
from fitcap.reading.layout.scanning import SAMPLE_ROWS
from tests.reading.test_forms import workbook

COD = Series([1990, 1991, 1992], [10, 20, 30])
HEADER, ROWS = (
    "note,stock,year,n\n",
    "".join(f",cod,{t:.0f},{n:.0f}\n" for t, n in zip(COD.t, COD.N, strict=True)),
)
LING = ",ling,1990,1\n,ling,1991,2\n"
DAMAGE = {"a stray comma": ",ling,1992,1,200\n", "a stray quotation mark": '"wet,ling,1992,3\n'}


@pytest.mark.parametrize("damaged", DAMAGE.values(), ids=DAMAGE)
def test_damage_stops_only_its_own_series(write, damaged):
    path = write(HEADER + LING + damaged + ROWS)
    cod = read(path, select="cod")
    assert cod == COD
    assert cod.rows.tolist() == [5, 6, 7]
    assert "Row 4 is damaged, but was not asked for" in cod.source.notes[-1]
    with pytest.raises(DataError, match=r"row 4: .*quotation mark"):
        read(path, select="ling")
    each = read_each(path)
    assert each["cod"] == COD
    assert "row 4" in str(each["ling"])


@pytest.mark.parametrize("damaged", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("leave_out", [{"until": 1991}, {"rows": "2:3"}])
def test_damage_can_be_left_out(write, damaged, leave_out):
    path = write(HEADER + LING + damaged + ROWS)
    assert read(path, select="ling", **leave_out) == Series([1990, 1991], [1, 2])


def test_a_row_whose_label_has_slipped_was_asked_for(write):
    with pytest.raises(DataError, match="row 5: '40' stands beyond"):
        read(write(HEADER + ROWS + "wet, cold,cod,1993,40\n" + LING), select="cod")


def test_damage_in_another_row_of_a_wide_table(write):
    path = write("place,1990,1991,1992\nAun,10,20,30\nBel, East,1,2,3")
    assert read(path, select="Aun") == COD


def test_many_stray_quotation_marks_are_a_fault_of_the_file(write):
    with pytest.raises(DataError, match="row 2: a cell does not end, and nor do many"):
        read(write(HEADER + f'"wet,ling,1,3\n{LING}' * 50 + ROWS), select="cod", delimiter=",")


PLATE = "0.05,0.06,0.05,0.07,0.05,0.06,0.05,0.07\n" * 8
BLOCKS = {
    "a plate": PLATE,
    "settings and a plate": f"Plate,Start temp.,End temp.\n1,29.9,30\n\nOD\n0.000\n\n{PLATE}",
    "results": "Results\nwell,slope,lag\nA1,0.4,2\nA2,0.5,3\n",
    "a table of the same shape": "well,dose,yield\nA1,1,2\nA1,2,3\n",
    "a larger table": "a,b,c\n" + "1,2,3\n4,5,6\n" * 20,
}


@pytest.mark.parametrize("block", BLOCKS.values(), ids=BLOCKS)
@pytest.mark.parametrize("length", [4, SAMPLE_ROWS + 1])
def test_a_block_after_the_table_gets_a_note(write, block, length):
    rows = "".join(f"A1,{t},{t % 7}\n" for t in range(length))
    path = write(f"well,time,OD\n{rows}\n{block}")
    for series in (read(path), read(path, select="A1")):
        assert series == Series(range(length), [t % 7 for t in range(length)])
        assert any(
            "other blocks" in note or "Only the table" in note for note in series.source.notes
        )


def test_a_table_goes_on_where_its_header_is_repeated(write):
    path = write("when,birds\n1990,10\n1991,20\n\nSheet,Printed\n1,2020\n\nwhen,birds\n1992,30")
    assert read(path) == COD


def test_a_subheading_ends_no_table(write):
    path = write("place,1990,1991,1992\nAun,1,2,3\n\nSouth,(pairs)\nBel,10,20,30")
    assert read(path, select="Bel") == COD


REPORT = """\
Circle,Code
Lakeside,LA

Edition,Held on,Observers
93,1992-12-27,45
92,1991-12-27,44
91,1990-12-27,43

Name,CountYear,how_many
"Goose
[Branta]","1990 [91]
Hours: 200",10
"Goose
[Branta]","1991 [92]
Hours: 190",20
"Goose
[Branta]","1992 [93]
Hours: 210",30
Swan,1990 [91] Hours: 200,4
"""


@pytest.mark.parametrize("delimiter", ",\t")
def test_each_table_takes_its_own_header(write, delimiter):
    path = write(REPORT.replace(",", delimiter) + "End of report\n")
    assert read(path, select="Goose") == read(path, select=["table 2", "Goose [Branta]"]) == COD
    assert read(path, value="Observers").N.tolist() == [43, 44, 45]
    with pytest.raises(DataError, match="several tables"):
        read(path)


def test_only_square_brackets_may_be_left_off_a_label(write):
    path = write("site,t,n\nAun (north),1,2\nBel [a],1,3\nBel [b],1,4")
    for label in ("Aun", "Bel"):
        with pytest.raises(DataError, match="Did you mean"):
            read(path, select=label)


NESTED = [
    ["", 1990, 1991, 1992],
    ["All ages"],
    ["  Aun"],
    ["    Men", 1, 2, 3],
    ["    Women", 4, 5, 6],
    ["  Bel", 17, 28, 39],
    ["    Men", 10, 20, 30],
    ["    Women", 7, 8, 9],
]


@pytest.mark.parametrize("form", ["{}", '"{}"', "xlsx"])
def test_labels_nested_by_indentation(write, tmp_path, form):
    if form == "xlsx":
        path = workbook(tmp_path / "nested.xlsx", S=[[*row, "", "", ""][:4] for row in NESTED])
    else:
        path = write("\n".join(";".join(map(form.format, row)) for row in NESTED))
    assert read(path, select=["Bel", "Men"]) == read(path, select=["men", "all ages", "bel"]) == COD
    assert read(path, select="Bel").N.tolist() == [17, 28, 39]
    assert list(read_all(path, select="Aun")) == ["Men", "Women"]
    assert read_all(path)["Bel / Men"] == COD


def test_nested_labels_with_times_down_a_column(write):
    path = write("who,year,n\nAun,,\n  Men,1990,1\n  Men,1991,2\nBel,,\n  Men,1990,3\n  Men,1991,4")
    assert read(path, select=["Aun", "Men"]).N.tolist() == [1, 2]
    assert list(read_all(path)) == ["Aun", "Bel"]


def test_nesting_adds_nothing_to_labels_that_differ_already(write):
    path = write("place,1990,1991\nNorth\n  Aun,1,2\n  Bel,3,4\nSouth\n  Cor,5,6")
    assert list(read_all(path)) == ["Aun", "Bel", "Cor"]
    assert list(read_all(path, select="North")) == ["Aun", "Bel"]
    assert read(path, total="place").N.tolist() == [9, 12]


@pytest.mark.parametrize("rule", ["|---|---|---|---|", "|:--|--:|:-:|--:|", "|===|===|===|===|"])
def test_a_rule_is_no_series(write, rule):
    path = write(f"| place | 1990 | 1991 | 1992 |\n{rule}\n| Aun | 10 | 20 | 30 |\n")
    assert read_each(path) == {"Aun": COD}
    assert read(path) == COD


def test_a_small_block_does_not_stand_in_for_a_table_without_named_times(write):
    path = write("gain,offset\n1,5\n2,7\n\nwhen,birds\n1,10\n2,20\n4,30")
    with pytest.raises(DataError, match=r"several tables.*--select 'table \d'"):
        read(path)
    assert read(path, value="birds") == Series([1, 2, 4], [10, 20, 30])
