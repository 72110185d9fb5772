"""A wrong time gives a fit that looks sound, so the time is the likeliest column or none."""

import re

import pytest

from fitcap import DataError, Series, read, read_all
from tests.reading.test_advice import table, wide

DAYS, MASS = [3, 6, 10, 15, 30, 90], [6, 11, 21, 28, 32, 33]
COUNTER, NOISE, YEARS = [1, 2, 3, 4, 5, 6], [31, 12, 40, 28, 55, 17], [*range(1990, 1996)]
WANTED = Series(DAYS, MASS)


@pytest.mark.parametrize(
    "name",
    ["days.since.hatching", "age_days", "Age", "Incubation (h)", "AgeInWeeks", "elapsed_min"],
)
@pytest.mark.parametrize("first", ["weight", "chick"])
def test_a_unit_of_time_beats_the_first_column(write, name, first):
    assert read(write(table(**{first: MASS, name: DAYS}))) == WANTED


@pytest.mark.parametrize(
    ("counter", "name"),
    [("Cycle", "age_days"), ("visit", "age_days"), ("period", "hours"), ("t", "Day")],
)
def test_a_unit_of_time_beats_a_counter(write, counter, name):
    assert read(write(table(**{counter: COUNTER, name: DAYS, "mass": MASS}))) == WANTED


@pytest.mark.parametrize("time", ["time", "age_days"])
def test_h_is_a_height_beside_a_better_name(write, time):
    assert read(write(table(h=MASS, **{time: DAYS}))) == WANTED
    assert read(write(table(h=DAYS, mass=MASS))) == WANTED


@pytest.mark.parametrize("first", ["year", "Year of census"])
@pytest.mark.parametrize("name", ["hours", "days_afield", "rain_days", "births per year"])
def test_an_amount_of_time_is_no_time(write, first, name):
    rows = {first: YEARS * 2, "site": [*"AAAAAABBBBBB"], "count": MASS * 2}
    path = write(table(**rows, **{name: NOISE + [n + 1 for n in NOISE]}))
    assert read_all(path) == dict.fromkeys("AB", Series(YEARS, MASS))


def test_one_time_in_several_units_is_no_rivalry(write):
    path = write(
        table(day=DAYS, hours=[24 * day for day in DAYS], week=[0, 0, 1, 2, 4, 12], count=MASS)
    )
    assert read(path) == WANTED


def test_the_year_of_a_count_is_no_count(write):
    assert read(write(table(geese=MASS, CountYear=YEARS))) == Series(YEARS, MASS)


@pytest.mark.parametrize("time", ["T", "h", "period"])
@pytest.mark.parametrize("times", [DAYS, COUNTER])
@pytest.mark.parametrize("effort", [[18, 29, 34, 10, 15, 31], [34, 29, 17, 9, 4, 30]])
def test_a_time_that_runs_forward_keeps_its_place_beside_noisy_hours(write, time, times, effort):
    text = table(**{time: times}, count=MASS, hours=effort)
    assert read(write(text), value="count") == Series(times, MASS)


RIVALS = {
    "two names": table(days=DAYS, hours=[1, 2, 4, 80, 81, 83], count=MASS),
    "two units": table(count=MASS, days_in_tank=DAYS, age_weeks=[1, 2, 4, 80, 81, 83]),
    "a counter named as the time": table(time=COUNTER, age_days=DAYS, count=MASS),
    "a unit out of order": table(when=DAYS, count=MASS, light_hours=NOISE),
    "a name that its cells belie": table(when=DAYS, count=MASS, T=NOISE),
    "a time that stands still": table(when=DAYS, count=MASS, month=[6] * 6),
    "two names, both out of order": table(T=[5, 0, 9, 4, 1, 7], count=MASS, hours=NOISE),
    "a temperature that falls": table(days=[3, 0, 9, 2, 5, 1], count=MASS, T=DAYS[::-1]),
    "no names": table(birds=NOISE, when=DAYS),
    "an amount first": table(weight=MASS, when=DAYS),
}


@pytest.mark.parametrize("text", RIVALS.values(), ids=RIVALS)
def test_two_likely_times_are_refused(write, text):
    with pytest.raises(DataError, match="the times could be in") as caught:
        read(write(text))
    one, other = re.findall(r"time='(.*?)'", str(caught.value))
    for time in (one, other):
        assert {s.source.time_column for s in read_all(write(text), time=time).values()} == {time}


SECONDS = [0, 600.5, 1201, 1801.5, 2402, 3002.5]
SETTINGS = wide(**{",Cycle": COUNTER, ",Plate": [0] * 6, ",Barcode": [7] * 6, ",Lid": [1] * 6})
WELLS = wide(**{"A1,": NOISE, "A2,": MASS})


