"""Numbers as people write them: decimal commas, grouped thousands, scales, flags and gaps."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from operator import itemgetter

from fitcap.reading.cells.text import Stored

_MISSING = re.compile(
    r"|[-–—.…_?*]+|:(?: ?[a-z@|]{1,12})?|\[[a-z]\]|\(?#?n[./]?[ad]\.?\)?|\(x\)|<na>|\\n"
    r"|nan|nat|null|none|missing|no data|not available|unknown",
    re.IGNORECASE,
)
SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|Err:\d+")
_INFINITY = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)

# Eurostat joins any of its flags. A long run must be in its order, or it could be a word.
_EUROSTAT = r"[bcdefinprsuz]{1,4}|(?=[a-z]{5})b?c?d?e?f?i?n?p?r?s?u?z?"
# Letters that could scale a number (5 k, 2 m, 3 bn) are no flags, and nor is one that could be
# a mistyped digit (3S, 1O).
FLAG = (
    r" ?[*†‡§⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ]+[)⁾]?| ?\[[\w ,.]{1,12}\]| ?\((?:\d{1,2}|[a-jp-z]{1,4}\.?|[AEFPR*])\)"
    rf"| (?!bn\b)(?:[a-fipr-z][bdefnpsu]{{0,2}}|{_EUROSTAT})| [AEFIPRX]| est\.?| \d\)|[epr]"
)

# A billion is 10^9, as in English.
_SCALE_NAMES = {
    3: "k thousand thousands tsd tsd. tausend mille тыс тыс. 千",
    4: "万",
    5: "lakh lakhs",
    6: "M mn mln mln. mio mio. million millions millionen millón millones milhão milhões milione "
    "milioni miljoen млн млн.",
    7: "crore crores",
    8: "億 亿",
    9: "B bln mrd mrd. billion billions milliard milliards milliarde milliarden млрд млрд.",
    12: "tn trillion trillions",
}
_SCALES = {
    spelling: power
    for power, names in _SCALE_NAMES.items()
    for name in names.split()
    for spelling in (name, name.title(), name.upper())
}
_SCALE = "|".join(map(re.escape, _SCALES))
#: Each of these is a scale in one file, and a unit or a flag in another.
DOUBTFUL_SCALES = {"m": 6, "b": 9, "bn": 9}
_CURRENCY = r"(?:US|R)?[$€£¥₹] ?"
_WITH_UNIT = re.compile(
    rf"(?P<currency>{_CURRENCY})?"
    rf"(?P<amount>[-–+]?[.,]?\d(?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?(?: ?(?:{_SCALE})(?= |$))?)"
    r" ?(?P<unit>(?:[^\W\d_]|[%‰°/$€£¥₹])[^±]*)?"
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    fraction = r"\.[0-9]*" if decimal == "." else ",[0-9]+"
    plain = rf"(?:[0-9]+(?:{fraction})?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    thousands = rf"[1-9][0-9]{{0,2}}(?P<group>[{group} '’])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    lakhs = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    grouped = rf"(?:{thousands}|{lakhs})(?:{fraction})?"
    number = rf"[-–+]?(?:{plain}|{grouped})"
    return re.compile(rf"(?P<number>{number})(?: ?(?P<scale>{_SCALE}))?(?P<flag>{FLAG})?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("–", "-", ", '’"), ",": str.maketrans("–,", "-.", ". '’")}
_OTHER_MARK = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    """Whether a cell is blank or holds a mark for a missing value."""
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in (*_NUMBER.values(), _INFINITY))


def parse_number(cell: str, decimal: str) -> tuple[float, str] | None:
    """A cell's number and the flag that follows it, or None if it is no number."""
    if isinstance(cell, Stored):
        return float(cell), ""
    if match := _NUMBER[decimal].fullmatch(cell):
        number = float(match["number"].translate(_TO_PYTHON[decimal]))
        if scale := match["scale"]:
            number = scaled(number, _SCALES[scale])
        return number, match["flag"] or ""
    return (float("inf"), "") if _INFINITY.fullmatch(cell) else None


def scaled(number: float, power: int) -> float:
    """A number times a power of ten, so that 1.22 million has no stray last digit."""
    return float(Decimal(repr(number)).scaleb(power))


def has_scale(cell: str) -> bool:
    """Whether a cell is a number such as 767k."""
    if cell[-1:].isdigit():
        return False
    return any((match := form.fullmatch(cell)) and match["scale"] for form in _NUMBER.values())


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit in ``12 kg`` or ``$5k``. A cell without a unit stays whole."""
    match = _WITH_UNIT.fullmatch(cell)
    unit = (match["currency"] or "").strip() + (match["unit"] or "") if match else ""
    return (match["amount"], unit) if match and unit and is_number(match["amount"]) else (cell, "")


def shared_unit(cells: Iterable[str]) -> str | None:
    """The unit of most cells that are not missing, in the singular. One cell alone is a typo."""
    units = Counter(singular(split_unit(cell)[1]) for cell in cells if not is_missing(cell))
    unit, count = max(units.items(), key=itemgetter(1), default=("", 0))
    return unit if unit and count > 1 and 2 * count > units.total() else None


def singular(unit: str) -> str:
    """A unit without the s of a plural, which ``ms`` does not have."""
    return unit.removesuffix("s") if len(unit) > 2 else unit


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most cells demand, as 0.5 or 1,234,567 do and 1.234 does not."""
    lead = 0
    for cell in cells:
        if _has_mark(cell):
            lead += bool(_NUMBER["."].fullmatch(cell)) - bool(_NUMBER[","].fullmatch(cell))
    return None if lead == 0 else "." if lead > 0 else ","


def first_doubtful(cells: Iterable[str]) -> str | None:
    """The first cell that is one number with a decimal point and another with a decimal comma."""
    for cell in filter(_has_mark, cells):
        point, comma = parse_number(cell, "."), parse_number(cell, ",")
        if point and comma and point != comma:
            return cell
    return None


def mark_if_grouped(cells: list[str], doubtful: str) -> str | None:
    """The decimal mark of counts that pass a thousand, as in 850, 990, 1.120, 1.340."""
    group = "." if "." in doubtful else ","
    plain = [int(cell) for cell in cells if re.fullmatch("[0-9]{1,9}", cell)]
    leads = [int(match[1]) for cell in cells if (match := re.match("([0-9]{1,3})[.,]", cell))]
    return _OTHER_MARK[group] if plain and leads and 10 * min(leads) < max(plain) < 1000 else None


def _has_mark(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, Stored)
