import pickle

import numpy as np
import pytest

from fitcap import DataError, Series
from fitcap.series.source import Source


def test_sorting_keeps_each_observation_whole_and_replicates_in_order():
    series = Series([2, 1, 2], [30, 10, 20], sigma=[3, 1, 2], rows=[5, 6, 7])
    assert series.t.tolist() == [1, 2, 2]
    assert series.N.tolist() == [10, 30, 20]
    assert series.sigma.tolist() == [1, 3, 2]
    assert series.rows.tolist() == [6, 5, 7]
    assert series.t.dtype == series.N.dtype == np.float64


def test_a_series_is_immutable_even_after_pickling():
    counts = np.array([1.0, 2.0])
    original = Series([0, 1], counts, sigma=0.5, driver=Series([0, 1], [3, 4]))
    counts[0] = 9
    for series in (original, pickle.loads(pickle.dumps(original))):
        assert series == original
        assert series.N[0] == 1
        with pytest.raises(ValueError, match="read-only"):
            series.N[0] = 9
        with pytest.raises(AttributeError, match="immutable"):
            series.name = "other"


def test_equality_is_by_numbers():
    series = Series([0, 1], [1, 2], name="a")
    assert {series} == {Series([1, -0.0], [2, 1], name="b")}
    assert series != Series([0, 1], [1, 2], sigma=1)
    assert series != series.with_driver(series)
    assert series != series.with_capacity(series)


@pytest.mark.parametrize(
    ("t", "N", "options", "cause"),
    [
        ([], [], {}, "empty"),
        ([0, 1], [1], {}, "t has 2 values and N has 1"),
        ([0, 1], [1, np.nan], {}, r"N\[1\] is NaN"),
        ([0, np.inf], [1, 2], {}, r"t\[1\] is infinite"),
        ([0, 1], np.ma.array([1, 2], mask=[1, 0]), {}, r"N\[0\] is NaN"),
        ([0, 1], ["a", "b"], {}, "real numbers"),
        ([0, 1], [1j, 2], {}, "real numbers"),
        (np.array(["2020", "2021"], "datetime64"), [1, 2], {}, "fitcap.read"),
        ([[0, 1]], [[1, 2]], {}, "one-dimensional"),
        ([0, 1], [1, 2], {"sigma": [1, 0]}, r"sigma\[1\] is 0"),
        ([0, 1], [1, 2], {"sigma": [1, 1, 1]}, "sigma has 3 values"),
        ([0, 1], [1, 2], {"driver": [1, 2]}, "its own times"),
    ],
)
def test_faulty_input(t, N, options, cause):
    with pytest.raises(DataError, match=cause):
        Series(t, N, **options)


def test_a_driver_has_other_years_and_drops_nothing():
    series = Series([1960, 1961, 1970], [1, 2, 3]).with_driver(Series([1961, 1965], [7, 8]))
    assert series.describe() == ["3 points, 1960 to 1970", "Driver: 2 points, 1961 to 1965"]


def test_a_driver_must_share_some_time():
    with pytest.raises(DataError, match="covers 0 to 5 and the population 1960 to 1961"):
        Series([1960, 1961], [1, 2]).with_driver(Series([0, 5], [7, 8]))


def test_between_records_what_it_leaves_out():
    series = Series([1, 2, 3], [4, 5, 6], sigma=[7, 8, 9]).between(2, 2)
    assert series == Series([2], [5], sigma=8)
    assert series.describe() == ["1 point, 2 to 2", "2 left out: outside 2 to 2 (t = 1, t = 3)"]
    with pytest.raises(DataError, match="No observation lies at or after 5;"):
        series.between(5)


def test_between_words_an_open_end_without_infinity():
    series = Series([1, 2, 3], [4, 5, 6])
    assert series.between(until=2).describe()[1] == "1 left out: after 2 (t = 3)"
    assert series.between(since=2).describe()[1] == "1 left out: before 2 (t = 1)"
    with pytest.raises(DataError, match="No observation lies at or before 0;"):
        series.between(until=0)


def test_place():
    assert Series([3], [1]).place(0) == "At t = 3"
    assert Series([3], [1], name="Aun").place(0) == "Aun, t = 3"
    assert Series([3], [1], source=Source("a.csv"), rows=[14]).place(0) == "a.csv, row 14 (t = 3)"
