"""pandas objects, read directly."""

import numpy as np
import pandas as pd
import pytest

from fitcap import DataError, Series, read, read_all

YEARS, COUNTS = [1990, 1991, 1993], [10, 20, 40]
EXPECTED = Series(YEARS, COUNTS)
DATES = pd.to_datetime([f"{year}-01-01" for year in YEARS])
FRAME = pd.DataFrame({"year": YEARS, "birds": COUNTS})

OBJECTS = {
    "series": pd.Series(COUNTS, index=YEARS),
    "named series": FRAME.set_index("year")["birds"],
    "datetime index": pd.Series(COUNTS, index=DATES),
    "time zone": pd.Series(COUNTS, index=DATES.tz_localize("Asia/Tokyo")),
    "period index": pd.Series(COUNTS, index=DATES.to_period("Y")),
    "frame": FRAME,
    "frame with dates": FRAME.assign(year=DATES),
    "frame with an unnamed index": pd.DataFrame({"birds": COUNTS}, index=YEARS),
    "frame with odd names": FRAME.set_axis(["a", "b"], axis=1),
    "filtered frame": FRAME.set_axis(["a", "b"], axis=1).set_axis([7, 3, 12]),
    "frame without names": pd.DataFrame(np.array([YEARS, COUNTS]).T),
    "float32": FRAME.astype("float32"),
    "text": FRAME.astype(str),
    "nullable": pd.Series([10, 20, None, 40], index=range(1990, 1994), dtype="Int64"),
    "missing date": pd.Series([*COUNTS, 5], index=DATES.append(pd.DatetimeIndex([pd.NaT]))),
    "years across": pd.DataFrame([COUNTS], columns=YEARS, index=["Aun"]),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_pandas_objects(name):
    assert read(OBJECTS[name]) == EXPECTED


def test_a_plain_index_is_the_time_when_nothing_else_is():
    assert read(pd.Series([1.234, 2.345])) == Series([0, 1], [1.234, 2.345])


def test_an_index_of_times_beside_several_columns():
    frame = pd.DataFrame({"a": [1.5, 2.5, 4.0], "b": [3.0, 5.0, 9.0]}, index=[0.0, 0.5, 2.0])
    assert read(frame, value="b") == Series([0, 0.5, 2], [3, 5, 9])
    assert list(read_all(frame)) == ["a", "b"]


def test_a_leftover_index_is_not_taken_for_the_time():
    frame = pd.DataFrame({"a": [0.5, 1.0, 2.0], "b": [3, 5, 9]}, index=[2, 5, 6])
    with pytest.raises(DataError, match="--time a"):
        read(frame, value="b")
    assert read(frame, time="a") == Series([0.5, 1, 2], [3, 5, 9])


def test_elapsed_time_becomes_hours():
    series = read(pd.Series([1, 2], index=pd.to_timedelta(["30min", "2 days"])))
    assert series.t.tolist() == [0.5, 48]


def test_floats_keep_every_digit():
    values = np.random.default_rng(1).lognormal(0, 30, 50)
    assert read(pd.Series(values)).N.tolist() == values.tolist()


def test_labels_in_an_index():
    frame = pd.concat({"Aun": FRAME.set_index("year"), "Bel": FRAME.set_index("year") * 2})
    assert read(frame, select="aun") == EXPECTED
    assert list(read_all(frame)) == ["Aun", "Bel"]


def test_faults_name_the_position():
    with pytest.raises(DataError, match="DataFrame, row 1: 'inf' in 'birds' is infinite"):
        read(FRAME.assign(birds=[1, np.inf, 3]))
    with pytest.raises(DataError, match="no rows of data"):
        read(FRAME.iloc[:0])
