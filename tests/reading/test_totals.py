"""Series added up."""

import pytest

from fitcap import DataError, Series, read, read_all

YEARS = [1990, 1991]
WIDE = """\
province,country,code,lat,1990,1991
North,Aun,AN,51.5,1,2
South,Aun,AS,50.1,10,20
Isles,Aun,AI,50.1,100,200
,Bel,B,40.0,7,8
,Cor,C,30.0,5,6
"""
LONG = "province,country,code,lat,year,count\n" + "".join(
    f"{line.rsplit(',', 2)[0]},{year},{line.split(',')[4 + k]}\n"
    for k, year in enumerate(YEARS)
    for line in WIDE.splitlines()[1:]
)


@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
def test_regions_add_up_within_their_country(write, text):
    path, aun = write(text), Series(YEARS, [111, 222])
    series = read(path, select="Aun", total="province")
    assert (series, series.name, series.source.selection) == (aun, "Aun", (("country", "Aun"),))
    assert "The total of 3 series: 'North', 'South', 'Isles'." in series.source.notes
    others = {"Bel": Series(YEARS, [7, 8]), "Cor": Series(YEARS, [5, 6])}
    assert read_all(path, total="province") == {"Aun": aun, **others}
    assert read(path, total=["province", "country"]).N.tolist() == [123, 236]
    assert read(path, select=["North", "South"], total="province").N.tolist() == [11, 22]


def test_doses_are_not_added_together(write):
    rows = (f"f{flask},{flask // 2},{day},{flask + day}" for flask in range(4) for day in (1, 2))
    path = write("\n".join(["flask,dose,day,count", *rows]))
    assert read_all(path, total="flask") == {
        "0": Series([1, 2], [3, 5]),
        "1": Series([1, 2], [7, 9]),
    }


def test_a_time_that_one_part_lacks_is_left_out(write):
    series = read(write("site,1990,1991,1992\nA,1,2,3\nB,10,,30\nC,NA,NA,NA"), total="site")
    assert series == Series([1990, 1992], [11, 33])
    assert series.source.left_out[-1].places == ("1991",)
    assert "The total lacks 'C', with no values." in series.source.notes


def test_a_total_is_not_counted_twice(write):
    text = "site,1990,1991\n{},11,22\nA,1,2\nB,10,20"
    assert read(write(text.format("Total")), total="site").N.tolist() == [11, 22]
    notes = read(write(text.format("World")), total="site").source.notes
    assert any(note.startswith("'World' equals the sum of the others") for note in notes)


def test_companions_of_a_total(write):
    path = write(
        "site,t,count,se,K,rain,food\nA,1,5,3,9,1,1\nA,2,6,3,9,2,1\nB,1,1,4,2,1,5\nB,2,2,4,3,2,5"
    )
    assert read(path, total="site", sigma="se", capacity="K", driver="rain") == Series(
        [1, 2], [6, 8], sigma=5, capacity=Series([1, 2], [11, 12]), driver=Series([1, 2], [1, 2])
    )
    with pytest.raises(DataError, match="'food' differs between the series"):
        read(path, total="site", driver="food")


@pytest.mark.parametrize(
    ("text", "total", "cause"),
    [
        ("site,t,n\nA,1,1\nA,1,2\nB,1,3", "site", "'A' has two values for 1"),
        ("site,t,n\nA,1,1\nB,2,3", "site", "no time in common"),
        ("site,t,n\nA,1,1\nB,2,3", "t", "both the time and the total"),
        ("site,t,n\nA,1,1\nB,2,3", "sight", "Unknown column 'sight'"),
    ],
)
def test_what_cannot_be_added(write, text, total, cause):
    with pytest.raises(DataError, match=cause):
        read(write(text), total=total)
