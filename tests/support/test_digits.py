import re
from math import inf, nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitcap.display.wording import printable
from fitcap.support.digits import estimate, moment, number, share

SCALES = {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ((663.0221, 659.417, 666.649), "663.0 (659.4 to 666.6)"),
        ((663.0221, 401.3, 902.8), "660 (400 to 900)"),
        ((0.0315937, 0.0309574, 0.0323152), "0.03159 (0.03096 to 0.03232)"),
        ((1.879248e8, 1.67515e8, 2.031647e8), "188 million (168 to 203 million)"),
        ((9.1e8, 7.7e8, 1.57e9), "910 million (770 million to 1.57 billion)"),
        ((3.21e-9, 2.04e-9, 4.46e-9), "3.2e-9 (2.0e-9 to 4.5e-9)"),
        ((-0.52, -0.83, 0.111), "-0.52 (-0.83 to 0.11)"),
        ((470.1, 48.2, 9.12e7), "470 (48 to 91,000,000)"),
        ((1.0, 0.0, 32.0), "1 (0 to 32)"),
        ((0.7, 0.7 - 1e-12, 0.7 + 1e-12), "0.7"),
        ((0.03, 0.03, 0.03, "fixed"), "0.03"),
        ((3e19, 412.3, inf, "open"), "at least 412"),
        ((inf, 412.3, inf, "open"), "at least 412"),
        ((1e-30, 0, 35.36, "open"), "at most 35.4"),
        ((0.31, 0, 0.8, "open"), "0.31 (at most 0.8)"),
        ((-5e9, -inf, -42.12, "open"), "at most -42.1"),
        ((7.0, 0, inf, "open"), "not limited by the data"),
        ((inf, inf, inf), "infinite"),
        ((nan, nan, nan), "undefined"),
        ((0.55, 0.21, 0.93, "unidentifiable"), "0.21 to 0.93"),
        ((0.55, 0, inf, "unidentifiable"), "unidentifiable"),
    ],
)
def test_estimates(row, expected):
    assert str(estimate(*row)) == expected


def test_times_are_never_abridged():
    assert str(estimate(1983.7, 1700.2, 2301.9, is_time=True)) == "1984 (1700 to 2302)"
    assert str(estimate(2100, 2031.2, inf, "open", is_time=True)) == "at the earliest 2031"
    assert moment(1959 + 1 / 12, 1 / 12) == "1959.083"
    assert moment(1.7e9, 3600) == "1700000000"


@given(st.floats(-30, 30), st.floats(-5, -0.1), st.floats(-5, 3))
def test_rounding_is_small_beside_the_uncertainty(size, below, above):
    value = 10**size
    low, high = value * (1 - 10**below), value * (1 + 10**above)
    digits, scale = re.fullmatch(r"(\S+) ?(\w*)", estimate(value, low, high).value).groups()
    shown = float(digits.replace(",", "")) * SCALES[scale]
    assert abs(shown - value) <= 0.06 * (high - low)


def test_numbers_and_shares():
    assert [number(x) for x in (999.96, 999_960.0, 0.0, 2.5e17)] == [
        "1,000",
        "1 million",
        "0",
        "2.5e17",
    ]
    shares = (0, 1e-9, 0.034, 0.44, 0.9966, 0.99999, 1)
    assert " ".join(map(share, shares)) == "0% <0.1% 3.4% 44% 99.7% >99.9% 100%"


def test_control_characters_are_spelled_out():
    assert printable("Côte\x1b[0m\r\n\x9b\u202e人") == "Côte\\x1b[0m\\r \\x9b\\u202e人"
