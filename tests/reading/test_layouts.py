"""Which columns are read, which rows are selected, and that series are never merged."""

import pytest

from fitcap import DataError, Series, read, read_all
from fitcap.reading import as_series, read_each

AUN, BEL = Series([1990, 1991, 1992], [10, 20, 30]), Series([1990, 1991, 1992], [11, 21, 31])


def long(template, header):
    rows = [
        template.format(name=name, code=code, number=number, t=int(t), n=int(n))
        for name, code, number, series in (("Aun", "AU", 4, AUN), ("Bel", "BE", 8, BEL))
        for t, n in zip(series.t, series.N, strict=True)
    ]
    return "\n".join([header, *rows])


LONG = long(
    "{name},{code},{number:03},{t},{t},{n},E", "Area,ISO,Area Code,Year Code,Year,Value,Flag"
)
WIDE = "Name,Code,1990,1991,1992\nAun,AU,10,20,30\nBel,BE,11,21,31\n"
LAYOUTS = {
    "long": LONG,
    "long, unknown names": long("{t},{n},{name}", "a,b,c"),
    "long, no header": long("{name},{t},{n}", ""),
    "long, merged cells": "site,year,n\nAun,1990,10\n,1991,20\n,1992,30\n"
    "Bel,1990,11\n,1991,21\n,1992,31",
    "wide": WIDE,
    "wide, with titles": '"Source","Wardens",\n\n"Updated","2020-01-01",\n\n'
    + WIDE.replace("\n", ",\n"),
    "wide, with a footer": "Name,1990 [YR1990],1991 [YR1991],1992 [YR1992]\nAun,10,20,30\n"
    "Bel,11,21,31\n,,,\nLast Updated: 07/05/2023,,,\nb,break in series,,",
    "wide, packed labels": "unit,geo\\time\t1992 \t1991 \t1990 \nNR,Aun\t30 p\t20 \t10 \n"
    "NR,Bel\t31 \t21 \t11 be",
    "wide, worded": "place,pop_1990,pop_1991,pop_1992,area\nAun,10,20,30,7\nBel,11,21,31,9",
    "wide, codes and flags": "Area Code,Area Code (M49),Area,Y1990,Y1990F,Y1990N,Y1991,Y1991F,"
    "Y1991N,Y1992,Y1992F,Y1992N\n1,'004,Aun,10,E,,20,A,,30,A,\n2,'008,Bel,11,E,,21,A,,31,A,",
    "wide, dates": "place,1990-01-01,1991-01-01,1992-01-01\nAun,10,20,30\nBel,11,21,31",
    "a column each": "year,Aun,Bel\n1990,10,11\n1991,20,21\n1992,30,31",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(write, layout):
    path = write(LAYOUTS[layout])
    assert read(path, select="bel") == BEL
    assert read_all(path) == {"Aun": AUN, "Bel": BEL}
    with pytest.raises(DataError, match=r"'Aun', 'Bel'.*--(select|value)"):
        read(path)
    with pytest.raises(DataError, match=r"no series labelled 'Bell'\. Did you mean 'Bel'"):
        read(path, select="Bell")


@pytest.mark.parametrize(
    "select",
    [
        "BE",
        "be",
        8,
        "008",
        "Area=Bel",
        "area code=8",
        {"Area": "BEL"},
        {"Area Code": 8},
        ["Bel", "BE"],
    ],
)
def test_ways_to_select(write, select):
    series = read(write(LONG), select=select)
    assert series == BEL
    assert series.name.startswith("Bel")


def test_times_across_that_are_not_years(write):
    path = write("strain,0,2,4,8\nwt,1,2,4,7\nmutant,1,1,2,3")
    assert read(path, select="wt") == Series([0, 2, 4, 8], [1, 2, 4, 7])


def test_a_row_of_times_below_a_row_of_cycles(write):
    path = write("Cycle,1,2,3\nTime [s],0,600,1200\nA1,5,6,8\nA2,5,7,9")
    assert read(path, select="A2") == Series([0, 600, 1200], [5, 7, 9])


def test_two_measures_across_the_columns(write):
    path = write("place,n1990,food1990,n1991,food1991,n1992\nAun,10,1,20,2,30")
    assert read(path, select="n") == AUN
    assert read(path, driver="food") == AUN.with_driver(Series([1990, 1991], [1, 2]))


def test_days_of_different_years_do_not_interleave(write):
    series = read(write("year,day,n\n2020,184,5\n2021,1,6"))
    assert series == Series([2020.5, 2021], [5, 6])


def test_numbered_columns_beside_a_time_are_series(write):
    path = write("hour,1,2,3\n0,5,6,7\n4,8,9,10")
    assert read_all(path)["2"] == Series([0, 4], [6, 9])


@pytest.mark.parametrize("header", ["", "a,b\n", "year,count\n"])
def test_counts_that_look_like_years(write, header):
    path = write(header + "1990,2000\n1991,2010\n1992,2100")
    assert read(path) == Series([1990, 1991, 1992], [2000, 2010, 2100])


@pytest.mark.parametrize("header", ["", "day,a,b\n", "x,a,b\n"])
def test_a_first_row_of_such_counts_is_not_a_header(write, header):
    path = write(header + "1,1500,1600\n2,900,3000\n3,800,3500")
    assert read(path, value="2") == Series([1, 2, 3], [1500, 900, 800])


def test_an_exact_label_wins(write):
    path = write("site,t,n\nGuinea,1,1\nGuinea-Bissau,1,2\nNA,1,3\nNa,1,4\nCôte d’Aun,1,5")
    labels = ["guinea", "NA", "Na", "cote d'aun"]
    assert [read(path, select=label).N[0] for label in labels] == [1, 3, 4, 5]
    with pytest.raises(DataError, match="holds 2 series"):
        read(path, select="na")


def test_a_label_typed_in_two_ways_loses_no_row(write):
    assert read(write("site,t,n\nAUN,1990,10\nAun,1991,20\naun ,1992,30"), select="Aun") == AUN


def test_a_label_may_contain_an_equals_sign(write):
    path = write("element,t,n\nIndex (2015 = 100),1,7\nTonnes,1,9")
    assert read(path, select="Index (2015 = 100)").N.tolist() == [7]


def test_a_label_in_two_columns_needs_the_column(write):
    path = write("sex,age,t,n\nT,T,1,9\nT,young,1,4\nF,T,1,5")
    with pytest.raises(DataError, match=r"'sex', 'age'.*--select sex=T"):
        read(path, select="T")
    assert read(path, select=["sex=T", "age=T"]).N.tolist() == [9]


def test_labels_that_no_row_shares(write):
    with pytest.raises(DataError, match="no row with all of 'Aun', 'BE'"):
        read(write(LONG), select=["Aun", "BE"])


@pytest.mark.parametrize(
    "text",
    [
        "site,year,n\nA,1990,1\nA,1991,2\nB,1992,3\nB,1993,4",
        "x,day,n\nA,1,1\nA,3,2\nA,5,3\nB,2,3\nB,4,4\nB,6,5",
        "dose,day,n\n0,1,1\n0,2,2\n0.5,1,3\n0.5,2,4",
        "day,n,dose\n1,1,0\n1,3,0.5\n2,2,0\n2,4,0.5",
        "main_id,year,n\n3,1990,1\n3,1991,2\n9,1995,3",
        "source,year,n\ncensus,1990,1\ncensus,1991,2\nmodel,1990,3\nmodel,1991,4",
        "name,1990,1991\nA,1,2\nA,3,4",
    ],
)
def test_different_series_are_not_merged(write, text):
    with pytest.raises(DataError, match="holds 2 series"):
        read(write(text))
    assert len(read_all(write(text))) == 2


@pytest.mark.parametrize(
    "text",
    [
        "day,n\n1,1\n1,3\n2,2\n2,4",
        "day,replicate,n\n1,a,1\n1,b,3\n2,a,2\n2,b,4",
        "day,n,notes\n1,1,\n1,3,cloudy\n2,2,\n2,4,",
        "sample,day,n\ns1,1,1\ns2,1,3\ns3,2,2\ns4,2,4",
    ],
)
def test_replicates_are_kept(write, text):
    series = read(write(text))
    assert series == Series([1, 1, 2, 2], [1, 3, 2, 4])
    assert "kept as replicates (2)" in series.describe()[-1]


def test_pool_makes_labels_replicates(write):
    path = write("flask,day,n\nA,1,1\nA,2,2\nB,1,3\nB,2,4")
    with pytest.raises(DataError, match="--pool flask"):
        read(path)
    assert read(path, pool="flask") == Series([1, 1, 2, 2], [1, 3, 2, 4])


def test_a_column_that_only_comments_does_not_split_a_series(write):
    assert read(write("year,n,method\n1990,10,air\n1991,20,air\n1992,30,ground")) == AUN


@pytest.mark.parametrize(
    "header", ["population,food_index", "Total population (millions),rain", "birds,se", "N,K"]
)
def test_a_plain_choice_of_value(write, header):
    assert read(write(f"year,{header}\n1990,10,1\n1991,20,\n1992,30,3")) == AUN


@pytest.mark.parametrize(
    "header", ["deer,wolves", "birds,population growth", "mean,N", "Population (a),Population (b)"]
)
def test_no_plain_choice_of_value(write, header):
    path = write(f"year,{header}\n1990,10,1\n1991,20,2\n1992,30,3")
    with pytest.raises(DataError, match=r"several columns.*--value"):
        read(path)
    assert read(path, value=header.split(",")[0]) == read(path, value="2") == AUN


@pytest.mark.parametrize(("cell", "cause"), [("", "no values of 'population'"), ("5-6", "row 2")])
def test_no_column_stands_in_for_a_faulty_population(write, cell, cause):
    with pytest.raises(DataError, match=cause):
        read(write(f"year,population,food\n1990,{cell},1\n1991,{cell},2"))


def test_companion_columns_keep_their_own_times(write):
    path = write("year,birds,se,rain,K\n1989,,,1,\n1990,10,1,,50\n1991,20,2,3,\n1992,,,4,60")
    series = read(path, sigma="se", driver="rain", capacity="K", until=1991)
    assert series == Series(
        [1990, 1991],
        [10, 20],
        sigma=[1, 2],
        driver=Series([1989, 1991, 1992], [1, 3, 4]),
        capacity=Series([1990], [50]),
    )


def test_a_driver_beside_replicates_has_each_time_once(write):
    series = read(write("t,n,food\n1,5,7\n1,6,7\n2,8,9\n2,9,9"), driver="food")
    assert series.driver == Series([1, 2], [7, 9])


@pytest.mark.parametrize(
    "text",
    [
        "year birds rain food\n1990 10  1\n1991 20 5 2\n1992 30 6 ",
        "year  birds  rain  food\n1990     10           1\n"
        "1991     20     5     2\n1992     30     6",
    ],
)
def test_a_gap_in_a_table_of_spaces_stays_in_its_column(write, text):
    series = read(write(text), value="birds", driver="food")
    assert series == AUN.with_driver(Series([1990, 1991], [1, 2]))


@pytest.mark.parametrize(
    "text",
    [
        "Place,Series,Code,1990,1991,1992\nAun,Population,P,10,20,30\nAun,Food,F,..,2,3\n"
        "Bel,Population,P,1,1,1\nBel,Food,F,1,1,1",
        "Place,Series,Year,Value\nAun,Population,1990,10\nAun,Population,1991,20\n"
        "Aun,Population,1992,30\nAun,Food,1991,2\nAun,Food,1992,3\nBel,Food,1991,9",
    ],
)
def test_a_driver_in_other_rows(write, text):
    expected = AUN.with_driver(Series([1991, 1992], [2, 3]))
    assert read(write(text), select="Aun", driver="food") == expected
    assert read(write(text), select="Aun", value="Population", driver="Food") == expected


def test_read_all_by_and_select(write):
    path = write(LONG + "\nCor,CO,9,1990,1990,5,E")
    assert list(read_all(path, by="ISO")) == ["AU", "BE", "CO"]
    assert read_all(path, select=["Bel", "Aun"]) == {"Aun": AUN, "Bel": BEL}
    assert read_all(path, select={"ISO": ["AU", "BE"]}) == {"Aun": AUN, "Bel": BEL}


def test_by_pools_replicates_but_nothing_else(write):
    rows = [
        f"{s},{d},{r},{t},{t + r}" for s in "AB" for d in (0, 5) for r in (1, 2) for t in (0, 1)
    ]
    path = write("\n".join(["strain,dose,replicate,t,value", *rows]))
    assert len(read_all(path)) == 8
    pooled = read_all(path, by="strain")
    assert list(pooled) == ["A / 0", "A / 5", "B / 0", "B / 5"]
    assert pooled["A / 5"] == Series([0, 0, 1, 1], [1, 2, 2, 3])


def test_one_bad_series_does_not_stop_the_rest(write):
    path = write(WIDE + "Cor,CO,,,\nDun,DU,1,3S,2")
    each = read_each(path)
    assert (each["Aun"], each["Bel"]) == (AUN, BEL)
    assert "no values of 'Cor'" in str(each["Cor"])
    assert "row 5: '3S' under 1991" in str(each["Dun"])
    with pytest.raises(DataError, match="3S"):
        read_all(path)
    assert list(read_all(write(WIDE + "Cor,CO,,,"))) == ["Aun", "Bel"]


def test_the_account_of_what_was_read(write):
    text = "Birds\nsite,year,count\nAun,1992,30 p\nAun,1991,\nAun,,4\nAun,1990,10\nBel,1990,1"
    series = read(write(text), select="aun")
    assert series.describe() == [
        "counts.csv: 2 points, 1990 to 1992; time 'year'; value 'count'; site = Aun",
        "1 left out: above the table (row 1)",
        "1 left out: no time (row 5)",
        "1 left out: no value (row 4)",
        "Numbers were kept without their flags: '30 p'.",
    ]
    assert series.place(0) == "counts.csv, row 6 (t = 1990)"


def test_a_selection_far_down_a_long_file(write):
    rows = (f"site {s},{t},{s + t}" for s in range(300) for t in range(10))
    series = read(write("\n".join(["site,t,n", *rows])), select="Site 299")
    assert series.N.tolist() == list(range(299, 309))
    assert series.rows[-1] == 3001


def test_as_series(write):
    assert as_series(AUN) is AUN
    assert as_series(write("t,n\n1990,10\n1991,20\n1992,30")) == AUN


@pytest.mark.parametrize(
    "header", [",0,30,60", "Plate 1\n\n,0,30,60", "well,Time (min),,\n,0,30,60", "0,30,60"]
)
def test_times_under_an_empty_corner(write, header):
    assert read_all(write(f"{header}\nA1,0.1,0.2,0.4\nA2,0.1,0.3,0.5")) == {
        "A1": Series([0, 30, 60], [0.1, 0.2, 0.4]),
        "A2": Series([0, 30, 60], [0.1, 0.3, 0.5]),
    }


@pytest.mark.parametrize("sizes", ["10 12 14", "0 1", "small large medium"])
@pytest.mark.parametrize("by", [None, "animal"])
def test_one_repeated_time_makes_no_label_of_a_measurement(write, sizes, by):
    sizes = sizes.split()
    rows = [f"{a},{t},{sizes[t % len(sizes)]},{t + ord(a)}" for a in "AB" for t in range(6)]
    text = "\n".join(["animal,t,size,mass", *rows, f"B,0,{sizes[1]},99"])
    found = read_all(write(text), value="mass", by=by)
    assert {name: len(series) for name, series in found.items()} == {"A": 6, "B": 7}


def test_doses_that_share_only_their_start_stay_apart(write):
    rows = [f"{dose},{t},{t + 1}" for dose in (0, 5) for t in (0, 1 + dose, 2 + dose, 9 + dose)]
    assert list(read_all(write("\n".join(["dose,t,count", *rows])))) == ["0", "5"]


def test_years_beside_codes_and_the_years_of_a_reign(write):
    reigns = [("I", 9), ("I", 14), ("II", 5), ("II", 10)]
    rows = [
        f"{code},{name},{era},{of_era},{1920 + 5 * k},{50 + k}"
        for k, (era, of_era) in enumerate(reigns)
        for code, name in enumerate(["Aun", "Bel"])
    ]
    path = write("\n".join(["a,b,c,d,e,f", *rows]))
    expected = Series([1920, 1925, 1930, 1935], [50, 51, 52, 53])
    assert read(path, select="Bel", value="f") == read_all(path, value="f")["Aun"] == expected


def with_label(label, order):
    rows = [(site, year) for site in ("Austria", "Australia") for year in range(1990, 1995)]
    lines = [
        f"{label if (site, year) == ('Austria', 1992) else site},{year},5"
        for site, year in sorted(rows, key=lambda row: row[order])
    ]
    return "\n".join(["site,year,n", *lines])


@pytest.mark.parametrize(
    ("label", "order"),
    [
        ("Austira", 1),
        ("Austria*", 1),
        ("Aus\ufffdria", 1),
        ("Austria (est.)", 1),
        ("", 0),
        ("?", 0),
    ],
)
def test_a_row_lost_through_a_damaged_label_is_noted(write, label, order):
    series = read(write(with_label(label, order)), select="Austria")
    [note] = series.source.notes
    assert f"was not selected, but its label {label!r} may be meant as 'Austria'" in note


@pytest.mark.parametrize(
    "text",
    [
        with_label("Austria", 1),
        "site,year,n\nAustria,1990,1\nAustria,1991,2\nAustralia,1990,3",
        "site,1990,1991\nAustria,1,2\nAustralia,3,4",
    ],
)
def test_a_similar_name_is_no_damage(write, text):
    assert read(write(text), select="Austria").source.notes == ()


def test_a_part_lost_from_a_total_is_noted(write):
    text = "part,country,1990,1991\na,China,1,2\nb,Chnia,1,2\nc,China,1,2"
    assert "Row 3 was not selected" in read(write(text), select="China", total="part").describe()[1]


@pytest.mark.parametrize("labels", [["1A", "1B", "2B"], ["Set-01", "Set-02"], ["DE", "HR", "AR"]])
def test_labels_that_look_like_numbers_or_times(write, labels):
    long = "".join(f"{label},{t},{t % 7}\n" for label in labels for t in (1990, 1991, 1992))
    wide = "".join(f"{label},2,3,4\n" for label in labels)
    for text in ("group,when,n\n" + long, "group,1990,1991,1992\n" + wide):
        assert read_all(write(text)) == dict.fromkeys(labels, Series([1990, 1991, 1992], [2, 3, 4]))


def test_a_damaged_time_among_the_headings_is_noted(write):
    series = read(write("site,0,10,#REF!,30\nA1,1,2,3,4\nA2,1,2,3,4"), select="A1")
    assert series.t.tolist() == [0, 10, 30]
    assert "The numbers under '#REF!' were left out" in series.source.notes[0]


def test_a_series_is_named_by_each_of_its_selected_labels(write):
    rows = [f"{s},{r},{t},{t + r}" for s in ("D", "T") for r in (1, 2) for t in (0, 1, 2)]
    path = write("\n".join(["strain,replicate,time,value", *rows]))
    assert read(path, select={"strain": "D", "replicate": "1"}).name == "D / 1"
