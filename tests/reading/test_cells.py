"""Numbers and times: what settles a doubtful spelling, and what is refused."""

from datetime import date

import pytest

from fitcap import DataError, read


def column_of_times(write, cells, name="when", **options):
    text = f"{name}\tcount\n" + "".join(f"{cell}\t{i + 5}\n" for i, cell in enumerate(cells))
    return read(write(text), **options).t.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("t,n\n1,1.234\n2,2.345", [1.234, 2.345]),
        ('t,n\n1,"1,234"\n2,"2,345"', [1234, 2345]),
        ("t;n\n1;1,234\n2;2,345", [1.234, 2.345]),
        ("t;n\n1;1.234\n2;2.5", [1.234, 2.5]),
        ("t;n\n1;0.234\n2;2.345", [0.234, 2.345]),
        ("t;n\n1;1.234\n2;2.345.678", [1234, 2345678]),
        ("t;n\n1;850\n2;1.234", [850, 1234]),
        ("t;count;rain\n1;1.234;0,5\n2;2.345;1,5", [1234, 2345]),
        ("t;id;n\n1;1,100,023;78,039\n2;1,100,023;79,680", [78039, 79680]),
        ("t,n\n1,−5\n2,１２", [-5, 12]),
    ],
)
def test_the_file_settles_the_decimal_mark(write, text, expected):
    assert read(write(text)).N.tolist() == expected


@pytest.mark.parametrize("delimiter", ";\t ")
def test_a_doubtful_number_needs_the_option(write, delimiter):
    path = write("t;n\n1;1.234\n2;2.345".replace(";", delimiter))
    with pytest.raises(DataError, match=r"row 2: '1.234' could be 1.234 or 1234.*--decimal"):
        read(path)
    assert read(path, decimal=".").N.tolist() == [1.234, 2.345]
    assert read(path, decimal=",").N.tolist() == [1234, 2345]


def test_rows_outside_the_selection_settle_the_mark(write):
    path = write("site;t;n\nA;1;1.234\nA;2;2.345\nB;1;1.234.567")
    assert read(path, select="A").N.tolist() == [1234, 2345]


@pytest.mark.parametrize(
    "spelling",
    [
        *("2020-07-02", "2020/7/2", "20200702", "02.07.2020", "2 Jul 2020", "02-JUL-20"),
        *("July 2, 2020", "2nd July 2020", "2020-07-02T00:00:00Z", "2020-07-02 12:00 AM"),
        *("2020-07-02 00:00:00+09:00", "2020年7月2日", "44014"),
    ],
)
def test_dates_become_decimal_years(write, spelling):
    assert column_of_times(write, [spelling], name="date") == [2020.5]


@pytest.mark.parametrize(
    "spelling",
    [
        "2021-07",
        "2021M07",
        "Jul 2021",
        "Jul-21",
        "7/2021",
        "2021-Q3",
        "Q3 2021",
        "2021S2",
        "202107",
    ],
)
def test_a_period_is_its_first_day(write, spelling):
    assert column_of_times(write, [spelling], name="period") == [2021 + 181 / 365]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["-500", "0", "1500"], [-500, 0, 1500]),
        (["10,000 BC", "500 BCE", "AD 1", "1500"], [-10000, -500, 1, 1500]),
        (["1999/00", "2000/01", "2001/02"], [1999, 2000, 2001]),
        (["2001-01", "2001-02"], [2001, 2001 + 31 / 365]),
        (["0:00:00", "0:30:00", "25:15:00"], [0, 0.5, 25.25]),
        (["Day 1", "Day 2", "Day 10"], [1, 2, 10]),
        (["02/07/2020", "31/12/2020"], [2020.5, 2020 + 365 / 366]),
        (["07/02/2020", "12/31/2020"], [2020.5, 2020 + 365 / 366]),
        (["1/1/1990", "1/1/91"], [1990, 1991]),
    ],
)
def test_columns_of_times(write, cells, expected):
    assert column_of_times(write, cells) == pytest.approx(expected, abs=1e-12)


def test_a_doubtful_date_needs_the_option(write):
    cells = ["02/07/2020", "03/07/2020"]
    with pytest.raises(DataError, match=r"row 2: '02/07/2020'.*--date-order dmy"):
        column_of_times(write, cells)
    assert column_of_times(write, cells, date_order="dmy")[0] == 2020.5
    assert column_of_times(write, cells, date_order="mdy")[0] == 2020 + 37 / 366


