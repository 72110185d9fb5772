"""Numbers with as many digits as their uncertainty deserves."""

import math
from typing import NamedTuple

#: What stands in a table where there is no estimate.
NO_VALUE = "-"

_SCALES = ((12, " trillion"), (9, " billion"), (6, " million"))
_FEWEST_DIGITS = 2  # Significant ones, as below.
_MOST_DIGITS = 7
_MOST_DIGITS_OF_A_TIME = 11  # More, since its leading digits say only where its origin is.
# The standard error of a normal's 95% limit from one draw, over its distance from the median.
_QUANTILE_ERROR = 1.4


class Estimate(NamedTuple):
    """A quantity in words.

    Attributes:
        value: The estimate, or None if there is none worth the name.
        interval: Such as ``"410 to 520"`` or ``"at least 412"``; empty if it is known exactly.
        remark: Such as ``"no upper limit"``; empty if there is nothing to remark.
    """

    value: str | None
    interval: str = ""
    remark: str = ""

    def __str__(self) -> str:
        if self.value is None:
            return self.interval or self.remark
        return f"{self.value} ({self.interval})" if self.interval else self.value


def estimate(
    value: float,
    low: float,
    high: float,
    status: str = "ok",
    *,
    is_time: bool = False,
    ess: float = math.inf,
) -> Estimate:
    """What may honestly be said of a value and its interval, from so many effective draws."""
    if status == "fixed":
        return Estimate(number(value, _MOST_DIGITS, is_time=is_time), remark="fixed")
    if low == math.inf:
        return Estimate(None, remark="infinite")
    if math.isnan(low) or math.isnan(high):
        return Estimate(None, remark="undefined")
    if math.isinf(low) or math.isinf(high):
        found = _one_sided(low, high, is_time, ess)
    elif status == "open" and low == 0 < high:
        shown = number(value, 2) if value > high / 100 else None
        found = Estimate(shown, f"at most {limit(high)}", "no lower limit above 0")
    else:
        found = _two_sided(value, low, high, is_time, ess)
    if status == "unidentifiable":
        return Estimate(None, found.interval, "unidentifiable")
    if status == "at-bound":
        return found._replace(remark="cut short by your bound")
    return found


def number(value: float, digits: int = 3, *, is_time: bool = False) -> str:
    """A number to some significant digits, with no trailing zeros. Times are never abridged."""
    if not math.isfinite(value):
        return {math.inf: "infinite", -math.inf: "-infinite"}.get(value, NO_VALUE)
    place = _magnitude(value) - digits + 1
    return "".join(_written(value, min(place, 0) if is_time else place, is_time, trim=True))


def limit(value: float, *, is_time: bool = False) -> str:
    """The one end of an interval that has no other to set its digits."""
    return number(value, 4 if is_time else 3, is_time=is_time)


def moment(t: float, spacing: float) -> str:
    """A time, precise enough to tell it from one `spacing` away."""
    return _written(t, min(_magnitude(spacing) - 1, 0), True, trim=True)[0]


def share(fraction: float) -> str:
    """A fraction as a percentage, never rounded to all or nothing."""
    if not math.isfinite(fraction):
        return NO_VALUE
    if 0 < fraction < 0.001:
        return "<0.1%"
    if 0.999 < fraction < 1:
        return ">99.9%"
    if fraction > 100:
        return ">10,000%"
    is_fine = 0 < fraction < 0.1 or 0.99 < fraction < 1
    return f"{fraction:,.{int(is_fine)}%}"


def _one_sided(low: float, high: float, is_time: bool, ess: float) -> Estimate:
    if math.isfinite(high):
        words = "at the latest" if is_time else "at most"
        return Estimate(None, f"{words} {limit(high, is_time=is_time)}", "no lower limit")
    if math.isinf(low) or (low == 0 and not is_time):
        return Estimate(None, remark="not limited by the data")
    words = "at the earliest" if is_time else "at least"
    is_exact = is_time or ess == math.inf
    shown = limit(low, is_time=is_time) if is_exact else number(low, _FEWEST_DIGITS)
    return Estimate(None, f"{words} {shown}", "no upper limit")


def _two_sided(value: float, low: float, high: float, is_time: bool, ess: float) -> Estimate:
    most = _MOST_DIGITS_OF_A_TIME if is_time else _MOST_DIGITS
    if high - low <= abs(value) * 10.0**-most:
        return Estimate(number(value, most, is_time=is_time))
    gaps = [gap for gap in (value - low, high - value) if gap > (high - low) * 1e-6]
    nearest = min(gaps, default=high - low)
    are_counts = all(float(x).is_integer() for x in (value, low, high))

    def written(x: float) -> tuple[str, str]:
        # The nearer limit sets the digits, but one that is much farther off gets fewer.
        place = _magnitude(max(nearest, abs(x - value) / 10)) - 1
        place = min(place, 0 if is_time else _magnitude(x) - _FEWEST_DIGITS + 1)
        place = max(place, _magnitude(x) - most + 1)
        if ess < math.inf and x and not is_time:  # Only the last digit may be unsure.
            gap = abs(x * math.log(x / value)) if low > 0 else abs(x - value)
            error = max(gap, nearest / 2) * _QUANTILE_ERROR / math.sqrt(ess)
            place = max(place, min(round(math.log10(error)), _magnitude(x)))
        return _written(x, max(place, 0) if are_counts else place, is_time)

    (first, first_scale), (last, last_scale) = written(low), written(high)
    if last_scale and not first_scale and "," not in first:
        # "720 to 2.7 billion" would be read as 720 billion.
        last, last_scale = f"{float(f'{high:.2g}'):,.0f}", ""
    interval = f"{first}{first_scale * (first_scale != last_scale)} to {last}{last_scale}"
    return Estimate("".join(written(value)) if math.isfinite(value) else None, interval)


def _written(value: float, place: int, is_time: bool, *, trim: bool = False) -> tuple[str, str]:
    """The digits down to the power of ten `place`, and a word such as " million" to follow."""
    value = round(float(value), -place)
    if value == 0:
        return "0", ""
    size = _magnitude(value)
    if not -5 < size < 15:
        place = max(place, size - _MOST_DIGITS_OF_A_TIME)
        power, suffix = size, ""
    elif is_time:
        power, suffix = 0, ""
    else:
        power, suffix = next((scale for scale in _SCALES if size >= scale[0]), (0, ""))
    if power and not suffix:
        digits, exponent = f"{value:.{max(size - place, 0)}e}".split("e")[0], f"e{power}"
    else:
        grouping = "" if is_time else ","
        digits, exponent = f"{value / 10**power:{grouping}.{max(power - place, 0)}f}", ""
    if trim and "." in digits:
        digits = digits.rstrip("0").removesuffix(".")
    return digits + exponent, suffix


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0
