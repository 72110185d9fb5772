"""Numbers as people write them: decimal commas, grouped thousands, flags and missing marks."""

import re
from collections.abc import Iterable

from fitcap.reading.grid import Stored

_MISSING = re.compile(
    r"|[-–—.…_?*]+|:(?: ?[a-z@|]{1,4})?|\[[a-z]\]|\(?#?n[./]?[ad]\.?\)?|\(x\)|<na>|\\n"
    r"|nan|nat|null|none|missing|no data|not available|unknown",
    re.IGNORECASE,
)
_INFINITY = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)

# Letters that could scale a number (5 k, 2 m, 3 bn) are no flags, and nor is one that could be
# a mistyped digit (3S, 1O).
FLAG = (
    r" ?[*†‡§⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ]+[)⁾]?| ?\[[\w ,.]{1,12}\]| ?\((?:\d{1,2}|[a-jp-z]{1,4}\.?|[AEFPR*])\)"
    r"| (?!bn)[a-fipr-z][bdefnpsu]{0,2}| [AEFIPRX]| est\.?| \d\)|[epr]"
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    fraction = r"\.[0-9]*" if decimal == "." else ",[0-9]+"
    plain = rf"(?:[0-9]+(?:{fraction})?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    thousands = rf"[1-9][0-9]{{0,2}}(?P<group>[{group} '’])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    lakhs = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    grouped = rf"(?:{thousands}|{lakhs})(?:{fraction})?"
    return re.compile(rf"(?P<number>[-–+]?(?:{plain}|{grouped}))(?P<flag>{FLAG})?")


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
        return float(match["number"].translate(_TO_PYTHON[decimal])), match["flag"] or ""
    return (float("inf"), "") if _INFINITY.fullmatch(cell) else None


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