@pytest.mark.parametrize("form", ["1/{m}/{y}", "{m}/1/{y}"])
def test_whole_years_of_months_settle_the_order(write, form):
    months = [(y, m) for y in (2020, 2021) for m in range(1, 13)]
    iso = column_of_times(write, [f"{y}-{m}-1" for y, m in months])
    assert column_of_times(write, [form.format(y=y, m=m) for y, m in months]) == iso


def test_a_change_to_summer_time_adds_no_hour(write):
    first, second = column_of_times(write, ["2021-03-28T01:30+01:00", "2021-03-28T03:30+02:00"])
    assert (second - first) * 365 * 24 == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "year,month,day,n\n2020,1,1,5\n2020,7,2,6",
        "Year,Month,Day,n\n2020,Jan,1,5\n2020,July,2,6",
        "date,time,n\n2020-01-01,00:00,5\n2020-07-02,00:00,6",
        "year,date,n\n2020,2020-01-01,5\n2020,2020-07-02,6",
    ],
)
def test_a_date_in_several_columns(write, text):
    series = read(write(text))
    assert (series.t.tolist(), series.N.tolist()) == ([2020, 2020.5], [5, 6])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["30 min", "1 h"], "not times of one kind"),
        (["2020-01-01", "17", "2020-01-03"], "not times of one kind"),
        (["2021-02-28", "2021-02-30", "2021-03-01"], "row 3: '2021-02-30' in 'when' is not a time"),
        (["13/01/2020", "01/14/2020"], "row 3: '01/14/2020' in 'when' is not a time"),
        (["1/1/29", "1/1/30"], "century"),
    ],
)
def test_faulty_times(write, cells, cause):
    with pytest.raises(DataError, match=cause):
        column_of_times(write, cells)


@pytest.mark.parametrize("since", [2020.5, "2020.5", "2020-07-02", date(2020, 7, 2)])
def test_since_and_until(write, since):
    series = read(
        write("t,n\n2019,oops\n2020,1\n2020.5,2\n2021,3\n2022,4"), since=since, until=2021
    )
    assert series.N.tolist() == [2, 3]
    [left_out] = series.source.left_out
    assert "from 2020.5 to 2021" in left_out.reason
    assert left_out.places == ("row 2", "row 3", "row 6")


def test_a_code_for_missing_values_needs_the_option(write):
    path = write("t,n\n1,5\n2,-999\n3,7")
    with pytest.raises(DataError, match=r"row 3: -999 in 'n'.*--missing=-999"):
        read(path)
    assert read(path, missing="-999").N.tolist() == [5, 7]


def test_a_code_for_missing_values_is_still_a_time(write):
    assert read(write("t,n\n0,5\n1,0\n2,7"), missing="0").t.tolist() == [0, 2]


def column_of_values(write, cells):
    return read(write("t\tbirds\n" + "".join(f"{t}\t{cell}\n" for t, cell in enumerate(cells))))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["9510", "767k", "1.22M", "1.1B"], [9510, 767e3, 1.22e6, 1.1e9]),
        (["950 thousand", "1.45 million", "2 Billion p"], [950e3, 1.45e6, 2e9]),
        (["900 Tsd.", "1,5 Mio.", "1,2 Mrd"], [9e5, 1.5e6, 1.2e9]),
        (["950k", "1.2m", "1.5bn"], [950e3, 1.2e6, 1.5e9]),
        (["950000000", "1.2 bn", "1.3 bn"], [9.5e8, 1.2e9, 1.3e9]),
        (["1.2 bn", "1.3 bn"], [1.2e9, 1.3e9]),
        (["820", "821 bn", "822"], [820, 821, 822]),
        (["1.2 m", "1.5 m"], [1.2, 1.5]),
        (["1 bird", "NA", "1,200 birds", "1,234,567 birds"], [1, 1200, 1234567]),
        (["0", "2.5kg", "3 kg"], [0, 2.5, 3]),
        (["1,5 cells/ml", "2e3 cells/ml"], [1.5, 2000]),
        (["5%", "7.5%"], [5, 7.5]),
        (["$5k", "$1.2M"], [5e3, 1.2e6]),
        (["1.2 million people", "900 thousand people"], [1.2e6, 9e5]),
        (["1 bdep", "2 bip", "3 di", "4 n", "5 c", ": bcdu", "6 bdeipu"], [1, 2, 3, 4, 5, 6]),
    ],
)
def test_scales_units_and_flags(write, cells, expected):
    assert column_of_values(write, cells).N.tolist() == expected


