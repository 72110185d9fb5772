"""The exponential and the logarithm of `Lanes`. The C library's take one number at a time."""

import math

from fitcap.numerics.compiled import unless_scalar
from fitcap.numerics.lanes import Numbers, at_least, exponent, power_of_two, where

# ln 2 in two parts, the first so short that its whole multiples are exact.
_LN2, _LN2_REST = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52  # A sum with this keeps no fraction.
#: Numbers beyond e to the power of this, or of minus this, count as infinite or as 0.
_REACH = 708.0
_LEAST, _MOST = math.exp(-_REACH), math.exp(_REACH)
# Taylor's series of (exp(r) - 1)/r, and of artanh(s)/s in s^2, as far as a double can tell. Terms
# come in pairs, highest first, which halves the wait for a sum.
_EXPREL = tuple((1 / math.factorial(n + 2), 1 / math.factorial(n + 1)) for n in range(12, -1, -2))
_ARTANH = tuple((1 / (2 * n + 3), 1 / (2 * n + 1)) for n in range(8, -1, -2))


@unless_scalar(lambda x: (math.exp(x), math.expm1(x)))
def exponentials(x: Numbers) -> tuple[Numbers, Numbers]:
    """exp(x), and exp(x) - 1 to its last digits."""
    within = at_least(x, -_REACH)
    doublings = (within * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
    rest = (within - doublings * _LN2) - doublings * _LN2_REST
    square, series = rest * rest, 0 * rest
    for odd, even in _EXPREL:
        series = series * square + (odd * rest + even)
    scale = where(abs(x) > _REACH, 0, power_of_two(doublings))
    gain = where(x > _REACH, math.inf, scale * rest * series)
    return gain + scale, gain + (scale - 1)


@unless_scalar(lambda x: math.log(x))
def log(x: Numbers) -> Numbers:
    """ln x."""
    doublings = exponent(x * math.sqrt(2))
    near_one = x * power_of_two(-doublings)
    s = (near_one - 1) / (near_one + 1)
    square, series = s * s, 0 * s
    for odd, even in _ARTANH:
        series = series * (square * square) + (odd * square + even)
    found = doublings * _LN2 + (2 * s * series + doublings * _LN2_REST)
    return where(x < _LEAST, where(x < 0, math.nan, -math.inf), where(x > _MOST, math.inf, found))