@pytest.mark.parametrize("name", ["Time(s)", "Elapsed [min]", "days after seeding"])
@pytest.mark.parametrize("is_given", [False, True])
def test_a_row_of_times_far_under_a_row_of_cycles(write, name, is_given):
    path = write(SETTINGS + wide(**{f"Well,{name}": SECONDS}) + WELLS)
    assert read(path, select="A2", time=name if is_given else None) == Series(SECONDS, MASS)


def test_a_row_of_times_by_any_name_can_be_named(write):
    path = write(SETTINGS + wide(**{"Well,Stamp": SECONDS[::-1]}) + WELLS)
    assert read(path, select="A2", time="stamp") == Series(SECONDS[::-1], MASS)


def test_two_likely_rows_of_times_are_refused(write):
    path = write(wide(well=DAYS, A1=NOISE, A2=NOISE, A3=NOISE, Time=SECONDS, A4=MASS))
    with pytest.raises(DataError, match=r"row 1 or in row 5.*--header-row 1.*--header-row 5"):
        read(path, select="A4")
    assert read(path, select="A4", header_row=1) == WANTED
    assert read(path, select="A4", header_row=5) == Series(SECONDS, MASS)


@pytest.mark.parametrize("times", [DAYS, COUNTER])
@pytest.mark.parametrize("labels", [("G", "H", "I"), ("control", "long day", "short day")])
def test_a_series_whose_label_sounds_like_time_is_a_series(write, times, labels):
    path = write(wide(plot=times, **dict.fromkeys(labels, MASS)))
    assert read_all(path) == dict.fromkeys(labels, Series(times, MASS))


def test_each_value_takes_the_times_on_its_left(write):
    path = write("Time,OD600,Time,GFP\n0,1,5,10\n60,2,65,30\n120,4,125,50")
    assert read(path) == Series([0, 60, 120], [1, 2, 4])
    assert read(path, value="GFP") == read(path, select="GFP") == Series([5, 65, 125], [10, 30, 50])
    for refused in (lambda: read_all(path), lambda: read(path, driver="GFP")):
        with pytest.raises(DataError, match="several columns of times"):
            refused()
    for header in ("a,t,b,t,id", "id,a,t,b,t"):  # Here each time follows its values.
        with pytest.raises(DataError, match="several columns of times"):
            read(write(f"{header}\n1,0,10,5,7\n2,60,30,65,7"), value="b")


def test_wells_that_are_read_in_turn_stay_apart(write):
    rows = [f"A{well},{100 * cycle + well},{cycle}" for cycle in range(3) for well in (1, 2)]
    assert list(read_all(write("\n".join(["Well,Time,OD", *rows])))) == ["A1", "A2"]


def test_years_with_remarks(write):
    assert read(write('Count year,birds\n"1990 [91]\nwet",5\n1991 [92] dry,7')).t.tolist() == [
        1990,
        1991,
    ]
    with pytest.raises(DataError):
        read(write("Count year,birds\n1990 spring,5\n1990 autumn,7"))


@pytest.mark.parametrize(
    "name",
    [
        *(
            "growth rate",
            "BIRTHRATE",
            "births per 1000",
            "Population growth (annual %)",
            "eggs/day",
        ),
        *("Lag (min)", "End time", "water.temp.mean", "HighTemp2", "T° 600"),
    ],
)
def test_no_rate_clock_or_temperature_is_advised(write, name):
    for text in (
        table(day=DAYS, **{name: MASS}, a=NOISE, b=NOISE),
        table(day=DAYS, **{name: MASS}, a=[5] * 5 + ["x"], b=[5] * 5 + ["x"]),
    ):
        with pytest.raises(DataError, match="several columns") as caught:
            read(write(text))
        assert name not in str(caught.value)


@pytest.mark.parametrize("label", ["Birth rate", "Duration [s]", "Temp. [°C]"])
def test_nor_is_a_row_of_them(write, label):
    with pytest.raises(DataError, match="as in select='series=herd'"):
        read(write(wide(series=YEARS, **{label: MASS}, herd=NOISE)))


def test_a_name_in_capitals_is_read_as_its_words(write):
    path = write("NAME,RBIRTH1990,RBIRTH1991,POPESTIMATE1990,POPESTIMATE1991\nAun,9.5,9.1,50,60")
    assert read(path) == Series([1990, 1991], [50, 60])


def test_the_date_of_a_file_is_no_header(write):
    series = read(write("Date,2020-01-01\n\n" + table(when=DAYS, mass=MASS)))
    assert (series, series.source.time_column) == (WANTED, "when")


def test_reading_all_keeps_every_measure_beside_a_name_that_is_run_together(write):
    path = write(
        "NAME,BIRTHS1990,BIRTHS1991,POPESTIMATE1990,POPESTIMATE1991\nAun,9,8,50,60\nBel,3,4,20,25"
    )
    found = read_all(path)
    assert list(found["Aun / BIRTHS"].N) == [9, 8]
    assert list(found["Bel / POPESTIMATE"].N) == [20, 25]