@pytest.mark.parametrize("odd", ["300 g", "1.2 t"])
def test_units_are_not_mixed(write, odd):
    with pytest.raises(DataError, match=f"row 4: '{odd}' in 'birds' is not a number"):
        column_of_values(write, ["800 kg", "900 kg", odd])


def test_a_unit_in_every_layout(write):
    wide = "site,1990,1991\nAun,5 kg,6 kg\nBel,70 g,80 g"
    long = "site,year,mass\nAun,1990,5 kg\nAun,1991,6 kg\nBel,1990,7 kg\nBel,1991,7 kg"
    for text in (wide, long):
        series = read(write(text), select="Aun")
        assert series.N.tolist() == [5, 6]
        assert "The unit 'kg' was left off the numbers." in series.source.notes


@pytest.mark.parametrize(
    ("spelling", "month"),
    [
        *(("1. März 2021", 3), ("Okt 2021", 10), ("1er août 2021", 8), ("juil.-21", 7)),
        *(("févr. 2021", 2), ("1 de enero de 2021", 1), ("dic-21", 12), ("outubro de 2021", 10)),
        *(("1 giugno 2021", 6), ("mrt 2021", 3), ("1 maj 2021", 5), ("1 września 2021", 9)),
        *(("1 мая 2021 г.", 5), ("červen 2021", 6), ("2021. április 1.", 4), ("2021 dec", 12)),
    ],
)
def test_months_in_other_languages(write, spelling, month):
    expected = column_of_times(write, [f"2021-{month}-1"], name="date")
    assert column_of_times(write, [spelling], name="date") == expected


@pytest.mark.parametrize(
    "late",
    [
        *("26:30:00", "1.02:30:00", "1:02:30:00", "1 day, 2:30:00", "1d 02:30:00", "1d 2h 30min"),
        *("26 h 30 min", "PT26H30M00S", "1900-01-01 02:30:00", "02:30:00"),
    ],
)
def test_elapsed_times_past_a_day(write, late):
    assert column_of_times(write, ["14:30:00", "18:30:00", "22:30:00", late])[-1] == 26.5


def test_replicates_of_one_day_are_not_two_days(write):
    assert max(column_of_times(write, ["0:00", "8:00", "16:00"] * 2)) == 16


@pytest.mark.parametrize(
    ("cells", "days", "dates"),
    [
        (
            ["1969-12-31", "1970-01-01T06:00", "2020-12-31", "2021-01-01"],
            [-1, 0.25, 18627, 18628],
            "days",
        ),
        (["1970-03-28T00:00+01:00", "1970-03-29T01:00+02:00"], [86, 87], "days"),
        (["6:00:00", "36:00:00"], [0.25, 1.5], None),
        (["1 week", "2 weeks"], [7, 14], None),
    ],
)
def test_times_in_days(write, cells, days, dates):
    text = "when\tcount\tfood\n" + "".join(f"{cell}\t5\t1\n" for cell in cells)
    series = read(write(text), time_unit="days", driver="food")
    assert series.t.tolist() == series.driver.t.tolist() == pytest.approx(days, abs=1e-8)
    assert series.source.dates == series.driver.source.dates == dates


def test_the_source_says_whether_times_were_dates(write):
    assert read(write("t,n\n1990,1\n1991,2")).source.dates is None
    path = write("t,n\n1970-01-01,1\n1970-01-02,2\n1971-01-01,3")
    assert read(path).source.dates == "years"
    assert read(path, time_unit="days", since="1970-01-02", until=1971).t.tolist() == [1, 365]


def test_bare_numbers_have_no_unit_to_change(write):
    with pytest.raises(DataError, match="the times are not dates"):
        read(write("t,n\n1990,1\n1991,2"), time_unit="days")


def test_years_written_like_thousands(write):
    cells = ["1,999", "2,000", "2,001"]
    assert read(write("year;n\n" + "".join(f"{cell};5\n" for cell in cells))).t[0] == 1999
